//! Small float models that are linear once the integers are fixed, with magnitudes from 10^-9 to 10^12. Comparisons lie
//! at or just beside a point whose floats are mostly at their bounds, so that the last digits decide.

use fastrand::Rng;
use itertools::Itertools;

use super::floats::computed;
use crate::model::{
    Domain, Double, FloatConstraint, FloatStage, FloatSum, Function, Guard, Linear, Model, Objective, Order,
    Real, Relation, ValueChoice, Var, VarChoice,
};

type Terms = Vec<(f64, Real)>;

pub struct MagnitudeModel {
    pub model: Model,
    /// Whether a constant has so many digits that the solver may take it for a rounded one.
    pub has_long_constant: bool,
    point: Vec<i64>,
    reals: Vec<Real>,
    /// The power of ten of most quantities.
    exponent: i32,
    last_terms: Terms,
    rng: Rng,
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap()
}

impl MagnitudeModel {
    pub fn new(seed: u64) -> Self {
        let (model, point, reals, last_terms) = Default::default();
        let mut rng = Rng::with_seed(seed);
        let exponent = rng.i32(-9..=12);
        let mut new = Self { model, has_long_constant: false, point, reals, exponent, last_terms, rng };
        let index = new.integer(1, 2 + i64::from(seed.is_multiple_of(3)));
        if new.rng.bool() {
            let min = if new.rng.bool() { -1 } else { new.quantity().round() as i64 };
            new.integer(min, min + 1);
        }
        (0..[0, 1, 1, 2, 2, 3][new.rng.usize(..6)]).for_each(|_| new.add_free());
        (0..new.rng.usize(..3)).for_each(|_| new.add_definition(index));
        let has_wedge = new.rng.u8(..10) == 0;
        (0..new.rng.usize(1..4) - usize::from(has_wedge)).for_each(|_| new.add_comparison());
        if has_wedge {
            new.add_wedge();
        }
        new.add_task();
        new
    }

    /// A number of a few digits, times `10^exponent`.
    fn number(&mut self, exponent: i32) -> f64 {
        let digits = [1.0, 1.0, 2.0, 2.5, 3.0, 7.0, 1.25, 1.1, 9.99][self.rng.usize(..9)];
        rounded(digits * 10f64.powi(exponent), 3)
    }

    fn quantity(&mut self) -> f64 {
        let exponent = if self.rng.u8(..4) > 0 { self.exponent } else { self.rng.i32(-9..=12) };
        self.number(exponent)
    }

    fn sign(&mut self) -> f64 {
        if self.rng.bool() { 1.0 } else { -1.0 }
    }

    fn value(&self, real: Real) -> f64 {
        real.value(&|var| self.point[var])
    }

    fn real(&mut self) -> Real {
        self.reals[self.rng.usize(..self.reals.len()).max(self.rng.usize(..self.reals.len()))]
    }

    /// A new integer, which float constraints name directly or through a float.
    fn integer(&mut self, min: i64, max: i64) -> Var {
        let var = self.model.new_var(Domain::range(min, max));
        self.point.push(self.rng.i64(min..=max));
        match self.rng.bool() {
            true => self.reals.push(Real::Integer(var)),
            false => {
                let float = self.float(Double::range(f64::MIN, f64::MAX), self.point[var] as f64);
                self.post(vec![(1.0, Real::Integer(var)), (-1.0, float)], Order::Eq, Guard::Always);
            }
        }
        var
    }

    fn float(&mut self, domain: Domain, value: f64) -> Real {
        let float = Real::Float(self.model.new_float(domain));
        self.point.push(Double::new(value).0);
        self.reals.push(float);
        float
    }

    fn post(&mut self, terms: Terms, order: Order, guard: Guard) {
        self.model.post(FloatConstraint::Sum(FloatSum::new(terms, order, guard)));
    }

    fn add_free(&mut self) {
        let min = [0.0, 0.0, self.quantity(), -self.quantity()][self.rng.usize(..4)];
        let max = rounded(min + self.quantity(), 12);
        let domain = match self.rng.u8(..12) {
            0 => Double::range(min, f64::MAX),
            1 => Double::range(f64::MIN, f64::MAX),
            2 => Double::range(min, min).union(&Double::range(rounded(min.midpoint(max), 12), max)),
            _ => Double::range(min, max),
        };
        let value = [min, max, max, rounded(min.midpoint(max), 12)][self.rng.usize(..4)];
        self.float(domain, value);
    }

    /// A term on an integer is often a big M.
    fn terms(&mut self) -> Terms {
        let reals = (0..self.rng.usize(1..4)).map(|_| self.real()).unique().collect_vec();
        let term = |real: Real| {
            let factor = match self.rng.u8(..8) {
                0..4 if self.value(real).abs() <= 3.0 && self.value(real).fract() == 0.0 => self.quantity(),
                0..5 => 1.0,
                5 | 6 => self.number(-1),
                _ => {
                    let exponent = self.rng.i32(-9..=9);
                    self.number(exponent)
                }
            };
            (self.sign() * factor, real)
        };
        reals.into_iter().map(term).collect()
    }

