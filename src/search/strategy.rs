//! Which kind of search runs when. Strategies take turns on one engine, so each gains from the
//! clauses of the others, and time goes to those that make progress.

use std::convert::Infallible;

use super::branch::Style;
use super::cores::Cores;
use super::dive::{Assumptions, Outcome};
use super::neighbourhood::Neighbourhoods;
use super::restarts::{self, GlueTrend, Limit, luby};
use super::{End, Searcher};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Annotated,
    /// Activity with restarts whenever the clauses get worse: good at proofs.
    Focused,
    /// Activity with few restarts: good at finding solutions.
    Stable,
    Weighted,
    Neighbourhoods,
    Cores,
}

impl Strategy {
    pub const ALL: [Self; 6] =
        [Self::Annotated, Self::Focused, Self::Weighted, Self::Stable, Self::Neighbourhoods, Self::Cores];

    pub fn name(self) -> &'static str {
        match self {
            Self::Annotated => "Annotation",
            Self::Focused => "Focused",
            Self::Stable => "Stable",
            Self::Weighted => "Weighted",
            Self::Neighbourhoods => "Neighbourhood",
            Self::Cores => "Core",
        }
    }

    /// Its share of the time while it makes no progress.
    fn base_share(self) -> f64 {
        match self {
            Self::Annotated => 0.5,
            Self::Focused => 0.6,
            Self::Stable => 0.6,
            Self::Weighted => 0.4,
            Self::Neighbourhoods => 1.0,
            Self::Cores => 0.2,
        }
    }
}

/// The work in the first turns. Turns lengthen, so that changing strategy costs less and less.
/// Tests take short ones, so that small models meet every strategy.
const FIRST_TURN: u64 = if cfg!(test) { 300 } else { 200_000 };
const TURN_FRACTION: u64 = 60;
/// What a run of successful turns adds to a strategy's share.
const REWARD: f64 = 3.0;

struct Arm {
    strategy: Strategy,
    share: f64,
    /// A running mean of whether its turns made progress.
    success: f64,
    /// The work that it has had, divided by its share at the time.
    clock: f64,
    runs: u64,
}

/// What the strategies keep between turns.
struct Memory {
    trend: GlueTrend,
    neighbourhoods: Neighbourhoods,
    cores: Cores,
    /// How much better than the best the next solution is asked to be.
    step: i64,
    /// Solutions in a row that came easily.
    streak: u32,
}

