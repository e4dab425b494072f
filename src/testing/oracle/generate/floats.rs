//! Float models that are built forwards from a point, so that every float has a known value there.

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{
    Domain, Double, FloatConstraint, FloatSum, Function, Guard, Linear, Model, Objective, Order, Real,
    Relation, Var,
};

const FACTORS: [f64; 8] = [1.0, -1.0, 0.5, 2.0, -0.25, 0.1, 1.0 / 3.0, std::f64::consts::SQRT_2];
const BINARY: [Function; 5] = [Function::Times, Function::Div, Function::Pow, Function::Min, Function::Max];

pub struct FloatModel {
    pub model: Model,
    /// A solution.
    pub point: Vec<i64>,
    /// Each computed float with its constraint's position, in order. The variables that they follow from are outputs.
    pub definitions: Vec<(Var, usize)>,
    reals: Vec<Real>,
    rng: Rng,
}

/// The value that a definition gives to its float.
pub fn computed(definition: &FloatConstraint, values: &[i64]) -> f64 {
    let value = |real: &Real| real.value(&|var| values[var.index()]);
    match definition {
        FloatConstraint::Sum(sum) => {
            sum.terms[1..].iter().map(|(factor, real)| factor.get() * value(real)).sum()
        }
        FloatConstraint::Apply { function, args, .. } => {
            function.apply(&args.iter().map(value).collect_vec())
        }
        FloatConstraint::Element { index, array, .. } => value(&array[values[index.index()] as usize - 1]),
    }
}

impl FloatModel {
    /// With so many free floats beside its three integers.
    pub fn new(seed: u64, free: usize) -> Self {
        let (model, point, definitions, reals) = Default::default();
        let mut new = Self { model, point, definitions, reals, rng: Rng::with_seed(seed) };
        for (min, max) in [(1, 3), (-2, 2), (0, 1)] {
            let var = new.model.new_var(Domain::range(min, max));
            new.point.push(new.rng.i64(min..=max));
            let float = new.define(|result| definition(result, [(1.0, Real::Integer(var))]));
            new.reals.extend(float);
            new.model.outputs.push(var);
        }
        for _ in 0..free {
            let value = f64::from(new.rng.i8(-12..12)) / 4.0;
            let mut end = |sign: f64| value + sign * [0.0, 0.3, 2.0, 50.0, f64::INFINITY][new.rng.usize(..5)];
            let var = new.model.new_float(Double::range(end(-1.0), end(1.0)));
            new.point.push(Double::new(value).0);
            new.reals.push(Real::Float(var));
            new.model.outputs.push(var);
        }
        (0..new.rng.usize(1..6)).for_each(|_| new.add_definition());
        (0..new.rng.usize(1..4)).for_each(|_| new.add_condition());
        if new.rng.u8(..4) == 0 {
            let integers = new.model.outputs[..3].to_vec();
            let total = integers.iter().map(|&var| new.point[var]).sum();
            new.model.post(Linear::new(integers.into_iter().map(|var| (1, var)), Relation::Le, total));
        }
        if new.rng.bool() {
            let var =
                if new.rng.u8(..4) > 0 { new.real().var() } else { None }.unwrap_or(new.model.outputs[0]);
            new.model.objective = Some(Objective { var, maximize: new.rng.bool() });
        }
        new
    }

    fn real(&mut self) -> Real {
        match self.rng.u8(..8) {
            0 => Real::constant([2.0, 3.0, -1.0, 0.5, 0.0][self.rng.usize(..5)]),
            1..4 => self.reals[self.reals.len() - 1],
            _ => self.reals[self.rng.usize(..self.reals.len())],
        }
    }

    fn terms(&mut self) -> Vec<(f64, Real)> {
        (0..self.rng.usize(1..4)).map(|_| (FACTORS[self.rng.usize(..FACTORS.len())], self.real())).collect()
    }

    /// A new float, unless it has no value of a moderate size at the point.
    fn define(&mut self, constraint: impl FnOnce(Real) -> FloatConstraint) -> Option<Real> {
        let result = Real::Float(Var(self.point.len() as u32));
        let constraint = constraint(result);
        let value = Some(computed(&constraint, &self.point)).filter(|value| value.abs() < 1e3)?;
        self.definitions
            .push((self.model.new_float(Double::range(f64::MIN, f64::MAX)), self.model.constraints.len()));
        self.model.post(constraint);
        self.point.push(Double::new(value).0);
        Some(result)
    }

    fn add_definition(&mut self) {
        let (terms, args, index) =
            (self.terms(), vec![self.real(), self.real(), self.real()], self.model.outputs[0]);
        let (unary, binary) = (Function::UNARY[self.rng.usize(..18)].1, BINARY[self.rng.usize(..5)]);
        let apply = |function, arity: usize, result| FloatConstraint::Apply {
            function,
            args: args[..arity].into(),
            result,
        };
        // At a pole or at the end of a function's domain, rounding would decide whether there is a value.
        let first = args[0].value(&|var| self.point[var]);
        let is_clear = [-1e-6, 1e-6].iter().all(|step| unary.apply(&[first + step]).abs() < 1e3);
        let second = args[1].value(&|var| self.point[var]);
        let is_plain = !matches!(binary, Function::Div | Function::Pow)
            || (first > 1e-6 && second.abs() > 1e-6)
            || matches!(args[1], Real::Constant(_)) && first.abs() > 1e-6;
        let float = match self.rng.u8(..8) {
            0 | 1 if is_clear => self.define(|result| apply(unary, 1, result)),
            2..5 if is_plain => self.define(|result| apply(binary, 2, result)),
            5 => self.define(|result| FloatConstraint::Element { index, array: args.clone(), result }),
            _ => self.define(|result| definition(result, terms)),
        };
        self.reals.extend(float);
    }

    /// A comparison that is true at the point, or is reified. Its constant is a multiple of 1/4, so ties are common.
    fn add_condition(&mut self) {
        let mut terms = self.terms();
        let sum: f64 = terms.iter().map(|(factor, real)| factor * real.value(&|var| self.point[var])).sum();
        let constant = (4.0 * sum).round() / 4.0 + f64::from(self.rng.i8(-1..=2)) / 4.0;
        terms.push((-1.0, Real::constant(constant)));
        let order = [Order::Le, Order::Le, Order::Lt, Order::Eq, Order::Ne][self.rng.usize(..5)];
        let sum = |guard| FloatConstraint::Sum(FloatSum::new(terms.clone(), order, guard));
        let holds = sum(Guard::Always).holds(&|var| self.point[var], &|_| true, 1e-13);
        if holds && self.rng.bool() {
            return self.model.post(sum(Guard::Always));
        }
        let truth = self.model.new_bool().is_true();
        self.point.push(holds.into());
        self.model.outputs.push(truth.var);
        self.model.post(sum(if self.rng.u8(..4) > 0 { Guard::Iff(truth) } else { Guard::If(truth) }));
    }
}

/// `result = Σ terms`, with the result first.
fn definition(result: Real, terms: impl IntoIterator<Item = (f64, Real)>) -> FloatConstraint {
    FloatConstraint::Sum(FloatSum::new([(-1.0, result)].into_iter().chain(terms), Order::Eq, Guard::Always))
}
