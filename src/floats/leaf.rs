//! A node at which every integer is fixed: the floats that follow from those, and points that may be solutions.

use itertools::Itertools;
use num_rational::BigRational as Rational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::constants::simplest;
use super::exact::Program;
use super::interval::Interval;
use super::lower::Lowered;
use super::operand::Operand;
use super::rules::Rules;
use crate::engine::{Atom, Store};
use crate::model::{Constraint, Double, FloatConstraint, FloatSum, Function, Model, NOISE, Real, Step, Var};

/// A computed float with more bits than this is left to the intervals.
const MAX_BITS: u64 = 4096;

/// By variable, the codes of the floats and the values of the integers in float constraints. The others are 0.
pub type Point = Vec<i64>;

pub struct Leaf<'a> {
    model: &'a Model,
    rules: &'a Rules<'a>,
    lowered: &'a Lowered,
    store: &'a Store,
    integers: Point,
}

impl<'a> Leaf<'a> {
    pub fn new(rules: &'a Rules, lowered: &'a Lowered, store: &'a Store) -> Self {
        let mut integers = vec![0; rules.model.domains.len()];
        rules.integers.iter().for_each(|&var| integers[var] = store.min(lowered.operands[&var].key()));
        Self { model: rules.model, rules, lowered, store, integers }
    }

    fn constraints(&self) -> impl Iterator<Item = &'a FloatConstraint> + use<'a> {
        self.model.constraints.iter().filter_map(Constraint::as_float)
    }

    /// The code of the nearest value that a float can have here.
    fn place(&self, var: Var, value: f64) -> i64 {
        let value = self.lowered.operands[&var].doubles(self.store).nearest(value);
        self.model.domains[var].nearest(Double::new(value).0)
    }

    /// `values` has one for each of the model's floats.
    pub fn point(&self, values: impl IntoIterator<Item = f64>) -> Point {
        let mut point = self.integers.clone();
        self.model.floats.iter().zip(values).for_each(|(&var, value)| point[var] = self.place(var, value));
        point
    }

    /// The point with fewer digits in each free float, which may move by `reach` of its value.
    pub fn tidied(&self, point: &Point, reach: impl Fn(Var, f64) -> f64) -> Point {
        let tidy = |&var: &Var| {
            let (value, range) = (Double(point[var]).get(), self.lowered.operands[&var].doubles(self.store));
            let reach = if self.rules.computation.is_free(var) { reach(var, value.abs()) } else { 0.0 };
            if reach > 0.0 {
                simplest(Interval::around(value, reach).intersection(range), value)
            } else {
                value
            }
        };
        self.point(self.model.floats.iter().map(tidy))
    }

    /// The point with the floats of `steps` computed again, in doubles.
    pub fn recomputed<'s>(&self, mut point: Point, steps: impl IntoIterator<Item = &'s Step<'s>>) -> Point {
        for &(var, constraint) in steps {
            let computed = computed(var, constraint, &point);
            if computed.is_finite() {
                point[var] = self.place(var, computed);
            }
        }
        point
    }

    /// Whether the strict comparisons hold by more than the errors of floats that were computed in doubles. Otherwise
    /// `sqrt(2)·sqrt(2) > 2` would pass.
    pub fn has_margins(&self, point: &Point) -> bool {
        let value = |var: Var| point[var];
        self.constraints().all(|constraint| match constraint {
            FloatConstraint::Sum(sum) if sum.demand(&value).is_some_and(|demand| demand.1.is_strict()) => {
                let product = |(factor, real): &(Double, Real)| factor.get() * real.value(&value);
                let is_inexact = |var| self.lowered.operands[&var].interval(self.store).width() > 0.0;
                let inexact = sum.terms.iter().filter(|term| term.1.var().is_some_and(is_inexact));
                let error = NOISE * inexact.map(|term| product(term).abs()).sum::<f64>();
                sum.terms.iter().map(product).sum::<f64>().abs() >= error
            }
            _ => true,
        })
    }

    /// The exact value of each float that the integers determine, where it is rational.
    pub fn exact_values(&self) -> ExactValues<'_> {
        let mut known = ExactValues { leaf: self, floats: FxHashMap::default() };
        for &(var, constraint) in &self.rules.computation.determined {
            let value = known.computed(var, constraint);
            let fits = |value: &Rational| value.numer().bits() + value.denom().bits() <= MAX_BITS;
            known.floats.extend(value.filter(fits).map(|value| (var, value)));
        }
        known
    }

    /// The atoms that fix the integers of the float constraints.
    pub fn fixed_integers(&self) -> Vec<Atom> {
        self.rules.integers.iter().flat_map(|var| self.lowered.operands[var].atoms(self.store)).collect()
    }
}

