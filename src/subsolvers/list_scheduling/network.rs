//! The temporal network in a model: which roots are times, and how they follow each other.
//!
//! Times are the starts of tasks, and all that differences tie to them. Times that an equation ties together, such as
//! the start and the end of a task, form one *activity*. A root that bears only on one activity, such as its choice of
//! a machine, is its *mode*. Every other root is *pinned*: it keeps the value that it has in the best solution.

use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Constraint, Guard, Linear, Literal, Map, Model, Relation, Var};
use crate::subsolvers::structure::{Costs, Resource, resources};

/// Values and coefficients stay within this, so that sums along paths fit 64 bits.
const MAX_VALUE: i64 = 1 << 36;
const MAX_FACTOR: i64 = 1 << 10;
/// Each mode is tried when an activity is scheduled.
const MAX_MODES: u64 = 64;

/// `activity + Σ terms + constant`, where the terms are no times. Without an activity it counts from zero.
#[derive(Clone, Default)]
pub struct Time {
    pub activity: Option<usize>,
    pub terms: Vec<(i64, Var)>,
    pub constant: i64,
}

/// `before <= after`, whenever the literal is true.
pub struct Precedence {
    pub before: Time,
    pub after: Time,
    pub condition: Option<Literal>,
}

/// `earlier + lag <= later`, or `=`, on roots. The lag has no activity.
struct Difference {
    earlier: Option<Var>,
    later: Option<Var>,
    lag: Time,
    is_equation: bool,
    condition: Option<Literal>,
}

pub struct Network<'a> {
    pub model: &'a Model,
    pub resources: Vec<Resource>,
    pub costs: Costs,
    /// Each root that is a time, in order.
    pub times: Vec<(Var, Time)>,
    pub precedences: Vec<Precedence>,
    /// By activity, the root that is its mode.
    pub modes: Vec<Option<Var>>,
    pub pinned: Vec<Var>,
}

impl<'a> Network<'a> {
    /// `None` if the model has no resource, or says anything of times that is not a difference.
    pub fn of(model: &'a Model) -> Option<Self> {
        let resources = Some(resources(model)).filter(|resources| !resources.is_empty())?;
        if model.domains.iter().any(|domain| domain.min() < -MAX_VALUE || domain.max() > MAX_VALUE) {
            return None;
        }
        let mut reader = Reader::new(model, &resources)?;
        let costs = Costs::of(model)?;
        reader.understood.extend(&costs.equations);
        let (equations, orders): (Vec<_>, Vec<_>) =
            reader.differences()?.into_iter().partition(|difference| difference.is_equation);
        let (times, activities) = join(&reader.times, equations)?;
        let mut network = Self {
            model,
            resources,
            costs,
            times,
            precedences: Vec::new(),
            modes: vec![None; activities],
            pinned: Vec::new(),
        };
        for Difference { earlier, later, lag, condition, .. } in orders {
            let [before, after] =
                [earlier, later].map(|root| root.and_then(|root| network.time(root)).unwrap_or_default());
            network.precedences.push(Precedence { before: before.plus(1, &lag), after, condition });
        }
        network.choose_modes(&reader.understood);
        Some(network)
    }

    /// `None` unless `var` is fixed, or a time plus a constant.
    pub fn time(&self, var: Var) -> Option<Time> {
        if let Some(constant) = self.model.value(var) {
            return Some(Time { constant, ..Time::default() });
        }
        let Map::Affine { scale: 1, offset } = *self.model.map(var) else { return None };
        let time =
            &self.times[self.times.binary_search_by_key(&self.model.root(var), |entry| entry.0).ok()?].1;
        Some(Time { constant: time.constant + offset, ..time.clone() })
    }

    fn choose_modes(&mut self, understood: &FxHashSet<usize>) {
        let model = self.model;
        // For each root that the schedule depends on, the activities that all its uses have in common.
        let mut owners = FxHashMap::<Var, Vec<usize>>::default();
        let mut note = |vars: &mut dyn Iterator<Item = Var>, activities: &[Option<usize>]| {
            for root in vars.filter(|&var| model.value(var).is_none()).map(|var| model.root(var)) {
                let common =
                    owners.entry(root).or_insert_with(|| activities.iter().flatten().copied().collect());
                common.retain(|&activity| activities.contains(&Some(activity)));
            }
        };
        for resource in &self.resources {
            note(&mut resource.capacity.into_iter(), &[]);
            for task in &resource.tasks {
                note(&mut task.sizes().into_iter(), &[self.time(task.start).and_then(|time| time.activity)]);
            }
        }
        self.times
            .iter()
            .for_each(|(_, time)| note(&mut time.terms.iter().map(|term| term.1), &[time.activity]));
        for Precedence { before, after, condition } in &self.precedences {
            note(
                &mut before.terms.iter().chain(&after.terms).map(|term| term.1),
                &[before.activity, after.activity],
            );
            note(&mut condition.iter().map(|literal| literal.var), &[]);
        }
        for (_, constraint) in
            model.constraints.iter().enumerate().filter(|entry| !understood.contains(&entry.0))
        {
            constraint.for_each_var(|var| owners.get_mut(&model.root(var)).into_iter().for_each(Vec::clear));
        }
        for (root, owners) in owners.into_iter().sorted() {
            let owner = owners.into_iter().find(|&activity| self.modes[activity].is_none());
            match owner.filter(|_| model.domains[root].size() <= MAX_MODES) {
                Some(activity) => self.modes[activity] = Some(root),
                None => self.pinned.push(root),
            }
        }
    }
}

impl Time {
    /// `self + sign·lag`.
    fn plus(mut self, sign: i64, lag: &Self) -> Self {
        self.terms.extend(lag.terms.iter().map(|&(factor, var)| (sign * factor, var)));
        Self { constant: self.constant + sign * lag.constant, ..self }
    }
}

