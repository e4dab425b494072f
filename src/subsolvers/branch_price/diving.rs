//! Solutions by column generation: a dive takes the heaviest choices, and generates columns again, until the master is whole
//! (Sadykov et al., 2019). One dive starts from the root, and each other in a neighbourhood of the current solution.

use fastrand::Rng;
use itertools::Itertools;

use super::master::{Master, Progress, WIDTH};
use super::neighbourhoods::{Neighbourhoods, Plan};
use super::point::{Decision, Found};
use super::program::Program;
use crate::shared::Solution;

/// The rounds of pricing after which a master that is good enough is taken: at the start of a dive, and after a step.
const ROUNDS: [u32; 2] = [60, 4];
/// A step takes one in this many of the fractional choices, and beyond the first only those with this weight.
const STRIDE: usize = 16;
const HEAVY: f64 = 0.6;
/// The master's cost may be off by this.
const TOLERANCE: f64 = 0.01;

pub struct Diving {
    pub master: Master,
    neighbourhoods: Neighbourhoods,
    /// The solution that it moves from, with its cost if that is known.
    current: (Plan, Option<i64>),
    /// The prices at the root, once that has been solved.
    root_prices: Option<Vec<f64>>,
    /// Of the dive under way: the cost that it must not pass, its steps, and its rounds since the last.
    ceiling: f64,
    steps: u32,
    rounds: u32,
    pub dives: u32,
}

impl Diving {
    /// It starts from the heaviest columns of the root's master. If that `is_solved`, its first dive is from there.
    pub fn new(program: &Program, root: &Master, is_solved: bool, rng: &mut Rng) -> Self {
        let mut diving = Self {
            master: root.fork(program, rng),
            neighbourhoods: Neighbourhoods::new(is_solved.then(|| root.weights.clone())),
            current: (root.heaviest(program), None),
            root_prices: is_solved.then(|| root.center().to_vec()),
            ceiling: f64::INFINITY,
            steps: 0,
            rounds: 0,
            dives: 0,
        };
        if !is_solved {
            diving.begin(program, None, rng);
        }
        diving
    }

    pub fn knows_root(&self) -> bool {
        self.root_prices.is_some()
    }

    /// One round of column generation, which may end with a solution. The next dive starts from `best` if that is better.
    pub fn step(
        &mut self,
        program: &Program,
        best: Option<&Solution>,
        rng: &mut Rng,
        deadline: u64,
    ) -> Option<Found> {
        let (progress, is_first) = (self.master.advance(program, WIDTH, deadline), self.steps == 0);
        self.rounds += u32::from(progress != Progress::Solving);
        let (Master { cost, estimate, is_violating, .. }, is_converged) =
            (&self.master, progress == Progress::Converged);
        // A solution that is as good is a move too, but a neighbourhood that can have no better one is not searched.
        let most = self.ceiling + if is_first { -TOLERANCE } else { TOLERANCE };
        let is_lost = if is_converged { *is_violating || *cost > most } else { *estimate > most };
        if is_lost || progress == Progress::Stuck {
            self.neighbourhoods.adapt(is_first);
            self.begin(program, best, rng);
            return None;
        }
        let is_tired = self.rounds >= ROUNDS[usize::from(!is_first)] && !is_violating;
        if progress == Progress::Solving
            || *cost > most
            || !(is_converged || is_tired || self.master.is_near())
        {
            return None;
        }
        let fractions = self.master.fractions(program, 0..program.blocks);
        if !fractions.is_empty() {
            self.take_heaviest(program, fractions, rng);
            return None;
        }
        let found = self.master.found(program);
        self.current = (self.master.heaviest(program), Some(found.cost));
        self.neighbourhoods.adapt(self.steps <= 2);
        self.begin(program, best, rng);
        Some(found)
    }

    /// While a block's decisions lose less than all of its weight, some column of it agrees with them.
    fn take_heaviest(&mut self, program: &Program, fractions: Vec<(f64, Decision)>, rng: &mut Rng) {
        let (count, mut lost) = (fractions.len().div_ceil(STRIDE), vec![0.0; program.blocks]);
        let noisy = fractions.into_iter().map(|fraction| (fraction.0 + 0.1 * rng.f64(), fraction));
        let ranked = noisy.k_largest_by(count, |a, b| a.0.total_cmp(&b.0)).map(|entry| entry.1).collect_vec();
        let least = ranked[0].0.min(HEAVY);
        let taken = ranked.into_iter().filter(|&(weight, decision)| {
            lost[decision.part] += 1.0 - weight;
            weight >= least && lost[decision.part] < 1.0
        });
        self.master.decide(program, taken.map(|entry| entry.1), false);
        (self.steps, self.rounds) = (self.steps + 1, 0);
    }

    fn begin(&mut self, program: &Program, best: Option<&Solution>, rng: &mut Rng) {
        if let Some(best) = best.filter(|best| self.current.1.is_none_or(|cost| best.cost.code < cost))
            && let Some(plan) =
                program.parts[..program.blocks].iter().map(|part| part.choices_in(&best.values)).collect()
        {
            self.current = (plan, Some(best.cost.code));
        }
        let (plan, cost) = &self.current;
        // Without a solution, it is the root from which a dive is most likely to find one.
        let is_local = cost.is_some() || !self.knows_root();
        let kept = if is_local { self.neighbourhoods.draw(program, plan, rng) } else { Vec::new() };
        self.master.decide(program, kept.into_iter(), true);
        self.master.settle(program, rng);
        let prices = self.root_prices.clone().unwrap_or_else(|| self.master.center().to_vec());
        self.master.start_from(&prices);
        plan.iter().enumerate().for_each(|(part, choices)| self.master.add(program, part, choices.clone()));
        self.ceiling = cost.map_or(f64::INFINITY, |cost| cost as f64);
        (self.steps, self.rounds, self.dives) = (0, 0, self.dives + 1);
    }
}
