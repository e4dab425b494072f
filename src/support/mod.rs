//! Small tools that know nothing of constraints.

mod agenda;
mod annealing;
mod bandit;
pub mod cliques;
mod double;
mod hull;
mod lock;
pub mod packed;
pub mod sorted;
mod stack;
pub mod text;
pub mod words;

pub use agenda::Agenda;
pub use annealing::allowance;
pub use bandit::Bandit;
pub use double::Double;
pub use hull::lower_hull;
pub use lock::lock;
pub use stack::{STACK_SIZE, with_stack, with_stack_watched};
