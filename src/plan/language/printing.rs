//! Writes the planner's decisions as a plan that a person can read.

use rustc_hash::{FxHashMap, FxHashSet};

use super::interpreter::Point;
use super::vocabulary::Vocabulary;
use crate::error::Result;
use crate::meter::deeper;
use crate::resolve::Context;
use crate::syntax::Printer;
use crate::term::{Term, Terms, View, sym};

/// A plan, with the number of actions on its longest branch and in all.
#[derive(Clone, Copy)]
pub struct Policy {
    pub plan: Term,
    depth: u32,
    size: u64,
}

impl Policy {
    pub const STOP: Policy = Policy { plan: Term::SKIP, depth: 0, size: 0 };

    pub fn length(&self) -> (u32, u64) {
        (self.depth, self.size)
    }

    pub fn after(self, terms: &mut Terms, action: Term) -> Policy {
        Policy {
            plan: then(terms, action, self.plan),
            depth: self.depth.saturating_add(1),
            size: self.size.saturating_add(1),
        }
    }
}

fn then(terms: &mut Terms, first: Term, rest: Term) -> Term {
    if rest == Term::SKIP { first } else { terms.app(sym::SEMICOLON, &[first, rest]) }
}

fn steps(terms: &Terms, plan: Term) -> Vec<Term> {
    terms.operands(plan, sym::SEMICOLON).filter(|&step| step != Term::SKIP).collect()
}

/// What is left of a sketch at a point, with its locals set again.
pub fn as_written(terms: &mut Terms, point: Point) -> Policy {
    let todo = terms.items(point.todo).unwrap_or_default();
    let all: Vec<Term> = terms
        .args(point.locals)
        .iter()
        .copied()
        .chain(todo.into_iter().flat_map(|plan| steps(terms, plan)))
        .collect();
    Policy {
        plan: terms.chain(sym::SEMICOLON, &all, Term::SKIP),
        depth: u32::MAX / 2,
        size: all.len() as u64,
    }
}

/// A plan that tests as few sensors as will tell the branches apart. Each branch has the tuple of
/// sensors that are on.
pub fn branching(terms: &mut Terms, branches: &[(Term, Policy)]) -> Policy {
    let is_on = |readings: Term, sensor: &Term| terms.args(readings).contains(sensor);
    let mut sensors: Vec<Term> =
        branches.iter().flat_map(|&(readings, _)| terms.args(readings)).copied().collect();
    sensors.sort_unstable();
    sensors.dedup();
    for index in (0..sensors.len()).rev() {
        let spared = sensors.remove(index);
        let mut plans = FxHashMap::default();
        let mut agrees = |&(readings, policy): &(Term, Policy)| {
            let seen: Vec<bool> = sensors.iter().map(|sensor| is_on(readings, sensor)).collect();
            *plans.entry(seen).or_insert(policy.plan) == policy.plan
        };
        if !branches.iter().all(&mut agrees) {
            sensors.insert(index, spared);
        }
    }
    let halves = |sensor: &Term| -> (Vec<_>, Vec<_>) {
        branches.iter().partition(|branch| is_on(branch.0, sensor))
    };
    let variety = |half: &[(Term, Policy)]| {
        half.iter().map(|branch| branch.1.plan).collect::<FxHashSet<_>>().len()
    };
    let split = sensors
        .iter()
        .map(|sensor| (*sensor, halves(sensor)))
        .min_by_key(|(_, (on, off))| variety(on) + variety(off));
    let Some((sensor, (on, off))) = split else {
        return branches.first().map_or(Policy::STOP, |branch| branch.1);
    };
    let [yes, no] = [on, off].map(|half| branching(terms, &half));
    Policy {
        plan: conditional(terms, sensor, yes.plan, no.plan),
        depth: yes.depth.max(no.depth),
        size: yes.size.saturating_add(no.size),
    }
}

/// `if sensor then yes else no endIf`, with the steps that both end in moved after it.
fn conditional(terms: &mut Terms, sensor: Term, yes: Term, no: Term) -> Term {
    let (yes, no) = (steps(terms, yes), steps(terms, no));
    let common = yes.iter().rev().zip(no.iter().rev()).take_while(|(a, b)| a == b).count();
    let [tail, yes, no] =
        [&yes[yes.len() - common..], &yes[..yes.len() - common], &no[..no.len() - common]]
            .map(|part| terms.chain(sym::SEMICOLON, part, Term::SKIP));
    let args = match (yes, no) {
        (Term::SKIP, Term::SKIP) => return tail,
        (Term::SKIP, _) => [terms.app(sym::NOT, &[sensor]), no, yes],
        _ => [sensor, yes, no],
    };
    let test = terms.app(sym::IF, &args);
    then(terms, test, tail)
}

/// The plans directly inside a plan, and where they stand among its arguments.
fn inner(terms: &Terms, plan: Term) -> std::ops::Range<usize> {
    match terms.view(plan) {
        View::App(sym::SEMICOLON, [_, _]) => 0..2,
        View::App(sym::IF, [_, _, _]) => 1..3,
        View::App(sym::WHILE, [_, _]) => 1..2,
        _ => 0..0,
    }
}

