//! The linear program: rows that every solution satisfies, and the objective.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ball::Ball;
use super::column::{Column, Expression};
use super::recording::Split;
use super::structures::{Circuit, Form, Resource};
use crate::engine::{Atom, Lit, Store, Var};
use crate::parameters::Parameters;

/// A big M that is more than this many times the row's greatest factor is lost in the simplex's tolerance.
const MAX_BIG_M: f64 = 1e8;

/// While the conditions hold, `min <= Σ terms <= max`, with columns by their positions. Only an equation has a `min`.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub terms: Arc<[(f64, u32)]>,
    /// By how much each factor may be off. It is empty if all are exact.
    pub radii: Arc<[f64]>,
    pub min: f64,
    pub max: f64,
    /// Whether the sum and its bounds are integers.
    pub is_whole: bool,
    /// Whether the sum stays below `max`. No inference uses that.
    pub is_strict: bool,
    pub conditions: Arc<[Atom]>,
    /// The number under which its author knows it.
    pub origin: Option<usize>,
    /// How a cut follows, until the journal has been told.
    pub split: Option<Arc<Split>>,
}

pub(super) fn activity(terms: &[(f64, u32)], values: &[f64]) -> f64 {
    terms.iter().map(|&(factor, column)| factor * values[column as usize]).sum()
}

impl Row {
    /// `Σ terms + constant <= 0`, or `= 0`.
    pub fn new(columns: &[Column], terms: &[(Ball, u32)], constant: Ball, is_equation: bool) -> Self {
        let is_whole = |ball: Ball| ball.radius == 0.0 && ball.center.fract() == 0.0;
        let is_exact = terms.iter().all(|term| term.0.radius == 0.0);
        Self {
            terms: terms.iter().map(|term| (term.0.center, term.1)).collect(),
            radii: if is_exact { Arc::default() } else { terms.iter().map(|term| term.0.radius).collect() },
            min: if is_equation { (-constant).lower() } else { f64::NEG_INFINITY },
            max: (-constant).upper(),
            is_whole: is_whole(constant)
                && terms.iter().all(|term| is_whole(term.0) && columns[term.1 as usize].is_integer()),
            ..Self::default()
        }
    }

    pub fn factors(&self) -> impl Iterator<Item = (Ball, u32)> + '_ {
        let radii = self.radii.iter().copied().chain(std::iter::repeat(0.0));
        self.terms.iter().zip(radii).map(|(&(center, column), radius)| (Ball { center, radius }, column))
    }

    pub fn is_equation(&self) -> bool {
        self.min.is_finite()
    }

    pub fn applies(&self, store: &Store) -> bool {
        self.conditions.iter().all(|&atom| store.holds(atom))
    }

    /// It is negative if the row holds with room to spare.
    pub fn violation(&self, values: &[f64]) -> f64 {
        let sum = activity(&self.terms, values);
        (sum - self.max).max(self.min - sum)
    }

    /// Whether it may hold, for some reals in their cells. `None` if the value of some variable is not known.
    pub fn holds_in(
        &self,
        program: &Program,
        store: &Store,
        value: &dyn Fn(Var) -> Option<i64>,
    ) -> Option<bool> {
        let (mut least, mut negated_most) = (Ball::ZERO, Ball::ZERO);
        for (factor, position) in self.factors() {
            let bounds = match program.columns[position as usize] {
                column @ (Column::Var(var) | Column::Real(var)) => {
                    (column.lower(value(var)?), -column.lower(value(-var)?))
                }
                Column::Lit(lit) => [(value(store.atom(lit).var)? >= store.atom(lit).bound).into(); 2].into(),
            };
            least.add_least(factor, bounds);
            negated_most.add_least(-factor, bounds);
        }
        Some(least.lower() <= self.max && -negated_most.lower() >= self.min)
    }
}

