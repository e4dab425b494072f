//! For tests: every reason on the trail, spelt out so that it can be checked.

use super::analyze::Fact;
use super::{Atom, Engine, Reason};

/// Atoms that are claimed never to hold together, and who claims it.
pub type Nogood = (&'static str, Vec<Atom>);

impl Engine {
    /// The inferences of the current level, each for every bound that analysis could ask of it.
    pub fn audit_level(&mut self) -> Vec<Nogood> {
        let mut nogoods = Vec::new();
        let start = self.store.levels.last().map_or(1, |level| level.trail + 1);
        for position in start..self.store.trail.len() {
            let event = self.store.trail[position];
            for bound in (event.old + 1..event.proved).take(6).chain([event.proved]) {
                self.push_antecedents(Fact { event: position as u32, bound });
                assert!(self.analysis.facts.iter().all(|fact| (fact.event as usize) < position));
                let (author, mut atoms) = self.take_facts(event.reason);
                atoms.push(!event.var.at_least(bound));
                nogoods.push((author, atoms));
            }
        }
        nogoods
    }

    /// The conflict that propagation has just met.
    pub fn audit_conflict(&mut self) -> Nogood {
        self.push_failure();
        self.take_facts(self.store.failure.1)
    }

    fn take_facts(&mut self, reason: Reason) -> Nogood {
        let author = match reason {
            Reason::Lazy { propagator, .. } => self.propagators[propagator as usize].name(),
            Reason::Listed { .. } => "an eager reason",
            _ => "a clause",
        };
        let facts = self.analysis.facts.drain(..);
        (author, facts.map(|fact| self.store.trail[fact.event as usize].var.at_least(fact.bound)).collect())
    }
}
