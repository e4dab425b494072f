//! Linearisation: the rows of the LP relaxation that each constraint implies, mostly on views and literals that exist.
//!
//! | Constraint | Rows |
//! |---|---|
//! | Linear, clause | Itself, in big-M form if it is guarded |
//! | Value literals | `Σ [x = v] = 1` and `Σ v·[x = v] = x`, or inequalities if some values have no literal |
//! | Product | The envelope of McCormick (1976) |
//! | Maximum, absolute value | `result >= item` for each item |
//! | Element | `Σ min(item)·[index = i] <= result <= Σ max(item)·[index = i]` |
//! | All-different, subcircuit | `Σ [x = v] <= 1` for each value |
//! | Elements at indices that form a permutation | `Σ results = Σ items` |
//! | A table with a literal for each row | `[x = v] = Σ [row]` |
//! | A lookup | `Σ f(v)·[x = v] = y`, or else the convex hull of its points |
//!
//! Circuits and resources are also handed over whole, for their cuts.

mod permuted;
mod resources;
mod routes;
mod tables;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Guide, Lowering};
use crate::engine::{self, Lit, Store};
use crate::lp::{Expression, Form, Program};
use crate::model::{Constraint, Domain, Guard, Linear, Literal, Map, Operation, Relation, Var};
use crate::structure::routes::Accumulation;
use permuted::Picks;

struct Relaxing<'a, 'm> {
    lowering: &'a mut Lowering<'m>,
    accumulations: &'a [Accumulation<'a>],
    program: Program,
    objective: Option<engine::Var>,
    /// By how much variables come before the objective, once that has been asked.
    tails: Option<FxHashMap<engine::Var, i64>>,
    /// The roots whose value literals are in use, and the eliminated variables that are tied to theirs.
    by_values: Vec<Var>,
    linked: FxHashSet<Var>,
}

/// Whether it counts or weighs. Without such constraints or an objective, a relaxation knows no more than clauses do.
fn is_quantitative(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Linear(Linear { terms, relation, guard: Guard::Always, .. }) => {
            terms.len() > 3 && *relation != Relation::Ne
        }
        _ => matches!(constraint, Constraint::Cumulative { .. }),
    }
}

impl Lowering<'_> {
    pub(super) fn relax(
        &mut self,
        Guide { objective_sum: sum, objective, .. }: &Guide,
        accumulations: &[Accumulation],
    ) -> Option<Program> {
        let (model, objective) = (self.model, objective.map(|view| view.var));
        let max_terms = if objective.is_some() {
            self.parameters.lp_terms
        } else {
            self.parameters.lp_satisfaction_terms
        };
        let is_useful = if objective.is_some() {
            !sum.terms.is_empty()
        } else {
            model.constraints.iter().any(is_quantitative)
        };
        if !is_useful || model.constraints.len() > max_terms / 3 {
            return None;
        }
        let add = |cost: Expression, &(weight, var): &(i64, engine::Var)| {
            cost.plus(weight, &Expression::view(var.into()))
        };
        let cost = sum.terms.iter().fold(Expression::constant(sum.constant), add);
        let program = Program::minimize(&self.engine.store, &cost, self.parameters.clone())?;
        let (tails, by_values, linked) = Default::default();
        let mut relaxing =
            Relaxing { lowering: self, accumulations, program, objective, tails, by_values, linked };
        model.objective.map(|objective| relaxing.value(objective.var));
        let picks = Picks::of(model);
        for constraint in &model.constraints {
            relaxing.constraint(constraint, &picks);
            if relaxing.program.size > max_terms {
                return None;
            }
        }
        let supports = std::mem::take(&mut relaxing.lowering.tables.supports);
        supports.iter().for_each(|column| relaxing.supports(column));
        relaxing.lowering.tables.supports = supports;
        std::mem::take(&mut relaxing.by_values).into_iter().for_each(|root| relaxing.encoding(root));
        Some(relaxing.program).filter(|program| (1..=max_terms).contains(&program.size))
    }
}

