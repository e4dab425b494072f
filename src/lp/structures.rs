//! The global constraints that have cuts of their own, in terms of columns.

use smallvec::SmallVec;

use crate::engine::View;

/// `Σ terms + constant`, with columns by their positions.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub(super) terms: SmallVec<[(i64, u32); 1]>,
    pub(super) constant: i64,
}

impl Form {
    pub(super) fn value(&self, values: &[f64]) -> f64 {
        self.constant as f64 + super::program::activity(&self.terms, values)
    }
}

pub struct Circuit {
    /// By node, each successor with whether it is taken. A node that may be left out has an arc to itself.
    pub arcs: Vec<Vec<(usize, Form)>>,
    pub loads: Vec<Load>,
}

/// The demands of consecutive nodes add up to at most the capacity, up to the next node that has none.
pub struct Load {
    pub demands: Vec<Option<i64>>,
    pub capacity: i64,
}

/// A cumulative constraint, or a machine with a capacity of 1.
pub struct Resource {
    pub tasks: Vec<Task>,
    pub capacity: (View, Form),
    /// The variable that bounds the ends of the tasks that have tails.
    pub makespan: Option<Form>,
}

pub struct Task {
    pub start: (View, Form),
    pub duration: View,
    pub demand: View,
    /// At most `duration · demand`.
    pub energy: Form,
    /// The makespan is at least this much after its end.
    pub tail: Option<i64>,
}
