//! From expressions to constraints.
//!
//! What is required outright may restrict its operands: a divisor is then not zero. Under a condition that may be false,
//! each operation is made total instead, and the test of whether it had a value joins that condition.

use std::sync::{Arc, Weak};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Error;
use super::expr::{Call, Expr, FORMULA_DEPTH, Kind, Node, descend};
use super::float_expr::{FloatExpr, FloatNode};
use crate::model::{
    self, Composite, Constraint, Double, FloatConstraint, FloatSum, Guard, Linear, Literal, Model, Operator,
    Order, Real, Relation, Rows, Terms, Var,
};

/// A sum of more terms is a linear constraint even if each needs a variable. A shorter one may become a table.
const SHORT_SUM: usize = 6;

/// An expression of the model, in which argument `i` is the variable `i`.
type Formula = model::Expr;
/// The tests on which the value of an expression rests, or `None` if it is required to have one.
type Tests<'a> = Option<&'a mut Vec<Formula>>;
type Result<T> = std::result::Result<T, Error>;

/// What a model has been given before. Equal formulas and tables are stored once, which also lets presolve work on each
/// once. A part of several constraints is posted once, so a loop that constrains each of its steps takes linear time.
#[derive(Clone, Debug, Default)]
pub struct Interned {
    formulas: FxHashSet<Arc<Formula>>,
    tables: FxHashSet<Arc<Rows>>,
    parts: ByAddress<Call, Named>,
    float_parts: ByAddress<FloatNode, Real>,
}

impl Interned {
    /// For when the constraints that define their variables may have been taken back.
    pub fn forget_parts(&mut self) {
        (self.parts, self.float_parts) = Default::default();
    }
}

/// The variable of a part of an expression.
#[derive(Clone, Copy, Debug)]
struct Named {
    var: Var,
    /// Whether the part has a value, unless it always does.
    is_defined: Option<Var>,
}

/// What nodes of expressions stand for, by their addresses. The weak pointer keeps a node from being changed in place,
/// and its address from being reused.
type ByAddress<N, T> = FxHashMap<usize, (T, Weak<N>)>;

fn address<N>(node: &Arc<N>) -> usize {
    Arc::as_ptr(node).addr()
}

fn intern<T: std::hash::Hash + Eq>(known: &mut FxHashSet<Arc<T>>, item: Arc<T>) -> Arc<T> {
    known.get(&item).cloned().unwrap_or_else(|| {
        known.insert(item.clone());
        item
    })
}

pub struct Posting<'a> {
    model: &'a mut Model,
    interned: &'a mut Interned,
    /// The addresses of the shared conjunctions that have been required.
    required: FxHashSet<usize>,
}

fn arg(var: Var) -> Formula {
    Formula::Arg(var.index())
}

fn conjunction(mut tests: Vec<Formula>, last: Formula) -> Formula {
    if tests.is_empty() {
        return last;
    }
    tests.push(last);
    Formula::Call(Operator::And, tests)
}

/// Numbers the arguments from 0, and lists their variables.
fn renumber(formula: &mut Formula, positions: &mut FxHashMap<usize, usize>, args: &mut Vec<Var>) {
    match formula {
        Formula::Constant(_) => {}
        Formula::Call(_, operands) => {
            operands.iter_mut().for_each(|operand| renumber(operand, positions, args))
        }
        Formula::Arg(index) => {
            *index = *positions.entry(*index).or_insert_with(|| {
                args.push(Var(*index as u32));
                args.len() - 1
            })
        }
    }
}

/// A part gets a variable if it is too deep for a formula. So does one that occurs elsewhere too, or walking the tree
/// could take exponential time. A weak pointer shows that it occurred in an earlier constraint.
fn is_named(call: &Arc<Call>) -> bool {
    call.depth > FORMULA_DEPTH || (call.depth > 2 && Arc::strong_count(call) + Arc::weak_count(call) > 1)
}

fn operation(expr: &Expr) -> Option<(Operator, &[Expr])> {
    let Node::Call(call) = &expr.0 else { return None };
    if let Kind::Operator(operator) = call.kind { Some((operator, &call.args)) } else { None }
}

type Addends<'e> = smallvec::SmallVec<[(i64, &'e Expr); 4]>;

/// `Σ terms + constant`, where a term is an expression that is not linear, or a variable.
#[derive(Default)]
struct Sum<'e> {
    terms: Addends<'e>,
    constant: i64,
    /// The whole is opened even if it would be named as a part.
    has_begun: bool,
}