pub struct ExactValues<'a> {
    leaf: &'a Leaf<'a>,
    floats: FxHashMap<Var, Rational>,
}

impl ExactValues<'_> {
    pub fn contains(&self, var: Var) -> bool {
        self.floats.contains_key(&var)
    }

    fn get(&self, real: Real) -> Option<Rational> {
        let model = self.leaf.model;
        match real {
            Real::Constant(value) => Some(model.reading(value.get()).exact()),
            Real::Integer(var) => Some(Rational::from_integer(self.leaf.integers[var].into())),
            Real::Float(var) => {
                self.floats.get(&var).cloned().or_else(|| self.get(Real::Constant(Double(model.value(var)?))))
            }
        }
    }

    fn computed(&self, var: Var, constraint: &FloatConstraint) -> Option<Rational> {
        match constraint {
            FloatConstraint::Sum(FloatSum { terms, .. }) => {
                let (mut total, mut divisor) = (Rational::zero(), Rational::zero());
                for &(factor, real) in terms {
                    let factor = self.get(Real::Constant(factor))?;
                    if real.var() == Some(var) {
                        divisor -= factor
                    } else {
                        total += factor * self.get(real)?
                    }
                }
                Some(total / divisor)
            }
            FloatConstraint::Apply { function, args, .. } => self.applied(*function, args),
            FloatConstraint::Element { index, array, .. } => {
                self.get(array[self.leaf.integers[*index] as usize - 1])
            }
        }
    }

    fn applied(&self, function: Function, args: &[Real]) -> Option<Rational> {
        let args: Vec<_> = args.iter().map(|&arg| self.get(arg)).collect::<Option<_>>()?;
        match (function, &args[..]) {
            (Function::Times, [x, y]) => Some(x * y),
            (Function::Div, [x, y]) if !y.is_zero() => Some(x / y),
            (Function::Pow, [x, y]) if y.is_integer() && !(x.is_zero() && y.is_negative()) => {
                Some(x.pow(y.to_i8()?.into()))
            }
            (Function::Sqrt, [x]) if !x.is_negative() => {
                Some(Rational::new(x.numer().sqrt(), x.denom().sqrt())).filter(|root| root * root == *x)
            }
            (Function::Abs, [x]) => Some(x.abs()),
            (Function::Min, _) => args.into_iter().min(),
            (Function::Max, _) => args.into_iter().max(),
            _ => None,
        }
    }

    /// `factor` and `x`, if the constraint is now `result = factor·x`.
    fn linearized(&self, function: Function, args: &[Real]) -> Option<(Rational, Real)> {
        let constant = self.applied(function, args).map(|value| (value, Real::constant(1.0)));
        constant.or_else(|| match (function, args) {
            (Function::Times, &[x, y]) => self.get(x).map(|x| (x, y)).or_else(|| Some((self.get(y)?, x))),
            (Function::Div, &[x, y]) => self.get(y).filter(|y| !y.is_zero()).map(|y| (y.recip(), x)),
            _ => None,
        })
    }

    /// Adds an equation for each function that has become linear, and says whether all have. Extrema have rows already.
    pub fn add_functions(&self, program: &mut Program) -> bool {
        let (reason, mut is_linear) = (self.leaf.fixed_integers(), true);
        let rounding = if self.leaf.rules.has_rounded_constants { NOISE } else { 0.0 };
        for constraint in self.leaf.constraints() {
            let FloatConstraint::Apply { function, args, result } = constraint else { continue };
            if !matches!(function, Function::Abs | Function::Min | Function::Max) {
                match self.linearized(*function, args) {
                    Some(term) => program.add_derived([term, (-Rational::one(), *result)], &reason, rounding),
                    None => is_linear = false,
                }
            }
        }
        is_linear
    }
}

/// The operands of the model's floats, in their order.
pub fn float_operands(model: &Model, lowered: &Lowered) -> Vec<Operand> {
    model.floats.iter().map(|var| lowered.operands[var]).collect()
}

/// The value that a constraint gives to `var`, in doubles.
pub fn computed(var: Var, constraint: &FloatConstraint, point: &[i64]) -> f64 {
    let value = |real: &Real| real.value(&|var| point[var.index()]);
    match constraint {
        FloatConstraint::Sum(FloatSum { terms, .. }) => {
            let (result, others): (Vec<_>, Vec<_>) = terms.iter().partition(|term| term.1.var() == Some(var));
            let total: f64 = others.iter().map(|&&(factor, real)| factor.get() * value(&real)).sum();
            -total / result.iter().map(|term: &&(Double, Real)| term.0.get()).sum::<f64>()
        }
        FloatConstraint::Apply { function, args, .. } => {
            function.apply(&args.iter().map(value).collect_vec())
        }
        FloatConstraint::Element { index, array, .. } => value(&array[point[index.index()] as usize - 1]),
    }
}
