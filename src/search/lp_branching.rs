//! LP branching: the relaxation is solved at each node, and search branches on what it leaves fractional.

use super::{Brancher, Search};
use crate::engine::{Atom, Conflict, Engine, Store, Var};
use crate::lower::Guide;
use crate::lp::{Fraction, Progress, Relaxation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpRule {
    /// The greatest product of the pseudo-costs of rounding down and up (Bénichou et al., 1971): good at proofs.
    PseudoCost,
    /// The column nearest to the integer above: good at finding solutions.
    Diving,
    /// Not by the relaxation, which only prunes.
    Vsids,
}

/// A running mean, which starts as a plain one.
#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, sample: f64) {
        self.count = (self.count + 1.0).min(32.0);
        self.value += (sample - self.value) / self.count;
    }
}

/// A decision whose cost is not known yet.
struct Rounding {
    column: usize,
    up: bool,
    distance: f64,
    estimate: f64,
}

pub struct LpSearch {
    pub relaxation: Relaxation,
    rule: LpRule,
    objective: Var,
    /// The objective's bound before the relaxation, and the relaxation's own once the root is solved.
    first_bound: i64,
    root_estimate: Option<f64>,
    /// Whether the relaxation's solution is that of the current node.
    is_solved: bool,
    /// Whether it has just failed, and the part of the conflicts under it that it has caused.
    has_failed: bool,
    failures: Mean,
    /// Pseudo-costs: by column, what a unit of rounding down and up has cost, and the same over all columns.
    costs: Vec<[Mean; 2]>,
    usual_cost: Mean,
    last: Option<Rounding>,
    /// What is left to decide of an integral solution, from the back.
    integral: Vec<Atom>,
}

impl LpSearch {
    /// At the root. `None` if the model has no relaxation.
    pub fn new(store: &Store, guide: &Guide) -> Option<Self> {
        let (program, objective) =
            (guide.relaxation.clone()?, guide.objective.map_or(Var::ZERO, |view| view.var));
        let relaxation = Relaxation::new(store, program, objective);
        Some(Self {
            rule: LpRule::Vsids,
            first_bound: store.min(objective),
            root_estimate: None,
            is_solved: false,
            has_failed: false,
            failures: Mean::default(),
            costs: vec![Default::default(); relaxation.columns()],
            usual_cost: Mean::default(),
            last: None,
            integral: Vec::new(),
            relaxation,
            objective,
        })
    }

    pub fn branching(&mut self, rule: LpRule) -> &mut Self {
        self.rule = rule;
        self
    }

    /// The part of the gap between the first bound and the best solution that the relaxation closes at the root.
    pub fn gap_closed(&self, store: &Store) -> Option<f64> {
        let (first, best) = (self.first_bound as f64, store.base_max(self.objective) as f64);
        Some(((self.root_estimate? - first) / (best + 1.0 - first)).clamp(0.0, 1.0))
    }

    /// The part of the recent conflicts that propagation alone would have missed, once there have been some.
    pub fn failures(&self) -> Option<f64> {
        (self.failures.count > 8.0).then_some(self.failures.value)
    }

    /// The last rounding has brought the objective to `estimate`.
    fn charge(&mut self, estimate: f64) {
        if let Some(last) = self.last.take() {
            let cost = (estimate - last.estimate).max(0.0) / last.distance.max(0.05);
            self.costs[last.column][usize::from(last.up)].add(cost);
            self.usual_cost.add(cost);
        }
    }

    fn score(&self, fraction: Fraction) -> f64 {
        let [down, up] = self.costs[fraction.column].map(|mean| {
            1e-6 + if mean.count > 0.0 { mean.value } else { self.usual_cost.value }
                + 0.01 * self.usual_cost.value
        });
        down * fraction.part * up * (1.0 - fraction.part)
    }

    /// The next atom of the integral solution, unless propagation has departed from that.
    fn next_integral(&mut self, store: &Store) -> Option<Atom> {
        while self.integral.pop_if(|atom| store.holds(*atom)).is_some() {}
        if self.integral.last().is_some_and(|&atom| store.holds(!atom)) {
            self.integral.clear();
        }
        self.integral.last().copied()
    }
}

impl Brancher for LpSearch {
    fn infer(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        self.is_solved = false;
        if engine.store.work >= deadline || self.next_integral(&engine.store).is_some() {
            return Ok(false);
        }
        let progress = self.relaxation.advance(engine, deadline);
        self.has_failed = progress.is_err();
        self.is_solved = progress? == Progress::Solved;
        if self.is_solved {
            let estimate = self.relaxation.estimate();
            self.charge(estimate);
            if engine.store.is_at_base() {
                self.root_estimate = Some(estimate);
            }
        }
        Ok(progress == Ok(Progress::Changed))
    }

    fn decide(&mut self, Search { engine, rng, .. }: &mut Search) -> Option<Atom> {
        let store = &mut engine.store;
        if !self.is_solved {
            return self.next_integral(store);
        }
        store.work += self.relaxation.columns() as u64 / 2;
        let scored = self.relaxation.fractions(store).map(|fraction| match self.rule {
            LpRule::Diving => (fraction.part + 0.2 * rng.f64(), fraction),
            _ => (self.score(fraction), fraction),
        });
        let Some((_, Fraction { column, part, up: atom })) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            self.integral = self.relaxation.rounded(store);
            return self.next_integral(store);
        };
        // Rounding up decides more, since most columns are choices of one among many.
        let up = match self.rule {
            LpRule::Vsids => return None,
            LpRule::Diving => part > 0.1,
            LpRule::PseudoCost => part > 0.2 + 0.4 * rng.f64(),
        };
        let (distance, estimate) = (if up { 1.0 - part } else { part }, self.relaxation.estimate());
        self.last = Some(Rounding { column, up, distance, estimate });
        Some(if up { atom } else { !atom })
    }

    /// A failure costs as much as reaching the cutoff.
    fn note_conflict(&mut self, store: &Store) {
        self.integral.clear();
        self.failures.add(std::mem::take(&mut self.has_failed).into());
        self.charge(store.base_max(self.objective) as f64);
    }

    fn note_restart(&mut self) {
        self.integral.clear();
        self.last = None;
    }
}
