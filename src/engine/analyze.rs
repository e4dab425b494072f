//! Conflict analysis to the first unique implication point (first UIP; Marques-Silva and Sakallah, 1999; Zhang et al.,
//! 2001), and backjumping.
//!
//! A *nogood* is a set of true atoms that cannot all hold. Starting from that of the failure, its latest atom is
//! replaced by that atom's reason until one alone is left on the highest level: the UIP. The learnt clause is the
//! nogood's negation. On the second highest level among its literals it is unit, and asserts the negation of the UIP.
//!
//! Analysis walks events and not literals. Where an event raised `x` to 8 but the nogood needs only `x >= 5`, it asks
//! for the reason of `x >= 5`, which may be weaker or shorter. It creates literals only for what ends up in the clause.

use super::clauses::{ClauseRef, Quality};
use super::store::Event;
use super::{Atom, Engine, Lit, Past, Reason, Store, Var};

/// A true atom, named by the event that made it true and the bound that is needed of that event.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fact {
    pub event: u32,
    pub bound: i64,
}

/// What analysis knows of one event.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    /// The bound that the nogood needs of the event, if any.
    pub needed: i64,
    /// Whether the rest of the nogood implies the whole event, once minimisation has found out.
    pub implied: Option<bool>,
}

impl Mark {
    const CLEAR: Self = Self { needed: i64::MIN, implied: None };

    pub fn is_needed(self) -> bool {
        self.needed != i64::MIN
    }
}

/// Buffers that every analysis reuses.
#[derive(Clone, Debug, Default)]
pub(super) struct Analysis {
    pub marks: Vec<Mark>,
    pub marked: Vec<u32>,
    /// A stack of antecedents.
    pub facts: Vec<Fact>,
    /// The events of the nogood that lie below the conflict's level.
    pub nogood: Vec<u32>,
    /// For each level, the earliest event of the nogood on it.
    pub earliest: Vec<u32>,
    atoms: Vec<Atom>,
    clause: Vec<Lit>,
    involved: Vec<Var>,
    level_stamps: Vec<u64>,
    stamp: u64,
}

impl Analysis {
    /// The glue (LBD): the number of levels on which the literals became false.
    fn glue(&mut self, store: &Store, lits: &[Lit]) -> u16 {
        self.stamp += 1;
        self.level_stamps.resize(self.level_stamps.len().max(store.level() + 1), 0);
        let levels = lits.iter().map(|&lit| store.trail[store.time_of(!lit) as usize].level as usize);
        let new = levels
            .filter(|&level| std::mem::replace(&mut self.level_stamps[level], self.stamp) != self.stamp);
        new.count().clamp(1, u16::MAX.into()) as u16
    }
}

impl Engine {
    /// Learns from the conflict that propagation has just met, backjumps, and asserts what it learnt.
    /// Returns the clause's glue, or `None` if the conflict holds at the root or on the base level.
    pub fn resolve_conflict(&mut self) -> Option<u16> {
        self.statistics.conflicts += 1;
        if self.refuted {
            return None;
        }
        self.push_failure();
        let latest = self.analysis.facts.iter().map(|fact| fact.event).max();
        if latest.is_some_and(|event| self.store.trail[event as usize].level as usize <= self.store.base) {
            let core = self.decisions_behind_facts();
            self.note_core(core);
            return None;
        }
        let Some(uip) = latest.map(|event| self.find_uip(event)) else {
            self.check_clause("a conflict that rests on nothing", &[]);
            self.store.record_learnt(&[]);
            self.backtrack(0);
            self.refuted = true;
            return None;
        };
        self.minimize(uip);
        let mut clause = std::mem::take(&mut self.analysis.clause);
        clause.clear();
        for position in 0..=self.analysis.nogood.len() {
            let event = if position == 0 { uip } else { self.analysis.nogood[position - 1] };
            let lit = self.unpinned_lit(self.needed_atom(event));
            self.activity.bump(lit);
            clause.push(!lit);
        }
        self.clear_marks();
        self.check_clause("a learnt clause", &clause);
        self.store.record_learnt(&clause);
        self.activity.decay();
        self.statistics.learnt_literals += clause.len() as u64;
        let glue = self.analysis.glue(&self.store, &clause);
        self.assert_clause(&mut clause, Quality::learnt(glue, &self.parameters));
        self.analysis.clause = clause;
        self.reduce_if_due();
        Some(glue)
    }

