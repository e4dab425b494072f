//! Vivification (Piette, Hamadi and Saïs, 2008; Li et al., 2020). The literals of a learnt clause are assumed false in
//! turn. Once propagation fails or makes one of them true, the assumptions behind that are a shorter clause.
//!
//! This subsumes and strengthens with all that the propagators know. Clauses go in the order of their literals, the most
//! frequent first, so that each reuses the assumptions of the last.

use std::cmp::Reverse;

use itertools::Itertools;

use super::clauses::{ClauseRef, Quality};
use super::{Atom, Engine, Lit};

impl Engine {
    /// At the root's fixpoint, tries the good clauses that have not been tried, until the work reaches `deadline`. What it
    /// adds is left to be propagated.
    pub fn vivify(&mut self, deadline: u64) {
        let (mut assumed, mut shortened) = (Vec::new(), Vec::new());
        for (lits, clause) in self.vivification_queue() {
            if self.store.work >= deadline {
                break;
            }
            self.clauses.mark_vivified(clause);
            let shorter = self.shorten(&lits, &mut assumed);
            if shorter.len() < lits.len() {
                self.store.record_learnt(&shorter);
                shortened.push((clause, shorter));
            }
            self.store.forget_uses();
        }
        self.retract(0);
        for (clause, lits) in shortened {
            self.check_clause("a vivified clause", &lits);
            let glue = self.clauses.quality(clause).glue.min(lits.len() as u16 - 1).max(1);
            self.clauses.set_quality(clause, Quality::SUBSUMED);
            self.statistics.vivified += 1;
            self.add_root_clause(lits, Quality::used(glue, &self.parameters));
        }
    }

    fn vivification_queue(&mut self) -> Vec<(Vec<Lit>, ClauseRef)> {
        let is_due = |&clause: &ClauseRef| {
            (1..=self.parameters.vivify_glue).contains(&self.clauses.quality(clause).glue)
                && !self.clauses.is_vivified(clause)
                && !self.clauses.lits(clause).iter().any(|&lit| self.store.is_true(lit))
        };
        let due = self.learnt_clauses().filter(is_due).collect_vec();
        let mut counts = vec![0u32; self.watches.len()];
        due.iter().flat_map(|&clause| self.clauses.lits(clause)).for_each(|lit| counts[lit.index()] += 1);
        let rank = |lit: &Lit| (Reverse(counts[lit.index()]), *lit);
        let ordered = |clause: ClauseRef| {
            (self.clauses.lits(clause).iter().copied().sorted_by_key(rank).collect_vec(), clause)
        };
        let queue = due
            .into_iter()
            .map(ordered)
            .sorted_by(|a, b| a.0.iter().map(rank).cmp(b.0.iter().map(rank)))
            .collect_vec();
        self.store.work +=
            (counts.len() / 16 + 10 * queue.iter().map(|entry| entry.0.len()).sum::<usize>()) as u64;
        queue
    }

    /// `assumed` has the literal that each level denies.
    fn shorten(&mut self, lits: &[Lit], assumed: &mut Vec<Lit>) -> Vec<Lit> {
        assumed.truncate(assumed.iter().zip(lits).take_while(|(a, b)| a == b).count());
        self.retract(assumed.len());
        let mut implied = None;
        for &lit in lits {
            implied = lits.iter().copied().find(|&lit| self.store.is_true(lit));
            if implied.is_some() {
                break;
            }
            if self.store.is_open(lit) {
                self.decide(self.store.atom(!lit));
                if self.propagate().is_err() {
                    let decisions = self.decisions_behind_failure();
                    self.retract(assumed.len());
                    return self.denied(lits, &decisions, lit);
                }
                assumed.push(lit);
            }
        }
        let lit = implied.expect("the clause itself propagates");
        let decisions = self.decisions_behind(self.store.atom(lit));
        self.denied(lits, &decisions, lit)
    }

    /// The literals that `decisions` deny, and `kept`.
    fn denied(&self, lits: &[Lit], decisions: &[Atom], kept: Lit) -> Vec<Lit> {
        lits.iter()
            .copied()
            .filter(|&lit| lit == kept || decisions.contains(&self.store.atom(!lit)))
            .collect()
    }
}
