//! The breakout method (Morris, 1993): min-conflicts moves with a short tabu list, on weighted constraints. Each step
//! tries to mend one violated constraint, and raises its weight if it cannot. Weights stay whole numbers, since fractions would
//! turn plateaus into slopes. A better objective is one more constraint.
//!
//! Before a weight rises, a few moves are tried again with repairs: compound moves (Davies, Didier and Perron, 2024).

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::moves::{Move, stride};
use super::network::Network;
use super::rearrange::Rearrangement;
use super::remedy::{Hint, from_anywhere};
use super::repair::Repair;
use super::state::State;
use crate::model::Var;

/// A variable with at most this many values tries them all.
const SMALL_DOMAIN: u64 = 6;

pub struct Breakout<'a> {
    network: Rc<Network<'a>>,
    state: State,
    rng: fastrand::Rng,
    rises: usize,
    steps: u64,
    /// The fewest constraints that have been violated, and the step at which that was reached.
    record: (usize, u64),
    /// By root, the step from which it may move again without a gain.
    tabu_until: Vec<u64>,
    candidates: Vec<Move>,
}

/// Whether the best move so far, with its rise in weighted violation, gains nothing.
fn is_stuck(best: &Option<(f64, Move)>) -> bool {
    best.as_ref().is_none_or(|best| best.0 > -1e-9)
}

impl<'a> Breakout<'a> {
    pub fn new(network: Rc<Network<'a>>, mut rng: fastrand::Rng) -> Self {
        let (model, mut state) = (network.model, State::new(&network));
        let mut start = |root: Var| {
            let domain = &model.domains[root];
            let guess = if domain.size() > 2 { rng.i64(domain.min()..=domain.max()) } else { domain.min() };
            (root, domain.nearest(guess))
        };
        state.assign(&network, network.free_roots().map(&mut start));
        state.assign(&network, network.groups.first_values(&network, &mut rng));
        let (tabu_until, candidates) = (vec![0; model.domains.len()], Vec::new());
        Self { tabu_until, candidates, network, state, rng, rises: 0, steps: 0, record: (usize::MAX, 0) }
    }

    /// Moves until `work` has reached `end`. Returns the best solution met, if it beats `incumbent`.
    pub fn run(&mut self, incumbent: Option<&[i64]>, work: &mut u64, end: u64) -> Option<Vec<i64>> {
        if let Some(news) = incumbent.filter(|solution| self.state.demand_better(&self.network, solution)) {
            self.state.adopt(&self.network, news);
        }
        let mut best = None;
        while *work < end {
            match self.rng.choice(&self.state.violated).copied() {
                Some(culprit) => self.step(culprit as usize),
                None if !self.state.complete(&self.network) => *work = end,
                None => {
                    let solution = best.insert(self.state.values.clone());
                    *work += solution.len() as u64 / 4;
                    if !self.state.demand_better(&self.network, solution) {
                        break;
                    }
                }
            }
            *work += 10 + std::mem::take(&mut self.state.work);
        }
        best
    }

    /// From 0 to 1: how lately it has come nearer to a solution than ever before.
    pub fn momentum(&self) -> f64 {
        self.record.1 as f64 / self.steps.max(1) as f64
    }

    fn step(&mut self, culprit: usize) {
        self.steps += 1;
        self.record = self.record.min((self.state.violated.len(), self.steps));
        let (mut tried, mut candidates) =
            (SmallVec::<[Var; 16]>::new(), std::mem::take(&mut self.candidates));
        for sample in 0..self.network.parameters.breakout_samples {
            let remedy = (sample % 2 == 1)
                .then(|| self.state.remedy(&self.network, culprit, Hint::default(), &mut self.rng))
                .flatten();
            let root = remedy.map(|remedy| remedy.0);
            let root = root.or_else(|| self.state.descend(&self.network, culprit, &mut self.rng));
            let Some(root) = root.filter(|root| !tried.contains(root)) else { continue };
            tried.push(root);
            self.add_moves(root, remedy.map(|remedy| remedy.1), &mut candidates);
        }
        let mut best = None;
        candidates.iter().for_each(|change| self.try_move(change.clone(), Repair::Never, &mut best));
        if is_stuck(&best) {
            self.scan(culprit, &mut best);
        }
        for _ in 0..self.network.parameters.compound_moves {
            let Some(change) = self.rng.choice(&candidates).filter(|_| is_stuck(&best)) else { break };
            let repair = Repair::ALL[self.rng.usize(1..Repair::ALL.len())];
            self.try_move(change.clone(), repair, &mut best);
        }
        if is_stuck(&best) {
            self.state.raise_weight(culprit);
            self.rises += 1;
            if self.rises.is_multiple_of(self.network.parameters.breakout_memory * self.state.accounts.len())
            {
                self.state.halve_weights();
            }
        }
        if let Some((_, change)) = best.filter(|best| best.0 < 1e-9 || self.rng.u8(..) < 2) {
            self.state.assign(&self.network, change.iter().copied());
            change.iter().for_each(|&(root, _)| self.tabu_until[root] = self.steps + self.rng.u64(3..10));
        }
        candidates.clear();
        self.candidates = candidates;
    }