/// Gives each root its activity, and counts those. `None` if the equations form a cycle.
fn join(roots: &[Var], equations: Vec<Difference>) -> Option<(Vec<(Var, Time)>, usize)> {
    let mut links = FxHashMap::<Var, Vec<_>>::default();
    for Difference { earlier, later, lag, .. } in &equations {
        links.entry((*earlier)?).or_default().push(((*later)?, 1, lag));
        links.entry((*later)?).or_default().push(((*earlier)?, -1, lag));
    }
    let (mut times, mut activities) = (FxHashMap::<Var, Time>::default(), 0);
    for &first in roots {
        let mut open = vec![(first, Time { activity: Some(activities), ..Time::default() })];
        activities += usize::from(!times.contains_key(&first));
        while let Some((root, time)) = open.pop() {
            if let Entry::Vacant(place) = times.entry(root) {
                let linked = links.get(&root).into_iter().flatten();
                open.extend(linked.map(|&(other, sign, lag)| (other, time.clone().plus(sign, lag))));
                place.insert(time);
            }
        }
    }
    (activities + equations.len() == roots.len())
        .then(|| (times.into_iter().sorted_by_key(|entry| entry.0).collect(), activities))
}

/// Follows the constraints outwards from the starts of the tasks.
struct Reader<'a> {
    model: &'a Model,
    /// The roots that are times, the starts first.
    times: Vec<Var>,
    is_time: Vec<bool>,
    /// The roots of durations, demands and capacities.
    is_size: Vec<bool>,
    understood: FxHashSet<usize>,
}

impl<'a> Reader<'a> {
    fn new(model: &'a Model, resources: &[Resource]) -> Option<Self> {
        let (none, understood) = (
            vec![false; model.domains.len()],
            resources.iter().map(|resource| resource.constraint).collect(),
        );
        let mut reader = Self { model, times: Vec::new(), is_time: none.clone(), is_size: none, understood };
        let tasks = || resources.iter().flat_map(|resource| &resource.tasks);
        let sizes = tasks()
            .flat_map(|task| task.sizes())
            .chain(resources.iter().filter_map(|resource| resource.capacity));
        sizes
            .filter(|&var| model.value(var).is_none())
            .for_each(|var| reader.is_size[model.root(var)] = true);
        for start in tasks().map(|task| task.start).filter(|&start| model.value(start).is_none()) {
            if !matches!(model.map(start), Map::Affine { scale: 1, .. }) || reader.is_size[model.root(start)]
            {
                return None;
            }
            reader.add_time(model.root(start));
        }
        Some(reader)
    }

    fn add_time(&mut self, root: Var) {
        if !std::mem::replace(&mut self.is_time[root], true) {
            self.times.push(root);
        }
    }

    fn differences(&mut self) -> Option<Vec<Difference>> {
        let (uses, mut differences) = (self.model.uses(), Vec::new());
        for position in 0.. {
            let Some(&root) = self.times.get(position) else { break };
            for index in uses[root].iter().map(|&index| index as usize) {
                if self.understood.insert(index) {
                    self.read(&self.model.constraints[index], &mut differences)?;
                }
            }
        }
        // A root that was read as part of a lag must not have turned out to be a time.
        let mut lags = differences.iter().flat_map(|difference| {
            difference.lag.terms.iter().map(|term| term.1).chain(difference.condition.map(|lit| lit.var))
        });
        (!lags.any(|var| self.is_time[self.model.root(var)])).then_some(differences)
    }

    fn read(&mut self, constraint: &Constraint, differences: &mut Vec<Difference>) -> Option<()> {
        match constraint {
            Constraint::Linear(Linear { terms, relation: Relation::Eq, rhs, guard: Guard::Always }) => {
                differences.push(Difference { is_equation: true, ..self.at_most(terms, 1, *rhs, None)? });
            }
            Constraint::Linear(Linear { terms, relation: Relation::Le, rhs, guard }) => {
                differences.push(self.at_most(terms, 1, *rhs, guard.literal())?);
                if let Guard::Iff(literal) = *guard {
                    differences.push(self.at_most(terms, -1, !*rhs, Some(!literal))?);
                }
            }
            // Scheduled as early as it can be, the result is the maximum.
            Constraint::Extremum { maximum: true, vars, result } => {
                for &var in vars {
                    differences.push(self.at_most(&[(1, var), (-1, *result)], 1, 0, None)?);
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// `sign·Σ terms <= limit`.
    fn at_most(
        &mut self,
        terms: &[(i64, Var)],
        sign: i64,
        limit: i64,
        condition: Option<Literal>,
    ) -> Option<Difference> {
        if !(-MAX_VALUE..=MAX_VALUE).contains(&limit) {
            return None;
        }
        let (model, lag) = (self.model, Time { constant: -limit, ..Time::default() });
        let mut difference = Difference { earlier: None, later: None, lag, is_equation: false, condition };
        for &(factor, var) in terms {
            let factor = sign * Some(factor).filter(|factor| factor.abs() <= MAX_FACTOR)?;
            let root = model.root(var);
            match *model.map(var) {
                Map::Affine { scale, offset }
                    if self.is_time[root] || (!self.is_size[root] && model.domains[root].size() > 2) =>
                {
                    let end = match factor.checked_mul(scale)? {
                        1 => &mut difference.earlier,
                        -1 => &mut difference.later,
                        _ => return None,
                    };
                    if end.replace(root).is_some() {
                        return None;
                    }
                    difference.lag.constant += factor * offset;
                    self.add_time(root);
                }
                _ => difference.lag.terms.push((factor, var)),
            }
        }
        Some(difference)
    }
}
