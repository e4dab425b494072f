//! Chooses modes without scheduling them: within the budgets, and so that no resource has much work.
//!
//! It anneals `ln ‖loads‖₈`, with penalties on the excess over budgets and on paths that are too long. A resource's load
//! bounds the makespan, and a high norm is a smooth maximum of those.

use fastrand::Rng;
use itertools::Itertools;
use smallvec::SmallVec;

use super::builder::is_interchangeable;
use super::paths::Paths;
use crate::structure::schedule::{Mode, Project, Use};
use crate::support::allowance;

const POWER: i32 = 8;
/// The ways of measuring a load.
const MEASURES: usize = 4;
/// The price of a path that is too long by a task's length. At 3, the gaps on MMLIB were three times as large.
const OVERRUN_PRICE: f64 = 10.0;
/// The first price of passing a budget by what one mode takes.
const FIRST_PENALTY: f64 = 2.0;

/// What a mode adds to the totals.
struct Effect {
    loads: SmallVec<[(usize, [f64; MEASURES]); 2]>,
    spends: SmallVec<[(usize, i64); 4]>,
    length: i64,
    /// The first mode that it is interchangeable with, if it has a start.
    class: Option<usize>,
}

pub struct Balance {
    /// By activity and mode.
    effects: Vec<Vec<Effect>>,
    /// The activities that have a choice.
    open: Vec<usize>,
    /// The mean of what a mode takes from a budget.
    unit: f64,
    mean_length: f64,
    pub paths: Paths,
    /// The activity that is the makespan, and the time that no path to it should pass.
    due: Option<(usize, i64)>,
    measure: usize,
    pub modes: Vec<usize>,
    loads: Vec<f64>,
    /// `Σ load^POWER`, and what a unit of that is worth.
    norm: f64,
    scale: f64,
    /// Grows with the length of an activity that has no slack.
    overrun: i64,
    left: Vec<i64>,
    excess: i64,
    pub work: u64,
}

/// Duration times a share of the capacity. Large demands leave gaps that no task fills, so all but the first measure go
/// halfway to a dual feasible function, which rounds shares to wholes, halves or thirds (Fekete and Schepers, 2001).
fn loads(usage: &Use, capacity: i64) -> [f64; MEASURES] {
    let share = usage.demand as f64 / capacity.max(1) as f64;
    std::array::from_fn(|parts| {
        let scaled = (parts + 1) as f64 * share;
        let rounded = if parts == 0 || scaled.fract() == 0.0 { share } else { scaled.floor() / parts as f64 };
        usage.duration as f64 * (share + rounded) / 2.0
    })
}

impl Balance {
    pub fn new(project: &Project, mean_length: f64) -> Self {
        let effects = |modes: &Vec<Mode>| {
            let effect = |mode: &Mode| Effect {
                loads: mode
                    .uses
                    .iter()
                    .map(|usage| (usage.resource, loads(usage, project.resources[usage.resource].capacity)))
                    .collect(),
                spends: mode.spends[..].into(),
                length: mode.length(),
                class: modes.iter().position(|other| is_interchangeable(other, mode)),
            };
            modes.iter().map(effect).collect()
        };
        let amounts = project
            .modes
            .iter()
            .flatten()
            .flat_map(|mode| &mode.spends)
            .map(|spend| spend.1.abs() as f64)
            .collect_vec();
        Self {
            effects: project.modes.iter().map(effects).collect(),
            open: project.modes.iter().positions(|modes| modes.len() > 1).collect(),
            unit: amounts.iter().sum::<f64>().max(1.0) / amounts.len().max(1) as f64,
            mean_length,
            paths: Paths::new(project),
            due: None,
            measure: 0,
            modes: Vec::new(),
            loads: vec![0.0; project.resources.len()],
            norm: 0.0,
            scale: 0.0,
            overrun: 0,
            left: Vec::new(),
            excess: 0,
            work: 0,
        }
    }

    pub fn begin(&mut self, project: &Project, modes: &[usize], due: Option<(usize, i64)>, rng: &mut Rng) {
        (self.due, self.measure, self.overrun) = (due, rng.usize(..MEASURES), 0);
        modes.clone_into(&mut self.modes);
        self.loads.fill(0.0);
        self.left.clone_from(&project.budgets);
        self.excess = self.left.iter().fold(0i64, |sum, left| sum.saturating_sub(*left.min(&0)));
        (0..modes.len()).for_each(|activity| self.add(activity, 1));
        self.refresh(project);
    }

