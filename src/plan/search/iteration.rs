//! Policy iteration (Howard, 1960) on a small explicit MDP, over the policies that end.
//!
//! It starts from a policy that ends, and changes a choice only for a strictly better one. A cycle
//! that gains nothing is therefore never entered. If the policy does come to circle for ever, the
//! cycle gains something each time round, and no finite value exists.

use super::effort::Effort;
use super::equations::Equations;
use crate::error::Result;

/// One way to go on from a node: it is worth `reward + Σ weight × value`.
#[derive(Clone, Default)]
pub struct Choice {
    pub reward: f64,
    /// What the weights lack of 1.
    pub leak: f64,
    pub terms: Box<[(u32, f64)]>,
}

impl Choice {
    pub fn ending(reward: f64) -> Choice {
        Choice { reward, leak: 1.0, terms: Box::default() }
    }

    #[inline]
    pub fn value(&self, values: &[f64]) -> f64 {
        let onward: f64 =
            self.terms.iter().map(|&(next, weight)| weight * values[next as usize]).sum();
        self.reward + onward
    }
}

pub struct Optimum {
    pub values: Vec<f64>,
    /// For each node, which of its choices is best.
    pub policy: Vec<usize>,
}

/// A choice must be better by this share of the values at stake, which is more than rounding does.
const STRICTLY: f64 = 1e-13;

/// The least margin that tells a value from its rounding, in a model whose rewards reach `scale`.
pub fn margin(scale: f64, value: f64) -> f64 {
    if value.is_finite() { STRICTLY * (scale + value.abs()) } else { 0.0 }
}

/// The best values, or `None` if they grow without end. The first choice of each node must end.
pub fn optimum(effort: &Effort, nodes: &[Vec<Choice>], scale: f64) -> Result<Option<Optimum>> {
    let mut policy = vec![0; nodes.len()];
    let mut values: Vec<f64> = nodes.iter().map(|choices| choices[0].reward).collect();
    loop {
        // The values are raised in place, so that one pass can carry news along a whole path.
        let mut has_changed = false;
        for (node, choices) in nodes.iter().enumerate().rev() {
            values[node] = values[node].max(choices[policy[node]].value(&values));
            for (index, choice) in choices.iter().enumerate() {
                effort.spend(4 + choice.terms.len())?;
                let value = choice.value(&values);
                if index != policy[node] && value > values[node] + margin(scale, values[node]) {
                    (policy[node], values[node]) = (index, value);
                    has_changed = true;
                }
            }
        }
        if !has_changed {
            return Ok(Some(Optimum { values, policy }));
        }
        let mut equations = Equations::default();
        for (choices, &index) in nodes.iter().zip(&policy) {
            for &(next, weight) in &choices[index].terms {
                equations.add_term(next, weight);
            }
            equations.end_row(choices[index].reward, choices[index].leak);
        }
        // No value may fall by rounding, or two choices could take turns for ever.
        for (value, solved) in values.iter_mut().zip(equations.solve(effort)?) {
            if solved == f64::NEG_INFINITY {
                return Ok(None);
            }
            *value = value.max(solved);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meter::Meter;

    fn retry(reward: f64, success: f64) -> Choice {
        Choice { reward, leak: success, terms: [(0, 1.0 - success)].into() }
    }

    fn best(choices: Vec<Choice>) -> Option<Optimum> {
        optimum(&Effort::new(&Meter::default()), &[choices], 1.0).unwrap()
    }

    #[test]
    fn a_free_loop_is_not_taken_for_the_way_out() {
        let found = best(vec![Choice::ending(0.0), retry(0.0, 0.0), retry(1e-7, 1e-7)]).unwrap();
        assert_eq!(found.policy, [2]);
        assert!((found.values[0] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_loop_that_gains_has_no_optimum() {
        assert!(best(vec![Choice::ending(0.0), retry(0.01, 0.0)]).is_none());
    }
}
