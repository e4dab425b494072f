//! The disjunctive graph of a shop: precedences, and a sequence on each machine.
//!
//! An operation's *head* is its earliest start. Its *tail* is the greatest lateness that would follow if it started at
//! 0, where the makespan is late beyond the target. A topological order is kept, so that a move recomputes heads only
//! after the first operation that it touches, and tails only before the last.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::structure::schedule::{Mode, Precedence, Project, Setups, Timetable};

pub const NONE: u32 = u32::MAX;
/// The tail of an operation that has no deadline.
const SLACK: i64 = i64::MIN / 4;

#[derive(Clone, Copy, Default)]
pub struct Operation {
    pub duration: i64,
    pub release: i64,
    /// The negation of its latest start, unless those of its successors imply that.
    pub urgency: i64,
    pub machine: u32,
    pub family: u32,
    /// Its neighbours on the machine, and its position there.
    pub previous: u32,
    pub next: u32,
    pub place: u32,
    /// The time from its start to that of `next`.
    pub to_next: i64,
}

#[derive(Clone, Copy)]
struct Arc {
    other: u32,
    lag: i64,
}

/// The arcs that enter each operation, or those that leave it.
struct Arcs {
    starts: Vec<u32>,
    arcs: Vec<Arc>,
    /// For each arc, the position of its precedence, and that of its twin in the other list.
    origins: Vec<(u32, u32)>,
}

impl Arcs {
    #[inline]
    fn range(&self, operation: usize) -> Range<usize> {
        self.starts[operation] as usize..self.starts[operation + 1] as usize
    }

    #[inline]
    fn of(&self, operation: usize) -> &[Arc] {
        &self.arcs[self.range(operation)]
    }
}

pub struct Graph {
    pub operations: Vec<Operation>,
    pub modes: Vec<usize>,
    pub sequences: Vec<Vec<u32>>,
    pub heads: Vec<i64>,
    pub tails: Vec<i64>,
    /// The same two by precedences alone, given the heads and tails of the others.
    pub job_heads: Vec<i64>,
    pub job_tails: Vec<i64>,
    pub order: Vec<u32>,
    ranks: Vec<u32>,
    /// Entering and leaving.
    arcs: [Arcs; 2],
    setups: Vec<Option<Setups>>,
    /// The operations whose deadlines count.
    pub terminals: Vec<u32>,
    is_terminal: Vec<bool>,
    /// The makespan, and the time that it should have at most.
    sink: Option<(usize, i64)>,
    is_marked: Vec<bool>,
    moved: Vec<u32>,
    pub work: u64,
}

/// Where a mode's task starts, from the time of its activity.
fn offset(mode: &Mode) -> i64 {
    mode.uses.first().map_or(0, |usage| usage.offset)
}

impl Graph {
    /// Each mode uses one machine at most.
    pub fn new(project: &Project, sink: Option<usize>) -> Self {
        let (count, needed) = (project.len(), needed_precedences(project));
        let mut arcs = [0, 1].map(|side| {
            let ends = |index: u32| {
                [project.precedences[index as usize].to, project.precedences[index as usize].from]
            };
            let sorted = needed.iter().copied().sorted_by_key(|&index| ends(index)[side]).collect_vec();
            Arcs {
                starts: (0..=count)
                    .map(|at| sorted.partition_point(|&index| ends(index)[side] < at) as u32)
                    .collect(),
                arcs: sorted
                    .iter()
                    .map(|&index| Arc { other: ends(index)[1 - side] as u32, lag: 0 })
                    .collect(),
                origins: sorted.into_iter().map(|index| (index, 0)).collect(),
            }
        });
        for side in [0, 1] {
            let twins: FxHashMap<u32, u32> =
                arcs[1 - side].origins.iter().map(|origin| origin.0).zip(0..).collect();
            arcs[side].origins.iter_mut().for_each(|origin| origin.1 = twins[&origin.0]);
        }
        let deadline = |mode: &Mode| mode.starts.ranges().last().map(|range| range.1);
        let mut is_terminal = vec![true; count];
        for arc in &project.precedences {
            let pairs = project.modes[arc.from]
                .iter()
                .enumerate()
                .cartesian_product(project.modes[arc.to].iter().enumerate());
            let mut slacks =
                pairs.filter_map(|(a, b)| Some(deadline(a.1)? + arc.lag(a.0, b.0) - deadline(b.1)?));
            is_terminal[arc.from] &= Some(arc.from) == sink || slacks.any(|slack| slack < 0);
        }
        Self {
            operations: vec![Operation::default(); count],
            modes: vec![0; count],
            sequences: vec![Vec::new(); project.resources.len()],
            heads: vec![0; count],
            tails: vec![0; count],
            job_heads: vec![0; count],
            job_tails: vec![0; count],
            order: Vec::new(),
            ranks: vec![0; count],
            arcs,
            setups: project.resources.iter().map(|resource| resource.setups.clone()).collect(),
            terminals: is_terminal.iter().positions(|&is| is).map(|at| at as u32).collect(),
            is_terminal,
            sink: sink.map(|sink| (sink, i64::MAX)),
            is_marked: vec![false; count],
            moved: Vec::new(),
            work: 0,
        }
    }

