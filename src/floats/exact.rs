//! Rows and the current bounds as a linear program in exact rationals. It decides what doubles cannot: ties, strict
//! rows, and rows that are nearly parallel.

use itertools::Itertools;
use num_rational::BigRational as Rational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::constants;
use super::lower::{Comparison, Lowered};
use super::operand::Operand;
use super::tableau::{Failure, Side, Sum, Tableau, Value};
use crate::engine::{Atom, Store, View};
use crate::model::{Double, Model, Order, ROUNDING, Real};

/// MiniZinc computes the bounds of the floats that it introduces, and one in ten has 15 digits by chance. So a bound
/// counts as rounded from fewer digits than another constant.
const WRITTEN_BOUND_DIGITS: usize = 12;

pub enum Answer {
    /// After [`Program::solve`], there are [`Program::points`].
    Unrefuted,
    /// With the atoms that cannot hold together.
    Refuted(Vec<Atom>),
    OutOfWork,
}

/// Where a bound of the tableau comes from.
#[derive(Default)]
struct Origin {
    reason: Vec<Atom>,
    /// How far the rounding errors of its constants may have moved it.
    error: f64,
}

pub struct Program<'a> {
    model: &'a Model,
    lowered: &'a Lowered,
    store: &'a Store,
    /// The value from which each operand starts.
    start: &'a dyn Fn(Operand) -> f64,
    tableau: Tableau,
    columns: FxHashMap<View, usize>,
    origins: FxHashMap<(usize, bool), Origin>,
    /// Whether a strict bound keeps the objective from its least value.
    pub is_optimum_open: bool,
}

pub fn to_double(number: &Rational) -> f64 {
    number.to_f64().expect("a rational is a number")
}

fn rational(value: f64) -> Rational {
    Rational::from_float(value).expect("it is finite")
}

/// The margin of a strict bound for δ = 1: a power of ten near the size of its terms, so that δ is a part of that.
fn margin(size: f64) -> Rational {
    let exponent = if size > 0.0 { size.log10().clamp(-300.0, 300.0).ceil() as i32 } else { 0 };
    Rational::from_integer(10.into()).pow(exponent)
}

impl<'a> Program<'a> {
    pub fn new(
        model: &'a Model,
        lowered: &'a Lowered,
        store: &'a Store,
        start: &'a dyn Fn(Operand) -> f64,
    ) -> Self {
        let (tableau, columns, origins) = Default::default();
        Self { model, lowered, store, start, tableau, columns, origins, is_optimum_open: false }
    }

    pub fn work(&self) -> u64 {
        self.tableau.work
    }

    /// The size of an operand where it starts, or if that is 0, a size that it could have.
    fn size(&self, operand: Operand) -> f64 {
        Some((self.start)(operand).abs())
            .filter(|&size| size > 0.0)
            .unwrap_or(operand.interval(self.store).unit())
    }

    /// The variable of an operand that has no sign.
    fn column(&mut self, operand: Operand) -> usize {
        if let Some(&var) = self.columns.get(&operand.key()) {
            return var;
        }
        let var = self.tableau.add_variable(self.model.reading((self.start)(operand)).exact());
        self.columns.insert(operand.key(), var);
        for (is_upper, side) in [(false, operand), (true, -operand)] {
            let Some((mut bound, origin)) = self.least(side) else { continue };
            if is_upper {
                bound = Value { real: -bound.real, infinitesimal: -bound.infinitesimal };
            }
            self.tableau.set_bound(Side { var, is_upper }, bound);
            self.origins.insert((var, is_upper), origin);
        }
        self.tableau.work += 1000;
        var
    }

    /// The lower bound of an operand: that in the store, or the declared one, which the store only encloses.
    fn least(&self, operand: Operand) -> Option<(Value, Origin)> {
        let origin = |error| Origin { reason: vec![self.store.min_atom(operand.var())], error };
        let plain = |real| Value { real, ..Value::default() };
        if let Operand::Integer(view) = operand {
            return Some((plain(Rational::from_integer(self.store.min(view).into())), origin(0.0)));
        }
        let bound = operand.min(self.store);
        if !bound.value.is_finite() {
            return None;
        }
        let mut stored = plain(rational(bound.value));
        if bound.is_strict {
            stored.infinitesimal = margin(self.size(operand));
        }
        let declared = self.declared_least(operand, bound.value).map(|end| (end, self.model.reading(end)));
        Some(match declared.map(|(end, reading)| (end, reading.digits(), plain(reading.exact()))) {
            Some((end, digits, declared)) if declared >= stored => {
                let error =
                    if digits > WRITTEN_BOUND_DIGITS { constants::enclosure(end).width() / 2.0 } else { 0.0 };
                (declared, origin(error))
            }
            _ => (stored, origin(0.0)),
        })
    }

