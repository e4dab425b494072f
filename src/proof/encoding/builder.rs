//! Total functions of variables. Each gets one variable and the primitive constraint that defines it (Tseitin, 1968).

use std::ops::{Add, Neg, Sub};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::{
    Constraint, Domain, Guard, INFINITY, Interval, LIMIT, Linear, Literal, Model, Operation, Relation, Terms,
    Var,
};

/// Stands for the result while a definition is looked up.
const RESULT: Var = Var(u32::MAX);

/// `Σ terms + constant`. Only [`Builder::times`] multiplies, and it keeps each number within 64 bits.
#[derive(Clone, Debug, Default)]
pub struct Value {
    terms: Vec<(i128, Var)>,
    constant: i128,
}

impl From<i64> for Value {
    fn from(constant: i64) -> Self {
        Self { terms: Vec::new(), constant: constant.into() }
    }
}

impl From<Var> for Value {
    fn from(var: Var) -> Self {
        Self { terms: vec![(1, var)], constant: 0 }
    }
}

/// 1 if it is true, and otherwise 0.
impl From<Literal> for Value {
    fn from(literal: Literal) -> Self {
        if literal.positive { literal.var.into() } else { Self::from(1) - literal.var }
    }
}

impl Neg for Value {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            terms: self.terms.into_iter().map(|(factor, var)| (-factor, var)).collect(),
            constant: -self.constant,
        }
    }
}

impl<T: Into<Self>> Add<T> for Value {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.terms.extend(other.terms);
        self.constant += other.constant;
        self
    }
}

impl<T: Into<Self>> Sub<T> for Value {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(other.into().neg())
    }
}

pub fn total<T: Into<Value>>(parts: impl IntoIterator<Item = T>) -> Value {
    parts.into_iter().fold(Value::default(), Value::add)
}

pub struct Builder {
    pub model: Model,
    results: FxHashMap<Constraint, Var>,
    /// For each result, the position of its definition.
    positions: FxHashMap<Var, usize>,
    /// Once a number has passed 64 bits, the model is worthless.
    pub has_overflowed: bool,
}

impl Builder {
    pub fn new(model: Model) -> Self {
        Self { model, results: FxHashMap::default(), positions: FxHashMap::default(), has_overflowed: false }
    }

    fn fit(&mut self, number: i128) -> i64 {
        let fits = number.unsigned_abs() <= i64::MAX as u128;
        self.has_overflowed |= !fits;
        if fits { number as i64 } else { 0 }
    }

    /// Its terms on distinct variables that are not fixed, and its constant.
    fn simplify(&mut self, Value { mut terms, mut constant }: Value) -> (Terms, i64) {
        terms.sort_unstable_by_key(|term| term.1);
        let mut open = Terms::new();
        for group in terms.chunk_by(|a, b| a.1 == b.1) {
            let (factor, var) = (self.fit(group.iter().map(|term| term.0).sum()), group[0].1);
            match self.model.value(var) {
                Some(value) => constant += i128::from(self.fit(i128::from(factor) * i128::from(value))),
                None => open.extend((factor != 0).then_some((factor, var))),
            }
        }
        (open, self.fit(constant))
    }

    fn interval(&self, var: Var) -> Interval {
        if self.model.domains[var].is_empty() { Interval::point(0) } else { self.model.interval(var) }
    }

    /// An end that is open stays so, since an intermediate value may pass 64 bits.
    fn hull(&self, terms: impl IntoIterator<Item = (i64, Var)>, constant: i128) -> Interval {
        let terms = terms.into_iter().map(|(factor, var)| Interval::point(factor) * self.interval(var));
        terms.fold(Interval::new(constant, constant), Interval::add)
    }

    /// The least and the greatest value, or far beyond 64 bits.
    pub fn range(&mut self, value: impl Into<Value>) -> [i128; 2] {
        let (terms, constant) = self.simplify(value.into());
        let Interval { min, max } = self.hull(terms, constant.into());
        [min, max]
    }

    /// Posts a primitive constraint. If it defines a variable that has no bounds, that gets them from the operands.
    pub fn post(&mut self, constraint: Constraint) {
        if let Some((var, Interval { min, max })) = self.unbounded_result(&constraint) {
            // An end beyond the limit is moved outwards: to just past the limit, or to infinity.
            let limit = i128::from(LIMIT);
            let lower_end = |end: i128| if end < -limit { -i128::MAX } else { end.min(limit + 1) };
            self.restrict(var, &Domain::wide_range(lower_end(min), -lower_end(-max)));
        }
        self.model.post(constraint);
    }

