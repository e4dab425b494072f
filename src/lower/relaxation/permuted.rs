//! Elements of one array at indices that are all different. If they must take every item that they can reach, their
//! results add up to those items.
//!
//! With `time[successor[i]] = time[i] + leg[i]` for each node, the times then cancel, and a route takes the sum of its legs.

use std::collections::HashMap;

use itertools::Itertools;

use super::Relaxing;
use crate::engine::Lit;
use crate::lp::Expression;
use crate::model::{Constraint, Domain, Map, Model, Var};

/// An element constraint.
struct Pick<'a> {
    /// An index is `root + shift` items into the array.
    root: Var,
    shift: i64,
    array: &'a [Var],
    result: Var,
}

/// By root, the elements whose index follows it.
pub(super) struct Picks<'a>(HashMap<Var, Vec<Pick<'a>>>);

/// The `c` for which `var = root + c`.
fn offset(model: &Model, var: Var) -> Option<i64> {
    match *model.map(var) {
        Map::Affine { scale: 1, offset } if model.value(var).is_none() => Some(offset),
        _ => None,
    }
}

impl<'a> Picks<'a> {
    pub fn of(model: &'a Model) -> Self {
        let picks = model.constraints.iter().filter_map(|constraint| {
            let &Constraint::Element { index, first, ref array, result } = constraint else { return None };
            Some(Pick {
                root: model.root(index),
                shift: offset(model, index)?.checked_sub(first)?,
                array,
                result,
            })
        });
        Self(picks.into_group_map_by(|pick| pick.root))
    }
}

impl Relaxing<'_, '_> {
    pub(super) fn permuted_sums(&mut self, distinct: &[Var], picks: &Picks) {
        let model = self.lowering.model;
        let picked =
            distinct.iter().filter_map(|&var| Some((offset(model, var)?, picks.0.get(&model.root(var))?)));
        // Two picks take different items if they lie equally far from their variables of the list.
        let keyed = picked.flat_map(|(offset, picks)| {
            picks.iter().map(move |pick| ((pick.array, i128::from(pick.shift) - i128::from(offset)), pick))
        });
        let keyed = keyed.sorted_by_key(|entry| entry.0).collect_vec();
        for group in keyed.chunk_by(|a, b| a.0 == b.0) {
            let group = group.iter().map(|entry| entry.1).unique_by(|pick| pick.root).collect_vec();
            let places = group.iter().flat_map(|pick| {
                model.domains[pick.root]
                    .ranges()
                    .iter()
                    .map(|&(min, max)| (min + pick.shift, max + pick.shift))
            });
            let places = Domain::from_ranges(places);
            if places.size() == group.len() as u64 {
                let items = places.values().map(|place| group[0].array[place as usize]);
                let [results, items] = [group.iter().map(|pick| pick.result).collect_vec(), items.collect()]
                    .map(|vars| {
                        vars.into_iter().fold(Expression::default(), |sum, var| sum.plus(1, &self.value(var)))
                    });
                self.equal(results, &items, Lit::TRUE);
            }
        }
    }
}
