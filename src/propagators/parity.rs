//! A system of parity constraints, by Gauss-Jordan elimination modulo 2 (Han and Jiang, 2012).
//!
//! Each row with an open literal has one that is in no other row. Then a sum of rows implies a literal only if a single
//! row does. Any such form of the matrix will do, so backtracking restores nothing. Clauses state the same constraints.

use itertools::Itertools;

use super::Rest;
use crate::engine::{Atom, Cost, Lit, Propagator, Status, Store, Subscriptions};
use crate::parameters::Parameters;
use crate::support::packed::bits;

#[derive(Clone)]
struct Row {
    columns: Vec<u64>,
    is_odd: bool,
    /// A column that no other row has.
    basic: Option<usize>,
}

#[derive(Clone)]
pub struct Parity {
    lits: Vec<Lit>,
    rows: Vec<Row>,
    rest: Rest,
}

impl Row {
    fn among<'a>(&'a self, mask: &'a [u64]) -> impl Iterator<Item = usize> + 'a {
        let words = self.columns.iter().zip(mask).map(|(word, mask)| word & mask).enumerate();
        words.flat_map(|(index, word)| bits(index, word))
    }
}

impl Parity {
    /// Each constraint has distinct literals that are not negated, and says whether an odd number of them are true.
    pub fn new(constraints: &[(Vec<Lit>, bool)], parameters: &Parameters) -> Self {
        let lits = constraints
            .iter()
            .flat_map(|(members, _)| members)
            .copied()
            .sorted_unstable()
            .dedup()
            .collect_vec();

        let row = |(members, is_odd): &(Vec<Lit>, bool)| {
            let mut columns = vec![0; lits.len().div_ceil(64)];
            members
                .iter()
                .map(|lit| lits.partition_point(|other| other < lit))
                .for_each(|column| columns[column / 64] |= 1 << (column % 64));
            Row { columns, is_odd: *is_odd, basic: None }
        };
        Self { rows: constraints.iter().map(row).collect(), rest: Rest::new(parameters), lits }
    }

    fn pivot(&mut self, position: usize, column: usize, work: &mut u64) {
        self.rows[position].basic = Some(column);
        let source = self.rows[position].clone();
        for (other, row) in self.rows.iter_mut().enumerate() {
            if other != position && row.columns[column / 64] >> (column % 64) & 1 == 1 {
                row.columns.iter_mut().zip(&source.columns).for_each(|(target, word)| *target ^= word);
                row.is_odd ^= source.is_odd;
                *work += 1 + source.columns.len() as u64 / 8;
            }
        }
        *work += self.rows.len() as u64 / 4;
    }
}

impl Propagator for Parity {
    fn name(&self) -> &'static str {
        "parity"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.lits.iter().flat_map(|&lit| [lit, !lit]).for_each(|lit| subscriptions.on_true(lit));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if self.rest.skips(store) {
            return Ok(());
        }
        let mask = |holds: &dyn Fn(Lit) -> bool| {
            self.lits
                .chunks(64)
                .map(|lits| lits.iter().rev().fold(0, |word, &lit| word << 1 | u64::from(holds(lit))))
                .collect_vec()
        };
        let (open, truths) = (mask(&|lit| store.is_open(lit)), mask(&|lit| store.is_true(lit)));
        let fixed = open.iter().map(|word| !word).collect_vec();
        store.work += (self.lits.len() + self.rows.len() * (2 + open.len() / 2)) as u64;
        for position in 0..self.rows.len() {
            let row = &self.rows[position];
            let is_settled = row.basic.is_some_and(|column| store.is_open(self.lits[column]));
            if let Some(column) = (!is_settled).then(|| row.among(&open).next()).flatten() {
                self.pivot(position, column, &mut store.work);
            }
        }
        for row in &self.rows {
            let Ok(last) = row.among(&open).at_most_one() else { continue };
            let ones = row
                .columns
                .iter()
                .zip(&truths)
                .fold(0, |ones, (columns, word)| ones ^ (columns & word))
                .count_ones();
            let lacks_one = (ones % 2 == 1) != row.is_odd;
            let atom = store.atom(last.map_or(Lit::FALSE, |column| self.lits[column]).signed(lacks_one));
            if !store.holds(atom) {
                let fact =
                    |column: usize| store.atom(self.lits[column].signed(store.is_true(self.lits[column])));
                let reason: Vec<Atom> = row.among(&fixed).map(fact).collect();
                store.work += 2 * reason.len() as u64;
                store.infer(atom, reason).inspect_err(|_| self.rest.reward())?;
            }
        }
        Ok(())
    }
}
