//! Clause database reduction, and the recycling of literals that nothing holds any more.
//!
//! Learnt clauses fall into three tiers by glue (LBD; Audemard and Simon, 2009; Oh, 2015). The core tier stays for
//! good. The others stay while conflict analysis uses them, the middle tier for one reduction longer.

use super::clauses::{Action, ClauseRef, HEADER, Quality, Watch};
use super::{Engine, Lit, Reason};
use crate::parameters::Parameters;

impl Quality {
    pub(super) fn learnt(glue: u16, parameters: &Parameters) -> Self {
        Self { glue, credit: (glue <= parameters.middle_glue).into() }
    }

    pub(super) fn used(glue: u16, parameters: &Parameters) -> Self {
        Self { glue, credit: 1 + u16::from(glue <= parameters.middle_glue) }
    }

    pub(super) fn can_expire(self, parameters: &Parameters) -> bool {
        self.glue > parameters.core_glue && self != Self::SUBSUMED
    }
}

#[derive(Clone, Debug)]
pub(super) struct Reduction {
    /// The clauses before this one are all permanent, and never move.
    first_learnt: Option<ClauseRef>,
    /// The clauses to be learnt before the next reduction.
    countdown: u64,
    interval: u64,
    /// The words of the clauses that may be forgotten.
    learnt_words: usize,
    /// By [`Lit::id`], the literals that something other than a clause may hold.
    pinned: Vec<bool>,
    pub spare_lits: Vec<Lit>,
}

impl Reduction {
    pub fn new(parameters: &Parameters) -> Self {
        let (countdown, interval) = (parameters.reduce_interval, parameters.reduce_interval);
        Self {
            first_learnt: None,
            countdown,
            interval,
            learnt_words: 0,
            pinned: Vec::new(),
            spare_lits: Vec::new(),
        }
    }

    pub fn note(&mut self, clause: ClauseRef, length: usize, quality: Quality) {
        if quality != Quality::PERMANENT {
            self.learnt_words += HEADER + length;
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
    /// The learnt clauses, and any permanent ones that came after the first.
    pub(super) fn learnt_clauses(&self) -> impl Iterator<Item = ClauseRef> {
        self.reduction.first_learnt.into_iter().flat_map(|first| self.clauses.clauses_from(first))
    }

    pub(super) fn reduce_if_due(&mut self) {
        self.reduction.countdown -= 1;
        if self.reduction.countdown == 0 {
            let Parameters { reduce_growth, reduce_max_interval, .. } = *self.parameters;
            self.reduction.interval = (self.reduction.interval + reduce_growth).min(reduce_max_interval);
            self.reduction.countdown = self.reduction.interval;
            self.reduce(false);
        }
        if self.reduction.learnt_words > self.parameters.learnt_words {
            self.reduce(true);
        }
    }

    /// Drops the idle learnt clauses but for the best `reduce_keep` of them, or with `drastic` all that are not
    /// reasons.
    pub fn reduce(&mut self, drastic: bool) {
        // The reasons that wait to be checked may be about to move.
        self.check_reasons(|_| "search");
        if let Some(first) = self.reduction.first_learnt {
            let kept = self.choose_survivors(first, drastic);
            let before = self.clauses.len();
            let places = self.clauses.compact(first, &kept);
            self.reduction.learnt_words -= before - self.clauses.len();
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
                || quality == Quality::SUBSUMED
                || lits.iter().any(|&lit| self.store.is_true(lit) && self.store.time_of(lit) == 0)
            {
                continue;
            } else if !quality.can_expire(&self.parameters) || quality.credit > 0 {
                self.clauses
                    .set_quality(clause, Quality { credit: quality.credit.saturating_sub(1), ..quality });
                kept.push(clause);
            } else {
                idle.push((quality.glue, lits.len(), std::cmp::Reverse(clause)));
            }
        }
        idle.sort_unstable();
        idle.truncate((idle.len() as f64 * self.parameters.reduce_keep) as usize);
        kept.extend(idle.iter().map(|entry| entry.2.0));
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
        let short = self.parameters.recycle_ladder;
        if self.store.integers.iter().all(|integer| integer.bounds.len() <= short) {
            return;
        }
        let mut used = self.reduction.pinned.clone();
        used.resize(self.watches.len() / 2, false);
        for clause in self.clauses.clauses_from(ClauseRef(0)) {
            self.clauses.lits(clause).iter().for_each(|lit| used[lit.id()] = true);
        }
        self.store.fresh_lits.iter().chain(self.last_learnt()).for_each(|lit| used[lit.id()] = true);
        self.store.work += self.clauses.len() as u64 / 4;
        for integer in self.store.integers.iter_mut().filter(|integer| integer.bounds.len() > short) {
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
