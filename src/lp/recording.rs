//! The relaxation under a proof. The journal gets each row, and with each inference the whole weights of the rows that add
//! up to it. A row is then its author's as it stands, or a [`Split`] cut: nothing is tightened.

use itertools::Itertools;

use super::Relaxation;
use super::column::Column;
use super::program::{Program, Row};
use crate::engine::{self, Combination, Quantity, Store, Sum};

/// The largest product of a weight and a factor is scaled to about this.
const PRECISION: f64 = (1u64 << 36) as f64;
/// Beyond this, the factors of their sum could pass 64 bits.
pub const MAX_PRODUCT: f64 = (1u64 << 50) as f64;

/// An [`engine::Split`] on a whole row.
pub struct Split {
    pub sum: Row,
    pub scale: u64,
    pub sides: [(u64, Combination); 2],
}

impl Split {
    /// For the bound on the costs that [`Relaxation::round_weights`] has given. It only rounds, and so neither side counts.
    pub fn of_bound(costs: &Row, combination: &[(u64, usize)]) -> Option<Self> {
        let (&(scale, _), rows) = combination.split_last()?;
        Some(Self { sum: costs.clone(), scale, sides: [(); 2].map(|()| (0, rows.into())) })
    }
}

/// The power of two by which to multiply the weights of some rows before they are rounded. It is at least `least`, and
/// `None` if the products would then be too large.
pub fn unit<'a>(parts: impl Iterator<Item = (&'a Row, f64)>, least: f64) -> Option<f64> {
    let size = |(row, weight): (&Row, f64)| {
        row.terms.iter().fold(1.0, |most, term| term.0.abs().max(most)) * weight.abs()
    };
    let largest = parts.filter(|part| part.1 != 0.0).map(size).fold(0.0, f64::max);
    Some((PRECISION / largest).log2().floor().exp2().max(least)).filter(|unit| largest * unit <= MAX_PRODUCT)
}

/// A row under a whole weight, as a part of a [`Combination`].
pub fn part((row, weight): (&Row, f64)) -> Option<(u64, usize)> {
    Some((weight.abs() as u64, row.origin? + usize::from(weight < 0.0)))
}

impl Program {
    /// The row as a sum that is at most 0, or with the sign -1 the other side of an equation.
    fn sum_of(&self, store: &Store, row: &Row, sign: f64) -> Sum {
        let quantity = |column: u32| match self.columns[column as usize] {
            Column::Lit(lit) => Quantity::Truth(store.atom(lit)),
            Column::Var(var) | Column::Real(var) => Quantity::Value(var),
        };
        let terms = row.terms.iter().map(|&(factor, column)| ((sign * factor) as i64, quantity(column)));
        Sum { terms: terms.collect(), constant: (-sign * row.max) as i128 }
    }

    /// States the rows, which must be whole, and gives each its origin. The lower side of an equation has the next.
    pub fn record(&mut self, store: &Store) {
        for position in 0..self.rows.len() {
            let row = &self.rows[position];
            let origin = store.state_inequality(self.sum_of(store, row, 1.0));
            row.is_equation().then(|| store.state_inequality(self.sum_of(store, row, -1.0)));
            self.rows[position].origin = Some(origin);
        }
        let Column::Var(objective) = self.objective else { unreachable!("a proof has no floats") };
        let mut costs = self.sum_of(store, &self.costs, 1.0);
        costs.terms.push((-1, Quantity::Value(objective)));
        self.definition = Some((store.state_inequality(costs), 1.0));
        self.is_recorded = true;
    }

    /// Gives a split cut its origin.
    pub(super) fn record_cut(&self, store: &Store, cut: &mut Row) {
        if let Some(Split { sum, scale, sides }) = cut.split.take().as_deref() {
            let split =
                engine::Split { sum: self.sum_of(store, sum, 1.0), scale: *scale, sides: sides.clone() };
            cut.origin = Some(store.state_cut(self.sum_of(store, cut, 1.0), split));
        }
    }
}

impl Relaxation {
    /// Rounds the weights to multiples of a power of two, and returns the multiples. That of the costs comes last.
    pub(super) fn round_weights(&self, weights: &mut [f64], is_ray: bool) -> Combination {
        let (rows, of_costs) = (self.rows.active().map(|entry| &entry.row).collect_vec(), f64::from(!is_ray));
        let weighted = rows.iter().copied().zip(weights.iter().copied());
        let unit = unit(weighted.chain([(&self.program.costs, of_costs)]), of_costs);
        let mut parts = Vec::new();
        for (row, weight) in rows.into_iter().zip(weights) {
            let unit = unit.filter(|_| *weight > 0.0 || row.is_equation());
            let whole = unit.map_or(0.0, |unit| (*weight * unit).round());
            *weight = unit.map_or(0.0, |unit| whole / unit);
            parts.extend(part((row, whole)).filter(|_| whole != 0.0));
        }
        let costs = self.program.definition.filter(|_| !is_ray);
        parts.extend(costs.map(|costs| (unit.unwrap_or(1.0) as u64, costs.0)));
        parts.into()
    }
}