    fn add_definition(&mut self, index: Var) {
        let result = Real::Float(Var(self.point.len() as u32));
        let (x, y, constant) = (self.real(), self.real(), Real::constant(self.quantity()));
        let apply = |function, args: &[Real]| FloatConstraint::Apply { function, args: args.into(), result };
        let constraint = match self.rng.u8(..10) {
            0 => apply(Function::Abs, &[x]),
            1 => apply(Function::Max, &[x, y]),
            2 => apply(Function::Min, &[x, constant]),
            3 => apply(Function::Times, &[Real::Integer(index), y]),
            4 => FloatConstraint::Element { index, array: vec![x, constant, y], result },
            kind => {
                let offset = (kind < 7).then_some((1.0, constant));
                let terms = [(-1.0, result)].into_iter().chain(self.terms()).chain(offset);
                FloatConstraint::Sum(FloatSum::new(terms, Order::Eq, Guard::Always))
            }
        };
        self.float(Double::range(f64::MIN, f64::MAX), computed(&constraint, &self.point));
        self.model.post(constraint);
    }

    /// One in three faces the last, with the same factors or nearly so.
    fn add_comparison(&mut self) {
        let mut terms = self.terms();
        if !self.last_terms.is_empty() && self.rng.u8(..3) == 0 {
            terms = self.last_terms.iter().map(|&(factor, real)| (-factor, real)).collect();
            let tilt = if self.rng.bool() { self.sign() * 10f64.powi(-self.rng.i32(5..=11)) } else { 0.0 };
            terms[0].0 = rounded(terms[0].0 * (1.0 + tilt), 14);
        }
        self.last_terms = terms.clone();
        let total: f64 = terms.iter().map(|&(factor, real)| factor * self.value(real)).sum();
        let distance = match self.rng.u8(..6) {
            0..3 => 0.0,
            3 => self.quantity(),
            4 => 1.0,
            _ => total.abs() * 10f64.powi(-self.rng.i32(5..=13)),
        };
        let mut threshold = rounded(total + self.sign() * distance, 14);
        if threshold != 0.0 && self.rng.u8(..16) == 0 {
            // The solver reads some long constants otherwise than as their shortest decimal.
            let near = Double(Double::new(threshold).0 + self.rng.i64(-20..=20)).get();
            if crate::model::Reading::of(near).is_rounded {
                (threshold, self.has_long_constant) = (near, true);
            }
        }
        self.compare(terms, threshold);
    }

    /// Two rows that are nearly parallel, and meet far from the origin: within the bounds, at them or beyond them.
    fn add_wedge(&mut self) {
        let (exponent, tilt) = (self.rng.i32(0..=12), 10f64.powi(-self.rng.i32(7..=12)));
        let (size, factor) = (self.number(exponent), self.number(0));
        let max = if self.rng.u8(..4) == 0 { f64::MAX } else { size };
        let [x, y] = [0.0; 2].map(|value| self.float(Double::range(0.0, max), value));
        self.post(vec![(factor, x), (-factor, y)], Order::Le, Guard::Always);
        let meeting = size * [0.02, 0.5, 1.0, 2.0][self.rng.usize(..4)];
        self.compare(vec![(rounded(-1.0 - tilt, 14), x), (1.0, y)], rounded(-tilt * meeting, 12));
    }

    fn compare(&mut self, mut terms: Terms, threshold: f64) {
        terms.push((-1.0, Real::constant(threshold)));
        let order = [Order::Le, Order::Le, Order::Lt, Order::Lt, Order::Eq, Order::Ne][self.rng.usize(..6)];
        let guard = match self.rng.u8(..5) {
            0 | 1 => Guard::Always,
            kind => {
                self.point.push(0);
                let truth = self.model.new_bool().is_true();
                if kind == 2 { Guard::If(truth) } else { Guard::Iff(truth) }
            }
        };
        self.post(terms, order, guard);
    }

    /// A float, or a sum of the Booleans.
    fn goal(&mut self) -> Objective {
        let booleans = self.model.vars().filter(|&var| !self.model.is_float(var));
        let booleans = booleans.filter(|&var| self.model.domains[var] == Domain::range(0, 1)).collect_vec();
        let var = match booleans[..] {
            [first, second, ..] if self.rng.u8(..4) == 0 => {
                let count = self.model.new_var(Domain::range(-1, 1));
                self.model.post(Linear::new([(1, first), (-1, second), (-1, count)], Relation::Eq, 0));
                count
            }
            [.., last] if self.rng.u8(..3) == 0 => last,
            _ => self.real().var().unwrap(),
        };
        Objective { var, maximize: self.rng.bool() }
    }

    fn add_task(&mut self) {
        for _ in 0..[0, 0, 1, 1, 1, 2][self.rng.usize(..6)] {
            let goal = self.goal();
            self.model.add_goal(goal);
        }
        self.model.outputs = self.model.vars().filter(|_| self.rng.bool()).collect();
        if self.rng.u8(..8) == 0 {
            let (vars, precision) = (self.model.floats.clone(), self.number(self.exponent - 1));
            let (var_choice, value_choice) = (VarChoice::InputOrder, ValueChoice::Split);
            self.model.plan.float_stages.push(FloatStage { vars, precision, var_choice, value_choice });
        }
        if self.rng.u8(..8) == 0 {
            let hints = self.model.floats.iter().map(|&var| (var, Double(self.point[var])));
            self.model.plan.float_warm_start = hints.collect();
        }
    }
}
