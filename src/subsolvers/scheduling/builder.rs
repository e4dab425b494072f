//! The serial schedule generation scheme (Kolisch, 1996): take the activities in order of priority, each after its
//! predecessors, and put each at the first time at which it fits. It can run backwards, on mirrored time.

use std::ops::Range;

use itertools::Itertools;

use super::calendar::{Calendar, Claims, Direction};
use crate::model::{Domain, Map};
use crate::structure::schedule::{Mode, Project, Timetable};

const UNPLACED: i64 = i64::MAX;

/// How one pass treats one activity.
#[derive(Clone, Copy)]
pub struct Order {
    /// The least goes first.
    pub priority: i64,
    /// It is no earlier than this, or backwards no later than its negation.
    pub floor: i64,
    /// Whether it may change its mode.
    pub is_flexible: bool,
}

impl Order {
    pub fn at(priority: i64) -> Self {
        Self { priority, floor: i64::MIN, is_flexible: false }
    }
}

/// A flexible activity takes the mode with the least `end + energy·(its energy + set-up time) + cost·(its cost)`.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    pub energy: f64,
    pub cost: f64,
}

/// A precedence, as seen from the activity that is placed second.
struct Arc {
    other: u32,
    first_lag: u32,
    /// For the other's mode, and for this one's.
    strides: [u16; 2],
}

/// A mode in the reckoning of one direction.
struct Way {
    release: i64,
    /// Absent unless it has holes.
    starts: Option<Box<Domain>>,
    claims: Claims,
    length: i64,
    energy: f64,
}

pub struct Builder {
    direction: Direction,
    calendar: Calendar,
    /// By activity, its ranges in `arcs` and in `ways`.
    activities: Vec<(Range<u32>, usize)>,
    arcs: Vec<Arc>,
    lags: Vec<i64>,
    ways: Vec<Way>,
    /// The first `busy` use resources, and are sorted by priority. The others, such as a tardiness, have no place in time
    /// and come when they are needed.
    list: Vec<(i64, u32)>,
    busy: usize,
    waiting: Vec<usize>,
    /// By budget, what is left of it.
    left: Vec<i64>,
}

/// `Σ duration·demand / capacity`.
pub fn energy(project: &Project, mode: &Mode) -> f64 {
    let capacity = |resource: usize| project.resources[resource].capacity.max(1) as f64;
    mode.uses.iter().map(|usage| usage.duration as f64 * usage.demand as f64 / capacity(usage.resource)).sum()
}

/// Whether an activity can go from one mode to another without asking those that share its switches.
pub fn is_interchangeable(current: &Mode, other: &Mode) -> bool {
    !other.starts.is_empty() && current.settings == other.settings
}

impl Builder {
    pub fn new(project: &Project, direction: Direction) -> Self {
        let (mut calendar, first) =
            (Calendar::new(project, direction), usize::from(direction == Direction::Backwards));
        let (mut entering, mut lags) = (Vec::from_iter((0..project.len()).map(|_| Vec::new())), Vec::new());
        for precedence in &project.precedences {
            let (ends, strides) = (
                [precedence.from, precedence.to],
                [first, 1 - first].map(|end| precedence.strides[end] as u16),
            );
            entering[ends[1 - first]].push(Arc {
                other: ends[first] as u32,
                first_lag: lags.len() as u32,
                strides,
            });
            lags.extend_from_slice(&precedence.lags);
        }
        let (mut activities, mut arcs, mut ways) = (Vec::new(), Vec::new(), Vec::new());
        for (modes, entering) in project.modes.iter().zip(entering) {
            activities.push((arcs.len() as u32..(arcs.len() + entering.len()) as u32, ways.len()));
            arcs.extend(entering);
            let only = modes.iter().filter(|mode| !mode.starts.is_empty()).exactly_one().ok();
            let is_pinned = only.is_some_and(|mode| calendar.reserve(mode));
            ways.extend(modes.iter().map(|mode| {
                let starts = Map::Affine { scale: direction.sign(), offset: 0 }.image(&mode.starts);
                Way {
                    release: starts.ranges().first().map_or(0, |range| range.0),
                    starts: (starts.ranges().len() > 1).then(|| starts.into()),
                    claims: if is_pinned { Claims::default() } else { calendar.claims(&mode.uses) },
                    length: mode.length(),
                    energy: energy(project, mode),
                }
            }));
        }
        let is_busy = |&activity: &usize| project.modes[activity].iter().any(|mode| !mode.uses.is_empty());
        let (mut list, mut idle): (Vec<_>, Vec<_>) =
            project.topological_order().into_iter().partition(is_busy);
        if direction == Direction::Backwards {
            idle.reverse();
        }
        let busy = list.len();
        list.extend(idle);
        let list = list.into_iter().map(|activity| (0, activity as u32)).collect_vec();
        Self {
            direction,
            calendar,
            activities,
            arcs,
            lags,
            ways,
            list,
            busy,
            waiting: Vec::new(),
            left: Vec::new(),
        }
    }

    /// The offset at which the last task of a mode ends.
    pub fn length(&self, activity: usize, mode: usize) -> i64 {
        self.ways[self.activities[activity].1 + mode].length
    }

