//! A model without its fixed part. Only the constraints on free roots are looked at.
//!
//! With the chosen decisions, all that they can change is set free: the roots that constraints compute from free
//! ones, and the *loose* roots beside them, which are neither decisions nor computed.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::functional;
use crate::model::{
    Constraint, Domain, Guard, Linear, Literal, Model, Objective, Relation, Rows, Var, roles,
};

/// A sum or a disjunction with more loose roots sets none free. Else the objective would free the whole model.
const MAX_LOOSE: usize = 4;

pub struct Extractor<'a> {
    model: &'a Model,
    uses: Vec<Vec<u32>>,
    /// By constraint, the root that it computes.
    outputs: Vec<Option<Var>>,
    is_computed: Vec<bool>,
}

/// A neighbourhood of a solution.
#[derive(Default)]
pub struct Fragment {
    /// The roots that were chosen to be free.
    pub free: Vec<Var>,
    /// Constraints to add, which the solution satisfies.
    pub orders: Vec<Linear>,
}

pub struct SubModel {
    pub model: Model,
    /// The free roots of the whole model, the chosen ones first. They are the first variables of this one.
    pub roots: Vec<Var>,
    /// The effort of making and compiling it, in occurrences of variables and the like.
    pub size: u64,
}

impl<'a> Extractor<'a> {
    pub fn new(model: &'a Model) -> Self {
        let outputs = roles::outputs(model).map(|output| output.map(|var| model.root(var))).collect_vec();
        let mut is_computed = vec![false; model.domains.len()];
        outputs.iter().flatten().for_each(|&root| is_computed[root] = true);
        Self { model, uses: model.uses(), outputs, is_computed }
    }

    /// The free roots, and the constraints on them. `None` if the objective is not among them.
    fn closure(&self, chosen: &[Var], is_decision: impl Fn(Var) -> bool) -> Option<(Vec<Var>, Vec<u32>)> {
        let (model, objective) = (self.model, self.model.root(self.model.objective?.var));
        let mut is_free = FxHashSet::default();
        let mut roots = chosen
            .iter()
            .copied()
            .filter(|&root| model.value(root).is_none() && is_free.insert(root))
            .collect_vec();
        let (mut touched, mut loose) = (FxHashSet::default(), Vec::new());
        for position in 0.. {
            let Some(&root) = roots.get(position) else { break };
            for &index in self.uses[root].iter().filter(|&&index| touched.insert(index)) {
                let (constraint, mut follows) =
                    (&model.constraints[index as usize], self.outputs[index as usize]);
                let mut has_objective = false;
                constraint.for_each_var(|var| {
                    let root = model.root(var);
                    has_objective |= root == objective;
                    loose.extend(
                        (!self.is_computed[root] && model.value(root).is_none() && !is_decision(root))
                            .then_some(root),
                    );
                });
                let is_list = matches!(
                    constraint,
                    Constraint::Linear(_)
                        | Constraint::Extremum { .. }
                        | Constraint::Clause(_)
                        | Constraint::Or { .. }
                );
                if is_list && loose.len() > MAX_LOOSE {
                    loose.clear();
                }
                follows = follows.filter(|&root| model.value(root).is_none());
                let reached = loose.drain(..).chain(follows).chain(has_objective.then_some(objective));
                roots.extend(reached.filter(|&root| is_free.insert(root)));
            }
        }
        is_free.contains(&objective).then(|| (roots, touched.into_iter().sorted_unstable().collect()))
    }

