//! Search: branching, restarts, objective strategies, neighbourhoods and the portfolio.

mod annotated;
mod branch;
mod cores;
mod dive;
mod exchange;
mod neighbourhood;
mod restarts;
mod strategy;
mod weighted;

use std::sync::Arc;

pub use exchange::{Exchange, Listener, Progress};

use crate::engine::{Cell, Engine, Var};
use crate::lower::Guide;
use annotated::Annotated;
use weighted::Weighted;

#[cfg(test)]
pub const STRATEGIES: usize = strategy::Strategy::ALL.len();

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Whether the model's search annotation may be departed from.
    pub free: bool,
    /// Whether to go on after a solution of a satisfaction problem.
    pub enumerate: bool,
    pub seed: u64,
    /// Which of how many workers this is.
    pub worker: usize,
    pub workers: usize,
}

/// Why a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// There is no other solution, or no better one.
    Exhausted,
    Stopped,
    /// This worker has left to free its memory, and the others go on.
    Retired,
}

/// One thread's search.
struct Searcher<'a> {
    engine: Engine,
    guide: Arc<Guide>,
    exchange: &'a Exchange<'a>,
    link: exchange::Link,
    settings: Settings,
    rng: fastrand::Rng,
    /// The best solution known, by [`Var::id`]. It guides the choice of values.
    best: Option<Arc<[i64]>>,
    annotated: Annotated,
    weighted: Weighted,
    /// By [`Var::id`], the value to try first while there is no solution.
    hints: Vec<Option<i64>>,
    /// Every variable before this position is fixed.
    first_open: Cell,
    /// Every assumption before this position holds.
    first_unplaced: Cell,
}

/// Searches on `settings.workers` threads until the problem is solved or `exchange` says to stop.
/// A worker that panics has said so on standard error, and the others carry on.
pub fn portfolio(engine: Engine, guide: &Arc<Guide>, settings: Settings, exchange: &Exchange) {
    std::thread::scope(|scope| {
        let engines = itertools::repeat_n(engine, settings.workers).enumerate();
        let spawn = |(worker, engine)| {
            scope.spawn(move || run(engine, guide.clone(), Settings { worker, ..settings }, exchange))
        };
        for thread in engines.map(spawn).collect::<Vec<_>>() {
            _ = thread.join();
        }
    });
}

fn run(mut engine: Engine, guide: Arc<Guide>, settings: Settings, exchange: &Exchange) {
    let mut searcher = Searcher {
        annotated: Annotated::new(&mut engine.store, &guide),
        weighted: Weighted::new(&mut engine, &guide),
        hints: branch::hints(&engine.store, &guide),
        first_open: engine.store.new_cell(0),
        first_unplaced: engine.store.new_cell(0),
        link: exchange::Link::new(&engine),
        rng: fastrand::Rng::with_seed(settings.seed.wrapping_add(settings.worker as u64)),
        best: None,
        engine,
        guide,
        exchange,
        settings,
    };
    let Err(end) =
        if settings.free || searcher.guide.stages.is_empty() { searcher.free() } else { searcher.fixed() };
    searcher.report_progress();
    // Freeing millions of small lists takes time, so the answer goes out first.
    exchange.finish(end);
}

impl Searcher<'_> {
    fn objective(&self) -> Option<Var> {
        self.guide.objective.map(|view| view.var)
    }

    /// The objective's variable in the best solution.
    fn best_value(&self) -> Option<i64> {
        self.objective()?.value_in(self.best.as_ref()?)
    }
}
