//! A temporal network in plain numbers, for given values of its pinned roots: a multi-mode project.

use itertools::Itertools;
use smallvec::SmallVec;

use super::network::{Network, Precedence, Time};
use crate::model::Var;

/// A number for each mode of an activity.
pub type ByMode = SmallVec<[i64; 2]>;

/// A task, from `offset` after the time of its activity.
#[derive(Clone, Copy)]
pub struct Use {
    pub resource: usize,
    pub offset: i64,
    pub duration: i64,
    pub demand: i64,
}

#[derive(Clone)]
pub struct Mode {
    /// The value of the activity's mode root.
    pub value: i64,
    pub release: i64,
    pub deadline: i64,
    pub uses: SmallVec<[Use; 2]>,
    /// The offset at which its last task ends.
    pub length: i64,
    /// `Σ duration·demand / capacity`.
    pub energy: f64,
}

/// `time(to) >= time(from) + lags[0][mode of from] + lags[1][mode of to]`.
pub struct Edge {
    pub ends: [usize; 2],
    pub lags: [ByMode; 2],
}

pub struct Project {
    /// By activity.
    pub modes: Vec<Vec<Mode>>,
    pub edges: Vec<Edge>,
    /// By activity, the edges that leave it and those that enter it.
    pub incident: [Vec<Vec<u32>>; 2],
    pub capacities: Vec<i64>,
    /// The tasks that have a fixed start, which is their offset.
    pub fixed: Vec<Use>,
    /// Parallel to [`Network::times`]: the activity of each root, and its offset from that.
    pub offsets: Vec<(usize, ByMode)>,
}

struct Evaluator<'a> {
    network: &'a Network<'a>,
    values: &'a [i64],
}

impl Evaluator<'_> {
    /// The value of `var`, with the mode root of `activity` at `mode`.
    fn value(&self, var: Var, activity: Option<usize>, mode: i64) -> i64 {
        let model = self.network.model;
        let is_mode = activity.is_some_and(|activity| self.network.modes[activity] == Some(model.root(var)));
        model.value(var).unwrap_or_else(|| {
            if is_mode { model.map(var).apply(mode) } else { model.value_in(var, self.values) }
        })
    }

    fn sum(&self, terms: &[(i64, Var)], activity: Option<usize>, mode: i64) -> i64 {
        terms.iter().map(|&(factor, var)| factor * self.value(var, activity, mode)).sum()
    }

    fn offset(&self, time: &Time, mode: i64) -> i64 {
        time.constant + self.sum(&time.terms, time.activity, mode)
    }
}

impl Project {
    /// `values` has those of the pinned roots. `None` if the precedences form a cycle, or an activity has no mode.
    pub fn new(network: &Network, values: &[i64]) -> Option<Self> {
        let (model, evaluator) = (network.model, Evaluator { network, values });
        let modes = network.modes.iter().map(|root| {
            let values = root.map_or(vec![0], |root| model.domains[root].values().collect());
            let (release, deadline, uses) = (i64::MIN, i64::MAX, SmallVec::new());
            let mode = Mode { value: 0, release, deadline, uses, length: 0, energy: 0.0 };
            values.into_iter().map(|value| Mode { value, ..mode.clone() }).collect()
        });
        let capacities = network
            .resources
            .iter()
            .map(|resource| resource.capacity.map_or(1, |var| evaluator.value(var, None, 0)));
        let mut project = Self {
            modes: modes.collect(),
            edges: Vec::new(),
            incident: [(); 2].map(|()| vec![Vec::new(); network.modes.len()]),
            capacities: capacities.collect(),
            fixed: Vec::new(),
            offsets: Vec::new(),
        };
        project.add_tasks(&evaluator)?;
        for (root, time) in &network.times {
            let (activity, domain) = (time.activity?, &model.domains[*root]);
            let offsets: ByMode =
                project.modes[activity].iter().map(|mode| evaluator.offset(time, mode.value)).collect();
            for (mode, offset) in project.modes[activity].iter_mut().zip(&offsets) {
                mode.release = mode.release.max(domain.min() - offset);
                mode.deadline = mode.deadline.min(domain.max() - offset);
            }
            project.offsets.push((activity, offsets));
        }
        let holds =
            |literal: crate::model::Literal| (evaluator.value(literal.var, None, 0) != 0) == literal.positive;
        let active = network.precedences.iter().filter(|precedence| precedence.condition.is_none_or(holds));
        active.for_each(|precedence| project.add_precedence(&evaluator, precedence));
        (project.topological_order().len() == project.modes.len()).then_some(project)
    }

