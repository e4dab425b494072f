//! The linear inequalities that the constraints on unbounded variables imply, each under a condition.
//!
//! Sums, absolute values, extrema and elements are stated exactly, with a Boolean for each case of a
//! disjunction. A product gets the envelopes of McCormick, *Computability of global solutions to
//! factorable nonconvex programs* (1976), and a square gets tangents.

use itertools::{Itertools, iproduct};
use num_integer::Integer;

use crate::model::{Constraint, Domain, Guard, INFINITY, Linear, Literal, Model, Operation, Relation, Var};

/// Where `x² >= 2kx - k²` touches. One steeper than a line bounds `x` wherever `x²` is below that line.
const TANGENTS: [i128; 5] = [1, 1 << 4, 1 << 10, 1 << 20, 1 << 30];

type Term = (i128, Var);

/// If all of `when` hold, then `Σ terms <= rhs`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub when: Vec<Literal>,
    pub terms: Vec<(i64, Var)>,
    pub rhs: i64,
}

impl Row {
    /// The row with both lists sorted, no fixed variable, and coprime coefficients.
    /// `None` if it says nothing, or does not fit 64 bits.
    pub fn new(
        model: &Model,
        when: &[Literal],
        terms: impl IntoIterator<Item = Term>,
        mut rhs: i128,
    ) -> Option<Self> {
        let when = when
            .iter()
            .copied()
            .filter(|&literal| model.holds(literal) != Some(true))
            .sorted()
            .dedup()
            .collect_vec();
        if when.iter().any(|&literal| model.holds(literal).is_some() || when.contains(&!literal)) {
            return None;
        }
        let mut merged: Vec<Term> = Vec::new();
        for (factor, var) in terms.into_iter().sorted_by_key(|term| term.1) {
            match (model.value(var).filter(|value| value.abs() != INFINITY), merged.last_mut()) {
                (Some(value), _) => rhs = rhs.checked_sub(factor.checked_mul(value.into())?)?,
                (None, Some(last)) if last.1 == var => last.0 = last.0.checked_add(factor)?,
                (None, _) => merged.push((factor, var)),
            }
        }
        merged.retain(|term| term.0 != 0);
        if merged.is_empty() {
            return (rhs < 0).then_some(Self { when, terms: Vec::new(), rhs: -1 });
        }
        let divisor = merged.iter().fold(0, |divisor, term| term.0.gcd(&divisor));
        let scaled = |number: i128| i64::try_from(number.div_euclid(divisor)).ok().filter(|&n| n != i64::MIN);
        let terms =
            merged.iter().map(|&(factor, var)| Some((scaled(factor)?, var))).collect::<Option<_>>()?;
        Some(Self { when, terms, rhs: scaled(rhs)? })
    }
}

/// The least and the greatest value, where there is one.
pub fn ends(domain: &Domain) -> [Option<i64>; 2] {
    [Some(domain.min()).filter(|&min| min > -INFINITY), Some(domain.max()).filter(|&max| max < INFINITY)]
}

/// The bounds of `var`, each as `sign * var <= limit`.
pub fn limits(model: &Model, var: Var) -> impl Iterator<Item = (i128, i128)> + use<> {
    let signed = [-1, 1].into_iter().zip(ends(&model.domains[var]));
    signed.filter_map(|(sign, end)| Some((sign, sign * i128::from(end?))))
}

/// Each condition under which a guarded statement is known, and whether it is then true.
pub fn cases(guard: Guard) -> Vec<(Option<Literal>, bool)> {
    match guard {
        Guard::Always => vec![(None, true)],
        Guard::If(literal) => vec![(Some(literal), true)],
        Guard::Iff(literal) => vec![(Some(literal), true), (Some(!literal), false)],
    }
}

pub fn is_bounded(model: &Model, constraint: &Constraint) -> bool {
    let mut is_bounded = true;
    constraint.for_each_var(|var| is_bounded &= model.domains[var].is_bounded());
    is_bounded
}

fn negated(terms: &[Term]) -> Vec<Term> {
    terms.iter().map(|&(factor, var)| (-factor, var)).collect()
}

pub struct Linearisation {
    /// The variables with the new ones after them, and only the constraints that tie the new Booleans.
    pub model: Model,
    pub rows: Vec<Row>,
}

impl Linearisation {
    pub fn of(model: &Model) -> Self {
        let mut this = Self { model: model.without_constraints(), rows: Vec::new() };
        model
            .constraints
            .iter()
            .filter(|constraint| !is_bounded(model, constraint))
            .for_each(|constraint| this.add(constraint));
        this
    }

