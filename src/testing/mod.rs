//! The tests that need the solver's internals. The files beside this one run the solver for them.

mod cases;
mod fuzz;
mod options;
mod oracle;
mod reread;
mod run;
mod seeds;
mod shrink;

pub use options::{Options, options, parameters};
pub use oracle::brute_force::{Solution, brute_force, project, projections};
pub use oracle::generate;
pub use run::{Run, run};
pub use seeds::seeds;
