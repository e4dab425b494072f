//! What another thread can see of a run, and how it can influence it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Account, Progress};
use crate::model::{Double, Tally};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Reading,
    Presolve,
    Elimination,
    Lowering,
    Search,
    Proof,
}

/// Where the bounds of the variables in a search come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bounds {
    /// The model declares or implies them, so what the search proves is true of the model.
    #[default]
    Implied,
    Assumed,
}

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub stage: Stage,
    /// When each stage after reading began, from the start of the run.
    pub stage_times: Vec<(Stage, Duration)>,
    pub elimination_time: Duration,
    pub functional: usize,
    pub bifunctional: usize,
    pub eliminated: usize,
    pub rules: Tally,
    pub variables: usize,
    pub propagators: usize,
    pub workers: Vec<Progress>,
    /// The workers of searches that have ended. A model with unbounded variables takes several.
    earlier_workers: Vec<Progress>,
    bounds: Bounds,
    /// How many solutions each worker has found by each subsolver.
    pub finders: BTreeMap<(usize, &'static str), u64>,
    /// The subsolver that found the latest.
    pub last_finder: &'static str,
    pub objective: Option<i64>,
    /// No solution is better than this.
    pub bound: Option<i64>,
    /// Whether those two are the codes of doubles.
    pub is_float: bool,
    /// If search has a float objective as a numerator, its denominator.
    pub denominator: Option<i64>,
    /// Whether the objective is known to be optimal, so that the bounds of search are those of a later goal.
    pub is_settled: bool,
}

impl Statistics {
    pub fn begin_search(&mut self, bounds: Bounds) {
        self.earlier_workers.append(&mut self.workers);
        self.bounds = bounds;
    }

    pub fn note_progress(&mut self, worker: usize, progress: &Progress, maximize: bool) {
        self.workers.resize(self.workers.len().max(worker + 1), Progress::default());
        self.workers[worker].clone_from(progress);
        if self.bounds == Bounds::Assumed || self.is_settled {
            return;
        }
        // A worker's bound holds for solutions better than the best, so it may pass the best.
        let sign = if maximize { -1 } else { 1 };
        let bound = self.workers.iter().filter_map(|worker| worker.bound).max();
        let bound =
            bound.map(|bound| self.denominator.map_or(bound, |own| Double::new(bound as f64 / own as f64).0));
        self.bound = bound.map(|bound| sign * self.objective.map_or(bound, |best| bound.min(sign * best)));
    }

    fn all_workers(&self) -> impl Iterator<Item = &Progress> {
        self.earlier_workers.iter().chain(&self.workers)
    }

    pub fn total(&self, count: impl Fn(&Progress) -> u64) -> u64 {
        self.all_workers().map(count).sum()
    }

    /// `|objective - bound| / max(|objective|, |bound|)`.
    pub fn gap(&self) -> Option<f64> {
        let (best, bound) = self.objective.zip(self.bound)?;
        let number = |value: i64| if self.is_float { Double(value).get() } else { value as f64 };
        let distance =
            if self.is_float { (number(best) - number(bound)).abs() } else { best.abs_diff(bound) as f64 };
        Some(distance / number(best).abs().max(number(bound).abs()).max(1.0))
    }

    /// The objective or its bound, as text.
    pub fn show(&self, value: i64) -> String {
        if self.is_float { Double(value).to_string() } else { value.to_string() }
    }

    pub fn work(&self) -> u64 {
        self.total(|worker| worker.accounts.values().map(|account| account.work).sum())
    }

    /// The few that come with each solution.
    pub fn brief_entries(&self, elapsed: Duration) -> Vec<(String, String)> {
        let mut entries = self.entries(elapsed);
        entries.retain(|entry| {
            ["objective", "objectiveBound", "solveTime", "nodes", "failures"].contains(&&*entry.0)
        });
        entries
    }

