//! Whose turn it is: a multi-armed bandit, played by stride scheduling (Waldspurger and Weihl, 1995).
//!
//! Each subsolver has a virtual clock, which advances by `work / weight`, and the earliest goes next. So the work is
//! divided in proportion to the weights. `weight = share · priority + reward_weight · mean reward + credit_weight · credit ·
//! min(priority, 1)`.
//!
//! The reward fades within a few turns. The credit does not: it is a subsolver's part in the latest solutions, so while
//! nothing is found, those that last found something keep more of the work.

use crate::parameters::Parameters;

/// What came of a turn.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub work: u64,
    /// By how much it improved the best solution, if it found one.
    pub solution_gain: Option<f64>,
    /// The part of the gap that it closed by raising the bound.
    pub gap_closed: f64,
    /// See [`crate::subsolvers::Subsolver::priority`].
    pub priority: f64,
}

/// The least reward for a solution.
const SOLUTION_REWARD: f64 = 0.05;
/// The reward for closing at least this part of the gap. A bound that creeps is no progress.
const BOUND_REWARD: f64 = 0.2;
const MIN_GAP_CLOSED: f64 = 0.005;
/// The part of all credit that passes to a subsolver for a fully rewarded solution.
const CREDIT_STEP: f64 = 0.2;

pub struct Arm {
    share: f64,
    /// A moving average of the rewards of its turns, each from 0 to 1.
    reward: f64,
    credit: f64,
    clock: f64,
}

impl Arm {
    pub fn new(share: f64) -> Self {
        Self { share, reward: 0.0, credit: 0.0, clock: 0.0 }
    }

    /// It starts as if it had had at least the work `delay`.
    pub fn delayed(self, delay: f64) -> Self {
        Self { clock: self.clock.max(delay / self.share), ..self }
    }
}

pub struct Scheduler {
    arms: Vec<Arm>,
    reward_weight: f64,
    credit_weight: f64,
    /// The weight of the latest turn in an arm's mean reward. In the two sums below it is half of that.
    smoothing: f64,
    /// Fading sums over the turns of all arms.
    recent_gain: f64,
    recent_work: f64,
}

impl Scheduler {
    pub fn new(
        arms: Vec<Arm>,
        &Parameters { reward_weight, credit_weight, reward_smoothing, .. }: &Parameters,
    ) -> Self {
        Self {
            arms,
            reward_weight,
            credit_weight,
            smoothing: reward_smoothing,
            recent_gain: 0.0,
            recent_work: 0.0,
        }
    }

    /// The arms for another query, with their clocks counted from now.
    pub fn into_arms(self) -> impl Iterator<Item = Arm> {
        let now = self.arms.iter().map(|arm| arm.clock).fold(f64::INFINITY, f64::min);
        self.arms.into_iter().map(move |arm| Arm { clock: arm.clock - now, ..arm })
    }

    pub fn next(&mut self, is_ready: impl Fn(usize) -> bool) -> Option<usize> {
        let ready = (0..self.arms.len()).filter(|&arm| is_ready(arm));
        let next = ready.min_by(|&a, &b| self.arms[a].clock.total_cmp(&self.arms[b].clock))?;
        // An arm that was not ready has saved up no time.
        let now = self.arms[next].clock;
        self.arms.iter_mut().for_each(|arm| arm.clock = arm.clock.max(now));
        Some(next)
    }