    fn add(&mut self, constraint: &Constraint) {
        match *constraint {
            Constraint::Linear(ref linear) => self.linear(linear),
            Constraint::Abs { x, y } => self.maximum(&[(1, x), (-1, x)], (1, y)),
            Constraint::Extremum { maximum, ref vars, result } => {
                let sign = if maximum { 1 } else { -1 };
                self.maximum(&vars.iter().map(|&var| (sign, var)).collect_vec(), (sign, result));
            }
            Constraint::Element { index, first, ref array, result } => {
                for position in self.model.domains[index].clone().values() {
                    let is_chosen = self.is_in(index, Domain::single(position));
                    self.equal(&[is_chosen], &[(1, array[(position - first) as usize]), (-1, result)], 0);
                }
            }
            Constraint::Arithmetic { operation, x, y, z } => self.arithmetic(operation, x, y, z),
            _ => {}
        }
    }

    fn at_most(&mut self, when: &[Literal], terms: &[Term], rhs: i128) {
        self.rows.extend(Row::new(&self.model, when, terms.iter().copied(), rhs));
    }

    fn equal(&mut self, when: &[Literal], terms: &[Term], rhs: i128) {
        self.at_most(when, terms, rhs);
        self.at_most(when, &negated(terms), -rhs);
    }

    /// A literal that is true exactly when `var` is in `set`.
    pub fn is_in(&mut self, var: Var, set: Domain) -> Literal {
        if self.model.domains[var].is_subset(&set) {
            return self.model.truth(true);
        }
        let literal = self.model.new_bool().is_true();
        self.model.post(Constraint::Member { var, set, guard: Guard::Iff(literal) });
        literal
    }

    /// If all of `when` hold, so does one of the inequalities.
    fn one_of(&mut self, when: &[Literal], inequalities: impl IntoIterator<Item = (Vec<Term>, i128)>) {
        let mut clause = when.iter().map(|&literal| !literal).collect_vec();
        for (terms, rhs) in inequalities {
            let holds = self.model.new_bool().is_true();
            self.at_most(&[holds], &terms, rhs);
            clause.push(holds);
        }
        self.model.post_clause(clause);
    }

    fn linear(&mut self, linear: &Linear) {
        let terms = linear.terms.iter().map(|&(factor, var)| (factor.into(), var)).collect_vec();
        let rhs = i128::from(linear.rhs);
        for (when, holds) in cases(linear.guard) {
            let when = when.as_slice();
            match (linear.relation, holds) {
                (Relation::Le, true) => self.at_most(when, &terms, rhs),
                (Relation::Le, false) => self.at_most(when, &negated(&terms), -rhs - 1),
                (Relation::Eq, true) | (Relation::Ne, false) => self.equal(when, &terms, rhs),
                _ => self.one_of(when, [(terms.clone(), rhs - 1), (negated(&terms), -rhs - 1)]),
            }
        }
    }

    /// No item is above the result, and some item is not below it.
    fn maximum(&mut self, items: &[Term], result: Term) {
        let excesses = items.iter().map(|&item| [item, (-result.0, result.1)]);
        excesses.clone().for_each(|excess| self.at_most(&[], &excess, 0));
        self.one_of(&[], excesses.map(|excess| (negated(&excess), 0)));
    }

    fn arithmetic(&mut self, operation: Operation, x: Var, y: Var, z: Var) {
        match (operation, self.model.value(y).filter(|y| y.abs() != INFINITY).map(i128::from)) {
            (Operation::Times, _) => self.product(x, y, z),
            (Operation::Pow, Some(2)) => self.product(x, x, z),
            // The remainder `x - yz` is smaller than the divisor.
            (Operation::Div, Some(y)) => {
                [1, -1]
                    .into_iter()
                    .for_each(|sign| self.at_most(&[], &[(sign, x), (-sign * y, z)], y.abs() - 1));
            }
            (Operation::Mod, Some(y)) => {
                let quotient = self.model.new_unbounded();
                self.equal(&[], &[(y, quotient), (1, z), (-1, x)], 0);
            }
            _ => {}
        }
    }

    fn product(&mut self, x: Var, y: Var, z: Var) {
        // From `sx <= a` and `ty <= b` follows `(a - sx)(b - ty) >= 0`.
        for ((s, a), (t, b)) in iproduct!(limits(&self.model, x), limits(&self.model, y).collect_vec()) {
            self.at_most(&[], &[(s * b, x), (t * a, y), (-s * t, z)], a * b);
        }
        if x == y {
            for k in TANGENTS.into_iter().flat_map(|k| [k, -k]) {
                self.at_most(&[], &[(2 * k, x), (-1, z)], k * k);
            }
        }
    }
}