    /// For each subsolver, its work and bounds on all workers, and the solutions that were given to the user.
    pub fn earnings(&self) -> BTreeMap<&'static str, Account> {
        let mut earnings = BTreeMap::<_, Account>::new();
        for (&name, account) in self.all_workers().flat_map(|worker| &worker.accounts) {
            let total = earnings.entry(name).or_default();
            (total.work, total.bounds) = (total.work + account.work, total.bounds + account.bounds);
        }
        self.finders
            .iter()
            .for_each(|(&(_, name), count)| earnings.entry(name).or_default().solutions += count);
        earnings.retain(|name, account| !name.is_empty() && *account != Account::default());
        earnings
    }

    /// The statistics as `-s` prints them, at `elapsed` from the start.
    pub fn entries(&self, elapsed: Duration) -> Vec<(String, String)> {
        let seconds = |time: Duration| format!("{:.3}", time.as_secs_f64());
        let began = |stage: Stage| {
            self.stage_times.iter().find(|entry| entry.0 == stage).map_or(elapsed, |entry| entry.1)
        };
        let times = [
            ("initTime", began(Stage::Search)),
            ("solveTime", elapsed.saturating_sub(began(Stage::Search))),
            ("readTime", began(Stage::Presolve)),
            ("eliminationTime", self.elimination_time),
            ("loweringTime", began(Stage::Search).saturating_sub(began(Stage::Lowering))),
        ];
        let counts = [
            ("nodes", self.total(|worker| worker.engine.decisions)),
            ("failures", self.total(|worker| worker.engine.conflicts)),
            ("restarts", self.total(|worker| worker.engine.restarts)),
            ("propagations", self.total(|worker| worker.engine.propagations)),
            ("peakDepth", self.all_workers().map(|worker| worker.engine.peak_depth).max().unwrap_or(0)),
            ("learntLiterals", self.total(|worker| worker.engine.learnt_literals)),
            ("probedBounds", self.total(|worker| worker.engine.probed)),
            ("variables", self.variables as u64),
            ("propagators", self.propagators as u64),
            ("functionalConstraints", self.functional as u64),
            ("bifunctionalConstraints", self.bifunctional as u64),
            ("eliminatedVariables", self.eliminated as u64),
        ];
        let values = [("objective", self.objective), ("objectiveBound", self.bound)];
        let counts = counts
            .into_iter()
            .chain(self.rules.0.clone())
            .map(|(name, count)| (name.into(), count.to_string()));
        let finders = self.finders.iter().map(|((worker, name), count)| {
            (camel_case(&format!("worker{worker}-{name}-solutions")), count.to_string())
        });
        let earnings =
            self.earnings().into_iter().flat_map(|(name, Account { work, solutions, bounds, .. })| {
                [("work", work), ("solutions", solutions), ("bounds", bounds)]
                    .map(|(kind, count)| (camel_case(&format!("{name}-{kind}")), count.to_string()))
            });
        let gap = self.gap().map(|gap| ("gap".into(), format!("{gap:.6}")));
        let values = values.into_iter().filter_map(|(name, value)| Some((name.into(), self.show(value?))));
        values
            .chain(gap)
            .chain(times.map(|(name, time)| (name.into(), seconds(time))))
            .chain(counts)
            .chain(earnings)
            .chain(finders)
            .collect()
    }
}

fn camel_case(name: &str) -> String {
    let mut words = name.split('-');
    let first = words.next().unwrap_or_default().to_owned();
    words.fold(first, |name, word| name + &word[..1].to_uppercase() + &word[1..])
}

#[derive(Debug)]
pub struct Monitor {
    pub start: Instant,
    /// Set this to end the search.
    pub stop: Arc<AtomicBool>,
    /// Raise this to make the search give back memory.
    pub pressure: AtomicU64,
    statistics: Mutex<Statistics>,
}

impl Default for Monitor {
    fn default() -> Self {
        Self { start: Instant::now(), stop: Arc::default(), pressure: 0.into(), statistics: Mutex::default() }
    }
}

impl Monitor {
    pub fn stopped_by(stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..Self::default() }
    }

    pub fn update<T>(&self, change: impl FnOnce(&mut Statistics) -> T) -> T {
        change(&mut self.statistics.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Runs a rewrite, and records how often its rules fired.
    pub fn counting<T>(&self, rewrite: impl FnOnce(&mut Tally) -> T) -> T {
        let mut tally = Tally::default();
        let result = rewrite(&mut tally);
        self.update(|statistics| statistics.rules.0.extend(tally.0));
        result
    }

    pub fn statistics(&self) -> Statistics {
        self.update(|statistics| statistics.clone())
    }

    pub fn enter(&self, stage: Stage) {
        self.update(|statistics| {
            statistics.stage = stage;
            statistics.stage_times.push((stage, self.start.elapsed()));
        });
    }
}
