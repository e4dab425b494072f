//! Path inequalities (Van Roy and Wolsey, 1987), among which are the (l, S) inequalities of lot sizing.
//!
//! Along a path, the sums read `Σ a·t >= d` with rising demands `d(1) < d(2) < ...`. An inflow `t` may have a *switch*: a
//! Boolean without which it is 0. Take the last sum in which no switch is on. Its demand is met by the other inflows, and
//! each later step of the demand can be charged to a switch of its own sum. So
//! `Σ max(a)·inflow + Σ (steps of its sums)·switch >= d(last)`, whichever inflows are taken by their switches.

use rustc_hash::FxHashMap;

use super::aggregation::{self, Style};
use super::knapsack::{Knapsack, Source, Term};
use super::{EPSILON, Family, Separator};
use crate::lp::ball::Ball;
use crate::lp::implications::Signed;

pub const FAMILY: Family =
    Family { name: "path cuts", quota: |parameters| parameters.path_cuts, is_structural: false, separate };

const MAX_ROWS: usize = 12;

/// As in all knapsacks the signs are reversed, so factors and demands are negative.
#[derive(Default)]
struct Path {
    /// Each with its greatest factor, and with the steps of its sums.
    inflows: Vec<(Term, f64)>,
    places: FxHashMap<Source, usize>,
    rhs: f64,
}

fn separate(separator: &mut Separator) {
    if !separator.has_wide_columns {
        return;
    }
    let (switches, mut path, mut best) = (switches(separator), Path::default(), 0.0);
    aggregation::walk(separator, Style::Outflows, MAX_ROWS, |separator, sum, length| {
        if length == 1 {
            (path, best) = Default::default();
        }
        separator.work += 6 * (sum.terms.len() + path.inflows.len()) as u64;
        let goes_on = path.extend(sum);
        let cut = path.cut(separator, &switches);
        let efficacy = cut.efficacy();
        if efficacy > best && separator.offer_knapsack(cut) {
            best = efficacy;
        }
        goes_on
    });
}

/// By column, the switch of least value among its variable bounds.
fn switches(separator: &Separator) -> FxHashMap<u32, Signed> {
    let mut switches = FxHashMap::<u32, Signed>::default();
    for (index, side) in separator.sides.iter().enumerate().filter(|entry| entry.1.slack.is_finite()) {
        let Some((column, 0.0..)) = separator.bounded_by(index) else { continue };
        let (mut least, mut switch) = (Ball::ZERO, None);
        for (factor, other) in side.row.factors() {
            let signed = Signed { column: other, is_negated: other != column && factor.center > 0.0 };
            least.add_scaled(separator.above_min(signed).0, if signed.is_negated { -factor } else { factor });
            switch = switch.or((other != column).then_some(signed));
        }
        let value = |switch: &Signed| separator.above_min(*switch).1;
        if let Some(switch) = switch.filter(|_| least.lower() >= side.row.max) {
            let known = switches.entry(column).or_insert(switch);
            *known = if value(&switch) < value(known) { switch } else { *known };
        }
    }
    switches
}

impl Path {
    /// Takes in a sum if it has a greater demand. Says whether a later one still may.
    fn extend(&mut self, mut sum: Knapsack) -> bool {
        for position in 0..sum.support() {
            if sum.terms[position].factor > 0.0 && sum.terms[position].can_be_complemented() {
                sum.complement(position);
            }
        }
        let step = Ball::from(sum.rhs).plus(-1.0, self.rhs);
        if step.center >= 0.0 {
            return step.center <= -EPSILON * self.rhs;
        }
        for term in sum.terms.into_iter().filter(|term| term.factor < 0.0) {
            let place = *self.places.entry(term.source).or_insert(self.inflows.len());
            if place == self.inflows.len() {
                self.inflows.push((term, 0.0));
            }
            let (inflow, steps) = &mut self.inflows[place];
            (inflow.factor, *steps) = (inflow.factor.min(term.factor), step.plus(1.0, *steps).lower());
        }
        self.rhs = sum.rhs;
        true
    }

    /// Each inflow is taken in the way that counts for less in the solution. An integer is its own switch.
    fn cut(&self, separator: &Separator, switches: &FxHashMap<u32, Signed>) -> Knapsack {
        let cheaper = |&(inflow, steps): &(Term, f64)| {
            let switch = match inflow.source {
                Source::Column(Signed { column, is_negated: false }) => switches.get(&column),
                _ => None,
            };
            let by_switch = switch.map(|&switch| {
                let (value, source) = (separator.above_min(switch).1, Source::Column(switch));
                Term { factor: steps, range: 1.0, value, unit: 1.0, is_integer: true, source }
            });
            let by_itself = inflow.is_integer.then_some(Term { factor: steps, ..inflow });
            let amount = |term: &Term| term.factor * term.value;
            [inflow]
                .into_iter()
                .chain(by_itself)
                .chain(by_switch)
                .max_by(|a, b| amount(a).total_cmp(&amount(b)))
        };
        Knapsack {
            terms: self.inflows.iter().filter_map(cheaper).collect(),
            rhs: self.rhs,
            equations: Vec::new(),
        }
    }
}
