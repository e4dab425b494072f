//! Whose turn it is. Each strategy's clock runs slower the larger its share, and the earliest goes next.

use super::Searcher;
use super::strategy::Strategy;
use crate::model::Model;

/// On a large model one dive is dear, so late strategies start as if they had had this work for each literal.
const LATE_START: f64 = if cfg!(test) { 0.0 } else { 40.0 };
/// What a run of fully rewarded turns adds to a strategy's share.
const REWARD: f64 = 3.0;
/// What a worker leaves of the share of a strategy that is another's job.
const UNFAVOURED: f64 = 0.05;

struct Arm {
    strategy: Strategy,
    favour: f64,
    /// A running mean of the rewards of its turns.
    success: f64,
    /// The work that it has had, divided by its share at the time.
    clock: f64,
}

/// What came of a turn.
pub struct Turn {
    pub strategy: Strategy,
    pub work: u64,
    /// The gain in the objective, if there was any progress.
    pub gain: Option<f64>,
    /// A factor on the strategy's share, from what the search has shown of the problem.
    pub promise: f64,
}

/// The gain in the objective and the work of recent turns, both fading.
#[derive(Default)]
struct Pace {
    gain: f64,
    work: f64,
}

impl Pace {
    /// Near 1 for a turn that gains far faster than the recent ones, and near 0 for one that creeps.
    fn reward(&mut self, gain: f64, work: u64) -> f64 {
        (self.gain, self.work) = (0.85 * self.gain + gain, 0.85 * self.work + work as f64);
        let rate = gain / work.max(1) as f64;
        rate / (rate + self.gain / self.work).max(f64::MIN_POSITIVE)
    }
}

pub struct Arms {
    arms: [Arm; Strategy::ALL.len()],
    pace: Pace,
}

impl Arms {
    pub fn new(searcher: &mut Searcher, model: &Model) -> Self {
        let mut arms = Strategy::ALL.map(|strategy| {
            let is_favoured = strategy.is_favoured(searcher.settings, searcher.objective().is_some());
            let favour = if is_favoured { 1.0 } else { UNFAVOURED };
            let size = match strategy {
                Strategy::Local | Strategy::Metropolis => model.domains.len() + model.constraints.len(),
                _ => searcher.engine.size(),
            };
            let delay = if strategy.is_late() || !is_favoured { LATE_START * size as f64 } else { 0.0 };
            Arm { strategy, favour, success: 0.0, clock: delay / (favour * strategy.share()) }
        });
        // A test's model is solved in a few turns, so its seed picks a strategy to get most of them.
        if cfg!(test) {
            let favourite = searcher.settings.seed as usize % arms.len();
            (arms[favourite].favour, arms[favourite].clock) = (100.0, -2000.0);
            searcher.rng.shuffle(&mut arms);
        }
        Self { arms, pace: Pace::default() }
    }

    pub fn next(&mut self, is_available: impl Fn(Strategy) -> bool) -> Strategy {
        let available = self.arms.iter().filter(|arm| is_available(arm.strategy));
        let &Arm { strategy, clock, .. } =
            available.min_by(|a, b| a.clock.total_cmp(&b.clock)).expect("activity is always available");
        // A strategy that has to wait saves up no time.
        self.arms.iter_mut().for_each(|arm| arm.clock = arm.clock.max(clock));
        strategy
    }

    pub fn settle(&mut self, Turn { strategy, work, gain, promise }: Turn) {
        let reward = self.pace.reward(gain.unwrap_or(0.0), work).max(strategy.least_reward());
        let arm =
            self.arms.iter_mut().find(|arm| arm.strategy == strategy).expect("every strategy has an arm");
        arm.success += 0.3 * (gain.map_or(0.0, |_| reward) - arm.success);
        // What is making progress is every worker's job.
        arm.clock += work as f64
            / (arm.favour * strategy.share() * promise + arm.favour.max(1.0) * REWARD * arm.success);
    }
}
