//! Expressions as primitive constraints, with one variable for each distinct subexpression.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::model::{
    Constraint, Domain, Expr, Guard, Infeasible, Interval, Linear, Literal, Model, Operation, Operator,
    Relation, Terms, Var,
};

/// `Σ terms + constant`, over distinct variables in increasing order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Sum {
    terms: Terms,
    constant: i64,
}

/// `Σ terms  relation  rhs`, or its negation.
struct Comparison {
    linear: Linear,
    holds: bool,
}

/// What a shared variable stands for.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Sum(Sum),
    Compare(Terms, Relation, i64),
    Member(Var, Domain),
    Any(SmallVec<[Literal; 4]>),
    Call(Operator, SmallVec<[Var; 3]>),
}

pub struct Flattener<'a> {
    pub model: &'a mut Model,
    shared: FxHashMap<Key, Var>,
    args: Vec<Var>,
}

impl<'a> Flattener<'a> {
    pub fn new(model: &'a mut Model) -> Self {
        Self { model, shared: FxHashMap::default(), args: Vec::new() }
    }

    /// Posts that `expr` equals `result`, or without one that it is true.
    pub fn post(&mut self, expr: &Expr, args: &[Var], result: Option<Var>) -> Result<(), Infeasible> {
        args.clone_into(&mut self.args);
        let Some(result) = result else {
            self.require(expr, true, Guard::Always);
            return Ok(());
        };
        let sum = self.sum(expr);
        self.model.restrict(result, &self.bounds(&sum).domain())?;
        let comparison = self.compare(Operator::Eq, sum, self.sum_of(result));
        self.enforce(comparison, Guard::Always);
        Ok(())
    }

    /// Whether the formula is a linear constraint as it stands.
    pub fn is_one_sum(&mut self, expr: &Expr, args: &[Var], has_result: bool) -> bool {
        use Operator::{Eq, Ge, Gt, Le, Lt, Ne};
        args.clone_into(&mut self.args);
        match expr {
            Expr::Call(Lt | Le | Ge | Gt | Eq | Ne, sides) if !has_result => {
                sides.len() == 2 && sides.iter().all(|side| self.is_linear(side))
            }
            _ => has_result && self.is_linear(expr),
        }
    }

    fn is_linear(&self, expr: &Expr) -> bool {
        let Expr::Call(operator, operands) = expr else { return true };
        let scales = *operator == Operator::Mul
            && operands.iter().filter(|operand| self.arity(operand) > 0).count() <= 1;
        (scales || matches!(operator, Operator::Add | Operator::Sub | Operator::Neg))
            && operands.iter().all(|operand| self.is_linear(operand))
    }

    fn share(&mut self, key: Key, define: impl FnOnce(&mut Self) -> Var) -> Var {
        if let Some(&var) = self.shared.get(&key) {
            return var;
        }
        let var = define(self);
        self.shared.insert(key, var);
        var
    }

    fn share_truth(&mut self, key: Key, define: impl FnOnce(Literal) -> Constraint) -> Literal {
        let var = self.share(key, |this| {
            let var = this.model.new_bool();
            this.model.post(define(var.is_true()));
            var
        });
        var.is_true()
    }

    /// Whether `var` is in `set`.
    pub fn member(&mut self, var: Var, set: Domain) -> Literal {
        let domain = &self.model.domains[var];
        let set = set.intersection(domain);
        if set.is_empty() || set == *domain {
            return self.model.truth(!set.is_empty());
        }
        if domain.is_boolean() {
            return Literal { var, positive: set.contains(1) };
        }
        // A set and its complement share a variable.
        let (set, positive) =
            if set.contains(domain.min()) { (domain.difference(&set), false) } else { (set, true) };
        let key = Key::Member(var, set.clone());
        let literal =
            self.share_truth(key, |truth| Constraint::Member { var, set, guard: Guard::Iff(truth) });
        if positive { literal } else { !literal }
    }

    pub fn equal(&mut self, x: Var, y: Var) -> Literal {
        let comparison = self.compare(Operator::Eq, self.sum_of(x), self.sum_of(y));
        self.reify(comparison)
    }

    pub fn any(&mut self, mut literals: Vec<Literal>) -> Literal {
        literals.retain(|&literal| self.model.holds(literal) != Some(false));
        literals.sort_unstable();
        literals.dedup();
        match literals[..] {
            [] => self.model.truth(false),
            [literal] => literal,
            _ if literals.iter().any(|&literal| self.model.holds(literal).is_some()) => {
                self.model.truth(true)
            }
            _ => self.share_truth(Key::Any(literals[..].into()), |result| Constraint::Or {
                literals: literals.into(),
                result,
            }),
        }
    }

    /// A variable that is 1 if `literal` is true, and otherwise 0.
    pub fn indicator(&mut self, literal: Literal) -> Var {
        let sum = self.sum_of_literal(literal);
        self.var_of(sum)
    }