impl<'e> Sum<'e> {
    /// `None` if that overflows.
    fn add(&mut self, factor: i64, expr: &'e Expr) -> Option<()> {
        let times = |value: i64| value.checked_mul(factor).filter(|&product| product != i64::MIN);
        let is_closed = self.has_begun && matches!(&expr.0, Node::Call(call) if is_named(call));
        self.has_begun = true;
        match (&expr.0, operation(expr).filter(|_| !is_closed)) {
            (Node::Constant(value), _) => {
                self.constant = self.constant.checked_add(times(*value)?).filter(|&sum| sum > i64::MIN + 1)?
            }
            (_, Some((Operator::Add, items))) => items.iter().try_for_each(|item| self.add(factor, item))?,
            (_, Some((Operator::Neg, [item]))) => self.add(-factor, item)?,
            (
                _,
                Some((
                    Operator::Mul,
                    [Expr(Node::Constant(value)), item] | [item, Expr(Node::Constant(value))],
                )),
            ) => self.add(times(*value)?, item)?,
            _ => self.terms.push((factor, expr)),
        }
        Some(())
    }

    /// The sum of the signed expressions, if it is best posted as a linear constraint.
    fn of(parts: &[(i64, &'e Expr)]) -> Option<Self> {
        let mut sum = Self::default();
        parts.iter().try_for_each(|&(sign, expr)| sum.add(sign, expr))?;
        (sum.terms.len() > SHORT_SUM || sum.terms.iter().all(|term| operation(term.1).is_none()))
            .then_some(sum)
    }

    /// `left  operator  right` as `Σ terms  relation  rhs`, on the same terms.
    fn compared(operator: Operator, left: &'e Expr, right: &'e Expr) -> Option<(Addends<'e>, Relation, i64)> {
        let sign = if matches!(operator, Operator::Ge | Operator::Gt) { -1 } else { 1 };
        let Self { terms, constant, .. } = Self::of(&[(sign, left), (-sign, right)])?;
        Some(match operator {
            Operator::Eq => (terms, Relation::Eq, -constant),
            Operator::Ne => (terms, Relation::Ne, -constant),
            Operator::Le | Operator::Ge => (terms, Relation::Le, -constant),
            _ if constant == i64::MAX => return None,
            _ => (terms, Relation::Le, -constant - 1),
        })
    }
}

impl<'a> Posting<'a> {
    pub fn new(model: &'a mut Model, interned: &'a mut Interned) -> Self {
        Self { model, interned, required: FxHashSet::default() }
    }

    pub fn require(&mut self, expr: &Expr) -> Result<()> {
        use Operator::*;
        let constraint = match (&expr.0, operation(expr)) {
            (Node::Constant(1), _) => return Ok(()),
            (Node::Call(call), Some((And, parts))) => {
                if is_named(call) && !self.required.insert(address(call)) {
                    return Ok(());
                }
                return descend(|| parts.iter().try_for_each(|part| self.require(part)));
            }
            (_, Some((operator @ (Le | Lt | Ge | Gt | Eq | Ne), [left, right]))) => {
                self.comparison(operator, left, right)?
            }
            (_, Some((operator @ (Imp | Iff), [condition, consequence]))) => {
                let guard = if operator == Imp { Guard::If } else { Guard::Iff };
                self.literal(condition).and_then(|literal| self.guarded(consequence, guard(literal)))
            }
            (_, Some((Or, parts))) => {
                parts.iter().map(|part| self.literal(part)).collect::<Option<_>>().map(Constraint::Clause)
            }
            (Node::Call(call), None) => match &call.kind {
                Kind::Constraint(builder) => Some(builder.0(&self.variables(&call.args, None)?)),
                Kind::FloatTest(float, order) => Some(self.float_test(float, *order, Guard::Always)?),
                _ => None,
            },
            _ => self.literal(expr).map(|literal| Constraint::Clause([literal][..].into())),
        };
        let constraint = match constraint {
            Some(constraint) => constraint,
            None => self.whole_formula(expr).map(|formula| self.composite(formula, None))?,
        };
        self.post(constraint);
        Ok(())
    }

    /// What is required needs no variable, even if the caller still holds it.
    fn whole_formula(&mut self, expr: &Expr) -> Result<Formula> {
        match &expr.0 {
            Node::Call(call) if operation(expr).is_some_and(|(operator, _)| operator.is_predicate()) => {
                descend(|| self.call(call, None))
            }
            _ => self.formula(expr, None),
        }
    }

    fn post(&mut self, mut constraint: Constraint) {
        if let Constraint::Table { rows, .. } = &mut constraint {
            *rows = intern(&mut self.interned.tables, rows.clone());
        }
        self.model.post(constraint);
    }

    /// If it is a Boolean variable or the negation of one.
    fn literal(&self, expr: &Expr) -> Option<Literal> {
        match (&expr.0, operation(expr)) {
            _ if expr.depth() > FORMULA_DEPTH => None,
            (Node::Variable(_), _) => {
                self.integer(expr).filter(|&var| self.model.domains[var].is_boolean()).map(Var::is_true)
            }
            (_, Some((Operator::Not, [inner]))) => self.literal(inner).map(|literal| !literal),
            (_, Some((Operator::Ne, [inner, Expr(Node::Constant(0))]))) => self.literal(inner),
            _ => None,
        }
    }

    fn terms(&mut self, addends: &Addends, mut tests: Tests) -> Result<Terms> {
        addends
            .iter()
            .map(|&(factor, expr)| Ok((factor, self.variable(expr, tests.as_deref_mut())?)))
            .collect()
    }

    fn comparison(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Result<Option<Constraint>> {
        let Some((sum, relation, rhs)) = Sum::compared(operator, left, right) else { return Ok(None) };
        Ok(Some(Linear { terms: self.terms(&sum, None)?, relation, rhs, guard: Guard::Always }.into()))
    }

    /// A comparison of sums of variables, or a test on one integer, under a guard. These are most of many a model, and
    /// need no formula.
    fn guarded(&self, expr: &Expr, guard: Guard) -> Option<Constraint> {
        use Operator::{Eq, Ge, Gt, Le, Lt, Ne};
        let (var, set) = match (&expr.0, operation(expr)) {
            (_, Some((operator @ (Le | Lt | Ge | Gt | Eq | Ne), [left, right]))) => {
                let (sum, relation, rhs) = Sum::compared(operator, left, right)?;
                let terms: Terms = sum
                    .iter()
                    .map(|&(factor, term)| Some((factor, self.integer(term)?)))
                    .collect::<Option<_>>()?;
                match terms[..] {
                    [(factor, var)] if factor != 0 => {
                        (var, Linear::solutions(factor.into(), relation, rhs.into()))
                    }
                    _ => return Some(Linear { terms, relation, rhs, guard }.into()),
                }
            }
            (Node::Call(call), None) => match (&call.kind, &call.args[..]) {
                (Kind::Constraint(builder), [only]) => match builder.0(&[self.integer(only)?]) {
                    Constraint::Member { var, set, guard: Guard::Always } => (var, set),
                    _ => return None,
                },
                _ => return None,
            },
            _ => return None,
        };
        // A test on a Boolean is better off as a clause, which flattening makes of it.
        (!self.model.domains[var].is_boolean()).then_some(Constraint::Member { var, set, guard })
    }

    /// If it is an integer variable of this model.
    fn integer(&self, expr: &Expr) -> Option<Var> {
        let Node::Variable(var) = expr.0 else { return None };
        (var.index() < self.model.domains.len() && !self.model.is_float(var)).then_some(var)
    }

    fn composite(&mut self, mut formula: Formula, result: Option<Var>) -> Constraint {
        let mut args = Vec::new();
        renumber(&mut formula, &mut FxHashMap::default(), &mut args);
        Composite::Formula { expr: intern(&mut self.interned.formulas, Arc::new(formula)), args, result }
            .into()
    }

    fn name(&mut self, formula: Formula) -> Var {
        match formula {
            Formula::Arg(index) => Var(index as u32),
            Formula::Constant(value) => self.model.constant(value),
            Formula::Call(..) => {
                let result =
                    if formula.is_predicate() { self.model.new_bool() } else { self.model.new_unbounded() };
                let definition = self.composite(formula, Some(result));
                self.model.post(definition);
                result
            }
        }
    }

    /// A variable with the value of the expression.
    pub fn variable(&mut self, expr: &Expr, tests: Tests) -> Result<Var> {
        match (&expr.0, self.literal(expr)) {
            (_, Some(Literal { var, positive: true })) => Ok(var),
            (Node::Call(call), _) if is_named(call) => descend(|| self.named_variable(expr, call, tests)),
            (Node::Call(call), _) => descend(|| self.new_variable(expr, call, tests)),
            _ => self.formula(expr, tests).map(|formula| self.name(formula)),
        }
    }

    fn new_variable(&mut self, expr: &Expr, call: &Call, tests: Tests) -> Result<Var> {
        let is_sum = matches!(call.kind, Kind::Operator(Operator::Add));
        let Some(sum) = is_sum.then(|| Sum::of(&[(1, expr)])).flatten() else {
            return self.call(call, tests).map(|formula| self.name(formula));
        };
        let (terms, total) = (self.terms(&sum.terms, tests)?, self.model.new_unbounded());
        self.model.post(Linear { rhs: -sum.constant, ..Linear::sum(terms, total) });
        Ok(total)
    }

    fn variables(&mut self, exprs: &[Expr], mut tests: Tests) -> Result<Vec<Var>> {
        exprs.iter().map(|expr| self.variable(expr, tests.as_deref_mut())).collect()
    }

    fn formula(&mut self, expr: &Expr, tests: Tests) -> Result<Formula> {
        match &expr.0 {
            Node::Constant(value) => Ok(Formula::Constant(*value)),
            Node::Variable(_) => self
                .integer(expr)
                .map(arg)
                .ok_or_else(|| Error::invalid("a variable belongs to another model")),
            Node::Invalid(message) => Err(Error::invalid(message)),
            Node::Call(call) if is_named(call) => self.variable(expr, tests).map(arg),
            Node::Call(call)
                if call.args.len() > SHORT_SUM && matches!(call.kind, Kind::Operator(Operator::Add)) =>
            {
                self.variable(expr, tests).map(arg)
            }
            Node::Call(call) => descend(|| self.call(call, tests)),
        }
    }

    fn named_variable(&mut self, expr: &Expr, call: &Arc<Call>, tests: Tests) -> Result<Var> {
        let mut named = match self.interned.parts.get(&address(call)) {
            Some(&(named, _)) => named,
            None => {
                let mut inner = Vec::new();
                let var = self.new_variable(expr, call, tests.is_some().then_some(&mut inner))?;
                Named { var, is_defined: inner.pop().map(|last| self.name(conjunction(inner, last))) }
            }
        };
        if let Some(tests) = tests {
            tests.extend(named.is_defined.map(arg));
        } else if let Some(is_defined) = named.is_defined.take() {
            self.model.post_clause([is_defined.is_true()]);
        }
        self.interned.parts.insert(address(call), (named, Arc::downgrade(call)));
        Ok(named.var)
    }

    fn call(&mut self, Call { kind, args, .. }: &Call, mut tests: Tests) -> Result<Formula> {
        let mut inner = Vec::new();
        Ok(match kind {
            Kind::Operator(operator) if operator.is_predicate() => {
                let operands =
                    args.iter().map(|operand| self.formula(operand, Some(&mut inner))).try_collect()?;
                conjunction(inner, Formula::Call(*operator, operands))
            }
            Kind::Operator(operator) => {
                let operands =
                    args.iter().map(|operand| self.formula(operand, tests.as_deref_mut())).try_collect()?;
                let formula = Formula::Call(*operator, operands);
                let may_fail =
                    matches!(operator, Operator::Div | Operator::Mod | Operator::Pow) && formula.is_partial();
                let Some(tests) = tests.filter(|_| may_fail) else { return Ok(formula) };
                let (total, is_defined) = formula.totalize(&mut |operand| self.name(operand).index());
                tests.push(is_defined);
                total
            }
            Kind::Constraint(builder) => {
                let (constraint, truth) =
                    (builder.0(&self.variables(args, Some(&mut inner))?), self.model.new_bool());
                self.model.post(Composite::Reified { constraint, truth: truth.is_true() });
                conjunction(inner, arg(truth))
            }
            Kind::Function(builder, lengths) => {
                let mut vars = self.variables(args, tests.as_deref_mut())?;
                if lengths.contains(&0) {
                    match tests {
                        Some(tests) => tests.push(Formula::Constant(0)),
                        None => self.model.post_clause([]),
                    }
                    return Ok(Formula::Constant(0));
                }
                for (index, &length) in vars.iter_mut().zip(lengths) {
                    self.confine(index, length as i64 - 1, tests.as_deref_mut());
                }
                vars.push(self.model.new_unbounded());
                self.post(builder.0(&vars));
                arg(vars[vars.len() - 1])
            }
            Kind::FloatTest(float, order) => {
                let truth = self.model.new_bool();
                let test = self.float_test(float, *order, Guard::Iff(truth.is_true()))?;
                self.model.post(test);
                arg(truth)
            }
            Kind::Floor(float) => {
                let (x, floor) = (self.real(float)?, self.model.new_unbounded());
                for side in FloatConstraint::rounding(x, Real::Integer(floor), 1.0, 0.0, Guard::Always) {
                    self.model.post(side);
                }
                arg(floor)
            }
        })
    }

    /// Unless it is required, an index that can leave `0..=last` gives way to the nearest one within that.
    fn confine(&mut self, index: &mut Var, last: i64, tests: Tests) {
        if let Some(tests) =
            tests.filter(|_| !self.model.domains[*index].is_subset(&model::Domain::range(0, last)))
        {
            let nearest = self.name(arg(*index).clamped(0, last));
            tests.push(Formula::Call(
                Operator::Eq,
                vec![arg(std::mem::replace(index, nearest)), arg(nearest)],
            ));
        }
    }

    fn float_test(&mut self, float: &FloatExpr, order: Order, guard: Guard) -> Result<Constraint> {
        Ok(FloatConstraint::Sum(FloatSum::new(self.float_terms(float)?, order, guard)).into())
    }

    fn float_terms(&mut self, float: &FloatExpr) -> Result<Vec<(f64, Real)>> {
        let FloatNode::Sum(parts) = &*float.node else { return Ok(vec![(1.0, self.real(float)?)]) };
        let mut terms = Vec::new();
        parts.iter().try_for_each(|(factor, part)| self.add_float_terms(*factor, part, &mut terms))?;
        Ok(terms)
    }

    fn add_float_terms(
        &mut self,
        factor: f64,
        float: &FloatExpr,
        terms: &mut Vec<(f64, Real)>,
    ) -> Result<()> {
        match &*float.node {
            _ if !factor.is_finite() => return Err(Error::invalid("a float must be finite")),
            FloatNode::Sum(parts)
                if float.depth() <= FORMULA_DEPTH
                    && (terms.is_empty() || Arc::strong_count(&float.node) == 1) =>
            {
                for (weight, part) in parts {
                    descend(|| self.add_float_terms(factor * weight, part, terms))?;
                }
            }
            _ => terms.push((factor, self.real(float)?)),
        }
        Ok(())
    }

    /// A float variable with the value of the expression.
    pub fn float_variable(&mut self, float: &FloatExpr) -> Result<Var> {
        let mut terms = self.float_terms(float)?;
        if let [(1.0, Real::Float(var))] = terms[..] {
            return Ok(var);
        }
        let total = self.new_float();
        terms.push((-1.0, Real::Float(total)));
        self.model.post(FloatConstraint::Sum(FloatSum::new(terms, Order::Eq, Guard::Always)));
        Ok(total)
    }

    fn new_float(&mut self) -> Var {
        self.model.new_float(Double::range(f64::MIN, f64::MAX))
    }

    fn real(&mut self, float: &FloatExpr) -> Result<Real> {
        if let Some(&(real, _)) = self.interned.float_parts.get(&address(&float.node)) {
            return Ok(real);
        }
        let real = match &*float.node {
            FloatNode::Constant(value) if value.is_finite() => return Ok(Real::constant(*value)),
            FloatNode::Constant(_) => return Err(Error::invalid("a float must be finite")),
            FloatNode::Variable(var) if self.model.is_float(*var) => return Ok(Real::Float(*var)),
            FloatNode::Variable(_) => return Err(Error::invalid("a variable belongs to another model")),
            FloatNode::Integer(integer) => Real::Integer(self.variable(integer, None)?),
            FloatNode::Sum(_) => Real::Float(descend(|| self.float_variable(float))?),
            FloatNode::Apply(function, args) => {
                let (args, result) = (self.reals(args)?, Real::Float(self.new_float()));
                self.model.post(FloatConstraint::apply(*function, args, result));
                result
            }
            FloatNode::Element(index, items) => {
                let (array, result) = (self.reals(items)?, Real::Float(self.new_float()));
                let from_zero = self.formula(index, None)?;
                let index = self.name(Formula::Call(Operator::Add, vec![from_zero, Formula::Constant(1)]));
                self.model.post(FloatConstraint::Element { index, array, result });
                result
            }
        };
        self.interned.float_parts.insert(address(&float.node), (real, Arc::downgrade(&float.node)));
        Ok(real)
    }

    fn reals<List: FromIterator<Real>>(&mut self, floats: &[FloatExpr]) -> Result<List> {
        descend(|| floats.iter().map(|float| self.real(float)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::Term;

    #[test]
    fn a_required_formula_gets_no_variable_though_the_caller_holds_it() {
        let (mut model, mut interned) = (Model::default(), Interned::default());
        let [x, y] = [(); 2].map(|()| Expr(Node::Variable(model.new_var(model::Domain::range(0, 9)))));
        let formula = x.clone().above(0).implies((x.clone() + 1).at_most(y.clone()) | (y + 2).at_most(x));
        let held = formula.clone();
        Posting::new(&mut model, &mut interned).require(&formula).unwrap();
        assert!(held.depth() > 2);
        assert_eq!((model.domains.len(), model.constraints.len()), (2, 1));
    }
}
