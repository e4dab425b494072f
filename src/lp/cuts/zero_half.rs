//! Zero-half cuts (Caprara and Fischetti, 1996), such as those on odd cycles: half a sum of rows whose right side is odd,
//! rounded down. It is violated if the slacks, and the columns with odd coefficients, are together less than 1 from their
//! bounds. Gaussian elimination modulo 2 cancels the farthest columns first (Koster, Zymolka and Kutschka, 2009).

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EPSILON, Family, Separator, Side};

pub const FAMILY: Family = Family {
    name: "zero-half cuts",
    quota: |parameters| parameters.zero_half_cuts,
    is_structural: false,
    separate,
};

/// The greatest distance at which a cut is still worth having.
const MAX_DISTANCE: f64 = 0.9;
/// Sums with more members are given up.
const MAX_MEMBERS: usize = 200;

/// A sum of rows, modulo 2. Its members are ordered: the odd columns between their bounds, and then the rows.
#[derive(Clone)]
struct Parity {
    members: Vec<usize>,
    is_odd: bool,
}

impl Parity {
    fn add(&mut self, other: &Self) {
        let merged = self.members.iter().merge_join_by(&other.members, Ord::cmp);
        self.members =
            merged.filter_map(|member| member.clone().just_left().or(member.just_right())).copied().collect();
        self.is_odd ^= other.is_odd;
    }
}

fn separate(separator: &mut Separator) {
    let distance = |column: u32| separator.distance(column) * separator.units[column as usize];
    let inner = (0..separator.values.len() as u32)
        .filter(|&column| separator.is_integer(column) && distance(column) > EPSILON);
    let inner = inner.sorted_by(|&a, &b| distance(b).total_cmp(&distance(a))).collect_vec();
    let ranks: FxHashMap<u32, usize> = inner.iter().copied().zip(0..).collect();
    let distances = inner.iter().map(|&column| distance(column));
    let distances = distances.chain(separator.sides.iter().map(|side| side.slack)).collect_vec();
    let mut rows =
        separator.sides.iter().positions(|side| side.row.is_whole && side.slack < MAX_DISTANCE).collect_vec();
    separator.rng.shuffle(&mut rows);
    rows.sort_by_key(|&row| separator.sides[row].slack > EPSILON);

    let (mut pivots, mut tried) = (vec![None::<Parity>; inner.len()], FxHashSet::default());
    for row in rows {
        if separator.is_done() {
            break;
        }
        let mut parity = parity_of(separator, row, &ranks);
        let mut next = 0;
        while parity.members.len() <= MAX_MEMBERS {
            separator.work += 4 + 2 * parity.members.len() as u64;
            if parity.is_odd
                && parity.members.iter().map(|&member| distances[member]).sum::<f64>() < MAX_DISTANCE
            {
                let rows = parity.members.iter().filter_map(|member| member.checked_sub(inner.len()));
                let multipliers = rows.map(|row| (row, 1.0)).collect_vec();
                if tried.insert(multipliers.iter().map(|entry| entry.0).collect_vec())
                    && let Some(knapsack) = separator.combine(&multipliers, false)
                {
                    separator.offer_rounded(knapsack, 2.0);
                }
            }
            let mut columns =
                parity.members.iter().copied().filter(|member| (next..inner.len()).contains(member));
            let Some((column, pivot)) = columns.find_map(|column| Some((column, pivots[column].as_ref()?)))
            else {
                if let Some(pivot) = pivots.get_mut(parity.members[0]) {
                    *pivot = Some(parity);
                }
                break;
            };
            next = column;
            parity.add(pivot);
        }
    }
}

fn is_odd(whole: f64) -> bool {
    whole as i64 % 2 != 0
}

fn parity_of(separator: &mut Separator, position: usize, ranks: &FxHashMap<u32, usize>) -> Parity {
    let Side { row, .. } = separator.sides[position];
    let mut parity = Parity { members: vec![ranks.len() + position], is_odd: is_odd(row.max) };
    for &(_, column) in row.terms.iter().filter(|term| is_odd(term.0)) {
        let ((min, max), value) = (separator.bounds[column as usize], separator.values[column as usize]);
        parity.is_odd ^= is_odd(if value - min <= max - value { min } else { max });
        parity.members.extend(ranks.get(&column));
    }
    separator.work += 2 * row.terms.len() as u64;
    parity.members.sort_unstable();
    parity
}