    /// The variable without bounds that a constraint defines, and the values that it can give it.
    fn unbounded_result(&self, constraint: &Constraint) -> Option<(Var, Interval)> {
        let is_unbounded = |var: Var| !self.model.domains[var].is_bounded();
        let hull = |vars: &[Var]| vars.iter().map(|&var| self.interval(var)).reduce(Interval::hull);
        match *constraint {
            Constraint::Linear(Linear { ref terms, relation: Relation::Eq, rhs, guard: Guard::Always }) => {
                let &(factor, total) = terms.iter().filter(|term| is_unbounded(term.1)).exactly_one().ok()?;
                let rest = self.hull(terms.iter().copied().filter(|term| term.1 != total), -i128::from(rhs));
                matches!(factor, 1 | -1).then(|| (total, Interval::point(-factor) * rest))
            }
            Constraint::Arithmetic { operation: Operation::Times, x, y, z } if is_unbounded(z) => {
                Some((z, self.interval(x) * self.interval(y)))
            }
            Constraint::Abs { x, y } if is_unbounded(y) => {
                Some((y, Interval::new(0, self.interval(x).abs().max)))
            }
            Constraint::Extremum { ref vars, result, .. } if is_unbounded(result) => {
                Some((result, hull(vars)?))
            }
            Constraint::Element { ref array, result, .. } if is_unbounded(result) => {
                Some((result, hull(array)?))
            }
            _ => None,
        }
    }

    /// A domain that this would empty stays, and the model gets an empty clause.
    pub fn restrict(&mut self, var: Var, allowed: &Domain) {
        match self.model.domains[var].intersection(allowed) {
            left if left.is_empty() => self.model.post_clause([]),
            left => self.model.domains[var] = left,
        }
    }

    fn define(&mut self, domain: Domain, definition: impl Fn(Var) -> Constraint) -> Var {
        let key = definition(RESULT);
        if let Some(&result) = self.results.get(&key) {
            return result;
        }
        let result = self.model.new_var(domain);
        self.post(definition(result));
        self.results.insert(key, result);
        self.positions.insert(result, self.model.constraints.len() - 1);
        result
    }

    fn define_truth(&mut self, definition: impl Fn(Literal) -> Constraint) -> Literal {
        self.define(Domain::range(0, 1), |result| definition(result.is_true())).is_true()
    }

    /// Makes a literal true. Its definition is then stated outright, as a modeller would have.
    pub fn require(&mut self, literal: Literal) {
        let is_open = self.model.holds(literal).is_none();
        self.restrict(literal.var, &Domain::single(literal.positive.into()));
        let Some(&position) = self.positions.get(&literal.var).filter(|_| is_open) else { return };
        let definition = &mut self.model.constraints[position];
        match (definition.clone(), literal.positive) {
            (Constraint::Linear(linear), true) if linear.relation == Relation::Eq => {
                self.post(linear.guarded(Guard::Always).into());
                self.model.constraints.swap_remove(position);
            }
            (Constraint::Linear(linear), true) => *definition = linear.guarded(Guard::Always).into(),
            (Constraint::Linear(linear), false) if linear.relation == Relation::Eq => {
                *definition = Linear::new(linear.terms, Relation::Ne, linear.rhs).into();
            }
            (Constraint::Or { literals, .. }, true) => *definition = Constraint::Clause(literals),
            (Constraint::Or { literals, .. }, false) => {
                literals.into_iter().for_each(|part| self.require(!part))
            }
            _ => {}
        }
    }

    pub fn var(&mut self, value: impl Into<Value>) -> Var {
        match self.simplify(value.into()) {
            (terms, constant) if terms.is_empty() => self.model.constant(constant),
            (terms, 0) if terms.len() == 1 && terms[0].0 == 1 => terms[0].1,
            (terms, constant) => self.define(Domain::all(), |result| {
                Linear { rhs: -constant, ..Linear::sum(terms.clone(), result) }.into()
            }),
        }
    }

    pub fn member(&mut self, value: impl Into<Value>, set: &Domain) -> Literal {
        let var = self.var(value);
        let domain = &self.model.domains[var];
        let (set, is_boolean) = (set.intersection(domain), domain.is_boolean());
        if set.is_empty() || set == *domain {
            return self.model.truth(!set.is_empty());
        }
        if is_boolean {
            return Literal { var, positive: set.contains(1) };
        }
        self.define_truth(|truth| Constraint::Member { var, set: set.clone(), guard: Guard::Iff(truth) })
    }

    /// Whether `value` is at most zero, or is zero.
    fn compare(&mut self, value: Value, relation: Relation) -> Literal {
        let (terms, constant) = self.simplify(value);
        let Interval { min: least, max: most } = self.hull(terms.iter().copied(), constant.into());
        let is_order = relation == Relation::Le;
        // As the end of a set, `INFINITY` would mean that it has none.
        let is_bound = is_order && constant.abs() < INFINITY;
        match terms[..] {
            _ if least > 0 || (most < 0 && !is_order) => self.model.truth(false),
            _ if most <= 0 && (least == 0 || is_order) => self.model.truth(true),
            [(1, var)] if is_bound => self.member(var, &Domain::at_most(-constant)),
            [(-1, var)] if is_bound => self.member(var, &Domain::at_least(constant)),
            [(factor @ (1 | -1), var)] if self.model.domains[var].is_bounded() => {
                self.member(var, &Domain::single(-constant * factor))
            }
            _ => self.define_truth(|truth| {
                Linear::new(terms.clone(), relation, -constant).guarded(Guard::Iff(truth)).into()
            }),
        }
    }

