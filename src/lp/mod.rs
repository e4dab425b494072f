//! The LP relaxation as a propagator: it bounds the objective, does reduced-cost fixing, and suggests where to branch.
//!
//! A [`Program`] holds the model's rows, in integers, and `cuts` derive more. `rows` decides which of them are in the
//! `simplex`. That computes in floating point, so every inference is made again exactly, in `certificate`.

#[cfg(feature = "benchmark")]
mod benchmark;
mod certificate;
mod cuts;
mod cutting;
mod implications;
mod program;
mod rows;
mod scaling;
mod simplex;
mod structures;

use std::sync::Arc;

use itertools::Itertools;

#[cfg(feature = "benchmark")]
pub use benchmark::benchmark;
pub use program::{Expression, Program};
pub use simplex::{Outcome, Simplex};
pub use structures::{Circuit, Form, Load, Resource, Task};

use crate::engine::{Atom, Conflict, Engine, Status, Store, Var};
use cutting::Cutting;
use implications::Implications;
use program::Column;
use rows::Rows;
use scaling::Scaling;

/// A value this close to an integer counts as one.
const FRACTION: f64 = 1e-4;
/// A wider column is mostly a total, which follows from the others.
const NARROW: i64 = 100;

/// A column that the solution leaves between two integers.
#[derive(Clone, Copy)]
pub struct Fraction {
    pub column: usize,
    /// How far it is above the lower one.
    pub part: f64,
    /// The atom that rounds it up.
    pub up: Atom,
}

/// The result of solving the relaxation at one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// There are new bounds or cuts, so propagation and another call should follow.
    Changed,
    Solved,
    Unsolved,
}

pub struct Relaxation {
    program: Arc<Program>,
    objective: Var,
    scaling: Scaling,
    simplex: Simplex,
    rows: Rows,
    cutting: Cutting,
    implications: Implications,
    rng: fastrand::Rng,
    root_bounds: Vec<(i64, i64)>,
    bounds: Vec<(i64, i64)>,
    /// The work that it has taken.
    spent: u64,
    /// The work at which violated rows are next looked for below the root.
    next_separation: u64,
    /// The objective's upper bound at the last call. If neither that nor the solution changes, nothing new follows.
    certified: Option<i64>,
    /// The value of each column when the root was last solved.
    root_values: Vec<f64>,
}

impl Relaxation {
    /// The engine must be at the root. A problem without an objective has [`Var::ZERO`].
    pub fn new(store: &Store, program: Arc<Program>, objective: Var) -> Self {
        let bounds = program.columns.iter().map(|column| column.bounds(store)).collect_vec();
        let scaling = Scaling::new(&program, &bounds);
        Self {
            simplex: scaling.simplex(&program, &bounds),
            rows: Rows::new(&program, &scaling),
            cutting: Cutting::default(),
            implications: Implications::default(),
            rng: fastrand::Rng::with_seed(0),
            root_bounds: bounds.clone(),
            spent: 0,
            next_separation: 0,
            certified: None,
            root_values: Vec::new(),
            scaling,
            bounds,
            program,
            objective,
        }
    }

    /// At a fixpoint of propagation, solves until the work reaches `deadline`, and infers what follows or else cuts.
    pub fn advance(&mut self, engine: &mut Engine, deadline: u64) -> Result<Progress, Conflict> {
        let (start, mut outcome) = (engine.store.work, Outcome::Stopped);
        let inferred =
            engine.infer_with("the LP relaxation", |store| self.propagate(store, deadline, &mut outcome));
        self.spent += engine.store.work - start;
        let start = engine.store.work;
        let has_changed = inferred? || (outcome == Outcome::Optimal && self.cut(engine, deadline)?);
        self.spent += engine.store.work - start;
        Ok(match outcome {
            _ if has_changed => Progress::Changed,
            Outcome::Optimal => Progress::Solved,
            _ => Progress::Unsolved,
        })
    }

    fn propagate(&mut self, store: &mut Store, deadline: u64, outcome: &mut Outcome) -> Status {
        self.simplex.work = store.work;
        self.load_bounds(store);
        let pivots = self.simplex.pivots;
        *outcome = self.solve(store, deadline);
        store.work = self.simplex.work;
        if store.is_at_base() && *outcome == Outcome::Optimal {
            self.root_values = self.values();
        }
        let has_moved = self.certified.replace(store.max(self.objective)) != self.certified
            || self.simplex.pivots != pivots;
        let may_fix = || {
            self.simplex.dearest_flip() * self.scaling.cost
                > store.max(self.objective) as f64 - self.estimate() - 0.1
        };
        if store.is_at_base() || *outcome != Outcome::Optimal || (has_moved && may_fix()) {
            self.conclude(store, *outcome)?;
        }
        // The simplex reported infeasibility, but the exact Farkas check found no conflict.
        if *outcome == Outcome::Infeasible {
            self.simplex.distrust();
        }
        Ok(())
    }

    fn conclude(&self, store: &mut Store, outcome: Outcome) -> Status {
        let mut multipliers = self.simplex.multipliers(outcome);
        multipliers
            .iter_mut()
            .zip(self.rows.active())
            .for_each(|(weight, entry)| *weight *= self.scaling.cost / entry.norm);
        self.certify(store, &multipliers, outcome == Outcome::Infeasible)
    }

