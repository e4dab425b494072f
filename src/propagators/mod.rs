//! One constraint a file: filtering, and the explanation of each inference.

mod acyclic;
mod all_different;
mod at_most_one;
mod binary_table;
mod circuit;
mod compact_table;
mod connected;
mod cumulative;
mod edge_finding;
mod element;
mod energy;
mod forbidden_rows;
mod grid;
mod linear;
mod lookup;
mod matching;
mod maximum;
mod not_equal;
mod pairwise;
mod parity;
mod power;
mod product;
mod quotient;
mod rest;
mod rooted;
mod short_sums;
mod table_cells;
mod ternary;
mod visit_order;
mod watched_table;

pub use acyclic::Acyclic;
pub use all_different::AllDifferentBounds;
pub use at_most_one::AtMostOne;
pub use binary_table::{BinaryTable, BinaryTables, Matrix};
pub use circuit::Circuit;
pub use compact_table::{CompactTable, Masks};
pub use connected::{Adjacency, Connected};
pub use cumulative::{Cumulative, Task};
pub use edge_finding::{EdgeFinding, Job};
pub use element::Element;
pub use energy::{Energy, MAX_ENERGY_FACTOR};
pub use forbidden_rows::{ForbiddenRows, SortedRows};
pub use grid::{Grid, NO_CELL};
pub use linear::{Linear, LongLinear};
pub use lookup::Lookup;
pub use matching::{MAX_MATCHED_VALUES, Matching};
pub use maximum::Maximum;
pub use not_equal::NotEqual;
pub use pairwise::{Pairwise, SetupTask};
pub use parity::Parity;
pub use power::Power;
pub use product::Product;
pub use quotient::Quotient;
use rest::Rest;
pub use rooted::Rooted;
pub use short_sums::{ShortSum, ShortSums};
pub use table_cells::{Cells, STAR};
pub use ternary::{Term, Ternary};
pub use visit_order::{Visit, VisitOrder};
pub use watched_table::{RowLists, WatchedTable};

use crate::parameters::Technique;

/// Each propagator by its name, with the technique that says how a proof justifies it. Lowering for a proof stops at
/// one that is not here.
const ALL: [(&str, Technique); 31] = [
    ("acyclic", Technique::Graphs),
    ("all-different bounds", Technique::HallFiltering),
    ("at most one", Technique::LocalFiltering),
    ("binary tables", Technique::LocalFiltering),
    ("boxes", Technique::LocalFiltering),
    ("circuit", Technique::Subtours),
    ("compact table", Technique::LocalFiltering),
    ("connected", Technique::Graphs),
    ("cumulative", Technique::LocalFiltering),
    ("edge finding", Technique::EdgeFinding),
    ("element", Technique::LocalFiltering),
    ("energy", Technique::EnergeticReasoning),
    ("forbidden rows", Technique::LocalFiltering),
    ("grid", Technique::LocalFiltering),
    ("linear", Technique::LinearBounds),
    ("long linear", Technique::LinearBounds),
    ("lookup", Technique::LocalFiltering),
    ("matching", Technique::HallFiltering),
    ("maximum", Technique::LocalFiltering),
    ("not equal", Technique::LocalFiltering),
    ("parity", Technique::GaussianElimination),
    ("power", Technique::LocalFiltering),
    ("product", Technique::LocalFiltering),
    ("quotient", Technique::LocalFiltering),
    ("rooted", Technique::Graphs),
    ("setups", Technique::Setups),
    ("short sums", Technique::LinearBounds),
    ("ternary", Technique::LocalFiltering),
    ("visit order", Technique::Windows),
    ("watched table", Technique::LocalFiltering),
    ("wide linear", Technique::LinearBounds),
];

pub fn technique_of(name: &str) -> Option<Technique> {
    ALL.into_iter().find_map(|(known, technique)| (known == name).then_some(technique))
}

/// The propagators that the exhaustive driver must see at work.
#[cfg(test)]
pub const NAMES: [&str; ALL.len()] = {
    let (mut names, mut index) = ([""; ALL.len()], 0);
    while index < ALL.len() {
        names[index] = ALL[index].0;
        index += 1;
    }
    names
};

/// A 128-bit bound as a 64-bit one. No domain reaches the limits, so it means the same.
fn saturate(bound: i128) -> i64 {
    bound.clamp((-i64::MAX).into(), i64::MAX.into()) as i64
}
