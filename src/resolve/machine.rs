//! The resolver's control: one frame for each call in progress, on explicit stacks.

use std::cell::Cell;
use std::rc::Rc;

use super::stuck::{Stuck, runaway};
use super::table::{Consumer, State, TableId};
use super::{Answers, Context, Lit, Proof, Solver};
use crate::error::{Code, Error, Result};
use crate::meter::{deeper, exceeded};
use crate::term::{Mark, Scoped, Term, sym};
use crate::theory::{Clause, Target, builtin};

/// What the top frame does next.
pub enum Next {
    /// Solve another goal of its body.
    Advance,
    /// Take back the last goal, or go on to the next clause.
    Retreat,
}

pub struct Frame {
    pub table: TableId,
    /// The clause and the body being solved.
    pub current: Option<(Rc<Clause>, u32)>,
    /// The bindings before the frame. The call's variables come next, then the clause's.
    base: Mark,
    /// The base of the clause's variables.
    pub scope: u32,
    // Where the frame's share of each stack starts.
    clauses: u32,
    pub slots: u32,
    steps: u32,
    queue: u32,
    /// The position of the oldest open table that it depends on.
    pub low: u32,
    /// The goal that made the frame above, and that frame's table.
    pub awaited: Option<(u32, TableId)>,
    /// Whether it feeds a consumer, for the leader just below it.
    is_resumed: bool,
}

/// A goal of the current body. The unsolved ones form a ring, with one more slot to stand for both
/// ends.
#[derive(Clone, Copy)]
pub struct Slot {
    lit: Lit,
    previous: u32,
    next: u32,
}

/// A solved goal, and the other ways to solve it.
struct Step {
    goal: u32,
    mark: Mark,
    more: More,
}

pub enum More {
    None,
    Answers { table: TableId, next: u32 },
    Fed(Rc<Consumer>),
    Integers { next: i64, last: i64 },
}

#[derive(Default)]
pub struct Stacks {
    pub frames: Vec<Frame>,
    /// The clauses still to try, as (clause, body), the next one last.
    clauses: Vec<(Rc<Clause>, u32)>,
    slots: Vec<Slot>,
    steps: Vec<Step>,
}

impl Stacks {
    pub fn top(&mut self) -> &mut Frame {
        let top = self.frames.len() - 1;
        &mut self.frames[top]
    }

    fn ring(&mut self) -> &mut [Slot] {
        let start = self.top().slots as usize;
        &mut self.slots[start..]
    }

    /// The unsolved goal after `goal` in the current body, or with `None` the first.
    pub fn unsolved_after(&mut self, goal: Option<u32>) -> Option<u32> {
        let ring = self.ring();
        let end = ring.len() as u32 - 1;
        Some(ring[goal.unwrap_or(end) as usize].next).filter(|&next| next != end)
    }

    /// Takes a goal out of the ring. What was bound since `mark` is undone when the goal is taken
    /// back.
    #[inline]
    pub fn solved(&mut self, goal: u32, lit: Lit, mark: Mark, more: More) {
        let ring = self.ring();
        let Slot { previous, next, .. } = ring[goal as usize];
        ring[previous as usize].next = next;
        ring[next as usize].previous = previous;
        ring[goal as usize].lit = lit;
        // Until some goal has another way, to retreat is to give up the whole body, which needs no
        // record.
        if !matches!(more, More::None) || self.steps.len() > self.top().steps as usize {
            self.steps.push(Step { goal, mark, more });
        }
    }

    fn take_back(&mut self) -> Option<Step> {
        let floor = self.top().steps as usize;
        let step = if self.steps.len() > floor { self.steps.pop()? } else { return None };
        let ring = self.ring();
        let Slot { previous, next, .. } = ring[step.goal as usize];
        ring[previous as usize].next = step.goal;
        ring[next as usize].previous = step.goal;
        Some(step)
    }
}

impl Solver {
    pub(super) fn run(
        &mut self,
        cx: &mut Context,
        call: Term,
        target: &Target,
        clause: Option<&Rc<Clause>>,
    ) -> Result<Answers> {
        cx.meter.restart_steps();
        let start = self.bindings.mark();
        let outcome =
            self.run_to_end(cx, call, target, clause).map_err(|error| runaway(cx, self, error));
        if outcome.is_err() {
            self.tables = Default::default();
            self.stacks = Stacks::default();
            self.bindings.undo(start);
        }
        let table = &self.tables[outcome?];
        match &table.state {
            State::Stuck(stuck) => Err(stuck.report(cx)),
            _ => Ok(table
                .answers
                .iter()
                .filter(|answer| answer.lit != Lit::FALSE)
                .map(|answer| (answer.term, answer.lit))
                .collect()),
        }
    }

