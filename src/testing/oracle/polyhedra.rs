//! An oracle in exact rationals for float models that are linear once the integers are fixed. It tries every assignment
//! and every case of a disjunction, and projects what is left by Fourier-Motzkin elimination. Each constant is the
//! decimal that it is printed as.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Pow, Signed, Zero};

use crate::model::{
    Constraint, Double, FloatConstraint, Function, Guard, Model, Objective, Order, Real, Var, check,
};

pub fn decimal(value: f64) -> BigRational {
    let text = format!("{value:e}").replace('.', "");
    let (digits, exponent) = text.split_once('e').unwrap();
    let exponent = exponent.parse::<i32>().unwrap() + 1 - digits.trim_start_matches('-').len() as i32;
    let (digits, power): (BigInt, BigInt) =
        (digits.parse().unwrap(), Pow::pow(BigInt::from(10), exponent.unsigned_abs()));
    if exponent < 0 { BigRational::new_raw(digits, power) } else { (digits * power).into() }
}

/// `factors · (floats, 1)  order  0`, where the order is not `Ne`.
#[derive(Clone)]
struct Row {
    factors: Vec<BigInt>,
    order: Order,
}

impl Row {
    /// The sum of multiples of both rows in which a column cancels. That of `self` is positive.
    fn cancelled(&self, other: &Self, column: usize) -> Self {
        let (a, b) = (other.factors[column].abs(), -&self.factors[column] * other.factors[column].signum());
        let factors = self.factors.iter().zip(&other.factors).map(|(x, y)| x * &a + y * &b).collect();
        Self { factors, order: if other.order == Order::Lt { Order::Lt } else { self.order } }
    }

    /// Whether it holds, if it has no floats.
    fn truth(&self) -> Option<bool> {
        let (constant, factors) = self.factors.split_last().unwrap();
        factors.iter().all(Zero::is_zero).then(|| match self.order {
            Order::Le => !constant.is_positive(),
            Order::Lt => constant.is_negative(),
            _ => constant.is_zero(),
        })
    }
}

/// The greatest lower bound of a set.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Infimum {
    Unbounded,
    Finite { value: BigRational, is_open: bool },
}

/// The values of the integers, and a polyhedron of floats that is not empty.
#[derive(Clone)]
pub struct Piece<'a> {
    model: &'a Model,
    pub values: Vec<i64>,
    rows: Vec<Row>,
}

/// Their union is the model's solutions.
pub fn pieces(model: &Model) -> Vec<Piece<'_>> {
    let choices = |var| if model.is_float(var) { vec![0] } else { model.domains[var].values().collect() };
    let mut pieces = Vec::new();
    for values in model.vars().map(choices).multi_cartesian_product() {
        let holds =
            |item: &Constraint| item.as_float().is_some() || check::satisfies(item, &|var| values[var]);
        if model.constraints.iter().all(holds) {
            let whole = Piece { model, values, rows: Vec::new() };
            let floats = model.constraints.iter().filter_map(Constraint::as_float);
            let domains = model.floats.iter().map(|&var| whole.ranges(var));
            let cases = floats.map(|constraint| whole.cases(constraint)).chain(domains);
            let joined =
                cases.multi_cartesian_product().map(|rows| Piece { rows: rows.concat(), ..whole.clone() });
            pieces.extend(joined.filter(|piece| piece.project(None).is_some()));
        }
    }
    pieces
}

