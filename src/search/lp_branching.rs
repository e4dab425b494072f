//! LP branching: the relaxation is solved at each node, and search branches on what it leaves fractional.

use super::diving::Diving;
use super::pseudo_costs::{Mean, PseudoCosts, Rounding};
use super::{Brancher, Search};
use crate::engine::{Atom, Conflict, End, Engine, Store};
use crate::lower::Guide;
use crate::lp::{Progress, Purpose, Relaxation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpRule {
    /// The greatest product of the pseudo-costs of rounding down and up: good at proofs.
    PseudoCost,
    /// Several columns at a time, by a [rule](Diving): good at finding solutions.
    Diving,
    /// Not by the relaxation, which only prunes.
    Vsids,
}

pub struct LpSearch {
    pub relaxation: Relaxation,
    pub(super) costs: PseudoCosts,
    rule: LpRule,
    /// The objective's bound before the relaxation, and the relaxation's own once the root is solved.
    first_bound: f64,
    root_estimate: Option<f64>,
    /// Whether the relaxation's solution is that of the current node.
    is_solved: bool,
    /// Whether it has just failed, and the part of the conflicts under it that it has caused.
    has_failed: bool,
    failures: Mean,
    /// A decision whose cost is not known yet.
    last: Option<Rounding>,
    /// What is left to decide of an integral solution, from the back.
    integral: Vec<Atom>,
    diving: Diving,
    /// What is left of its roundings before the next solve, from the back.
    batch: Vec<Atom>,
}

impl LpSearch {
    /// At the root. `None` if the model has no relaxation.
    pub fn new(store: &Store, guide: &Guide) -> Option<Self> {
        let relaxation = Relaxation::new(store, guide.relaxation.clone()?, Purpose::Bounds);
        let costs = PseudoCosts::new(relaxation.columns());
        Some(Self::on(store, relaxation, costs))
    }

    fn on(store: &Store, relaxation: Relaxation, costs: PseudoCosts) -> Self {
        Self {
            rule: LpRule::Vsids,
            first_bound: relaxation.objective_bounds(store).0,
            root_estimate: None,
            is_solved: false,
            has_failed: false,
            failures: Mean::default(),
            last: None,
            integral: Vec::new(),
            diving: Diving::default(),
            batch: Vec::new(),
            relaxation,
            costs,
        }
    }

    /// A search with these cuts and pseudo-costs, for a copy of the engine whose root has tighter bounds.
    pub fn presolved(&self, store: &Store) -> Self {
        let mut search = Self::on(store, self.relaxation.for_neighbourhood(store), self.costs.clone());
        // Its first dive is to be a careful one.
        (0..2).for_each(|_| search.diving.begin());
        search
    }

    pub fn branching(&mut self, rule: LpRule) -> &mut Self {
        self.rule = rule;
        self
    }

    /// The part of the gap between the first bound and the best solution that the relaxation closes at the root.
    pub fn gap_closed(&self, store: &Store) -> Option<f64> {
        let (first, best) =
            (self.first_bound, self.relaxation.objective_bounds(store).1 + self.relaxation.least_gain());
        let part = 1.0 - (best - self.root_estimate?) / (best - first);
        Some(if part.is_nan() { 0.0 } else { part.clamp(0.0, 1.0) })
    }

    /// The part of the recent conflicts that propagation alone would have missed, once there have been some.
    pub fn failures(&self) -> Option<f64> {
        (self.failures.count > 8.0).then_some(self.failures.value)
    }

    /// A failure costs as much as reaching the cutoff, but no more than a few usual roundings.
    pub(super) fn charge_failure(&mut self, rounding: Rounding, store: &Store) {
        let most = rounding.estimate + 10.0 * self.costs.usual();
        self.costs.charge(rounding, self.relaxation.objective_bounds(store).1.min(most));
    }

    /// Solves the relaxation, and notes its value at the base.
    fn advance(&mut self, engine: &mut Engine, deadline: u64, cuts: bool) -> Result<Progress, Conflict> {
        let progress = self.relaxation.advance(engine, deadline, cuts);
        if engine.store.is_at_base() && self.relaxation.has_root() {
            self.root_estimate = Some(self.relaxation.root_estimate());
        }
        progress
    }

    /// The next open atom of the batch, or that of the integral solution unless propagation has departed from that.
    fn next_planned(&mut self, store: &Store) -> Option<Atom> {
        while self.batch.pop_if(|atom| store.holds(*atom) || store.holds(!*atom)).is_some() {}
        while self.integral.pop_if(|atom| store.holds(*atom)).is_some() {}
        if self.integral.last().is_some_and(|&atom| store.holds(!atom)) {
            self.integral.clear();
        }
        self.batch.last().or(self.integral.last()).copied()
    }
}

impl Search<'_> {
    /// At the base, solves the relaxation and cuts until the deadline. Says whether it has come to an end.
    pub fn solve_root(&mut self, lp: &mut LpSearch, deadline: u64) -> Result<bool, End> {
        loop {
            self.poll()?;
            match self.engine.propagate().and_then(|()| lp.advance(&mut self.engine, deadline, true)) {
                Err(Conflict) => _ = self.learn_and_settle()?,
                Ok(_) if self.clock() >= deadline => return Ok(false),
                Ok(Progress::Changed) => {}
                Ok(_) => return Ok(true),
            }
        }
    }
}

impl Brancher for LpSearch {
    fn infer(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        self.is_solved = false;
        if engine.store.work >= deadline || self.next_planned(&engine.store).is_some() {
            return Ok(false);
        }
        // In a plain program it is branch and bound that cuts, and a dive is to be quick.
        let cuts = self.rule != LpRule::Diving || !self.relaxation.program().is_plain;
        let progress = self.advance(engine, deadline, cuts);
        self.has_failed = progress.is_err();
        self.is_solved = progress? == Progress::Solved;
        if let Some(rounding) = self.last.take_if(|_| self.is_solved) {
            self.costs.charge(rounding, self.relaxation.estimate());
        }
        Ok(progress == Ok(Progress::Changed))
    }

    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        let store = &mut search.engine.store;
        if !self.is_solved {
            return self.next_planned(store);
        }
        store.work += self.relaxation.columns() as u64 / 2;
        let fractions: Vec<_> = self.relaxation.fractions(store).collect();
        let scored = fractions
            .iter()
            .map(|&fraction| (self.costs.score(fraction, self.costs.gains(fraction)), fraction));
        match (scored.max_by(|a, b| a.0.total_cmp(&b.0)), self.rule) {
            (None, _) => self.integral = self.relaxation.rounded(store),
            (_, LpRule::Vsids) => return None,
            (_, LpRule::Diving) => self.batch = self.diving.batch(search, fractions),
            (Some((_, fraction)), LpRule::PseudoCost) => {
                // Rounding up decides more, since most columns are choices of one among many.
                let up = fraction.part > 0.2 + 0.4 * search.rng.f64();
                self.last = Some(Rounding::new(fraction, up, self.relaxation.estimate()));
                return Some(if up { fraction.up } else { !fraction.up });
            }
        }
        self.next_planned(&search.engine.store)
    }

    fn note_conflict(&mut self, store: &Store) {
        self.integral.clear();
        self.batch.clear();
        self.diving.note_conflict();
        self.failures.add(std::mem::take(&mut self.has_failed).into());
        self.last.take().into_iter().for_each(|rounding| self.charge_failure(rounding, store));
    }

    fn note_restart(&mut self) {
        self.integral.clear();
        self.batch.clear();
        self.last = None;
        if self.rule == LpRule::Diving {
            self.diving.begin();
        }
    }
}
