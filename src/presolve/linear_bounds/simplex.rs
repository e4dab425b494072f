//! The simplex method in exact rationals, for proofs about unbounded variables.
//!
//! Each form is a variable with bounds, and a sparse tableau gives the basic variables in terms of the
//! others, as in Dutertre and de Moura, *A Fast Linear-Arithmetic Solver for DPLL(T)* (2006). Every
//! choice takes the least index, which is Bland's rule against cycling.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational as Number;
use num_traits::{One, Signed, Zero};

use super::lattice::Form;
use crate::model::Infeasible;

/// Coefficients by variable, none of them zero.
type Sum = BTreeMap<usize, Number>;

#[derive(Clone, Default)]
struct Variable {
    value: Number,
    min: Option<Number>,
    max: Option<Number>,
}

impl Variable {
    /// The distance to the bound above or below, if there is one. It is negative beyond that bound.
    fn room(&self, up: bool) -> Option<Number> {
        if up { Some(self.max.as_ref()? - &self.value) } else { Some(&self.value - self.min.as_ref()?) }
    }
}

pub struct Simplex {
    /// The forms, and then their parameters.
    variables: Vec<Variable>,
    /// How each basic variable changes with the others.
    rows: BTreeMap<usize, Sum>,
    budget: i64,
}

impl Simplex {
    /// Finds a rational point at which every form is within its bounds. `None` if the budget runs out.
    pub fn feasible(forms: &[Form], budget: i64) -> Result<Option<Self>, Infeasible> {
        let parameters = forms.iter().flat_map(|form| form.terms.keys()).sorted().dedup().collect_vec();
        let column = |parameter| forms.len() + parameters.partition_point(|&other| other < parameter);
        let variable = |form: &Form| Variable {
            value: form.constant.clone().into(),
            min: form.min.clone().map(Number::from),
            max: form.max.clone().map(Number::from),
        };
        let variables =
            forms.iter().map(variable).chain(parameters.iter().map(|_| Variable::default())).collect();
        let rows = forms.iter().map(|form| {
            form.terms.iter().map(|(parameter, factor)| (column(parameter), factor.clone().into())).collect()
        });
        let mut simplex = Self { variables, rows: rows.enumerate().collect(), budget };
        while let Some((basic, up, excess)) = simplex.violation() {
            if simplex.budget < 0 {
                return Ok(None);
            }
            let (entering, _) = simplex.entering(&simplex.rows[&basic], !up).ok_or(Infeasible)?;
            let change = if up { -excess } else { excess } / &simplex.rows[&basic][&entering];
            simplex.shift(entering, &change);
            simplex.pivot(basic, entering);
        }
        Ok(Some(simplex))
    }

    /// The greatest or least value of a form. `None` if it has none, or the budget runs out.
    pub fn extreme(&mut self, form: usize, greatest: bool) -> Option<Number> {
        while self.budget >= 0 {
            self.budget -= self.rows.len() as i64 / 8;
            let itself = Sum::from([(form, Number::one())]);
            let Some((entering, up)) = self.entering(self.rows.get(&form).unwrap_or(&itself), greatest)
            else {
                return Some(self.variables[form].value.clone());
            };
            // The ratio test: how far `entering` can go before each variable meets a bound.
            let basics = self.rows.iter().filter_map(|(&basic, row)| {
                let factor = row.get(&entering)?;
                Some((self.variables[basic].room(up == factor.is_positive())? / factor.abs(), basic))
            });
            let (step, blocking) =
                basics.chain(self.variables[entering].room(up).map(|room| (room, entering))).min()?;
            self.shift(entering, &if up { step } else { -step });
            if blocking != entering {
                self.pivot(blocking, entering);
            }
        }
        None
    }

    /// A basic variable that is beyond a bound, whether that is the upper one, and by how much.
    fn violation(&self) -> Option<(usize, bool, Number)> {
        self.rows.keys().cartesian_product([false, true]).find_map(|(&basic, up)| {
            let Variable { value, min, max } = &self.variables[basic];
            let bound = if up {
                max.as_ref().filter(|&max| value > max)
            } else {
                min.as_ref().filter(|&min| value < min)
            }?;
            Some((basic, up, (value - bound).abs()))
        })
    }

    /// A variable that has room to move `sum` up or down, and whether it has to rise for that.
    fn entering(&self, sum: &Sum, up: bool) -> Option<(usize, bool)> {
        let mut moves = sum.iter().map(|(&var, factor)| (var, up == factor.is_positive()));
        moves.find(|&(var, up)| self.variables[var].room(up).is_none_or(|room| room.is_positive()))
    }

    /// Moves a variable that is not basic, and the basic ones with it.
    fn shift(&mut self, var: usize, change: &Number) {
        self.budget -= self.rows.len() as i64 / 8 + 1;
        self.variables[var].value += change;
        for (&basic, row) in &self.rows {
            if let Some(factor) = row.get(&var) {
                self.variables[basic].value += factor * change;
            }
        }
    }

    fn pivot(&mut self, leaving: usize, entering: usize) {
        let mut solved = self.rows.remove(&leaving).expect("it is basic");
        let divisor = -solved.remove(&entering).expect("it is in the row");
        solved.insert(leaving, -Number::one());
        solved.values_mut().for_each(|factor| *factor /= &divisor);
        for row in self.rows.values_mut() {
            let Some(scale) = row.remove(&entering) else { continue };
            solved.iter().for_each(|(&var, factor)| *row.entry(var).or_default() += &scale * factor);
            row.retain(|_, factor| !factor.is_zero());
            self.budget -=
                solved.len() as i64 * (1 + (scale.numer().bits() + scale.denom().bits()) as i64 / 16);
        }
        self.rows.insert(entering, solved);
    }
}
