//! Intervals and reservoirs.

use fzn_fcsp::globals::{Task, all, sum};
use fzn_fcsp::{Error, Expr, Term};
use itertools::Itertools;

use super::Translator;
use super::proto::{Constraint, Interval, Kind, Reservoir, Sum};

impl Translator<'_> {
    fn range(&self, Sum { vars, coeffs, offset }: &Sum) -> (i64, i64) {
        self.bounds(vars, coeffs, *offset)
    }

    /// What holds of an interval that is present.
    pub(super) fn interval(&self, Interval { start, end, size }: &Interval) -> Vec<Expr> {
        let is_shifted = size.vars.is_empty()
            && (&end.vars, &end.coeffs, end.offset)
                == (&start.vars, &start.coeffs, start.offset + size.offset);
        let link = (!is_shifted).then(|| sum([self.sum(start), self.sum(size)]).equals(self.sum(end)));
        link.into_iter().chain((self.range(size).0 < 0).then(|| self.sum(size).at_least(0))).collect()
    }

    pub(super) fn tasks(&mut self, intervals: &[i32]) -> Result<Vec<Task>, Error> {
        let source = self.source;
        let task = |&position: &i32| {
            let Constraint { enforcement, kind: Some(Kind::Interval(interval)) } =
                &source.constraints[position as usize]
            else {
                unreachable!("a resource names only intervals");
            };
            let task = Task::new(self.sum(&interval.start), self.sum(&interval.size));
            Ok(self.guard(enforcement)?.into_iter().fold(task, Task::when))
        };
        intervals.iter().map(task).collect()
    }

    /// The level starts at 0, within its limits. It can pass the upper one only when it rises, and the lower one when it
    /// falls, so those are the times to test.
    pub(super) fn reservoir(&self, Reservoir { min, max, times, actives, changes }: &Reservoir) -> Vec<Expr> {
        let is_active = |event: usize| actives.get(event).map(|&literal| self.literal(literal));
        let (windows, amounts) =
            [times, changes].map(|list| list.iter().map(|item| self.range(item)).collect_vec()).into();
        let level = |now: usize| {
            let share = |event: usize| {
                let is_sure = event == now || windows[event].1 <= windows[now].0;
                let has_come = (!is_sure).then(|| self.sum(&times[event]).at_most(self.sum(&times[now])));
                let conditions =
                    is_active(event).filter(|_| event != now).into_iter().chain(has_come).collect_vec();
                let change = self.sum(&changes[event]);
                if conditions.is_empty() { change } else { change * all(conditions) }
            };
            sum((0..times.len()).filter(|&event| windows[event].0 <= windows[now].1).map(share))
        };
        let lowest: i128 = amounts.iter().map(|amount| i128::from(amount.0.min(0))).sum();
        let highest: i128 = amounts.iter().map(|amount| i128::from(amount.1.max(0))).sum();
        let tests = (0..times.len()).flat_map(|now| {
            let ceiling = (amounts[now].1 > 0 && highest > (*max).into()).then(|| level(now).at_most(*max));
            let floor = (amounts[now].0 < 0 && lowest < (*min).into()).then(|| level(now).at_least(*min));
            ceiling.into_iter().chain(floor).map(move |test| match is_active(now) {
                Some(active) => active.implies(test),
                None => test,
            })
        });
        tests.collect()
    }
}
