//! The serial schedule generation scheme (Kolisch, 1996): take the activities in order of priority, as
//! their predecessors allow, and put each at the first time at which it fits. It can run backwards, on mirrored time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::profile::Profile;
use super::project::{Mode, Project, Use};

#[derive(Clone, Default)]
pub struct Schedule {
    /// By activity.
    pub times: Vec<i64>,
    pub modes: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forwards,
    Backwards,
}

impl Direction {
    /// 1 or -1. Times are multiplied by it, so that the scheme always goes up.
    fn sign(self) -> i64 {
        if self == Self::Forwards { 1 } else { -1 }
    }

    /// Where a task begins in that reckoning, from the time of its activity.
    fn offset(self, usage: &Use) -> i64 {
        if self == Self::Forwards { usage.offset } else { -usage.offset - usage.duration }
    }
}

/// How one pass treats one activity.
#[derive(Clone, Copy)]
pub struct Order {
    /// The least goes first.
    pub priority: i64,
    /// Backwards, it is no later than this.
    pub latest: i64,
    /// If present, it takes the mode with the least `end + weight·energy`. Otherwise it keeps its mode.
    pub energy_weight: Option<f64>,
}

#[derive(Default)]
pub struct Builder {
    profiles: Vec<Profile>,
    /// By activity, its predecessors that are not scheduled yet.
    missing: Vec<usize>,
    ready: BinaryHeap<Reverse<(i64, usize)>>,
    pub work: u64,
}

impl Builder {
    /// Deadlines are not enforced, and backwards nor are release times.
    pub fn run(
        &mut self,
        project: &Project,
        schedule: &mut Schedule,
        direction: Direction,
        orders: &[Order],
    ) {
        // The end of an edge that is scheduled first.
        let first = usize::from(direction == Direction::Backwards);
        self.profiles.resize(project.capacities.len(), Profile::default());
        self.profiles.iter_mut().for_each(Profile::clear);
        self.occupy(&project.fixed, 0, direction);
        self.missing.clear();
        self.missing.extend(project.incident[1 - first].iter().map(Vec::len));
        let sources = (0..orders.len()).filter(|&activity| self.missing[activity] == 0);
        self.ready.extend(sources.map(|activity| Reverse((orders[activity].priority, activity))));
        while let Some(Reverse((_, activity))) = self.ready.pop() {
            let (modes, order) = (&project.modes[activity], orders[activity]);
            let choices = if order.energy_weight.is_some() {
                0..modes.len()
            } else {
                schedule.modes[activity]..schedule.modes[activity] + 1
            };
            let placed = choices.map(|choice| {
                let edges =
                    project.incident[1 - first][activity].iter().map(|&edge| &project.edges[edge as usize]);
                let after_others = edges.map(|edge| {
                    let other = edge.ends[first];
                    direction.sign() * schedule.times[other]
                        + edge.lags[first][schedule.modes[other]]
                        + edge.lags[1 - first][choice]
                });
                let mode = &modes[choice];
                let earliest_alone = if direction == Direction::Forwards {
                    mode.release
                } else {
                    -mode.deadline.min(order.latest)
                };
                let time =
                    self.earliest(project, mode, after_others.fold(earliest_alone, i64::max), direction);
                ((time + mode.length) as f64 + order.energy_weight.unwrap_or(0.0) * mode.energy, choice, time)
            });
            let (_, choice, time) =
                placed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("an activity has a mode");
            (schedule.modes[activity], schedule.times[activity]) = (choice, direction.sign() * time);
            self.occupy(&modes[choice].uses, time, direction);
            for next in project.incident[first][activity]
                .iter()
                .map(|&edge| project.edges[edge as usize].ends[1 - first])
            {
                self.missing[next] -= 1;
                self.ready
                    .extend((self.missing[next] == 0).then_some(Reverse((orders[next].priority, next))));
            }
        }
        self.work += (6 * orders.len() + project.edges.len()) as u64;
    }

    /// The first time from `time` on at which all tasks of the mode fit.
    fn earliest(&mut self, project: &Project, mode: &Mode, mut time: i64, direction: Direction) -> i64 {
        let (mut uses, mut agreeing) = (mode.uses.iter().cycle(), 0);
        while let Some(usage) = uses.next().filter(|_| agreeing < mode.uses.len()) {
            let (offset, room) = (direction.offset(usage), project.capacities[usage.resource] - usage.demand);
            let fit =
                self.profiles[usage.resource].earliest(time + offset, usage.duration, room, &mut self.work)
                    - offset;
            (agreeing, time) = (if fit == time { agreeing + 1 } else { 1 }, fit);
        }
        time
    }

    fn occupy(&mut self, uses: &[Use], time: i64, direction: Direction) {
        for usage in uses {
            let start = time + direction.offset(usage);
            self.profiles[usage.resource].add(start, start + usage.duration, usage.demand);
            self.work += 6;
        }
    }
}
