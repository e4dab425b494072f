//! XCSP3-core: reading an instance into a model, and printing solutions.

mod answer;
mod constraints;
mod counting;
mod grammar;
mod items;
mod languages;
mod objective;
mod output;
mod packing;
mod reader;
mod scope;
mod tuples;
mod variables;
mod write;
mod xml;

pub use output::Output;
pub use reader::read;
pub use write::write;

type Result<T> = std::result::Result<T, crate::input::ReadError>;