    /// If all of `conditions` hold, `x - y <= limit`.
    pub fn imply_difference(&mut self, conditions: &[Literal], x: Var, y: Var, limit: i64) {
        let unless = conditions.iter().map(|&condition| !condition);
        if self.model.domains[x].is_boolean() && self.model.domains[y].is_boolean() {
            let ways: &[&[Literal]] =
                if limit == 0 { &[&[x.is_false(), y.is_true()]] } else { &[&[x.is_false()], &[y.is_true()]] };
            return ways
                .iter()
                .for_each(|&way| self.model.post_clause(unless.clone().chain(way.iter().copied())));
        }
        let guard = Guard::If(!self.any(unless.collect()));
        self.model.post(Linear::difference(x, y, Relation::Le, limit).guarded(guard));
    }

    /// Posts that `expr` has the truth value `wanted` whenever `guard`, which is not `Iff`, holds.
    fn require(&mut self, expr: &Expr, wanted: bool, guard: Guard) {
        let unless = guard.literal().map(|literal| !literal);
        match (expr, wanted) {
            (Expr::Call(Operator::Not, operands), _) => self.require(&operands[0], !wanted, guard),
            (Expr::Call(Operator::And, operands), true) | (Expr::Call(Operator::Or, operands), false) => {
                operands.iter().for_each(|operand| self.require(operand, wanted, guard));
            }
            (Expr::Call(Operator::Or, operands), true) | (Expr::Call(Operator::And, operands), false) => {
                self.require_any(operands.iter().map(|operand| (operand, wanted)).collect(), unless);
            }
            (Expr::Call(Operator::Imp, operands), true) => {
                self.require_any(vec![(&operands[0], false), (&operands[1], true)], unless);
            }
            _ => match self.as_comparison(expr) {
                Some(Comparison { linear, holds }) => {
                    self.enforce(Comparison { linear, holds: holds == wanted }, guard)
                }
                None => {
                    let literal = self.literal(expr);
                    self.model
                        .post_clause([if wanted { literal } else { !literal }].into_iter().chain(unless));
                }
            },
        }
    }

    /// A disjunction needs only "literal implies operand", which is half the propagation of "if and only if".
    fn require_any(&mut self, operands: Vec<(&Expr, bool)>, unless: Option<Literal>) {
        let (simple, mut compound): (Vec<_>, Vec<_>) =
            operands.into_iter().partition(|(expr, _)| self.arity(expr) <= 1);
        let mut clause = unless.into_iter().collect_vec();
        for (expr, wanted) in simple {
            let literal = self.literal(expr);
            clause.push(if wanted { literal } else { !literal });
        }
        let last = compound.pop_if(|_| clause.len() <= 1);
        for (expr, wanted) in compound {
            let chosen = self.model.new_bool().is_true();
            self.require(expr, wanted, Guard::If(chosen));
            clause.push(chosen);
        }
        match last {
            Some((expr, wanted)) => {
                let guard = Guard::If(!self.any(clause));
                self.require(expr, wanted, guard);
            }
            None => self.model.post_clause(clause),
        }
    }

    /// The number of occurrences of open variables.
    fn arity(&self, expr: &Expr) -> usize {
        match expr {
            Expr::Constant(_) => 0,
            Expr::Arg(index) => self.model.value(self.args[*index]).is_none().into(),
            Expr::Call(_, operands) => operands.iter().map(|operand| self.arity(operand)).sum(),
        }
    }

    fn as_comparison(&mut self, expr: &Expr) -> Option<Comparison> {
        use Operator::{Eq, Ge, Gt, Le, Lt, Ne};
        let Expr::Call(operator @ (Lt | Le | Ge | Gt | Eq | Ne), operands) = expr else { return None };
        let [left, right] = &operands[..] else { return None };
        let (left, right) = (self.sum(left), self.sum(right));
        Some(self.compare(*operator, left, right))
    }

    fn compare(&mut self, operator: Operator, left: Sum, right: Sum) -> Comparison {
        let (left, right) =
            if matches!(operator, Operator::Ge | Operator::Lt) { (right, left) } else { (left, right) };
        let relation =
            if matches!(operator, Operator::Eq | Operator::Ne) { Relation::Eq } else { Relation::Le };
        let holds = matches!(operator, Operator::Le | Operator::Ge | Operator::Eq);
        let Sum { terms, constant } = self.add_scaled(left, -1, right);
        // With the first coefficient positive, a comparison and its mirror image are shared.
        if terms.first().is_some_and(|term| term.0 < 0) {
            let (strict, terms) =
                (relation == Relation::Le, terms.iter().map(|&(factor, var)| (-factor, var)));
            return Comparison {
                linear: Linear::new(terms, relation, constant - i64::from(strict)),
                holds: holds != strict,
            };
        }
        Comparison { linear: Linear::new(terms, relation, -constant), holds }
    }

