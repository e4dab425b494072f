//! Forgetting: which learnt clauses go, and the recycling of literals that nothing holds any more.

use super::clauses::{Action, ClauseRef, Quality, Watch};
use super::{Engine, Lit, Reason};

/// Clauses up to this glue stay for good.
const CORE_GLUE: u16 = 2;
/// Clauses up to this glue survive one more idle reduction than the rest.
const MIDDLE_GLUE: u16 = 6;
/// Tests forget early and often, so that small models exercise it.
const FIRST_INTERVAL: u64 = if cfg!(test) { 10 } else { 2000 };
const INTERVAL_GROWTH: u64 = if cfg!(test) { 3 } else { 200 };
/// The interval stops growing here, which keeps the memory of a long run steady.
const LAST_INTERVAL: u64 = 30_000;

impl Quality {
    pub(super) fn learnt(glue: u16) -> Self {
        Self { glue, credit: (glue <= MIDDLE_GLUE).into() }
    }

    pub(super) fn used(glue: u16) -> Self {
        Self { glue, credit: 1 + u16::from(glue <= MIDDLE_GLUE) }
    }

    pub(super) fn can_expire(self) -> bool {
        self.glue > CORE_GLUE
    }
}

#[derive(Clone, Debug)]
pub(super) struct Reduction {
    /// The clauses before this one are all permanent, and never move.
    first_learnt: Option<ClauseRef>,
    /// The clauses to be learnt before the next reduction.
    countdown: u64,
    interval: u64,
    /// By [`Lit::id`], the literals that something other than a clause may hold.
    pinned: Vec<bool>,
    pub spare_lits: Vec<Lit>,
}

impl Default for Reduction {
    fn default() -> Self {
        let (countdown, interval) = (FIRST_INTERVAL, FIRST_INTERVAL);
        Self { first_learnt: None, countdown, interval, pinned: Vec::new(), spare_lits: Vec::new() }
    }
}

impl Reduction {
    pub fn note(&mut self, clause: ClauseRef, quality: Quality) {
        if quality != Quality::PERMANENT {
            self.first_learnt.get_or_insert(clause);
        }
    }

    pub fn pin(&mut self, lit: Lit) {
        if self.pinned.len() <= lit.id() {
            self.pinned.resize(lit.id() + 1, false);
        }
        self.pinned[lit.id()] = true;
    }
}

impl Engine {
    pub(super) fn reduce_if_due(&mut self) {
        self.reduction.countdown -= 1;
        if self.reduction.countdown == 0 {
            self.reduction.interval = (self.reduction.interval + INTERVAL_GROWTH).min(LAST_INTERVAL);
            self.reduction.countdown = self.reduction.interval;
            self.reduce(false);
        }
    }

    /// Drops the worse three quarters of the idle learnt clauses, or with `drastic` all that are not reasons.
    pub fn reduce(&mut self, drastic: bool) {
        if let Some(first) = self.reduction.first_learnt {
            let kept = self.choose_survivors(first, drastic);
            let places = self.clauses.compact(first, &kept);
            self.relocate(|clause| {
                if clause < first {
                    Some(clause)
                } else {
                    kept.binary_search(&clause).ok().map(|i| places[i])
                }
            });
        }
        self.recycle_literals();
    }

    fn choose_survivors(&mut self, first: ClauseRef, drastic: bool) -> Vec<ClauseRef> {
        let (mut kept, mut idle) = (Vec::new(), Vec::new());
        for clause in self.clauses.clauses_from(first).collect::<Vec<_>>() {
            let (quality, lits) = (self.clauses.quality(clause), self.clauses.lits(clause));
            let is_reason = self.store.is_true(lits[0])
                && self.store.trail[self.store.time_of(lits[0]) as usize].reason == Reason::Clause(clause);
            if is_reason || quality == Quality::PERMANENT {
                kept.push(clause);
            } else if drastic
                || lits.iter().any(|&lit| self.store.is_true(lit) && self.store.time_of(lit) == 0)
            {
                continue;
            } else if !quality.can_expire() || quality.credit > 0 {
                self.clauses
                    .set_quality(clause, Quality { credit: quality.credit.saturating_sub(1), ..quality });
                kept.push(clause);
            } else {
                idle.push((quality.glue, lits.len(), std::cmp::Reverse(clause)));
            }
        }
        idle.sort_unstable();
        kept.extend(idle[..idle.len() / 4].iter().map(|entry| entry.2.0));
        kept.sort_unstable();
        kept
    }

    fn relocate(&mut self, place: impl Fn(ClauseRef) -> Option<ClauseRef>) {
        for watches in &mut self.watches {
            watches.retain_mut(|watch| {
                let Action::Long { clause, blocker } = watch.action() else { return true };
                place(clause).map(|clause| *watch = Watch::new(Action::Long { clause, blocker })).is_some()
            });
            if watches.capacity() > 4 * watches.len() + 16 {
                watches.shrink_to_fit();
            }
        }
        for event in &mut self.store.trail {
            if let Reason::Clause(clause) = &mut event.reason {
                *clause = place(*clause).expect("reasons are kept");
            }
        }
    }

    /// Takes unused literals off the ladders, where each would slow every bound change that passes it.
    fn recycle_literals(&mut self) {
        const SHORT_LADDER: usize = if cfg!(test) { 2 } else { 32 };
        if self.store.integers.iter().all(|integer| integer.bounds.len() <= SHORT_LADDER) {
            return;
        }
        let mut used = self.reduction.pinned.clone();
        used.resize(self.watches.len() / 2, false);
        for clause in self.clauses.clauses_from(ClauseRef(0)) {
            self.clauses.lits(clause).iter().for_each(|lit| used[lit.id()] = true);
        }
        self.store.fresh_lits.iter().chain(self.last_learnt()).for_each(|lit| used[lit.id()] = true);
        self.store.work += self.clauses.len() as u64 / 4;
        for integer in self.store.integers.iter_mut().filter(|integer| integer.bounds.len() > SHORT_LADDER) {
            integer.bounds.retain(|lit| {
                let keep =
                    used[lit.id()] || [lit, !lit].iter().any(|lit| !self.watches[lit.index()].is_empty());
                if !keep {
                    // No longer open, so the activity heap drops it.
                    (self.store.truth[lit.index()], self.store.truth[(!lit).index()]) = (-1, 1);
                    self.reduction.spare_lits.push(lit);
                }
                keep
            });
        }
    }
}
