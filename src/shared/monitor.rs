//! What another thread can see of a run, and how it can influence it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::{Account, Effort, Progress};
use crate::model::{Cost, Tally};
use crate::support::lock;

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

/// What a run has done, to be shown. Nothing in the solver reads it back.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub stage: Stage,
    /// When each stage after reading first began, from the start of the run.
    pub stage_times: Vec<(Stage, Duration)>,
    pub elimination_time: Duration,
    pub functional: usize,
    pub bifunctional: usize,
    pub eliminated: usize,
    pub rules: Tally,
    /// What subsolvers have recognised in the model, as lines for the log.
    pub structures: Vec<String>,
    pub variables: usize,
    pub propagators: usize,
    /// The most workers that a search has had.
    threads: usize,
    /// The workers of the search that is under way, and the sum of those before.
    workers: Vec<Progress>,
    earlier: Progress,
    /// How many solutions each worker has found by each subsolver.
    pub finders: BTreeMap<(usize, &'static str), u64>,
    /// The subsolver that found the latest.
    pub last_finder: &'static str,
    pub objective: Option<Cost>,
    /// No solution is better than this.
    pub bound: Option<Cost>,
}

impl Statistics {
    pub fn begin_search(&mut self, workers: usize) {
        self.threads = self.threads.max(workers);
        self.workers.drain(..).for_each(|worker| self.earlier.absorb(&worker));
    }

    /// Returns the effort since the worker's last note.
    pub fn note_progress(&mut self, worker: usize, progress: Progress) -> Effort {
        self.workers.resize(self.workers.len().max(worker + 1), Progress::default());
        progress.effort().since(std::mem::replace(&mut self.workers[worker], progress).effort())
    }

    /// Over all workers and searches.
    pub fn total(&self) -> Progress {
        let mut total = self.earlier.clone();
        self.workers.iter().for_each(|worker| total.absorb(worker));
        total
    }

    pub fn gap(&self) -> Option<f64> {
        Some(self.objective?.gap(self.bound?))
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
        let mut earnings = self.total().accounts;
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
        let engine = self.total().engine;
        let counts = [
            ("nodes", engine.decisions),
            ("failures", engine.conflicts),
            ("restarts", engine.restarts),
            ("propagations", engine.propagations),
            ("peakDepth", engine.peak_depth),
            ("learntLiterals", engine.learnt_literals),
            ("probedBounds", engine.probed),
            ("threads", self.threads as u64),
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
        let values = values.into_iter().filter_map(|(name, value)| Some((name.into(), value?.to_string())));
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
    /// Set this to end the run, in any stage.
    pub stop: AtomicBool,
    /// Raise this to make the search give back memory.
    pub pressure: AtomicU64,
    statistics: Mutex<Statistics>,
}

impl Default for Monitor {
    fn default() -> Self {
        Self { start: Instant::now(), stop: false.into(), pressure: 0.into(), statistics: Mutex::default() }
    }
}

impl Monitor {
    pub fn update<T>(&self, change: impl FnOnce(&mut Statistics) -> T) -> T {
        change(&mut lock(&self.statistics))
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
            if statistics.stage_times.iter().all(|entry| entry.0 != stage) {
                statistics.stage_times.push((stage, self.start.elapsed()));
            }
        });
    }
}
