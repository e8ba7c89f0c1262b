//! Probabilities given evidence that grows, one observation at a time.

use super::Weight;
use super::diagram::Bdd;
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Ground, Lit};

/// The observations so far, and what has been worked out about them, so that the thousandth
/// observation of a process costs no more than the first.
///
/// It belongs to one ground program, which may grow between calls. Drop the two together.
#[derive(Default)]
pub struct Posterior {
    observed: Vec<Lit>,
    kept: Option<KeptDiagram>,
}

/// A diagram that holds the conjunction of the first so many observations.
struct KeptDiagram {
    bdd: Bdd,
    conjunction: Lit,
    observations: usize,
}

impl Posterior {
    /// How many observations it holds.
    pub fn len(&self) -> usize {
        self.observed.len()
    }

    pub fn is_empty(&self) -> bool {
        self.observed.is_empty()
    }

    pub fn observe(&mut self, lit: Lit) {
        self.observed.push(lit);
    }

    /// The probability of each literal given the observations, or `None` if they are impossible.
    pub fn weigh(
        &mut self,
        meter: &Meter,
        ground: &mut Ground,
        lits: &[Lit],
    ) -> Result<Option<Vec<Weight>>> {
        let (mut bdd, roots) = match self.extended(meter, ground, lits)? {
            Some(extended) => extended,
            None => {
                let evidence = ground.and(self.observed.iter().copied());
                let roots = roots_within(ground, evidence, lits);
                (Bdd::new(meter, ground, &roots)?, roots)
            }
        };
        let whole = bdd.probability(meter, ground, roots[0])?;
        if whole.is_zero() {
            return Ok(None);
        }
        let mut shares = vec![];
        for &root in &roots[1..] {
            shares.push(bdd.probability(meter, ground, root)? / whole);
        }
        self.kept = Some(KeptDiagram { bdd, conjunction: roots[0], observations: self.len() });
        Ok(Some(shares))
    }

    /// The kept diagram with the new observations and the literals on top, if that is cheap.
    fn extended(
        &mut self,
        meter: &Meter,
        ground: &mut Ground,
        lits: &[Lit],
    ) -> Result<Option<(Bdd, Vec<Lit>)>> {
        let Some(mut kept) = self.kept.take() else { return Ok(None) };
        let new = self.observed[kept.observations..].iter().copied();
        let evidence = ground.and(new.chain([kept.conjunction]));
        let roots = roots_within(ground, evidence, lits);
        Ok(kept.bdd.extend(meter, ground, &roots)?.then_some((kept.bdd, roots)))
    }
}

/// The evidence, and then each literal joined with it.
fn roots_within(ground: &mut Ground, evidence: Lit, lits: &[Lit]) -> Vec<Lit> {
    let joined = lits.iter().map(|&lit| ground.and([evidence, lit]));
    [evidence].into_iter().chain(joined).collect()
}