    fn run_to_end(
        &mut self,
        cx: &mut Context,
        call: Term,
        target: &Target,
        clause: Option<&Rc<Clause>>,
    ) -> Result<TableId> {
        // A second round finds the table made by the first, unless the first had to be dropped.
        loop {
            let (table, is_new) = self.tables.find_or_open(call, false, &self.ground);
            if !is_new {
                return Ok(table);
            }
            let mut next = self.begin(cx, table, target, clause.map(|clause| (clause, call)))?;
            while !self.stacks.frames.is_empty() {
                cx.meter.step()?;
                next = match next {
                    Next::Advance => self.advance(cx)?,
                    Next::Retreat => self.retreat(cx)?,
                };
            }
        }
    }

    fn push_frame(&mut self, table: TableId, is_resumed: bool) {
        let Stacks { frames, clauses, slots, steps } = &mut self.stacks;
        frames.push(Frame {
            table,
            current: None,
            base: self.bindings.mark(),
            scope: 0,
            clauses: clauses.len() as u32,
            slots: slots.len() as u32,
            steps: steps.len() as u32,
            queue: self.tables.queue.len() as u32,
            low: u32::MAX,
            awaited: None,
            is_resumed,
        });
    }

    fn pop_frame(&mut self) -> Option<Frame> {
        let frame = self.stacks.frames.pop()?;
        self.stacks.clauses.truncate(frame.clauses as usize);
        self.stacks.slots.truncate(frame.slots as usize);
        self.stacks.steps.truncate(frame.steps as usize);
        self.bindings.undo(frame.base);
        Some(frame)
    }

    /// Starts a frame for a table that has just been opened by `caller`, a clause and its goal.
    pub(super) fn begin(
        &mut self,
        cx: &mut Context,
        table: TableId,
        target: &Target,
        caller: Option<(&Rc<Clause>, Term)>,
    ) -> Result<Next> {
        let limit = cx.meter.limits.depth;
        if self.stacks.frames.len() as u64 >= limit {
            return Err(exceeded(
                format!("calls are nested more than {limit} deep"),
                "depth",
                limit,
            ));
        }
        self.push_frame(table, false);
        let (call, first) = (self.tables[table].call, self.stacks.clauses.len());
        match (target, caller) {
            (Target::Nested(bodies), Some((clause, _))) => {
                self.stacks.clauses.extend(bodies.clone().map(|body| (clause.clone(), body)))
            }
            (Target::Call, Some((clause, _))) => {
                self.stacks.clauses.push((called_clause(cx, call, clause)?, 0))
            }
            (Target::Oracle, _) => {
                match cx.oracle.map_or(Ok(vec![]), |oracle| deeper(|| oracle(cx, call))) {
                    Ok(answers) => answers
                        .into_iter()
                        .for_each(|answer| self.tables.add_answer(table, answer, Lit::TRUE)),
                    Err(error) if error.code == Code::Unbound => {
                        return Ok(self.get_stuck(Rc::new(Stuck::Reported(error))));
                    }
                    Err(error) => return Err(error),
                }
            }
            _ => self.find_clauses(cx, table, caller)?,
        }
        self.stacks.clauses[first..].reverse();
        Ok(Next::Retreat)
    }

    fn find_clauses(
        &mut self,
        cx: &mut Context,
        table: TableId,
        caller: Option<(&Rc<Clause>, Term)>,
    ) -> Result<()> {
        let call = self.tables[table].call;
        let Some(functor) = cx.terms.functor(call) else { return Ok(()) };
        if self.past.covers(cx.terms, functor, call) {
            for &fact in &self.past.facts {
                if cx.terms.functor(fact) == Some(functor)
                    && self.bindings.overlap(cx.terms, cx.meter, call, fact)?
                {
                    self.tables.add_answer(table, fact, Lit::TRUE);
                }
            }
            return Ok(());
        }
        let clauses = &mut self.stacks.clauses;
        clauses.extend(self.given.iter().map(|fact| (fact.clone(), 0)));
        if let Some(predicate) = cx.theory.predicate(cx.terms, functor) {
            predicate.each_match(cx.terms, call, |clause| clauses.push((clause.clone(), 0)));
        } else if !cx.undefined.contains_key(&functor) {
            let place = caller
                .map_or(cx.statement.place.clone(), |(clause, goal)| clause.locate(cx.terms, goal));
            if let Some(error) = builtin::refusal(cx.terms, functor) {
                return Err(error
                    .or_at(&place)
                    .hint("a theory may define a predicate of that name itself"));
            }
            cx.undefined.insert(functor, cx.theory.undefined(cx.terms, functor).or_at(&place));
        }
        Ok(())
    }

