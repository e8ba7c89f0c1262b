//! Random ground programs, and enumeration of their worlds to check the engines against.

use std::rc::Rc;

use rand::RngExt;
use rand_pcg::Pcg64;

use crate::meter::Meter;
use crate::resolve::{Components, Gate, Ground, Lit};
use crate::syntax::Statement;
use crate::term::Term;
use crate::theory::{Alternative, Form};

/// Adds a variable, and returns its atomic choices.
pub fn add_variable(ground: &mut Ground, weights: &[f64]) -> Vec<Lit> {
    let alternative = Rc::new(Alternative {
        key: Term::NIL,
        atoms: vec![],
        weights: vec![],
        values: None,
        form: Form::Exhaustive,
        statement: Rc::new(Statement::implied("", String::new())),
    });
    let key = Term::var(ground.variables.len() as u32);
    let variable = ground.add_variable(key, alternative, weights.into());
    (0..weights.len() as u32).map(|value| ground.choice(variable, value)).collect()
}

pub fn pick(rng: &mut Pcg64, lits: &[Lit]) -> Lit {
    lits[rng.random_range(0..lits.len())]
}

/// Two strata, each with positive cycles. The second may negate the first. Returns three roots.
pub fn random_program(rng: &mut Pcg64) -> (Ground, Vec<Lit>) {
    const WEIGHTS: [&[f64]; 6] = [
        &[0.3, 0.7],
        &[0.1, 0.2, 0.3, 0.15, 0.25],
        &[0.6, 0.0, 0.4],
        &[0.5, 0.25, 0.25],
        &[0.0, 1.0],
        &[0.9, 0.1],
    ];
    const RECURSIVE_CALLS: [usize; 12] = [0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2];
    let (mut ground, mut below) = (Ground::default(), vec![Lit::TRUE]);
    for weights in WEIGHTS {
        below.extend(add_variable(&mut ground, weights));
    }
    for _ in 0..2 {
        let atoms: Vec<Lit> = (0..5).map(|_| ground.promise()).collect();
        for &atom in &atoms {
            let mut proofs = vec![];
            for _ in 0..rng.random_range(1..4) {
                let mut body = vec![];
                for _ in 0..rng.random_range(0..3) {
                    body.push(pick(rng, &below).signed(rng.random()));
                }
                for _ in 0..RECURSIVE_CALLS[rng.random_range(0..RECURSIVE_CALLS.len())] {
                    body.push(pick(rng, &atoms));
                }
                proofs.push(ground.and(body));
            }
            let meaning = ground.or(proofs);
            ground.define(atom, meaning);
        }
        below.extend(atoms);
    }
    let roots = below.split_off(below.len() - 3);
    (ground, roots)
}

/// A value for every variable, and the least model that goes with it.
pub struct World {
    pub values: Vec<u32>,
    pub weight: f64,
    model: Vec<bool>,
}

impl World {
    pub fn holds(&self, lit: Lit) -> bool {
        self.model[lit.node() as usize] != lit.is_negated()
    }

    fn new(ground: &Ground, components: &Components, values: Vec<u32>) -> World {
        let shares = ground.variables.iter().zip(&values);
        let weight = shares.map(|(variable, &value)| variable.weights[value as usize]).product();
        let mut world = World { values, weight, model: vec![false; ground.len()] };
        for component in components.iter() {
            for &node in component.iter().cycle().take(component.len().pow(2)) {
                let children = ground.children(node);
                world.model[node as usize] = match ground.node(node) {
                    Gate::And { .. } => children.iter().all(|&child| world.holds(child)),
                    Gate::Or { .. } => children.iter().any(|&child| world.holds(child)),
                    Gate::Choice { variable, value } => world.values[variable as usize] == value,
                };
            }
        }
        world
    }
}

/// Every world of positive weight.
pub fn worlds(ground: &Ground) -> impl Iterator<Item = World> {
    let child = |node, i: usize| ground.children(node).get(i).map(|child| Some(child.node()));
    let components =
        Components::find(&Meter::default(), ground.len(), 0..ground.len() as u32, child).unwrap();
    let sizes: Vec<usize> = ground.variables.iter().map(|it| it.weights.len()).collect();
    let all = (0..sizes.iter().product()).map(move |mut number: usize| {
        let mut values = vec![];
        for size in &sizes {
            values.push((number % size) as u32);
            number /= size;
        }
        World::new(ground, &components, values)
    });
    all.filter(|world| world.weight > 0.0)
}

pub fn by_enumeration(ground: &Ground, lit: Lit) -> f64 {
    worlds(ground).filter(|world| world.holds(lit)).map(|world| world.weight).sum()
}
