//! Completion time cuts (Queyranne, 1993), on the mean busy times of tasks with lengths `p` and energies `e`.
//!
//! No schedule of a set that is released by `a` is earlier than one that keeps the resource full from then on. So
//! `Σ e·(start + p/2 - a) >= (Σ e)² / (2·capacity)`. The most violated set is a prefix in the order of `start + p/2`.

use itertools::Itertools;

use super::{Family, Separator};
use crate::lp::structures::{Form, Resource};

pub const FAMILY: Family = Family {
    name: "completion time cuts",
    quota: |parameters| parameters.completion_cuts,
    is_structural: true,
    separate: |separator| {
        separator.program.resources.iter().for_each(|resource| separate(separator, resource))
    },
};

/// The part of the right side by which a cut must be violated.
const MIN_VIOLATION: f64 = 0.01;

/// A task at its least size.
struct Job<'a> {
    start: &'a Form,
    release: i64,
    length: i64,
    energy: i64,
    middle: f64,
}

fn separate(separator: &mut Separator, resource: &Resource) {
    let (store, capacity) = (separator.store, separator.store.root_max(resource.capacity.0).max(1));
    let jobs = resource.tasks.iter().map(|task| {
        let (start, length) = (&task.start.1, store.root_min(task.duration));
        let middle = start.value(separator.values) + length as f64 / 2.0;
        Job {
            start,
            release: store.root_min(task.start.0),
            length,
            energy: length * store.root_min(task.demand),
            middle,
        }
    });
    let jobs =
        jobs.filter(|job| job.energy > 0).sorted_by(|a, b| a.middle.total_cmp(&b.middle)).collect_vec();
    let (mut worst, mut best) = (0.0, None);
    for release in jobs.iter().map(|job| job.release).sorted_unstable().dedup() {
        if separator.is_done() {
            break;
        }
        let (mut energy, mut moment, mut norm) = (0.0, 0.0, 0.0);
        for (position, job) in jobs.iter().enumerate().filter(|entry| entry.1.release >= release) {
            let job_energy = job.energy as f64;
            (energy, moment, norm) = (
                energy + job_energy,
                moment + job_energy * (job.middle - release as f64),
                norm + job_energy * job_energy,
            );
            let least = energy * energy / (2 * capacity) as f64;
            if moment < least * (1.0 - MIN_VIOLATION) && (least - moment).powi(2) > worst * norm {
                (worst, best) = ((least - moment).powi(2) / norm, Some((release, position)));
            }
        }
        separator.work += 2 * jobs.len() as u64;
    }
    let Some((release, last)) = best else { return };
    let mut total = 0;
    for job in jobs[..=last].iter().filter(|job| job.release >= release) {
        separator.sum.add_form(-2 * job.energy, job.start);
        separator.sum.add_constant(i128::from(job.energy) * i128::from(2 * release - job.length));
        total += i128::from(job.energy);
    }
    separator.sum.add_constant(total * total / i128::from(capacity));
    separator.offer();
}