/// The corners of the lower convex hull of points in increasing order.
fn lower_hull(points: impl Iterator<Item = (i64, i64)>) -> Vec<(i64, i64)> {
    let mut hull: Vec<(i64, i64)> = Vec::new();
    for c in points {
        while let [.., a, b] = hull[..]
            && i128::from(b.1 - a.1) * i128::from(c.0 - b.0) >= i128::from(c.1 - b.1) * i128::from(b.0 - a.0)
        {
            hull.pop();
        }
        hull.push(c);
    }
    hull
}

impl Relaxing<'_, '_> {
    fn store(&self) -> &Store {
        &self.lowering.engine.store
    }

    fn form(&mut self, expression: &Expression) -> Option<Form> {
        self.program.form(&self.lowering.engine.store, expression)
    }

    fn tails(&mut self) -> &FxHashMap<engine::Var, i64> {
        let Self { tails, objective, lowering, .. } = self;
        tails.get_or_insert_with(|| {
            objective.map(|var| lowering.precedences().lags_to(var)).unwrap_or_default()
        })
    }

    fn at_most(&mut self, left: Expression, right: &Expression, condition: Lit) {
        self.program.at_most_zero(&self.lowering.engine.store, left.plus(-1, right), condition);
    }

    fn equal(&mut self, left: Expression, right: &Expression, condition: Lit) {
        self.program.zero(&self.lowering.engine.store, left.plus(-1, right), condition);
    }

    fn sum(&self, terms: impl IntoIterator<Item = (i64, Lit)>) -> Expression {
        let add = |sum: Expression, (factor, lit)| sum.plus(factor, &Expression::lit(self.store(), lit));
        terms.into_iter().fold(Expression::default(), add)
    }

    /// The values of a root that have a literal.
    fn literals(&mut self, root: Var) -> Vec<(i64, Lit)> {
        let (domain, view) = (&self.lowering.model.domains[root], self.lowering.view(root));
        if domain.size() <= 2 {
            return domain.values().map(|value| (value, self.lowering.equals(root, value))).collect();
        }
        if domain.size() > self.lowering.parameters.lp_values {
            return Vec::new();
        }
        self.use_values(root);
        domain
            .values()
            .filter_map(|value| Some((value, self.store().find_equality(view.var, value)?)))
            .collect()
    }

    fn use_values(&mut self, root: Var) {
        if self.linked.insert(root) {
            self.by_values.push(root);
        }
    }

    /// A literal for each value of the root under `var`, with the value that it gives `var`, if all have one.
    fn choices(&mut self, var: Var) -> Option<Vec<(i64, Lit)>> {
        let (model, root) = (self.lowering.model, self.lowering.model.root(var));
        let literals = Some(self.literals(root))
            .filter(|literals| literals.len() as u64 == model.domains[root].size())?;
        Some(literals.into_iter().map(|(value, lit)| (model.map(var).apply(value), lit)).collect())
    }

    /// The rows that tie a root to its value literals.
    fn encoding(&mut self, root: Var) {
        let (literals, domain) = (self.literals(root), &self.lowering.model.domains[root]);
        let (count, one) = (self.sum(literals.iter().map(|choice| (1, choice.1))), Expression::constant(1));
        let (view, is_whole) = (self.lowering.view(root), literals.len() as u64 == domain.size());
        if is_whole {
            self.equal(count, &one, Lit::TRUE)
        } else {
            self.at_most(count, &one, Lit::TRUE)
        }
        if !self.program.has(view.var) || literals.is_empty() {
            return;
        }
        let [lowest, highest] = [domain.min(), domain.max()]
            .map(|end| self.sum(literals.iter().map(|&(value, lit)| (value - end, lit))).plus(end, &one));
        if is_whole {
            return self.equal(lowest, &Expression::view(view), Lit::TRUE);
        }
        self.at_most(lowest, &Expression::view(view), Lit::TRUE);
        self.at_most(Expression::view(view), &highest, Lit::TRUE);
    }

