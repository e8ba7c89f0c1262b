//! Single worlds, for the commands that show one: the likeliest, a sampled one, a counterexample.

use rand_pcg::Pcg64;

use super::diagram::Bdd;
use super::{Partition, Weight};
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Ground, Lit};

/// Atomic choices as (variable, value).
pub type Choices = Vec<(u32, u32)>;

/// The choices that matter in the likeliest world where the literal holds. Every other variable has
/// its likeliest value there.
pub fn likeliest_world(meter: &Meter, ground: &Ground, lit: Lit) -> Result<Choices> {
    let mut bdd = Bdd::new(meter, ground, &[lit])?;
    let edge = bdd.edge(ground, lit);
    bdd.likeliest_world(meter, ground, edge)
}

/// The choices that matter in a world drawn from those where the literal holds. Every other
/// variable is still to be drawn by its own weights.
pub fn sample_world(meter: &Meter, ground: &Ground, lit: Lit, rng: &mut Pcg64) -> Result<Choices> {
    let mut bdd = Bdd::new(meter, ground, &[lit])?;
    let edge = bdd.edge(ground, lit);
    bdd.sample(meter, ground, edge, rng)
}

/// The worlds that refute a claim.
pub struct Counterexample {
    /// A few choices that lead to such a world, whatever the others are.
    pub choices: Choices,
    /// The probability of all such worlds.
    pub weight: Weight,
}

/// How a partition fails: the worlds that are in no part, and those that are in two.
pub fn counterexamples(
    meter: &Meter,
    ground: &Ground,
    partition: &Partition,
) -> Result<[Option<Counterexample>; 2]> {
    let mut bdd = Bdd::new(meter, ground, &partition.lits().collect::<Vec<_>>())?;
    let [gap, overlap] = bdd.gap_and_overlap(meter, ground, partition)?;
    Ok([bdd.counterexample(meter, ground, gap)?, bdd.counterexample(meter, ground, overlap)?])
}
