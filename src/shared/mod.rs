//! What subsolvers know together: a pool of solutions, a bound, short clauses, and the reason to stop.
//!
//! Each worker thread reads and writes its own [`Shared`], which it squares with the one [`Hub`] now and then.

mod clauses;
mod hub;
mod monitor;
mod pool;
mod progress;
#[cfg(test)]
mod tests;

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub use clauses::{Clause, Reader};
pub use hub::{Goal, Hub, News};
pub use monitor::{Monitor, Stage, Statistics};
pub use pool::{Pool, Solution};
pub use progress::{Account, Effort, Progress};

use hub::{Delivery, Knowledge};

pub use crate::engine::End;
use crate::model::Cost;

/// One worker's view of what is shared.
pub struct Shared<'a> {
    hub: &'a Hub<'a>,
    pub worker: usize,
    knowledge: RefCell<Knowledge>,
    /// The hub's version when the knowledge was last copied.
    version: Cell<u64>,
    news: RefCell<Delivery>,
    /// The subsolver that is running, and the work up to which the accounts are settled.
    author: Cell<&'static str>,
    clock: Cell<u64>,
    /// The work between deliveries, and that at which the next is due.
    interval: u64,
    due: Cell<u64>,
    /// The clauses that the worker may still learn.
    conflicts: Cell<u64>,
    readers: Cell<usize>,
}

impl<'a> Shared<'a> {
    /// The query ends once this worker has learnt from so many `conflicts`.
    pub fn new(hub: &'a Hub<'a>, worker: usize, interval: u64, conflicts: u64) -> Self {
        Self {
            hub,
            worker,
            version: u64::MAX.into(),
            knowledge: hub.knowledge().into(),
            news: RefCell::default(),
            author: "".into(),
            clock: 0.into(),
            interval,
            due: 0.into(),
            conflicts: conflicts.into(),
            readers: 0.into(),
        }
    }

    pub fn workers(&self) -> usize {
        self.hub.workers
    }

    pub fn goal(&self) -> Goal {
        self.hub.goal
    }

    /// Tells the log what has been recognised in the model.
    pub fn describe(&self, structure: String) {
        self.hub.monitor.update(|statistics| {
            if !statistics.structures.contains(&structure) {
                statistics.structures.push(structure);
            }
        });
    }

    /// A count that rises each time that memory is found short.
    pub fn pressure(&self) -> u64 {
        self.hub.monitor.pressure.load(Relaxed)
    }