    /// Orders the operations by `priorities`, as far as precedences allow.
    pub fn load(&mut self, project: &Project, modes: &[usize], priorities: &[i64]) {
        self.modes.copy_from_slice(modes);
        (0..modes.len()).for_each(|operation| self.set_mode(project, operation, modes[operation]));
        self.order.clear();
        let priority =
            |&operation: &usize| (self.operations[operation].machine == NONE, priorities[operation]);
        let mut open = (0..modes.len()).sorted_by_key(priority).rev().collect_vec();
        while let Some(&operation) = open.last() {
            let waiting = open.len();
            open.extend(
                self.arcs[0]
                    .of(operation)
                    .iter()
                    .map(|arc| arc.other as usize)
                    .filter(|&other| !self.is_marked[other]),
            );
            if open.len() == waiting {
                open.pop();
                if !std::mem::replace(&mut self.is_marked[operation], true) {
                    self.order.push(operation as u32);
                }
            }
        }
        self.is_marked.fill(false);
        self.sequences.iter_mut().for_each(Vec::clear);
        for rank in 0..self.order.len() {
            let operation = self.order[rank] as usize;
            self.ranks[operation] = rank as u32;
            let place = self.sequences.get(self.operations[operation].machine as usize).map_or(0, Vec::len);
            self.attach(operation, place);
        }
        self.work += 20 * modes.len() as u64;
        self.update(0..modes.len());
    }

    pub fn timetable(&self, project: &Project) -> Timetable {
        let times =
            self.heads.iter().enumerate().map(|(at, head)| head - offset(&project.modes[at][self.modes[at]]));
        Timetable { times: times.collect(), modes: self.modes.clone() }
    }

    /// Makes a makespan beyond `target` count as lateness.
    pub fn aim_at(&mut self, project: &Project, target: i64) {
        if let Some((sink, _)) = self.sink {
            self.sink = Some((sink, target));
            self.operations[sink].urgency = self.describe(project, sink, self.modes[sink]).urgency;
            self.update(0..self.order.len());
        }
    }

    /// The greatest by which an operation misses its deadline.
    pub fn lateness(&self) -> i64 {
        self.terminals
            .iter()
            .map(|&at| self.heads[at as usize] + self.operations[at as usize].urgency)
            .max()
            .unwrap_or(0)
    }

    /// An operation in a mode that has a start, on no sequence.
    pub fn describe(&self, project: &Project, operation: usize, mode: usize) -> Operation {
        let mode = &project.modes[operation][mode];
        let target = self.sink.filter(|sink| sink.0 == operation).map_or(i64::MAX, |sink| sink.1);
        Operation {
            duration: mode.uses.first().map_or(0, |usage| usage.duration),
            release: mode.starts.min() + offset(mode),
            urgency: if self.is_terminal[operation] {
                -mode.starts.max().min(target) - offset(mode)
            } else {
                SLACK
            },
            machine: mode.uses.first().map_or(NONE, |usage| usage.resource as u32),
            family: mode.uses.first().map_or(0, |usage| usage.family as u32),
            previous: NONE,
            next: NONE,
            place: 0,
            to_next: 0,
        }
    }

    /// The lag of the arc at `position` in one of the two lists, if its operation there had `mode`.
    fn lag(&self, project: &Project, side: usize, position: usize, mode: usize) -> i64 {
        let precedence = &project.precedences[self.arcs[side].origins[position].0 as usize];
        let other = self.modes[self.arcs[side].arcs[position].other as usize];
        let [from, to] = if side == 0 { [other, mode] } else { [mode, other] };
        precedence.lag(from, to) - offset(&project.modes[precedence.from][from])
            + offset(&project.modes[precedence.to][to])
    }

