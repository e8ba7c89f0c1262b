//! Cycles in the ground program: those through negation are refused, and the others get their least
//! model.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Components, Context, Gate, Ground, Lit, Solver};
use crate::error::{Code, Error, Result};
use crate::meter::Meter;
use crate::term::{Term, sym};

impl Ground {
    /// The components below `roots`, among the nodes from `first` up.
    fn components(&self, meter: &Meter, roots: &[Lit], first: u32) -> Result<Components> {
        let local = |lit: &Lit| lit.node().checked_sub(first);
        let child = |node: u32, index: usize| self.children(node + first).get(index).map(local);
        let mut components = Components::find(
            meter,
            self.len() - first as usize,
            roots.iter().filter_map(local),
            child,
        )?;
        components.order.iter_mut().for_each(|node| *node += first);
        Ok(components)
    }

    /// The truth of a literal, if no choice lies below it. Only a negation inside a recursion
    /// leaves such a node unfolded.
    pub fn certain_value(&self, meter: &Meter, lit: Lit) -> Result<Option<bool>> {
        let mut holds: FxHashSet<u32> = FxHashSet::default();
        if lit.node() == 0 {
            return Ok(Some(lit == Lit::TRUE));
        }
        for component in self.components(meter, &[lit], 0)?.iter() {
            let mut grown = true;
            while std::mem::take(&mut grown) {
                for &node in component {
                    meter.tick()?;
                    let mut values = self
                        .children(node)
                        .iter()
                        .map(|child| holds.contains(&child.node()) != child.is_negated());
                    let value = match self.node(node) {
                        Gate::Choice { .. } => return Ok(None),
                        Gate::And { .. } => values.all(|value| value),
                        Gate::Or { .. } => values.any(|value| value),
                    };
                    grown |= value && holds.insert(node);
                }
            }
        }
        Ok(Some(holds.contains(&lit.node()) != lit.is_negated()))
    }

    /// The literals along a shortest way from `start` round to itself through `parent`, within
    /// `members`.
    fn way_round(&self, start: Lit, parent: u32, members: &FxHashSet<u32>) -> Vec<Lit> {
        let mut reached_from: FxHashMap<u32, Lit> = FxHashMap::default();
        let mut queue = VecDeque::from([start]);
        while let Some(lit) = queue.pop_front() {
            if lit.node() == parent {
                let mut way: Vec<Lit> =
                    std::iter::successors(Some(lit), |lit| reached_from.get(&lit.node()).copied())
                        .collect();
                way.reverse();
                return way;
            }
            for &child in self.children(lit.node()) {
                if members.contains(&child.node())
                    && child.node() != start.node()
                    && !reached_from.contains_key(&child.node())
                {
                    reached_from.insert(child.node(), lit);
                    queue.push_back(child);
                }
            }
        }
        vec![start]
    }
}

impl Solver {
    /// Completes the group of tables that the one at `position` leads.
    ///
    /// A negation inside the group is no fault in itself: `p(X)` may negate `p(Y)` for a smaller
    /// `Y`. Only a cycle among ground atoms is.
    pub(super) fn complete(&mut self, cx: &mut Context, position: u32) -> Result<()> {
        let group = &self.tables.open[position as usize..];
        let first_node = group[0].first_node;
        let others: Vec<u32> = group[1..].iter().map(|open| open.table).collect();
        let leader = group[0].table;
        let negated = self.tables.complete(position, &mut self.ground);
        if negated.is_empty() {
            return Ok(());
        }
        let ground = &self.ground;
        let promises: Vec<Lit> = negated.iter().map(|(_, negation)| negation.any).collect();
        for component in ground.components(cx.meter, &promises, first_node)?.iter() {
            let members: FxHashSet<u32> = component.iter().copied().collect();
            let mut edges = component
                .iter()
                .flat_map(|&node| ground.children(node).iter().map(move |&child| (node, child)));
            let Some((parent, child)) =
                edges.find(|(_, child)| child.is_negated() && members.contains(&child.node()))
            else {
                continue;
            };

            let answers =
                others.iter().chain([&leader]).flat_map(|&table| &self.tables[table].answers);
            let mut names: FxHashMap<u32, Term> = answers
                .filter(|answer| !answer.lit.is_negated())
                .map(|answer| (answer.lit.node(), answer.term))
                .collect();
            names.extend(
                negated
                    .iter()
                    .map(|(table, negation)| (negation.any.node(), self.tables[*table].call)),
            );
            let mut error = cycle_error(cx, &ground.way_round(child, parent, &members), &names);
            if let Some((_, negation)) = negated.iter().find(|(_, negation)| negation.any == !child)
            {
                error = error.label(
                    negation.clause.locate(cx.terms, negation.goal),
                    "this negation is part of the cycle",
                );
            }
            return Err(error);
        }
        Ok(())
    }
}

fn cycle_error(cx: &Context, way: &[Lit], names: &FxHashMap<u32, Term>) -> Error {
    let mut steps: Vec<(bool, Term)> = vec![];
    let mut negated = false;
    for lit in way {
        negated |= lit.is_negated();
        let name = names
            .get(&lit.node())
            .filter(|&&name| cx.terms.functor(name).is_some_and(|functor| functor.0 != sym::LOCAL));
        if let Some(&name) =
            name.filter(|&&name| negated || steps.last().is_none_or(|last| last.1 != name))
        {
            steps.push((std::mem::take(&mut negated), name));
        }
    }
    let Some(first) = steps.first_mut() else {
        return Error::new(Code::NegativeCycle, "a goal depends on its own negation");
    };
    first.0 |= negated;
    let message = format!(
        "{} depends on its own negation, so it is neither true nor false",
        cx.terms.show(first.1)
    );
    let lines = steps.iter().zip(steps.iter().cycle().skip(1)).take(12).map(
        |(&(_, atom), &(negated, next))| {
            format!(
                "{} needs {}{}",
                cx.terms.show(atom),
                if negated { "~" } else { "" },
                cx.terms.show(next)
            )
        },
    );
    Error::new(Code::NegativeCycle, message)
        .details(lines.chain((steps.len() > 12).then(|| "…".into())))
        .hint(
            "break the cycle; to let exactly one of two atoms hold, make them a choice with random",
        )
}
