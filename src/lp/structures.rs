//! The global constraints that have cuts of their own, in terms of columns.

use smallvec::SmallVec;

use crate::engine::View;

/// `Σ terms + constant`, with columns by their positions. Its numbers are small integers.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub(super) terms: SmallVec<[(f64, u32); 1]>,
    pub(super) constant: f64,
}

impl Form {
    pub(super) fn value(&self, values: &[f64]) -> f64 {
        self.constant + super::program::activity(&self.terms, values)
    }
}

#[derive(Clone)]
pub struct Circuit {
    /// By node, each successor with whether it is taken. A node that may be left out has an arc to itself.
    pub arcs: Vec<Vec<(usize, Form)>>,
    pub loads: Vec<Load>,
}

impl Circuit {
    pub(super) fn forms(&mut self) -> impl Iterator<Item = &mut Form> {
        self.arcs.iter_mut().flatten().map(|arc| &mut arc.1)
    }
}

/// The demands of consecutive nodes add up to at most the capacity, up to the next node that has none.
#[derive(Clone)]
pub struct Load {
    pub demands: Vec<Option<i64>>,
    pub capacity: i64,
}

/// A cumulative constraint, or a machine with a capacity of 1.
#[derive(Clone)]
pub struct Resource {
    pub tasks: Vec<Task>,
    pub capacity: (View, Form),
    /// The variable that bounds the ends of the tasks that have tails.
    pub makespan: Option<Form>,
}

impl Resource {
    pub(super) fn forms(&mut self) -> impl Iterator<Item = &mut Form> {
        let tasks = self.tasks.iter_mut().flat_map(|task| [&mut task.start.1, &mut task.energy]);
        tasks.chain([&mut self.capacity.1]).chain(&mut self.makespan)
    }
}

#[derive(Clone)]
pub struct Task {
    pub start: (View, Form),
    pub duration: View,
    pub demand: View,
    /// At most `duration · demand`.
    pub energy: Form,
    /// The makespan is at least this much after its end.
    pub tail: Option<i64>,
}
