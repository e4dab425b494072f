//! The constraints and costs that are no part of a project or a fleet, as a program that evaluates them for a timetable or
//! an itinerary.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var, check, roles};

/// A root with more values is not tried value by value.
pub const MAX_VALUES: u64 = 256;

#[derive(Clone)]
enum Action {
    /// The constraint gives this variable its value.
    Compute(Var),
    /// The root takes the value at its cheaper end, or the nearest to that which the constraints allow.
    Cheapest {
        root: Var,
        is_low: bool,
    },
    Check,
}

#[derive(Clone)]
struct Step {
    action: Action,
    constraints: SmallVec<[u32; 1]>,
    /// Whether it depends on times, and not on choices alone.
    is_timed: bool,
    /// Whether the objective depends on it.
    is_costly: bool,
}

#[derive(Default)]
pub struct Remainder {
    steps: Vec<Step>,
    /// The constraints on roots that its inputs do not determine.
    undetermined: Vec<u32>,
    /// The terms of the objective that are left to it.
    terms: Vec<(i64, Var)>,
    /// The given roots that it reads, in order.
    pub inputs: Vec<Var>,
    /// Those on which its cost depends.
    pub costly_inputs: Vec<Var>,
    /// The work of one evaluation.
    pub work: u64,
}

/// What is known of a root while the program is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// Modes, or the links of routes.
    Choices,
    Times,
    Unknown,
}

fn open_roots(model: &Model, constraints: &[u32]) -> Vec<Var> {
    let mut roots = Vec::new();
    for &index in constraints {
        model.constraints[index as usize]
            .for_each_var(|var| roots.extend(model.value(var).is_none().then(|| model.root(var))));
    }
    roots.sort_unstable();
    roots.dedup();
    roots
}

impl Remainder {
    /// `sources` has the roots that will be given as known.
    pub fn new(model: &Model, constraints: &[u32], terms: Vec<(i64, Var)>, mut sources: Vec<Source>) -> Self {
        let given = sources.clone();
        let constraints = &constraints
            .iter()
            .copied()
            .filter(|&index| !open_roots(model, &[index]).is_empty())
            .collect_vec();
        let (mut users, mut missing) = (FxHashMap::<Var, Vec<u32>>::default(), FxHashMap::default());
        for &index in constraints {
            let unknown =
                open_roots(model, &[index]).into_iter().filter(|&root| sources[root] == Source::Unknown);
            missing.insert(index, unknown.map(|root| users.entry(root).or_default().push(index)).count());
        }
        let slope = |&(weight, var): &(i64, Var)| {
            let (root, map) = (model.root(var), model.map(var));
            let is_rising = map.apply(model.domains[root].min()) < map.apply(model.domains[root].max());
            (root, is_rising == (weight > 0))
        };
        let is_low: FxHashMap<Var, bool> = terms.iter().map(slope).collect();
        let (mut this, mut queue) = (Self::default(), constraints.iter().copied().rev().collect_vec());
        while let Some(index) = queue.pop() {
            let Some(&count @ 0..=1) = missing.get(&index) else { continue };
            let unknown =
                open_roots(model, &[index]).into_iter().find(|&root| sources[root] == Source::Unknown);
            let (action, used) = match unknown.filter(|_| count == 1) {
                None => (Action::Check, [index][..].into()),
                Some(root) => {
                    match (output(model, &model.constraints[index as usize], root), is_low.get(&root)) {
                        (Some(var), _) => (Action::Compute(var), [index][..].into()),
                        (None, Some(&is_low)) if users[&root].iter().all(|user| missing[user] == 1) => {
                            (Action::Cheapest { root, is_low }, users[&root][..].into())
                        }
                        _ => continue,
                    }
                }
            };
            let mut step = Step { action, constraints: used, is_timed: false, is_costly: false };
            step.is_timed =
                open_roots(model, &step.constraints).iter().any(|&root| sources[root] == Source::Times);
            step.constraints.iter().for_each(|index| _ = missing.remove(index));
            if let Some(root) = unknown {
                sources[root] = if step.is_timed { Source::Times } else { Source::Choices };
                for user in &users[&root] {
                    missing.entry(*user).and_modify(|count| *count -= 1);
                    queue.push(*user);
                }
            }
            this.steps.push(step);
        }
        this.undetermined = missing.into_keys().sorted_unstable().collect();
        this.terms =
            terms.into_iter().filter(|term| sources[model.root(term.1)] != Source::Unknown).collect();
        this.trace(model, |root| given[root] != Source::Unknown);
        this
    }