impl Searcher<'_> {
    /// Follows the annotation, restarts included.
    pub(super) fn fixed(&mut self) -> Result<Infallible, End> {
        for run in 0.. {
            let mut limit = Limit::conflicts(restarts::annotated(self.guide.restarts, run));
            while self.dive(Style::Annotated, &mut Assumptions::default(), &mut limit)? == Outcome::Solution {
            }
            self.link.restarts += 1;
        }
        unreachable!("runs outlast any clock")
    }

    pub(super) fn free(&mut self) -> Result<Infallible, End> {
        let mut arms = Strategy::ALL.map(|strategy| Arm {
            strategy,
            share: self.share(strategy),
            success: 0.0,
            clock: 0.0,
            runs: 0,
        });
        let (neighbourhoods, cores) = (Neighbourhoods::new(&self.guide), Cores::new(&self.guide));
        let mut memory = Memory { trend: GlueTrend::default(), neighbourhoods, cores, step: 1, streak: 0 };
        self.warm_start()?;
        let origin = self.engine.store.work;
        loop {
            let available = arms.iter_mut().filter(|arm| self.is_available(arm.strategy, &memory));
            let arm =
                available.min_by(|a, b| a.clock.total_cmp(&b.clock)).expect("activity is always available");
            let (start, now) = (self.engine.store.work, arm.clock);
            let end = start + FIRST_TURN.max((start - origin) / TURN_FRACTION);
            self.link.strategy = arm.strategy;
            let mut progress = false;
            while self.engine.store.work < end && self.is_available(arm.strategy, &memory) {
                progress |= self.run_once(arm.strategy, arm.runs, end, &mut memory)?;
                arm.runs += 1;
                self.link.restarts += 1;
            }
            arm.success += 0.3 * (f64::from(u8::from(progress)) - arm.success);
            arm.clock += (self.engine.store.work - start) as f64 / (arm.share * (1.0 + REWARD * arm.success));
            // A strategy that has to wait saves up no time.
            arms.iter_mut().for_each(|arm| arm.clock = arm.clock.max(now));
        }
    }

    /// One short dive that keeps as many of the suggested values as it can.
    fn warm_start(&mut self) -> Result<(), End> {
        let atoms = self
            .guide
            .warm_start
            .iter()
            .flat_map(|&(view, value)| [view.at_least(value), view.at_most(value)]);
        let mut assumptions = Assumptions { atoms: atoms.collect(), lenient: true };
        if !assumptions.atoms.is_empty() {
            self.dive(Style::Annotated, &mut assumptions, &mut Limit::conflicts(1000))?;
        }
        Ok(())
    }

    /// Workers differ in what they spend their time on. One alone does everything.
    fn share(&self, strategy: Strategy) -> f64 {
        use Strategy::*;
        let optimising = self.objective().is_some();
        let favourites: &[Strategy] = match (self.settings.worker % 8, self.settings.workers, optimising) {
            (_, ..=1, _) => &Strategy::ALL,
            (0, 2, _) => &[Annotated, Focused, Stable, Cores],
            (1, 2, true) => &[Neighbourhoods, Weighted],
            (1, 2, false) => &[Weighted, Stable],
            (0, ..) => &[Annotated, Stable],
            (1 | 5, _, true) => &[Neighbourhoods],
            (2, ..) => &[Focused],
            (3, _, true) => &[Cores, Weighted],
            (1 | 4 | 7, ..) => &[Weighted],
            _ => &[Stable],
        };
        strategy.base_share() * if favourites.contains(&strategy) { 1.0 } else { 0.05 }
    }

    fn is_available(&self, strategy: Strategy, memory: &Memory) -> bool {
        match strategy {
            Strategy::Annotated => !self.guide.stages.is_empty(),
            Strategy::Focused | Strategy::Stable => true,
            Strategy::Weighted => !self.guide.variables.is_empty(),
            Strategy::Neighbourhoods => self.best.is_some() && !self.guide.decisions.is_empty(),
            Strategy::Cores => memory.cores.is_useful(),
        }
    }

    /// One dive. Says whether it made progress.
    fn run_once(&mut self, strategy: Strategy, run: u64, end: u64, memory: &mut Memory) -> Result<bool, End> {
        let (style, mut limit) = match strategy {
            Strategy::Neighbourhoods => return self.search_neighbourhood(&mut memory.neighbourhoods),
            Strategy::Cores => return self.find_core(&mut memory.cores, end),
            Strategy::Annotated => (Style::Annotated, Limit::conflicts(100 * luby(run))),
            Strategy::Focused => {
                (Style::Activity, Limit { conflicts: 20, work: end, trend: Some(memory.trend) })
            }
            Strategy::Stable => (Style::Activity, Limit::conflicts(100 * luby(run))),
            Strategy::Weighted => (Style::Weighted, Limit::conflicts(50 * luby(run))),
        };
        let mut assumptions = Assumptions::default();
        if let Some((objective, best)) = self.objective().zip(self.best_value()).filter(|_| memory.step > 1) {
            let step = memory.step.min((best - self.engine.store.root_min(objective)) / 2);
            assumptions.atoms.push(objective.at_most(best - step.max(1)));
        }
        let (conflicts, before) = (self.engine.statistics.conflicts, self.best_value());
        let solved = self.dive(style, &mut assumptions, &mut limit)? == Outcome::Solution;
        memory.trend = limit.trend.unwrap_or(memory.trend);
        // When solutions come easily, asking for twice the last gain skips most of them.
        memory.streak =
            if solved && self.engine.statistics.conflicts - conflicts < 50 { memory.streak + 1 } else { 0 };
        memory.step = match before.zip(self.best_value()) {
            Some((before, after)) if memory.streak > 3 => (before - after).saturating_mul(2),
            _ => memory.step / 4,
        };
        Ok(solved)
    }
}
