//! The library's public face. All of it is promised to keep working, so it wraps the internal types and
//! exposes none of them.

mod analysis;
mod arcs;
mod error;
mod explaining;
mod expr;
mod float_expr;
mod gauge;
pub mod globals;
mod instance;
mod log;
mod model;
mod options;
mod outcome;
mod posting;
mod solver;
mod solving;
mod stating;
mod strategy;
mod writing;

pub use analysis::{Analysis, Elimination};
pub use error::{Error, ErrorKind, Position};
pub use explaining::{Aim, Explanation, Finding};
pub use expr::{Expr, Term};
pub use float_expr::{FloatExpr, FloatTerm, FloatVariable};
pub use gauge::{Gauge, Progress};
pub use instance::Instance;
pub use log::Log;
pub use model::{Model, Variable};
pub use options::{Options, Stop};
pub use outcome::{Event, Number, Outcome, Solution, Statistics, Status};
pub use solver::{Core, Solver};
pub use stating::Goal;
pub use strategy::{Restarts, Strategy, ValueChoice, VariableChoice};
pub use writing::Format;
