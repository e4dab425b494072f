//! From float constraints to propagators. All that is linear once the integers are fixed becomes rows with conditions,
//! so that the relaxation is exact there.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::application::{Application, Hull};
use super::constants::{self, Fraction, enclosure};
use super::envelope::Envelope;
use super::functions::Curve;
use super::interval::Interval;
use super::operand::Operand;
use super::row::Row;
use crate::engine::{Atom, Engine};
use crate::model::{
    Constraint, FloatConstraint, FloatSum, Function, Guard, Linear, Literal, Model, Order, Real, Relation,
    Var,
};

/// The integer sums join the relaxation until they have this many terms.
const MAX_INTEGER_TERMS: usize = 200_000;

type Terms = Vec<(Interval, Operand)>;

#[derive(Default)]
pub struct Lowered {
    /// For the floats, and the integers that they depend on.
    pub operands: FxHashMap<Var, Operand>,
    /// The ids of the engine's variables that range over cells.
    pub continuous: Range<usize>,
    /// For the relaxation, each with whether it is an equation.
    pub rows: Vec<(Row, bool)>,
    pub envelopes: Vec<Envelope>,
}

fn integer_sums(model: &Model) -> impl Iterator<Item = &Linear> {
    let mut spare = if model.floats.is_empty() { 0 } else { MAX_INTEGER_TERMS };
    let sums = model.constraints.iter().filter_map(|constraint| match constraint {
        Constraint::Linear(
            sum @ Linear { relation: Relation::Le | Relation::Eq, guard: Guard::Always, .. },
        ) => Some(sum),
        _ => None,
    });
    sums.filter(move |sum| spare.checked_sub(sum.terms.len()).map(|rest| spare = rest).is_some())
}

/// The integers for which [`lower`] needs an operand.
pub fn integers(model: &Model) -> Vec<Var> {
    let reals = model.constraints.iter().filter_map(Constraint::as_float).flat_map(FloatConstraint::reals);
    let summed = integer_sums(model).flat_map(|sum| &sum.terms).map(|term| term.1);
    reals.filter_map(Real::var).filter(|&var| !model.is_float(var)).chain(summed).unique().collect()
}

pub fn lower(engine: &mut Engine, model: &Model, operands: FxHashMap<Var, Operand>) -> Lowered {
    let mut lowering = Lowering { engine, lowered: Lowered { operands, ..Lowered::default() } };
    let constraints = model.constraints.iter().filter_map(Constraint::as_float);
    let constraints = constraints.filter(|own| !lowering.alias(model, own)).collect_vec();
    let first = lowering.engine.store.vars().len();
    for &var in &model.floats {
        let new = || Operand::new_float(lowering.engine, constants::parts(&model.domains[var]));
        lowering.lowered.operands.entry(var).or_insert_with(new);
    }
    lowering.lowered.continuous = first..lowering.engine.store.vars().len();
    constraints.into_iter().for_each(|constraint| lowering.post(constraint));
    for sum in integer_sums(model) {
        let terms = sum.terms.iter().map(|&(factor, var)| (factor, lowering.lowered.operands[&var]));
        let terms = terms.chain([(sum.rhs, Operand::Constant(-Interval::ONE))]);
        let row = Row::new(terms.map(|(factor, own)| (Interval::of_integer(factor), own)), Vec::new());
        lowering.lowered.rows.push((row, sum.relation == Relation::Eq));
    }
    lowering.lowered
}

struct Lowering<'a> {
    engine: &'a mut Engine,
    lowered: Lowered,
}

fn negated(terms: &Terms) -> Terms {
    terms.iter().map(|&(factor, own)| (factor, -own)).collect()
}

