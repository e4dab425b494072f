//! Cutting planes, one family a file. A cut is derived from bounds at the root, and each rounding error is charged
//! against it, so it holds everywhere.

mod aggregation;
mod clique;
mod completion;
mod cover;
mod energy;
mod flow_cover;
mod gomory;
mod implied_bound;
mod knapsack;
mod mir;
mod path;
mod routing;
mod selection;
mod split;
mod zero_half;

use itertools::Itertools;

use super::implications::{Implications, Signed};
use super::program::{Program, Row};
use super::rows::Entry;
use super::sum::Sum;
use super::tightening::Draft;
use crate::engine::Store;
use crate::parameters::{Parameters, Technique};
pub use gomory::FAMILY as GOMORY;
pub use selection::select;

/// A value this near to a bound is at it.
const EPSILON: f64 = 1e-5;
/// A cut's terms are at least this part of its largest. A wider spread makes the simplex unstable.
const MIN_TERM: f64 = 1e-7;

/// The most work of one family in one round, for each term of the program.
const WORK_PER_TERM: u64 = 50;

pub struct Family {
    pub name: &'static str,
    /// The most cuts in one round.
    pub quota: fn(&Parameters) -> usize,
    /// Whether the family comes from a global constraint, so that its cuts do not follow from the rows.
    pub is_structural: bool,
    pub separate: fn(&mut Separator),
}

impl Family {
    pub fn technique(&self) -> Technique {
        let is_split = split::FAMILIES.iter().any(|family| family.name == self.name);
        if is_split { Technique::RoundingCuts } else { Technique::Cuts }
    }
}

pub const FAMILIES: [&Family; 12] = [
    &routing::SUBTOUR,
    &routing::CAPACITY,
    &energy::FAMILY,
    &completion::FAMILY,
    &clique::FAMILY,
    &implied_bound::FAMILY,
    &cover::FAMILY,
    &flow_cover::FAMILY,
    &path::FAMILY,
    &mir::FAMILY,
    &zero_half::FAMILY,
    &GOMORY,
];

/// A row of the program, or an earlier cut.
#[derive(Clone, Copy)]
struct Side<'a> {
    row: &'a Row,
    is_cut: bool,
    norm: f64,
    /// How far its sum is below its `max`. It is infinite if cuts may not use the row.
    slack: f64,
}

/// A row on a wide column and a Boolean, such as `x <= M·y`, that is at least as near as the column's own bounds.
#[derive(Clone, Copy)]
struct VariableBound {
    row: usize,
    /// That of the wide column.
    factor: f64,
    distance: f64,
    is_tied: bool,
}

/// For a basic column, the weights of the rows that make up its row of the tableau.
type Tableau<'a> = dyn FnMut(usize) -> Option<Vec<(usize, f64)>> + 'a;

/// A solution of the relaxation, with all that cuts are made from.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub program: &'a Program,
    pub store: &'a Store,
    pub bounds: &'a [(f64, f64)],
    pub units: &'a [f64],
    pub values: &'a [f64],
    pub rows: &'a [Entry],
    /// A further row that holds, with its norm.
    pub floor: Option<&'a (Row, f64)>,
    pub implications: &'a Implications,
}

pub struct Separator<'a> {
    program: &'a Program,
    store: &'a Store,
    bounds: &'a [(f64, f64)],
    units: &'a [f64],
    values: &'a [f64],
    implications: &'a Implications,
    sides: Vec<Side<'a>>,
    variable_bounds: Vec<Option<VariableBound>>,
    has_wide_columns: bool,
    tableau: &'a mut Tableau<'a>,
    rng: fastrand::Rng,
    sum: Sum,
    cuts: Vec<Row>,
    quota: usize,
    pub work: u64,
    deadline: u64,
}

