//! The propagation loop: unit propagation first, then the advisors of changed bounds, then propagators by cost.
//!
//! A propagator runs only when all cheaper work is done (Schulte and Stuckey, 2008).

use super::clauses::{Action, Visit, Watch};
use super::cycles::Creep;
use super::integer::Integer;
use super::store::Kind;
use super::{Conflict, Engine, Lit, Reason, Status, Store, Var};

impl Engine {
    /// Runs to a fixpoint or a conflict. Only where bounds creep for long, and no cycle explains it, does it return
    /// short of the fixpoint, so that search can split the domain or stop. Some variable is then still open.
    pub fn propagate(&mut self) -> Status {
        if self.refuted {
            return Err(Conflict);
        }
        self.fixpoints = self.fixpoints.wrapping_add(1);
        self.creep =
            Creep { first_event: self.store.trail.len() as u32, first_work: self.store.work, spent: 0 };
        self.resume_postponed();
        let status = self.fixpoint();
        if std::mem::take(&mut self.provisional) {
            self.store.merge_into_root();
            self.postponed.iter_mut().for_each(|entry| entry.1 = 0);
        }
        if status.is_err() {
            self.queue.clear();
            self.refuted = self.store.level() == 0;
        }
        status
    }

    /// Wakes the postponed propagators. Entries of earlier levels stay, since backtracking will undo this run of them.
    fn resume_postponed(&mut self) {
        self.postponed.iter().for_each(|entry| self.queue.push(entry.0));
        while self.postponed.pop_if(|entry| entry.1 as usize == self.store.level()).is_some() {}
    }

    /// Lets `author`, which is no propagator, make inferences at a fixpoint. Says whether it made any.
    pub fn infer_with(
        &mut self,
        author: &'static str,
        infer: impl FnOnce(&mut Store) -> Status,
    ) -> Result<bool, Conflict> {
        let status = infer(&mut self.store);
        self.check_reasons(|_| author);
        self.refuted |= status.is_err() && self.store.level() == 0;
        status.map(|()| !self.store.fresh_lits.is_empty() || !self.store.fresh_bounds.is_empty())
    }

    fn fixpoint(&mut self) -> Status {
        loop {
            let status = self.drain_changes();
            self.check_reasons(|_| "a value literal's link or a propagator's advice");
            status?;
            let Some(id) = self.queue.pop() else { return Ok(()) };
            self.store.running = id;
            self.store.work += 4;
            self.statistics.propagations += 1;
            let status = self.propagators[id as usize].propagate(&mut self.store);
            self.check_reasons(|engine| engine.propagators[id as usize].name());
            status?;
        }
    }

    fn drain_changes(&mut self) -> Status {
        let (mut lits_done, mut bounds_done) = (0, 0);
        loop {
            while let Some(&lit) = self.store.fresh_lits.get(lits_done) {
                lits_done += 1;
                self.visit_watches(lit)?;
            }
            let Some(&var) = self.store.fresh_bounds.get(bounds_done) else { break };
            bounds_done += 1;
            self.announce_bound(var)?;
        }
        self.store.fresh_lits.clear();
        self.store.fresh_bounds.clear();
        Ok(())
    }

    /// Acts on each watch of a literal that has become true.
    fn visit_watches(&mut self, lit: Lit) -> Status {
        if self.watches[lit.index()].is_empty() {
            return Ok(());
        }
        let mut list = std::mem::take(&mut self.watches[lit.index()]);
        let watches = list.as_mut_slice();
        self.store.work += 1 + watches.len() as u64 / 2;
        let (mut read, mut kept, mut status) = (0, 0, Ok(()));
        while let Some(&watch) = watches.get(read) {
            read += 1;
            watches[kept] = watch;
            kept += 1;
            if watch.is_blocked(&self.store.truth) {
                continue;
            }
            status = match watch.action() {
                Action::Long { clause, .. } => {
                    match self.clauses.visit(clause, !lit, &self.store.truth, &mut self.store.work) {
                        Visit::Satisfied(blocker) => {
                            watches[kept - 1] = Watch::new(Action::Long { clause, blocker });
                            continue;
                        }
                        Visit::Moved { to, blocker } => {
                            self.watches[(!to).index()].push(Watch::new(Action::Long { clause, blocker }));
                            kept -= 1;
                            continue;
                        }
                        Visit::Unit(blocker) => {
                            watches[kept - 1] = Watch::new(Action::Long { clause, blocker });
                            self.store.assign(blocker, Reason::Clause(clause))
                        }
                    }
                }
                Action::Imply(other) => self.store.assign(other, Reason::Implied(lit)),
                Action::Channel { link, equal } => self.channel_literal(lit, link, equal),
                action => {
                    self.notify(action, 1).map(|woken| woken.into_iter().for_each(|id| self.queue.push(id)))
                }
            };
            if status.is_err() {
                break;
            }
        }
        if kept < read {
            watches.copy_within(read.., kept);
            list.truncate(list.len() - (read - kept));
        }
        self.watches[lit.index()] = list;
        status
    }

