//! The answers to each call, and the bookkeeping for calls that depend on one another.
//!
//! A table is open while its call is being solved. A goal that meets an open table is suspended as
//! a [`Consumer`] and fed each answer exactly once. The oldest table of a group that depends on
//! nothing older is its leader: when no consumer has an answer left to see, it completes the whole
//! group. That ends whenever there are finitely many calls and answers, since every step either
//! adds one or moves a consumer on.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::machine::Slot;
use super::stuck::Stuck;
use super::{Ground, Lit};
use crate::term::{Scoped, Term, TermMap};
use crate::theory::Clause;

pub type TableId = u32;

pub struct Table {
    pub call: Term,
    /// Under `findall`, an answer counts once for each proof, as in Prolog.
    pub keeps_repeats: bool,
    pub answers: SmallVec<[Answer; 1]>,
    pub state: State,
}

pub enum State {
    /// With its position among the open tables.
    Open(u32),
    Complete,
    /// The call cannot be solved as it stands.
    Stuck(Rc<Stuck>),
    /// Given up half way, because a call that it was working for got stuck.
    Dropped,
}

#[derive(Clone, Copy)]
pub struct Answer {
    pub term: Term,
    /// Final once the table is complete. Before that it is true, a promise, or false while nothing
    /// has used it.
    pub lit: Lit,
    /// The last of its proofs in [`Tables::proofs`], counting from 1.
    proofs: u32,
}

/// A suspended body that waits for the answers of an open table.
pub struct Consumer {
    pub owner: TableId,
    pub table: TableId,
    pub clause: Rc<Clause>,
    pub body: u32,
    pub goal: u32,
    pub bindings: Box<[Scoped]>,
    pub slots: Box<[Slot]>,
    pub seen: Cell<u32>,
    pub is_queued: Cell<bool>,
}

pub struct Open {
    pub table: TableId,
    /// The size of the ground program when the table was opened.
    pub first_node: u32,
    cycle: Option<Box<Cycle>>,
}

/// What only a table that depends on itself needs.
#[derive(Default)]
struct Cycle {
    consumers: Vec<Rc<Consumer>>,
    negation: Option<Negation>,
}

/// The negation of a table that was still open.
pub struct Negation {
    /// A promise for "the table has an answer".
    pub any: Lit,
    pub clause: Rc<Clause>,
    pub goal: Term,
}

/// With more answers than this, a table finds repeats through the index.
const FEW: usize = 8;

#[derive(Default)]
pub struct Tables {
    tables: Vec<Table>,
    /// For tables that drop repeats, and for those that keep them.
    by_call: [TermMap; 2],
    by_answer: FxHashMap<(TableId, Term), u32>,
    /// Linked lists of the conditions under which each answer was found.
    proofs: Vec<(Lit, u32)>,
    pub open: Vec<Open>,
    /// Consumers that have answers to see.
    pub queue: Vec<Rc<Consumer>>,
}

impl std::ops::Index<TableId> for Tables {
    type Output = Table;

    fn index(&self, id: TableId) -> &Table {
        &self.tables[id as usize]
    }
}

impl Tables {
    pub fn clear(&mut self) {
        self.tables
            .drain(..)
            .for_each(|table| self.by_call[usize::from(table.keeps_repeats)].remove(table.call));
        self.by_answer.clear();
        self.proofs.clear();
    }

    /// The table for a call, and whether it has just been opened.
    pub fn find_or_open(
        &mut self,
        call: Term,
        keeps_repeats: bool,
        ground: &Ground,
    ) -> (TableId, bool) {
        let next = self.tables.len() as TableId;
        let by_call = &mut self.by_call[usize::from(keeps_repeats)];
        let table = by_call.get(call).unwrap_or(next);
        if table == next {
            by_call.insert(call, table);
            self.tables.push(Table {
                call,
                keeps_repeats,
                answers: SmallVec::new(),
                state: State::Open(self.open.len() as u32),
            });
            self.open.push(Open { table, first_node: ground.len() as u32, cycle: None });
        }
        (table, table == next)
    }

    pub fn position(&self, id: TableId) -> Option<u32> {
        match self[id].state {
            State::Open(position) => Some(position),
            _ => None,
        }
    }