    pub fn at_most(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Literal {
        self.compare(a.into() - b, Relation::Le)
    }

    pub fn less(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Literal {
        self.at_most(a.into() + 1, b)
    }

    pub fn equal(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Literal {
        self.compare(a.into() - b, Relation::Eq)
    }

    pub fn any(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        let possible = literals.into_iter().filter(|&literal| self.model.holds(literal) != Some(false));
        let literals = possible.sorted_unstable().dedup().collect_vec();
        match literals[..] {
            [] => self.model.truth(false),
            [literal] => literal,
            _ if literals.iter().any(|&literal| self.model.holds(literal).is_some()) => {
                self.model.truth(true)
            }
            _ => self.define_truth(|result| Constraint::Or { literals: literals[..].into(), result }),
        }
    }

    pub fn all(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        !self.any(literals.into_iter().map(|literal| !literal))
    }

    /// Whether `test` holds for some item.
    pub fn exists<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Literal,
    ) -> Literal {
        let literals = items.into_iter().map(|item| test(self, item)).collect_vec();
        self.any(literals)
    }

    pub fn forall<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Literal,
    ) -> Literal {
        !self.exists(items, |this, item| !test(this, item))
    }

    pub fn odd(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        let differ = |a, b| self.define_truth(|result| Constraint::Xor(vec![a, b, !result]));
        literals.into_iter().reduce(differ).unwrap_or_else(|| self.model.truth(false))
    }

    pub fn times(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Value {
        let (a, b) = (a.into(), b.into());
        for (factor, other) in [(&a, &b), (&b, &a)] {
            if let (terms, factor) = self.simplify(factor.clone())
                && terms.is_empty()
            {
                let (terms, constant) = self.simplify(other.clone());
                let mut scale = |number: i64| i128::from(self.fit(i128::from(number) * i128::from(factor)));
                return Value {
                    constant: scale(constant),
                    terms: terms.iter().map(|term| (scale(term.0), term.1)).collect(),
                };
            }
        }
        let (x, y) = (self.var(a), self.var(b));
        self.define(Domain::all(), |z| Constraint::Arithmetic { operation: Operation::Times, x, y, z }).into()
    }

    pub fn abs(&mut self, value: impl Into<Value>) -> Value {
        let value = value.into();
        match self.range(value.clone()) {
            [(0..), _] => value,
            [_, ..=0] => -value,
            _ => {
                let x = self.var(value);
                self.define(Domain::all(), |y| Constraint::Abs { x, y }).into()
            }
        }
    }

    /// `values` must not be empty.
    pub fn extremum(&mut self, maximum: bool, values: impl IntoIterator<Item = Value>) -> Value {
        let vars = values.into_iter().map(|value| self.var(value)).collect_vec();
        self.define(Domain::all(), |result| Constraint::Extremum { maximum, vars: vars.clone(), result })
            .into()
    }

    pub fn choose(
        &mut self,
        condition: Literal,
        then: impl Into<Value>,
        otherwise: impl Into<Value>,
    ) -> Value {
        if let Some(holds) = self.model.holds(condition) {
            return if holds { then.into() } else { otherwise.into() };
        }
        let [then, otherwise] = [self.var(then), self.var(otherwise)];
        let array = if condition.positive { [otherwise, then] } else { [then, otherwise] };
        let element =
            |result| Constraint::Element { index: condition.var, first: 0, array: array.into(), result };
        self.define(Domain::all(), element).into()
    }

    /// The quotient towards zero, and the remainder. `divisor` must never be zero.
    pub fn divide(&mut self, dividend: Value, divisor: Value) -> (Value, Value) {
        let [least, most] = self.range(dividend.clone());
        let (reach, signs) = (most.max(-least), self.range(divisor.clone()));
        let part = Domain::wide_range(least.min(0), most.max(0));
        let quotient =
            self.model.new_var(if signs[0] >= 0 { part.clone() } else { Domain::wide_range(-reach, reach) });
        let remainder = self.model.new_var(part.clone());
        let widest = signs[1].max(-signs[0]).max(1) - 1;
        self.restrict(remainder, &Domain::wide_range(-widest, widest));
        let (multiple, size, limit) =
            (self.times(quotient, divisor.clone()), self.abs(remainder), self.abs(divisor));
        let [rises, falls] = [self.less(0, remainder), self.less(remainder, 0)];
        let [is_positive, is_negative] = [self.less(0, dividend.clone()), self.less(dividend.clone(), 0)];
        let laws = [
            self.equal(multiple + remainder, dividend),
            self.less(size, limit),
            self.any([!rises, is_positive]),
            self.any([!falls, is_negative]),
        ];
        laws.into_iter().for_each(|law| self.require(law));
        (quotient.into(), remainder.into())
    }
}
