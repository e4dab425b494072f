//! What a user can ask for: to solve a model, prove or explain its answer, analyse it, or check another's answer.
//! Each task that searches is a short loop over queries to a [`Solver`](crate::solver::Solver).

pub mod analysis;
pub mod budget;
pub mod cores;
pub mod explain;
pub mod export;
mod goals;
pub mod instance;
pub mod log;
pub mod proof_files;
pub mod prove;
pub mod reduce;
#[cfg(feature = "benchmark")]
pub mod relax;
mod restarts;
pub mod solve;
#[cfg(any(test, feature = "cli"))]
pub mod verify;
