//! Redundant cumulatives for rectangles: seen along one axis, they are tasks that share the extent of the other.
//!
//! Where all of them lie below some variable, as below the height of a strip, the extent shrinks with that.

use itertools::Itertools;

use super::Lowering;
use super::precedences::Paths;
use crate::engine::View;
use crate::propagators::{Cumulative, Job, Task};

/// The variables that are tried as the common ceiling.
const MAX_CEILINGS: usize = 4;

impl Lowering<'_> {
    /// Once all constraints are posted, since it needs the graph of precedences.
    pub(super) fn add_projections(&mut self) {
        if self.rectangles.is_empty() {
            return;
        }
        let mut paths = Paths::new(self.precedences());
        for (all, axis) in std::mem::take(&mut self.rectangles).iter().cartesian_product(0..2) {
            self.project(all.iter().map(|sides| [sides[axis], sides[1 - axis]]), &mut paths);
        }
    }

    /// Each rectangle is a side along the axis, and one across it.
    fn project(&mut self, rectangles: impl Iterator<Item = [Job; 2]>, paths: &mut Paths) {
        let store = &self.engine.store;
        let is_solid = |job: &Job| store.is_true(job.present) && store.min(job.duration) >= 0;
        let (along, across): (Vec<_>, Vec<_>) =
            rectangles.filter(|sides| sides.iter().all(is_solid)).map(<(Job, Job)>::from).unzip();
        if across.is_empty() || !self.adds_up(across.iter().flat_map(|job| [job.start, job.duration])) {
            return;
        }
        let task = |(along, across): (&Job, &Job)| Task {
            start: along.start,
            duration: along.duration,
            demand: across.duration,
        };
        let (tasks, extent) =
            (along.iter().zip(&across).map(task).collect_vec(), self.extent(&across, paths));
        self.engine.require(extent.at_least(0));
        self.energy(&tasks, extent);
        self.engine.add_propagator(Cumulative::new(&self.engine.store, tasks, extent, self.parameters));
    }

    /// At least the distance from the lowest start to the highest end.
    fn extent(&self, jobs: &[Job], paths: &mut Paths) -> View {
        let store = &self.engine.store;
        let low = jobs.iter().map(|job| store.min(job.start)).fold(i64::MAX, i64::min);
        let high = jobs.iter().map(|job| store.max(job.start) + store.max(job.duration)).fold(low, i64::max);
        let is_wanted = jobs.len() <= self.parameters.ceiling_boxes;
        let ceilings =
            paths.successors(jobs[0].start.var).filter(|_| is_wanted).take(MAX_CEILINGS).collect_vec();
        let below = |ceiling: View| {
            let margins =
                jobs.iter().map(|job| Some(paths.lag(job.start, ceiling)? - store.max(job.duration)));
            // A job with no path to it makes the least margin `None`.
            ceiling.transformed(1, -margins.min()?? - low)
        };
        let mut extents = ceilings.into_iter().map(View::from).filter_map(below);
        extents.find(|&extent| store.max(extent) <= high - low).unwrap_or(View::constant(high - low))
    }
}
