//! The assignment never has a conflict. A move gives an open variable the value that displaces the fewest others, and those may
//! not return for a while.

use itertools::Itertools;

use super::Conflicts;

/// A displaced value is tabu for up to this many moves, and longer while many variables are open.
const TENURE: u64 = 8;
/// One move in this many is random, which ends the cycles that the tabu list misses.
const NOISE: u32 = 200;

pub struct Walk {
    /// By choice: whether it is taken, how many taken ones exclude it, and the move from which it is no longer tabu.
    is_taken: Vec<bool>,
    blockers: Vec<u32>,
    tabu_until: Vec<u64>,
    open: Vec<usize>,
    pub fewest_open: usize,
    moves: u64,
    rng: fastrand::Rng,
}

impl Walk {
    pub fn new(conflicts: &Conflicts, mut rng: fastrand::Rng) -> Self {
        let (count, mut open) = (conflicts.choices.len(), (0..conflicts.domains.len()).collect_vec());
        rng.shuffle(&mut open);
        let (is_taken, blockers, tabu_until) = (vec![false; count], vec![0; count], vec![0; count]);
        Self { is_taken, blockers, tabu_until, fewest_open: open.len(), open, moves: 0, rng }
    }

    pub fn solution(&self) -> Option<impl Iterator<Item = usize>> {
        self.open.is_empty().then(|| self.is_taken.iter().positions(|&is_taken| is_taken))
    }

    /// Moves until it has a solution or has done so much work, and returns its work.
    pub fn run(&mut self, conflicts: &Conflicts, allowance: u64) -> u64 {
        let mut visits = 4;
        while !self.open.is_empty() && visits < 4 * allowance {
            self.moves += 1;
            visits += 20;
            if let Some(choice) = self.choose(conflicts, &mut visits) {
                self.take(conflicts, choice, &mut visits);
            }
            self.fewest_open = self.fewest_open.min(self.open.len());
        }
        visits / 4
    }

    fn choose(&mut self, conflicts: &Conflicts, visits: &mut u64) -> Option<usize> {
        let (is_random, mut best, mut least, mut ties) = (self.rng.u32(..NOISE) == 0, None, u32::MAX, 0);
        for &var in &self.open {
            *visits += conflicts.domains[var].len() as u64;
            for choice in conflicts.domains[var].clone() {
                let blockers = if is_random { 1 } else { self.blockers[choice] };
                let is_allowed = || blockers == 0 || self.tabu_until[choice] <= self.moves;
                if blockers <= least && is_allowed() && conflicts.choices[choice].is_possible {
                    ties = if blockers < least { 1 } else { ties + 1 };
                    least = blockers;
                    best = if self.rng.u32(..ties) == 0 { Some(choice) } else { best };
                }
            }
            if least == 0 {
                break;
            }
        }
        best
    }

    fn take(&mut self, conflicts: &Conflicts, choice: usize, visits: &mut u64) {
        self.open.retain(|&var| var != conflicts.choices[choice].owner);
        self.is_taken[choice] = true;
        *visits += (self.open.len() / 4 + conflicts.excluded[choice].len()) as u64;
        for other in conflicts.excluded[choice].iter().map(|&other| other as usize) {
            self.blockers[other] += 1;
            if std::mem::take(&mut self.is_taken[other]) {
                self.open.push(conflicts.choices[other].owner);
                self.tabu_until[other] =
                    self.moves + self.rng.u64(1..=TENURE) + self.open.len() as u64 * 3 / 5;
                conflicts.excluded[other].iter().for_each(|&freed| self.blockers[freed as usize] -= 1);
                *visits += conflicts.excluded[other].len() as u64;
            }
        }
    }
}
