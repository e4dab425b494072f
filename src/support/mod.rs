//! Small tools that know nothing of constraints.

mod agenda;
mod annealing;
mod bandit;
pub mod packed;
pub mod sorted;
pub mod text;
pub mod words;

pub use agenda::Agenda;
pub use annealing::allowance;
pub use bandit::Bandit;
