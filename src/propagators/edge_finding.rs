//! Overload checking and edge finding for the disjunctive (unary resource) constraint, in O(n²) (Nuijten, 1994).
//!
//! For a set `S` of jobs, let `est` be the earliest release, `lct` the latest deadline and `p` the total length.
//!
//! - *Overload*: `est(S) + p(S) > lct(S)` is a conflict.
//! - *Edge finding*: if `est(S ∪ {j}) + p(S ∪ {j}) > lct(S)`, then `j` comes after all of `S`, and so starts no earlier
//!   than `est(T) + p(T)` for each `T ⊆ S`.
//!
//! Deadlines are lowered by the same rule with time reversed. This only adds strength: other constraints must keep the
//! jobs apart.

use super::Rest;
use crate::engine::{Atom, Cost, Lit, Propagator, Status, Store, Subscriptions, View};
use crate::parameters::Parameters;

/// Each deadline takes a pass over the jobs.
const MAX_DEADLINES: usize = 200;

/// The starts and the sum of the durations stay well within 64 bits.
#[derive(Clone, Copy)]
pub struct Job {
    pub start: View,
    pub duration: View,
    pub present: Lit,
}

/// A job that surely takes time, cut to its least duration, with time running either way.
#[derive(Clone, Copy)]
struct Window {
    start: View,
    release: i64,
    deadline: i64,
    length: i64,
    /// Why it takes that time.
    because: [Atom; 2],
}

#[derive(Clone)]
pub struct EdgeFinding {
    jobs: Vec<Job>,
    /// Sorted by release.
    windows: Vec<Window>,
    deadlines: Vec<i64>,
    /// On a long machine it is too dear for every node, and still gives the bound from the machine's load.
    is_root_only: bool,
    rest: Rest,
}

impl EdgeFinding {
    pub fn new(jobs: Vec<Job>, is_root_only: bool, parameters: &Parameters) -> Self {
        Self { rest: Rest::new(parameters), jobs, is_root_only, windows: Vec::new(), deadlines: Vec::new() }
    }

    fn load(&mut self, store: &Store, mirrored: bool) {
        self.windows.clear();
        for job in self.jobs.iter().filter(|job| store.is_true(job.present) && store.min(job.duration) > 0) {
            let length = store.min(job.duration);
            let start =
                if mirrored { -View { offset: job.start.offset + length, ..job.start } } else { job.start };
            let because = [store.atom(job.present), job.duration.at_least(length)];
            let (release, deadline) = (store.min(start), store.max(start) + length);
            self.windows.push(Window { start, release, deadline, length, because });
        }
        self.windows.sort_unstable_by_key(|window| window.release);
        self.deadlines.clear();
        self.deadlines.extend(self.windows.iter().map(|window| window.deadline));
        self.deadlines.sort_unstable();
        self.deadlines.dedup();
        // The last deadline gives the bound from the machine's load, and the others are thinned out evenly.
        if self.deadlines.len() > MAX_DEADLINES {
            let stride = self.deadlines.len().div_ceil(MAX_DEADLINES);
            self.deadlines = self.deadlines.iter().copied().rev().step_by(stride).rev().collect();
        }
    }

    /// The windows from position `from` on that end by `deadline`, with their positions.
    fn due(&self, from: usize, deadline: i64) -> impl DoubleEndedIterator<Item = (usize, &Window)> + Clone {
        self.windows.iter().enumerate().skip(from).filter(move |(_, window)| window.deadline <= deadline)
    }

    /// Applies both rules to the sets of jobs that are due by `deadline`.
    fn sweep(&self, store: &mut Store, deadline: i64) -> Status {
        // The earliest end of all that is due, and the first job of the subset that shows it.
        let (mut work, mut finish) = (0, (i64::MIN, 0));
        for (position, window) in self.due(0, deadline).rev() {
            work += window.length;
            if window.release + work > finish.0 {
                finish = (window.release + work, position);
            }
            if finish.0 > deadline {
                return store.fail(self.explain_task_interval(position, position, deadline, finish.0 - 1));
            }
        }
        // The greatest `est + p` of the sets that are due and begin before the job at hand, with its first job.
        let mut earlier = (i64::MIN, 0);
        for (position, window) in self.windows.iter().enumerate() {
            let from_here = (window.release + work, position);
            if window.deadline <= deadline {
                earlier = earlier.max(from_here);
                work -= window.length;
            } else if window.release < finish.0 && earlier.max(from_here).0 + window.length > deadline {
                let (end, first) = if finish.1 < position { finish } else { earlier.max(from_here) };
                let of_job =
                    window.because.into_iter().chain([window.start.at_least(self.windows[first].release)]);
                let others = self.explain_task_interval(first, finish.1, deadline, end + window.length - 1);
                store.infer(window.start.at_least(finish.0), others.chain(of_job))?;
            }
        }
        Ok(())
    }

    /// Why the jobs due from `first` on lie between its release and `end`, and those from
    /// `critical` on start no earlier than that one.
    fn explain_task_interval(
        &self,
        first: usize,
        critical: usize,
        deadline: i64,
        end: i64,
    ) -> impl Iterator<Item = Atom> {
        self.due(first, deadline).flat_map(move |(position, window)| {
            let release = self.windows[if position < critical { first } else { critical }].release;
            let [present, length] = window.because;
            [window.start.at_least(release), window.start.at_most(end - window.length), present, length]
        })
    }
}

impl Propagator for EdgeFinding {
    fn name(&self) -> &'static str {
        "edge finding"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for job in &self.jobs {
            subscriptions.on_bounds(job.start.var);
            subscriptions.on_min(job.duration.var);
            subscriptions.on_true(job.present);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if (self.is_root_only && !store.is_at_base()) || self.rest.skips(store) {
            return Ok(());
        }
        let before = store.moment();
        for mirrored in [false, true] {
            self.load(store, mirrored);
            store.work += (self.windows.len() * (self.deadlines.len() / 2 + 8)) as u64;
            self.deadlines
                .iter()
                .try_for_each(|&deadline| self.sweep(store, deadline))
                .inspect_err(|_| self.rest.reward())?;
        }
        if store.moment() != before {
            self.rest.reward();
        }
        Ok(())
    }
}