    pub fn settle(&mut self, arm: usize, Report { work, solution_gain, gap_closed, priority }: Report) {
        let (gain, work, fading) =
            (solution_gain.unwrap_or(0.0), work.max(1) as f64, 1.0 - self.smoothing / 2.0);
        (self.recent_gain, self.recent_work) =
            (fading * self.recent_gain + gain, fading * self.recent_work + work);
        // Near 1 for a turn that gains far faster than the recent ones, and near 0 for one that creeps.
        let relative_rate = gain / (gain + work * self.recent_gain / self.recent_work).max(f64::MIN_POSITIVE);
        let for_solution = solution_gain.map_or(0.0, |_| relative_rate.max(SOLUTION_REWARD));
        let for_bound = if gap_closed > MIN_GAP_CLOSED { BOUND_REWARD } else { 0.0 };
        if solution_gain.is_some() {
            self.arms.iter_mut().for_each(|arm| arm.credit *= 1.0 - CREDIT_STEP * for_solution);
            self.arms[arm].credit += CREDIT_STEP * for_solution;
        }
        let arm = &mut self.arms[arm];
        arm.reward += self.smoothing * (for_solution.max(for_bound) - arm.reward);
        arm.clock += work
            / (arm.share * priority
                + self.reward_weight * arm.reward
                + self.credit_weight * arm.credit * priority.min(1.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const IDLE: Report = Report { work: 100, solution_gain: None, gap_closed: 0.0, priority: 1.0 };

    /// The percentage of the work that each arm gets in 2000 turns.
    fn percentages<const N: usize>(shares: [f64; N], report: impl Fn(usize) -> Report) -> [u64; N] {
        let parameters = Parameters { reward_weight: 3.0, credit_weight: 0.0, ..Parameters::default() };
        let mut scheduler = Scheduler::new(shares.map(Arm::new).into(), &parameters);
        let mut work = [0; N];
        for _ in 0..2000 {
            let arm = scheduler.next(|_| true).unwrap();
            work[arm] += report(arm).work;
            scheduler.settle(arm, report(arm));
        }
        work.map(|part| (100.0 * part as f64 / work.iter().sum::<u64>() as f64).round() as u64)
    }

    #[test]
    fn without_gains_work_follows_share_and_priority_however_long_the_turns() {
        assert_eq!(
            percentages([0.1, 0.3, 0.6], |arm| Report { work: [900, 100, 10][arm], ..IDLE })
                .map(|p| (p + 2) / 5),
            [2, 6, 12]
        );
        assert_eq!(percentages([0.5, 0.5], |arm| Report { priority: [3.0, 1.0][arm], ..IDLE }), [75, 25]);
    }

    #[test]
    fn work_goes_to_the_faster_gain() {
        let gains = [None, Some(1.0), Some(100.0)];
        let [idle, slow, fast] = percentages([0.3; 3], |arm| Report { solution_gain: gains[arm], ..IDLE });
        assert!(idle < slow && 3 * slow < fast && idle > 5, "{idle} {slow} {fast}");
    }

    #[test]
    fn the_last_to_gain_keeps_more_of_the_work_long_after() {
        let mut scheduler = Scheduler::new(vec![Arm::new(0.5), Arm::new(0.5)], &Parameters::default());
        for arm in [0; 20].into_iter().chain([1; 20]) {
            scheduler.settle(arm, Report { solution_gain: Some(1.0), ..IDLE });
        }
        let turns =
            (0..2000).map(|_| scheduler.next(|_| true).inspect(|&arm| scheduler.settle(arm, IDLE)).unwrap());
        assert!((1400..1900).contains(&turns.sum::<usize>()));
    }

    #[test]
    fn a_rising_bound_is_rewarded_unless_it_creeps() {
        assert_eq!(
            percentages([0.3; 3], |arm| Report { gap_closed: [0.0, 0.001, 0.1][arm], ..IDLE }),
            [20, 20, 60]
        );
    }

    #[test]
    fn an_arm_that_was_not_ready_does_not_catch_up() {
        let mut scheduler = Scheduler::new(vec![Arm::new(1.0), Arm::new(1.0)], &Parameters::default());
        let turns = (0..110).map(|turn| {
            let arm = scheduler.next(|arm| arm == 0 || turn >= 100).unwrap();
            scheduler.settle(arm, IDLE);
            arm
        });
        assert_eq!(turns.sum::<usize>(), 5);
        assert_eq!(scheduler.next(|_| false), None);
    }
}
