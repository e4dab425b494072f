//! The fuzzers, which test the whole pipeline against brute force or a planted solution, and their parts.

// The fuzzers.
mod clausal;
mod cuts;
mod driver;
mod explained;
mod expressions;
mod floats;
mod huge;
mod layered;
mod magnitudes;
mod medium;
mod planted;
mod proved;
mod queries;
mod rings;
mod structured;
mod symmetric;
mod tiny;
mod unbounded;
mod wide;

// Tests that are written case by case.
mod creeping;
#[cfg(debug_assertions)]
mod faults;

// The parts.
mod brute_force;
pub mod generate;
mod options;
mod polyhedra;
mod reread;
mod run;
mod seeds;
mod shrink;

pub use brute_force::{Solution, brute_force, project, projections};
pub use options::{Options, options, parameters};
pub use run::{Run, run};
pub use seeds::seeds;
