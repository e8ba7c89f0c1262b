//! Ground calls that one fact or one atomic choice settles. They are most of the calls in most
//! theories, and a table would cost more than to look again.

use super::builtins::Verdict;
use super::{Context, Lit, Solver};
use crate::error::Result;
use crate::term::{Scoped, Term};

impl Solver {
    /// The worlds in which the call holds, or `None` if it needs a table.
    pub(super) fn look_up(&mut self, cx: &mut Context, call: Term) -> Result<Option<Lit>> {
        let is_plain = cx.terms.is_ground(call) && self.proofs.is_none() && self.given.is_empty();
        let Some(functor) = cx.terms.functor(call).filter(|_| is_plain) else { return Ok(None) };
        let Some(predicate) = cx.theory.own(functor).filter(|predicate| !predicate.has_rules)
        else {
            return Ok(None);
        };
        if self.past.covers(cx.terms, functor, call) {
            return Ok(None);
        }
        let (mut found, mut count) = (None, 0);
        predicate.each_match(cx.terms, call, |clause| (found, count) = (Some(clause), count + 1));
        let Some(clause) = found.filter(|_| count == 1) else {
            return Ok(if count == 0 { Some(Lit::FALSE) } else { None });
        };

        let mark = self.bindings.mark();
        let head = Scoped { term: clause.head, base: self.bindings.reserve(clause.vars) };
        let fits = self.bindings.unify(cx.terms, cx.meter, head, Scoped::ground(call))?;
        let verdict = match &clause.pick {
            Some(pick) if fits => self.choose(cx, pick, head.base)?,
            _ => Verdict::Holds(Lit::constant(fits)),
        };
        self.bindings.undo(mark);
        Ok(if let Verdict::Holds(lit) = verdict { Some(lit) } else { None })
    }
}
