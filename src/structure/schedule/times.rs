//! Which roots are times, and which constraints may tie times together into one activity.
//!
//! The starts of tasks are times, and so is whatever a difference, a maximum or a choice compares with a time.

use itertools::Itertools;
use smallvec::SmallVec;

use super::project::MAX_TIME;
use crate::model::{Constraint, Domain, Guard, Linear, Map, Model, Operation, Relation, Slot, Var};
use crate::structure::{Costs, Resource, Task};

/// A longer sum or element is no statement about one or two activities.
pub const MAX_PARTS: usize = 130;

/// Without a resource to say so, a narrower root is not taken for a time.
const MIN_SPAN: u64 = 16;

/// How sure it is that the times of a constraint belong to one activity, the least sure first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tie {
    /// They are alternatives, of which an index or a set of Booleans picks one.
    Selection,
    /// An equation holds between them while a task is present.
    Guarded,
    Always,
}

pub struct Times<'a> {
    pub model: &'a Model,
    pub roots: Vec<Var>,
    is_time: Vec<bool>,
    /// By root, whether it is a duration, a demand, a lane or a capacity, or is otherwise no time.
    is_size: Vec<bool>,
    /// By root, whether it is optional: a constant stands in for it while its task is absent.
    is_gated: Vec<bool>,
    /// By root, whether it is the greatest of other times, and so tied to none of them.
    is_maximum: Vec<bool>,
}

type Terms = SmallVec<[(i128, Var); 4]>;

impl<'a> Times<'a> {
    /// Only the times that tasks start at.
    pub fn of_tasks(model: &'a Model, resources: &[Resource]) -> Self {
        let [is_time, is_size, is_gated, is_maximum] = [(); 4].map(|()| vec![false; model.domains.len()]);
        let mut times = Self { model, roots: Vec::new(), is_time, is_size, is_gated, is_maximum };
        let tasks = || resources.iter().flat_map(|resource| &resource.tasks);
        let capacities = resources.iter().filter_map(|resource| resource.capacity);
        for size in tasks()
            .flat_map(|task| task.sizes())
            .chain(capacities)
            .chain(slots(model).map(|slot| slot.present.var))
        {
            times.is_size[model.root(size)] = true;
        }
        for task in tasks() {
            times.is_size[model.root(task.start)] = false;
            times.add(task.start);
        }
        for task in slots(model) {
            [task.start, task.end].into_iter().for_each(|var| times.add(var));
        }
        if resources.is_empty() {
            times.add_disjuncts();
        }
        times
    }

    /// Adds the others. `is_skipped` marks the constraints that only add up the objective.
    pub fn complete(&mut self, costs: &Costs, uses: &[Vec<u32>], is_skipped: &[bool]) {
        let model = self.model;
        // A cost that a time pushes up from either side, as a distance from a due date does, is left to the remainder.
        for root in costs.terms.iter().map(|term| model.root(term.1)) {
            let is_two_sided = |&index: &u32| match &model.constraints[index as usize] {
                Constraint::Linear(linear @ Linear { relation: Relation::Le, .. })
                    if linear.terms.len() <= 3 =>
                {
                    matches!(self.candidates(linear)[..], [a, b] if a.0 == b.0)
                }
                _ => false,
            };
            self.is_size[root] |= !self.is_time[root] && uses[root.index()].iter().any(is_two_sided);
        }
        for constraint in &model.constraints {
            absence_tests(model, constraint).into_iter().for_each(|root| self.is_gated[root] = true);
        }
        for position in 0.. {
            let Some(&root) = self.roots.get(position) else { break };
            for &index in uses[root.index()].iter().filter(|&&index| !is_skipped[index as usize]) {
                self.spread(&model.constraints[index as usize], root);
            }
        }
    }

    pub fn has(&self, var: Var) -> bool {
        self.is_time[self.model.root(var)] && self.model.value(var).is_none()
    }

    /// The roots of a constraint that are times.
    pub fn of(&self, constraint: &Constraint) -> SmallVec<[Var; 4]> {
        let mut roots = SmallVec::new();
        constraint.for_each_var(|var| roots.extend(self.has(var).then(|| self.model.root(var))));
        roots
    }

    /// Whether a task starts at a time, and has sizes that do not depend on times.
    pub fn can_read(&self, task: &Task) -> bool {
        self.is_shift(task.start) && !task.sizes().any(|size| self.has(size))
    }

    /// Whether `var` is fixed, or a root that may be a time plus a constant.
    fn is_shift(&self, var: Var) -> bool {
        let model = self.model;
        let is_shifted = matches!(model.map(var), Map::Affine { scale: 1, .. });
        model.value(var).is_some() || (is_shifted && self.may_be_time(model.root(var)))
    }

