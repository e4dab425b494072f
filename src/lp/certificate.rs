//! Exact inferences from inexact multipliers: safe bounds (Neumaier and Shcherbina, 2004), and reduced-cost fixing.
//!
//! For any multipliers `y`, every solution has `objective >= y·b + Σ r·x`, where `r = c - yA` are the reduced costs and
//! `b` is the side of each row that the sign of its `y` chooses. So rounding `y` to integers can only weaken this. It
//! is then propagated as any linear inequality is: with `slack = max(objective) - y·b - Σ min(r·x)`,
//!
//! - a negative slack is a conflict;
//! - otherwise each `x` stays within `slack / |r|` of its cheaper bound, which is reduced-cost fixing.
//!
//! If the program is infeasible, `y` is a Farkas ray, and the same holds with no costs and no objective.

use itertools::Itertools;
use num_integer::Integer;

use super::Relaxation;
use crate::engine::{Atom, Status, Store};

/// The largest multiplier is scaled to about this. With sums below 2^48, their combination fits 128 bits.
const PRECISION: f64 = (1u64 << 40) as f64;

/// A column with its reduced cost. `rise` is how much their least product has grown since the root.
struct Term {
    column: usize,
    factor: i128,
    rise: i128,
}

impl Relaxation {
    /// Propagates `Σ factor·column + constant <= scale·objective`, where the scale is zero for a ray.
    pub(super) fn certify(&self, store: &mut Store, multipliers: &[f64], is_ray: bool) -> Status {
        let largest =
            multipliers.iter().fold(f64::from(!is_ray), |largest, weight| weight.abs().max(largest));
        let unit = if is_ray { PRECISION / largest } else { (PRECISION / largest).ceil() };
        let scale = if is_ray { 0 } else { unit as i128 };
        let (mut factors, mut least) =
            (vec![0; self.bounds.len()], scale * i128::from(self.program.constant));
        self.program
            .costs
            .iter()
            .for_each(|&(cost, column)| factors[column as usize] = scale * i128::from(cost));
        for (entry, weight) in self.rows.active().zip(multipliers) {
            let (row, weight) = (&entry.row, i128::from((weight * unit).round() as i64));
            if weight != 0 {
                least += weight * i128::from(if weight > 0 { row.min } else { row.max });
                row.terms
                    .iter()
                    .for_each(|&(factor, column)| factors[column as usize] -= weight * i128::from(factor));
                store.work += row.terms.len() as u64;
            }
        }
        let mut terms = Vec::new();
        for (column, factor) in factors.into_iter().enumerate().filter(|entry| entry.1 != 0) {
            let end = |(min, max): (i64, i64)| factor * i128::from(if factor > 0 { min } else { max });
            least += end(self.bounds[column]);
            terms.push(Term {
                column,
                factor,
                rise: end(self.bounds[column]) - end(self.root_bounds[column]),
            });
        }
        store.work += (self.bounds.len() / 2 + 2 * terms.len()) as u64;

        let slack = scale * i128::from(store.max(self.objective)) - least;
        if slack < 0 {
            let (reason, _) = self.reason(store, &terms, -slack - 1, !is_ray);
            return store.fail(reason);
        }
        if is_ray {
            return Ok(());
        }
        let bound = Integer::div_ceil(&least, &scale);
        if store.is_at_base() && bound > store.min(self.objective).into() {
            let (reason, _) = self.reason(store, &terms, least - (bound - 1) * scale - 1, false);
            store.infer(self.objective.at_least(bound as i64), reason)?;
        }
        self.fix_by_reduced_cost(store, &terms, slack)
    }

    /// The bounds of the terms, without those of the least rises that add up to at most `spare`. Also gives that total.
    /// `has_cutoff` adds the objective's upper bound.
    fn reason(&self, store: &Store, terms: &[Term], spare: i128, has_cutoff: bool) -> (Vec<Atom>, i128) {
        let mut spent = 0;
        let risen = terms.iter().filter(|term| term.rise > 0).sorted_unstable_by_key(|term| term.rise);
        let needed = risen.skip_while(|term| {
            let affordable = spent + term.rise <= spare;
            spent += if affordable { term.rise } else { 0 };
            affordable
        });
        let atoms = needed.map(|&Term { column, factor, .. }| {
            let (column, (min, max)) = (self.program.columns[column], self.bounds[column]);
            if factor > 0 { column.at_least(store, min) } else { column.at_most(store, max) }
        });
        (atoms.chain(has_cutoff.then(|| store.max_atom(self.objective))).collect(), spent)
    }

    fn fix_by_reduced_cost(&self, store: &mut Store, terms: &[Term], slack: i128) -> Status {
        let is_cut = |term: &Term, slack: i128| {
            let (min, max) = self.bounds[term.column];
            term.factor.abs() * i128::from(max - min) > slack
        };
        // Leaving bounds out of the reason adds their rises to the slack, and so fixes a little less.
        let spare = slack / i128::from(self.program.parameters.lp_reason_divisor);
        if !terms.iter().any(|term| is_cut(term, slack + spare)) {
            return Ok(());
        }
        let (atoms, spent) = self.reason(store, terms, spare, true);
        store.work += 4 * atoms.len() as u64;
        let reason = store.reason(atoms);
        for term in terms.iter().filter(|term| is_cut(term, slack + spent)) {
            let (column, (min, max)) = (self.program.columns[term.column], self.bounds[term.column]);
            let room = ((slack + spent) / term.factor.abs()) as i64;
            let atom = if term.factor > 0 {
                column.at_most(store, min + room)
            } else {
                column.at_least(store, max - room)
            };
            store.set(atom, reason)?;
        }
        Ok(())
    }
}