/// A subplan that recurs is named if it has this many actions and tests.
const LARGE: usize = 6;

/// A plan with its large recurring parts named.
pub struct Listing {
    pub main: Term,
    /// Each name and its plan, in the order of first use.
    pub procs: Vec<(Term, Term)>,
}

struct Namer {
    uses: FxHashMap<Term, usize>,
    /// Each part with its names put in, and its size after that.
    done: FxHashMap<Term, (Term, usize)>,
    procs: Vec<(Term, Term)>,
    vocabulary: Vocabulary,
    numbered: usize,
}

impl Listing {
    pub fn of(cx: &mut Context, plan: Term) -> Listing {
        let (mut uses, mut todo) = (FxHashMap::<Term, usize>::default(), vec![plan]);
        while let Some(part) = todo.pop() {
            if *uses.entry(part).and_modify(|uses| *uses += 1).or_insert(1) == 1 {
                todo.extend(&cx.terms.args(part)[inner(cx.terms, part)]);
            }
        }
        let mut namer = Namer {
            uses,
            done: FxHashMap::default(),
            procs: vec![],
            vocabulary: Vocabulary::default(),
            numbered: 0,
        };
        let main = namer.name(cx, plan).0;
        Listing { main, procs: namer.procs }
    }
}

impl Namer {
    fn name(&mut self, cx: &mut Context, plan: Term) -> (Term, usize) {
        if let Some(&done) = self.done.get(&plan) {
            return done;
        }
        let (mut named, mut size) = (
            plan,
            usize::from(
                plan != Term::SKIP && cx.terms.args_of::<2>(plan, sym::SEMICOLON).is_none(),
            ),
        );
        for position in inner(cx.terms, plan) {
            let (part, part_size) = deeper(|| self.name(cx, cx.terms.args(plan)[position]));
            (named, size) = (cx.terms.with_arg(named, position, part), size + part_size);
        }
        if size >= LARGE && self.uses.get(&plan).is_some_and(|&uses| uses > 1) {
            let name = self.new_name(cx);
            self.procs.push((name, named));
            (named, size) = (name, 1);
        }
        self.done.insert(plan, (named, size));
        (named, size)
    }

    fn new_name(&mut self, cx: &mut Context) -> Term {
        loop {
            self.numbered += 1;
            let name = Term::atom(cx.terms.symbol(&format!("part{}", self.numbered)));
            if !self.uses.contains_key(&name)
                && (self.numbered > 1 << 20 || !self.vocabulary.is_taken(cx, name))
            {
                return name;
            }
        }
    }
}

/// The plan with one step on each line, `indent` spaces in. It reads back as the same plan.
pub fn indented(terms: &Terms, plan: Term, indent: usize) -> Result<String> {
    let mut page = Page { terms, text: String::new() };
    page.block(plan, indent)?;
    Ok(page.text)
}

/// Spaces for each level of nesting.
const INDENT: usize = 4;
/// Deeper blocks move no further right, or the text of a deep plan would grow quadratically.
const WIDEST_MARGIN: usize = 120;

struct Page<'a> {
    terms: &'a Terms,
    text: String,
}

impl Page<'_> {
    fn block(&mut self, plan: Term, indent: usize) -> Result<()> {
        for (index, step) in self.terms.operands(plan, sym::SEMICOLON).enumerate() {
            if index > 0 {
                self.text.push_str(" ;");
            }
            match self.terms.view(step) {
                View::App(sym::IF, [_, _, _]) => self.conditional(step, indent)?,
                View::App(sym::WHILE, &[test, body]) => {
                    self.line(indent, &format!("while {} do", self.operand(test)?));
                    deeper(|| self.block(body, indent + INDENT))?;
                    self.line(indent, "endDo");
                }
                _ => self.line(indent, &self.operand(step)?),
            }
        }
        Ok(())
    }

    fn conditional(&mut self, mut plan: Term, indent: usize) -> Result<()> {
        let mut word = "if";
        while let Some([test, yes, no]) = self.terms.args_of(plan, sym::IF) {
            self.line(indent, &format!("{word} {} then", self.operand(test)?));
            deeper(|| self.block(yes, indent + INDENT))?;
            (word, plan) = ("elseif", no);
        }
        if plan != Term::SKIP {
            self.line(indent, "else");
            deeper(|| self.block(plan, indent + INDENT))?;
        }
        self.line(indent, "endIf");
        Ok(())
    }

    fn operand(&self, term: Term) -> Result<String> {
        Printer::new(self.terms).operand(term)
    }

    fn line(&mut self, indent: usize, text: &str) {
        if !self.text.is_empty() {
            self.text.push('\n');
        }
        self.text.push_str(&" ".repeat(indent.min(WIDEST_MARGIN)));
        self.text.push_str(text);
    }
}
