//! The library's public face. All of it is promised to keep working, so it wraps and exposes nothing.

mod analysis;
mod error;
mod expr;
mod float_expr;
pub mod globals;
mod model;
mod outcome;
mod posting;
mod solving;
mod stating;

pub use analysis::{Analysis, Elimination};
pub use error::{Error, ErrorKind, Position};
pub use expr::{Expr, Term};
pub use float_expr::{FloatExpr, FloatTerm, FloatVariable};
pub use model::{Model, Variable};
pub use outcome::{Event, Number, Outcome, Solution, Statistics, Status};
pub use solving::{Options, Stop};
pub use stating::Goal;
