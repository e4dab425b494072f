//! Bounds that no single constraint implies, from all the linear consequences together.
//!
//! The equations are solved over the integers, and then each open end of a domain is optimised over
//! the inequalities. All arithmetic is exact, so running out of budget only leaves an end open.

mod lattice;
pub mod projection;
pub mod rows;
mod simplex;

use std::collections::BTreeMap;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use self::lattice::Form;
use self::rows::{Linearisation, ends};
use self::simplex::Simplex;
use crate::model::{Domain, Infeasible, Model, Tally, Var};
use crate::presolve;

/// New bounds give new envelopes for products, and so perhaps more bounds.
const ROUNDS: usize = 4;
/// The operations on coefficients in one round.
const BUDGET: i64 = 300_000;

/// Narrows the domains, and keeps every solution.
pub fn derive(model: &mut Model) -> Result<(), Infeasible> {
    presolve::narrow(model, &mut Tally::default())?;
    for _ in 0..ROUNDS {
        if model.is_bounded() || !linear_bounds(model)? {
            break;
        }
        presolve::narrow(model, &mut Tally::default())?;
    }
    Ok(())
}

/// Returns whether any domain has changed.
fn linear_bounds(model: &mut Model) -> Result<bool, Infeasible> {
    let (vars, mut forms) = forms(Linearisation::of(model));
    let mut budget = BUDGET;
    lattice::solve_equations(&mut forms, &mut budget)?;
    let mut simplex = Simplex::feasible(&forms, budget)?;
    let mut changed = false;
    // The objective goes first, in case the budget runs out.
    let objective = model.objective.map(|objective| objective.var);
    let of_model = vars.into_iter().enumerate().filter(|(_, var)| var.index() < model.domains.len());
    for (index, var) in of_model.sorted_by_key(|&(_, var)| Some(var) != objective) {
        let form = &mut forms[index];
        if let Some(simplex) = simplex.as_mut().filter(|_| !model.domains[var].is_bounded()) {
            form.min = simplex.extreme(index, false).map(|min| min.ceil().to_integer()).or(form.min.take());
            form.max = simplex.extreme(index, true).map(|max| max.floor().to_integer()).or(form.max.take());
            form.round()?;
        }
        let (min, max) =
            (form.min.as_ref().map_or(i128::MIN, saturated), form.max.as_ref().map_or(i128::MAX, saturated));
        changed |= model.restrict(var, &Domain::wide_range(min, max))?;
    }
    Ok(changed)
}

fn saturated(number: &BigInt) -> i128 {
    number.to_i128().unwrap_or(if number.is_negative() { i128::MIN } else { i128::MAX })
}

/// The variables of the unconditional rows, and a form for each of them and then for each sum.
fn forms(Linearisation { model, mut rows }: Linearisation) -> (Vec<Var>, Vec<Form>) {
    rows.retain(|row| row.when.is_empty());
    let vars = rows.iter().flat_map(|row| &row.terms).map(|term| term.1).sorted().dedup().collect_vec();
    // A sum and its negation share a form, so that two opposite rows make an equation.
    let mut sums = BTreeMap::<Vec<(i64, Var)>, [Option<i64>; 2]>::new();
    for row in rows {
        let sign = row.terms.first().map_or(1, |term| term.0.signum());
        let terms = row.terms.iter().map(|&(factor, var)| (sign * factor, var)).collect();
        let [min, max] = sums.entry(terms).or_default();
        if sign > 0 {
            *max = Some(max.map_or(row.rhs, |max| max.min(row.rhs)));
        } else {
            *min = (*min).max(Some(-row.rhs));
        }
    }
    let singles = vars.iter().map(|&var| (vec![(1, var)], ends(&model.domains[var])));
    let form = |(terms, [min, max]): (Vec<(i64, Var)>, [Option<i64>; 2])| Form {
        terms: terms.into_iter().map(|(factor, var)| (var.index(), factor.into())).collect(),
        constant: BigInt::ZERO,
        min: min.map(BigInt::from),
        max: max.map(BigInt::from),
    };
    let forms = singles.chain(sums).map(form).collect();
    (vars, forms)
}
