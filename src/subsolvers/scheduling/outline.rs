//! What searches need to know of a project before they have a timetable.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::judge::Judge;
use super::paths::Paths;
use crate::structure::schedule::{Mode, Project, Timetable};

/// The work for finding which activities should not be early.
const TARGET_WORK: u64 = 30_000_000;

pub struct Outline {
    pub mean_length: f64,
    /// The activities that have more than one mode.
    pub open: Vec<usize>,
    /// By activity, those that follow it at once.
    pub successors: Vec<Vec<usize>>,
    /// The parts that precedences hold together, once the makespan is left out, and the part of each activity.
    pub jobs: Vec<Vec<usize>>,
    pub job_of: Vec<usize>,
    /// By activity, whether the objective depends on its time.
    pub is_costly: Vec<bool>,
    /// Whether it depends on one time at most.
    pub is_makespan: bool,
    /// The activities that cost more if they are early, each with its best time.
    pub targets: Vec<(usize, i64)>,
    /// A mode for each that agrees with the others on the switches, and its earliest time, resources aside.
    pub earliest: Timetable,
    /// By activity, the latest time that keeps every cost at its least, resources aside.
    pub latest: Vec<i64>,
    /// The mean cost of delaying a costly activity by one unit.
    pub mean_slope: f64,
}

impl Outline {
    pub fn new(judge: &mut Judge) -> Self {
        let (project, schedule) = (&*judge.project, judge.schedule);
        let mut is_costly =
            project.modes.iter().map(|modes| modes.iter().any(|mode| mode.slope != 0)).collect_vec();
        let costly_inputs = schedule.remainder.costly_inputs.iter();
        costly_inputs
            .filter_map(|&root| schedule.activity_of(root))
            .for_each(|activity| is_costly[activity] = true);
        let is_makespan = is_costly.iter().filter(|&&is_costly| is_costly).count() <= 1;
        let (mut successors, mut sets) = (vec![Vec::new(); project.len()], UnionFind::new(project.len()));
        for arc in &project.precedences {
            successors[arc.from].push(arc.to);
            if !(is_makespan && is_costly[arc.to]) {
                sets.union(arc.from, arc.to);
            }
        }
        let labels = sets.into_labeling();
        let members = (0..project.len()).sorted_by_key(|&activity| labels[activity]).collect_vec();
        let jobs = members.chunk_by(|&a, &b| labels[a] == labels[b]).map(Vec::from).collect_vec();
        let mut job_of = vec![0; project.len()];
        jobs.iter()
            .enumerate()
            .for_each(|(job, members)| members.iter().for_each(|&member| job_of[member] = job));
        let all = || project.modes.iter().flatten();
        let (mut paths, modes) = (Paths::new(project), first_modes(project));
        paths.update(
            project,
            &modes,
            |activity, earliest| if is_costly[activity] { earliest } else { i64::MAX },
        );
        let mut outline = Self {
            mean_length: mean(all().map(Mode::length)),
            open: project.modes.iter().positions(|modes| modes.len() > 1).collect(),
            mean_slope: mean(all().map(|mode| mode.slope.saturating_abs())),
            successors,
            jobs,
            job_of,
            is_costly,
            is_makespan,
            targets: Vec::new(),
            earliest: Timetable { times: paths.earliest, modes },
            latest: paths.latest,
        };
        outline.targets = outline.find_targets(judge);
        outline
    }

    /// Moves one activity at a time, and takes its cost for convex.
    fn find_targets(&self, judge: &mut Judge) -> Vec<(usize, i64)> {
        let (mut timetable, limit, mut targets) =
            (self.earliest.clone(), judge.work + TARGET_WORK, Vec::new());
        for activity in self.is_costly.iter().positions(|&is_costly| is_costly) {
            let mode = &judge.project.modes[activity][timetable.modes[activity]];
            let (slope, first, mut high) = (mode.slope, timetable.times[activity], mode.starts.max());
            let may_evaluate = judge.schedule.remainder.has_costs() && judge.work < limit;
            let mut falls_after = |time: i64| {
                let [now, next] = [time, time + 1].map(|time| {
                    timetable.times[activity] = time;
                    if may_evaluate { judge.remainder(&timetable).1 } else { 0 }
                });
                next.saturating_sub(now).saturating_add(slope) < 0
            };
            if first < high && falls_after(first) {
                let mut low = first;
                while low + 1 < high {
                    let middle = low.midpoint(high);
                    *if falls_after(middle) { &mut low } else { &mut high } = middle;
                }
                targets.push((activity, high));
            }
            timetable.times[activity] = first;
        }
        targets
    }
}

/// Of the positive numbers, or 1 if there is none.
fn mean(numbers: impl Iterator<Item = i64>) -> f64 {
    let (count, sum) = numbers
        .filter(|&number| number > 0)
        .fold((0.0, 0.0), |all, number| (all.0 + 1.0, all.1 + number as f64));
    if count > 0.0 { sum / count } else { 1.0 }
}

/// The cheapest modes, and among those the shortest, as far as each switch is still unset.
fn first_modes(project: &Project) -> Vec<usize> {
    let mut settings = vec![None; project.switches.len()];
    let choose = |modes: &Vec<Mode>| {
        let misses = |mode: &Mode| {
            mode.settings
                .iter()
                .filter(|&&(switch, value)| settings[switch].is_some_and(|set| set != value))
                .count()
        };
        let rank = |mode: &&Mode| {
            (mode.starts.is_empty(), misses(mode), mode.cost, mode.uses.is_empty(), mode.length())
        };
        let best = modes.iter().position_min_by_key(rank).unwrap_or(0);
        modes[best].settings.iter().for_each(|&(switch, value)| _ = settings[switch].get_or_insert(value));
        best
    };
    project.modes.iter().map(choose).collect()
}