    /// Finds its inputs, and what the objective depends on.
    fn trace(&mut self, model: &Model, is_given: impl Fn(Var) -> bool) {
        let mut is_costly = vec![false; model.domains.len()];
        self.terms.iter().for_each(|term| is_costly[model.root(term.1)] = true);
        let mut is_read = is_costly.clone();
        for step in self.steps.iter_mut().rev() {
            step.is_costly = step.root(model).is_some_and(|root| is_costly[root]);
            for root in open_roots(model, &step.constraints) {
                is_costly[root] |= step.is_costly;
                is_read[root] = true;
                self.work += 2;
            }
            for &index in &step.constraints {
                if let Constraint::Table { rows, .. } = &model.constraints[index as usize] {
                    self.work += rows.len() as u64;
                }
            }
        }
        self.work += self.terms.len() as u64;
        let inputs =
            |marks: &[bool]| model.vars().filter(|root| marks[root.index()] && is_given(*root)).collect();
        (self.inputs, self.costly_inputs) = (inputs(&is_read), inputs(&is_costly));
    }

    /// The number of its steps.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// By step, its violation where each input may be as in either of two assignments, and in a sum anything between.
    pub fn violations<'a>(
        &'a self,
        model: &'a Model,
        [early, late]: [&'a mut [i64]; 2],
    ) -> impl Iterator<Item = i64> + 'a {
        self.steps.iter().map(move |step| {
            let least = step.run(model, early).min(step.run(model, late));
            let (Action::Check, Constraint::Linear(Linear { terms, relation, rhs, guard: Guard::Always })) =
                (&step.action, &model.constraints[step.constraints[0] as usize])
            else {
                return least;
            };
            let range = |&(factor, var): &(i64, Var)| {
                [&*early, &*late].map(|values| factor as f64 * value_in(model, var, values) as f64)
            };
            let [low, high] = terms
                .iter()
                .map(range)
                .fold([-*rhs as f64; 2], |[low, high], [a, b]| [low + a.min(b), high + a.max(b)]);
            match relation {
                Relation::Le => least.min(low.max(0.0) as i64),
                Relation::Eq => least.min(low.max(-high).max(0.0) as i64),
                Relation::Ne => least * i64::from(low == high),
            }
        })
    }

    /// After the steps have run on `values`.
    pub fn cost(&self, model: &Model, values: &[i64]) -> i64 {
        self.terms.iter().map(|&(weight, var)| weight * value_in(model, var, values)).sum()
    }

    /// Only the steps that are wanted, the costs, and what those are computed from.
    pub fn narrowed(&self, model: &Model, is_wanted: &[bool]) -> Self {
        let mut is_needed = vec![false; model.domains.len()];
        let mut steps = Vec::new();
        for (step, &is_wanted) in self.steps.iter().zip(is_wanted).rev() {
            if is_wanted || step.is_costly || step.root(model).is_some_and(|root| is_needed[root]) {
                open_roots(model, &step.constraints).into_iter().for_each(|root| is_needed[root] = true);
                steps.push(step.clone());
            }
        }
        steps.reverse();
        let mut this = Self { steps, terms: self.terms.clone(), ..Self::default() };
        this.trace(model, |root| self.inputs.binary_search(&root).is_ok());
        this
    }

    /// The number of constraints that may be violated, or that it cannot evaluate.
    pub fn side_constraints(&self) -> usize {
        self.steps.iter().filter(|step| !step.is_costly).count() + self.undetermined.len()
    }

    pub fn has_costs(&self) -> bool {
        !self.terms.is_empty()
    }

    /// The violation and the cost, where `values` has the inputs. Constraints on times count only if `prices_times`.
    pub fn evaluate(&self, model: &Model, values: &mut [i64], prices_times: bool) -> (i64, i64) {
        let mut violation = 0i64;
        for step in &self.steps {
            let is_priced = prices_times || !step.is_timed;
            if is_priced || step.is_costly {
                violation = violation.saturating_add(step.run(model, values) * i64::from(is_priced));
            }
        }
        (violation, self.cost(model, values))
    }

    /// Marks the roots behind the constraints that `values` violates, and behind those that it cannot evaluate.
    pub fn blame(&self, model: &Model, values: &mut [i64]) -> Vec<bool> {
        let fails = self.steps.iter().map(|step| step.run(model, values) > 0).collect_vec();
        let mut is_blamed = vec![false; values.len()];
        open_roots(model, &self.undetermined).into_iter().for_each(|root| is_blamed[root] = true);
        for (step, fails) in self.steps.iter().zip(fails).rev() {
            if fails || step.root(model).is_some_and(|root| is_blamed[root]) {
                open_roots(model, &step.constraints).into_iter().for_each(|root| is_blamed[root] = true);
            }
        }
        is_blamed
    }
}

