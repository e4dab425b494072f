//! Cumulative by time-tabling, with pointwise explanations (Schutt et al., 2011).
//!
//! A task surely runs from its latest start to its earliest end. These compulsory parts add up to a profile, which
//! bounds the capacity from below. If `profile(t) + demand > capacity` without the task itself, it cannot run at `t`:
//! `start > t - duration` implies `start > t`, and likewise backwards. The reason names tasks that cover `t`.
//! A task that may be absent, and fits nowhere in its window, is absent.

use smallvec::SmallVec;

use crate::engine::{Atom, Cost, Propagator, Status, Store, Subscriptions, View};
use crate::parameters::Parameters;

/// The most times at which a reason shows that an optional task cannot run.
const MAX_BLOCKED_TIMES: usize = 6;

/// Durations and demands are not negative, and the demands' sum fits 64 bits.
#[derive(Clone, Copy)]
pub struct Task {
    pub start: View,
    pub duration: View,
    pub demand: View,
}

impl Task {
    pub(super) fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_bounds(self.start.var);
        subscriptions.on_min(self.duration.var);
        subscriptions.on_min(self.demand.var);
    }
}

/// As it was when the profile was built.
#[derive(Clone, Copy)]
struct CompulsoryPart {
    task: usize,
    begin: i64,
    end: i64,
    duration: i64,
    demand: i64,
}

/// A stretch `begin..end` of the profile.
#[derive(Clone, Copy)]
struct Segment {
    begin: i64,
    end: i64,
    height: i64,
}

#[derive(Clone)]
pub struct Cumulative {
    /// Sorted by falling demand, so that reasons name few tasks.
    tasks: Vec<Task>,
    capacity: View,
    /// A task crosses a segment in steps of its own length, each with a pointwise reason. With more steps than this
    /// it jumps at once.
    max_steps: i64,
    parts: Vec<CompulsoryPart>,
    changes: Vec<(i64, i64)>,
    profile: Vec<Segment>,
    reason: Vec<Atom>,
}

impl Cumulative {
    pub fn new(store: &Store, mut tasks: Vec<Task>, capacity: View, parameters: &Parameters) -> Self {
        tasks.sort_by_key(|task| -store.max(task.demand));
        Self {
            tasks,
            capacity,
            max_steps: parameters.time_table_steps,
            parts: Vec::new(),
            changes: Vec::new(),
            profile: Vec::new(),
            reason: Vec::new(),
        }
    }

    fn build_profile(&mut self, store: &Store) {
        self.parts.clear();
        self.changes.clear();
        self.profile.clear();
        for (task, &Task { start, duration, demand }) in self.tasks.iter().enumerate() {
            let (duration, demand) = (store.min(duration), store.min(demand));
            let (begin, end) = (store.max(start), store.min(start) + duration);
            if begin < end && demand > 0 {
                self.parts.push(CompulsoryPart { task, begin, end, duration, demand });
                self.changes.extend([(begin, demand), (end, -demand)]);
            }
        }
        self.changes.sort_unstable_by_key(|change| change.0);
        let mut height = 0;
        for pair in self.changes.windows(2) {
            height += pair[0].1;
            if pair[0].0 < pair[1].0 && height > 0 {
                self.profile.push(Segment { begin: pair[0].0, end: pair[1].0, height });
            }
        }
    }

    /// Lists why tasks other than `except` use at least `height` all through `first..=last`.
    /// Returns how much the listed tasks use.
    fn explain_usage(
        &mut self,
        store: &mut Store,
        except: usize,
        (first, last): (i64, i64),
        height: i64,
    ) -> i64 {
        self.reason.clear();
        store.work += self.parts.len() as u64;
        let mut usage = 0;
        for part in
            self.parts.iter().filter(|part| part.task != except && part.begin <= first && last < part.end)
        {
            if usage >= height {
                break;
            }
            usage += part.demand;
            let Task { start, duration, demand } = self.tasks[part.task];
            self.reason.extend([start.at_most(first), start.at_least(last + 1 - part.duration)]);
            let sizes = [duration.at_least(part.duration), demand.at_least(part.demand)];
            self.reason.extend(sizes.into_iter().filter(|atom| store.root_min(atom.var) < atom.bound));
        }
        usage
    }

    /// Infers `bound` because `task` cannot run during `times`, which `position` would make it do.
    fn keep_out(
        &mut self,
        store: &mut Store,
        task: usize,
        times: (i64, i64),
        position: Atom,
        bound: Atom,
    ) -> Status {
        let Task { duration, demand, .. } = self.tasks[task];
        let need = store.min(demand);
        let usage = self.explain_usage(store, task, times, store.max(self.capacity) - need + 1);
        let of_task = [
            position,
            store.min_atom(duration),
            demand.at_least(need),
            self.capacity.at_most(usage + need - 1),
        ];
        store.infer(bound, self.reason.iter().copied().chain(of_task))
    }