impl Lowering<'_> {
    /// If the constraint only converts an integer, its float becomes that integer.
    fn alias(&mut self, model: &Model, constraint: &FloatConstraint) -> bool {
        if let FloatConstraint::Sum(FloatSum { terms, order: Order::Eq, guard: Guard::Always }) = constraint
            && let [(a, Real::Integer(integer)), (b, Real::Float(float))] = terms[..]
            && (a.get(), b.get()) == (1.0, -1.0)
            && !self.lowered.operands.contains_key(&float)
            && let Ok(bounds) = constants::parts(&model.domains[float]).exactly_one()
        {
            let operand = self.lowered.operands[&integer];
            self.engine.require(operand.at_least(bounds.min));
            self.engine.require(operand.at_most(bounds.max));
            self.lowered.operands.insert(float, operand);
            return true;
        }
        false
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

    fn new_choice(&mut self) -> Atom {
        let lit = self.engine.new_bool();
        self.engine.store.atom(lit)
    }

    fn post(&mut self, constraint: &FloatConstraint) {
        match constraint {
            FloatConstraint::Sum(sum) => self.sum(sum),
            FloatConstraint::Apply { function, args, result } => {
                let args = args.iter().map(|&arg| self.operand(arg)).collect();
                self.apply(*function, args, self.operand(*result))
            }
            FloatConstraint::Element { index, array, result } => {
                let items = array.iter().map(|&item| self.operand(item)).collect();
                self.element(self.operand(Real::Integer(*index)), items, self.operand(*result))
            }
        }
    }

    /// The terms with whole factors, if all their constants are fractions. Then sums of rows can cancel exactly.
    fn whole_terms(&self, sum: &FloatSum) -> Option<Terms> {
        let fractions: Vec<Fraction> =
            sum.terms.iter().map(|&term| constants::coefficient(term)).collect::<Option<_>>()?;
        let operands = sum.terms.iter().map(|term| match term.1 {
            Real::Constant(_) => Operand::Constant(Interval::ONE),
            real => self.operand(real),
        });
        Some(constants::cleared(&fractions)?.into_iter().map(Interval::of_integer).zip(operands).collect())
    }

    fn sum(&mut self, sum: &FloatSum) {
        let enclosed =
            || sum.terms.iter().map(|term| (enclosure(term.0.get()), self.operand(term.1))).collect();
        let terms = self.whole_terms(sum).unwrap_or_else(enclosed);
        let holds = sum.guard.literal().map_or(Atom::TRUE, |literal| self.atom(literal));
        self.compare(&terms, sum.order, holds);
        if matches!(sum.guard, Guard::Iff(_)) {
            match sum.order {
                Order::Le => self.compare(&negated(&terms), Order::Lt, !holds),
                Order::Lt => self.compare(&negated(&terms), Order::Le, !holds),
                Order::Eq => self.compare(&terms, Order::Ne, !holds),
                Order::Ne => self.compare(&terms, Order::Eq, !holds),
            }
        }
    }

    /// `condition` implies `Σ terms  order  0`.
    fn compare(&mut self, terms: &Terms, order: Order, condition: Atom) {
        let row = |terms: &Terms, conditions| Row { is_strict: true, ..Row::new(terms.clone(), conditions) };
        match order {
            _ if self.engine.store.holds(!condition) => {}
            Order::Lt => self.row(row(terms, vec![condition]), false),
            Order::Le | Order::Eq => self.row(Row::new(terms.clone(), vec![condition]), order == Order::Eq),
            Order::Ne => {
                let is_below = self.new_choice();
                self.row(row(terms, vec![condition, is_below]), false);
                self.row(row(&negated(terms), vec![condition, !is_below]), false);
            }
        }
    }

    fn row(&mut self, mut row: Row, is_equation: bool) {
        row.conditions.retain(|&atom| !self.engine.store.holds(atom));
        if is_equation {
            self.engine.add_propagator(Row::new(negated(&row.terms), row.conditions.clone()));
        }
        self.engine.add_propagator(row.clone());
        self.lowered.rows.push((row, is_equation));
    }

    fn apply(&mut self, mut function: Function, mut args: Vec<Operand>, result: Operand) {
        if function == Function::Times && args[0] == args[1] {
            (function, args[1]) = (Function::Pow, Operand::Constant(Interval::point(2.0)));
        }
        match (function, &args[..]) {
            (Function::Max, _) => self.maximum(&args, result),
            (Function::Min, _) => self.maximum(&args.iter().map(|&arg| -arg).collect_vec(), -result),
            (Function::Abs, &[x]) => self.maximum(&[x, -x], result),
            (Function::Times, &[x, y]) => self.lowered.envelopes.push(Envelope::Product { x, y, z: result }),
            (Function::Div, &[x, y]) => {
                self.compare(&vec![(Interval::ONE, y)], Order::Ne, Atom::TRUE);
                self.lowered.envelopes.push(Envelope::Product { x: result, y, z: x });
            }
            (Function::Pow, &[x, Operand::Constant(exponent)]) => {
                self.curve(Curve::Power(exponent), x, result)
            }
            (Function::Pow, &[Operand::Constant(base), x]) if base.min > 0.0 => {
                self.curve(Curve::Exponential(base), x, result)
            }
            (Function::Pow, _) => {}
            _ => self.curve(Curve::Unary(function), args[0], result),
        }
        self.engine.add_propagator(Application { function, args, result });
    }

    fn curve(&mut self, curve: Curve, x: Operand, y: Operand) {
        self.lowered.envelopes.push(Envelope::Curve { curve, x, y });
    }

    /// The result is at least each item, and at most one that is chosen.
    fn maximum(&mut self, items: &[Operand], result: Operand) {
        let chosen = items.iter().map(|_| self.engine.new_bool()).collect_vec();
        for (&item, &is_chosen) in items.iter().zip(&chosen) {
            self.row(Row::ordering(item, result, Vec::new()), false);
            self.row(Row::ordering(result, item, vec![self.engine.store.atom(is_chosen)]), false);
        }
        self.engine.add_clause(chosen);
    }

    fn element(&mut self, index: Operand, items: Vec<Operand>, result: Operand) {
        self.engine.require(index.at_least(1.0));
        self.engine.require(index.at_most(items.len() as f64));
        // An index without bounds is relaxed to a float, and then any item can be chosen.
        let choice = |(position, item): (i64, Operand)| {
            let Operand::Integer(view) = index else { return (item, Atom::FALSE) };
            let is_chosen = self.engine.equality(view, position);
            let is_chosen = self.engine.store.atom(is_chosen);
            self.compare(&Row::ordering(item, result, Vec::new()).terms, Order::Eq, is_chosen);
            (item, !is_chosen)
        };
        let items = (1..).zip(items).map(choice).collect();
        self.engine.add_propagator(Hull { items, result });
    }
}