    /// `values` has those of the roots in a solution. The sub-model's solutions are no worse than that.
    pub fn extract(
        &self,
        fragment: &Fragment,
        values: &[i64],
        is_decision: impl Fn(Var) -> bool,
    ) -> Option<SubModel> {
        let (outer, (roots, touched)) = (self.model, self.closure(&fragment.free, is_decision)?);
        let mut model = Model::default();
        let locals = roots.iter().map(|&root| (root, model.new_var(outer.domains[root].clone()))).collect();
        let mut copy = Copier { outer, values, model, locals, size: 0 };
        let constraints = || touched.iter().map(|&index| &outer.constraints[index as usize]);
        // Domains shrink first, so that the functions of each root are listed only on what is left.
        for constraint in constraints() {
            match constraint {
                Constraint::AllDifferent { vars, except } => copy.exclude_taken(vars, except)?,
                Constraint::Subcircuit { successors, .. } => {
                    copy.exclude_taken(successors, &Domain::default())?
                }
                _ => {}
            }
        }
        constraints().for_each(|constraint| copy.constraint(constraint));
        fragment.orders.iter().for_each(|order| copy.constraint(&order.clone().into()));
        let Objective { var, maximize } = outer.objective?;
        let no_worse = if maximize { Domain::at_least } else { Domain::at_most }(outer.value_in(var, values));
        let objective = Objective { var: copy.var(var), maximize };
        let Copier { mut model, size, .. } = copy;
        model.restrict(objective.var, &no_worse).ok()?;
        model.objective = Some(objective);
        Some(SubModel { model, size: size + 4 * roots.len() as u64, roots })
    }
}

/// Copies constraints, with constants for the fixed variables.
struct Copier<'a> {
    outer: &'a Model,
    values: &'a [i64],
    model: Model,
    /// For the free roots, and those of the variables that they define that have been needed.
    locals: FxHashMap<Var, Var>,
    size: u64,
}