    fn retreat(&mut self, cx: &mut Context) -> Result<Next> {
        while let Some(Step { goal, mark, more }) = self.stacks.take_back() {
            self.bindings.undo(mark);
            if !matches!(more, More::None) {
                return self.take_next(cx, goal, more);
            }
        }
        let frame = self.stacks.top();
        let (base, table, floor, slots) =
            (frame.base, frame.table, frame.clauses as usize, frame.slots as usize);
        self.bindings.undo(base);
        self.stacks.slots.truncate(slots);
        let untried = self.stacks.clauses.len() > floor;
        let Some((clause, body)) = self.stacks.clauses.pop_if(|_| untried) else {
            return self.finish(cx);
        };

        let call = self.bindings.fresh(cx.terms, self.tables[table].call);
        let head = Scoped { term: clause.head_of(body), base: self.bindings.reserve(clause.vars) };
        if !self.bindings.unify(cx.terms, cx.meter, head, call)? {
            return Ok(Next::Retreat);
        }
        let size = clause.goals_of(body).len() as u32 + 1;
        self.stacks.slots.extend((0..size).map(|i| Slot {
            lit: Lit::TRUE,
            previous: i.wrapping_sub(1),
            next: i + 1,
        }));
        self.stacks.slots[slots].previous = size - 1;
        self.stacks.slots[slots + size as usize - 1].next = 0;
        let frame = self.stacks.top();
        (frame.current, frame.scope) = (Some((clause, body)), head.base);
        Ok(Next::Advance)
    }

    /// Solves a goal in the next way that `more` offers.
    pub(super) fn take_next(
        &mut self,
        cx: &mut Context,
        goal: u32,
        mut more: More,
    ) -> Result<Next> {
        let frame = self.stacks.top();
        let Some((clause, body)) = &frame.current else { return Ok(Next::Retreat) };
        let written = &clause.goals_of(*body)[goal as usize];
        let term =
            written.callee().map_or_else(|| cx.terms.args(written.term)[2], |callee| callee.term);
        let (pattern, mark) = (Scoped { term, base: frame.scope }, self.bindings.mark());
        while let Some((answer, lit)) = self.draw(cx, &mut more) {
            let answer = self.bindings.fresh(cx.terms, answer);
            if lit != Lit::FALSE && self.bindings.unify(cx.terms, cx.meter, pattern, answer)? {
                self.stacks.solved(goal, lit, mark, more);
                return Ok(Next::Advance);
            }
            self.bindings.undo(mark);
        }
        Ok(Next::Retreat)
    }

    fn draw(&mut self, cx: &mut Context, more: &mut More) -> Option<(Term, Lit)> {
        let answer = match more {
            More::None => None,
            &mut More::Answers { table, next } => {
                let is_last = next as usize + 1 >= self.tables[table].answers.len();
                *more = if is_last { More::None } else { More::Answers { table, next: next + 1 } };
                self.tables.answer(table, next, &mut self.ground)
            }
            More::Fed(consumer) => {
                let answer =
                    self.tables.answer(consumer.table, consumer.seen.get(), &mut self.ground);
                consumer.seen.set(consumer.seen.get() + u32::from(answer.is_some()));
                consumer.is_queued.set(answer.is_some());
                answer
            }
            &mut More::Integers { next, last } => {
                *more =
                    if next < last { More::Integers { next: next + 1, last } } else { More::None };
                return Some((cx.terms.int(next), Lit::TRUE));
            }
        };
        answer.map(|answer| (answer.term, answer.lit))
    }

    /// Every goal of the body is solved.
    pub(super) fn succeed(&mut self, cx: &mut Context) -> Result<Next> {
        let lit = self.ground.and(self.stacks.ring().iter().map(|slot| slot.lit));
        if lit == Lit::FALSE {
            return Ok(Next::Retreat);
        }
        let frame = self.stacks.top();
        let call = Scoped { term: self.tables[frame.table].call, base: frame.base.slots };
        let answer = self.bindings.resolve(cx.terms, cx.meter, call)?;
        self.tables.add_answer(frame.table, answer, lit);
        if let (Some(proofs), Some((clause, body))) = (&mut self.proofs, &frame.current)
            && !proofs.contains_key(&answer)
        {
            let vars = Scoped { term: cx.terms.tuple_of_vars(0..clause.vars), base: frame.scope };
            proofs.insert(
                answer,
                Proof {
                    clause: clause.clone(),
                    body: *body,
                    values: self.bindings.resolve(cx.terms, cx.meter, vars)?,
                },
            );
        }
        let (answers, limit) = (&self.tables[frame.table].answers, cx.meter.limits.answers);
        if answers.len() as u64 > limit {
            let first: Vec<String> =
                answers.iter().take(3).map(|answer| cx.terms.show(answer.term)).collect();
            let shown = cx
                .terms
                .functor(answer)
                .is_some_and(|functor| !matches!(functor.0, sym::ASKED | sym::LOCAL));
            let error =
                exceeded(format!("one call has more than {limit} answers"), "answers", limit);
            return Err(error.details(shown.then(|| format!("the first are {}", first.join(", ")))));
        }
        Ok(Next::Retreat)
    }