/// While the conditions hold, `Σ terms <= 0`, or `= 0`, for some factors from their balls.
#[derive(Default)]
pub struct RealRow {
    pub terms: Vec<(Ball, Expression)>,
    pub is_equation: bool,
    pub is_strict: bool,
    pub conditions: Vec<Atom>,
    pub origin: Option<usize>,
}

#[derive(Clone)]
pub struct Program {
    pub(super) columns: Vec<Column>,
    pub(super) positions: FxHashMap<Column, u32>,
    pub(super) rows: Vec<Row>,
    /// The variable that is minimised, which need not be a column. Without one it is [`Var::ZERO`].
    pub(super) objective: Column,
    /// `Σ costs.terms - scale · objective <= costs.max`.
    pub(super) costs: Row,
    pub(super) scale: f64,
    /// The origin of the row that gives the costs, with the weight under which it does.
    pub definition: Option<(usize, f64)>,
    pub circuits: Vec<Circuit>,
    pub resources: Vec<Resource>,
    /// The number of terms in all rows and forms.
    pub size: usize,
    /// Whether the rows are nearly all of the model, as they are where it was written for a MIP solver.
    pub is_plain: bool,
    /// Whether a journal knows its rows.
    pub(super) is_recorded: bool,
    /// Those of every [`Relaxation`](super::Relaxation) that solves it.
    pub(super) parameters: Arc<Parameters>,
}