impl Copier<'_> {
    fn fixed(&self, var: Var) -> Option<i64> {
        (!self.locals.contains_key(&self.outer.root(var))).then(|| self.outer.value_in(var, self.values))
    }

    fn var(&mut self, var: Var) -> Var {
        self.size += 1;
        if let Some(&local) = self.locals.get(&var) {
            return local;
        }
        if let Some(value) = self.fixed(var) {
            return self.model.constant(value);
        }
        let (root, map) = (self.locals[&self.outer.root(var)], self.outer.map(var));
        let local =
            self.model.new_var(map.image(&self.model.domains[root]).intersection(&self.outer.domains[var]));
        if self.model.value(local).is_none() {
            self.size +=
                4 + self.model.domains[local].size().min(self.model.domains[local].ranges().len() as u64 * 2);
            functional::tie(&mut self.model, local, root, map.clone());
        }
        self.locals.insert(var, local);
        local
    }

    fn vars<C: FromIterator<Var>>(&mut self, vars: &[Var]) -> C {
        vars.iter().map(|&var| self.var(var)).collect()
    }

    fn literal(&mut self, literal: Literal) -> Literal {
        Literal { var: self.var(literal.var), ..literal }
    }

    fn guard(&mut self, guard: Guard) -> Guard {
        match guard {
            Guard::Always => guard,
            Guard::If(literal) => Guard::If(self.literal(literal)),
            Guard::Iff(literal) => Guard::Iff(self.literal(literal)),
        }
    }

    /// Removes the values of the fixed variables from the free ones.
    fn exclude_taken(&mut self, vars: &[Var], except: &Domain) -> Option<()> {
        let left = vars
            .iter()
            .filter_map(|&var| self.fixed(var))
            .collect::<Domain>()
            .difference(except)
            .complement();
        self.size += vars.len() as u64 / 4;
        for &var in vars {
            if let Some(&root) = self.locals.get(&self.outer.root(var)) {
                self.model
                    .restrict(root, &self.outer.map(var).preimage(&left, &self.model.domains[root]))
                    .ok()?;
            }
        }
        Some(())
    }

    fn constraint(&mut self, constraint: &Constraint) {
        let copy = match constraint {
            Constraint::Linear(linear) => self.linear(linear).into(),
            Constraint::Clause(literals)
                if literals
                    .iter()
                    .any(|literal| self.fixed(literal.var) == Some(literal.positive.into())) =>
            {
                return;
            }
            &Constraint::Extremum { maximum, ref vars, result } => {
                let fixed = vars.iter().filter_map(|&var| self.fixed(var)).reduce(if maximum {
                    i64::max
                } else {
                    i64::min
                });
                let mut vars: Vec<_> = self.vars(&self.free_among(vars));
                vars.extend(fixed.map(|value| self.model.constant(value)));
                Constraint::Extremum { maximum, vars, result: self.var(result) }
            }
            &Constraint::Element { index, first, ref array, result } => {
                self.element(index, first, array, result)
            }
            Constraint::AllDifferent { vars, except } => {
                Constraint::AllDifferent { vars: self.vars(&self.free_among(vars)), except: except.clone() }
            }
            Constraint::Subcircuit { successors, first } => self.contracted(successors, *first),
            _ => {
                self.size += match constraint {
                    Constraint::Table { rows, .. } => rows.len() * rows.arity() / 16,
                    Constraint::Inverse { forward, backward, .. } => forward.len() * backward.len() / 8,
                    Constraint::NoOverlap { shapes, .. } => shapes.len() * shapes.len() / 32,
                    Constraint::Setups { pairs, .. } => pairs.len() / 16,
                    _ => 0,
                } as u64;
                constraint.renamed(|var| self.var(var))
            }
        };
        self.model.post(copy);
    }

    fn free_among(&self, vars: &[Var]) -> Vec<Var> {
        vars.iter().copied().filter(|&var| self.fixed(var).is_none()).collect()
    }

    /// Fixed terms go to the right-hand side, as far as that fits.
    fn linear(&mut self, linear: &Linear) -> Linear {
        let (mut rhs, mut terms) = (linear.rhs, Vec::new());
        self.size += linear.terms.len() as u64 / 16;
        for &(factor, var) in &linear.terms {
            let rest = self.fixed(var).and_then(|value| rhs.checked_sub(factor.checked_mul(value)?));
            match rest.filter(|&rest| rest != i64::MIN) {
                Some(rest) => rhs = rest,
                None => terms.push((factor, self.var(var))),
            }
        }
        Linear::new(terms, linear.relation, rhs).guarded(self.guard(linear.guard))
    }

    fn element(&mut self, index: Var, first: i64, array: &[Var], result: Var) -> Constraint {
        let (index, result) = (self.var(index), self.var(result));
        let choices = self.model.domains[index].clone();
        if let Some(position) = choices.value() {
            return Linear::difference(self.var(array[(position - first) as usize]), result, Relation::Eq, 0)
                .into();
        }
        // An item that cannot be chosen is not copied.
        let item = |(position, &item): (i64, &Var)| {
            if choices.contains(position) { self.var(item) } else { self.model.constant(0) }
        };
        Constraint::Element { index, first, array: (first..).zip(array).map(item).collect(), result }
    }

    /// The circuit on the nodes whose successors are free. Each stands for the chain of fixed arcs that ends in it.
    fn contracted(&mut self, successors: &[Var], first: i64) -> Constraint {
        let next = |node: usize| (self.outer.value_in(successors[node], self.values) - first) as usize;
        let ends = successors.iter().positions(|&var| self.fixed(var).is_none()).collect_vec();
        // Each chain begins where some free node goes now.
        let mut heads = vec![0; ends.len()];
        for head in ends.iter().map(|&end| next(end)) {
            let mut chain = std::iter::successors(Some(head), |&node| Some(next(node)));
            heads[chain.find_map(|node| ends.binary_search(&node).ok()).expect("a circuit returns")] = head;
        }
        let is_whole = ends.iter().filter(|&&end| next(end) != end).count() <= 1;
        let mut links = Vec::new();
        for (position, &end) in ends.iter().enumerate() {
            // A link to itself means that a node is left out. A longer chain can close on itself only as the whole tour.
            let choices =
                (0..ends.len()).filter(|&other| other != position || heads[position] == end || is_whole);
            let cells =
                choices.clone().flat_map(|other| [heads[other] as i64 + first, other as i64]).collect();
            let link = self.model.new_var(choices.map(|other| other as i64).collect());
            let vars = [self.var(successors[end]), link].into_iter().collect();
            self.model.post(Constraint::Table { vars, rows: Arc::new(Rows::new(2, cells)), allowed: true });
            links.push(link);
        }
        self.size += (ends.len() * ends.len()) as u64 / 2;
        Constraint::Subcircuit { successors: links, first: 0 }
    }
}
