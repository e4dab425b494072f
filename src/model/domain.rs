//! Sets of integers, kept as ranges.

use std::fmt;

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

/// As a bound, this or its negation stands for "none".
pub const INFINITY: i64 = i64::MAX;

/// The largest magnitude that search handles: the difference of two such values fits 64 bits.
pub const LIMIT: i64 = (1 << 62) - 1;

/// Closed ranges in increasing order, with a gap between neighbours.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Domain(SmallVec<[(i64, i64); 1]>);

impl Domain {
    pub fn range(min: i64, max: i64) -> Self {
        let min = min.max(-INFINITY);
        if min <= max { Self(smallvec![(min, max)]) } else { Self::default() }
    }

    pub fn single(value: i64) -> Self {
        Self::range(value, value)
    }

    pub fn all() -> Self {
        Self::range(-INFINITY, INFINITY)
    }

    pub fn at_least(min: i64) -> Self {
        Self::range(min, INFINITY)
    }

    pub fn at_most(max: i64) -> Self {
        Self::range(-INFINITY, max)
    }

    /// A 128-bit range in 64 bits. One that lies wholly beyond them is not empty: it keeps the open end,
    /// so that a variable without bounds is never refuted for needing a large value.
    pub fn wide_range(min: i128, max: i128) -> Self {
        let infinity = i128::from(INFINITY);
        if min > max {
            return Self::default();
        }
        Self::range(min.clamp(-infinity, infinity - 1) as i64, max.clamp(1 - infinity, infinity) as i64)
    }

    /// The union of ranges, which may be empty, overlap and come in any order.
    pub fn from_ranges(ranges: impl IntoIterator<Item = (i64, i64)>) -> Self {
        let mut ranges: SmallVec<[(i64, i64); 8]> =
            ranges.into_iter().map(|(min, max)| (min.max(-INFINITY), max)).filter(|r| r.0 <= r.1).collect();
        ranges.sort_unstable();
        let merged = ranges.into_iter().coalesce(|a, b| {
            if b.0 <= a.1.saturating_add(1) { Ok((a.0, a.1.max(b.1))) } else { Err((a, b)) }
        });
        Self(merged.collect())
    }

    pub fn ranges(&self) -> &[(i64, i64)] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The least value. The domain must not be empty.
    pub fn min(&self) -> i64 {
        self.0[0].0
    }

    /// The greatest value. The domain must not be empty.
    pub fn max(&self) -> i64 {
        self.0[self.0.len() - 1].1
    }

    /// The value, if there is exactly one.
    pub fn value(&self) -> Option<i64> {
        match self.0[..] {
            [(min, max)] if min == max => Some(min),
            _ => None,
        }
    }

    pub fn size(&self) -> u64 {
        self.0.iter().map(|&(min, max)| max.abs_diff(min) + 1).sum()
    }

    /// The distance between its ends. It must not be empty.
    pub fn span(&self) -> u64 {
        self.max().abs_diff(self.min())
    }

    pub fn is_boolean(&self) -> bool {
        self.is_empty() || (self.min() >= 0 && self.max() <= 1)
    }

    /// Whether search can handle every value.
    pub fn is_bounded(&self) -> bool {
        self.is_empty() || (self.min() >= -LIMIT && self.max() <= LIMIT)
    }

    pub fn contains(&self, value: i64) -> bool {
        self.contains_range(value, value)
    }

    fn contains_range(&self, min: i64, max: i64) -> bool {
        let index = self.0.partition_point(|range| range.1 < min);
        self.0.get(index).is_some_and(|range| range.0 <= min && max <= range.1)
    }

    /// The least value that is at least `bound`.
    pub fn first_from(&self, bound: i64) -> Option<i64> {
        self.0.get(self.0.partition_point(|range| range.1 < bound)).map(|range| range.0.max(bound))
    }

    /// The value nearest to `value`. The domain must not be empty.
    pub fn nearest(&self, value: i64) -> i64 {
        let (before, rest) = self.0.split_at(self.0.partition_point(|range| range.1 < value));
        let ends = before
            .last()
            .map(|range| range.1)
            .into_iter()
            .chain(rest.first().map(|range| range.0.max(value)));
        ends.min_by_key(|end| end.abs_diff(value)).expect("the domain has a value")
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = i64> + Clone + '_ {
        self.0.iter().flat_map(|&(min, max)| min..=max)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self == other || self.0.iter().all(|&(min, max)| other.contains_range(min, max))
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.overlaps(other).next().is_none()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        if self == other { self.clone() } else { Self(self.overlaps(other).collect()) }
    }

    fn overlaps<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (i64, i64)> + 'a {
        let (few, many) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().flat_map(|&(min, max)| {
            let first = many.0.partition_point(|range| range.1 < min);
            let met = many.0[first..].iter().take_while(move |range| range.0 <= max);
            met.map(move |range| (range.0.max(min), range.1.min(max)))
        })
    }

    pub fn union(&self, other: &Self) -> Self {
        Self::from_ranges(self.0.iter().chain(&other.0).copied())
    }

    pub fn complement(&self) -> Self {
        let mut gaps = SmallVec::new();
        let mut next = Some(-INFINITY);
        for &(min, max) in &self.0 {
            gaps.extend(next.filter(|&start| start < min).map(|start| (start, min - 1)));
            next = max.checked_add(1);
        }
        gaps.extend(next.map(|start| (start, INFINITY)));
        Self(gaps)
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.intersection(&other.complement())
    }
}

impl FromIterator<i64> for Domain {
    fn from_iter<I: IntoIterator<Item = i64>>(values: I) -> Self {
        // Merging runs first keeps the sort small for values that arrive in order.
        let runs = values.into_iter().map(|value| (value, value)).coalesce(|a, b| {
            if a.0 <= b.0 && b.0 <= a.1.saturating_add(1) { Ok((a.0, a.1.max(b.1))) } else { Err((a, b)) }
        });
        Self::from_ranges(runs)
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let range =
            |&(min, max): &(i64, i64)| if min == max { format!("{min}") } else { format!("{min}..{max}") };
        write!(f, "{{{}}}", self.0.iter().map(range).format(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn set_operations_agree_with_bit_masks() {
        let set = |mask: u8| (0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit - 2).collect::<Domain>();
        for (a, b) in (0..64).cartesian_product(0..64) {
            assert_eq!(set(a).intersection(&set(b)), set(a & b));
            assert_eq!(set(a).union(&set(b)), set(a | b));
            assert_eq!(set(a).difference(&set(b)), set(a & !b));
            assert_eq!(set(a).is_subset(&set(b)), a & !b == 0);
            assert_eq!(set(a).is_disjoint(&set(b)), a & b == 0);
            assert_eq!(set(a).size(), u64::from(a.count_ones()));
        }
    }

    #[test]
    fn the_extremes_do_not_wrap() {
        assert!(Domain::all().complement().is_empty());
        assert_eq!(Domain::all().size(), u64::MAX);
        assert_eq!(Domain::at_least(3).complement(), Domain::at_most(2));
        assert_eq!(Domain::wide_range(1 << 70, 1 << 71), Domain::at_least(INFINITY - 1));
    }
}
