//! From float constraints to propagators. All that is linear once the integers are fixed becomes rows with conditions,
//! so that the relaxation is exact there.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use itertools::Itertools;
use num_traits::CheckedMul;
use rustc_hash::FxHashMap;

use super::application::{Application, Hull};
use super::constants::{self, enclosure};
use super::envelope::Envelope;
use super::functions::{self, Curve};
use super::interval::Interval;
use super::linearize::Forms;
use super::operand::Operand;
use super::row::{Row, RowPropagator};
use super::rules::{Doubt, Doubts};
use super::tracking::tracked;
use crate::engine::{self, Atom, Engine};
use crate::lp::Program;
use crate::model::{
    Constraint, Double, FloatConstraint, FloatSum, Function, Guard, Literal, Model, Order, Real, Var,
};
use crate::support::lock;

type Terms = [(Double, Real)];

/// A row of the relaxation.
#[derive(Clone)]
pub struct Comparison {
    pub row: Row,
    pub is_equation: bool,
    pub source: Source,
}

/// The terms of a row as the model has them. The row encloses them times `scale`.
#[derive(Clone)]
pub struct Source {
    pub terms: Arc<Terms>,
    pub scale: f64,
}

#[derive(Default)]
pub struct Lowered {
    /// For the floats, and the integers that they depend on.
    pub operands: FxHashMap<Var, Operand>,
    /// The ids of the engine's variables that range over cells.
    pub continuous: Range<usize>,
    /// The model's float for each of those.
    pub(super) floats: FxHashMap<engine::Var, Var>,
    /// As [`Model::floats`].
    pub(super) model_floats: Vec<Var>,
    pub(super) rows: Vec<Comparison>,
    pub(super) envelopes: Vec<Envelope>,
    /// What completes a leaf, with the forms of the integers in it.
    pub leaves: Option<(Arc<Program>, Forms)>,
    /// Engines share their clauses, and so what any of them may have excluded wrongly.
    doubts: Mutex<Doubts>,
}

impl Lowered {
    pub fn doubt(&self) -> Doubt {
        self.doubts().worst()
    }

    pub fn is_unbounded(&self) -> bool {
        self.doubts().is_unbounded
    }

    pub fn has_overflowed(&self) -> bool {
        self.doubts().has_overflowed
    }

    /// The conditions of all rows.
    pub fn conditions(&self) -> impl Iterator<Item = Atom> {
        self.rows.iter().flat_map(|entry| &entry.row.conditions).copied()
    }

    /// Whether the rows say all, and most of them need no condition.
    pub fn is_plain(&self) -> bool {
        self.envelopes.is_empty()
            && 2 * self.rows.iter().filter(|entry| !entry.row.conditions.is_empty()).count()
                <= self.rows.len()
    }

    pub fn has_curves(&self) -> bool {
        !self.envelopes.is_empty()
    }

    pub(super) fn doubts(&self) -> MutexGuard<'_, Doubts> {
        lock(&self.doubts)
    }
}

/// The integers for which [`lower`] needs an operand.
pub fn integers(model: &Model) -> Vec<Var> {
    let reals = model.constraints.iter().filter_map(Constraint::as_float).flat_map(FloatConstraint::reals);
    reals.filter_map(Real::var).filter(|&var| !model.is_float(var)).unique().collect()
}

/// Adds the model's floats to an engine that has its integer part. `operands` has those of [`integers`].
pub fn lower(engine: &mut Engine, model: &Model, operands: FxHashMap<Var, Operand>) -> Lowered {
    let lowered = Lowered { operands, model_floats: model.floats.clone(), ..Lowered::default() };
    let mut lowering = Lowering { engine, model, lowered, is_tracked: tracked(model) };
    let constraints = model.constraints.iter().filter_map(Constraint::as_float);
    let constraints = constraints.filter(|constraint| !lowering.alias(constraint)).collect_vec();
    let first = lowering.engine.store.vars().len();
    for &var in &model.floats {
        if !lowering.lowered.operands.contains_key(&var) {
            let operand = Operand::new_float(lowering.engine, constants::parts(&model.domains[var]));
            lowering.lowered.operands.insert(var, operand);
            lowering.lowered.floats.insert(operand.var(), var);
        }
    }
    lowering.lowered.continuous = first..lowering.engine.store.vars().len();
    constraints.into_iter().for_each(|constraint| lowering.post(constraint));
    lowering.lowered
}

