//! Clique cuts: of literals that exclude each other in pairs, at most one is true. A clique grows greedily from each
//! fractional literal, the highest values first (Atamtürk, Nemhauser and Savelsbergh, 2000).

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{EPSILON, Family, Separator};
use crate::lp::implications::Signed;

pub const FAMILY: Family = Family {
    name: "clique cuts",
    quota: |parameters| parameters.clique_cuts,
    is_structural: false,
    separate,
};

const MIN_TOTAL: f64 = 1.02;

fn separate(separator: &mut Separator) {
    let (implications, mut covered) = (separator.implications, FxHashSet::default());
    for seed in separator.fractional_literals() {
        if separator.is_done() || covered.contains(&seed) {
            continue;
        }
        let neighbours = implications.of(seed).iter().filter(|&&(signed, bound)| {
            separator.is_boolean(signed.column) && bound > separator.above_min(signed).0
        });
        let neighbours = neighbours.map(|entry| (separator.above_min(!entry.0).1, !entry.0));
        let neighbours = neighbours.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect_vec();
        separator.work += 4 * neighbours.len() as u64;
        let (mut clique, mut total) = (Vec::new(), separator.above_min(seed).1);
        for (value, literal) in neighbours {
            if value < EPSILON && total < MIN_TOTAL {
                break;
            }
            let denies = |a: Signed, b: Signed| implications.bound(a, !b) > Some(separator.above_min(!b).0);
            let adjacent = clique
                .iter()
                .take_while(|&&member| denies(member, literal) || denies(literal, member))
                .count();
            separator.work += 10 * (1 + adjacent as u64);
            if adjacent == clique.len() {
                clique.push(literal);
                total += value;
            }
        }
        if total >= MIN_TOTAL {
            clique.iter().chain([&seed]).for_each(|&literal| separator.add_above_min(1.0, literal));
            separator.sum.add_constant(-1);
            separator.offer();
            covered.extend(clique);
        }
    }
}