impl Piece<'_> {
    fn column(&self, var: Var) -> usize {
        self.model.floats.binary_search(&var).unwrap()
    }

    fn row(&self, terms: &[(f64, Real)], order: Order) -> Row {
        let last = self.model.floats.len();
        let (mut factors, mut scale) = (vec![BigInt::zero(); last + 1], BigInt::one());
        for &(factor, real) in terms {
            let (column, value) = match real {
                Real::Constant(value) => (last, decimal(value.get())),
                Real::Integer(var) => (last, BigInt::from(self.values[var]).into()),
                Real::Float(var) => (self.column(var), BigRational::one()),
            };
            let factor = decimal(factor);
            // Every denominator is a power of ten, so the greater of two is a multiple of the other.
            let denominator = factor.denom() * value.denom();
            if denominator > scale {
                factors.iter_mut().for_each(|factor| *factor *= &denominator / &scale);
                scale = denominator.clone();
            }
            factors[column] += factor.numer() * value.numer() * (&scale / denominator);
        }
        Row { factors, order }
    }

    fn ranges(&self, var: Var) -> Vec<Vec<Row>> {
        let end = |sign: f64, code: i64| {
            let terms = [(sign, Real::Float(var)), (-sign, Real::Constant(Double(code)))];
            (Double(code).get().abs() < f64::MAX).then(|| self.row(&terms, Order::Le))
        };
        let ranges = self.model.domains[var].ranges().iter();
        ranges.map(|&(min, max)| [end(-1.0, min), end(1.0, max)].into_iter().flatten().collect()).collect()
    }

    /// The constraint as a disjunction of conjunctions.
    fn cases(&self, constraint: &FloatConstraint) -> Vec<Vec<Row>> {
        match *constraint {
            FloatConstraint::Sum(ref sum) => {
                let row = |sign: f64, order| {
                    let terms = sum.terms.iter().map(|term| (sign * term.0.get(), term.1));
                    vec![self.row(&terms.collect_vec(), order)]
                };
                let is_on =
                    sum.guard.literal().is_none_or(|guard| (self.values[guard.var] != 0) == guard.positive);
                match (is_on, sum.order) {
                    (false, _) if matches!(sum.guard, Guard::If(_)) => vec![Vec::new()],
                    (true, Order::Ne) | (false, Order::Eq) => vec![row(1.0, Order::Lt), row(-1.0, Order::Lt)],
                    (true, order) => vec![row(1.0, order)],
                    (false, Order::Ne) => vec![row(1.0, Order::Eq)],
                    (false, Order::Le) => vec![row(-1.0, Order::Lt)],
                    (false, Order::Lt) => vec![row(-1.0, Order::Le)],
                }
            }
            FloatConstraint::Element { index, ref array, result } => {
                vec![vec![
                    self.row(&[(1.0, array[self.values[index] as usize - 1]), (-1.0, result)], Order::Eq),
                ]]
            }
            FloatConstraint::Apply { function, ref args, result } => {
                let greatest = |items: [(f64, Real); 2], sign: f64| {
                    let row = |item: usize, order| self.row(&[items[item], (-sign, result)], order);
                    [0, 1].map(|item| vec![row(item, Order::Eq), row(1 - item, Order::Le)]).into()
                };
                match (function, &args[..]) {
                    (Function::Abs, &[x]) => greatest([(1.0, x), (-1.0, x)], 1.0),
                    (Function::Max, &[x, y]) => greatest([(1.0, x), (1.0, y)], 1.0),
                    (Function::Min, &[x, y]) => greatest([(-1.0, x), (-1.0, y)], -1.0),
                    (Function::Times, &[Real::Integer(factor), y]) => {
                        vec![vec![self.row(&[(self.values[factor] as f64, y), (-1.0, result)], Order::Eq)]]
                    }
                    _ => unreachable!("it is not linear"),
                }
            }
        }
    }

    /// The rows on one float, or on none. `None` if they are contradictory without it.
    fn project(&self, kept: Option<usize>) -> Option<Vec<Row>> {
        let mut rows = self.rows.clone();
        let mut columns = (0..self.model.floats.len()).filter(|&column| Some(column) != kept).collect_vec();
        loop {
            if rows.iter().any(|row| row.truth() == Some(false)) {
                return None;
            }
            rows.retain(|row| row.truth().is_none());
            let equation = |column: usize| {
                rows.iter().position(|row| row.order == Order::Eq && !row.factors[column].is_zero())
            };
            let Some(next) = columns.iter().position_max_by_key(|&&column| equation(column).is_some()) else {
                return Some(rows);
            };
            let column = columns.swap_remove(next);
            let equation = equation(column).map(|position| rows.swap_remove(position));
            let (mut others, with): (Vec<_>, Vec<_>) =
                rows.into_iter().partition(|row| row.factors[column].is_zero());
            match equation {
                Some(equation) => others.extend(with.iter().map(|row| row.cancelled(&equation, column))),
                None => {
                    let pairs = with.iter().tuple_combinations::<(_, _)>();
                    let opposed = pairs.filter(|(a, b)| a.factors[column].sign() != b.factors[column].sign());
                    others.extend(opposed.map(|(a, b)| a.cancelled(b, column)));
                }
            }
            rows = others;
        }
    }

    /// Of the goal's variable, negated if that is maximised.
    pub fn least(&self, Objective { var, maximize }: Objective) -> Infimum {
        let sign = if maximize { -1 } else { 1 };
        if !self.model.is_float(var) {
            return Infimum::Finite { value: BigInt::from(sign * self.values[var]).into(), is_open: false };
        }
        let column = self.column(var);
        let bound = |row: Row| {
            let factor = &row.factors[column] * sign;
            (factor.is_negative() || row.order == Order::Eq).then(|| Infimum::Finite {
                value: BigRational::new(-row.factors.last().unwrap(), factor),
                is_open: row.order == Order::Lt,
            })
        };
        self.project(Some(column)).unwrap().into_iter().filter_map(bound).max().unwrap_or(Infimum::Unbounded)
    }

    /// The part that costs at most `cost`, if there is one.
    pub fn within(&self, goal: Objective, cost: &BigRational) -> Option<Self> {
        let (mut part, last) = (self.clone(), self.model.floats.len());
        let mut factors = vec![BigInt::zero(); last + 1];
        let factor = if goal.maximize { -cost.denom() } else { cost.denom().clone() };
        match self.model.is_float(goal.var) {
            true => factors[self.column(goal.var)] = factor,
            false => factors[last] = factor * self.values[goal.var],
        }
        factors[last] -= cost.numer();
        part.rows.push(Row { factors, order: Order::Le });
        part.project(None).map(|_| part)
    }

    /// The value of a variable, if it has only one.
    pub fn only_value(&self, var: Var) -> Option<BigRational> {
        match [false, true].map(|maximize| self.least(Objective { var, maximize })) {
            [Infimum::Finite { value, .. }, Infimum::Finite { value: negated, .. }] if value == -&negated => {
                Some(value)
            }
            _ => None,
        }
    }
}
