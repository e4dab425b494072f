//! Cutting planes, one family a file. Doubles only choose a cut: it is derived in integers, from bounds at the root, and
//! so holds everywhere.

mod clique;
mod completion;
mod cover;
mod energy;
mod gomory;
mod implied_bound;
mod knapsack;
mod mir;
mod routing;
mod sum;
mod zero_half;

use itertools::Itertools;

use super::implications::{Implications, Signed};
use super::program::{Program, Row, activity};
use super::scaling::Scaling;
use crate::engine::Store;
use crate::parameters::Parameters;
use sum::Sum;

/// A value this near to a bound is at it.
const EPSILON: f64 = 1e-5;
/// The least distance by which a cut must miss the solution.
const MIN_EFFICACY: f64 = 1e-4;
/// The greatest cosine between two cuts of one round.
const MAX_PARALLELISM: f64 = 0.9;

pub struct Family {
    pub name: &'static str,
    /// The most cuts in one round.
    quota: fn(&Parameters) -> usize,
    /// Whether the family comes from a global constraint, so that its cuts do not follow from the rows.
    pub is_structural: bool,
    separate: fn(&mut Separator),
}

pub const FAMILIES: [&Family; 10] = [
    &routing::SUBTOUR,
    &routing::CAPACITY,
    &energy::FAMILY,
    &completion::FAMILY,
    &clique::FAMILY,
    &implied_bound::FAMILY,
    &cover::FAMILY,
    &mir::FAMILY,
    &zero_half::FAMILY,
    &gomory::FAMILY,
];

/// A row of the simplex, seen from the bound that its sum is nearer to.
#[derive(Clone, Copy)]
struct Side<'a> {
    row: &'a Row,
    is_cut: bool,
    /// 1 for the upper bound, and -1 for the lower.
    sign: i128,
    slack: f64,
}

/// For a basic column, the weights of the rows that make up its row of the tableau.
type Tableau<'a> = dyn FnMut(usize) -> Option<Vec<(usize, f64)>> + 'a;

/// A solution of the relaxation, with all that cuts are made from.
pub struct Separator<'a> {
    program: &'a Program,
    store: &'a Store,
    bounds: &'a [(i64, i64)],
    values: &'a [f64],
    sides: Vec<Side<'a>>,
    implications: &'a Implications,
    tableau: &'a mut Tableau<'a>,
    rng: fastrand::Rng,
    sum: Sum,
    cuts: Vec<Row>,
    quota: usize,
    pub work: u64,
    deadline: u64,
}

