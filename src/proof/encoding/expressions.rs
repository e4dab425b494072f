//! The value of an expression. Where an operation is undefined it gets some value, and a *fault* says so.

use itertools::Itertools;

use super::builder::{Builder, Value, total};
use crate::model::{Domain, Expr, LIMIT, Literal, Operator, Var};

/// Whether `expr` is defined and equals `result`, or without one is true.
pub fn holds(builder: &mut Builder, expr: &Expr, args: &[Var], result: Option<Var>) -> Literal {
    // The outermost power need only be told from the values of the result.
    let is_power = matches!(expr, Expr::Call(Operator::Pow, _));
    let cap = result
        .filter(|_| is_power)
        .map(|result| builder.range(result))
        .map(|[least, most]| most.max(-least) + 1);
    let mut evaluator = Evaluator { builder, args, faults: Vec::new() };
    let truth = match result {
        None => evaluator.truth(expr),
        Some(result) => {
            let value = evaluator.value_within(expr, cap.unwrap_or(i128::MAX));
            evaluator.builder.equal(value, result)
        }
    };
    let Evaluator { builder, faults, .. } = evaluator;
    builder.all(faults.into_iter().map(|fault| !fault).chain([truth]))
}

struct Evaluator<'a> {
    builder: &'a mut Builder,
    args: &'a [Var],
    faults: Vec<Literal>,
}

impl Evaluator<'_> {
    fn value(&mut self, expr: &Expr) -> Value {
        self.value_within(expr, i128::MAX)
    }

    fn values(&mut self, operands: &[Expr]) -> Vec<Value> {
        operands.iter().map(|operand| self.value(operand)).collect()
    }

    /// A power whose magnitude is `cap` or more may be given any such value.
    fn value_within(&mut self, expr: &Expr, cap: i128) -> Value {
        use Operator::*;
        let (operator, operands) = match expr {
            &Expr::Constant(value) => return value.into(),
            &Expr::Arg(index) => return self.args[index].into(),
            Expr::Call(operator, _) if operator.is_predicate() => return self.truth(expr).into(),
            Expr::Call(If, operands) => {
                let (condition, then, otherwise) =
                    (self.truth(&operands[0]), self.value(&operands[1]), self.value(&operands[2]));
                return self.builder.choose(condition, then, otherwise);
            }
            Expr::Call(operator, operands) => (*operator, operands),
        };
        let values = self.values(operands);
        let at = |position: usize| values[position].clone();
        match operator {
            Neg => -at(0),
            Abs => self.builder.abs(at(0)),
            Sqr => self.builder.times(at(0), at(0)),
            Add => total(values),
            Sub => at(0) - at(1),
            Mul => values.into_iter().fold(1.into(), |product, value| self.builder.times(product, value)),
            Div => self.divide(at(0), at(1)).0,
            Mod => self.divide(at(0), at(1)).1,
            Pow => self.power(at(0), at(1), cap),
            Dist => self.builder.abs(at(0) - at(1)),
            _ => self.builder.extremum(operator == Max, values),
        }
    }

    fn divide(&mut self, dividend: Value, divisor: Value) -> (Value, Value) {
        let is_zero = self.builder.equal(divisor.clone(), 0);
        self.faults.push(is_zero);
        let divisor = self.builder.choose(is_zero, 1, divisor);
        self.builder.divide(dividend, divisor)
    }

    /// By cases on the exponent. A negative one gives the quotient of 1 and the power.
    fn power(&mut self, base: Value, exponent: Value, cap: i128) -> Value {
        let builder = &mut *self.builder;
        let [lowest, highest] = builder.range(exponent.clone());
        let (is_zero, is_inverse) = (builder.equal(base.clone(), 0), builder.less(exponent.clone(), 0));
        self.faults.push(builder.all([is_zero, is_inverse]));
        // Past this exponent, only a base of -1, 0 or 1 stays below the cap.
        let cap = cap.min(i128::from(LIMIT) + 1) as i64;
        let last = highest.clamp(-1, i128::from(cap.ilog2()) + 1) as i64;
        let mut result = None;
        if lowest < 0 || highest > last.into() {
            let (size, parity) = (builder.abs(base.clone()), builder.divide(exponent.clone(), 2.into()).1);
            let (is_even, is_unit) = (builder.equal(parity, 0), builder.at_most(size.clone(), 1));
            let (unit, other) =
                (builder.choose(is_even, size, base.clone()), builder.choose(is_inverse, 0, cap));
            builder.has_overflowed |= cap > LIMIT && highest > last.into();
            result = Some(builder.choose(is_unit, unit, other));
        }
        let mut power = Value::from(1);
        for case in 0..=last {
            if case > 0 {
                power = builder.times(power, base.clone());
            }
            let [least, most] = builder.range(power.clone());
            if most.max(-least) > cap.into() && cap <= LIMIT {
                let raised = builder.extremum(true, [power, (-cap).into()]);
                let capped = builder.extremum(false, [raised, cap.into()]);
                let var = builder.var(capped);
                builder.restrict(var, &Domain::range(-cap, cap));
                power = var.into();
            }
            if i128::from(case) >= lowest {
                let is_case = builder.equal(exponent.clone(), case);
                result =
                    Some(result.map_or(power.clone(), |rest| builder.choose(is_case, power.clone(), rest)));
            }
        }
        result.expect("some case has the least exponent")
    }

    fn truth(&mut self, expr: &Expr) -> Literal {
        use Operator::*;
        match expr {
            Expr::Call(operator @ (Lt | Le | Ge | Gt | Eq | Ne | In), operands) => {
                let (values, builder) = (self.values(operands), &mut *self.builder);
                let at = |position: usize| values[position].clone();
                let equal = |builder: &mut Builder, (a, b): (usize, usize)| builder.equal(at(a), at(b));
                match operator {
                    Lt => builder.less(at(0), at(1)),
                    Le => builder.at_most(at(0), at(1)),
                    Ge => builder.at_most(at(1), at(0)),
                    Gt => builder.less(at(1), at(0)),
                    Eq => builder.forall((0..values.len()).tuple_windows(), equal),
                    Ne => !builder.exists((0..values.len()).tuple_combinations(), equal),
                    _ => builder.exists((1..values.len()).map(|other| (0, other)), equal),
                }
            }
            Expr::Call(operator, operands) if operator.is_predicate() => {
                let truths = operands.iter().map(|operand| self.truth(operand)).collect_vec();
                let builder = &mut *self.builder;
                match operator {
                    Not => !truths[0],
                    And => builder.all(truths),
                    Or => builder.any(truths),
                    Xor => builder.odd(truths),
                    Imp => builder.any([!truths[0], truths[1]]),
                    _ => !builder
                        .exists(truths.into_iter().tuple_windows(), |builder, (a, b)| builder.odd([a, b])),
                }
            }
            _ => {
                let value = self.value(expr);
                !self.builder.equal(value, 0)
            }
        }
    }
}