impl<'a> Separator<'a> {
    pub fn new(point: Point<'a>, tableau: &'a mut Tableau<'a>, rng: fastrand::Rng) -> Self {
        let Point { program, store, bounds, units, values, rows, floor, implications } = point;
        let mut work = values.len() as u64;
        let side = |Entry { row, norm, family, is_active, .. }: &'a Entry| {
            let is_usable = row.conditions.is_empty() && (*is_active || family.is_none());
            work += 2 + u64::from(is_usable) * row.terms.len() as u64 / 4;
            let slack = if is_usable { (-row.violation(values)).max(0.0) } else { f64::INFINITY };
            Side { row, is_cut: family.is_some(), norm: *norm, slack }
        };
        let last = floor.map(|(row, norm)| Side {
            row,
            is_cut: false,
            norm: *norm,
            slack: (-row.violation(values)).max(0.0),
        });
        let mut separator = Self {
            sides: rows.iter().map(side).chain(last).collect(),
            variable_bounds: vec![None; values.len()],
            has_wide_columns: false,
            sum: Sum::new(values.len()),
            cuts: Vec::new(),
            quota: 0,
            deadline: 0,
            program,
            store,
            bounds,
            units,
            values,
            implications,
            tableau,
            rng,
            work,
        };
        separator.has_wide_columns = (0..values.len() as u32)
            .any(|column| !separator.is_boolean(column) && separator.range(column) > 0.0);
        (0..rows.len()).for_each(|row| separator.note_variable_bound(row));
        separator
    }

    /// The wide column of a variable bound, with its factor.
    fn bounded_by(&self, row: usize) -> Option<(u32, f64)> {
        let &[a, b] = &*self.sides[row].row.terms else { return None };
        let (wide, boolean) = if self.is_boolean(a.1) { (b, a) } else { (a, b) };
        (self.is_boolean(boolean.1) && !self.is_boolean(wide.1)).then_some((wide.1, wide.0))
    }

    fn note_variable_bound(&mut self, row: usize) {
        let Some((column, factor)) = self.bounded_by(row) else { return };
        let distance = self.sides[row].slack / (factor.abs() * self.units[column as usize]);
        let (plain, nearest) = (self.distance(column), &mut self.variable_bounds[column as usize]);
        if distance <= plain + EPSILON && nearest.is_none_or(|nearest| distance < nearest.distance) {
            *nearest = Some(VariableBound { row, factor, distance, is_tied: distance > plain - EPSILON });
        }
    }

    /// `effort` is a factor on the family's quota and on its work.
    pub fn run(&mut self, family: &Family, effort: usize) -> Vec<Row> {
        self.quota = effort * (family.quota)(&self.program.parameters);
        let size = self.program.size as u64;
        let most = if family.is_structural { u64::MAX / 1000 } else { WORK_PER_TERM * (size + 100) };
        self.deadline = self.work
            + (effort as u64 * most).min(self.program.parameters.lp_cut_work * effort as u64 + 2 * size);
        if self.quota > 0 && self.program.parameters.allows(family.technique()) {
            (family.separate)(self);
        }
        std::mem::take(&mut self.cuts)
    }

    fn is_done(&self) -> bool {
        self.cuts.len() >= self.quota || self.work >= self.deadline
    }

    /// Takes `self.sum <= 0` as a cut, if the solution violates it. Says whether it does.
    fn offer(&mut self) -> bool {
        self.offer_up_to(usize::MAX)
    }

    fn offer_up_to(&mut self, length: usize) -> bool {
        self.work += 10 + 12 * self.sum.columns().len() as u64;
        let mut draft = Draft::new(&self.program.columns, self.bounds, self.sum.take());
        draft.limit_spread(self.units, MIN_TERM);
        let cut = if (1..=length).contains(&draft.terms.len()) { draft.finish() } else { None };
        cut.filter(|cut| cut.violation(self.values) > 0.0).map(|cut| self.cuts.push(cut)).is_some()
    }

    /// How many units a column is from the nearer of its bounds.
    fn distance(&self, column: u32) -> f64 {
        let ((min, max), value) = (self.bounds[column as usize], self.values[column as usize]);
        (value - min).min(max - value).max(0.0) / self.units[column as usize]
    }

    /// The same, with its variable bounds.
    fn inner_distance(&self, column: u32) -> f64 {
        self.variable_bounds[column as usize].map_or_else(|| self.distance(column), |bound| bound.distance)
    }

    fn range(&self, column: u32) -> f64 {
        self.bounds[column as usize].1 - self.bounds[column as usize].0
    }

    fn is_integer(&self, column: u32) -> bool {
        self.program.columns[column as usize].is_integer()
    }

    fn is_boolean(&self, column: u32) -> bool {
        self.is_integer(column) && self.range(column) == 1.0
    }

    /// The lower bound of a signed column, and how far it is above that.
    fn above_min(&self, Signed { column, is_negated }: Signed) -> (f64, f64) {
        let ((min, max), value) = (self.bounds[column as usize], self.values[column as usize]);
        if is_negated { (-max, max - value) } else { (min, value - min) }
    }

    /// Adds `factor` times how far a signed column is above its lower bound.
    fn add_above_min(&mut self, factor: f64, signed: Signed) {
        self.sum.add(if signed.is_negated { -factor } else { factor }, signed.column);
        self.sum.constant.add_product(-factor, self.above_min(signed).0);
    }

    /// Both literals of each fractional Boolean, in random order.
    fn fractional_literals(&mut self) -> Vec<Signed> {
        let columns = (0..self.values.len() as u32)
            .filter(|&column| self.is_boolean(column) && self.distance(column) > EPSILON);
        let mut literals = columns
            .flat_map(|column| [false, true].map(|is_negated| Signed { column, is_negated }))
            .collect_vec();
        self.rng.shuffle(&mut literals);
        literals
    }

    /// The tight rows of the program itself that have a column between its bounds, in random order. Variable bounds are not
    /// among them.
    fn tight_rows(&mut self) -> Vec<usize> {
        let is_promising = |side: &Side| {
            !side.is_cut
                && side.slack < EPSILON * side.norm
                && side.row.terms.iter().any(|term| self.distance(term.1) > EPSILON)
        };
        let rows = self.sides.iter().positions(is_promising);
        let mut rows = rows.filter(|&row| self.bounded_by(row).is_none()).collect_vec();
        self.rng.shuffle(&mut rows);
        rows
    }
}
