//! The LP relaxation as a propagator: it bounds the objective, does reduced-cost fixing, and suggests where to branch.
//!
//! A [`Program`] holds the model's rows, on integer and continuous columns, and `cuts` derive more. `rows` decides which of
//! them are in the `simplex`. That is trusted with nothing: every inference is made again in `certificate`, with a bound
//! on each rounding error.

mod ball;
#[cfg(feature = "benchmark")]
mod benchmark;
mod certificate;
mod column;
mod cuts;
mod cutting;
mod implications;
mod leaves;
mod point;
mod presolve;
mod program;
mod recording;
mod restart;
mod rows;
mod scaling;
mod simplex;
mod solving;
mod structures;
mod sum;
mod tightening;

use std::sync::Arc;

use itertools::Itertools;

pub use ball::Ball;
#[cfg(feature = "benchmark")]
pub use benchmark::benchmark;
pub use column::{Column, Expression};
pub use point::Fraction;
pub use program::{Program, RealRow};
pub use simplex::{Mark, Outcome, Simplex};
pub use structures::{Circuit, Form, Load, Resource, Task};

use crate::engine::{Conflict, Engine, Store};
use cutting::Cutting;
use implications::Implications;
use restart::Restarts;
use rows::Rows;
use scaling::Scaling;
use sum::Sum;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Bounds and branching at any node.
    Bounds,
    /// Values for the continuous columns, mostly once the integers are fixed. It infers nothing but conflicts.
    Leaves,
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
    purpose: Purpose,
    scaling: Scaling,
    simplex: Simplex,
    rows: Rows,
    sum: Sum,
    cutting: Cutting,
    implications: Implications,
    restarts: Restarts,
    rng: fastrand::Rng,
    root_bounds: Vec<(f64, f64)>,
    bounds: Vec<(f64, f64)>,
    /// The costs' greatest common divisor if their sum is whole, and otherwise 0.
    step: f64,
    /// The factor by which the costs have been magnified against their perturbation.
    sharpness: f64,
    /// The work that it has taken.
    pub spent: u64,
    /// The work at which violated rows are next looked for below the root.
    next_separation: u64,
    /// The objective's upper bound at the last call. If neither that nor the solution changes, nothing new follows.
    certified: Option<f64>,
    /// The safe bound on the objective at the current node, once it has been computed.
    least: Option<f64>,
    /// Rows by their origins, with weights under which they may refute the current node, though doubles cannot show it.
    pub suspects: Vec<(usize, f64)>,
    /// The value of each column when the root was last solved.
    root_values: Vec<f64>,
    /// What moving each column by one step would have added to the objective there.
    regrets: Vec<f64>,
}

impl Relaxation {
    pub fn new(store: &Store, program: Arc<Program>, purpose: Purpose) -> Self {
        let bounds = program.columns.iter().map(|column| column.root_bounds(store)).collect_vec();
        let scaling = Scaling::new(&program, &bounds, purpose);
        let tolerance = if purpose == Purpose::Leaves { 1e-10 } else { 1e-7 };
        let mut simplex = Simplex::new(
            bounds.iter().enumerate().map(|(column, &ends)| scaling.bounds(column, ends)),
            tolerance,
        );
        simplex.set_costs(&scaling.perturbed_costs(&program, &bounds, 1.0));
        let costs = program.costs.terms.iter().filter(|_| program.costs.is_whole);
        let step = costs.fold(0.0, |step, term| tightening::common_divisor(term.0.abs(), step, 0.0));
        Self {
            rows: Rows::new(&program, &scaling),
            sum: Sum::new(bounds.len()),
            cutting: Cutting::default(),
            implications: Implications::default(),
            restarts: Restarts::new(&bounds),
            rng: fastrand::Rng::with_seed(0),
            root_bounds: bounds.clone(),
            step: if program.is_recorded { step.min(1.0) } else { step },
            sharpness: 1.0,
            spent: 0,
            next_separation: 0,
            certified: None,
            least: None,
            suspects: Vec::new(),
            root_values: Vec::new(),
            regrets: Vec::new(),
            simplex,
            scaling,
            bounds,
            program,
            purpose,
        }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    pub fn pivots(&self) -> u64 {
        self.simplex.pivots
    }

    /// At a fixpoint of propagation, solves until the work reaches `deadline`, and infers what follows. If nothing does and
    /// it `cuts`, it may add some.
    pub fn advance(&mut self, engine: &mut Engine, deadline: u64, cuts: bool) -> Result<Progress, Conflict> {
        let (start, mut outcome) = (engine.store.work, Outcome::Stopped);
        if engine.store.is_at_base() {
            self.restart_if_due(&mut engine.store);
        }
        let inferred = engine.infer_with("the LP relaxation", |store| {
            self.propagate(store, deadline).map(|found| outcome = found)
        });
        self.spent += engine.store.work - start;
        let start = engine.store.work;
        let has_changed = inferred? || (cuts && outcome == Outcome::Optimal && self.cut(engine, deadline)?);
        self.spent += engine.store.work - start;
        Ok(match outcome {
            _ if has_changed => Progress::Changed,
            Outcome::Optimal => Progress::Solved,
            _ => Progress::Unsolved,
        })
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
}

/// The families of cuts, which the fuzzer must see.
#[cfg(test)]
pub fn cut_names() -> impl Iterator<Item = &'static str> {
    cuts::FAMILIES.iter().map(|family| family.name)
}
