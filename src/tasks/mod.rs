//! What a user can ask for: to solve a model, to analyse it, or to check an answer.

pub mod analysis;
pub mod explain;
mod floats;
mod goals;
pub mod instance;
pub mod prove;
#[cfg(feature = "benchmark")]
pub mod relax;
mod restarts;
mod session;
pub mod solve;
mod unbounded;
pub mod verify;