    /// Returns its work. Deadlines are not enforced, and backwards nor are release times.
    pub fn run(
        &mut self,
        project: &Project,
        timetable: &mut Timetable,
        orders: &[Order],
        weights: Weights,
    ) -> u64 {
        self.calendar.clear();
        self.list[..self.busy].iter_mut().for_each(|entry| entry.0 = orders[entry.1 as usize].priority);
        self.list[..self.busy].sort_unstable_by_key(|entry| entry.0);
        timetable.times.fill(UNPLACED);
        self.left.clone_from(&project.budgets);
        if !self.left.is_empty() && orders.iter().any(|order| order.is_flexible) {
            let spends =
                project.modes.iter().zip(&timetable.modes).flat_map(|(modes, &mode)| &modes[mode].spends);
            spends.for_each(|&(budget, amount)| self.left[budget] -= amount);
        }
        let mut work = (7 * orders.len() + self.arcs.len() / 2) as u64;
        for position in 0..self.list.len() {
            let mut next = Some(self.list[position].1 as usize);
            while let Some(activity) = next.take().or_else(|| self.waiting.pop()) {
                if timetable.times[activity] != UNPLACED {
                    continue;
                }
                let (mut mode, order) = (timetable.modes[activity], orders[activity]);
                let Some(ready) = self.ready(timetable, activity, mode) else {
                    // It draws its missing predecessors forward.
                    self.waiting.push(activity);
                    let others =
                        self.arcs[widen(&self.activities[activity].0)].iter().map(|arc| arc.other as usize);
                    self.waiting.extend(others.filter(|&other| timetable.times[other] == UNPLACED));
                    continue;
                };
                let first_way = self.activities[activity].1;
                let (mut time, setup) =
                    self.earliest(&self.ways[first_way + mode], ready.max(order.floor), &mut work);
                if order.is_flexible {
                    (mode, time) = self.choose(
                        project,
                        timetable,
                        activity,
                        (time, setup),
                        order.floor,
                        weights,
                        &mut work,
                    );
                }
                self.calendar.book(&self.ways[first_way + mode].claims, time);
                (timetable.times[activity], timetable.modes[activity]) = (time, mode);
            }
        }
        if self.direction == Direction::Backwards {
            timetable.times.iter_mut().for_each(|time| *time = -*time);
        }
        work
    }

    /// The time that an activity's predecessors leave it, once they are all placed.
    fn ready(&self, timetable: &Timetable, activity: usize, mode: usize) -> Option<i64> {
        self.arcs[widen(&self.activities[activity].0)].iter().try_fold(i64::MIN, |ready, arc| {
            let other = arc.other as usize;
            let cell =
                timetable.modes[other] * usize::from(arc.strides[0]) + mode * usize::from(arc.strides[1]);
            let time = Some(timetable.times[other]).filter(|&time| time != UNPLACED)?;
            Some(ready.max(time + self.lags[arc.first_lag as usize + cell]))
        })
    }

    /// The first time from `ready` on, and the set-up time that it adds.
    fn earliest(&self, way: &Way, ready: i64, work: &mut u64) -> (i64, i64) {
        let mut time = ready.max(way.release);
        loop {
            let (fit, setup) = self.calendar.earliest(&way.claims, time, work);
            time = way.starts.as_ref().and_then(|starts| starts.first_from(fit)).unwrap_or(fit);
            if time == fit {
                return (fit, setup);
            }
        }
    }

    /// The best mode that the budgets allow, and its time. `placed` is what the current mode would give.
    #[expect(clippy::too_many_arguments)]
    fn choose(
        &mut self,
        project: &Project,
        timetable: &Timetable,
        activity: usize,
        placed: (i64, i64),
        floor: i64,
        weights: Weights,
        work: &mut u64,
    ) -> (usize, i64) {
        let (modes, current) = (&project.modes[activity], timetable.modes[activity]);
        let ways = &self.ways[self.activities[activity].1..];
        let price = |mode: usize, (time, setup): (i64, i64)| {
            let is_forwards = self.direction == Direction::Forwards;
            let is_late = is_forwards && time > modes[mode].starts.max();
            (time + if is_forwards { ways[mode].length } else { 0 }) as f64
                + weights.energy * (ways[mode].energy + setup as f64)
                + weights.cost * modes[mode].cost as f64
                + if is_late { 1e12 } else { 0.0 }
        };
        modes[current].spends.iter().for_each(|&(budget, amount)| self.left[budget] += amount);
        let mut best = (price(current, placed), current, placed.0);
        for (number, mode) in modes.iter().enumerate().filter(|entry| entry.0 != current) {
            let spent = |budget: usize| {
                modes[current].spends.iter().find(|spend| spend.0 == budget).map_or(0, |spend| spend.1)
            };
            let is_affordable =
                |&(budget, amount): &(usize, i64)| amount <= self.left[budget] || amount <= spent(budget);
            *work += 2;
            if is_interchangeable(&modes[current], mode) && mode.spends.iter().all(is_affordable) {
                let ready = self.ready(timetable, activity, number).map_or(floor, |ready| ready.max(floor));
                if price(number, (ready.max(ways[number].release), 0)) < best.0 {
                    let placed = self.earliest(&ways[number], ready, work);
                    best = std::cmp::min_by(best, (price(number, placed), number, placed.0), |a, b| {
                        a.0.total_cmp(&b.0)
                    });
                }
            }
        }
        modes[best.1].spends.iter().for_each(|&(budget, amount)| self.left[budget] -= amount);
        (best.1, best.2)
    }
}

fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
