//! Scores timetables, and keeps the best.

use std::borrow::Cow;

use itertools::Itertools;

use super::builder::energy;
use crate::model::{Model, Var};
use crate::structure::Schedule;
use crate::structure::schedule::{Project, Timetable};

/// In order of importance.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score {
    /// By how much it misses windows, maximum lags, budgets and side constraints.
    pub violation: i64,
    pub cost: i64,
    /// Less energy leaves more room, which guides search across a plateau of the cost.
    pub energy: f64,
}

#[derive(Clone)]
pub struct Scored {
    pub timetable: Timetable,
    pub score: Score,
}

/// What is read of a mode for each score.
struct Terms {
    window: (i64, i64),
    cost: i64,
    slope: i64,
    energy: f64,
}

pub struct Judge<'a> {
    model: &'a Model,
    pub schedule: &'a Schedule,
    /// The schedule's, perhaps with pins or lower capacities.
    pub project: Cow<'a, Project>,
    /// Whether side constraints on times count.
    prices_times: bool,
    /// By activity, where its modes begin in `terms`.
    first_terms: Vec<usize>,
    terms: Vec<Terms>,
    /// By root, for the remainder.
    values: Vec<i64>,
    totals: Vec<i64>,
    pub best: Option<Scored>,
    /// All that the search has done since this was last taken.
    pub work: u64,
}

impl<'a> Judge<'a> {
    pub fn new(
        model: &'a Model,
        schedule: &'a Schedule,
        project: Cow<'a, Project>,
        prices_times: bool,
    ) -> Self {
        let (mut first_terms, mut terms) = (Vec::new(), Vec::new());
        for modes in &project.modes {
            first_terms.push(terms.len());
            terms.extend(modes.iter().map(|mode| Terms {
                window: if mode.starts.is_empty() { (1, 0) } else { (mode.starts.min(), mode.starts.max()) },
                cost: mode.cost,
                slope: mode.slope,
                energy: energy(&project, mode),
            }));
        }
        let values = model.domains.iter().map(|domain| domain.min()).collect();
        let work = (40 * terms.len() + 10 * project.precedences.len()) as u64;
        Self {
            model,
            schedule,
            project,
            prices_times,
            first_terms,
            terms,
            values,
            totals: Vec::new(),
            best: None,
            work,
        }
    }

    /// Scores a timetable that keeps the precedences and resources, and notes it if it is the best.
    pub fn score(&mut self, timetable: &Timetable) -> Score {
        let score = self.peek(timetable);
        if self
            .best
            .as_ref()
            .is_none_or(|best| (score.violation, score.cost) < (best.score.violation, best.score.cost))
        {
            self.best = Some(Scored { timetable: timetable.clone(), score });
        }
        score
    }

    /// Scores any timetable.
    pub fn peek(&mut self, timetable: &Timetable) -> Score {
        let mut score = Score { violation: self.excess(timetable), cost: 0, energy: 0.0 };
        for ((&first, &mode), &time) in self.first_terms.iter().zip(&timetable.modes).zip(&timetable.times) {
            let Terms { window, cost, slope, energy } = self.terms[first + mode];
            let within = time.max(window.0).min(window.1);
            score.violation = score.violation.saturating_add((time - within).abs());
            score.cost = score.cost.wrapping_add(cost).wrapping_add(slope.wrapping_mul(within));
            score.energy += energy;
        }
        let (violation, cost) = self.remainder(timetable);
        (score.violation, score.cost) =
            (score.violation.saturating_add(violation), score.cost.wrapping_add(cost));
        self.work += timetable.times.len() as u64 / 2;
        score
    }

    /// The violation of budgets, switches and maximum lags.
    fn excess(&mut self, Timetable { times, modes }: &Timetable) -> i64 {
        let (project, mut excess) = (&*self.project, 0i64);
        if !project.budgets.is_empty() {
            self.totals.clone_from(&project.budgets);
            let spends = project.modes.iter().zip(modes).flat_map(|(all, &mode)| &all[mode].spends);
            spends.for_each(|&(budget, amount)| self.totals[budget] -= amount);
            excess = self.totals.iter().fold(0, |sum, left| sum.saturating_sub(*left.min(&0)));
        }
        for (switch, members) in project.switches.iter().enumerate() {
            let setting = |&member: &usize| {
                project.modes[member][modes[member]].settings.iter().find(|entry| entry.0 == switch)
            };
            let mut settings = members.iter().filter_map(setting);
            let first = settings.next();
            excess = excess.saturating_add(settings.filter(|&other| Some(other) != first).count() as i64);
            self.work += members.len() as u64;
        }
        let overruns = project
            .maximum_lags
            .iter()
            .map(|arc| times[arc.from] + arc.lag(modes[arc.from], modes[arc.to]) - times[arc.to]);
        self.work += project.maximum_lags.len() as u64;
        overruns.fold(excess, |sum, overrun| sum.saturating_add(overrun.max(0)))
    }

    /// The violation and the cost of what is no part of the project.
    pub fn remainder(&mut self, timetable: &Timetable) -> (i64, i64) {
        self.load(timetable);
        self.work += self.schedule.remainder.work;
        self.schedule.remainder.evaluate(self.model, &mut self.values, self.prices_times)
    }

    /// The roots of activities that side constraints or domains may object to, with their values.
    pub fn blame(&mut self, timetable: &Timetable) -> Vec<(Var, i64)> {
        self.load(timetable);
        let mut is_blamed = self.schedule.remainder.blame(self.model, &mut self.values);
        let values = self.schedule.assignment(timetable).into_iter();
        let objected = values.filter(|&(root, value)| {
            std::mem::take(&mut is_blamed[root]) || !self.model.domains[root].contains(value)
        });
        objected.sorted_unstable().collect()
    }

    fn load(&mut self, timetable: &Timetable) {
        for &root in &self.schedule.remainder.inputs {
            let domain = &self.model.domains[root];
            self.values[root] =
                self.schedule.value(root, timetable).map_or(domain.min(), |value| domain.nearest(value));
        }
    }
}
