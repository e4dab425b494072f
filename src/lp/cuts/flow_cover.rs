//! Lifted flow covers, as covers of a knapsack with a continuous part (Marchand and Wolsey, 1999): variable bounds have
//! turned each flow into its Boolean and a slack.
//!
//! Let `Σ a·x <= b + s`, and let the Booleans of a cover `C` weigh `b + λ`. If one of them is false, `s` may fall by
//! `min(a, λ)`. So `Σ min(a, λ)·(1 - x) + s >= λ` over `C`. The other integers are lifted in by a superadditive function.

use itertools::Itertools;

use super::aggregation::{self, Style};
use super::knapsack::{ERROR, Knapsack};
use super::{Family, Separator};
use crate::lp::ball::Ball;

pub const FAMILY: Family = Family {
    name: "flow cover cuts",
    quota: |parameters| parameters.flow_cover_cuts,
    is_structural: false,
    separate,
};

const MAX_ROWS: usize = 4;

fn separate(separator: &mut Separator) {
    if separator.has_wide_columns {
        aggregation::walk(separator, Style::Substituting, MAX_ROWS, |separator, sum, _| {
            separator.work += 8 * sum.terms.len() as u64;
            !lifted_cover(sum).is_some_and(|cut| separator.offer_knapsack(cut))
        });
    }
}

fn lifted_cover(mut knapsack: Knapsack) -> Option<Knapsack> {
    for position in 0..knapsack.terms.len() {
        let term = &mut knapsack.terms[position];
        if term.is_integer && term.factor < 0.0 {
            if term.range == 1.0 { knapsack.complement(position) } else { term.is_integer = false }
        }
    }
    let Knapsack { terms, rhs, .. } = &mut knapsack;
    let candidates =
        terms.iter().positions(|term| term.is_integer && term.range == 1.0 && term.is_in_support());
    let rank = |&position: &usize| ((terms[position].value * 1e4).round(), terms[position].factor);
    let mut excess = Ball::from(-*rhs);
    let ranked = candidates.sorted_by(|a, b| rank(b).partial_cmp(&rank(a)).expect("they are numbers"));
    let is_covered = |excess: Ball| excess.lower() > 1e-6 * rhs.abs();
    let cover = ranked.take_while_inclusive(|&position| {
        excess.add_product(terms[position].factor, 1.0);
        !is_covered(excess)
    });
    let cover = cover.collect_vec();
    let excess = Some(excess).filter(|&excess| is_covered(excess))?.lower();
    let heavy = cover.iter().map(|&position| terms[position].factor).filter(|&weight| weight > excess);
    let totals = heavy.sorted_by(|a, b| b.total_cmp(a)).scan(0.0, |total, weight| {
        *total += weight;
        Some(*total)
    });
    let totals = totals.collect_vec();
    let error = ERROR * totals.len() as f64 * totals.last()?;
    let capped = cover.iter().map(|&position| terms[position].factor.min(excess)).collect_vec();
    // The lifting function rises by λ just before each total, and after the last it goes on rising.
    for term in terms.iter_mut() {
        let passed = totals.partition_point(|&total| total < term.factor).min(totals.len() - 1);
        let lifted = passed as f64 * excess + (term.factor - (totals[passed] - excess)).max(0.0);
        term.factor = if term.is_integer {
            (lifted - error - ERROR * term.factor).max(0.0)
        } else {
            term.factor.min(0.0)
        };
    }
    cover.iter().zip(&capped).for_each(|(&position, &weight)| terms[position].factor = weight);
    *rhs = capped.iter().fold(Ball::from(-excess), |sum, &weight| sum.plus(1.0, weight)).upper();
    Some(knapsack)
}