    /// The lower end of the first range of a float's domain that reaches `min`.
    fn declared_least(&self, operand: Operand, min: f64) -> Option<f64> {
        let (unsigned, sign) = operand.unsigned()?;
        let ranges = self.model.domains[self.lowered.floats[&unsigned.var()]].ranges().iter();
        let ranges = ranges.map(|&(first, last)| if sign > 0.0 { (first, last) } else { (-last, -first) });
        let reached = ranges.filter(|range| constants::enclosure(Double(range.1).get()).max >= min);
        reached.map(|range| range.0).min().map(|code| Double(code).get()).filter(|&end| end > f64::MIN)
    }

    /// Adds a row whose conditions hold, and returns its variable.
    pub fn add(&mut self, Comparison { row, is_equation, source }: &Comparison) -> usize {
        let (mut terms, mut constant) = (Vec::new(), Rational::zero());
        let mut origin = Origin { reason: row.conditions.clone(), error: 0.0 };
        for &(factor, real) in source.terms.iter() {
            let values = constants::factors((factor, real));
            let readings = values.map(|value| self.model.reading(value));
            let operand = real.var().map(|var| self.lowered.operands[&var]);
            let size = values[0] * values[1] * operand.map_or(1.0, self.start);
            origin.error +=
                ROUNDING * size.abs() * readings.iter().filter(|reading| reading.is_rounded).count() as f64;
            match operand {
                Some(operand) => terms.push((readings[0].exact(), operand)),
                None => constant += readings[0].exact() * readings[1].exact(),
            }
        }
        let order = match (is_equation, row.is_strict) {
            (true, _) => Order::Eq,
            (_, true) => Order::Lt,
            _ => Order::Le,
        };
        self.add_row(terms, constant, order, origin)
    }

    /// Adds `Σ terms = 0`, whose factors were computed from integers that `reason` fixes. It may be off by the
    /// part `rounding` of its terms.
    pub fn add_derived(&mut self, terms: [(Rational, Real); 2], reason: &[Atom], rounding: f64) {
        let (mut variables, mut constant, mut error) = (Vec::new(), Rational::zero(), 0.0);
        for (factor, real) in terms {
            let operand = real.var().map(|var| self.lowered.operands[&var]);
            let value = operand.map_or_else(|| real.value(&|_| 0), self.start);
            error += rounding * (to_double(&factor) * value).abs();
            match operand {
                Some(operand) => variables.push((factor, operand)),
                None => constant += factor * self.model.reading(value).exact(),
            }
        }
        self.add_row(variables, constant, Order::Eq, Origin { reason: reason.to_vec(), error });
    }

    /// Adds `Σ terms + constant  order  0`, where the order is not `Ne`.
    fn add_row(
        &mut self,
        terms: Vec<(Rational, Operand)>,
        mut constant: Rational,
        order: Order,
        origin: Origin,
    ) -> usize {
        let (mut sum, mut size) = (Sum::new(), 0.0);
        for (factor, operand) in terms {
            let Some((unsigned, sign)) = operand.unsigned() else {
                constant += factor * Rational::from_integer(self.store.min(operand.key()).into());
                continue;
            };
            if order == Order::Lt && matches!(operand, Operand::Float(_)) {
                size += to_double(&factor).abs() * self.size(operand);
            }
            *sum.entry(self.column(unsigned)).or_default() += if sign > 0.0 { factor } else { -factor };
        }
        sum.retain(|_, factor| !factor.is_zero());
        let var = self.tableau.add_sum(sum);
        let infinitesimal = if order == Order::Lt { -margin(size) } else { Rational::zero() };
        let bound = Value { real: -constant, infinitesimal };
        if order == Order::Eq {
            self.tableau.set_bound(Side { var, is_upper: false }, bound.clone());
            self.origins.insert((var, false), Origin { reason: origin.reason.clone(), ..origin });
        }
        self.tableau.set_bound(Side { var, is_upper: true }, bound);
        self.origins.insert((var, true), origin);
        var
    }