    fn load_bounds(&mut self, store: &Store) {
        for (index, column) in self.program.columns.iter().enumerate() {
            let bounds = column.bounds(store);
            if std::mem::replace(&mut self.bounds[index], bounds) != bounds {
                let [lower, upper] = [bounds.0, bounds.1].map(|bound| self.scaling.variable(index, bound));
                self.simplex.set_bounds(index, lower, upper);
            }
        }
        if store.is_at_base() {
            self.root_bounds = self.program.columns.iter().map(|column| column.root_bounds(store)).collect();
        }
        self.simplex.work += self.bounds.len() as u64;
    }

    /// Solves and activates rows in turn.
    fn solve(&mut self, store: &Store, deadline: u64) -> Outcome {
        let highest =
            store.max(self.objective) - self.program.constant - self.scaling.origin(&self.program.costs);
        // Above this cost the node fails anyway. The margin covers the perturbation.
        let cutoff = (highest as f64 + 0.5) / self.scaling.cost;
        let cutoff = cutoff + 1e-6 * (cutoff.abs() + self.bounds.len() as f64);
        loop {
            let outcome = self.simplex.solve(cutoff, deadline);
            if outcome != Outcome::Optimal {
                return outcome;
            }
            self.rows.note_solve(&mut self.simplex);
            let start = self.simplex.work;
            if !store.is_at_base() && start < self.next_separation {
                return outcome;
            }
            if !self.rows.separate(&self.values(), &self.scaling, &mut self.simplex, &self.program.parameters)
            {
                self.next_separation = self.simplex.work + 2 * (self.simplex.work - start);
                return outcome;
            }
        }
    }

    fn value(&self, column: usize) -> f64 {
        self.scaling.column(column, self.simplex.value(column))
    }

    fn values(&self) -> Vec<f64> {
        (0..self.bounds.len()).map(|column| self.value(column)).collect()
    }

    /// The family of each cut, and whether it holds in all of these assignments.
    #[cfg(test)]
    pub fn audit_cuts(&self, store: &Store, assignments: &[Vec<i64>]) -> Vec<(&'static str, bool)> {
        let holds = |row: &program::Row| {
            assignments
                .iter()
                .all(|values| row.holds_in(&self.program, store, &|var| var.value_in(values)) == Some(true))
        };
        self.rows.entries.iter().filter_map(|entry| Some((entry.family?.name, holds(&entry.row)))).collect()
    }

    pub fn columns(&self) -> usize {
        self.bounds.len()
    }

    /// The objective in the current solution.
    pub fn estimate(&self) -> f64 {
        let terms =
            self.program.costs.iter().map(|&(cost, column)| cost as f64 * self.value(column as usize));
        terms.sum::<f64>() + self.program.constant as f64
    }

    /// The open columns, each with its value in the current solution.
    fn open(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let open = self.bounds.iter().enumerate().filter(|(_, (min, max))| min < max);
        open.map(|(column, &(min, max))| (column, self.value(column).clamp(min as f64, max as f64)))
    }

    pub fn fractions<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = Fraction> + 'a {
        self.open().filter_map(|(column, value)| {
            let floor = (value + FRACTION).floor();
            let up = || self.program.columns[column].at_least(store, floor as i64 + 1);
            (value - floor > FRACTION).then(|| Fraction { column, part: value - floor, up: up() })
        })
    }

    /// The atoms that fix the open columns at their rounded values: upper bounds, and then lower ones.
    pub fn rounded(&self, store: &Store) -> Vec<Atom> {
        let values = self
            .open()
            .map(|(column, value)| (self.program.columns[column], self.bounds[column], value.round() as i64));
        let below = values.clone().filter(|&(_, (_, max), value)| value < max);
        let above = values.filter(|&(_, (min, _), value)| value > min);
        let below = below.map(|(column, _, value)| column.at_most(store, value));
        below.chain(above.map(|(column, _, value)| column.at_least(store, value))).collect()
    }

    /// For each narrow column, the atoms that keep it between the integers next to its value at the root.
    pub fn root_roundings<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = [Atom; 2]> + 'a {
        let columns = self.program.columns.iter().zip(&self.root_values).zip(&self.root_bounds);
        columns.filter(|(_, (min, max))| (1..=NARROW).contains(&(max - min))).map(
            |((column, value), &(min, max))| {
                let (floor, ceiling) = ((value + FRACTION).floor() as i64, (value - FRACTION).ceil() as i64);
                [
                    if floor > min { column.at_least(store, floor.min(max)) } else { Atom::TRUE },
                    if ceiling < max { column.at_most(store, ceiling.max(min)) } else { Atom::TRUE },
                ]
            },
        )
    }

    /// How far the root's solution is from `var = value`, if it has a column for either. RINS frees such variables.
    pub fn disagreement(&self, store: &Store, var: Var, value: i64) -> Option<f64> {
        let at = |column: Column| self.root_values.get(*self.program.positions.get(&column)? as usize);
        let by_literal = store.find_equality(var, value).and_then(|lit| {
            let atom = store.atom(lit);
            let truth = at(Column::Lit(lit.signed(!lit.is_negated())));
            let truth =
                truth.or(at(Column::Var(atom.var.unsigned())).filter(|_| atom.var.id() != var.id()))?;
            Some(if lit.is_negated() { *truth } else { 1.0 - truth })
        });
        let signed = if var.is_negated() { -value } else { value };
        by_literal.or_else(|| at(Column::Var(var.unsigned())).map(|found| (found - signed as f64).abs()))
    }
}

/// The families of cuts, which the fuzzer must see.
#[cfg(test)]
pub fn cut_names() -> impl Iterator<Item = &'static str> {
    cuts::FAMILIES.iter().map(|family| family.name)
}