impl Program {
    /// One with no rows and no objective.
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self {
            columns: Vec::new(),
            positions: FxHashMap::default(),
            rows: Vec::new(),
            objective: Column::Var(Var::ZERO),
            costs: Row::default(),
            scale: 1.0,
            definition: None,
            circuits: Vec::new(),
            resources: Vec::new(),
            size: 0,
            is_plain: true,
            is_recorded: false,
            parameters,
        }
    }

    /// Minimises a variable with `Σ sum <= scale · objective`, for a positive scale.
    pub fn minimize(&mut self, store: &Store, objective: Column, scale: f64, sum: &RealRow) {
        sum.terms.iter().for_each(|term| self.include(store, &term.1));
        if let Some(costs) = self.row_of(store, sum) {
            (self.objective, self.scale, self.costs) = (objective, scale, costs);
        }
    }

    pub fn has(&self, var: Var) -> bool {
        self.positions.contains_key(&Column::Var(var.unsigned()))
    }

    pub fn has_reals(&self) -> bool {
        !self.columns.iter().all(|column| column.is_integer())
    }

    pub(super) fn has_structures(&self) -> bool {
        !self.circuits.is_empty() || !self.resources.is_empty()
    }

    /// Whether the numbers of an expression on integers are small enough for a row.
    pub fn fits(store: &Store, expression: &Expression) -> bool {
        expression.range(store).is_some()
    }

    /// `None` if the numbers are too large.
    pub fn form(&mut self, store: &Store, expression: &Expression) -> Option<Form> {
        expression.range(store)?;
        let (terms, constant) = self.collect(store, expression);
        self.size += terms.len();
        Some(Form {
            terms: terms.iter().map(|term| (term.0.center, term.1)).collect(),
            constant: constant.center,
        })
    }

    /// Adds `condition -> expression <= 0`, as the big-M row `expression <= max(expression)·(1 - condition)`.
    pub fn at_most_zero(&mut self, store: &Store, expression: Expression, condition: Lit) {
        if let Some((_, excess @ 1..)) = expression.range(store) {
            self.add(store, &expression.plus(-excess, &Expression::lit(store, !condition)), false);
        }
    }

    /// Adds `condition -> expression = 0`.
    pub fn zero(&mut self, store: &Store, expression: Expression, condition: Lit) {
        if store.is_true(condition) {
            return self.add(store, &expression, true);
        }
        self.at_most_zero(store, Expression::default().plus(-1, &expression), condition);
        self.at_most_zero(store, expression, condition);
    }

    fn add(&mut self, store: &Store, expression: &Expression, is_equation: bool) {
        if expression.range(store).is_some_and(|range| is_equation || range.1 > 0) {
            let (terms, constant) = self.collect(store, expression);
            if terms.len() > 1 {
                self.push(Row::new(&self.columns, &terms, constant, is_equation));
            }
        }
    }

    fn push(&mut self, row: Row) {
        self.size += row.terms.len();
        self.rows.push(row);
    }

    pub fn add_real(&mut self, store: &Store, row: &RealRow) {
        row.terms.iter().for_each(|term| self.include(store, &term.1));
        self.row_of(store, row).into_iter().for_each(|row| self.push(row));
    }

    /// Adds an inequality in big-M form, given for each condition whether it fails. If that takes too large an M, the
    /// row keeps its conditions.
    pub fn add_with_big_m(&mut self, store: &Store, mut row: RealRow, failures: Vec<Expression>) {
        row.terms.iter().for_each(|term| self.include(store, &term.1));
        let Some(guarded) = self.row_of(store, &row) else { return };
        let mut room = Ball::from(guarded.max);
        guarded
            .factors()
            .for_each(|(factor, at)| room.add_least(-factor, self.columns[at as usize].bounds(store)));
        let (excess, largest) =
            (-room.lower(), guarded.terms.iter().fold(0.0, |most, term| term.0.abs().max(most)));
        if excess > MAX_BIG_M * largest {
            self.push(guarded);
        } else if excess > 0.0 {
            row.terms.extend(failures.into_iter().map(|failure| (Ball::from(-excess), failure)));
            self.add_real(store, &RealRow { terms: row.terms, ..RealRow::default() });
        }
    }

    /// Gives each of the expression's open variables a column.
    pub fn include(&mut self, store: &Store, expression: &Expression) {
        for &(_, column) in &expression.terms {
            let (min, max) = column.root_bounds(store);
            if min < max && !self.positions.contains_key(&column) {
                self.positions.insert(column, self.columns.len() as u32);
                self.columns.push(column);
            }
        }
    }

    /// `None` if some number is not finite. Each open variable must have a column.
    pub(super) fn row_of(&self, store: &Store, row: &RealRow) -> Option<Row> {
        let (terms, constant) = self.merged(store, row.terms.iter().map(|term| (term.0, &term.1)));
        let is_finite = |ball: Ball| ball.center.is_finite() && ball.radius.is_finite();
        (is_finite(constant) && terms.iter().all(|term| is_finite(term.0))).then(|| Row {
            is_strict: row.is_strict,
            conditions: row.conditions[..].into(),
            origin: row.origin,
            ..Row::new(&self.columns, &terms, constant, row.is_equation)
        })
    }

    fn collect(&mut self, store: &Store, expression: &Expression) -> (Vec<(Ball, u32)>, Ball) {
        self.include(store, expression);
        self.merged(store, [(Ball::from(1.0), expression)].into_iter())
    }

    /// Merges the terms of each column, and moves fixed ones into the constant.
    fn merged<'e>(
        &self,
        store: &Store,
        parts: impl Iterator<Item = (Ball, &'e Expression)>,
    ) -> (Vec<(Ball, u32)>, Ball) {
        let (mut terms, mut constant) = (Vec::new(), Ball::ZERO);
        for (weight, expression) in parts {
            constant.add_scaled(1.0, weight.times(expression.constant.into()));
            for &(factor, column) in &expression.terms {
                match (weight.times(factor.into()), column.root_bounds(store)) {
                    (factor, (min, max)) if min == max => constant.add_scaled(min, factor),
                    (factor, _) => terms.push((factor, self.positions[&column])),
                }
            }
        }
        terms.sort_by_key(|term| term.1);
        let add = |a: (Ball, u32), b: (Ball, u32)| {
            if a.1 == b.1 { Ok((a.0.plus(1.0, b.0), a.1)) } else { Err((a, b)) }
        };
        (terms.into_iter().coalesce(add).filter(|term| term.0 != Ball::ZERO).collect(), constant)
    }
}
