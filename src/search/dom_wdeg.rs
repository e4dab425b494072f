//! dom/wdeg (Boussemart et al., 2004): the variable with the most conflicts for its domain size. Weights fade, and
//! the variable of the last conflict goes first until it is fixed (Lecoutre et al., 2009).

use super::tournament::Tournament;
use crate::engine::{Cell, Engine, Store, Var};
use crate::lower::Guide;
use crate::parameters::Parameters;

/// How far one decision moves a failure rate.
const RATE_MEMORY: f64 = 0.03;

pub struct Weights {
    /// By [`Var::id`], the variable that a conflict on it counts for.
    owners: Vec<Var>,
    weights: Vec<f64>,
    /// By [`Var::id`], the last conflict that it was credited for.
    credited: Vec<u64>,
    increment: f64,
    decay: f64,
    /// The candidates, with the open ones among the first `open`.
    candidates: Vec<Var>,
    open: Cell,
    /// Among many candidates, which then keep their order. A weight counts once its variable has been replayed.
    tournament: Option<Tournament>,
    last_chosen: Option<Var>,
    last_failed: Option<Var>,
}

impl Weights {
    /// Each weight starts as the number of constraints on the variable.
    pub fn by_degree(engine: &mut Engine, guide: &Guide, parameters: &Parameters) -> Self {
        let owners = engine.owners();
        let mut weights = vec![1.0; owners.len()];
        for &(var, degree) in guide.variables.iter().chain(guide.stages.iter().flat_map(|stage| &stage.vars))
        {
            weights[var.id()] = f64::from(degree.max(1));
        }
        Self {
            credited: vec![0; owners.len()],
            increment: 1.0,
            decay: parameters.weight_decay,
            candidates: guide.variables.iter().map(|entry| entry.0).collect(),
            open: engine.store.new_cell(guide.variables.len() as i64),
            tournament: Tournament::new(&mut engine.store, &guide.variables, parameters.scanned_variables),
            last_chosen: None,
            last_failed: None,
            owners,
            weights,
        }
    }

    /// The same, but weighing each variable by how often a decision on it fails at once (Li et al., 2021).
    pub fn by_failure_rate(engine: &mut Engine, guide: &Guide, parameters: &Parameters) -> Self {
        let mut rates = Self::by_degree(engine, guide, parameters);
        rates.weights.fill(0.5);
        rates
    }

    pub fn note_outcome(&mut self, failed: bool) {
        if let Some(var) = self.last_chosen {
            self.weights[var.id()] += RATE_MEMORY * (f64::from(u8::from(failed)) - self.weights[var.id()]);
        }
    }

    pub fn note_failure(&mut self) {
        self.last_failed = self.last_failed.or(self.last_chosen.take());
    }

    /// Credits `culprits` with the engine's latest conflict.
    pub fn credit(&mut self, engine: &Engine, culprits: impl Iterator<Item = Var>) {
        let conflict = engine.statistics.conflicts;
        for owner in culprits.filter_map(|var| self.owners.get(var.id())) {
            if std::mem::replace(&mut self.credited[owner.id()], conflict) != conflict {
                self.weights[owner.id()] += self.increment;
                self.tournament.iter_mut().for_each(|tournament| tournament.touch(*owner));
            }
        }
        self.increment /= self.decay;
        if self.increment > 1e100 {
            self.increment *= 1e-100;
            self.weights.iter_mut().for_each(|weight| *weight = (*weight * 1e-100).max(1e-200));
        }
    }

    pub fn has_failed(&self, var: Var) -> bool {
        self.credited.get(var.id()).is_some_and(|&conflict| conflict > 0)
    }

    /// The least is the best.
    pub fn rank(&self, store: &Store, var: Var) -> i64 {
        rank(&self.weights, store, var)
    }

    pub fn choose(&mut self, store: &mut Store) -> Option<Var> {
        self.last_failed = self.last_failed.filter(|&var| !store.is_fixed(var));
        self.last_chosen = self.last_failed.or_else(|| self.best(store));
        self.last_chosen
    }

    fn best(&mut self, store: &mut Store) -> Option<Var> {
        if let Some(tournament) = &mut self.tournament {
            let key = |store: &Store, position: usize| {
                let var = self.candidates[position];
                (!store.is_fixed(var)).then(|| rank(&self.weights, store, var))
            };
            return tournament.best(store, key).map(|position| self.candidates[position]);
        }
        let mut open = store.read(self.open) as usize;
        store.work += open as u64;
        let mut best: Option<(i64, Var)> = None;
        for position in (0..open).rev() {
            let var = self.candidates[position];
            if store.is_fixed(var) {
                open -= 1;
                self.candidates.swap(position, open);
            } else {
                let own = (self.rank(store, var), var);
                best = Some(best.map_or(own, |best| best.min(own)));
            }
        }
        store.write(self.open, open as i64);
        best.map(|best| best.1)
    }
}

/// Minus the weight for each value. Positive floats are ordered as their bits are.
fn rank(weights: &[f64], store: &Store, var: Var) -> i64 {
    -((weights[var.id()] / store.size(var) as f64).to_bits() as i64)
}