fn value_in(model: &Model, var: Var, values: &[i64]) -> i64 {
    model.value(var).unwrap_or_else(|| model.value_in(var, values))
}

/// The variable on `root` that a constraint computes from its others.
fn output(model: &Model, constraint: &Constraint, root: Var) -> Option<Var> {
    let mut on_root = Vec::new();
    constraint.for_each_var(|var| on_root.extend((model.root(var) == root).then_some(var)));
    let var = on_root.into_iter().exactly_one().ok()?;
    let is_small = model.domains[root].size() <= MAX_VALUES;
    let is_function = match constraint {
        Constraint::Linear(Linear { relation: Relation::Eq, guard: Guard::Always, terms, .. }) => {
            terms.iter().all(|term| term.0 != 0)
        }
        Constraint::Member { guard: Guard::Iff(literal), .. } => literal.var == var,
        Constraint::Table { allowed: true, .. } | Constraint::Xor(_) => is_small,
        _ => roles::result(constraint) == Some(var),
    };
    (is_function && (is_small || matches!(model.map(var), Map::Affine { .. }))).then_some(var)
}

impl Step {
    fn root(&self, model: &Model) -> Option<Var> {
        match self.action {
            Action::Compute(var) => Some(model.root(var)),
            Action::Cheapest { root, .. } => Some(root),
            Action::Check => None,
        }
    }

    /// Returns its violation.
    fn run(&self, model: &Model, values: &mut [i64]) -> i64 {
        let constraint = &model.constraints[self.constraints[0] as usize];
        let Some(root) = self.root(model) else { return violation(model, constraint, values) };
        let domain = &model.domains[root];
        let allows = |values: &mut [i64], value: i64| {
            values[root.index()] = value;
            self.constraints
                .iter()
                .all(|&index| violation(model, &model.constraints[index as usize], values) == 0)
        };
        if let Action::Compute(var) = self.action
            && let Map::Affine { scale, offset } = *model.map(var)
            && let Some(result) = roles::compute(constraint, var, &|var| value_in(model, var, values).into())
        {
            let wanted =
                (result.saturating_sub(offset.into()) / i128::from(scale)).clamp(-(1 << 62), 1 << 62) as i64;
            values[root.index()] = domain.nearest(wanted);
            return (values[root.index()] - wanted).abs();
        }
        let Action::Cheapest { is_low, .. } = self.action else {
            return (!domain.values().take(MAX_VALUES as usize).any(|value| allows(values, value))).into();
        };
        let (mut cheap, mut dear) =
            if is_low { (domain.min(), domain.max()) } else { (domain.max(), domain.min()) };
        if allows(values, cheap) {
            return 0;
        }
        while let Some(middle) =
            Some(domain.nearest(cheap.midpoint(dear))).filter(|middle| ![cheap, dear].contains(middle))
        {
            *if allows(values, middle) { &mut dear } else { &mut cheap } = middle;
        }
        (!allows(values, dear)).into()
    }
}

/// How far a sum is off, or else 1 if the constraint does not hold.
fn violation(model: &Model, constraint: &Constraint, values: &[i64]) -> i64 {
    let value = |var: Var| value_in(model, var, values);
    match constraint {
        _ if check::satisfies(constraint, &value) => 0,
        Constraint::Linear(Linear { terms, rhs, guard: Guard::Always, .. }) => {
            let sum: f64 = terms.iter().map(|&(factor, var)| factor as f64 * value(var) as f64).sum();
            ((sum - *rhs as f64).abs() as i64).max(1)
        }
        _ => 1,
    }
}