struct Lowering<'a> {
    engine: &'a mut Engine,
    model: &'a Model,
    lowered: Lowered,
    is_tracked: Vec<bool>,
}

fn signed(sign: f64, terms: &Terms) -> Vec<(Double, Real)> {
    terms.iter().map(|&(factor, real)| (Double::new(sign * factor.get()), real)).collect()
}

/// `a·x + b·y`.
fn pair((a, x): (f64, Real), (b, y): (f64, Real)) -> [(Double, Real); 2] {
    [(Double::new(a), x), (Double::new(b), y)]
}

impl Lowering<'_> {
    /// If the constraint only converts an integer, its float becomes that integer.
    fn alias(&mut self, constraint: &FloatConstraint) -> bool {
        if let FloatConstraint::Sum(FloatSum { terms, order: Order::Eq, guard: Guard::Always }) = constraint
            && let [(a, Real::Integer(integer)), (b, Real::Float(float))] = terms[..]
            && (a.get(), b.get()) == (1.0, -1.0)
            && !self.lowered.operands.contains_key(&float)
            && let Ok(bounds) = constants::parts(&self.model.domains[float]).exactly_one()
        {
            let operand = self.lowered.operands[&integer];
            self.confine(operand, bounds);
            self.lowered.operands.insert(float, operand);
            return true;
        }
        false
    }

    fn confine(&mut self, operand: Operand, range: Interval) {
        operand.within(range).into_iter().for_each(|atom| self.engine.require(atom));
    }

    fn operand(&self, real: Real) -> Operand {
        match real {
            Real::Constant(value) => Operand::Constant(enclosure(value.get())),
            Real::Integer(var) | Real::Float(var) => self.lowered.operands[&var],
        }
    }

    fn atom(&self, literal: Literal) -> Atom {
        let is_true = self.operand(Real::Integer(literal.var)).at_least(1.0);
        if literal.positive { is_true } else { !is_true }
    }

    fn post(&mut self, constraint: &FloatConstraint) {
        match constraint {
            FloatConstraint::Sum(sum) => self.sum(sum),
            FloatConstraint::Apply { function, args, result } => self.apply(*function, args, *result),
            FloatConstraint::Element { index, array, result } => self.element(*index, array, *result),
        }
    }

    fn sum(&mut self, sum: &FloatSum) {
        let holds = sum.guard.literal().map_or(Atom::TRUE, |literal| self.atom(literal));
        self.compare(&sum.terms, sum.order, holds);
        if matches!(sum.guard, Guard::Iff(_)) {
            let (sign, order) = sum.order.negation();
            self.compare(&signed(sign, &sum.terms), order, !holds);
        }
    }

    /// `condition` implies `Σ terms  order  0`.
    fn compare(&mut self, terms: &Terms, order: Order, condition: Atom) {
        match order {
            _ if self.engine.store.holds(!condition) => {}
            Order::Ne => {
                let is_below = self.engine.new_bool();
                let is_below = self.engine.store.atom(is_below);
                self.row(terms, Order::Lt, vec![condition, is_below]);
                self.row(&signed(-1.0, terms), Order::Lt, vec![condition, !is_below]);
            }
            _ => self.row(terms, order, vec![condition]),
        }
    }

    /// The terms with whole factors, and the scale that makes them so, if no constant is rounded. Then sums of rows can
    /// cancel exactly.
    fn whole_terms(&self, terms: &Terms) -> Option<(Vec<(Interval, Operand)>, f64)> {
        let coefficient = |&term| {
            let [factor, value] = constants::factors(term).map(|value| self.model.reading(value).fraction());
            factor?.checked_mul(&value?)
        };
        let fractions: Vec<_> = terms.iter().map(coefficient).collect::<Option<_>>()?;
        let operands = terms.iter().map(|term| match term.1 {
            Real::Constant(_) => Operand::Constant(Interval::ONE),
            real => self.operand(real),
        });
        let (factors, scale) = constants::cleared(&fractions)?;
        Some((factors.into_iter().map(Interval::of_integer).zip(operands).collect(), scale as f64))
    }

    /// `order` is not `Ne`.
    fn row(&mut self, source: &Terms, order: Order, mut conditions: Vec<Atom>) {
        conditions.retain(|&atom| !self.engine.store.holds(atom));
        let enclosed = || source.iter().map(|term| (enclosure(term.0.get()), self.operand(term.1))).collect();
        let (terms, scale) = self.whole_terms(source).unwrap_or_else(|| (enclosed(), 1.0));
        let row = Row { is_strict: order == Order::Lt, ..Row::new(terms, conditions) };
        let is_tracked = |operand: Operand| {
            self.lowered.floats.get(&operand.var().unsigned()).is_none_or(|&var| self.is_tracked[var])
        };
        for side in (order == Order::Eq).then(|| row.reversed()).into_iter().chain([row.clone()]) {
            let propagator = RowPropagator::new(&mut self.engine.store, side, is_tracked);
            self.engine.add_propagator(propagator);
        }
        self.lowered.rows.push(Comparison {
            row,
            is_equation: order == Order::Eq,
            source: Source { terms: source.into(), scale },
        });
    }

    fn apply(&mut self, mut function: Function, reals: &[Real], result: Real) {
        let (mut args, z) =
            (reals.iter().map(|&real| self.operand(real)).collect_vec(), self.operand(result));
        if function == Function::Times && args[0] == args[1] {
            (function, args[1]) = (Function::Pow, Operand::Constant(Interval::point(2.0)));
        }
        let with_sign = |sign: f64| reals.iter().map(|&real| (sign, real)).collect_vec();
        match (function, &args[..]) {
            (Function::Max, _) => self.maximum(&with_sign(1.0), (1.0, result)),
            (Function::Min, _) => self.maximum(&with_sign(-1.0), (-1.0, result)),
            (Function::Abs, _) => self.maximum(&[(1.0, reals[0]), (-1.0, reals[0])], (1.0, result)),
            (Function::Times, &[x, y]) => self.lowered.envelopes.push(Envelope::Product { x, y, z }),
            (Function::Div, &[x, y]) => {
                self.compare(&[(Double::new(1.0), reals[1])], Order::Ne, Atom::TRUE);
                self.lowered.envelopes.push(Envelope::Product { x: z, y, z: x });
            }
            (Function::Pow, &[x, Operand::Constant(exponent)]) if exponent.integers().is_empty() => {
                self.confine(x, Interval::at_least(0.0))
            }
            // Shaving would stop one double short of the domain, and the relaxation would choose that one.
            _ => self.confine(args[0], functions::domain(function)),
        }
        let envelope = Curve::of(function, &args).map(|(curve, x)| Envelope::Curve { curve, x, y: z });
        self.lowered.envelopes.extend(envelope);
        self.engine.add_propagator(Application { function, args, result: z });
    }

    /// The result is at least each item, and at most one that is chosen. Each comes with its sign.
    fn maximum(&mut self, items: &[(f64, Real)], (sign, result): (f64, Real)) {
        let chosen = items.iter().map(|_| self.engine.new_bool()).collect_vec();
        for (&item, &is_chosen) in items.iter().zip(&chosen) {
            let excess = pair(item, (-sign, result));
            self.compare(&excess, Order::Le, Atom::TRUE);
            self.compare(&signed(-1.0, &excess), Order::Le, self.engine.store.atom(is_chosen));
        }
        self.engine.add_clause(chosen);
    }

    fn element(&mut self, index: Var, items: &[Real], result: Real) {
        let index = self.operand(Real::Integer(index));
        self.confine(index, Interval::new(1.0, items.len() as f64));
        // An index without bounds is relaxed to a float, and then any item can be chosen.
        let choice = |(position, &item): (i64, &Real)| {
            let Operand::Integer(view) = index else { return (self.operand(item), Atom::FALSE) };
            let is_chosen = self.engine.equality(view, position);
            let is_chosen = self.engine.store.atom(is_chosen);
            self.compare(&pair((1.0, item), (-1.0, result)), Order::Eq, is_chosen);
            (self.operand(item), !is_chosen)
        };
        let items = (1..).zip(items).map(choice).collect();
        self.engine.add_propagator(Hull { items, result: self.operand(result) });
    }
}
