//! One constraint a file: filtering, and the explanation of each inference.

mod all_different;
mod at_most_one;
mod binary_table;
mod circuit;
mod compact_table;
mod cumulative;
mod edge_finding;
mod element;
mod linear;
mod lookup;
mod maximum;
mod not_equal;
mod power;
mod product;
mod quotient;
mod ternary;

pub use all_different::AllDifferentBounds;
pub use at_most_one::AtMostOne;
pub use binary_table::{BinaryTable, Matrix};
pub use circuit::Circuit;
pub use compact_table::{CompactTable, Masks, STAR};
pub use cumulative::{Cumulative, Task};
pub use edge_finding::{EdgeFinding, Job};
pub use element::Element;
pub use linear::{Linear, LongLinear};
pub use lookup::Lookup;
pub use maximum::Maximum;
pub use not_equal::NotEqual;
pub use power::Power;
pub use product::Product;
pub use quotient::Quotient;
pub use ternary::{Term, Ternary};

/// The propagators that the exhaustive driver must see at work.
#[cfg(test)]
pub const NAMES: [&str; 18] = [
    "ternary",
    "lookup",
    "all-different bounds",
    "at most one",
    "binary table",
    "circuit",
    "compact table",
    "cumulative",
    "edge finding",
    "element",
    "linear",
    "long linear",
    "wide linear",
    "maximum",
    "not equal",
    "power",
    "product",
    "quotient",
];

/// A 128-bit bound as a 64-bit one. No domain reaches the limits, so it means the same.
fn saturate(bound: i128) -> i64 {
    bound.clamp((-i64::MAX).into(), i64::MAX.into()) as i64
}

/// The positions of the set bits of a word that is the `index`th of a bit set.
fn bits(index: usize, word: u64) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
    rest.take_while(|&word| word != 0).map(move |word| index * 64 + word.trailing_zeros() as usize)
}

/// A bit set of the first `length` positions.
fn full_words(length: usize) -> impl Iterator<Item = u64> {
    (0..length.div_ceil(64)).map(move |word| u64::MAX >> (64 * (word + 1)).saturating_sub(length))
}
