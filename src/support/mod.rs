//! Small tools that know nothing of constraints.

mod annealing;
mod bandit;
pub mod packed;
pub mod sorted;
pub mod words;

pub use annealing::allowance;
pub use bandit::Bandit;