    /// Counts the conflict and lists as [`Self::involved`] the variables in its first few reasons, but learns nothing.
    pub fn blame(&mut self) {
        self.statistics.conflicts += 1;
        self.begin_analysis();
        self.push_failure();
        for position in 0..self.parameters.blame_reasons {
            self.mark_facts(0);
            let Some(&event) = self.analysis.marked.get(position) else { break };
            let Event { level, reason, .. } = self.store.trail[event as usize];
            if level as usize == self.store.level() && reason != Reason::Decision {
                self.push_antecedents(Fact { event, bound: self.analysis.marks[event as usize].needed });
            }
        }
        self.mark_facts(0);
        self.clear_marks();
    }

    /// The variables that the last analysis met, most of them near the failure first.
    pub fn involved(&self) -> &[Var] {
        &self.analysis.involved
    }

    /// The literals of the clause that the last analysis learnt.
    pub fn last_learnt(&self) -> &[Lit] {
        &self.analysis.clause
    }

    /// Adds a blocking clause, for good, against `atoms`, which all hold now. Backjumps to where it is no longer false.
    pub fn forbid(&mut self, atoms: impl IntoIterator<Item = Atom>) {
        let mut clause: Vec<Lit> = atoms.into_iter().map(|atom| !self.unpinned_lit(atom)).collect();
        self.check_clause("a blocking clause", &clause);
        clause.retain(|&lit| lit != Lit::FALSE);
        clause.sort_unstable_by_key(|&lit| (std::cmp::Reverse(self.store.time_of(!lit)), lit));
        clause.dedup();
        let level = |lit: Lit| self.store.trail[self.store.time_of(!lit) as usize].level as usize;
        match clause[..] {
            [] => self.refuted = true,
            [a, b, ..] if level(a) == level(b) => {
                self.backtrack(level(a) - 1);
                self.attach(&clause, Quality::PERMANENT);
            }
            _ => self.assert_clause(&mut clause, Quality::PERMANENT),
        }
    }

    /// The decisions that imply `atom`, the latest first. Where they are assumptions, this gives an unsatisfiable core.
    pub fn decisions_behind(&mut self, atom: Atom) -> Vec<Atom> {
        self.push_atom(atom, u32::MAX);
        self.decisions_behind_facts()
    }

    /// The decisions behind the conflict that propagation has just met.
    pub(super) fn decisions_behind_failure(&mut self) -> Vec<Atom> {
        self.push_failure();
        self.decisions_behind_facts()
    }

    fn decisions_behind_facts(&mut self) -> Vec<Atom> {
        self.begin_analysis();
        let mut decisions = Vec::new();
        let mut open = self.mark_facts(0);
        for event in (1..self.store.trail.len() as u32).rev() {
            let mark = self.analysis.marks[event as usize];
            match open {
                0 => break,
                _ if !mark.is_needed() => continue,
                _ => open -= 1,
            }
            match self.store.trail[event as usize] {
                Event { reason: Reason::Decision, var, proved, .. } => decisions.push(var.at_least(proved)),
                _ => self.push_antecedents(Fact { event, bound: mark.needed }),
            }
            open += self.mark_facts(0);
        }
        self.clear_marks();
        decisions
    }

    /// Backjumps to where only the first literal of a false clause is open, and makes it true.
    fn assert_clause(&mut self, clause: &mut [Lit], quality: Quality) {
        let Some(latest) = (1..clause.len()).max_by_key(|&i| self.store.time_of(!clause[i])) else {
            self.backtrack(0);
            return self.require(self.store.atom(clause[0]));
        };
        clause.swap(1, latest);
        self.backtrack(self.store.trail[self.store.time_of(!clause[1]) as usize].level as usize);
        let reason = self.attach(clause, quality);
        self.store.assign(clause[0], reason).expect("the backjump has opened the literal");
    }

    fn begin_analysis(&mut self) {
        let analysis = &mut self.analysis;
        analysis.marks.resize(analysis.marks.len().max(self.store.trail.len()), Mark::CLEAR);
        analysis.nogood.clear();
        analysis.involved.clear();
    }

    fn clear_marks(&mut self) {
        for event in self.analysis.marked.drain(..) {
            self.analysis.marks[event as usize] = Mark::CLEAR;
        }
    }

    pub(super) fn needed_atom(&self, event: u32) -> Atom {
        self.store.trail[event as usize].var.at_least(self.analysis.marks[event as usize].needed)
    }

