//! The linear program in integers: rows that every solution satisfies, and the objective.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::structures::{Circuit, Form, Resource};
use crate::engine::{Atom, Lit, Store, Var, View};
use crate::parameters::Parameters;

/// Sums stay below this, so that doubles hold them exactly and their combinations fit 128 bits.
pub(super) const MAX_MAGNITUDE: i128 = 1 << 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Column {
    Var(Var),
    /// A bound on an integer, as 0 or 1.
    Lit(Lit),
}

impl Column {
    pub(super) fn bounds(self, store: &Store) -> (i64, i64) {
        match self {
            Self::Var(var) => (store.min(var), store.max(var)),
            Self::Lit(lit) => (store.is_true(lit).into(), (!store.is_false(lit)).into()),
        }
    }

    pub(super) fn root_bounds(self, store: &Store) -> (i64, i64) {
        let is_fact = |lit: Lit| store.is_true(lit) && store.time_of(lit) == 0;
        match self {
            Self::Var(var) => (store.root_min(var), store.root_max(var)),
            Self::Lit(lit) => (is_fact(lit).into(), (!is_fact(!lit)).into()),
        }
    }

    /// The bound must be above the least value at the root, and at most the greatest.
    pub(super) fn at_least(self, store: &Store, bound: i64) -> Atom {
        match self {
            Self::Var(var) => var.at_least(bound),
            Self::Lit(lit) => store.atom(lit),
        }
    }

    pub(super) fn at_most(self, store: &Store, bound: i64) -> Atom {
        !self.at_least(store, bound + 1)
    }
}

/// `Σ terms + constant`. Arithmetic saturates, and a row with a saturated number is left out.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    terms: Vec<(i128, Column)>,
    pub constant: i128,
}

impl Expression {
    pub fn constant(value: impl Into<i128>) -> Self {
        Self { terms: Vec::new(), constant: value.into() }
    }

    pub fn view(view: View) -> Self {
        let scale = if view.var.is_negated() { -view.scale } else { view.scale };
        Self { terms: vec![(scale.into(), Column::Var(view.var.unsigned()))], constant: view.offset.into() }
    }

    pub fn lit(store: &Store, lit: Lit) -> Self {
        let atom = store.atom(lit);
        if !store.is_open(lit) {
            Self::constant(store.is_true(lit))
        } else if store.max(atom.var) - store.min(atom.var) == 1 {
            Self::view(View { var: atom.var, scale: 1, offset: -store.min(atom.var) })
        } else if lit.is_negated() {
            Self { terms: vec![(-1, Column::Lit(!lit))], constant: 1 }
        } else {
            Self { terms: vec![(1, Column::Lit(lit))], constant: 0 }
        }
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: impl Into<i128>, other: &Self) -> Self {
        let (factor, limit) = (factor.into(), MAX_MAGNITUDE * MAX_MAGNITUDE);
        let scaled = |number: i128| number.saturating_mul(factor);
        self.terms.extend(other.terms.iter().map(|&(coefficient, column)| (scaled(coefficient), column)));
        // A number that is too large must not cancel against another.
        self.constant = match [self.constant, scaled(other.constant)] {
            [a, b] if a.unsigned_abs().max(b.unsigned_abs()) < limit as u128 => a + b,
            _ => limit,
        };
        self
    }

    /// The least and the greatest value, unless the numbers are too large.
    fn range(&self, store: &Store) -> Option<(i128, i128)> {
        let (mut range, mut magnitude) = ((self.constant, self.constant), self.constant.abs());
        for &(factor, column) in &self.terms {
            let (min, max) = column.bounds(store);
            magnitude =
                magnitude.checked_add(factor.checked_abs()?.checked_mul(max.max(-min).max(1).into())?)?;
            if magnitude >= MAX_MAGNITUDE {
                return None;
            }
            let ends = [min, max].map(|end| factor * i128::from(end));
            range = (range.0 + ends[0].min(ends[1]), range.1 + ends[0].max(ends[1]));
        }
        (magnitude < MAX_MAGNITUDE).then_some(range)
    }
}

