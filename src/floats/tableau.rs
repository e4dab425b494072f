//! The simplex method in exact rationals, with strict bounds (Dutertre and de Moura, 2006). A strict bound `x > c` is
//! `x >= c + δ` for an infinitesimal δ. Each sum is a variable too, and a sparse tableau gives the basic variables in
//! terms of the others.

use std::collections::BTreeMap;

use num_rational::BigRational as Rational;
use num_traits::{One, Signed, Zero};

use super::weights;

/// `real + infinitesimal · δ`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    pub real: Rational,
    pub infinitesimal: Rational,
}

impl Value {
    pub fn at(&self, delta: &Rational) -> Rational {
        &self.real + &self.infinitesimal * delta
    }

    fn minus(&self, other: &Self) -> Self {
        Self { real: &self.real - &other.real, infinitesimal: &self.infinitesimal - &other.infinitesimal }
    }

    fn over(&self, divisor: &Rational) -> Self {
        Self { real: &self.real / divisor, infinitesimal: &self.infinitesimal / divisor }
    }

    fn add(&mut self, factor: &Rational, other: &Self) {
        for (part, term) in [(&mut self.real, &other.real), (&mut self.infinitesimal, &other.infinitesimal)] {
            if !term.is_zero() {
                *part += factor * term;
            }
        }
    }
}

/// One bound of one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    pub var: usize,
    pub is_upper: bool,
}

pub enum Failure {
    /// These bounds cannot all hold.
    Conflict(Vec<Side>),
    OutOfWork,
}

/// Factors by variable, none of them zero.
pub type Sum = BTreeMap<usize, Rational>;

struct Variable {
    value: Value,
    /// The lower and the upper.
    bounds: [Option<Value>; 2],
}

#[derive(Default)]
pub struct Tableau {
    variables: Vec<Variable>,
    /// How each basic variable changes with the others.
    rows: BTreeMap<usize, Sum>,
    pivots: usize,
    pub work: u64,
}

/// The work of a multiplication and an addition. Most of it goes into greatest common divisors.
pub fn work_on(number: &Rational) -> u64 {
    let bits = number.numer().bits() + number.denom().bits();
    50 + 4 * bits + bits * bits / 128
}

/// Adds a multiple of `terms` to a sum, and returns the work.
fn add_multiple(sum: &mut Sum, scale: &Rational, terms: &Sum) -> u64 {
    let mut work = 0;
    for (&var, factor) in terms {
        let entry = sum.entry(var).or_default();
        *entry += scale * factor;
        work += work_on(entry);
        if entry.is_zero() {
            sum.remove(&var);
        }
    }
    work
}

/// Puts `terms` in the place of a variable, and returns the work.
pub fn substitute(sum: &mut Sum, var: usize, terms: &Sum) -> u64 {
    sum.remove(&var).map_or(0, |scale| add_multiple(sum, &scale, terms))
}

impl Tableau {
    /// A variable without bounds.
    pub fn add_variable(&mut self, start: Rational) -> usize {
        let value = Value { real: start, ..Value::default() };
        self.variables.push(Variable { value, bounds: [None, None] });
        self.variables.len() - 1
    }

    /// A variable for a sum of those from [`Self::add_variable`]. No pivot may have been made.
    pub fn add_sum(&mut self, sum: Sum) -> usize {
        let var = self.add_variable(Rational::zero());
        for (&term, factor) in &sum {
            let value = self.variables[term].value.clone();
            self.variables[var].value.add(factor, &value);
            self.work += 2 * work_on(&value.real);
        }
        self.rows.insert(var, sum);
        var
    }

    pub fn value(&self, var: usize) -> &Value {
        &self.variables[var].value
    }

    pub fn bound(&self, side: Side) -> Option<&Value> {
        self.variables[side.var].bounds[usize::from(side.is_upper)].as_ref()
    }

    pub fn set_bound(&mut self, side: Side, bound: Value) {
        self.variables[side.var].bounds[usize::from(side.is_upper)] = Some(bound);
    }

    /// The distance to a bound, which is negative beyond it.
    fn room(&self, side: Side) -> Option<Value> {
        let (value, bound) = (self.value(side.var), self.bound(side)?);
        Some(if side.is_upper { bound.minus(value) } else { value.minus(bound) })
    }

    fn has_room(&self, side: Side) -> bool {
        let value = self.value(side.var);
        self.bound(side).is_none_or(|bound| if side.is_upper { value < bound } else { value > bound })
    }

    fn is_violated(&self, side: Side) -> bool {
        !self.has_room(side) && self.bound(side) != Some(self.value(side.var))
    }

    fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        (0..self.variables.len()).flat_map(|var| [false, true].map(|is_upper| Side { var, is_upper }))
    }

    /// Brings every variable within its bounds, unless [`Self::work`] passes `limit`.
    pub fn make_feasible(&mut self, limit: u64) -> Result<(), Failure> {
        for side in self.sides() {
            let other = Side { is_upper: !side.is_upper, ..side };
            if self.bound(side).zip(self.bound(other)).is_some_and(|(min, max)| !side.is_upper && min > max) {
                return Err(Failure::Conflict(vec![side, other]));
            }
            if self.is_violated(side) && !self.rows.contains_key(&side.var) {
                self.shift(side.var, &self.way_to(side));
            }
        }
        while let Some(side) = self.sides().find(|&side| self.is_violated(side)) {
            if self.work > limit {
                return Err(Failure::OutOfWork);
            }
            let row = &self.rows[&side.var];
            let Some(entering) = self.entering(row, !side.is_upper) else {
                return Err(Failure::Conflict(moves(row, !side.is_upper).chain([side]).collect()));
            };
            self.shift(entering.var, &self.way_to(side).over(&row[&entering.var]));
            self.pivot(side.var, entering.var);
        }
        Ok(())
    }

    /// Looks for a conflict in just one weighted sum of some sums. No pivot may have been made.
    pub fn check_combination(&mut self, sums: &[(usize, f64)], limit: u64) -> Result<(), Failure> {
        let rows: Vec<_> = sums.iter().map(|&(var, weight)| (&self.rows[&var], weight)).collect();
        let weights = weights::cancelling(&rows, &mut self.work, limit).ok_or(Failure::OutOfWork)?;
        // This is 0 at every point.
        let mut zero = Sum::new();
        for (&(var, _), weight) in sums.iter().zip(weights).filter(|pair| !pair.1.is_zero()) {
            self.work += add_multiple(&mut zero, &weight, &self.rows[&var]);
            zero.insert(var, -weight);
        }
        let mut least = Value::default();
        for (side, factor) in moves(&zero, false).zip(zero.values()) {
            let Some(bound) = self.bound(side) else { return Ok(()) };
            least.add(factor, bound);
        }
        if least > Value::default() { Err(Failure::Conflict(moves(&zero, false).collect())) } else { Ok(()) }
    }

    /// From a feasible point, moves a variable towards one side as far as it can go, or until [`Self::work`] passes
    /// `limit`. Says whether it could go on without end.
    pub fn optimize(&mut self, goal: Side, limit: u64) -> bool {
        let itself = Sum::from([(goal.var, Rational::one())]);
        while self.work <= limit
            && let Some(entering) = self.entering(self.rows.get(&goal.var).unwrap_or(&itself), goal.is_upper)
        {
            // The ratio test: how far `entering` can go before each variable meets a bound.
            let basics = self.rows.iter().filter_map(|(&var, row)| {
                let factor = row.get(&entering.var)?;
                let side = Side { var, is_upper: entering.is_upper == factor.is_positive() };
                Some((self.room(side)?.over(&factor.abs()), side))
            });
            let Some((_, blocking)) = basics.chain(self.room(entering).map(|room| (room, entering))).min()
            else {
                return true;
            };
            if blocking == entering {
                self.shift(entering.var, &self.way_to(entering));
            } else {
                self.shift(
                    entering.var,
                    &self.way_to(blocking).over(&self.rows[&blocking.var][&entering.var]),
                );
                self.pivot(blocking.var, entering.var);
            }
        }
        false
    }

    /// The greatest δ, up to 1, at which a feasible point stays within its bounds.
    pub fn greatest_delta(&self) -> Rational {
        let rooms =
            self.sides().filter_map(|side| self.room(side)).filter(|room| room.infinitesimal.is_negative());
        rooms.map(|room| -room.real / room.infinitesimal).fold(Rational::one(), Rational::min)
    }

    fn way_to(&self, side: Side) -> Value {
        self.bound(side).expect("it has that bound").minus(self.value(side.var))
    }

    /// A variable that has room to move `sum` up or down, with the side that it moves to. One that is at neither bound
    /// comes first, since it was basic in the simplex that gave the start. Later Bland's rule prevents cycling.
    fn entering(&self, sum: &Sum, up: bool) -> Option<Side> {
        let mut open = moves(sum, up).filter(|&side| self.has_room(side));
        let is_inside = |side: &Side| self.has_room(Side { is_upper: !side.is_upper, ..*side });
        let inside = if self.pivots < self.variables.len() { open.clone().find(is_inside) } else { None };
        inside.or_else(|| open.next())
    }

    /// Moves a variable that is not basic, and the basic ones with it.
    fn shift(&mut self, var: usize, change: &Value) {
        self.work += self.variables.len() as u64;
        self.variables[var].value.add(&Rational::one(), change);
        for (&basic, row) in &self.rows {
            if let Some(factor) = row.get(&var) {
                self.variables[basic].value.add(factor, change);
                self.work += work_on(&self.variables[basic].value.real);
            }
        }
    }

    fn pivot(&mut self, leaving: usize, entering: usize) {
        let mut solved = self.rows.remove(&leaving).expect("it is basic");
        let divisor = -solved.remove(&entering).expect("it is in the row");
        solved.insert(leaving, -Rational::one());
        for factor in solved.values_mut() {
            *factor /= &divisor;
            self.work += work_on(factor);
        }
        self.work += self.rows.values_mut().map(|row| substitute(row, entering, &solved)).sum::<u64>();
        self.rows.insert(entering, solved);
        self.pivots += 1;
    }
}

/// For each variable of a sum, the side to which it must move for the sum to go up or down.
fn moves(sum: &Sum, up: bool) -> impl Iterator<Item = Side> + Clone {
    sum.iter().map(move |(&var, factor)| Side { var, is_upper: up == factor.is_positive() })
}
