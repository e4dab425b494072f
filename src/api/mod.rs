//! The library's public face. All of it is promised to keep working, so it wraps and exposes nothing.

mod analysis;
mod model;
mod solving;

pub use analysis::{Analysis, Elimination};
pub use model::{Comparison, Model, Variable};
pub use solving::{Options, Solution, Status, Stop};

/// Input that cannot be read, or a model that cannot be solved. The message says which, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);
