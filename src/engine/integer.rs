//! What an integer variable needs beside its bounds: its holes, and its bound and value literals.

use super::ladder::Ladder;
use super::{Cell, Lit, Var};

#[derive(Clone, Debug, Default)]
pub(super) struct Integer {
    /// For `x` and `-x`, the lower bound that subscribers have been told of.
    pub announced: [i64; 2],
    /// The last call of `propagate` in which a bound moved, and how many more times one did in that call.
    pub rises: (u32, u32),
    /// The ranges of the initial domain, if it has holes.
    pub ranges: Box<[(i64, i64)]>,
    /// Literals for `x >= key`.
    pub bounds: Ladder,
    /// Literals for `x = key`.
    pub values: Ladder,
    /// Whether every value has a literal.
    pub encoded: bool,
    /// For such a variable, how many of those literals are not false.
    pub size: Option<Cell>,
    /// Whether the store lists each removal of a value.
    pub logs_holes: bool,
}

impl Integer {
    /// The least value of the initial domain of `var` that is at least `bound`. There must be one.
    pub fn snap(&self, var: Var, bound: i64) -> i64 {
        if self.ranges.is_empty() {
            bound
        } else if var.is_negated() {
            bound.max(-self.ranges[self.ranges.partition_point(|range| range.0 <= -bound) - 1].1)
        } else {
            bound.max(self.ranges[self.ranges.partition_point(|range| range.1 < bound)].0)
        }
    }

    /// The bound literals that become true as `var` rises from `old` to `new`.
    pub fn passed(&self, var: Var, old: i64, new: i64) -> impl Iterator<Item = Lit> + '_ {
        let (min, max) = if var.is_negated() { (1 - new, -old) } else { (old + 1, new) };
        self.bounds.between(min, max).map(move |position| self.bounds.lit(position).signed(!var.is_negated()))
    }
}
