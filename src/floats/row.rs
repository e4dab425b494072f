//! A linear inequality on reals, and its propagator: that of an integer sum, with outward rounding.

use std::sync::Arc;

use itertools::Itertools;

use super::interval::Interval;
use super::operand::Operand;
use crate::engine::{
    Atom, Bound, Cell, Conflict, Cost, Past, Propagator, Status, Store, Subscriptions, Trigger,
};

/// A longer row keeps count of its slack, so that it need not run at each change.
const SHORT: usize = 8;

/// While the conditions hold, `Σ terms <= 0` for some factors from their intervals. If strict, the sum is below 0.
#[derive(Clone, Debug)]
pub struct Row {
    /// No factor is negative, unless it may be of either sign.
    pub terms: Vec<(Interval, Operand)>,
    pub is_strict: bool,
    pub conditions: Vec<Atom>,
}

impl Row {
    pub fn new(terms: impl IntoIterator<Item = (Interval, Operand)>, conditions: Vec<Atom>) -> Self {
        let terms = terms.into_iter().filter(|term| term.0 != Interval::ZERO);
        let terms = terms
            .map(|(factor, operand)| if factor.max <= 0.0 { (-factor, -operand) } else { (factor, operand) });
        Self { terms: terms.collect(), is_strict: false, conditions }
    }

    /// `Σ terms >= 0`.
    pub fn reversed(&self) -> Self {
        Self::new(self.terms.iter().map(|&(factor, operand)| (factor, -operand)), self.conditions.clone())
    }

    pub fn is_active(&self, store: &Store) -> bool {
        self.conditions.iter().all(|&atom| store.holds(atom))
    }
}

#[derive(Clone)]
pub struct RowPropagator {
    /// Its factors are positive.
    row: Arc<Row>,
    /// The number of terms, from the first, that it narrows during search. It narrows the others only at the base.
    tracked: usize,
    /// The bits of the slack, roughly. They only decide when to run.
    slack: Cell,
    /// No tracked term can take up more slack than this.
    reach: f64,
}

impl RowPropagator {
    pub fn new(store: &mut Store, mut row: Row, is_tracked: impl Fn(Operand) -> bool) -> Self {
        row.terms.sort_by_key(|term| !is_tracked(term.1));
        let tracked = row.terms.iter().take_while(|term| is_tracked(term.1)).count();
        Self { row: row.into(), tracked, slack: store.new_cell(0), reach: f64::INFINITY }
    }
}

fn span(store: &Store, &(factor, operand): &(Interval, Operand)) -> f64 {
    factor.max * operand.interval(store).width()
}

impl Propagator for RowPropagator {
    fn name(&self) -> &'static str {
        "float sum"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    /// An upper bound matters too, since it can make a small gain large enough.
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (position, &(_, operand)) in self.row.terms.iter().enumerate() {
            match operand {
                _ if self.row.terms.len() > SHORT && position < self.tracked => {
                    subscriptions.advise(Trigger::Min(operand.var()), position)
                }
                Operand::Float(var) if position < self.tracked => subscriptions.on_bounds(var),
                _ => subscriptions.on_min(operand.var()),
            }
        }
        self.row.conditions.iter().for_each(|atom| subscriptions.on_min(atom.var));
    }

    fn advise(&mut self, store: &mut Store, position: usize, rise: i64) -> Result<bool, Conflict> {
        let (factor, operand) = self.row.terms[position];
        let [old, new] = [rise, 0].map(|back| operand.bound_at(store.min(operand.var()) - back).value);
        let slack = f64::from_bits(store.read(self.slack) as u64) - factor.max * (new - old);
        store.write(self.slack, slack.to_bits() as i64);
        let is_ample = slack.is_finite() && slack > self.reach;
        Ok(!is_ample || store.is_at_base())
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let Row { terms, is_strict, conditions } = &*self.row;
        let open = conditions.iter().copied().filter(|&atom| !store.holds(atom)).at_most_one();
        let Some(open) = open.ok().filter(|open| open.is_none_or(|atom| !store.holds(!atom))) else {
            return Ok(());
        };
        store.work += 6 * terms.len() as u64;
        let least = |store: &Store, &(factor, operand): &(Interval, Operand)| {
            let Bound { value, is_strict } = operand.min(store);
            Bound { value: (factor * Interval::point(value)).min, is_strict }
        };
        let leasts: smallvec::SmallVec<[_; SHORT]> = terms.iter().map(|term| least(store, term)).collect();
        let unbounded = leasts.iter().filter(|least| least.value.is_infinite()).count();
        let finite = |least: &Bound| Interval::point(if least.value.is_finite() { least.value } else { 0.0 });
        let total = leasts.iter().map(finite).fold(Interval::ZERO, |total, term| total + term);
        let strict = usize::from(*is_strict) + leasts.iter().filter(|least| least.is_strict).count();
        let slack = if unbounded == 0 { -total.max } else { f64::INFINITY };
        if terms.len() > SHORT {
            store.write(self.slack, slack.to_bits() as i64);
            if store.level() == 0 {
                self.reach = terms[..self.tracked].iter().map(|term| span(store, term)).fold(0.0, f64::max);
            }
        }
        if unbounded == 0 && (total.min > 0.0 || (total.min == 0.0 && strict > 0)) {
            let mins = terms.iter().map(|term| store.min_atom(term.1.var()));
            let reason = mins.chain(conditions.iter().copied().filter(|&atom| Some(atom) != open));
            let reason = reason.collect_vec();
            return store.infer(open.map_or(Atom::FALSE, |atom| !atom), reason);
        }
        let narrowed = if store.is_at_base() { terms.len() } else { self.tracked };
        for (position, (term, least)) in terms[..narrowed].iter().zip(&leasts).enumerate() {
            if open.is_none()
                && unbounded == usize::from(least.value.is_infinite())
                && span(store, term) >= 0.999 * slack
            {
                let (value, operand) = (((total - finite(least)) / term.0).min, -term.1);
                let atom =
                    operand.at_least(Bound { value, is_strict: strict > usize::from(least.is_strict) });
                if operand.gains(store, atom) {
                    store.set(atom, store.lazy(position))?;
                }
            }
        }
        Ok(())
    }

    /// The conditions, and the lower bound of every other term.
    fn explain(&mut self, past: Past, position: usize, _: Atom, reason: &mut Vec<Atom>) {
        let others = self.row.terms.iter().enumerate().filter(|entry| entry.0 != position);
        reason.extend(others.map(|(_, term)| term.1.var()).map(|var| var.at_least(past.min(var))));
        reason.extend(&self.row.conditions);
    }
}
