//! Bounds that creep round a cycle, as those of `x < y` and `y < x` do. The sum of the cycle's rows gets there at once.

use itertools::Itertools;
use num_integer::Integer;

use super::Prover;
use super::trail::Reason;
use crate::proof::encoding::{Row, Var};
use crate::proof::steps::Step;

impl Prover<'_> {
    /// Adds up the rows behind `last`, back to the event before it on the same variable.
    pub(super) fn add_up_cycle(&mut self, last: u32) {
        let (mut sum, mut is_new) = (None, false);
        for time in (self.trail.event(last).previous + 1..=last).rev() {
            let event = *self.trail.event(time);
            let Reason::Term(number) = event.reason else { continue };
            match &sum {
                None => {
                    sum = Some((
                        self.rows.all[number as usize].row.clone(),
                        self.rows.all[number as usize].step,
                    ))
                }
                // A variable that has risen only once is not on the cycle.
                Some(old) if self.rows.rises(event.var) > 1 => {
                    if let Some(new) = self.cancel(old, number, event.var) {
                        (sum, is_new) = (Some(new), true);
                    }
                }
                Some(_) => {}
            }
        }
        if let Some((row, step)) = sum.filter(|(row, _)| is_new && self.formula.greatest(&row.sum) > 0) {
            self.add_row(row, step);
        }
    }

    /// The combination of a row that has `var` and one that bounds it, in which it cancels.
    fn cancel(&mut self, (row, step): &(Row, Step), bounding: u32, var: Var) -> Option<(Row, Step)> {
        let other = &self.rows.all[bounding as usize];
        let factor = |row: &Row, var: Var| row.sum.terms.iter().find(|term| term.1 == var).map(|term| term.0);
        let (ours, theirs) = (factor(row, var)?, factor(&other.row, -var)?);
        let (a, b) = (theirs / ours.gcd(&theirs), ours / ours.gcd(&theirs));
        let constant = row
            .sum
            .constant
            .checked_mul(a.into())?
            .checked_add(other.row.sum.constant.checked_mul(b.into())?)?;
        let sum =
            self.formula.try_sum(row.sum.times(a.into()).chain(other.row.sum.times(b.into())), constant)?;
        let conditions =
            row.conditions.iter().chain(&other.row.conditions).copied().sorted().dedup().collect();
        let step = self.steps.sum([(a, *step), (b, other.step)], 1);
        Some(self.tighten(Row { conditions, sum }, step))
    }
}