    /// Records that `term` holds where `lit` does.
    pub fn add_answer(&mut self, id: TableId, term: Term, lit: Lit) {
        let Some(position) = self.position(id) else { return };
        let (table, cycle) = (&mut self.tables[id as usize], &self.open[position as usize].cycle);
        let count = table.answers.len();
        if count == FEW {
            self.by_answer.extend(
                (0..).zip(&table.answers).map(|(index, answer)| ((id, answer.term), index)),
            );
        }
        let found = match count {
            ..FEW => table.answers.iter().position(|answer| answer.term == term).unwrap_or(count),
            _ => *self.by_answer.entry((id, term)).or_insert(count as u32) as usize,
        };
        let index = if table.keeps_repeats && cycle.is_none() { count } else { found };
        if index == count {
            table.answers.push(Answer { term, lit: Lit::FALSE, proofs: 0 });
            let waiting = cycle.iter().flat_map(|cycle| &cycle.consumers);
            self.queue
                .extend(waiting.filter(|consumer| !consumer.is_queued.replace(true)).cloned());
        }
        let answer = &mut table.answers[index];
        if lit == Lit::TRUE && answer.lit == Lit::FALSE {
            answer.lit = Lit::TRUE;
        } else if answer.lit != Lit::TRUE {
            self.proofs.push((lit, answer.proofs));
            answer.proofs = self.proofs.len() as u32;
        }
    }

    /// An answer for use in a body, with a promise if its proofs are not all in.
    pub fn answer(&mut self, id: TableId, index: u32, ground: &mut Ground) -> Option<Answer> {
        let table = &mut self.tables[id as usize];
        let answer = table.answers.get_mut(index as usize)?;
        if answer.lit == Lit::FALSE && matches!(table.state, State::Open(_)) {
            answer.lit = ground.promise();
        }
        Some(*answer)
    }

    pub fn suspend(&mut self, position: u32, consumer: Rc<Consumer>) {
        self.queue.push(consumer.clone());
        self.open[position as usize].cycle.get_or_insert_default().consumers.push(consumer);
    }

    /// The worlds in which the table has an answer. For an open table, that is a promise.
    pub fn any(
        &mut self,
        id: TableId,
        ground: &mut Ground,
        clause: &Rc<Clause>,
        goal: Term,
    ) -> Lit {
        let answers = &self.tables[id as usize].answers;
        match self.position(id) {
            None => ground.or(answers.iter().map(|answer| answer.lit)),
            Some(_) if answers.iter().any(|answer| answer.lit == Lit::TRUE) => Lit::TRUE,
            Some(position) => {
                let cycle = self.open[position as usize].cycle.get_or_insert_default();
                cycle
                    .negation
                    .get_or_insert_with(|| Negation {
                        any: ground.promise(),
                        clause: clause.clone(),
                        goal,
                    })
                    .any
            }
        }
    }

    /// Completes the open tables from `position` up. Returns those that were negated while open.
    pub fn complete(&mut self, position: u32, ground: &mut Ground) -> Vec<(TableId, Negation)> {
        let mut negated = vec![];
        for Open { table: id, cycle, .. } in self.open.drain(position as usize..) {
            let table = &mut self.tables[id as usize];
            table.state = State::Complete;
            for answer in table.answers.iter_mut().filter(|answer| answer.lit != Lit::TRUE) {
                let proof =
                    |link: u32| link.checked_sub(1).map(|index| self.proofs[index as usize]);
                let meaning =
                    ground
                        .or(std::iter::successors(proof(answer.proofs), |&(_, link)| proof(link))
                            .map(|(lit, _)| lit));
                if answer.lit != Lit::FALSE {
                    ground.define(answer.lit, meaning);
                }
                if answer.lit == Lit::FALSE || meaning == Lit::TRUE {
                    answer.lit = meaning;
                }
            }
            if table.keeps_repeats && cycle.is_some() {
                let mut seen = rustc_hash::FxHashSet::default();
                table.answers.retain(|answer| seen.insert((answer.term, answer.lit)));
            }
            if let Some(negation) = cycle.and_then(|cycle| cycle.negation) {
                let any = ground.or(table.answers.iter().map(|answer| answer.lit));
                ground.define(negation.any, any);
                negated.push((id, negation));
            }
        }
        negated
    }

    /// Gives up the open tables from `position` up. A later call will start each afresh.
    pub fn drop_from(&mut self, position: u32) {
        for Open { table, .. } in self.open.drain(position as usize..) {
            let table = &mut self.tables[table as usize];
            self.by_call[usize::from(table.keeps_repeats)].remove(table.call);
            (table.state, table.answers) = (State::Dropped, SmallVec::new());
        }
    }

    /// Makes a dropped table the record that its call is stuck.
    pub fn mark_stuck(&mut self, id: TableId, stuck: Rc<Stuck>) {
        let table = &mut self.tables[id as usize];
        table.state = State::Stuck(stuck);
        self.by_call[usize::from(table.keeps_repeats)].insert(table.call, id);
    }
}