    /// The head and the tail that precedences would give an operation in another mode.
    pub fn job_bounds(
        &self,
        project: &Project,
        operation: usize,
        mode: usize,
        described: &Operation,
    ) -> [i64; 2] {
        [(0, &self.heads, described.release), (1, &self.tails, described.urgency)].map(
            |(side, lengths, alone)| {
                let through = |position: usize| {
                    lengths[self.arcs[side].arcs[position].other as usize]
                        + self.lag(project, side, position, mode)
                };
                self.arcs[side].range(operation).map(through).fold(alone, i64::max)
            },
        )
    }

    /// The operations that precede one, or follow it, each with the lag.
    #[inline]
    pub fn neighbours(&self, side: usize, operation: usize) -> impl Iterator<Item = (usize, i64)> + '_ {
        self.arcs[side].of(operation).iter().map(|arc| (arc.other as usize, arc.lag))
    }

    fn set_mode(&mut self, project: &Project, operation: usize, mode: usize) {
        (self.modes[operation], self.operations[operation]) = (mode, self.describe(project, operation, mode));
        for side in [0, 1] {
            for position in self.arcs[side].range(operation) {
                let (lag, twin) =
                    (self.lag(project, side, position, mode), self.arcs[side].origins[position].1);
                self.arcs[side].arcs[position].lag = lag;
                self.arcs[1 - side].arcs[twin as usize].lag = lag;
            }
        }
    }

    /// The time from the start of one operation to that of the next on its machine.
    #[inline]
    pub fn spacing(&self, first: &Operation, second: &Operation) -> i64 {
        let setups = self.setups[first.machine as usize].as_ref();
        first.duration
            + setups.map_or(0, |setups| setups.between(first.family as usize, second.family as usize))
    }

    #[inline]
    pub fn between(&self, first: u32, second: u32) -> i64 {
        self.spacing(&self.operations[first as usize], &self.operations[second as usize])
    }

    fn link(&mut self, first: u32, second: u32) {
        if first != NONE {
            let spacing = self
                .operations
                .get(second as usize)
                .map_or(0, |next| self.spacing(&self.operations[first as usize], next));
            (self.operations[first as usize].next, self.operations[first as usize].to_next) =
                (second, spacing);
        }
        if second != NONE {
            self.operations[second as usize].previous = first;
        }
    }

    fn attach(&mut self, operation: usize, place: usize) {
        let Some(sequence) = self.sequences.get_mut(self.operations[operation].machine as usize) else {
            return;
        };
        sequence.insert(place, operation as u32);
        (0..)
            .zip(&*sequence)
            .skip(place)
            .for_each(|(place, &other)| self.operations[other as usize].place = place);
        let [before, after] =
            [place.wrapping_sub(1), place + 1].map(|place| sequence.get(place).copied().unwrap_or(NONE));
        self.link(before, operation as u32);
        self.link(operation as u32, after);
    }

    fn detach(&mut self, operation: usize) {
        let Operation { machine, previous, next, place, .. } = self.operations[operation];
        let Some(sequence) = self.sequences.get_mut(machine as usize) else { return };
        sequence.remove(place as usize);
        sequence[place as usize..].iter().for_each(|&other| self.operations[other as usize].place -= 1);
        self.link(previous, next);
    }

    /// Gives an operation a mode, and a place among the others on that mode's machine. It refuses to close a cycle.
    pub fn relocate(&mut self, project: &Project, operation: usize, mode: usize, place: usize) -> bool {
        let (old_mode, old_place) = (self.modes[operation], self.operations[operation].place as usize);
        let old_rank = self.ranks[operation] as usize;
        let mut put = |mode: usize, place: usize| {
            self.detach(operation);
            if mode != self.modes[operation] {
                self.set_mode(project, operation, mode);
            }
            self.attach(operation, place);
            self.reorder(operation)
        };
        let Some(touched) = put(mode, place) else {
            put(old_mode, old_place);
            return false;
        };
        self.update(touched.start.min(old_rank)..touched.end.max(old_rank + 1));
        true
    }

    /// Restores the topological order after an operation has got new neighbours on a machine, and returns the ranks that
    /// have changed. If its predecessor is ranked after it, it moves there with those between that depend on it; and
    /// likewise backwards (Marchetti-Spaccamela, Nanni and Rohnert, 1996). `None` if there is a cycle.
    fn reorder(&mut self, operation: usize) -> Option<Range<usize>> {
        let (Operation { previous, next, .. }, rank) =
            (self.operations[operation], self.ranks[operation] as usize);
        let rank_of = |other: u32| self.ranks.get(other as usize).map_or(rank, |&rank| rank as usize);
        let (range, side, blocker) = if rank_of(previous) > rank {
            (rank..rank_of(previous) + 1, 0, previous)
        } else {
            (rank_of(next).min(rank)..rank + 1, 1, next)
        };
        let at = |step: usize| if side == 0 { range.start + step } else { range.end - 1 - step };
        self.moved.clear();
        for step in 0..range.len() {
            let other = self.order[at(step)] as usize;
            let on_machine =
                if side == 0 { self.operations[other].previous } else { self.operations[other].next };
            let is_marked = |other: u32| self.is_marked.get(other as usize) == Some(&true);
            if step == 0
                || is_marked(on_machine)
                || self.arcs[side].of(other).iter().any(|arc| is_marked(arc.other))
            {
                self.is_marked[other] = true;
                self.moved.push(other as u32);
            }
        }
        let is_cyclic = self.is_marked.get(blocker as usize) == Some(&true);
        if !is_cyclic {
            let mut free = 0;
            for step in 0..range.len() {
                let other = self.order[at(step)];
                self.order[at(free)] = other;
                free += usize::from(!self.is_marked[other as usize]);
            }
            self.moved.iter().enumerate().for_each(|(step, &other)| self.order[at(free + step)] = other);
            range.clone().for_each(|rank| self.ranks[self.order[rank] as usize] = rank as u32);
        }
        self.moved.iter().for_each(|&other| self.is_marked[other as usize] = false);
        self.work += range.len() as u64;
        (!is_cyclic).then_some(range)
    }

    fn update(&mut self, ranks: Range<usize>) {
        let (heads, tails, operations) = (&mut self.heads[..], &mut self.tails[..], &self.operations[..]);
        for operation in self.order[ranks.start..].iter().map(|&operation| operation as usize) {
            let Operation { release, previous, .. } = operations[operation];
            let by_job = self.arcs[0]
                .of(operation)
                .iter()
                .fold(release, |head, arc| head.max(heads[arc.other as usize] + arc.lag));
            self.job_heads[operation] = by_job;
            heads[operation] = match operations.get(previous as usize) {
                Some(before) => by_job.max(heads[previous as usize] + before.to_next),
                None => by_job,
            };
        }
        for operation in self.order[..ranks.end].iter().rev().map(|&operation| operation as usize) {
            let Operation { urgency, next, to_next, .. } = operations[operation];
            let by_job = self.arcs[1]
                .of(operation)
                .iter()
                .fold(urgency, |tail, arc| tail.max(tails[arc.other as usize] + arc.lag));
            self.job_tails[operation] = by_job;
            tails[operation] = tails.get(next as usize).map_or(by_job, |tail| by_job.max(tail + to_next));
        }
        self.work += (self.order.len() - ranks.start + ranks.end) as u64 / 2;
    }
}

/// The positions of the precedences that no two others imply. A makespan is often stated for every step of a job.
fn needed_precedences(project: &Project) -> Vec<u32> {
    let by_ends: FxHashMap<_, &Precedence> =
        project.precedences.iter().map(|arc| ((arc.from, arc.to), arc)).collect();
    let leaving = project.precedences.iter().into_group_map_by(|arc| arc.from);
    let is_implied = |arc: &Precedence| {
        let modes = |activity: usize| 0..project.modes[activity].len();
        leaving[&arc.from].iter().take(4).any(|first| {
            let Some(rest) = by_ends.get(&(first.to, arc.to)).and_then(|second| second.lags.iter().min())
            else {
                return false;
            };
            modes(arc.from).all(|mode| {
                let direct = modes(arc.to).map(|other| arc.lag(mode, other)).max();
                modes(first.to).all(|other| Some(first.lag(mode, other) + rest) >= direct)
            })
        })
    };
    project.precedences.iter().positions(|arc| !is_implied(arc)).map(|index| index as u32).collect()
}
