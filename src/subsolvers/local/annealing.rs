//! Simulated annealing (Kirkpatrick et al., 1983), in ever longer cycles that each start
//! from the best solution. A violated constraint costs a penalty, which grows while it stays violated.

use std::rc::Rc;

use super::moves::{self, Kind};
use super::network::Network;
use super::repair::Repair;
use super::state::State;
use crate::support::{Bandit, allowance};

/// The first temperatures of successive cycles, as parts of the median loss of a worsening move.
const HEATS: [f64; 3] = [0.1, 0.3, 0.03];
/// Any hotter, and a cycle would spend most of its work on a random walk.
const MAX_REHEATING: f64 = 64.0;
/// The moves between two corrections of the penalties and the temperature.
const PENALTY_INTERVAL: u64 = 32;
/// The moves in a row that are of one kind. Drawing a kind costs as much as a cheap move.
const DRAW_INTERVAL: u64 = 4;
/// What a cycle leaves of the credit.
const FADING: f64 = 0.7;

/// The losses of recent worsening moves, which give temperatures and penalties their scale.
#[derive(Default)]
struct Losses {
    recent: Vec<f64>,
    small: f64,
    median: f64,
    large: f64,
}

impl Losses {
    fn note(&mut self, loss: f64) {
        self.recent.push(loss);
        let count = self.recent.len();
        if count == 1024 || (count == 32 && self.median == 0.0) {
            self.recent.sort_unstable_by(f64::total_cmp);
            [self.small, self.median, self.large] =
                [2, 50, 95].map(|percent| self.recent[count * percent / 100]);
            self.recent.clear();
        }
    }
}

pub struct Annealing<'a> {
    network: Rc<Network<'a>>,
    state: State,
    rng: fastrand::Rng,
    kinds: Bandit<{ Kind::ALL.len() }>,
    repairs: Bandit<{ Repair::ALL.len() }>,
    losses: Losses,
    temperature: f64,
    /// Whether the next gain that penalties forbid makes one of them lighter.
    may_lighten: bool,
    moves: u64,
    cycles: usize,
    /// The work in this cycle, and what is left of it.
    cycle: u64,
    left: u64,
    /// 1 on beating the best solution. It fades with each cycle.
    pub credit: f64,
    /// A factor on the first temperature, which grows while cycles only lead back to the best solution.
    reheating: f64,
}

impl<'a> Annealing<'a> {
    pub fn new(network: Rc<Network<'a>>, rng: fastrand::Rng) -> Self {
        Self {
            state: State::new(&network),
            kinds: Bandit::new(network.parameters.annealing_memory),
            repairs: Bandit::new(network.parameters.annealing_memory),
            losses: Losses::default(),
            temperature: 0.0,
            cycles: 0,
            may_lighten: false,
            moves: 0,
            cycle: network.parameters.annealing_cycle * network.movable.len().min(1000) as u64,
            left: 0,
            credit: 0.0,
            reheating: 1.0,
            network,
            rng,
        }
    }

    /// A maximum of many terms gives no direction, since few moves change it.
    pub fn is_useful(&self) -> bool {
        !self.network.movable.is_empty() && self.network.summary.is_none()
    }

    /// Moves until `work` has reached `end`. Returns the best solution met, if it beats `incumbent`.
    pub fn run(&mut self, incumbent: &[i64], work: &mut u64, end: u64) -> Option<Vec<i64>> {
        if self.left == 0 {
            let is_back = self.network.cost(&self.state.values) <= self.network.cost(incumbent);
            if is_back && self.cycles > 0 && self.credit < 1.0 {
                self.reheating = MAX_REHEATING.min(self.reheating * self.network.parameters.annealing_reheat);
            }
            self.state.adopt(&self.network, incumbent);
            let penalty = if self.losses.large > 0.0 { 2.0 * self.losses.large } else { f64::MAX };
            self.state.reset_weights(penalty);
            self.cycles += 1;
            self.cycle += self.cycle / 2;
            (self.left, self.credit) = (self.cycle, self.credit * FADING);
        }
        let (mut record, mut best) = (self.network.cost(incumbent), None);
        let (mut kind, mut repair) = (0, 0);
        while *work < end && self.left > 0 {
            if self.moves.is_multiple_of(PENALTY_INTERVAL) {
                self.may_lighten = self.state.violated.is_empty();
                self.state.scale_violated(self.network.parameters.penalty_step, &mut self.rng);
                self.cool();
            }
            if self.moves.is_multiple_of(DRAW_INTERVAL) {
                let applies =
                    |kind: usize| !matches!(Kind::ALL[kind], Kind::Group(_)) || self.network.groups.any();
                (kind, repair) =
                    (self.kinds.draw(applies, &mut self.rng), self.repairs.draw(|_| true, &mut self.rng));
            }
            self.moves += 1;
            let success = self.step(Kind::ALL[kind], Repair::ALL[repair]);
            let spent = 10 + std::mem::take(&mut self.state.work);
            self.kinds.note(kind, success, spent);
            self.repairs.note(repair, success, spent);
            (*work, self.left) = (*work + spent, self.left.saturating_sub(spent));
            if self.state.violated.is_empty() && self.network.cost(&self.state.values) < record {
                record = self.network.cost(best.insert(self.state.values.clone()));
                *work += self.state.values.len() as u64 / 4;
                self.credit = 1.0;
            }
        }
        best
    }

    fn cool(&mut self) {
        let hot = HEATS[self.cycles % HEATS.len()] * self.reheating * self.losses.median;
        let (cold, warmth) = (
            hot.min(self.network.parameters.annealing_cold * self.losses.small),
            self.left as f64 / self.cycle as f64,
        );
        self.temperature = hot.powf(warmth) * cold.powf(1.0 - warmth);
    }

    /// Tries one move, and says from 0 to 1 how much use it was.
    fn step(&mut self, kind: Kind, repair: Repair) -> f64 {
        let position = self.position();
        let Some(mut change) = moves::draw(kind, position, &self.network, &mut self.state, &mut self.rng)
        else {
            return 0.0;
        };
        let (before, vacated) = (self.network.cost(&self.state.values), self.state.values[change[0].0]);
        let (start, allowance) = (self.state.commit(), allowance(self.temperature, &mut self.rng));
        let mut rise = self.state.assign(&self.network, change.iter().copied());
        let ceiling = before.saturating_add(allowance as i64);
        if rise > 1e-9 {
            rise +=
                self.state.mend(&self.network, &mut change, vacated, repair, Some(ceiling), &mut self.rng);
        }
        let loss = (self.network.cost(&self.state.values) - before) as f64;
        if loss > 0.0 && rise.abs() < 1e-3 {
            self.losses.note(loss);
        }
        let energy = loss + rise;
        if energy > allowance + 1e-3 {
            if loss < 0.0 && std::mem::take(&mut self.may_lighten) {
                self.state.scale_violated(self.network.parameters.penalty_step.recip(), &mut self.rng);
            }
            self.state.revert(start);
            return 0.0;
        }
        if energy < -1e-3 { 1.0 } else { 0.02 }
    }

    /// A movable root. While constraints are violated, it is often under one of them.
    fn position(&mut self) -> usize {
        let culprit = self.rng.choice(&self.state.violated).copied().filter(|_| self.rng.bool());
        let root = culprit.and_then(|index| self.state.descend(&self.network, index as usize, &mut self.rng));
        let position = root.and_then(|root| self.network.movable.binary_search(&root).ok());
        position.unwrap_or_else(|| self.rng.usize(..self.network.movable.len()))
    }
}
