//! Neighbourhoods that know schedules and routes.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::extract::Fragment;
use crate::model::{Linear, Model, Relation, Var};
use crate::structure::{Resource, Routes};

/// Which tasks may change their place in the order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tasks {
    Random,
    /// Those in a window of time. What ends before it stays fixed.
    Window,
    /// The tasks of a few resources.
    Resource,
}

/// Frees the part `fraction` of the tasks. The others keep their order on each resource, and not their times, so
/// that the schedule can close up: a partial order schedule (Godard, Laborie and Nuijten, 2005).
pub fn schedule(
    model: &Model,
    resources: &[Resource],
    values: &[i64],
    (kind, fraction): (Tasks, f64),
    rng: &mut fastrand::Rng,
) -> Fragment {
    let value = |var: Var| model.value_in(var, values);
    let mut shuffled = resources.iter().collect_vec();
    rng.shuffle(&mut shuffled);
    let tasks = || shuffled.iter().flat_map(|resource| &resource.tasks);
    let mut starts = tasks()
        .filter(|task| task.height(value(task.demand)) > 0)
        .map(|task| task.start)
        .unique()
        .collect_vec();
    let wanted = ((fraction * starts.len() as f64) as usize).max(2).min(starts.len());
    let mut frozen_before = i64::MIN;
    match kind {
        Tasks::Random => rng.shuffle(&mut starts),
        Tasks::Resource => {}
        Tasks::Window => {
            starts.sort_by_cached_key(|&start| value(start));
            starts.drain(
                ..rng
                    .usize(..starts.len() + wanted / 2 + 1)
                    .saturating_sub(wanted / 2)
                    .min(starts.len() - wanted),
            );
            frozen_before = starts.first().map_or(i64::MIN, |&start| value(start));
        }
    }
    let chosen: FxHashSet<Var> = starts[..wanted].iter().map(|&start| model.root(start)).collect();
    let is_chosen = |start: Var| chosen.contains(&model.root(start));
    let sizes = tasks().filter(|task| is_chosen(task.start)).flat_map(|task| task.sizes());
    let moving =
        tasks().map(|task| task.start).filter(|&start| is_chosen(start) || value(start) >= frozen_before);
    let mut fragment =
        Fragment { free: sizes.chain(moving).map(|var| model.root(var)).collect(), orders: Vec::new() };
    for resource in resources {
        let is_kept = |start: Var| !is_chosen(start) && value(start) >= frozen_before;
        chain(resource, value, is_kept, &mut fragment.orders);
    }
    fragment
}

/// Passes the units of a resource from task to task, and orders each after those that it takes units from
/// (Policella et al., 2004).
fn chain(
    resource: &Resource,
    value: impl Fn(Var) -> i64 + Copy,
    is_kept: impl Fn(Var) -> bool,
    orders: &mut Vec<Linear>,
) {
    let kept = resource.tasks.iter().filter(|task| {
        is_kept(task.start) && task.height(value(task.demand)) > 0 && value(task.duration) > 0
    });
    // For each lane, in order of time: when some units are given back, by which task, and how many.
    let mut lanes = FxHashMap::<_, Vec<(i64, Var, i64)>>::default();
    for task in kept.sorted_by_cached_key(|task| value(task.start)) {
        let holders = lanes.entry(task.lane.map(value)).or_default();
        let (start, mut needed) = (value(task.start), task.height(value(task.demand)));
        for (end, other, units) in holders.iter_mut().rev().filter(|holder| holder.0 <= start) {
            let taken = needed.min(*units);
            if taken > 0 {
                (needed, *units) = (needed - taken, *units - taken);
                orders.push(Linear::difference(*other, task.start, Relation::Le, value(*other) - *end));
            }
        }
        holders.retain(|holder| holder.2 > 0);
        let end = start + value(task.duration);
        holders.insert(
            holders.partition_point(|holder| holder.0 <= end),
            (end, task.start, task.height(value(task.demand))),
        );
    }
}

/// Frees short strings of the tour around the nodes nearest to a random one (Christiaens and Vanden Berghe, 2020).
pub fn strings(
    model: &Model,
    routes: &Routes,
    values: &[i64],
    fraction: f64,
    rng: &mut fastrand::Rng,
) -> Fragment {
    let next = routes.successors(model, values);
    let mut previous = next.clone();
    next.iter().enumerate().for_each(|(node, &next)| previous[next] = node);
    let (seed, wanted) = (rng.usize(..next.len()), ((fraction * next.len() as f64) as usize).max(4));
    let longest = 2 + rng.usize(..wanted / 2);
    let strings = [seed].into_iter().chain(routes.fleet.nearest(seed, wanted)).flat_map(|node| {
        let length = rng.usize(2..=longest);
        let first = (0..rng.usize(1..length)).fold(node, |node, _| previous[node]);
        std::iter::successors(Some(first), |&node| Some(next[node])).take(length)
    });
    let free = strings.unique().take(wanted).filter_map(|node| Some(model.root(routes.link_of(node)?)));
    Fragment { free: free.collect(), orders: Vec::new() }
}