    fn may_be_time(&self, root: Var) -> bool {
        let domain = &self.model.domains[root];
        !self.is_size[root] && domain.min() <= MAX_TIME && domain.max() >= -MAX_TIME
    }

    fn add(&mut self, var: Var) {
        let root = self.model.root(var);
        if self.is_shift(var) && self.model.value(var).is_none() && !self.is_time[root] {
            self.is_time[root] = true;
            self.roots.push(root);
        }
    }

    /// Without any resource, the times are the roots of differences that hold only under a condition.
    fn add_disjuncts(&mut self) {
        let is_big_m = |&(factor, var): &(i64, Var)| {
            let domain = &self.model.domains[var];
            domain.size() == 2
                && i128::from(factor.unsigned_abs()) * i128::from(domain.max() - domain.min()) > 1
        };
        let mut found = Vec::new();
        for constraint in &self.model.constraints {
            if let Constraint::Linear(linear @ Linear { relation: Relation::Le, .. }) = constraint
                && (linear.guard != Guard::Always || linear.terms.iter().any(is_big_m))
            {
                let is_wide =
                    |pair: &[Var; 2]| pair.iter().all(|&root| self.model.domains[root].span() >= MIN_SPAN);
                found.extend(self.difference(linear).filter(is_wide).into_iter().flatten());
            }
        }
        found.into_iter().for_each(|root| self.add(root));
    }

    fn spread(&mut self, constraint: &Constraint, from: Var) {
        let model = self.model;
        match constraint {
            Constraint::Linear(linear) if linear.terms.len() <= MAX_PARTS => {
                let pair = self.difference(linear).filter(|pair| pair.contains(&from));
                pair.into_iter().flatten().chain(self.gated_total(linear)).for_each(|root| self.add(root));
            }
            Constraint::Extremum { maximum, vars, result } => {
                self.is_maximum[model.root(*result)] |= *maximum && vars.len() > 1;
                // A long maximum is met once for each of its times, and read for the first.
                if !self.has(*result) || model.root(*result) == from {
                    self.add_all(vars, *result);
                }
            }
            Constraint::Element { index, array, result, .. } if array.len() <= MAX_PARTS => {
                let has_open_item = array.iter().any(|&item| model.value(item).is_none());
                if has_open_item && !self.has(*index) {
                    self.add_all(array, *result);
                }
            }
            &Constraint::Arithmetic { operation: Operation::Times, x, y, z } if self.is_gate_of(x, y) => {
                self.add(z);
                self.is_gated[model.root(z)] = true;
            }
            _ => {}
        }
    }

    fn add_all(&mut self, vars: &[Var], result: Var) {
        if self.is_shift(result) && vars.iter().all(|&var| self.is_shift(var)) {
            vars.iter().chain([&result]).for_each(|&var| self.add(var));
        }
    }

    /// The terms that could be times, as factors on roots.
    fn candidates(&self, linear: &Linear) -> Terms {
        let model = self.model;
        let term = |&(factor, var): &(i64, Var)| {
            let (root, &Map::Affine { scale, .. }) = (model.root(var), model.map(var)) else { return None };
            let is_wide = self.is_time[root] || (model.domains[root].size() > 2 && self.may_be_time(root));
            is_wide.then_some((i128::from(factor) * i128::from(scale), root))
        };
        linear.terms.iter().filter_map(term).collect()
    }

    /// The roots `x` and `y` of `x + lag <= y` or of such an equation. Whatever else is in it is far narrower.
    pub fn difference(&self, linear: &Linear) -> Option<[Var; 2]> {
        let size = |term: &(i128, Var)| self.model.domains[term.1].span();
        let mut terms = self.candidates(linear);
        terms.sort_by_key(|term| std::cmp::Reverse((self.is_time[term.1], size(term))));
        let [a, b, ref rest @ ..] = terms[..] else { return None };
        let is_lag = |term: &(i128, Var)| !self.is_time[term.1] && size(term) <= size(&a).min(size(&b)) / 2;
        (a.0 == -b.0 && a.0 != 0 && rest.iter().all(is_lag)).then_some(if a.0 > 0 {
            [a.1, b.1]
        } else {
            [b.1, a.1]
        })
    }

    /// The total of a sum of optional times.
    fn gated_total(&self, linear: &Linear) -> Option<Var> {
        let terms = Some(self.candidates(linear))
            .filter(|terms| terms.len() > 2 && linear.relation == Relation::Eq)?;
        let total = terms.iter().find(|term| terms.iter().filter(|other| other.0 == term.0).count() == 1)?;
        let is_part =
            |term: &(i128, Var)| term.0 == -total.0 && self.is_time[term.1] && self.is_gated[term.1];
        terms.iter().all(|term| term == total || is_part(term)).then_some(total.1)
    }

