//! The policy that a search with no horizon returns: a finite controller.

use crate::error::Error;
use crate::plan::model::table::Labels;
use crate::plan::model::{ActionId, ReadingId, StateId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

/// The node that each reading leads to. A reading that cannot come is left out.
pub type Edges = Vec<(ReadingId, NodeId)>;

#[derive(Clone, Debug)]
pub struct ControllerNode {
    /// `None` stops.
    pub action: Option<ActionId>,
    pub edges: Edges,
    /// What the agent believes here. Under full observation it is one state.
    pub belief: Vec<(StateId, f64)>,
    /// `V` of that belief, in the sense of [`crate::plan::model::table::Pomdp`].
    pub value: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Controller {
    /// By the reading in `s0`.
    pub start: Edges,
    pub nodes: Vec<ControllerNode>,
}

pub struct Solution {
    pub controller: Controller,
    pub labels: Labels,
    /// What the controller is worth, the reward at the start included.
    pub value: f64,
    /// No plan is worth more.
    pub upper_bound: f64,
    /// What ended the search before the two bounds met.
    pub stopped_by: Option<Error>,
}
