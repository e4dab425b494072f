//! Recursive minimisation of learnt clauses (Sörensson and Biere, 2009).
//!
//! An atom of the nogood is redundant if each atom of its reason is in the nogood, as it is or as a stronger bound from
//! the same event, or is itself redundant. Of several bounds on one variable, only the strongest stays.

use super::analyze::Fact;
use super::{Engine, Reason};

impl Engine {
    pub(super) fn minimize(&mut self, uip: u32) {
        let mut nogood = std::mem::take(&mut self.analysis.nogood);
        nogood.sort_unstable();
        self.analysis.earliest.resize(self.analysis.earliest.len().max(self.store.level() + 1), u32::MAX);
        let level_of = |engine: &Self, event: u32| engine.store.trail[event as usize].level as usize;
        for &event in nogood.iter().rev() {
            let level = level_of(self, event);
            self.analysis.earliest[level] = event;
        }
        let all = nogood.len();
        for position in 0..all {
            let event = nogood[position];
            if !self.is_redundant(Fact { event, bound: self.analysis.marks[event as usize].needed }, 0) {
                nogood.push(event);
            }
        }
        for event in nogood.drain(..all) {
            let level = level_of(self, event);
            self.analysis.earliest[level] = u32::MAX;
        }
        self.drop_weaker_bounds(&mut nogood, uip);
        self.analysis.nogood = nogood;
    }

    /// Whether the earlier atoms of the nogood imply `fact`.
    fn is_redundant(&mut self, fact: Fact, depth: u32) -> bool {
        let event = self.store.trail[fact.event as usize];
        let limit = if matches!(event.reason, Reason::Lazy { .. }) {
            self.parameters.minimize_lazy_depth
        } else {
            self.parameters.minimize_depth
        };
        // With no earlier atom of the nogood on its level, the search would end at that level's decision, and fail.
        let is_first = fact.event <= self.analysis.earliest[event.level as usize];
        if is_first || event.reason == Reason::Decision || depth >= limit {
            return false;
        }
        let start = self.analysis.facts.len();
        self.push_antecedents(fact);
        let end = self.analysis.facts.len();
        let is_redundant = (start..end).all(|i| self.is_covered(self.analysis.facts[i], depth + 1));
        self.analysis.facts.truncate(start);
        is_redundant
    }

    /// Whether the nogood holds `fact` or implies its whole event. The second answer is cached.
    fn is_covered(&mut self, fact: Fact, depth: u32) -> bool {
        let mark = self.analysis.marks[fact.event as usize];
        if mark.needed >= fact.bound {
            return true;
        }
        mark.implied.unwrap_or_else(|| {
            let implied = self.is_redundant(Fact { event: fact.event, bound: i64::MAX }, depth);
            self.analysis.marks[fact.event as usize].implied = Some(implied);
            self.analysis.marked.push(fact.event);
            implied
        })
    }

    /// Keeps the strongest bound on each variable. This comes last: a strong bound can be redundant because of a
    /// weak one, and then the weak one must stay.
    fn drop_weaker_bounds(&self, nogood: &mut Vec<u32>, uip: u32) {
        let var = |event: u32| self.store.trail[event as usize].var;
        nogood.retain(|&event| var(event) != var(uip));
        if nogood.iter().any(|&event| self.store.trail[event as usize].previous != 0) {
            nogood.sort_unstable_by_key(|&event| (var(event), std::cmp::Reverse(event)));
            nogood.dedup_by_key(|event| var(*event));
        }
    }
}
