//! The brancher that the model's search annotation describes.

use super::branchers::advance;
use super::{Brancher, Search};
use crate::engine::{Atom, Store, Var, View};
use crate::model::{ValueChoice, VarChoice};

pub struct Annotation;

impl Brancher for Annotation {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        let guide = search.guide;
        loop {
            let store = &mut search.engine.store;
            let index = store.read(search.cursors.stage) as usize;
            let stage = guide.stages.get(index)?;
            let is_fixed = |store: &Store, position: usize| store.is_fixed(stage.vars[position].0);
            if let Some(first) = advance(store, search.cursors.in_stage[index], stage.vars.len(), is_fixed) {
                let view = stage.views[choose_var(search, index, first)];
                return Some(choose_value(search, view, stage.value_choice));
            }
            store.write(search.cursors.stage, index as i64 + 1);
        }
    }
}

/// The value of `var` that has `rank` values below it.
pub(super) fn value_of_rank(store: &Store, var: Var, rank: u64) -> i64 {
    let (mut low, mut high) = (store.min(var), store.max(var));
    while low < high {
        let middle = low + (high - low) / 2;
        if store.count_up_to(var, middle) > rank { high = middle } else { low = middle + 1 }
    }
    low
}

/// The best open variable of a stage, from `first` on. Ties go to the earliest.
fn choose_var(search: &mut Search, index: usize, first: usize) -> usize {
    let Search { engine, guide, weights, tournaments, rng, .. } = search;
    let (stage, store) = (&guide.stages[index], &mut engine.store);
    if stage.var_choice == VarChoice::InputOrder {
        return first;
    }
    let salt = if stage.var_choice == VarChoice::Random { rng.u64(..) } else { 0 };
    let cost = |store: &Store, position: usize| {
        let (view, (var, degree)) = (stage.views[position], stage.vars[position]);
        (!store.is_fixed(var)).then(|| match stage.var_choice {
            VarChoice::InputOrder => (0, 0),
            VarChoice::FirstFail => (store.size(var) as i64, 0),
            VarChoice::AntiFirstFail => (-(store.size(var) as i64), 0),
            VarChoice::Smallest => (store.min(view), 0),
            VarChoice::Largest => (-store.max(view), 0),
            VarChoice::MaxRegret => (store.min(view) - view.at(store.next_value(var, store.min(var) + 1)), 0),
            VarChoice::Occurrence => (-i64::from(degree), 0),
            VarChoice::MostConstrained => (store.size(var) as i64, -i64::from(degree)),
            VarChoice::DomWDeg => (weights.rank(store, var), 0),
            VarChoice::Random => (fastrand::Rng::with_seed(salt ^ position as u64).i64(..), 0),
        })
    };
    if let Some(tournament) = &mut tournaments[index] {
        return tournament.best(store, cost).unwrap_or(first);
    }
    store.work += (stage.vars.len() - first) as u64;
    let open = (first..stage.vars.len()).filter_map(|position| Some((cost(store, position)?, position)));
    open.min().map_or(first, |best| best.1)
}

fn choose_value(search: &mut Search, view: View, choice: ValueChoice) -> Atom {
    use ValueChoice::*;
    if matches!(choice, Median | ExcludeMedian | Random | ExcludeRandom | Interval) {
        // These bisect the range, and count values at each step.
        let store = &mut search.engine.store;
        store.work +=
            store.counting_work(view.var) * u64::from((store.max(view.var) - store.min(view.var)).ilog2());
    }
    let (store, var) = (&search.engine.store, view.var);
    let (min, max) = (store.min(var), store.max(var));
    let lower_half = view.at_most((store.min(view) + store.max(view)).div_euclid(2));
    let value = match choice {
        Min | ExcludeMin => min,
        Max | ExcludeMax => max,
        Median | ExcludeMedian => value_of_rank(store, var, (store.size(var) - 1) / 2),
        Random | ExcludeRandom => value_of_rank(store, var, search.rng.u64(..store.size(var))),
        Middle => {
            let middle = (min + max).div_euclid(2);
            let (below, above) = (-store.next_value(-var, -middle), store.next_value(var, middle + 1));
            if below - min >= max - above { below } else { above }
        }
        Split => return lower_half,
        ReverseSplit => return !lower_half,
        SplitRandom => return if search.rng.bool() { lower_half } else { !lower_half },
        Interval if store.size(var) > max.abs_diff(min) => return lower_half,
        Interval => {
            // The first run ends where the rank of a value stops matching its distance from the least.
            let (mut low, mut high) = (min, max);
            while high - low > 1 {
                let middle = low + (high - low) / 2;
                if store.count_up_to(var, middle) > middle.abs_diff(min) {
                    low = middle
                } else {
                    high = middle
                }
            }
            return var.at_most(low);
        }
    };
    let equal = if value == min {
        var.at_most(min)
    } else if value == max {
        var.at_least(max)
    } else {
        let lit = search.engine.equality(var.into(), value);
        search.engine.store.atom(lit)
    };
    if matches!(choice, ExcludeMin | ExcludeMax | ExcludeMedian | ExcludeRandom) { !equal } else { equal }
}