/// `min <= Σ terms <= max`, with columns by their positions.
#[derive(Clone)]
pub(super) struct Row {
    pub terms: Arc<[(i64, u32)]>,
    pub min: i64,
    pub max: i64,
}

pub(super) fn activity(terms: &[(i64, u32)], values: &[f64]) -> f64 {
    terms.iter().map(|&(factor, column)| factor as f64 * values[column as usize]).sum()
}

impl Row {
    /// It is negative if the row holds with room to spare.
    pub fn violation(&self, values: &[f64]) -> f64 {
        let sum = activity(&self.terms, values);
        (sum - self.max as f64).max(self.min as f64 - sum)
    }

    /// `None` if the value of some variable is not known.
    pub fn holds_in(
        &self,
        program: &Program,
        store: &Store,
        value: &dyn Fn(Var) -> Option<i64>,
    ) -> Option<bool> {
        let product = |&(factor, column): &(i64, u32)| match program.columns[column as usize] {
            Column::Var(var) => Some(factor * value(var)?),
            Column::Lit(lit) => {
                Some(factor * i64::from(value(store.atom(lit).var)? >= store.atom(lit).bound))
            }
        };
        Some((self.min..=self.max).contains(&self.terms.iter().map(product).sum::<Option<i64>>()?))
    }
}

#[derive(Default)]
pub struct Program {
    pub(super) columns: Vec<Column>,
    pub(super) rows: Vec<Row>,
    /// The objective's variable is at least `Σ costs + constant`.
    pub(super) costs: Box<[(i64, u32)]>,
    pub(super) constant: i64,
    pub(super) positions: FxHashMap<Column, u32>,
    pub circuits: Vec<Circuit>,
    pub resources: Vec<Resource>,
    /// The number of terms in all rows and forms.
    pub size: usize,
    /// Those of every [`Relaxation`](super::Relaxation) that solves it.
    pub(super) parameters: Arc<Parameters>,
}

impl Program {
    /// `None` if the objective's numbers are too large.
    pub fn minimize(store: &Store, objective: &Expression, parameters: Arc<Parameters>) -> Option<Self> {
        objective.range(store)?;
        let mut program = Self { parameters, ..Self::default() };
        (program.costs, program.constant) = program.collect(store, objective);
        Some(program)
    }

    pub fn has(&self, var: Var) -> bool {
        self.positions.contains_key(&Column::Var(var.unsigned()))
    }

    pub(super) fn has_structures(&self) -> bool {
        !self.circuits.is_empty() || !self.resources.is_empty()
    }

    /// `None` if the numbers are too large.
    pub fn form(&mut self, store: &Store, expression: &Expression) -> Option<Form> {
        expression.range(store)?;
        let (terms, constant) = self.collect(store, expression);
        self.size += terms.len();
        Some(Form { terms: terms[..].into(), constant })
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
        if let Some((min, _)) = expression.range(store).filter(|range| is_equation || range.1 > 0) {
            let (terms, constant) = self.collect(store, expression);
            let min = if is_equation { -constant } else { min.min(0) as i64 - constant };
            if terms.len() > 1 {
                self.size += terms.len();
                self.rows.push(Row { terms: terms.into(), min, max: -constant });
            }
        }
    }

    /// Merges the terms of each column, and moves fixed ones into the constant.
    fn collect(&mut self, store: &Store, expression: &Expression) -> (Box<[(i64, u32)]>, i64) {
        let (mut terms, mut constant) = (Vec::new(), expression.constant as i64);
        let sorted = expression.terms.iter().sorted_unstable_by_key(|term| term.1).collect_vec();
        for group in sorted.chunk_by(|a, b| a.1 == b.1) {
            let (factor, column) = (group.iter().map(|term| term.0 as i64).sum::<i64>(), group[0].1);
            let (min, max) = column.bounds(store);
            if min == max || factor == 0 {
                constant += factor * min;
                continue;
            }
            let position = *self.positions.entry(column).or_insert_with(|| {
                self.columns.push(column);
                self.columns.len() as u32 - 1
            });
            terms.push((factor, position));
        }
        (terms.into(), constant)
    }
}
