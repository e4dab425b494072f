//! Maintaining arc consistency (MAC; Sabin and Freuder, 1994): binary branching with no conflict analysis, for
//! problems whose learnt clauses never recur.
//!
//! A failure only refutes the last decision. What a run has refuted is kept as restart nogoods (Lecoutre et al., 2007).
//! All-different gets its matching filter, and three ways of weighing variables take turns.

use itertools::Itertools;

use super::link::Imports;
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::{Atom, End};
use crate::parameters::{Justification, Obstacle};
use crate::search::{Bias, DomWdeg, Limit, Search, Weights};

pub const ENTRY: Entry = Entry {
    name: "mac",
    role: Role::Find,
    share: |parameters| parameters.mac_share,
    footprint: Footprint::Engine,
    takes_floats: false,
    justification: Justification::Impossible(Obstacle::LeavesNoClauses),
    build: |worker| {
        if worker.problem.guide.variables.is_empty() {
            return None;
        }
        Some(Box::new(Mac::new(worker.copy(Imports::Binaries)?)))
    },
};

/// Which variables a failure counts for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Weighing {
    /// Those in its reason: dom/wdeg.
    Reason,
    /// All that changed on the way to it: pick/dom (Audemard, Lecoutre and Prud'homme, 2023).
    Changes,
    /// The one that was just decided: failure-rate-based search (Li, Yin and Li, 2021).
    FailureRate,
}

/// A decision on the current branch.
#[derive(Clone, Copy)]
struct Choice {
    atom: Atom,
    refuted: bool,
}

struct Mac<'a> {
    search: Search<'a>,
    /// The weighing in use, whose weights the search holds, and the others in the order of their turns.
    weighing: Weighing,
    waiting: [(Weighing, Weights); 2],
    runs: u64,
}

impl<'a> Mac<'a> {
    fn new(mut search: Search<'a>) -> Self {
        let Search { engine, guide, parameters, .. } = &mut search;
        guide.matchings.iter().for_each(|matching| engine.add_propagator(matching.clone()));
        let waiting = [
            (Weighing::FailureRate, Weights::by_failure_rate(engine, guide, parameters)),
            (Weighing::Changes, Weights::by_degree(engine, guide, parameters)),
        ];
        Self { search, weighing: Weighing::Reason, waiting, runs: 0 }
    }
}

impl<'a> Subsolver<'a> for Mac<'a> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        let run = self.runs;
        self.runs += 1;
        if self.runs.is_multiple_of(worker.parameters.mac_runs) {
            std::mem::swap(&mut self.weighing, &mut self.waiting[0].0);
            std::mem::swap(&mut self.search.weights, &mut self.waiting[0].1);
            self.waiting.reverse();
        }
        let limit = worker.luby_limit(worker.parameters.luby_unit, run, turn);
        worker.run_on(&mut self.search, |search| backtrack(search, self.weighing, run, limit))
    }

    /// It grows as the clauses of the learning search come to name every decision.
    fn priority(&self, worker: &Worker) -> f64 {
        let per_level = worker.search.glue.per_level;
        worker.structure_priority()
            * if worker.has_incumbent() {
                0.1 + 2.0 * per_level.powi(3)
            } else {
                0.5 + 4.0 * per_level.powi(2)
            }
    }
}

/// One run, until a solution or its limit.
fn backtrack(search: &mut Search, weighing: Weighing, run: u64, limit: Limit) -> Result<(), End> {
    search.restart()?;
    search.engine.statistics.restarts += 1;
    let (mut branch, mut failures) = (Vec::<Choice>::new(), limit.conflicts);
    while failures > 0 && search.clock() < limit.deadline && !search.is_too_deep() {
        search.poll()?;
        let failed = search.engine.propagate().is_err();
        if weighing == Weighing::FailureRate && branch.last().is_some_and(|choice| !choice.refuted) {
            search.weights.note_outcome(failed);
        }
        if failed {
            let last = branch.iter().rposition(|choice| !choice.refuted).ok_or(End::Exhausted)?;
            weigh_failure(search, weighing);
            branch.truncate(last + 1);
            branch[last].refuted = true;
            search.engine.refute(branch[last].atom);
            failures -= 1;
        } else if let Some(atom) = search.choose(&mut DomWdeg(Bias::of_run(run))) {
            branch.push(Choice { atom, refuted: false });
            search.engine.decide(atom);
        } else {
            search.record_solution()?;
            break;
        }
    }
    keep_nogoods(search, &branch);
    Ok(())
}

fn weigh_failure(Search { engine, weights, .. }: &mut Search, weighing: Weighing) {
    weights.note_failure();
    if weighing == Weighing::Reason {
        engine.blame();
        return weights.credit(engine, engine.involved().iter().copied());
    }
    engine.statistics.conflicts += 1;
    if weighing == Weighing::Changes {
        weights.credit(engine, engine.store.risen());
    }
}

/// A refuted decision cannot hold together with the standing ones before it.
fn keep_nogoods(Search { engine, host, .. }: &mut Search, branch: &[Choice]) {
    engine.backtrack(0);
    for end in branch.iter().positions(|choice| choice.refuted) {
        let standing = branch[..end].iter().filter(|choice| !choice.refuted);
        let clause = standing.chain([&branch[end]]).map(|choice| !choice.atom).collect_vec();
        engine.store.work += 4 * end as u64;
        engine.add_lemma(&clause);
        host.export(&mut clause.iter().copied(), u16::MAX);
    }
}