impl<'a> Separator<'a> {
    #[expect(clippy::too_many_arguments, reason = "each is a part of the relaxation, borrowed by itself")]
    pub fn new(
        program: &'a Program,
        store: &'a Store,
        bounds: &'a [(i64, i64)],
        values: &'a [f64],
        rows: impl Iterator<Item = (&'a Row, bool)>,
        implications: &'a Implications,
        tableau: &'a mut Tableau<'a>,
        rng: fastrand::Rng,
    ) -> Self {
        let mut work = values.len() as u64;
        let side = |(row, is_cut): (&'a Row, bool)| {
            let sum = activity(&row.terms, values);
            let (below, above) = (row.max as f64 - sum, sum - row.min as f64);
            work += 2 + row.terms.len() as u64 / 4;
            Side { row, is_cut, sign: if below <= above { 1 } else { -1 }, slack: below.min(above).max(0.0) }
        };
        let (sides, sum) = (rows.map(side).collect(), Sum::new(values.len()));
        Self {
            program,
            store,
            bounds,
            values,
            sides,
            implications,
            tableau,
            rng,
            sum,
            cuts: Vec::new(),
            quota: 0,
            work,
            deadline: 0,
        }
    }

    pub fn run(&mut self, family: &Family) -> Vec<Row> {
        self.quota = (family.quota)(&self.program.parameters);
        self.deadline = self.work + self.program.parameters.lp_cut_work + 2 * self.program.size as u64;
        if self.quota > 0 {
            (family.separate)(self);
        }
        std::mem::take(&mut self.cuts)
    }

    fn is_done(&self) -> bool {
        self.cuts.len() >= self.quota || self.work >= self.deadline
    }

    /// Takes `self.sum <= 0` as a cut, if the solution violates it. Says whether it does.
    fn offer(&mut self) -> bool {
        self.work += 10 + 4 * self.sum.len() as u64;
        let cut = self.sum.take_row(self.bounds).filter(|cut| cut.violation(self.values) > 100.0 * EPSILON);
        cut.map(|cut| self.cuts.push(cut)).is_some()
    }

    /// How far a column is from the nearer of its bounds.
    fn distance(&self, column: u32) -> f64 {
        let ((min, max), value) = (self.bounds[column as usize], self.values[column as usize]);
        (value - min as f64).min(max as f64 - value).max(0.0)
    }

    fn range(&self, column: u32) -> i64 {
        self.bounds[column as usize].1 - self.bounds[column as usize].0
    }

    /// The lower bound of a signed column, and how far it is above that.
    fn above_min(&self, Signed { column, is_negated }: Signed) -> (i64, f64) {
        let ((min, max), value) = (self.bounds[column as usize], self.values[column as usize]);
        if is_negated { (-max, max as f64 - value) } else { (min, value - min as f64) }
    }

    /// Adds `factor` times how far a signed column is above its lower bound.
    fn add_above_min(&mut self, factor: i128, signed: Signed) {
        self.sum.add(if signed.is_negated { -factor } else { factor }, signed.column);
        self.sum.constant -= factor * i128::from(self.above_min(signed).0);
    }

    /// Both literals of each fractional Boolean, in random order.
    fn fractional_literals(&mut self) -> Vec<Signed> {
        let columns = (0..self.values.len() as u32)
            .filter(|&column| self.range(column) == 1 && self.distance(column) > EPSILON);
        let mut literals = columns
            .flat_map(|column| [false, true].map(|is_negated| Signed { column, is_negated }))
            .collect_vec();
        self.rng.shuffle(&mut literals);
        literals
    }

    /// The tight rows of the program itself that have a column between its bounds, in random order.
    fn tight_rows(&mut self) -> Vec<usize> {
        let is_promising = |side: &Side| {
            !side.is_cut
                && side.slack < EPSILON
                && side.row.terms.iter().any(|term| self.distance(term.1) > EPSILON)
        };
        let mut rows = self.sides.iter().positions(is_promising).collect_vec();
        self.rng.shuffle(&mut rows);
        rows
    }
}

/// Up to `count` cuts, the most efficacious first, no two of them nearly parallel (Achterberg, 2007).
pub fn select<T>(
    cuts: Vec<(Row, T)>,
    values: &[f64],
    scaling: &Scaling,
    count: usize,
    work: &mut u64,
) -> Vec<(Row, T)> {
    let measured = cuts.into_iter().map(|cut| {
        let norm = scaling.norm(&cut.0.terms);
        (cut.0.violation(values) / norm, norm, cut)
    });
    let ranked = measured.filter(|entry| entry.0 >= MIN_EFFICACY).sorted_by(|a, b| b.0.total_cmp(&a.0));
    let (mut chosen, mut dense) = (Vec::<(f64, (Row, T))>::new(), vec![0.0; values.len()]);
    for (_, norm, cut) in ranked {
        scaling.entries(&cut.0.terms, norm).for_each(|(column, entry)| dense[column as usize] = entry);
        let is_new = chosen.iter().all(|(norm, (other, _))| {
            *work += 1 + other.terms.len() as u64 / 4;
            scaling
                .entries(&other.terms, 1.0)
                .map(|(column, entry)| entry * dense[column as usize])
                .sum::<f64>()
                <= MAX_PARALLELISM * norm
        });
        cut.0.terms.iter().for_each(|term| dense[term.1 as usize] = 0.0);
        chosen.extend(is_new.then_some((norm, cut)));
        if chosen.len() == count {
            break;
        }
    }
    chosen.into_iter().map(|entry| entry.1).collect()
}
