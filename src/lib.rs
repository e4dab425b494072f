//! A clause-learning constraint solver for FlatZinc and XCSP3 that eliminates functionally defined
//! variables.
//!
//! Read a [`Model`] from a file, or state one by [expressions](Expr) and [global constraints](globals), and solve it:
//!
//! ```
//! use fzn_fcsp::globals::all_different;
//! use fzn_fcsp::{Goal, Model, Options, Status, Term};
//!
//! let mut model = Model::new();
//! let [x, y] = ["x", "y"].map(|name| model.variable(name, 1..=9));
//! model.require(all_different([x, y]) & (x * y).at_least(6))?;
//! model.optimize([Goal::minimize(3 * x + 2 * y), Goal::minimize(x)])?;
//!
//! let outcome = model.run(&Options::default())?;
//! let best = outcome.solution().map(|solution| (solution.value(x), solution.value(y)));
//! assert_eq!((outcome.status, best), (Status::Optimal, Some((2, 3))));
//! # Ok::<(), fzn_fcsp::Error>(())
//! ```
//!
//! [`Options`] has the limits, the [`Log`] and [proofs](Options::proof). A [`Strategy`] orders the search, and a
//! [`Solver`] keeps what it learns from one search for the next.
//!
//! The default feature `cli` is the `fzn-fcsp` command. With `default-features = false` its dependencies are not built.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Most layers have parts that only the command calls, such as the writers of files. The default build reports what
// nothing calls.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
mod compile;
mod engine;
mod flatzinc;
mod floats;
mod functional;
mod input;
mod lower;
mod lp;
mod model;
mod parameters;
mod presolve;
mod proof;
mod propagators;
mod search;
mod shared;
mod solver;
mod structure;
mod subsolvers;
mod support;
mod symmetry;
mod tasks;
#[cfg(test)]
mod testing;
mod xcsp3;

pub use api::{
    Aim, Analysis, Core, Elimination, Error, ErrorKind, Event, Explanation, Expr, Finding, FloatExpr,
    FloatTerm, FloatVariable, Format, Gauge, Goal, Instance, Log, Model, Number, Options, Outcome, Position,
    Progress, Restarts, Solution, Solver, Statistics, Status, Stop, Strategy, Term, ValueChoice, Variable,
    VariableChoice, globals,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main, main_as};

/// What the fuzz targets in `.fuzz` call: decodes and reads any bytes, and renders any error.
#[cfg(fuzzing)]
pub fn fuzz_reader(bytes: &[u8], xcsp3: bool) {
    let text = input::decode(bytes);
    let error =
        if xcsp3 { xcsp3::read_with(&text, None).err() } else { flatzinc::read_with(&text, None).err() };
    std::hint::black_box(error.map(|error| error.render("input", &text)));
}
