//! Where the workers of one query meet: the one copy of the pool, the bound and the clauses that counts.
//!
//! Running free, a worker delivers its news when it has any. In lockstep, every worker delivers after the same
//! amount of work and waits; the last to come enters all deliveries in the order of the workers. Nothing changes
//! between two such rounds, so what a worker reads does not depend on the clock, and the run repeats exactly
//! (Hamadi, Jabbour, Piette and Sais, *Deterministic Parallel DPLL*, 2011).

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock};

use super::clauses::{Clause, ClauseLog};
use super::{End, Monitor, Pool, Progress, Solution};
use crate::model::Cost;
use crate::support::lock;

/// What the hub tells whoever runs the search.
pub enum News {
    /// One that is new, or strictly better. Running free, a better one from another worker can overtake it.
    Solution {
        solution: Arc<Solution>,
        worker: usize,
    },
    /// No solution that is better than the best costs less than the bound.
    Bound {
        bound: Cost,
        best: Option<Cost>,
    },
    Progress {
        progress: Progress,
        worker: usize,
    },
}

/// It says whether to go on. Workers call it with no lock held, and running free, several at a time.
pub type Listener<'a> = &'a (dyn Fn(News) -> ControlFlow<()> + Sync);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    OneSolution,
    AllSolutions,
    Optimum,
}

/// A worker's news.
#[derive(Default)]
pub(super) struct Delivery {
    pub solutions: Vec<Arc<Solution>>,
    pub clauses: Vec<(usize, Clause)>,
    pub progress: Progress,
    /// No solution that is better than the best costs less.
    pub bound: Option<Cost>,
    /// Present if this is the worker's last delivery.
    pub end: Option<End>,
}

/// What is known of the solutions.
#[derive(Clone)]
pub(super) struct Knowledge {
    pub pool: Pool,
    /// No solution that is better than the best costs less.
    pub bound: Option<Cost>,
}

struct Board {
    knowledge: Knowledge,
    /// In lockstep: the deliveries of this round, the workers that are still there, and the rounds so far.
    waiting: Vec<(usize, Delivery)>,
    present: usize,
    round: u64,
}

pub struct Hub<'a> {
    listener: Listener<'a>,
    pub(super) monitor: &'a Monitor,
    pub(super) goal: Goal,
    pub(super) workers: usize,
    pub(super) is_lockstep: bool,
    board: Mutex<Board>,
    next_round: Condvar,
    clauses: Mutex<ClauseLog>,
    /// It rises when the knowledge changes, so that looking for news takes no lock.
    pub(super) version: AtomicU64,
    end: OnceLock<End>,
}

/// Lets the workers go on when it is dropped, even if the listener has panicked.
struct Round<'h, 'a>(&'h Hub<'a>);

impl Drop for Round<'_, '_> {
    fn drop(&mut self) {
        lock(&self.0.board).round += 1;
        self.0.next_round.notify_all();
    }
}

impl<'a> Hub<'a> {
    pub fn new(
        listener: Listener<'a>,
        monitor: &'a Monitor,
        goal: Goal,
        pool: Pool,
        workers: usize,
        deterministic: bool,
    ) -> Self {
        let knowledge = Knowledge { pool, bound: None };
        Self {
            listener,
            monitor,
            goal,
            workers,
            is_lockstep: deterministic && workers > 1,
            board: Mutex::new(Board { knowledge, waiting: Vec::new(), present: workers, round: 0 }),
            next_round: Condvar::new(),
            clauses: Mutex::default(),
            version: 0.into(),
            end: OnceLock::new(),
        }
    }

    /// Why the query has ended, if it has.
    pub fn end(&self) -> Option<End> {
        self.end.get().copied()
    }

    pub fn pool(&self) -> Pool {
        self.knowledge().pool
    }

    /// The first reason counts.
    pub(super) fn finish(&self, end: End) {
        _ = self.end.set(end);
    }

    pub(super) fn clauses(&self) -> MutexGuard<'_, ClauseLog> {
        lock(&self.clauses)
    }

    pub(super) fn knowledge(&self) -> Knowledge {
        lock(&self.board).knowledge.clone()
    }

    /// In lockstep, this returns once the round is over, unless the worker is leaving.
    pub(super) fn deliver(&self, worker: usize, delivery: Delivery) {
        let mut board = lock(&self.board);
        let (round, is_leaving) = (board.round, delivery.end.is_some());
        board.waiting.push((worker, delivery));
        if self.is_lockstep && board.waiting.len() < board.present {
            return drop(self.next_round.wait_while(board, |board| !is_leaving && board.round == round));
        }
        let mut deliveries = std::mem::take(&mut board.waiting);
        deliveries.sort_unstable_by_key(|entry| entry.0);
        board.present -= deliveries.iter().filter(|entry| entry.1.end.is_some()).count();
        let news = self.enter(&mut board.knowledge, deliveries);
        drop(board);
        let _round = self.is_lockstep.then(|| Round(self));
        for news in news {
            if (self.listener)(news).is_break() {
                self.finish(End::Stopped);
            }
        }
    }

    /// Solutions go first, since clauses, bounds and verdicts rest on them.
    fn enter(&self, knowledge: &mut Knowledge, mut deliveries: Vec<(usize, Delivery)>) -> Vec<News> {
        let (mut news, is_open) = (Vec::new(), self.end().is_none());
        for &mut (worker, ref mut delivery) in &mut deliveries {
            for solution in delivery.solutions.drain(..) {
                if self.enter_solution(knowledge, &solution) {
                    news.push(News::Solution { solution, worker });
                }
            }
        }
        for (worker, Delivery { clauses, progress, bound, end, .. }) in deliveries {
            if is_open && bound > knowledge.bound {
                knowledge.bound = bound;
                self.version.fetch_add(1, Relaxed);
                let best = knowledge.pool.best().map(|best| best.cost);
                news.extend(bound.map(|bound| News::Bound { bound, best }));
            }
            self.clauses().append(clauses.into_iter());
            news.push(News::Progress { progress, worker });
            end.into_iter().filter(|&end| end != End::Retired).for_each(|end| self.finish(end));
        }
        news
    }

    /// Says whether it is news.
    fn enter_solution(&self, knowledge: &mut Knowledge, solution: &Arc<Solution>) -> bool {
        if self.end().is_some() {
            return false;
        }
        let is_news = knowledge.pool.is_improved_by(solution.cost);
        match self.goal {
            Goal::OneSolution => self.finish(End::Stopped),
            Goal::AllSolutions => {}
            Goal::Optimum => {
                knowledge.pool.offer(solution);
                self.version.fetch_add(1, Relaxed);
            }
        }
        is_news
    }
}
