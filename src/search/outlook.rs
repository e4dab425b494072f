//! What the run so far says of each strategy's chances, as a factor on its share.

use super::Searcher;
use super::strategy::Strategy;
use crate::local::Local;

/// What is left of the share of strategies that cannot prove, when solutions have long stopped coming.
const MIN_HOPE: f64 = 0.4;
/// What the best prover gains by then, in multiples of its share.
const PROOF_BOOST: f64 = 8.0;
/// What is left of the share of strategies that rely on learning, when their clauses are useless.
const MIN_FOOTING: f64 = 0.4;

#[derive(Default)]
pub struct Outlook {
    /// The best value that this worker has seen, and the work at which it came.
    best: Option<i64>,
    last_gain: u64,
    /// The work at which a neighbourhood of the best solution last held a better one.
    last_descent: u64,
}

impl Outlook {
    pub fn note_turn(&mut self, main: &Searcher, strategy: Strategy, progress: bool) {
        if progress && strategy == Strategy::Neighbourhoods {
            self.last_descent = main.engine.store.work;
        }
        if main.best_value() != self.best {
            (self.best, self.last_gain) = (main.best_value(), main.engine.store.work);
        }
    }

    pub fn promise(&self, main: &Searcher, strategy: Strategy, local: Option<&Local>) -> f64 {
        let (is_solved, work) = (main.best.is_some(), main.engine.store.work as f64);
        let own = match strategy {
            Strategy::Relaxed if !is_solved => 0.3,
            Strategy::Relaxed => main.gap_closed().map_or(0.15, |part| 0.03 + part * part),
            Strategy::Backtracking if !is_solved => 0.5 + 4.0 * main.spread.powi(2),
            Strategy::Backtracking => 0.1 + 2.0 * main.spread.powi(3),
            Strategy::Annealing => (0.1 + 3.0 * (1.0 - self.last_descent as f64 / work)).min(1.0),
            Strategy::Ordered if main.guide.stages.is_empty() => 0.3,
            Strategy::Local if is_solved => 0.25,
            Strategy::Metropolis => 0.2 + 4.0 * local.map_or(0.0, |local| local.metropolis.credit),
            _ => 1.0,
        };
        if is_solved { own * self.balance(main, strategy) } else { own }
    }

    /// Between improving and proving. A solution that has stood for long is likely optimal, and only a proof
    /// can end that. Trying for one pays only where the learnt clauses are good.
    fn balance(&self, main: &Searcher, strategy: Strategy) -> f64 {
        let stall = (1.0 - 1.5 * self.last_gain as f64 / main.engine.store.work as f64).max(0.0);
        let footing = (MIN_FOOTING + 2.0 * (1.0 - MIN_FOOTING) * main.grip).min(1.0);
        match strategy {
            Strategy::Stable => footing + PROOF_BOOST * stall * main.grip.powi(2),
            Strategy::Focused | Strategy::Weighted => footing,
            _ if strategy.only_improves() => 1.0 - (1.0 - MIN_HOPE) * stall * main.grip,
            _ => 1.0,
        }
    }
}
