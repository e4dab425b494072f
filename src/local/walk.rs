//! Local search on the reduced model. It moves only the roots that nothing computes, and escapes from
//! local minima by raising the weights of the violated constraints (Morris, 1993).

mod network;
mod state;

use smallvec::SmallVec;

use crate::model::{Constraint, Model, Var};
use network::Network;
use state::State;

/// The variables tried in each step.
const SAMPLES: usize = 10;
/// A variable with at most this many values tries them all.
const SMALL_DOMAIN: u64 = 6;
/// Each rise of the weights is this much larger than the last, so that old ones fade.
const GROWTH: f64 = 1.0005;

/// New values for one root, given twice, or for two.
type Move = [(Var, i64); 2];

pub struct Walk<'a> {
    network: Network<'a>,
    state: State,
    rng: fastrand::Rng,
    increment: f64,
    steps: u64,
    /// By root, the step from which it may move again without a gain.
    thaws: Vec<u64>,
}

impl<'a> Walk<'a> {
    /// `None` if the model is too large, or has constraints that single moves serve badly.
    pub fn new(model: &'a Model, mut rng: fastrand::Rng) -> Option<Self> {
        let network = Network::new(model)?;
        let mut state = State::new(&network);
        let mut start = |root: Var| {
            let domain = &model.domains[root];
            let guess = if domain.size() > 2 { rng.i64(domain.min()..=domain.max()) } else { domain.min() };
            (root, domain.nearest(guess))
        };
        state.assign(&network, network.free_roots().map(&mut start));
        Some(Self { thaws: vec![0; model.domains.len()], network, state, rng, increment: 1.0, steps: 0 })
    }

    /// Asks for a better solution than this one, and starts from it if it is news.
    pub fn beat(&mut self, solution: &[i64]) {
        if self.state.demand_better(&self.network, solution) {
            self.state
                .assign(&self.network, self.network.free_roots().map(|root| (root, solution[root.index()])));
        }
    }

    /// Walks until `work` has reached `end`, and returns the best solution that it has met.
    pub fn run(&mut self, work: &mut u64, end: u64) -> Option<Vec<i64>> {
        let mut best = None;
        while *work < end {
            match self.rng.choice(&self.state.violated) {
                Some(&culprit) => self.step(culprit as usize),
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

    fn step(&mut self, culprit: usize) {
        self.steps += 1;
        let (mut tried, mut best) = (SmallVec::<[Var; SAMPLES]>::new(), None::<(f64, Move)>);
        for _ in 0..SAMPLES {
            let Some(root) = self.descend(culprit).filter(|root| !tried.contains(root)) else { continue };
            tried.push(root);
            for change in self.moves(root) {
                let before = change.map(|(root, _)| (root, self.state.values[root]));
                let rise = self.state.assign(&self.network, change);
                self.state.assign(&self.network, before);
                let is_allowed =
                    rise < -1e-9 || change.iter().all(|&(root, _)| self.thaws[root] <= self.steps);
                if is_allowed && best.is_none_or(|best| rise < best.0) {
                    best = Some((rise, change));
                }
            }
        }
        if best.is_none_or(|best| best.0 > -1e-9) {
            self.increment = self.state.raise_weights(self.increment) * GROWTH;
        }
        if let Some((_, change)) = best.filter(|best| best.0 < 1e-9 || self.rng.u8(..) < 2) {
            self.state.assign(&self.network, change);
            change.iter().for_each(|&(root, _)| self.thaws[root] = self.steps + self.rng.u64(3..10));
        }
    }

    /// A free root that the constraint depends on, by a random path through what is computed.
    fn descend(&mut self, mut constraint: usize) -> Option<Var> {
        let model = self.network.model;
        loop {
            self.state.work += 4;
            let root = match model.constraints.get(constraint) {
                Some(Constraint::Element { index, first, array, result }) => {
                    let item = array[(self.state.values[*index] - first) as usize];
                    let count = if self.network.outputs[constraint].is_some() { 2 } else { 3 };
                    model.root([*index, item, *result][self.rng.usize(..count)])
                }
                _ => *self.rng.choice(&self.network.inputs[constraint])?,
            };
            match self.network.definers[root] {
                Some(definer) => constraint = definer as usize,
                None => return model.value(root).is_none().then_some(root),
            }
        }
    }

    /// Other values for a root, and swaps with roots that share a constraint with it.
    fn moves(&mut self, root: Var) -> SmallVec<[Move; 8]> {
        let domains = &self.network.model.domains;
        let (domain, value) = (&domains[root], self.state.values[root]);
        let mut values: SmallVec<[i64; 6]> = if domain.size() <= SMALL_DOMAIN {
            domain.values().collect()
        } else {
            let stride = 1 << self.rng.u32(..=domain.max().abs_diff(domain.min()).ilog2());
            let stride = self.rng.i64(1..=stride);
            let guesses = [value - stride, value + stride, self.rng.i64(domain.min()..=domain.max())];
            guesses.into_iter().map(|guess| domain.nearest(guess)).collect()
        };
        values.retain(|other| *other != value);
        let mut moves: SmallVec<_> = values.into_iter().map(|value| [(root, value); 2]).collect();
        for _ in 0..2 {
            let shared = self.network.any_use(root, &mut self.rng);
            let Some(other) = shared.and_then(|constraint| self.descend(constraint)) else { continue };
            let theirs = self.state.values[other];
            if theirs != value && domain.contains(theirs) && domains[other].contains(value) {
                moves.push([(root, theirs), (other, value)]);
            }
        }
        moves
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functional::Scope;
    use crate::model::check;
    use crate::monitor::Monitor;
    use crate::solve::reduce;
    use crate::testing::generate::Generator;

    /// The engine would reject a false solution silently, so that only time was lost.
    #[test]
    fn walks_find_planted_models_satisfiable_and_claim_only_solutions() {
        let (mut walks, mut solved) = (0, 0);
        for seed in 0..300 {
            let mut generator = Generator::new(seed, 10, 5, 5);
            generator.plant(5, |g| if g.rng.bool() { g.functions() } else { g.any_constraint() });
            generator.add_objective(3);
            let model = reduce(&generator.model, Scope::Full, &Monitor::default()).model.unwrap();
            let Some(mut walk) = Walk::new(&model, fastrand::Rng::with_seed(seed)) else { continue };
            walks += 1;
            if let Some(mut values) = walk.run(&mut 0, 200_000) {
                model.extend(&mut values);
                assert_eq!(check::solution(&model, &values), Ok(()), "seed {seed}");
                solved += 1;
            }
        }
        assert!(walks > 100 && 10 * solved > 9 * walks, "{solved} of {walks}");
    }
}