    /// A variable as an expression in columns. An eliminated one is tied to its root when first asked for.
    fn value(&mut self, var: Var) -> Expression {
        let model = self.lowering.model;
        let domain = &model.domains[var];
        if domain.size() == 1 || matches!(model.map(var), Map::Affine { .. }) {
            return Expression::view(self.lowering.view(var));
        }
        let expression = if domain.size() == 2 {
            let lit = self.lowering.equals(var, domain.max());
            Some(self.sum([(domain.max() - domain.min(), lit), (domain.min(), Lit::TRUE)]))
        } else {
            self.lowering.views[var].map(Expression::view)
        };
        let Some(expression) = expression else {
            return match self.choices(var) {
                Some(choices) => self.sum(choices),
                None => Expression::view(self.lowering.view(var)),
            };
        };
        if self.linked.insert(var) {
            self.link(var, &expression);
        }
        expression
    }

    /// Ties an eliminated variable to its root.
    fn link(&mut self, var: Var, expression: &Expression) {
        let (model, root) = (self.lowering.model, self.lowering.model.root(var));
        let (domain, highest) = (&model.domains[root], Domain::single(model.domains[var].max()));
        let sides = (self.lowering.size(var) == 2).then(|| {
            let inside = model.map(var).preimage(&highest, domain);
            [domain.difference(&inside), inside]
        });
        if sides.iter().flatten().any(|side| side.size() == 1) && domain.size() > 2 {
            self.use_values(root);
        } else if let Some(choices) = self.choices(var) {
            self.equal(self.sum(choices), expression, Lit::TRUE);
        } else if let Some(sides) = sides {
            let (lit, value) = (self.lowering.equals(var, highest.min()), self.value(root));
            for (side, condition) in sides.iter().zip([!lit, lit]) {
                self.at_most(Expression::constant(side.min()), &value, condition);
                self.at_most(value.clone(), &Expression::constant(side.max()), condition);
            }
        } else if domain.size() <= self.lowering.parameters.lp_values {
            self.envelope(var, expression);
        }
    }

    /// Keeps a lookup within the convex hull of its points, so that eliminating `max(x, 0)` loses no row.
    fn envelope(&mut self, var: Var, expression: &Expression) {
        let (model, root) = (self.lowering.model, self.lowering.model.root(var));
        let argument = self.value(root);
        for sign in [1, -1] {
            let points = model.domains[root].values().map(|x| (x, sign * model.map(var).apply(x)));
            for ((x, y), (next_x, next_y)) in lower_hull(points).into_iter().tuple_windows() {
                let (run, rise) = (next_x - x, next_y - y);
                let edge = Expression::default().plus(rise, &argument).plus(-rise, &Expression::constant(x));
                let height =
                    Expression::default().plus(sign * run, expression).plus(-run, &Expression::constant(y));
                self.at_most(edge, &height, Lit::TRUE);
            }
        }
    }

    fn literal(&mut self, literal: Literal) -> Lit {
        self.value(literal.var);
        self.lowering.literal(literal)
    }

    fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        let terms = literals.into_iter().map(|literal| (1, self.literal(literal))).collect_vec();
        self.at_most(Expression::constant(1), &self.sum(terms), Lit::TRUE);
    }

    fn constraint(&mut self, constraint: &Constraint, picks: &Picks) {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear),
            Constraint::Clause(literals) => self.clause(literals.iter().copied()),
            Constraint::Or { literals, result } => {
                self.clause(literals.iter().copied().chain([!*result]));
                literals.iter().for_each(|&literal| self.clause([!literal, *result]));
            }
            &Constraint::Arithmetic { operation: Operation::Times, x, y, z } => self.product(x, y, z),
            &Constraint::Abs { x, y } => {
                let (x, y) = (self.value(x), self.value(y));
                [1, -1]
                    .into_iter()
                    .for_each(|sign| self.at_most(Expression::default().plus(sign, &x), &y, Lit::TRUE));
            }
            Constraint::Extremum { maximum, vars, result } => {
                for &var in vars {
                    let [low, high] =
                        if *maximum { [var, *result] } else { [*result, var] }.map(|var| self.value(var));
                    self.at_most(low, &high, Lit::TRUE);
                }
            }
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            Constraint::AllDifferent { vars, except } => self.all_different(vars, except, picks),
            Constraint::Subcircuit { successors, first } => {
                self.all_different(successors, &Domain::default(), picks);
                self.circuit(successors, *first);
            }
            Constraint::Cumulative { tasks, capacity } => _ = self.cumulative(tasks, *capacity),
            Constraint::NoOverlap { shapes, .. } => _ = self.machine(shapes),
            _ => {}
        }
    }

    fn linear(&mut self, linear: &Linear) {
        let (when_true, when_false) = self.lowering.sides_of(linear.guard);
        if linear.relation == Relation::Ne && !matches!(linear.guard, Guard::Iff(_)) {
            return;
        }
        linear.guard.literal().map(|literal| self.literal(literal));
        let sum = linear
            .terms
            .iter()
            .fold(Expression::default(), |sum, &(factor, var)| sum.plus(factor, &self.value(var)));
        let rhs = Expression::constant(linear.rhs);
        match linear.relation {
            Relation::Le => {
                self.at_most(Expression::constant(rhs.constant + 1), &sum, when_false);
                self.at_most(sum, &rhs, when_true);
            }
            Relation::Eq => self.equal(sum, &rhs, when_true),
            Relation::Ne => self.equal(sum, &rhs, when_false),
        }
    }

    /// McCormick's envelope: `(x - a)·(y - b)` has a known sign at each corner `(a, b)`.
    fn product(&mut self, x: Var, y: Var, z: Var) {
        let ends =
            |var: Var| [self.lowering.model.domains[var].min(), self.lowering.model.domains[var].max()];
        let corners = ends(x).into_iter().enumerate().cartesian_product(ends(y).into_iter().enumerate());
        let [x, y, z] = [x, y, z].map(|var| self.value(var));
        for ((i, a), (j, b)) in corners {
            let plane = Expression::default().plus(-a, &Expression::constant(b)).plus(b, &x).plus(a, &y);
            if i == j {
                self.at_most(plane, &z, Lit::TRUE)
            } else {
                self.at_most(z.clone(), &plane, Lit::TRUE)
            }
        }
    }

    /// The result lies within the bounds of the chosen item.
    fn element(&mut self, index: Var, first: i64, array: &[Var], result: Var) {
        let Some(choices) = self.choices(index) else { return };
        let domains = &self.lowering.model.domains;
        let [lowest, highest] = [Domain::min, Domain::max].map(|end| {
            self.sum(choices.iter().map(|&(i, lit)| (end(&domains[array[(i - first) as usize]]), lit)))
        });
        let result = self.value(result);
        self.at_most(lowest, &result, Lit::TRUE);
        self.at_most(result, &highest, Lit::TRUE);
    }

    fn all_different(&mut self, vars: &[Var], except: &Domain, picks: &Picks) {
        if except.is_empty() && vars.len() <= self.lowering.parameters.lp_permuted {
            self.permuted_sums(vars, picks);
        }
        let takers =
            vars.iter().filter_map(|&var| self.choices(var)).flatten().sorted_unstable().collect_vec();
        for group in takers.chunk_by(|a, b| a.0 == b.0).filter(|group| !except.contains(group[0].0)) {
            self.at_most(
                self.sum(group.iter().map(|taker| (1, taker.1))),
                &Expression::constant(1),
                Lit::TRUE,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_hull_keeps_only_its_corners() {
        assert_eq!(lower_hull((-3..4).map(|x| (x, x.max(0)))), [(-3, 0), (0, 0), (3, 3)]);
        assert_eq!(lower_hull((-3..4).map(|x| (x, -x.max(0)))), [(-3, 0), (3, -3)]);
        assert_eq!(lower_hull((0..).zip([5, 1, 4, 0, 9, 3])), [(0, 5), (1, 1), (3, 0), (5, 3)]);
    }
}
