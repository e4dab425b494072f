//! A clause-learning constraint solver for FlatZinc and XCSP3 that eliminates functionally defined
//! variables.
//!
//! Build a [`Model`] or read one, and solve it:
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use fzn_fcsp::{Comparison, Model, Options, Status};
//!
//! let mut model = Model::new();
//! let [x, y, total] = ["x", "y", "total"].map(|name| model.variable(name, 1..=9));
//! model.all_different([x, y]);
//! model.linear([(2, x), (1, y), (-1, total)], Comparison::Equal, 0);
//! model.minimize(total);
//!
//! let mut best = None;
//! let status = model.solve(&Options::default(), |solution| {
//!     best = Some((solution.value(x), solution.value(y)));
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!((status, best), (Status::Optimal, Some((1, 2))));
//! # Ok::<(), fzn_fcsp::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod api;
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
mod portfolio;
mod presolve;
mod propagators;
mod search;
mod shared;
mod subsolvers;
mod support;
mod symmetry;
mod tasks;
#[cfg(test)]
mod testing;
mod xcsp3;

pub use api::{Analysis, Comparison, Elimination, Error, Model, Options, Solution, Status, Stop, Variable};
#[doc(hidden)]
pub use cli::main;

/// What the fuzz targets in `.fuzz` call: decodes and reads any bytes, and renders any error.
#[cfg(fuzzing)]
pub fn fuzz_reader(bytes: &[u8], xcsp3: bool) {
    let text = input::decode(bytes);
    let error =
        if xcsp3 { xcsp3::read_with(&text, None).err() } else { flatzinc::read_with(&text, None).err() };
    std::hint::black_box(error.map(|error| error.render("input", &text)));
}