    /// Sets the body aside until the open table at `position` has answers for `goal`.
    pub(super) fn suspend(&mut self, goal: u32, table: TableId, position: u32) -> Next {
        let slots = self.stacks.ring().into();
        let frame = self.stacks.top();
        if let Some((clause, body)) = frame.current.clone() {
            let bindings = self.bindings.save(frame.base.slots);
            let (seen, is_queued) = (Cell::new(0), Cell::new(true));
            self.tables.suspend(
                position,
                Rc::new(Consumer {
                    owner: frame.table,
                    table,
                    clause,
                    body,
                    goal,
                    bindings,
                    slots,
                    seen,
                    is_queued,
                }),
            );
        }
        Next::Retreat
    }

    fn resume(&mut self, cx: &mut Context, consumer: Rc<Consumer>) -> Result<Next> {
        if self.tables.position(consumer.owner).is_none() {
            return Ok(Next::Retreat);
        }
        self.push_frame(consumer.owner, true);
        self.bindings.restore(&consumer.bindings);
        self.stacks.slots.extend_from_slice(&consumer.slots);
        let frame = self.stacks.top();
        frame.scope = frame.base.slots + cx.terms.var_bound(self.tables[consumer.owner].call);
        frame.current = Some((consumer.clause.clone(), consumer.body));
        self.take_next(cx, consumer.goal, More::Fed(consumer))
    }

    /// The frame has no clause left. If it leads a group of tables, it feeds their consumers and
    /// completes them.
    fn finish(&mut self, cx: &mut Context) -> Result<Next> {
        let frame = self.stacks.top();
        let (low, is_resumed) = (frame.low, frame.is_resumed);
        let leads =
            self.tables.position(frame.table).filter(|&position| !is_resumed && low >= position);
        if let Some(position) = leads {
            let waiting = self.tables.queue.len() > frame.queue as usize;
            if let Some(consumer) = self.tables.queue.pop_if(|_| waiting) {
                return self.resume(cx, consumer);
            }
            self.complete(cx, position)?;
        }
        self.pop_frame();
        if let Some(below) = self.stacks.frames.last_mut().filter(|_| leads.is_none()) {
            below.low = below.low.min(low);
        }
        Ok(if is_resumed { Next::Retreat } else { Next::Advance })
    }

    /// No goal of the body can run, so its call cannot be solved as it stands, and the caller must
    /// try another goal.
    ///
    /// Other tables may have used its answers already, so all that it was working with is dropped.
    /// If it was resumed, its caller is long suspended, and the whole group starts again. That
    /// ends, since a stuck call stays stuck.
    pub(super) fn get_stuck(&mut self, stuck: Rc<Stuck>) -> Next {
        let Some(frame) = self.pop_frame() else { return Next::Advance };
        let first = if frame.is_resumed { self.pop_frame() } else { None };
        let first = first.as_ref().unwrap_or(&frame);
        self.tables.queue.truncate(first.queue as usize);
        self.tables.drop_from(self.tables.position(first.table).unwrap_or(0));
        self.tables.mark_stuck(frame.table, stuck);
        if let Some(below) = self.stacks.frames.last_mut() {
            below.awaited = None;
        }
        Next::Advance
    }
}

/// The clause `call(G, X) <- g(X)`, for a call whose goal is known only now.
fn called_clause(cx: &mut Context, call: Term, caller: &Clause) -> Result<Rc<Clause>> {
    let args = cx.terms.args(call).to_vec();
    let Some(goal) = cx.terms.extended(args[0], &args[1..]) else {
        let message = format!("{} is called as a goal, but it is not one", cx.terms.show(args[0]));
        return Err(Error::new(Code::BadClause, message).or_at(&caller.statement.place));
    };
    crate::theory::Compiler { statement: &caller.statement, ..cx.compiler(false) }
        .clause(call, goal, None)
}
