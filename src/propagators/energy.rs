//! Overload checking and time-table edge finding for cumulative, in O(n²) (Vilím, 2011; Schutt, Feydy and Stuckey, 2013).
//!
//! A window from a release to a deadline holds the tasks that lie within it, and the compulsory parts of the others.
//!
//! - That energy, over the window's length, bounds the capacity from below.
//! - If what is left lets a task run for at most `k` in the window, it starts no earlier than `k` before the end.
//!
//! A reason says for how long each task surely runs in the window. Deadlines are lowered with time reversed. This only
//! adds strength to time-tabling.

use itertools::Itertools;

use super::{Rest, Task};
use crate::engine::{Atom, Cost, Propagator, Status, Store, Subscriptions, View};
use crate::parameters::Parameters;

/// Times and the sum of the demands stay within this, so that energies fit 64 bits.
pub const MAX_ENERGY_FACTOR: i64 = 1 << 30;

/// A task at its least size, with time running either way.
#[derive(Clone, Copy)]
struct Job {
    task: Task,
    release: i64,
    deadline: i64,
    length: i64,
    height: i64,
    /// The energy of all compulsory parts before its release.
    profile_before: i64,
}

impl Job {
    /// For how long its compulsory part runs before `time`.
    fn compulsory_before(&self, time: i64) -> i64 {
        ((self.release + self.length).min(time) - (self.deadline - self.length)).max(0)
    }

    /// For how long it runs in the window, wherever it starts.
    fn overlap(&self, (from, to): (i64, i64)) -> i64 {
        (self.release + self.length - from)
            .min(to - (self.deadline - self.length))
            .min(self.length)
            .min(to - from)
            .max(0)
    }

    /// Unless it also starts late, it runs for this long after `from`.
    fn reaches(&self, from: i64, overlap: i64) -> [Atom; 3] {
        let Task { start, duration, demand } = self.task;
        [
            start.at_least(from + overlap - self.length),
            duration.at_least(self.length),
            demand.at_least(self.height),
        ]
    }
}

#[derive(Clone)]
pub struct Energy {
    tasks: Vec<Task>,
    capacity: View,
    /// From the latest release to the earliest.
    jobs: Vec<Job>,
    rest: Rest,
    is_root_only: bool,
}

impl Energy {
    pub fn new(tasks: Vec<Task>, capacity: View, parameters: &Parameters) -> Self {
        let is_root_only = tasks.len() > parameters.ordered_jobs;
        Self { tasks, capacity, jobs: Vec::new(), rest: Rest::new(parameters), is_root_only }
    }

    fn load(&mut self, store: &Store, mirrored: bool) {
        self.jobs.clear();
        for &task in
            self.tasks.iter().filter(|task| store.min(task.duration) > 0 && store.min(task.demand) > 0)
        {
            let (length, height) = (store.min(task.duration), store.min(task.demand));
            let start = if mirrored {
                -View { offset: task.start.offset + length, ..task.start }
            } else {
                task.start
            };
            let (release, deadline) = (store.min(start), store.max(start) + length);
            self.jobs.push(Job {
                task: Task { start, ..task },
                release,
                deadline,
                length,
                height,
                profile_before: 0,
            });
        }
        self.jobs.sort_unstable_by_key(|job| -job.release);
        for position in 0..self.jobs.len() {
            self.jobs[position].profile_before = self.profile_before(self.jobs[position].release);
        }
    }

    fn profile_before(&self, time: i64) -> i64 {
        self.jobs.iter().map(|job| job.height * job.compulsory_before(time)).sum()
    }

    /// Applies both rules to the windows that end at `to`.
    fn sweep(&self, store: &mut Store, to: i64) -> Status {
        let (profile, mut free_energy) = (self.profile_before(to), 0);
        // Of the jobs that may end later, the most that one would add by starting at its release.
        let mut greediest = (0, 0);
        for (position, job) in self.jobs.iter().enumerate().skip_while(|entry| entry.1.release >= to) {
            let added = job.height * (job.length.min(to - job.release) - job.compulsory_before(to));
            if job.deadline <= to {
                free_energy += added
            } else {
                greediest = greediest.max((added, position))
            }
            let (window, span, energy) =
                ((job.release, to), to - job.release, free_energy + profile - job.profile_before);
            if energy > store.min(self.capacity) * span {
                let needed = (energy - 1).div_euclid(span).min(store.max(self.capacity)) + 1;
                store.infer(
                    self.capacity.at_least(needed),
                    self.explain_energy(window, usize::MAX, (needed - 1) * span + 1),
                )?;
            }
            if energy + greediest.0 > store.max(self.capacity) * span {
                self.push(store, std::mem::take(&mut greediest).1, window, energy)?;
            }
        }
        Ok(())
    }

    fn push(&self, store: &mut Store, position: usize, (from, to): (i64, i64), energy: i64) -> Status {
        let (job, supply) = (&self.jobs[position], store.max(self.capacity) * (to - from));
        let longest = (supply - energy) / job.height + job.compulsory_before(to);
        let atom = job.task.start.at_least(to - longest);
        if store.holds(atom) {
            return Ok(());
        }
        let others = self.explain_energy((from, to), position, supply - (longest + 1) * job.height + 1);
        store.work += 4 * self.jobs.len() as u64;
        store.infer(atom, others.chain(job.reaches(from, longest + 1)).chain([store.max_atom(self.capacity)]))
    }

    /// Why the jobs other than `except` use at least `needed` in the window.
    fn explain_energy(&self, window: (i64, i64), except: usize, needed: i64) -> impl Iterator<Item = Atom> {
        let overlaps = self
            .jobs
            .iter()
            .enumerate()
            .filter(move |entry| entry.0 != except)
            .map(move |(_, job)| (job, job.overlap(window)));
        let mut spare = overlaps.clone().map(|(job, overlap)| job.height * overlap).sum::<i64>() - needed;
        let shortened =
            overlaps.sorted_by_key(|(job, overlap)| job.height * overlap).map(move |(job, overlap)| {
                let cut = overlap.min(spare / job.height);
                spare -= cut * job.height;
                (job, overlap - cut)
            });
        shortened.filter(|entry| entry.1 > 0).flat_map(move |(job, overlap)| {
            job.reaches(window.0, overlap).into_iter().chain([job.task.start.at_most(window.1 - overlap)])
        })
    }
}

impl Propagator for Energy {
    fn name(&self) -> &'static str {
        "energy"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_min(-self.capacity.var);
        self.tasks.iter().for_each(|task| task.subscribe(subscriptions));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if (self.is_root_only && !store.is_at_base()) || self.rest.skips(store) {
            return Ok(());
        }
        for mirrored in [false, true] {
            self.load(store, mirrored);
            store.work += (self.jobs.len() * (self.jobs.len() / 2 + 8)) as u64;
            let mut deadlines = self.jobs.iter().map(|job| job.deadline).sorted_unstable().dedup();
            deadlines.try_for_each(|to| self.sweep(store, to)).inspect_err(|_| self.rest.reward())?;
        }
        Ok(())
    }
}