    fn add_tasks(&mut self, evaluator: &Evaluator) -> Option<()> {
        for (resource, stated) in evaluator.network.resources.iter().enumerate() {
            let capacity = self.capacities[resource];
            for task in &stated.tasks {
                let time = evaluator.network.time(task.start)?;
                let usage = |mode: i64| {
                    let value = |var| evaluator.value(var, time.activity, mode);
                    let (duration, demand) = (value(task.duration), task.demand(value));
                    (duration > 0 && demand > 0).then(|| Use {
                        resource,
                        offset: evaluator.offset(&time, mode),
                        duration,
                        demand,
                    })
                };
                let Some(activity) = time.activity else {
                    self.fixed.extend(usage(0));
                    continue;
                };
                for mode in &mut self.modes[activity] {
                    let Some(usage) = usage(mode.value) else { continue };
                    mode.length = mode.length.max(usage.offset + usage.duration);
                    mode.energy += usage.duration as f64 * usage.demand as f64 / capacity as f64;
                    mode.uses.push(usage);
                }
                self.modes[activity].retain(|mode| {
                    mode.uses.last().is_none_or(|last| last.demand <= self.capacities[last.resource])
                });
                self.modes[activity].first()?;
            }
        }
        Some(())
    }

    fn add_precedence(&mut self, evaluator: &Evaluator, Precedence { before, after, .. }: &Precedence) {
        let negated = after.terms.iter().map(|&(factor, var)| (-factor, var));
        let (model, terms) =
            (evaluator.network.model, before.terms.iter().copied().chain(negated).collect_vec());
        let constant = before.constant - after.constant;
        // What is not the mode of the later activity counts with the earlier one.
        let later_mode = after.activity.and_then(|activity| evaluator.network.modes[activity]);
        let (theirs, of_earlier): (Vec<_>, Vec<_>) =
            terms.iter().partition(|term| Some(model.root(term.1)) == later_mode);
        let whole =
            |activity: usize, mode: &Mode| constant + evaluator.sum(&terms, Some(activity), mode.value);
        match (before.activity, after.activity) {
            (Some(from), Some(to)) if from != to => {
                let lags =
                    [(from, of_earlier, constant), (to, theirs, 0)].map(|(activity, terms, constant)| {
                        self.modes[activity]
                            .iter()
                            .map(|mode| constant + evaluator.sum(&terms, Some(activity), mode.value))
                            .collect()
                    });
                self.incident[0][from].push(self.edges.len() as u32);
                self.incident[1][to].push(self.edges.len() as u32);
                self.edges.push(Edge { ends: [from, to], lags });
            }
            (Some(from), None) => self.modes[from]
                .iter_mut()
                .for_each(|mode| mode.deadline = mode.deadline.min(-whole(from, mode))),
            (None, Some(to)) => {
                self.modes[to].iter_mut().for_each(|mode| mode.release = mode.release.max(whole(to, mode)))
            }
            // It does not depend on when anything is, and the engine has the last word.
            _ => {}
        }
    }

    /// It leaves out the activities on or after a cycle.
    fn topological_order(&self) -> Vec<usize> {
        let mut missing = self.incident[1].iter().map(Vec::len).collect_vec();
        let mut order = missing.iter().positions(|&count| count == 0).collect_vec();
        for position in 0.. {
            let Some(&activity) = order.get(position) else { break };
            for to in self.incident[0][activity].iter().map(|&edge| self.edges[edge as usize].ends[1]) {
                missing[to] -= 1;
                order.extend((missing[to] == 0).then_some(to));
            }
        }
        order
    }

    /// For each activity, the latest time that its deadline and its successors leave it, resources aside.
    pub fn latest_times(&self) -> Vec<i64> {
        let mut latest = self
            .modes
            .iter()
            .map(|modes| modes.iter().map(|mode| mode.deadline).max().unwrap_or(0))
            .collect_vec();
        for activity in self.topological_order().into_iter().rev() {
            for Edge { ends, lags } in
                self.incident[0][activity].iter().map(|&edge| &self.edges[edge as usize])
            {
                let least: i64 = lags.iter().filter_map(|lags| lags.iter().min()).sum();
                latest[activity] = latest[activity].min(latest[ends[1]] - least);
            }
        }
        latest
    }
}
