//! The expressions that stand for numbers, as sums.

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use super::{Flattener, Key};
use crate::model::{Constraint, Domain, Expr, Interval, Linear, Literal, Operation, Operator, Terms, Var};

/// `Σ terms + constant`, over distinct variables in increasing order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: Terms,
    pub constant: i64,
}

impl Flattener<'_> {
    pub(super) fn sum_of(&self, var: Var) -> Sum {
        match self.model.value(var) {
            Some(constant) => Sum { terms: Terms::new(), constant },
            None => Sum { terms: smallvec![(1, var)], constant: 0 },
        }
    }

    pub(super) fn sum_of_literal(&mut self, literal: Literal) -> Sum {
        let sum = self.sum_of(literal.var);
        if literal.positive { sum } else { self.add_scaled(Sum { constant: 1, ..Sum::default() }, -1, sum) }
    }

    /// `base + factor * other`. Where a coefficient would overflow, a variable stands in for each side.
    pub(super) fn add_scaled(&mut self, base: Sum, factor: i64, other: Sum) -> Sum {
        let combine =
            |a: i64, b: i64| b.checked_mul(factor)?.checked_add(a).filter(|&result| result != i64::MIN);
        let merged = base.terms.iter().merge_join_by(&other.terms, |a, b| a.1.cmp(&b.1)).map(|pair| {
            let (a, b) = (
                pair.as_ref().left().map_or(0, |term| term.0),
                pair.as_ref().right().map_or(0, |term| term.0),
            );
            Some((combine(a, b)?, pair.into_left().1))
        });
        let terms: Option<Terms> = merged.filter(|term| term.is_none_or(|term| term.0 != 0)).collect();
        if let Some((terms, constant)) = terms.zip(combine(base.constant, other.constant)) {
            return Sum { terms, constant };
        }
        if base.constant != 0 || other.constant != 0 {
            let [base, other] = [base, other].map(|sum| self.constant_as_term(sum));
            return self.add_scaled(base, factor, other);
        }
        let parts = [(1, self.var_of(base)), (factor, self.var_of(other))];
        let total = self.model.new_unbounded();
        self.model.post(Linear::sum(parts, total));
        self.sum_of(total)
    }

    /// As a term, a constant is multiplied and added in 128 bits.
    fn constant_as_term(&mut self, Sum { mut terms, constant }: Sum) -> Sum {
        if constant != 0 {
            let var = self.model.new_var(Domain::single(constant));
            terms.push((1, var));
        }
        Sum { terms, constant: 0 }
    }

    pub(super) fn bounds(&self, sum: &Sum) -> Interval {
        let terms = sum.terms.iter().map(|&(factor, var)| Interval::point(factor) * self.model.interval(var));
        terms.fold(Interval::point(sum.constant), |total, term| total + term)
    }

    pub(super) fn var_of(&mut self, sum: Sum) -> Var {
        match (&sum.terms[..], sum.constant) {
            ([], constant) => self.model.constant(constant),
            (&[(1, var)], 0) => var,
            _ => self.share(Key::Sum(sum.clone()), |this| {
                let total = this.model.new_var(this.bounds(&sum).domain());
                this.model.post(Linear { rhs: -sum.constant, ..Linear::sum(sum.terms, total) });
                total
            }),
        }
    }

    pub(super) fn var(&mut self, expr: &Expr) -> Var {
        let sum = self.sum(expr);
        self.var_of(sum)
    }

    pub(super) fn sum(&mut self, expr: &Expr) -> Sum {
        let (operator, operands) = match expr {
            &Expr::Constant(constant) => return Sum { constant, ..Sum::default() },
            Expr::Arg(index) => return self.sum_of(self.args[*index]),
            Expr::Call(operator, _) if operator.is_predicate() => {
                let literal = self.literal(expr);
                return self.sum_of_literal(literal);
            }
            Expr::Call(Operator::If, operands) => return self.choice(operands),
            Expr::Call(operator, operands) => (*operator, operands),
        };
        let mut sums = operands.iter().map(|operand| self.sum(operand)).collect_vec();
        let first = sums.remove(0);
        match operator {
            Operator::Neg => self.add_scaled(Sum::default(), -1, first),
            Operator::Add => sums.into_iter().fold(first, |total, sum| self.add_scaled(total, 1, sum)),
            Operator::Sub => self.add_scaled(first, -1, sums.remove(0)),
            Operator::Mul => sums.into_iter().fold(first, |product, sum| self.multiply(product, sum)),
            Operator::Sqr => self.multiply(first.clone(), first),
            Operator::Dist => {
                let difference = self.add_scaled(first, -1, sums.remove(0));
                self.call(Operator::Abs, [difference])
            }
            _ => self.call(operator, [first].into_iter().chain(sums)),
        }
    }

    fn multiply(&mut self, a: Sum, b: Sum) -> Sum {
        match (a.terms.is_empty(), b.terms.is_empty()) {
            (true, _) => self.add_scaled(Sum::default(), a.constant, b),
            (_, true) => self.add_scaled(Sum::default(), b.constant, a),
            _ => self.call(Operator::Mul, [a, b]),
        }
    }

    fn choice(&mut self, operands: &[Expr]) -> Sum {
        let condition = self.literal(&operands[0]);
        let sums = [self.sum_of_literal(condition), self.sum(&operands[1]), self.sum(&operands[2])];
        self.call(Operator::If, sums)
    }

    /// The value of an operator that has a constraint of its own.
    fn call(&mut self, operator: Operator, operands: impl IntoIterator<Item = Sum>) -> Sum {
        let mut vars: SmallVec<[Var; 3]> = operands.into_iter().map(|sum| self.var_of(sum)).collect();
        if matches!(operator, Operator::Mul | Operator::Min | Operator::Max) {
            vars.sort_unstable();
        }
        let result = self.share(Key::Call(operator, vars.clone()), |this| this.define(operator, &vars));
        self.sum_of(result)
    }

    fn define(&mut self, operator: Operator, vars: &[Var]) -> Var {
        let bounds = vars.iter().map(|&var| self.model.interval(var)).collect_vec();
        let operation = match operator {
            Operator::Mul => Operation::Times,
            Operator::Div => Operation::Div,
            Operator::Mod => Operation::Mod,
            _ => Operation::Pow,
        };
        let reach = match operator {
            Operator::Abs => bounds[0].abs(),
            Operator::If => bounds[1].hull(bounds[2]),
            Operator::Min | Operator::Max => bounds.iter().copied().fold(bounds[0], Interval::hull),
            _ => bounds[0].apply(operation, bounds[1]),
        };
        let result = self.model.new_var(reach.domain());
        self.model.post(match operator {
            Operator::Abs => Constraint::Abs { x: vars[0], y: result },
            Operator::If => {
                Constraint::Element { index: vars[0], first: 0, array: [vars[2], vars[1]].into(), result }
            }
            Operator::Min | Operator::Max => {
                Constraint::Extremum { maximum: operator == Operator::Max, vars: vars.into(), result }
            }
            _ => Constraint::Arithmetic { operation, x: vars[0], y: vars[1], z: result },
        });
        result
    }
}
