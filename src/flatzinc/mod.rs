//! FlatZinc: reading a file into a model, and printing solutions.

mod annotations;
mod answer;
mod builtins;
mod floats;
mod globals;
mod hooks;
mod items;
mod json;
mod output;
mod reader;
mod sets;
mod standard;
mod syntax;
mod value;
mod write;

pub use output::{Output, quoted};
pub use reader::read_with;
pub use write::{can_write, write};