    /// Finds the slacks again, and the slope of the logarithm.
    fn refresh(&mut self, project: &Project) {
        let due = |activity: usize, _| self.due.filter(|due| due.0 == activity).map_or(i64::MAX, |due| due.1);
        self.work += self.paths.update(project, &self.modes, due);
        self.norm = self.loads.iter().map(|load| load.powi(POWER)).sum();
        self.scale = self.open.len() as f64 / f64::from(POWER) / self.norm.max(1.0);
    }

    fn add(&mut self, activity: usize, sign: i64) {
        let effect = &self.effects[activity][self.modes[activity]];
        for (resource, by_measure) in &effect.loads {
            let load = &mut self.loads[*resource];
            self.norm -= load.powi(POWER);
            *load += sign as f64 * by_measure[self.measure];
            self.norm += load.powi(POWER);
        }
        for &(budget, amount) in &effect.spends {
            self.excess = self.excess.wrapping_add(self.left[budget].min(0));
            self.left[budget] -= sign * amount;
            self.excess = self.excess.wrapping_sub(self.left[budget].min(0));
        }
        let (earliest, latest) = (self.paths.earliest[activity], &mut self.paths.latest[activity]);
        self.overrun = self.overrun.wrapping_sub((earliest - *latest).max(0));
        *latest -= sign * effect.length;
        self.overrun = self.overrun.wrapping_add((earliest - *latest).max(0));
        self.work += 2;
    }

    /// Returns the change that undoes it.
    fn set(&mut self, (activity, mode): (usize, usize)) -> (usize, usize) {
        self.add(activity, -1);
        let old = std::mem::replace(&mut self.modes[activity], mode);
        self.add(activity, 1);
        (activity, old)
    }

    /// In units of one activity's part of the load.
    fn value(&self, penalty: f64) -> f64 {
        self.scale * self.norm
            + OVERRUN_PRICE * self.overrun as f64 / self.mean_length
            + penalty * self.excess as f64 / self.unit
    }

    fn draw(&self, rng: &mut Rng) -> Option<(usize, usize)> {
        let activity = *rng.choice(&self.open)?;
        let (effects, current) = (&self.effects[activity], self.modes[activity]);
        let other = rng.usize(..effects.len() - 1);
        let mode = other + usize::from(other >= current);
        (effects[mode].class == effects[current].class).then_some((activity, mode))
    }

    /// Cools from `heat` over `sweeps` tries for each open activity. The penalty follows whether the budgets hold.
    pub fn anneal(&mut self, project: &Project, sweeps: usize, heat: f64, rng: &mut Rng) {
        let mut penalty = FIRST_PENALTY;
        for sweep in 0..sweeps {
            let temperature = heat * (-3.0 * sweep as f64 / sweeps as f64).exp();
            let mut changes = 0;
            for _ in 0..self.open.len() {
                // Under a tight budget, one activity can speed up only if another slows down.
                let (before, count) =
                    (self.value(penalty), 1 + usize::from(!self.left.is_empty() && rng.bool()));
                let undo = [0, 1]
                    .map(|change| (change < count).then(|| self.draw(rng))?.map(|change| self.set(change)));
                let loss = self.value(penalty) - before;
                if loss > 0.0 && (loss > 10.0 * temperature || loss > allowance(temperature, rng)) {
                    undo.into_iter().rev().flatten().for_each(|change| _ = self.set(change));
                } else {
                    changes += 1;
                    if changes % (1 + self.open.len() / 32) == 0 {
                        self.refresh(project);
                    }
                }
            }
            penalty = (penalty * if self.excess > 0 { 1.2 } else { 0.8 }).clamp(1e-3, 1e6);
        }
        self.repair(None, rng);
    }

    /// Changes few modes, each the best of a sample, until the budgets hold. It leaves `kept` as it is.
    pub fn repair(&mut self, kept: Option<usize>, rng: &mut Rng) {
        for round in 0..20 {
            if self.excess <= 0 {
                break;
            }
            let (penalty, excess) = (FIRST_PENALTY * f64::from(1 + round), self.excess);
            let mut best = (self.value(penalty), None);
            for _ in 0..24 {
                let Some(change) = self.draw(rng).filter(|change| Some(change.0) != kept) else { continue };
                let undo = self.set(change);
                if self.excess < excess && self.value(penalty) < best.0 {
                    best = (self.value(penalty), Some(change));
                }
                self.set(undo);
            }
            best.1.into_iter().for_each(|change| _ = self.set(change));
        }
    }
}