    /// Moves both bounds of a start past the segments in which the task does not fit. `compulsory` is its compulsory part.
    fn filter_start(&mut self, store: &mut Store, task: usize, compulsory: (i64, i64)) -> Status {
        let Task { start, duration, demand } = self.tasks[task];
        let (length, room) = (store.min(duration), store.max(self.capacity) - store.min(demand));
        let blocks = |segment: Segment| {
            segment.height > room && !(compulsory.0 <= segment.begin && segment.end <= compulsory.1)
        };

        let mut index = self.profile.partition_point(|segment| segment.end <= store.min(start));
        while let Some(&segment) = self.profile.get(index).filter(|s| s.begin < store.min(start) + length) {
            while blocks(segment) && store.min(start) < segment.end {
                let time = segment.end.min(store.min(start) + length) - 1;
                let last =
                    if (segment.end - time) / length > self.max_steps { segment.end - 1 } else { time };
                self.keep_out(
                    store,
                    task,
                    (time, last),
                    start.at_least(time + 1 - length),
                    start.at_least(last + 1),
                )?;
            }
            index += 1;
        }

        let mut index = self.profile.partition_point(|segment| segment.begin < store.max(start) + length);
        while let Some(&segment) = self.profile[..index].last().filter(|s| s.end > store.max(start)) {
            while blocks(segment) && store.max(start) + length > segment.begin {
                let time = segment.begin.max(store.max(start));
                let first =
                    if (time - segment.begin) / length > self.max_steps { segment.begin } else { time };
                self.keep_out(
                    store,
                    task,
                    (first, time),
                    start.at_most(time),
                    start.at_most(first - length),
                )?;
            }
            index -= 1;
        }
        Ok(())
    }

    /// Takes away the demand of a task that fits nowhere with any. It gives up after a few steps, since a wide window
    /// seldom lacks a gap, and would need a long reason.
    fn rule_out(&mut self, store: &mut Store, task: usize) -> Status {
        let Task { start, duration, demand } = self.tasks[task];
        let (length, need) = (store.min(duration), demand.scale.abs());
        let room = store.max(self.capacity) - need;
        if store.max(start) - store.min(start) >= length.saturating_mul(MAX_BLOCKED_TIMES as i64) {
            return Ok(());
        }
        let (mut earliest, mut times) = (store.min(start), SmallVec::<[i64; MAX_BLOCKED_TIMES]>::new());
        while earliest <= store.max(start) {
            let crossed =
                &self.profile[..self.profile.partition_point(|segment| segment.begin < earliest + length)];
            let mut crossed = crossed.iter().rev().take_while(|segment| segment.end > earliest);
            let blocking = crossed.find(|segment| segment.height > room);
            let Some(segment) = blocking.filter(|_| times.len() < MAX_BLOCKED_TIMES) else { return Ok(()) };
            times.push(segment.end.min(earliest + length) - 1);
            earliest = segment.end.min(earliest + length);
        }
        let window = [start.at_least(times[0] + 1 - length), start.at_most(earliest - 1)];
        let mut reason = Vec::from([store.min_atom(duration), store.max_atom(self.capacity)]);
        for time in times {
            self.explain_usage(store, task, (time, time), room + 1);
            reason.extend_from_slice(&self.reason);
        }
        store.infer(demand.at_most(need - 1), reason.into_iter().chain(window))
    }

    /// Bounds the demand of a task by what is left where it surely runs.
    fn filter_demand(
        &mut self,
        store: &mut Store,
        task: usize,
        own_demand: i64,
        compulsory: (i64, i64),
    ) -> Status {
        let Task { start, duration, demand } = self.tasks[task];
        let first = self.profile.partition_point(|segment| segment.end <= compulsory.0);
        let crossed = self.profile[first..].iter().take_while(|segment| segment.begin < compulsory.1);
        let highest = crossed.max_by_key(|segment| segment.height);
        let (time, others) =
            highest.map_or((compulsory.0, 0), |top| (top.begin.max(compulsory.0), top.height - own_demand));
        let left = store.max(self.capacity) - others;
        if store.max(demand) <= left {
            return Ok(());
        }
        self.explain_usage(store, task, (time, time), others);
        let length = store.min(duration);
        let running = [start.at_most(time), start.at_least(time + 1 - length), duration.at_least(length)];
        let capacity = store.max_atom(self.capacity);
        store.infer(demand.at_most(left), self.reason.iter().copied().chain(running).chain([capacity]))
    }
}

impl Propagator for Cumulative {
    fn name(&self) -> &'static str {
        "cumulative"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_min(-self.capacity.var);
        self.tasks.iter().for_each(|task| task.subscribe(subscriptions));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        self.build_profile(store);
        store.work += 3 * self.tasks.len() as u64 + 6 * self.parts.len() as u64;
        let peak = self.profile.iter().copied().max_by_key(|segment| segment.height);
        if let Some(peak) = peak.filter(|peak| peak.height > store.min(self.capacity)) {
            let time = peak.begin.midpoint(peak.end - 1);
            let height = peak.height.min(store.max(self.capacity) + 1);
            let usage = self.explain_usage(store, usize::MAX, (time, time), height);
            store.infer(self.capacity.at_least(usage), self.reason.iter().copied())?;
        }
        let peak = peak.map_or(0, |peak| peak.height);
        let mut next_part = 0;
        for task in 0..self.tasks.len() {
            let part = self.parts.get(next_part).copied().filter(|part| part.task == task);
            next_part += usize::from(part.is_some());
            let Task { start, duration, demand } = self.tasks[task];
            let capacity = store.max(self.capacity);
            if store.min(duration) == 0 || peak + store.max(demand) <= capacity {
                continue;
            }
            if !store.is_fixed(demand.var) {
                let running = (store.max(start), store.min(start) + store.min(duration));
                match part {
                    Some(part) => self.filter_demand(store, task, part.demand, (part.begin, part.end))?,
                    None if running.0 < running.1 => self.filter_demand(store, task, 0, running)?,
                    None if store.min(demand) == 0 && store.max(demand) > 0 => self.rule_out(store, task)?,
                    None => {}
                }
            }
            if store.min(demand) > 0 && !store.is_fixed(start.var) {
                self.filter_start(store, task, part.map_or((0, 0), |part| (part.begin, part.end)))?;
            }
        }
        Ok(())
    }
}