    /// Resolves the stacked facts until one is left on their highest level, and returns its event: the first UIP.
    /// `event` is that of the latest fact.
    fn find_uip(&mut self, mut event: u32) -> u32 {
        self.begin_analysis();
        let level = self.store.trail[event as usize].level as usize;
        let level_start = self.store.levels[level - 1].trail as u32;
        let mut open = self.mark_facts(level_start);
        loop {
            while !self.analysis.marks[event as usize].is_needed() {
                event -= 1;
            }
            if open == 1 {
                return event;
            }
            let atom = self.needed_atom(event);
            if let Some(lit) = self.store.find_lit(atom) {
                self.activity.bump(lit);
            }
            if let Reason::Clause(clause) = self.store.trail[event as usize].reason {
                self.bump_clause(clause);
            }
            self.push_antecedents(Fact { event, bound: atom.bound });
            open += self.mark_facts(level_start);
            open -= 1;
            event -= 1;
        }
    }

    /// Moves the stacked facts into the nogood, and counts the new events from `level_start` on.
    fn mark_facts(&mut self, level_start: u32) -> usize {
        let Analysis { facts, marks, marked, nogood, involved, .. } = &mut self.analysis;
        let mut added = 0;
        for Fact { event, bound } in facts.drain(..).filter(|fact| fact.event != 0) {
            let mark = &mut marks[event as usize];
            if !mark.is_needed() {
                marked.push(event);
                involved.push(self.store.trail[event as usize].var);
                if event >= level_start { added += 1 } else { nogood.push(event) }
            }
            mark.needed = mark.needed.max(bound);
        }
        added
    }

    /// Notes that a clause was useful, and lowers its glue if that has improved.
    fn bump_clause(&mut self, clause: ClauseRef) {
        let old = self.clauses.quality(clause);
        if old.can_expire(&self.parameters) {
            let glue = self.analysis.glue(&self.store, &self.clauses.lits(clause)[1..]).min(old.glue);
            self.clauses.set_quality(clause, Quality::used(glue, &self.parameters));
        }
    }

    /// Stacks the first nogood: the reason of the inference that failed, and the bound that it contradicts.
    pub(super) fn push_failure(&mut self) {
        let (mut atom, reason) = self.store.failure;
        match reason {
            Reason::Lazy { .. } => atom.bound = self.store.max(atom.var) + 1,
            Reason::Clause(clause) => self.bump_clause(clause),
            _ => {}
        }
        self.push_atom(!atom, u32::MAX);
        self.push_reason(reason, atom, self.store.trail.len() as u32);
    }

    /// Stacks earlier facts that imply `fact`.
    pub(super) fn push_antecedents(&mut self, fact: Fact) {
        let event = self.store.trail[fact.event as usize];
        self.push_reason(event.reason, event.var.at_least(fact.bound.min(event.proved)), fact.event);
    }

    pub(super) fn push_reason(&mut self, reason: Reason, atom: Atom, time: u32) {
        let before = self.analysis.facts.len();
        let of_lit = |lit: Lit| {
            let meaning = self.store.meanings[lit.index()];
            (meaning.event != 0).then_some(Fact { event: meaning.event, bound: meaning.bound })
        };
        match reason {
            Reason::Decision => unreachable!("a decision has no antecedents"),
            Reason::Implied(lit) => self.analysis.facts.extend(of_lit(lit)),
            Reason::Clause(clause) => {
                self.analysis
                    .facts
                    .extend(self.clauses.lits(clause)[1..].iter().filter_map(|&lit| of_lit(!lit)));
            }
            Reason::Listed { start, end } => {
                (start..end).for_each(|i| self.push_atom(self.store.listed[i as usize], time))
            }
            Reason::Lazy { propagator, code } => {
                let mut atoms = std::mem::take(&mut self.analysis.atoms);
                let past = Past { store: &self.store, time };
                self.propagators[propagator as usize].explain(past, code as usize, atom, &mut atoms);
                atoms.drain(..).for_each(|atom| self.push_atom(atom, time));
                self.analysis.atoms = atoms;
            }
        }
        debug_assert!(
            self.analysis.facts[before..].iter().all(|fact| fact.event < time),
            "a reason came late"
        );
        if self.store.recorder.is_some() {
            self.record_reason(reason, atom, time, before);
        }
        self.store.work += 2 + 2 * (self.analysis.facts.len() - before) as u64;
    }

    fn push_atom(&mut self, atom: Atom, time: u32) {
        let event = self.store.event_of(atom, time);
        if event != 0 {
            self.analysis.facts.push(Fact { event, bound: atom.bound });
        }
    }
}
