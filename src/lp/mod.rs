//! The LP relaxation as a propagator: it bounds the objective, does reduced-cost fixing, and suggests where to branch.
//!
//! A [`Program`] holds all rows, in integers. They are lazy constraints: a row joins the `simplex` when the solution
//! violates it, and leaves when it is loose. The simplex computes in floating point, so every inference is made again
//! exactly, in `certificate`.

mod certificate;
mod program;
mod simplex;

use std::sync::Arc;

use itertools::Itertools;

pub use program::{Expression, Program};

use crate::engine::{Atom, Conflict, Status, Store, Var};
use crate::parameters::Parameters;
use program::{Column, Row};
use simplex::{Outcome, Simplex, TOLERANCE};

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

pub struct Relaxation {
    program: Arc<Program>,
    objective: Var,
    /// In it, each column is scaled from `first_bounds` to `0..=1`, and each row and the costs to coefficients up to 1.
    simplex: Simplex,
    first_bounds: Vec<(i64, i64)>,
    cost_scale: f64,
    row_scales: Vec<f64>,
    root_bounds: Vec<(i64, i64)>,
    bounds: Vec<(i64, i64)>,
    /// The rows in the simplex, and for each row whether it is there.
    active: Vec<usize>,
    is_active: Vec<bool>,
    /// The work at which violated rows are next looked for below the root.
    next_separation: u64,
    /// The objective's upper bound at the last call. If neither that nor the solution changes, nothing new follows.
    certified: Option<i64>,
    /// The value of each column when the root was last solved.
    root_values: Vec<f64>,
}

impl Relaxation {
    /// At the root.
    pub fn new(store: &Store, program: Arc<Program>, objective: Var) -> Self {
        let bounds = program.columns.iter().map(|column| column.bounds(store)).collect_vec();
        let span = |&(factor, column): &(i64, u32)| factor as f64 * width(bounds[column as usize]);
        let scale =
            |terms: &[(i64, u32)]| terms.iter().map(span).fold(1.0, |scale, span| span.abs().max(scale));
        let (cost_scale, mut rng) = (scale(&program.costs), fastrand::Rng::with_seed(0));
        // Cost perturbation: ties among costs make pivots dual degenerate, and the simplex would stall.
        let mut costs = bounds.iter().map(|_| 1e-9 * (1.0 + rng.f64())).collect_vec();
        for term in &program.costs {
            costs[term.1 as usize] += span(term) / cost_scale * (1.0 + 1e-7 * rng.f64());
        }
        let mut simplex = Simplex::new(&costs);
        bounds
            .iter()
            .positions(|ends| ends.0 == ends.1)
            .for_each(|column| simplex.set_bounds(column, 0.0, 0.0));
        Self {
            row_scales: program.rows.iter().map(|row| scale(&row.terms)).collect(),
            is_active: vec![false; program.rows.len()],
            first_bounds: bounds.clone(),
            root_bounds: bounds.clone(),
            active: Vec::new(),
            next_separation: 0,
            certified: None,
            root_values: Vec::new(),
            simplex,
            bounds,
            cost_scale,
            program,
            objective,
        }
    }

    /// Solves under the current bounds until `store.work` reaches `deadline`, and infers what follows.
    /// Says whether it reached the optimum.
    pub fn propagate(&mut self, store: &mut Store, deadline: u64) -> Result<bool, Conflict> {
        self.simplex.work = store.work;
        self.load_bounds(store);
        let (outcome, moved) = self.solve(store, deadline);
        store.work = self.simplex.work;
        if store.level() == 0 && outcome == Outcome::Optimal {
            self.root_values = (0..self.bounds.len()).map(|column| self.value(column)).collect();
        }
        if self.certified.replace(store.max(self.objective)) != self.certified || moved || store.level() == 0
        {
            self.conclude(store, outcome)?;
        }
        Ok(outcome == Outcome::Optimal)
    }

    fn conclude(&self, store: &mut Store, outcome: Outcome) -> Status {
        let mut multipliers = self.simplex.multipliers(outcome);
        for (weight, &row) in multipliers.iter_mut().zip(&self.active) {
            *weight *= self.cost_scale / self.row_scales[row];
        }
        self.certify(store, &multipliers, outcome == Outcome::Infeasible)
    }

    fn load_bounds(&mut self, store: &Store) {
        for (index, column) in self.program.columns.iter().enumerate() {
            let (bounds, first) = (column.bounds(store), self.first_bounds[index]);
            if std::mem::replace(&mut self.bounds[index], bounds) != bounds {
                let [lower, upper] =
                    [bounds.0, bounds.1].map(|bound| (bound - first.0) as f64 / width(first));
                self.simplex.set_bounds(index, lower, upper);
            }
        }
        if store.level() == 0 {
            self.root_bounds.clone_from(&self.bounds);
        }
        self.simplex.work += self.bounds.len() as u64;
    }

