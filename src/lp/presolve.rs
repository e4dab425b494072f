//! The program under the bounds that the root has reached: without fixed columns, rows that the bounds imply, or rows
//! that a parallel one dominates, and with tightened coefficients. Solving that afresh is a MIP solver's restart.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

use super::ball::Ball;
use super::column::Column;
use super::program::{Program, Row};
use super::structures::Form;
use super::tightening::Draft;

/// Outward rounding leaves a real that is fixed a range of a few doubles. Below this part of its size, it counts as none.
const NARROW: f64 = 1e-11;

pub struct Presolve<'a> {
    program: &'a Program,
    bounds: &'a [(f64, f64)],
    /// By column, its new position unless it is fixed.
    places: Vec<Option<u32>>,
}

impl<'a> Presolve<'a> {
    pub fn new(program: &'a Program, bounds: &'a [(f64, f64)], units: &[f64]) -> Self {
        let is_open = |(column, &(min, max), &unit): (&Column, &(f64, f64), &f64)| {
            max - min > if column.is_integer() { 0.0 } else { NARROW * 0f64.clamp(min, max).abs().max(unit) }
        };
        let mut open = 0..;
        let places = izip!(&program.columns, bounds, units)
            .map(|column| if is_open(column) { open.next() } else { None })
            .collect();
        Self { program, bounds, places }
    }

    /// Of a list by column, the items of those that stay.
    pub fn kept<T: Clone>(&self, items: &[T]) -> Vec<T> {
        items.iter().zip(&self.places).filter(|item| item.1.is_some()).map(|item| item.0.clone()).collect()
    }

    /// Also gives the old position of each of its rows.
    pub fn program(&self) -> (Program, Vec<usize>) {
        let Program { columns, rows, costs, .. } = self.program;
        let (mut reduced, mut sources) =
            (Program { rows: Vec::new(), size: 0, ..self.program.clone() }, Vec::new());
        let mut parallels = FxHashMap::<Vec<(u64, u32)>, usize>::default();
        for (source, row) in
            rows.iter().enumerate().filter_map(|(source, row)| Some((source, self.row(row)?)))
        {
            if Self::is_simple(&row) {
                match parallels.entry(row.terms.iter().map(|term| (term.0.to_bits(), term.1)).collect()) {
                    Entry::Occupied(twin) => {
                        let twin = &mut reduced.rows[*twin.get()];
                        if row.max < twin.max {
                            *twin = row;
                        }
                        continue;
                    }
                    Entry::Vacant(place) => _ = place.insert(reduced.rows.len()),
                }
            }
            reduced.size += row.terms.len();
            reduced.rows.push(row);
            sources.push(source);
        }
        reduced.columns = self.kept(columns);
        reduced.positions = reduced.columns.iter().copied().zip(0..).collect();
        reduced.costs = self.without_fixed(costs);
        let arcs = reduced.circuits.iter_mut().flat_map(|circuit| circuit.forms());
        for form in arcs.chain(reduced.resources.iter_mut().flat_map(|resource| resource.forms())) {
            self.reduce(form);
            reduced.size += form.terms.len();
        }
        (reduced, sources)
    }

    fn is_simple(row: &Row) -> bool {
        !row.is_equation() && !row.is_strict && row.conditions.is_empty()
    }

    /// `None` if the bounds imply it.
    pub fn row(&self, row: &Row) -> Option<Row> {
        if !Self::is_simple(row) || self.program.is_recorded {
            return Some(self.without_fixed(row)).filter(|row| !row.terms.is_empty());
        }
        let sum = (row.factors().collect_vec(), Ball::from(-row.max));
        let tighter = Draft::new(&self.program.columns, self.bounds, sum).finish()?;
        Some(self.without_fixed(&tighter))
    }

    fn without_fixed(&self, row: &Row) -> Row {
        let (mut fixed, mut terms, mut radii) = (Ball::ZERO, Vec::new(), Vec::new());
        for (factor, column) in row.factors() {
            match self.places[column as usize] {
                Some(place) => {
                    terms.push((factor.center, place));
                    radii.push(factor.radius);
                }
                None => {
                    let (min, max) = self.bounds[column as usize];
                    fixed.add_scaled(1.0, factor.times(Ball { center: min, radius: max - min }));
                }
            }
        }
        Row {
            terms: terms.into(),
            radii: if row.radii.is_empty() { Arc::default() } else { radii.into() },
            min: (-fixed).plus(1.0, row.min).lower(),
            max: (-fixed).plus(1.0, row.max).upper(),
            is_whole: row.is_whole && fixed.radius == 0.0,
            ..row.clone()
        }
    }

    /// The numbers of a form are small integers, so this is exact.
    fn reduce(&self, form: &mut Form) {
        form.terms.retain(|(factor, column)| {
            let place = self.places[*column as usize];
            match place {
                Some(place) => *column = place,
                None => form.constant += *factor * self.bounds[*column as usize].0,
            }
            place.is_some()
        });
    }
}