    fn enforce(&mut self, comparison: Comparison, guard: Guard) {
        if let ([(_, var)], Guard::If(condition)) = (&comparison.linear.terms[..], guard)
            && self.model.domains[*var].is_boolean()
        {
            let literal = self.reify(comparison);
            return self.model.post_clause([!condition, literal]);
        }
        let Comparison { linear, holds } = comparison;
        let linear = match linear.relation {
            _ if holds => linear,
            Relation::Le => Linear::new(
                linear.terms.iter().map(|&(factor, var)| (-factor, var)),
                Relation::Le,
                !linear.rhs,
            ),
            _ => Linear { relation: Relation::Ne, ..linear },
        };
        self.model.post(linear.guarded(guard));
    }

    fn reify(&mut self, Comparison { linear, holds }: Comparison) -> Literal {
        let literal = match linear.terms[..] {
            [] => self.model.truth(if linear.relation == Relation::Le {
                linear.rhs >= 0
            } else {
                linear.rhs == 0
            }),
            [(factor, var)] => {
                self.member(var, Linear::solutions(factor.into(), linear.relation, linear.rhs.into()))
            }
            _ => {
                let key = Key::Compare(linear.terms.clone(), linear.relation, linear.rhs);
                self.share_truth(key, |truth| linear.guarded(Guard::Iff(truth)).into())
            }
        };
        if holds { literal } else { !literal }
    }

    fn literal(&mut self, expr: &Expr) -> Literal {
        if let Some(comparison) = self.as_comparison(expr) {
            return self.reify(comparison);
        }
        let (operator, operands) = match expr {
            Expr::Call(operator, operands) if operator.is_predicate() => (*operator, operands),
            _ => {
                let var = self.var(expr);
                return !self.member(var, Domain::single(0));
            }
        };
        if matches!(operator, Operator::Eq | Operator::Ne | Operator::In) {
            return self.compare_many(operator, operands);
        }
        let literals = operands.iter().map(|operand| self.literal(operand)).collect_vec();
        let negated = literals.iter().map(|&literal| !literal).collect_vec();
        match operator {
            Operator::Not => negated[0],
            Operator::Or => self.any(literals),
            Operator::And => !self.any(negated),
            Operator::Imp => self.any(vec![negated[0], literals[1]]),
            Operator::Iff if literals.len() == 2 => !self.odd(literals),
            Operator::Iff => {
                let alike = vec![!self.any(literals), !self.any(negated)];
                self.any(alike)
            }
            _ => self.odd(literals),
        }
    }

    fn odd(&mut self, mut literals: Vec<Literal>) -> Literal {
        let result = self.model.new_bool().is_true();
        literals.push(!result);
        self.model.post(Constraint::Xor(literals));
        result
    }

    fn compare_many(&mut self, operator: Operator, operands: &[Expr]) -> Literal {
        let vars = operands.iter().map(|operand| self.var(operand)).collect_vec();
        let literals = match operator {
            Operator::Eq => vars.iter().tuple_windows().map(|(&x, &y)| !self.equal(x, y)).collect(),
            Operator::Ne => vars.iter().tuple_combinations().map(|(&x, &y)| self.equal(x, y)).collect(),
            _ => match vars[1..].iter().map(|&var| self.model.value(var)).collect() {
                Some(constants) => vec![self.member(vars[0], constants)],
                None => vars[1..].iter().map(|&var| self.equal(vars[0], var)).collect(),
            },
        };
        let any = self.any(literals);
        if operator == Operator::In { any } else { !any }
    }

    fn sum_of(&self, var: Var) -> Sum {
        match self.model.value(var) {
            Some(constant) => Sum { terms: Terms::new(), constant },
            None => Sum { terms: smallvec![(1, var)], constant: 0 },
        }
    }

    fn sum_of_literal(&mut self, literal: Literal) -> Sum {
        let sum = self.sum_of(literal.var);
        if literal.positive { sum } else { self.add_scaled(Sum { constant: 1, ..Sum::default() }, -1, sum) }
    }

    /// `base + factor * other`. Where a coefficient would overflow, a variable stands in for each side.
    fn add_scaled(&mut self, base: Sum, factor: i64, other: Sum) -> Sum {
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

    fn bounds(&self, sum: &Sum) -> Interval {
        let terms = sum.terms.iter().map(|&(factor, var)| Interval::point(factor) * self.model.interval(var));
        terms.fold(Interval::point(sum.constant), |total, term| total + term)
    }

    fn var_of(&mut self, sum: Sum) -> Var {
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

    fn var(&mut self, expr: &Expr) -> Var {
        let sum = self.sum(expr);
        self.var_of(sum)
    }

    fn sum(&mut self, expr: &Expr) -> Sum {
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
