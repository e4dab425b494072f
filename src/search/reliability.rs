//! Reliability branching (Achterberg, Koch and Martin, 2005): strong branching on each column until its pseudo-costs can be
//! trusted.

use itertools::Itertools;

use super::pseudo_costs::{Mean, Rounding};
use super::{LpSearch, Search};
use crate::engine::Atom;
use crate::lp::Fraction;

/// It stops after this many columns in a row that are no better than the best.
const PATIENCE: usize = 8;
/// The least and the most pivots of one look ahead.
const PIVOTS: (f64, f64) = (20.0, 200.0);

pub enum Choice {
    /// With the gains that rounding down and up is likely to bring.
    Branch(Fraction, [f64; 2]),
    /// The other side of a column is refuted.
    Implied(Atom),
    Integral,
}

#[derive(Default)]
pub struct Reliability {
    /// The pivots that solving a node takes.
    pub node_pivots: Mean,
    /// The work that it may still spend. Branch and bound adds to this.
    pub credit: f64,
}

impl Reliability {
    /// At a node whose relaxation has been solved.
    pub fn choose(&mut self, search: &mut Search, lp: &mut LpSearch, deadline: u64) -> Choice {
        let (engine, LpSearch { relaxation, costs, .. }) = (&mut search.engine, lp);
        engine.store.work += relaxation.columns() as u64 / 2;
        let scored = relaxation
            .fractions(&engine.store)
            .map(|fraction| (costs.score(fraction, costs.gains(fraction)), fraction));
        let ranked = scored.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect_vec();
        let is_reliable =
            |fraction: Fraction| costs.samples(fraction.column) >= search.parameters.lp_reliability.into();
        let (reliable, unreliable): (Vec<_>, Vec<_>) = ranked.iter().partition(|entry| is_reliable(entry.1));
        let guessed =
            |&(score, fraction): &(f64, Fraction)| (score, Choice::Branch(fraction, costs.gains(fraction)));
        let Some((_, fallback)) = ranked.first().map(guessed) else { return Choice::Integral };
        let (mut best, start) = (reliable.first().map(guessed), engine.store.work);
        let is_wanted = self.credit > 0.0 && ranked.len() > 1 && !unreliable.is_empty();
        let Some(mark) = is_wanted.then(|| relaxation.mark(&mut engine.store, deadline)).flatten() else {
            return fallback;
        };
        let (estimate, pivots) =
            (relaxation.estimate(), (2.0 * self.node_pivots.value).clamp(PIVOTS.0, PIVOTS.1) as u64);
        let mut idle = 0;
        for (_, fraction) in unreliable {
            let [down, up] = [false, true].map(|up| {
                let after = relaxation.look_ahead(
                    engine,
                    &mark,
                    if up { fraction.up } else { !fraction.up },
                    pivots,
                )?;
                costs.charge(Rounding::new(fraction, up, estimate), after);
                Some((after - estimate).max(0.0))
            });
            let Some(gains) = down.zip(up).map(<[f64; 2]>::from) else {
                best = Some((
                    f64::INFINITY,
                    Choice::Implied(if down.is_none() { fraction.up } else { !fraction.up }),
                ));
                break;
            };
            let score = costs.score(fraction, gains);
            idle += 1;
            if best.as_ref().is_none_or(|best| score > best.0) {
                (best, idle) = (Some((score, Choice::Branch(fraction, gains))), 0);
            }
            if idle == PATIENCE || (engine.store.work - start) as f64 > self.credit {
                break;
            }
        }
        self.credit -= (engine.store.work - start) as f64;
        best.map_or(fallback, |best| best.1)
    }
}
