//! XCSP3-core: reading an instance into a model, and printing solutions.

mod answer;
mod conjunction;
mod constraints;
mod counting;
mod grammar;
mod items;
mod languages;
mod lookups;
mod node;
mod objective;
mod output;
mod packing;
mod reader;
mod scope;
mod structure;
mod symbols;
#[cfg(test)]
mod tests;
mod tuples;
mod variables;
mod write;
mod xml;

pub use output::Output;
pub use reader::read_with;
pub use write::{can_write, write};

type Result<T> = std::result::Result<T, crate::input::ReadError>;