    pub fn solve(&mut self, limit: u64) -> Answer {
        self.settle(|tableau| tableau.make_feasible(limit))
    }

    /// Adds some rows, and tries only their sum under weights near the given ones.
    pub fn refute<'r>(
        &mut self,
        rows: impl Iterator<Item = (&'r Comparison, f64)>,
        allowance: u64,
    ) -> Answer {
        let add = |(row, weight): (&Comparison, f64)| (self.add(row), weight * row.source.scale);
        let (sums, limit) = (rows.map(add).collect_vec(), self.work() + allowance);
        self.settle(|tableau| tableau.check_combination(&sums, limit))
    }

    /// A conflict between equations and `<=` may be due to rounded constants, as with `0.1 + 0.2 = 0.3`. Those then give
    /// way by their errors. A conflict with a strict row stands, or `x <= c` and `x > c` could both hold.
    fn settle(&mut self, check: impl Fn(&mut Tableau) -> Result<(), Failure>) -> Answer {
        loop {
            let sides = match check(&mut self.tableau) {
                Ok(()) => return Answer::Unrefuted,
                Err(Failure::OutOfWork) => return Answer::OutOfWork,
                Err(Failure::Conflict(sides)) => sides,
            };
            let bound = |side: Side| self.tableau.bound(side).expect("it is in the conflict");
            let origin = |side: &Side| &self.origins[&(side.var, side.is_upper)];
            let is_strict = sides.iter().any(|&side| !bound(side).infinitesimal.is_zero());
            if is_strict || sides.iter().all(|side| origin(side).error == 0.0) {
                return Answer::Refuted(
                    sides.iter().flat_map(|side| &origin(side).reason).copied().collect(),
                );
            }
            for side in sides {
                let origin = self.origins.get_mut(&(side.var, side.is_upper)).expect("each bound has one");
                let error = rational(std::mem::take(&mut origin.error).min(f64::MAX));
                let mut bound = self.tableau.bound(side).expect("it is in the conflict").clone();
                bound.real += if side.is_upper { error } else { -error };
                self.tableau.set_bound(side, bound);
            }
        }
    }

    /// Has an operand as a variable, even if no row names it.
    pub fn include(&mut self, operand: Operand) {
        operand.unsigned().into_iter().for_each(|(unsigned, _)| _ = self.column(unsigned));
    }

    /// Moves a feasible point to where an included operand is least. Says whether that has no bound.
    pub fn minimize(&mut self, operand: Operand, limit: u64) -> bool {
        let Some((unsigned, sign)) = operand.unsigned() else { return false };
        let var = self.columns[&unsigned.key()];
        let is_unbounded = self.tableau.optimize(Side { var, is_upper: sign < 0.0 }, limit);
        self.is_optimum_open = !is_unbounded && !self.tableau.value(var).infinitesimal.is_zero();
        is_unbounded
    }

    /// The value of each of `operands`, which must be included, in some feasible points. They differ in the margins of
    /// strict rows, since rounding may undo a small one. Those are least where the objective pays for them.
    pub fn points(&self, operands: &[Operand]) -> Vec<Vec<f64>> {
        let (greatest, ten) = (self.tableau.greatest_delta(), Rational::from_integer(10.into()));
        let exponents: &[i32] = if self.is_optimum_open { &[-15, -12, -6, 0] } else { &[-6, 0] };
        let value = |operand: &Operand| {
            let (unsigned, sign) = operand.unsigned()?;
            Some((sign, self.tableau.value(self.columns[&unsigned.key()])))
        };
        let values = operands.iter().map(value).collect_vec();
        let has_margins = values.iter().flatten().any(|value| !value.1.infinitesimal.is_zero());
        let deltas = exponents.iter().map(|&exponent| match has_margins {
            true => ten.pow(exponent).min(greatest.abs()),
            false => Rational::one(),
        });
        let point = |delta: Rational| {
            let number = |(operand, value): (&Operand, &Option<(f64, &Value)>)| {
                value.map_or_else(
                    || (self.start)(*operand),
                    |(sign, value)| sign * to_double(&value.at(&delta)),
                )
            };
            operands.iter().zip(&values).map(number).collect()
        };
        deltas.dedup().map(point).collect()
    }
}
