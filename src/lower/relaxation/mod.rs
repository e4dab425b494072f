//! Linearisation: the rows of the LP relaxation that each constraint implies, mostly on views and literals that exist.
//!
//! | Constraint | Rows |
//! |---|---|
//! | Linear, clause | Itself, in big-M form if it is guarded |
//! | Value literals | `Σ [x = v] = 1` and `Σ v·[x = v] = x`, or inequalities if some values have no literal |
//! | `b = [x in S]` | `b = Σ [x = v]` over the set |
//! | Product | The envelope of McCormick (1976) |
//! | Maximum, absolute value | `result >= item` for each item |
//! | Element | `Σ min(item)·[index = i] <= result <= Σ max(item)·[index = i]` |
//! | All-different, subcircuit | `Σ [x = v] <= 1` for each value |
//! | Elements at indices that form a permutation | `Σ results = Σ items` |
//! | `x = y -> b` for each pair of more variables than values | `Σ b` is at least the equal pairs of an even spread |
//! | A table with a literal for each row | `[x = v] = Σ [row]` |
//! | A lookup | `Σ f(v)·[x = v] = y`, or else the convex hull of its points |
//!
//! Circuits and resources are also handed over whole, for their cuts.

mod objective;
mod permuted;
mod pigeonholes;
mod resources;
mod routes;
mod tables;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Guide, Lowering};
use crate::engine::{self, Lit, Store};
use crate::lp::{Expression, Form, Program};
use crate::model::{Constraint, Domain, Guard, Linear, Literal, Map, Operation, Relation, Var};
use crate::parameters::Technique;
use crate::structure::routes::Accumulation;
use crate::support::lower_hull;
use permuted::Picks;

/// A program is plain if at most one in this many constraints is more than its rows.
const PLAIN: usize = 10;

/// Under a proof, a variable with more values has no value literals as columns.
const PROVED_VALUES: u64 = 512;

struct Relaxing<'a, 'm> {
    lowering: &'a mut Lowering<'m>,
    accumulations: &'a [Accumulation<'a>],
    program: Program,
    objective: Option<engine::Var>,
    /// By variable, how often the constraints name it.
    uses: Vec<u32>,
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

/// Whether its rows say all that it does, with no big M.
fn is_row(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Linear(Linear { relation, guard, .. }) => {
            *relation != Relation::Ne && *guard == Guard::Always
        }
        _ => matches!(constraint, Constraint::Clause(_) | Constraint::Or { .. }),
    }
}

impl Lowering<'_> {
    pub(super) fn relax(
        &mut self,
        Guide { objective_sum: sum, objective, exposed, forms, .. }: &mut Guide,
        accumulations: &[Accumulation],
        has_floats: bool,
    ) -> Option<Program> {
        let (model, objective) = (self.model, objective.map(|view| view.var));
        let max_terms = if objective.is_some() || has_floats {
            self.parameters.lp_terms
        } else {
            self.parameters.lp_satisfaction_terms
        };
        let is_useful = if objective.is_some() {
            !sum.terms.is_empty()
        } else {
            model.constraints.iter().any(is_quantitative)
        };
        if !(is_useful || has_floats) || model.constraints.len() > max_terms / 3 {
            return None;
        }
        let mut program = Program::new(self.parameters.clone());
        program.is_plain = PLAIN * model.constraints.iter().filter(|constraint| !is_row(constraint)).count()
            <= model.constraints.len();
        let mut uses = vec![0; model.domains.len()];
        model.constraints.iter().for_each(|constraint| constraint.for_each_var(|var| uses[var] += 1));
        let (tails, by_values, linked) = Default::default();
        let mut relaxing =
            Relaxing { lowering: self, accumulations, program, objective, uses, tails, by_values, linked };
        let definition = relaxing.minimize(sum)?;
        for &var in model.plan.exposed.iter().filter(|_| has_floats) {
            let form = relaxing.value(var);
            if Program::fits(relaxing.store(), &form) {
                relaxing.program.include(&relaxing.lowering.engine.store, &form);
                forms.insert(exposed[&var], form);
            }
        }
        let picks = Picks::of(model);
        for (_, constraint) in
            model.constraints.iter().enumerate().filter(|entry| Some(entry.0) != definition)
        {
            relaxing.constraint(constraint, &picks);
            if relaxing.program.size > max_terms {
                return None;
            }
        }
        let supports = std::mem::take(&mut relaxing.lowering.tables.supports);
        let is_whole = relaxing.goes_beyond_rows();
        supports.iter().filter(|_| is_whole).for_each(|column| relaxing.supports(column));
        relaxing.lowering.tables.supports = supports;
        if is_whole {
            relaxing.pigeonholes();
        }
        std::mem::take(&mut relaxing.by_values).into_iter().for_each(|root| relaxing.encoding(root));
        Some(relaxing.program)
            .filter(|program| (usize::from(!has_floats)..=max_terms).contains(&program.size))
    }
}