    /// Brings the bounds of a variable in line with one of its equality literals.
    fn channel_literal(&mut self, lit: Lit, link: u32, equal: bool) -> Status {
        let (var, value) = self.links[link as usize];
        if equal {
            self.store.set(var.at_least(value), Reason::Implied(lit))?;
            return self.store.set(var.at_most(value), Reason::Implied(lit));
        }
        let &Integer { size, logs_holes, .. } = self.store.integer(var).expect("only integers are linked");
        if let Some(size) = size {
            self.store.write(size, self.store.read(size) - 1);
        }
        if logs_holes && self.store.level() > 0 {
            self.store.holes.push(var);
        }
        if self.store.min(var) == value {
            self.store.skip_removed(var)
        } else if self.store.max(var) == value {
            self.store.skip_removed(-var)
        } else {
            Ok(())
        }
    }

    /// Brings a variable's value literals in line with its new lower bound, and tells its subscribers.
    fn announce_bound(&mut self, var: Var) -> Status {
        let Kind::Integer(index) = self.store.sides[var.index()].kind() else { return Ok(()) };
        let side = var.index() & 1;
        let old = self.store.integers[index].announced[side];
        if self.store.integers[index].values.len() > 0 {
            self.store.channel_bound(index, var, old)?;
        }
        let new = self.store.min(var);
        let integer = &mut self.store.integers[index];
        integer.announced[side] = new;
        integer.rises = (
            self.fixpoints,
            if integer.rises.0 == self.fixpoints { integer.rises.1.wrapping_add(1) } else { 0 },
        );
        let rises = integer.rises.1;
        let is_hopeless = rises >= self.parameters.creep_rises && self.handle_creep(var, rises)?;
        let subscribers = self.subscribers[index][side].len();
        self.store.work += 1 + subscribers as u64 / 2;
        for position in 0..subscribers {
            match self.notify(self.subscribers[index][side][position].action(), new - old)? {
                Some(id) if is_hopeless => self.postponed.push((id, self.store.level() as u32)),
                Some(id) => self.queue.push(id),
                None => {}
            }
        }
        Ok(())
    }

    /// Looks for a cycle at each doubling of `rises`. Says whether the creep is best left to search.
    #[cold]
    fn handle_creep(&mut self, var: Var, rises: u32) -> Result<bool, Conflict> {
        let (least, most_work) = (self.parameters.creep_rises, self.parameters.creep_work);
        if rises.is_multiple_of(least) && (rises / least).is_power_of_two() {
            self.check_reasons(|_| "a value literal's link or a propagator's advice");
            let status = self.break_cycle(var);
            self.check_reasons(|_| "the cycle breaker");
            status?;
        }
        // Only after the tries at 1, 2 and 4 times `least`. Once a creep is postponed, the next waits for no more work.
        let is_long = !self.postponed.is_empty() || self.store.work - self.creep.first_work >= most_work;
        Ok(rises > 4 * least && is_long && !self.store.is_fixed(var))
    }

    /// Tells a propagator of a change. Returns it if it needs to run.
    #[inline]
    fn notify(&mut self, action: Action, rise: i64) -> Result<Option<u32>, Conflict> {
        match action {
            Action::Wake { propagator } => Ok(Some(propagator)),
            Action::Advise { propagator, code } => {
                self.store.running = propagator;
                self.store.work += 2;
                let wakes =
                    self.propagators[propagator as usize].advise(&mut self.store, code as usize, rise)?;
                Ok(wakes.then_some(propagator))
            }
            _ => unreachable!("only propagators subscribe"),
        }
    }
}