    /// Solves and separates in turn. Also says whether the multipliers may have changed.
    fn solve(&mut self, store: &Store, deadline: u64) -> (Outcome, bool) {
        let highest = (store.max(self.objective) - self.program.constant) as f64;
        // Above this cost the node fails anyway. The margins cover the perturbation.
        let cutoff =
            (highest + 0.5 - self.origin(&self.program.costs)) / self.cost_scale * (1.0 + 1e-6) + 1e-5;
        let pivots = self.simplex.pivots;
        loop {
            let outcome = self.simplex.solve(cutoff, deadline);
            let is_due = store.level() == 0 || self.simplex.work >= self.next_separation;
            if outcome != Outcome::Optimal || !is_due || !self.separate() {
                return (outcome, outcome != Outcome::Optimal || self.simplex.pivots != pivots);
            }
        }
    }

    /// A sum with every column at its first lower bound.
    fn origin(&self, terms: &[(i64, u32)]) -> f64 {
        terms.iter().map(|&(factor, column)| factor * self.first_bounds[column as usize].0).sum::<i64>()
            as f64
    }

    fn value(&self, column: usize) -> f64 {
        let first = self.first_bounds[column];
        first.0 as f64 + self.simplex.value(column) * width(first)
    }

    /// Activates the rows that the solution violates most. Says whether there were any.
    fn separate(&mut self) -> bool {
        let Parameters { lp_rows, lp_round_rows, .. } = *self.program.parameters;
        let values = (0..self.bounds.len()).map(|column| self.value(column)).collect_vec();
        let violation = |(index, row): (usize, &Row)| {
            let sum: f64 =
                row.terms.iter().map(|&(factor, column)| factor as f64 * values[column as usize]).sum();
            let excess = (sum - row.max as f64).max(row.min as f64 - sum) / self.row_scales[index];
            (excess > 10.0 * TOLERANCE).then_some((excess, index))
        };
        let inactive = self.program.rows.iter().enumerate().filter(|row| !self.is_active[row.0]);
        let violated = inactive.filter_map(violation).k_largest_by(lp_round_rows, |a, b| a.0.total_cmp(&b.0));
        let mut violated = violated.map(|entry| entry.1).collect_vec();
        let work = (self.program.size / 3 + self.program.rows.len()) as u64;
        self.simplex.work += work;
        self.next_separation = self.simplex.work + if violated.is_empty() { 2 * work } else { 0 };
        if !violated.is_empty() {
            self.drop_loose_rows();
        }
        violated.truncate(lp_rows - self.active.len());
        let rows = violated.iter().map(|&index| {
            let (Row { terms, min, max }, scale) = (&self.program.rows[index], self.row_scales[index]);
            let entry = |&(factor, column): &(i64, u32)| {
                (column, factor as f64 * width(self.first_bounds[column as usize]) / scale)
            };
            let [lower, upper] = [min, max].map(|&bound| (bound as f64 - self.origin(terms)) / scale);
            (terms.iter().map(entry).collect(), lower, upper)
        });
        self.simplex.add_rows(rows.collect_vec().into_iter());
        violated.iter().for_each(|&row| self.is_active[row] = true);
        self.active.extend(&violated);
        !violated.is_empty()
    }

    /// Drops all loose rows, once they outnumber the tight ones by two rounds or fill 3/4 of the room that those leave.
    fn drop_loose_rows(&mut self) {
        let Parameters { lp_rows, lp_round_rows, .. } = *self.program.parameters;
        let keep = self.simplex.loose_rows().map(|loose| !loose).collect_vec();
        let kept = keep.iter().filter(|&&keep| keep).count();
        if self.active.len() > (2 * kept + 2 * lp_round_rows).min(kept / 4 + lp_rows * 3 / 4) {
            self.simplex.retain_rows(&keep);
            self.active.iter().zip(keep).for_each(|(&row, keep)| self.is_active[row] = keep);
            self.active.retain(|&row| self.is_active[row]);
        }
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
        columns.filter(|(_, (min, max))| (1..=NARROW).contains(&(max - min))).map(|((column, value), &(min, max))| {
            let (floor, ceiling) = ((value + FRACTION).floor() as i64, (value - FRACTION).ceil() as i64);
            [
                if floor > min { column.at_least(store, floor.min(max)) } else { Atom::TRUE },
                if ceiling < max { column.at_most(store, ceiling.max(min)) } else { Atom::TRUE },
            ]
        })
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

fn width((min, max): (i64, i64)) -> f64 {
    (max - min).max(1) as f64
}