    fn knowledge(&self) -> Ref<'_, Knowledge> {
        // In lockstep the hub is as it was when this worker's last round ended.
        let version = self.hub.version.load(Relaxed);
        if !self.hub.is_lockstep && self.version.replace(version) != version {
            self.refresh();
        }
        self.knowledge.borrow()
    }

    fn refresh(&self) {
        let fresh = self.hub.knowledge();
        self.knowledge.replace_with(|old| Knowledge { bound: fresh.bound.max(old.bound), ..fresh });
    }

    pub fn best(&self) -> Option<Arc<Solution>> {
        self.knowledge().pool.best().cloned()
    }

    pub fn pool(&self) -> Pool {
        self.knowledge().pool.clone()
    }

    /// No solution that is better than the best costs less.
    pub fn bound(&self) -> Option<Cost> {
        self.knowledge().bound
    }

    pub fn author(&self) -> &'static str {
        self.author.get()
    }

    /// From `clock` on, work and gains are credited to `author`.
    pub fn set_author(&self, author: &'static str, clock: u64) {
        self.charge(clock);
        self.author.set(author);
    }

    fn charge(&self, clock: u64) {
        let work = clock.saturating_sub(self.clock.replace(clock));
        if !self.author().is_empty() {
            self.account().work += work;
        }
    }

    /// The account of the subsolver that is running.
    pub fn account(&self) -> RefMut<'_, Account> {
        RefMut::map(self.news.borrow_mut(), |news| news.progress.accounts.entry(self.author()).or_default())
    }

    /// Adds to the worker's counters.
    pub fn count(&self, counts: crate::engine::Statistics) {
        self.news.borrow_mut().progress.engine += counts;
    }

    /// Offers a solution to the pool, and to the listener if it is the best.
    pub fn publish(&self, solution: Solution) -> Result<(), End> {
        let (best, solution) = (self.best(), Arc::new(solution));
        if best.as_ref().is_none_or(|best| solution.cost < best.cost) {
            assert!(solution.assignment.is_some(), "the best solution has been through an engine");
            let mut account = self.account();
            account.solutions += 1;
            account.solution_gain += best.map_or(0.0, |best| best.cost.gain(solution.cost));
        }
        if self.hub.is_lockstep && self.goal() == Goal::Optimum {
            self.knowledge.borrow_mut().pool.offer(&solution);
        }
        self.news.borrow_mut().solutions.push(solution);
        if !self.hub.is_lockstep {
            self.deliver(None);
        }
        if self.goal() == Goal::OneSolution || self.hub.end().is_some() { Err(End::Stopped) } else { Ok(()) }
    }

    pub fn raise_bound(&self, bound: Cost) {
        let old = self.bound();
        if Some(bound) > old {
            self.knowledge.borrow_mut().bound = Some(bound);
            self.news.borrow_mut().bound = Some(bound);
            if let Some(old) = old {
                let mut account = self.account();
                account.bounds += 1;
                account.bound_gain += bound.gain(old);
            }
        }
    }

    /// A place among the readers and writers of clauses, for one engine.
    pub fn new_reader(&self) -> Reader {
        Reader {
            id: self.readers.replace(self.readers.get() + 1) * self.workers() + self.worker,
            position: 0,
        }
    }

    pub fn share(&self, author: &Reader, clause: Clause) {
        self.news.borrow_mut().clauses.push((author.id, clause));
    }

    /// The clauses of up to `longest` literals that `reader` has not seen. They are copies, so that no lock is held
    /// while an engine takes them.
    pub fn read_clauses(&self, reader: &mut Reader, longest: usize) -> Vec<Clause> {
        let mut log = self.hub.clauses();
        if !self.hub.is_lockstep {
            log.append(self.news.borrow_mut().clauses.drain(..));
        }
        log.read(reader).filter(|clause| clause.len() <= longest).cloned().collect()
    }

    pub fn note_conflict(&self) {
        self.conflicts.update(|left| left.saturating_sub(1));
        if self.conflicts.get() == 0 {
            self.due.set(0);
        }
    }

    /// Whether the work has reached the next [`Self::check_in`].
    #[inline]
    pub fn is_due(&self, clock: u64) -> bool {
        clock >= self.due.get()
    }

    /// Delivers the news, and says whether to go on. In lockstep it waits for the other workers.
    pub fn check_in(&self, clock: u64) -> Result<(), End> {
        self.charge(clock);
        self.due.set(clock + self.interval);
        self.deliver(None);
        if self.hub.is_lockstep {
            self.refresh();
        }
        let is_over =
            self.hub.end().is_some() || self.hub.monitor.stop.load(Relaxed) || self.conflicts.get() == 0;
        if is_over { Err(End::Stopped) } else { Ok(()) }
    }

    /// The worker's last delivery.
    pub fn leave(&self, end: End, clock: u64) {
        self.charge(clock);
        self.deliver(Some(end));
    }

    fn deliver(&self, end: Option<End>) {
        let mut news = self.news.borrow_mut();
        let kept = Delivery { progress: news.progress.clone(), end, ..Delivery::default() };
        let delivery = Delivery { end, ..std::mem::replace(&mut *news, kept) };
        self.hub.deliver(self.worker, delivery);
    }
}

/// A worker that has panicked leaves, so that nobody waits for it. In a checking build, it ends the run.
impl Drop for Shared<'_> {
    fn drop(&mut self) {
        if self.news.get_mut().end.is_none() {
            if cfg!(debug_assertions) {
                self.hub.finish(End::Stopped);
            }
            self.deliver(Some(End::Retired));
        }
    }
}
