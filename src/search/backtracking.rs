//! Search without conflict analysis, for problems whose nogoods never recur.
//!
//! A failure only refutes the last decision. What a run has refuted is kept as nogoods when it ends
//! (Lecoutre et al., 2007), and three ways of weighing variables take turns.

use itertools::Itertools;

use super::branch::{Bias, Style};
use super::restarts::luby;
use super::weighted::Weighted;
use super::{End, Searcher};
use crate::engine::Atom;

/// The failures in the shortest run. Tests restart early, so that small models get nogoods.
const FAILURES: u64 = if cfg!(test) { 3 } else { 100 };
const RUNS_PER_WEIGHING: u64 = if cfg!(test) { 2 } else { 16 };

#[derive(Clone, Copy, PartialEq, Eq)]
enum Weighing {
    /// The variables in the reason of each failure.
    Reasons,
    /// All that changed on the way to it (Audemard et al., 2023).
    Changes,
    FailureRate,
}

pub struct Backtracking {
    /// The weighing in use, whose weights the searcher holds, and the others in the order of their turns.
    weighing: Weighing,
    waiting: [(Weighing, Weighted); 2],
}

impl Backtracking {
    pub fn new(searcher: &mut Searcher) -> Self {
        let (engine, guide) = (&mut searcher.engine, searcher.guide);
        guide.matchings.iter().for_each(|matching| engine.add_propagator(matching.clone()));
        let waiting = [
            (Weighing::FailureRate, Weighted::by_failure_rate(engine, guide)),
            (Weighing::Changes, Weighted::new(engine, guide)),
        ];
        Self { weighing: Weighing::Reasons, waiting }
    }
}

/// A decision on the current branch.
#[derive(Clone, Copy)]
struct Choice {
    atom: Atom,
    refuted: bool,
}

impl Searcher<'_> {
    /// One run. Says whether it found a solution.
    pub(super) fn backtrack(&mut self, state: &mut Backtracking, run: u64) -> Result<bool, End> {
        if run % RUNS_PER_WEIGHING == RUNS_PER_WEIGHING - 1 {
            std::mem::swap(&mut state.weighing, &mut state.waiting[0].0);
            std::mem::swap(&mut self.weighted, &mut state.waiting[0].1);
            state.waiting.reverse();
        }
        self.bias = Bias::of_run(run);
        self.restart()?;
        let (mut branch, mut failures) = (Vec::<Choice>::new(), FAILURES * luby(run));
        while failures > 0 {
            self.poll()?;
            let failed = self.engine.propagate().is_err();
            if state.weighing == Weighing::FailureRate && branch.last().is_some_and(|choice| !choice.refuted)
            {
                self.weighted.note_outcome(failed);
            }
            if failed {
                let last = branch.iter().rposition(|choice| !choice.refuted).ok_or(End::Exhausted)?;
                self.weigh_failure(state.weighing);
                branch.truncate(last + 1);
                branch[last].refuted = true;
                self.engine.refute(branch[last].atom);
                failures -= 1;
            } else if let Some(atom) = self.choose(Style::Weighted) {
                branch.push(Choice { atom, refuted: false });
                self.engine.decide(atom);
            } else {
                self.record_solution()?;
                break;
            }
        }
        self.keep_nogoods(&branch);
        Ok(failures > 0)
    }

    fn weigh_failure(&mut self, weighing: Weighing) {
        self.weighted.note_failure();
        if weighing == Weighing::Reasons {
            self.engine.blame();
            return self.weighted.credit(&self.engine, self.engine.involved().iter().copied());
        }
        self.engine.statistics.conflicts += 1;
        if weighing == Weighing::Changes {
            self.weighted.credit(&self.engine, self.engine.store.risen());
        }
    }

    /// A refuted decision cannot hold together with the standing ones before it.
    fn keep_nogoods(&mut self, branch: &[Choice]) {
        self.engine.backtrack(0);
        for end in branch.iter().positions(|choice| choice.refuted) {
            let standing = branch[..end].iter().filter(|choice| !choice.refuted);
            let clause = standing.chain([&branch[end]]).map(|choice| !choice.atom).collect_vec();
            self.engine.store.work += 4 * end as u64;
            self.engine.add_lemma(&clause);
            if clause.len() <= 2 {
                self.link.share(clause.into());
            }
        }
    }
}
