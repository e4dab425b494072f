//! A clause-learning constraint solver for FlatZinc and XCSP3 that eliminates functionally defined
//! variables. `docs/architecture.md` shows how the modules fit together.

#![forbid(unsafe_code)]

mod analysis;
mod cli;
mod engine;
mod flatzinc;
mod functional;
mod input;
mod instance;
mod lower;
mod model;
mod monitor;
mod presolve;
mod propagators;
mod search;
mod solve;
#[cfg(test)]
mod testing;
mod xcsp3;

#[doc(hidden)]
pub use cli::main;

fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}
