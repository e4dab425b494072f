//! Energy cuts (see Hooker, 2012): the tasks that lie within a window use no more than the resource has in it.
//!
//! - From a release `a` to a deadline `b`: `Σ energy <= capacity·(b - a)`.
//! - From a release `a` to `q` before the makespan: `Σ energy <= max(capacity)·(makespan - q - a)`, over the tasks with a
//!   tail of at least `q`. Even if those are all absent, the window must not be negative.

use itertools::Itertools;

use super::{Family, Separator};
use crate::lp::structures::{Form, Resource, Task};

pub const FAMILY: Family = Family {
    name: "energy cuts",
    quota: |parameters| parameters.energy_cuts,
    is_structural: true,
    separate: |separator| {
        for resource in &separator.program.resources {
            by_deadlines(separator, resource);
            resource.makespan.iter().for_each(|makespan| by_tails(separator, resource, makespan));
        }
    },
};

/// A task with its release, and its deadline on some scale.
type Window<'a> = (&'a Task, i64, i64);

fn by_deadlines(separator: &mut Separator, Resource { tasks, capacity: (_, capacity), .. }: &Resource) {
    let (store, height) = (separator.store, capacity.value(separator.values));
    let deadline = |task: &Task| store.root_max(task.start.0) + store.root_max(task.duration);
    let windows = tasks.iter().map(|task| (task, store.root_min(task.start.0), deadline(task))).collect();
    if let Some((from, to)) = add_most_overloaded(separator, windows, |from, to| height * (to - from) as f64)
    {
        separator.sum.add_form(from - to, capacity);
        separator.offer();
    }
}

fn by_tails(separator: &mut Separator, Resource { tasks, capacity, .. }: &Resource, makespan: &Form) {
    let (store, height, end) =
        (separator.store, separator.store.root_max(capacity.0), makespan.value(separator.values));
    let least = |&(factor, column): &(f64, u32)| {
        let (min, max) = separator.bounds[column as usize];
        factor * if factor > 0.0 { min } else { max }
    };
    let earliest = (makespan.constant + makespan.terms.iter().map(least).sum::<f64>()) as i64;
    let windows =
        tasks.iter().filter_map(|task| Some((task, store.root_min(task.start.0), -task.tail?))).collect();
    let supply = |from: i64, to: i64| {
        if earliest + to < from { f64::MAX } else { height as f64 * (end + (to - from) as f64) }
    };
    if let Some((from, to)) = add_most_overloaded(separator, windows, supply) {
        separator.sum.add_form(-height, makespan);
        separator.sum.add_constant(i128::from(height) * i128::from(from - to));
        separator.offer();
    }
}

/// Adds the energies in the window that exceed its supply most, and returns its ends.
fn add_most_overloaded(
    separator: &mut Separator,
    mut windows: Vec<Window>,
    supply: impl Fn(i64, i64) -> f64,
) -> Option<(i64, i64)> {
    windows.sort_by_key(|window| window.2);
    let energies = windows.iter().map(|window| window.0.energy.value(separator.values)).collect_vec();
    let (mut worst, mut best) = (0.01, None);
    for from in windows.iter().map(|window| window.1).sorted_unstable().dedup() {
        if separator.is_done() {
            break;
        }
        let mut energy = 0.0;
        for (&(_, _, to), task_energy) in windows.iter().zip(&energies).filter(|entry| entry.0.1 >= from) {
            energy += task_energy;
            if energy - supply(from, to) > worst {
                (worst, best) = (energy - supply(from, to), Some((from, to)));
            }
        }
        separator.work += windows.len() as u64;
    }
    let (from, to) = best?;
    windows
        .iter()
        .filter(|window| window.1 >= from && window.2 <= to)
        .for_each(|window| separator.sum.add_form(1, &window.0.energy));
    best
}