impl Relaxing<'_, '_> {
    fn store(&self) -> &Store {
        &self.lowering.engine.store
    }

    /// Whether it may add what a proof could not find among the rows of the formula.
    fn goes_beyond_rows(&self) -> bool {
        self.lowering.parameters.allows(Technique::Cuts)
    }

    /// The most values of a variable that has its value literals as columns. A proof takes their square.
    fn most_values(&self) -> u64 {
        self.lowering.parameters.lp_values.min(if self.goes_beyond_rows() { u64::MAX } else { PROVED_VALUES })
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
        if domain.size() > self.most_values() {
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
        // Elimination has made such a root of the Booleans that a MIP modeller wrote.
        if self.program.is_plain
            && model.domains[root].size() <= self.lowering.parameters.merged_values.min(self.most_values())
        {
            model.domains[root].values().for_each(|value| _ = self.lowering.equals(root, value));
        }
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
        // Where no literal is true, it has one of the other values.
        let others =
            domain.difference(&literals.iter().filter(|_| !is_whole).map(|choice| choice.0).collect());
        let [lowest, highest] = [others.min(), others.max()]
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
        // One that is named once needs no column and no row of its own.
        if self.uses[var] <= 1
            && !self.is_value_literal(var)
            && let Some(choices) = self.choices(var)
        {
            return self.weighted(choices);
        }
        let expression = if domain.size() == 2 {
            let lit = self.lowering.equals(var, domain.max());
            Some(self.sum([(domain.max() - domain.min(), lit), (domain.min(), Lit::TRUE)]))
        } else {
            self.lowering.views[var].map(Expression::view)
        };
        let Some(expression) = expression else {
            return match self.choices(var) {
                Some(choices) => self.weighted(choices),
                None => Expression::view(self.lowering.view(var)),
            };
        };
        if self.linked.insert(var) {
            self.link(var, &expression);
        }
        expression
    }

    /// The value that one of the choices gives. Exactly one is true, so those of the commonest value need no term.
    fn weighted(&self, choices: Vec<(i64, Lit)>) -> Expression {
        let counts = choices.iter().map(|choice| choice.0).sorted_unstable().dedup_with_count();
        let common = counts
            .max_by_key(|&(count, value)| (count, value == 0))
            .filter(|most| most.0 > 1)
            .map_or(0, |most| most.1);
        let others = choices.into_iter().filter(|choice| choice.0 != common);
        others.fold(Expression::constant(common), |sum, (value, lit)| {
            sum.plus(i128::from(value) - i128::from(common), &Expression::lit(self.store(), lit))
        })
    }

    /// Whether an eliminated variable only says if its root, which has more than two values, takes a certain one.
    fn is_value_literal(&self, var: Var) -> bool {
        let (model, domain) =
            (self.lowering.model, &self.lowering.model.domains[self.lowering.model.root(var)]);
        let inside = || model.map(var).preimage(&Domain::single(model.domains[var].max()), domain).size();
        model.domains[var].size() == 2 && domain.size() > 2 && [1, domain.size() - 1].contains(&inside())
    }

    /// Ties an eliminated variable to its root.
    fn link(&mut self, var: Var, expression: &Expression) {
        let (model, root) = (self.lowering.model, self.lowering.model.root(var));
        let (domain, highest) = (&model.domains[root], Domain::single(model.domains[var].max()));
        let sides = (self.lowering.size(var) == 2).then(|| {
            let inside = model.map(var).preimage(&highest, domain);
            [domain.difference(&inside), inside]
        });
        if self.is_value_literal(var) {
            self.use_values(root);
        } else if let Some(choices) = self.choices(var) {
            self.equal(self.weighted(choices), expression, Lit::TRUE);
        } else if let Some(sides) = sides {
            let (lit, value) = (self.lowering.equals(var, highest.min()), self.value(root));
            for (side, condition) in sides.iter().zip([!lit, lit]) {
                self.at_most(Expression::constant(side.min()), &value, condition);
                self.at_most(value.clone(), &Expression::constant(side.max()), condition);
            }
        } else if domain.size() <= self.most_values() {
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
        self.needs_column(literal.var);
        self.lowering.literal(literal)
    }

    /// For a variable whose own view or literal is used.
    fn needs_column(&mut self, var: Var) {
        self.uses[var] += 2;
        self.value(var);
    }

    fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        let terms = literals.into_iter().map(|literal| (1, self.literal(literal))).collect_vec();
        self.at_most(Expression::constant(1), &self.sum(terms), Lit::TRUE);
    }

    fn constraint(&mut self, constraint: &Constraint, picks: &Picks) {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear),
            Constraint::Member { var, set, guard } => self.member(*var, set, *guard),
            Constraint::Clause(literals) => self.clause(literals.iter().copied()),
            Constraint::Or { literals, result } => {
                self.clause(literals.iter().copied().chain([!*result]));
                literals.iter().for_each(|&literal| self.clause([!literal, *result]));
            }
            &Constraint::Arithmetic { operation: Operation::Times, x, y, z }
                if self.goes_beyond_rows() || self.lowering.size(x).min(self.lowering.size(y)) <= 2 =>
            {
                self.product(x, y, z)
            }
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
                if self.goes_beyond_rows() {
                    self.circuit(successors, *first);
                }
            }
            Constraint::Cumulative { tasks, capacity } if self.goes_beyond_rows() => {
                _ = self.cumulative(tasks, *capacity)
            }
            Constraint::NoOverlap { shapes, .. } if self.goes_beyond_rows() => _ = self.machine(shapes),
            _ => {}
        }
    }

    /// The guard is at most the sum of the literals of the set's values. A variable without those gets no row.
    fn member(&mut self, var: Var, set: &Domain, guard: Guard) {
        let Some(literal) = guard.literal() else { return };
        let Some(choices) = self.choices(var) else { return };
        let inside = self
            .weighted(choices.into_iter().map(|(value, lit)| (set.contains(value).into(), lit)).collect());
        let guarding = [(1, self.literal(literal))];
        match guard {
            Guard::Iff(_) => self.equal(self.sum(guarding), &inside, Lit::TRUE),
            _ => self.at_most(self.sum(guarding), &inside, Lit::TRUE),
        }
    }

    fn linear(&mut self, linear: &Linear) {
        let model = self.lowering.model;
        let fixed = |&(factor, var): &(i64, Var)| {
            model.value(var).map_or(0, |value| i128::from(factor) * i128::from(value))
        };
        if let Ok(&(factor @ (1 | -1), var)) =
            linear.terms.iter().filter(|term| model.value(term.1).is_none()).exactly_one()
            && let Ok(value) = i64::try_from(
                (i128::from(linear.rhs) - linear.terms.iter().map(fixed).sum::<i128>()) * i128::from(factor),
            )
            && linear.relation != Relation::Le
        {
            let value = Domain::single(value);
            self.member(
                var,
                &if linear.relation == Relation::Eq { value } else { value.complement() },
                linear.guard,
            );
        }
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
        if except.is_empty() && self.goes_beyond_rows() && vars.len() <= self.lowering.parameters.lp_permuted
        {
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
