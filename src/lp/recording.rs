//! The relaxation under a proof. The journal gets each row, and with each inference the whole weights of the rows that add
//! up to it. A row is then its author's as it stands: nothing is tightened, and no cut is added.

use super::Relaxation;
use super::column::Column;
use super::program::{Program, Row};
use crate::engine::{Combination, Quantity, Store};

/// The largest product of a weight and a factor is scaled to about this.
const PRECISION: f64 = (1u64 << 36) as f64;
/// Beyond this, the factors of their sum could pass 64 bits.
const MAX_PRODUCT: f64 = (1u64 << 50) as f64;

impl Program {
    /// States the rows, which must be whole, and gives each its origin. The lower side of an equation has the next.
    pub fn record(&mut self, store: &mut Store) {
        let columns = &self.columns;
        let state = |store: &mut Store, row: &Row, sign: f64, extra: Option<(i64, Quantity)>| {
            let quantity = |column: u32| match columns[column as usize] {
                Column::Lit(lit) => Quantity::Truth(store.atom(lit)),
                Column::Var(var) | Column::Real(var) => Quantity::Value(var),
            };
            let terms = row.terms.iter().map(|&(factor, column)| ((sign * factor) as i64, quantity(column)));
            store.state_inequality(terms.chain(extra).collect(), (-sign * row.max) as i128)
        };
        for row in &mut self.rows {
            row.origin = Some(state(store, row, 1.0, None));
            row.is_equation().then(|| state(store, row, -1.0, None));
        }
        let Column::Var(objective) = self.objective else { unreachable!("a proof has no floats") };
        self.definition = Some((state(store, &self.costs, 1.0, Some((-1, Quantity::Value(objective)))), 1.0));
        self.is_recorded = true;
    }
}

impl Relaxation {
    /// Rounds the weights to multiples of a power of two, and returns the multiples.
    pub(super) fn round_weights(&self, weights: &mut [f64], is_ray: bool) -> Combination {
        let size = |row: &Row, weight: f64| {
            row.terms.iter().fold(1.0, |most, term| term.0.abs().max(most)) * weight.abs()
        };
        let sizes = self
            .rows
            .active()
            .zip(&*weights)
            .filter(|entry| *entry.1 != 0.0)
            .map(|(entry, &weight)| size(&entry.row, weight));
        let largest = sizes.fold(size(&self.program.costs, f64::from(!is_ray)), f64::max);
        let unit = (PRECISION / largest).log2().floor().exp2().max(f64::from(!is_ray));
        let mut parts = Vec::new();
        for (entry, weight) in self.rows.active().zip(weights) {
            let is_usable = largest * unit <= MAX_PRODUCT && (*weight > 0.0 || entry.row.is_equation());
            let whole = if is_usable { (*weight * unit).round() } else { 0.0 };
            *weight = if whole == 0.0 { 0.0 } else { whole / unit };
            let origin = entry.row.origin.filter(|_| whole != 0.0);
            parts.extend(origin.map(|origin| (whole.abs() as u64, origin + usize::from(whole < 0.0))));
        }
        parts.extend(self.program.definition.filter(|_| !is_ray).map(|costs| (unit as u64, costs.0)));
        parts.into()
    }
}
