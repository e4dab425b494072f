//! One search of a bounded model, which ends when solutions have stopped coming for too long.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::model::Model;
use crate::shared::{Bounds, Monitor};
use crate::tasks::solve::{Error, Observer, Options, Verdict, solve_bounded, wait_for};

const PROPAGATIONS_PER_CONFLICT: u64 = 1_000;

pub struct Attempt<'a> {
    pub options: Options,
    pub monitor: &'a Monitor,
    /// Whoever wants the whole run. It can give up too.
    pub observer: &'a dyn Observer,
    /// The most effort between one solution and the next.
    pub patience: u64,
}

impl Attempt<'_> {
    /// The conflicts of all searches so far. Propagation counts too, since creeping bounds cause none.
    pub fn effort(&self) -> u64 {
        self.monitor.update(|statistics| {
            statistics.total(|worker| {
                worker.engine.conflicts + worker.engine.propagations / PROPAGATIONS_PER_CONFLICT
            })
        })
    }

    fn deadline(&self) -> u64 {
        self.effort().saturating_add(self.patience)
    }

    /// Calls `on_solution` for as long as that returns true.
    pub fn run(
        &self,
        model: Model,
        bounds: Bounds,
        mut on_solution: impl FnMut(&[i64]) -> bool + Send,
    ) -> Result<Verdict, Error> {
        let deadline = AtomicU64::new(self.deadline());
        wait_for(
            |waiter| solve_bounded(model, bounds, &self.options, self.monitor, waiter),
            |values| {
                deadline.store(self.deadline(), Relaxed);
                on_solution(values)
            },
            || self.effort() > deadline.load(Relaxed) || self.observer.gives_up(),
        )
    }
}