    /// Whether a constraint on times can make them differ by a constant.
    pub fn tie(&self, constraint: &Constraint) -> Option<Tie> {
        match constraint {
            Constraint::Linear(linear) if linear.terms.len() <= MAX_PARTS => {
                let is_pair =
                    || self.difference(linear).is_some_and(|pair| pair.iter().all(|&root| self.has(root)));
                let is_last_end = |&(factor, var): &(i64, Var)| {
                    let mut alike = linear.terms.iter().filter(|other| other.0.signum() == factor.signum());
                    self.is_maximum[self.model.root(var)] && alike.nth(1).is_none()
                };
                let is_spanned = linear.terms.len() > 2 && linear.terms.iter().any(is_last_end);
                match (linear.relation, linear.guard) {
                    _ if is_spanned => None,
                    (Relation::Eq, Guard::Always) if is_pair() => Some(Tie::Always),
                    (Relation::Eq, _) | (Relation::Ne, Guard::Iff(_)) if is_pair() => Some(Tie::Guarded),
                    _ => None,
                }
            }
            Constraint::Element { index, array, result, .. } => {
                (array.len() <= MAX_PARTS && self.has(*result) && !self.has(*index)).then_some(Tie::Selection)
            }
            &Constraint::Arithmetic { operation: Operation::Times, x, y, z } => {
                (self.has(z) && self.is_gate_of(x, y)).then_some(Tie::Guarded)
            }
            _ => None,
        }
    }

    /// Whether one of the two is a Boolean, and the other a time.
    fn is_gate_of(&self, x: Var, y: Var) -> bool {
        [(x, y), (y, x)]
            .into_iter()
            .any(|(gate, time)| self.model.domains[gate].is_boolean() && self.has(time))
    }

    /// The time that is the sum, the least or the greatest of optional ones. If just one of those is ever present, it
    /// equals that one.
    pub fn merger(&self, constraint: &Constraint) -> Option<Var> {
        let result = match constraint {
            Constraint::Linear(linear) if linear.terms.len() <= MAX_PARTS => self.gated_total(linear)?,
            Constraint::Extremum { vars, result, .. } if vars.len() <= MAX_PARTS => {
                let is_optional = |&var: &Var| !self.has(var) || self.is_gated[self.model.root(var)];
                (vars.len() == 1 || vars.iter().all(is_optional)).then_some(*result)?
            }
            _ => return None,
        };
        self.has(result).then(|| self.model.root(result))
    }

    /// Whether all that it asks of times is whether they are absent.
    pub fn only_tests_absence(&self, constraint: &Constraint) -> bool {
        absence_tests(self.model, constraint).iter().filter(|&&root| self.has(root)).count()
            == self.of(constraint).len()
    }
}

/// The tasks of all machines with set-up times.
pub fn slots(model: &Model) -> impl Iterator<Item = &Slot> {
    model.constraints.iter().flat_map(|constraint| match constraint {
        Constraint::Setups { tasks, .. } => &tasks[..],
        _ => &[],
    })
}

/// The roots that a constraint compares with their least or greatest value, which is how modelling languages spell an
/// absent one.
fn absence_tests(model: &Model, constraint: &Constraint) -> SmallVec<[Var; 2]> {
    let mut roots = SmallVec::new();
    let mut note = |var: Var, set: &Domain| {
        let domain = &model.domains[model.root(var)];
        let inside = model.map(var).preimage(set, domain);
        let is_end =
            |part: &Domain| part.value().is_some_and(|value| value == domain.min() || value == domain.max());
        roots.extend((is_end(&inside) || is_end(&domain.difference(&inside))).then(|| model.root(var)));
    };
    let is_wide = |var: Var| model.value(var).is_none() && model.domains[model.root(var)].size() > 2;
    match constraint {
        Constraint::Clause(literals) | Constraint::Or { literals, .. } => {
            literals
                .iter()
                .filter(|literal| is_wide(literal.var))
                .for_each(|literal| note(literal.var, &Domain::single(0)));
        }
        Constraint::Member { var, set, guard } if *guard != Guard::Always && is_wide(*var) => note(*var, set),
        Constraint::Linear(Linear { terms, relation: Relation::Eq | Relation::Ne, rhs, guard })
            if *guard != Guard::Always && terms.len() <= 2 =>
        {
            let fixed = terms
                .iter()
                .filter_map(|&(factor, var)| Some(i128::from(factor) * i128::from(model.value(var)?)));
            if let Ok(&(factor, var)) =
                terms.iter().filter(|term| model.value(term.1).is_none()).exactly_one()
                && factor != 0
                && is_wide(var)
            {
                note(
                    var,
                    &Linear::solutions(factor.into(), Relation::Eq, i128::from(*rhs) - fixed.sum::<i128>()),
                );
            }
        }
        _ => {}
    }
    roots
}