    /// Tries the roots of a long constraint in turn until one gains, since samples miss the few that can.
    fn scan(&mut self, culprit: usize, best: &mut Option<(f64, Move)>) {
        let network = self.network.clone();
        let (inputs, parameters) = (&network.inputs[culprit], network.parameters);
        let count =
            if inputs.len() > 2 * parameters.breakout_samples { parameters.breakout_scanned } else { 0 };
        for &root in from_anywhere(inputs, &mut self.rng).take(count) {
            let (domain, value) = (&network.model.domains[root], self.state.values[root]);
            if is_stuck(best) && network.is_movable(root) && domain.size() <= SMALL_DOMAIN {
                for other in domain.values().filter(|&other| other != value) {
                    self.try_move(smallvec![(root, other)], Repair::Never, best);
                }
            }
        }
    }

    /// Makes the move and takes it back. It becomes the `best` if it is allowed, and its rise is less.
    fn try_move(&mut self, mut change: Move, repair: Repair, best: &mut Option<(f64, Move)>) {
        let (start, vacated) = (self.state.commit(), self.state.values[change[0].0]);
        let mut rise = self.state.assign(&self.network, change.iter().copied());
        rise += self.state.mend(&self.network, &mut change, vacated, repair, None, &mut self.rng);
        self.state.revert(start);
        let is_allowed = rise < -1e-9 || change.iter().all(|&(root, _)| self.tabu_until[root] <= self.steps);
        if is_allowed && best.as_ref().is_none_or(|best| rise < best.0) {
            *best = Some((rise, change));
        }
    }

    /// Other values for a root, swaps with roots that share a constraint with it, and rearrangements of its group.
    fn add_moves(&mut self, root: Var, remedy: Option<i64>, moves: &mut Vec<Move>) {
        let (network, domains) = (&*self.network, &self.network.model.domains);
        let is_bound = network.groups.binding(root).is_some_and(|index| !self.state.is_violated(index));
        for _ in 0..if is_bound { 3 } else { 1 } {
            let rearrangement = Rearrangement::ALL[self.rng.usize(..Rearrangement::ALL.len())];
            moves.extend(rearrangement.draw(root, network, &mut self.state, &mut self.rng));
        }
        if is_bound {
            return;
        }
        let (domain, value) = (&domains[root], self.state.values[root]);
        let values: SmallVec<[i64; 6]> = if domain.size() <= SMALL_DOMAIN {
            domain.values().collect()
        } else {
            let stride = stride(domain.max().abs_diff(domain.min()), &mut self.rng) as i64;
            let guesses = [value - stride, value + stride, self.rng.i64(domain.min()..=domain.max())];
            let spare = self.state.spare_value(network, root, &mut self.rng);
            guesses.into_iter().map(|guess| domain.nearest(guess)).chain(spare).chain(remedy).collect()
        };
        moves
            .extend(values.into_iter().filter(|&other| other != value).map(|other| smallvec![(root, other)]));
        for _ in 0..2 {
            let Some(other) = self.state.partner(network, root, &mut self.rng) else { continue };
            let theirs = self.state.values[other];
            if theirs != value && domain.contains(theirs) && domains[other].contains(value) {
                moves.push(smallvec![(root, theirs), (other, value)]);
            }
        }
    }
}
