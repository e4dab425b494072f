//! Clauses on bounds, with two watched literals. Each tier has watches of its own, so that it can be left for later.

use super::trail::Reason;
use super::{Conflict, Prover, Status};
use crate::proof::encoding::{Int, Lit};
use crate::proof::steps::Step;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    /// What ties values to bounds, and eliminated variables to their roots.
    Links,
    Formula,
    /// What search has learnt.
    Lemmas,
}

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// If this literal of the clause is true, the clause need not be looked at.
    blocker: Lit,
}

#[derive(Default)]
pub struct Clauses {
    lits: Vec<Lit>,
    /// For each clause, where it ends in `lits`, and a constraint that propagates all that it does.
    ends: Vec<(usize, Step)>,
    /// By literal and tier, the clauses to visit when the literal becomes true.
    watches: Vec<[Vec<Watch>; 3]>,
    /// By variable, the literals that may have watches, in the order of their bounds.
    ladders: Vec<Vec<(Int, Lit)>>,
    is_on_ladder: Vec<bool>,
    /// For each tier, the first event that it has not seen.
    pub heads: [usize; 3],
}

impl Clauses {
    pub fn new(variables: usize) -> Self {
        Self { ladders: vec![Vec::new(); 2 * variables], heads: [1; 3], ..Self::default() }
    }

    pub fn grow(&mut self, variables: usize) {
        self.ladders.resize(2 * variables, Vec::new());
    }

    pub fn count(&self) -> u32 {
        self.ends.len() as u32
    }

    pub fn push(&mut self, lits: &[Lit], step: Step) -> u32 {
        self.lits.extend(lits);
        self.ends.push((self.lits.len(), step));
        self.count() - 1
    }

    fn range(&self, clause: u32) -> std::ops::Range<usize> {
        clause.checked_sub(1).map_or(0, |last| self.ends[last as usize].0)..self.ends[clause as usize].0
    }

    pub fn lits(&self, clause: u32) -> &[Lit] {
        &self.lits[self.range(clause)]
    }

    pub fn step(&self, clause: u32) -> Step {
        self.ends[clause as usize].1
    }

    pub fn unwatch(&mut self, clause: u32, tier: Tier) {
        let &[first, second, ..] = self.lits(clause) else { return };
        for lit in [first, second] {
            let watches = &mut self.watches[(!lit).index()][tier as usize];
            watches.swap_remove(
                watches.iter().rposition(|watch| watch.clause == clause).expect("it is watched"),
            );
        }
    }
}

impl Prover<'_> {
    /// Watches a clause, and propagates it. Its false literals must have been so since the start of the level.
    pub(super) fn watch(&mut self, clause: u32, tier: Tier) -> Status {
        let range = self.clauses.range(clause);
        let Self { clauses, formula, trail, .. } = self;
        clauses.watches.resize_with(2 * formula.literals(), Default::default);
        clauses.is_on_ladder.resize(2 * formula.literals(), false);
        let lits = &mut clauses.lits[range];
        for lit in lits.iter().map(|&lit| !lit) {
            if !std::mem::replace(&mut clauses.is_on_ladder[lit.index()], true) {
                let (var, bound) = formula.atom(lit);
                let ladder = &mut clauses.ladders[var.index()];
                ladder.insert(ladder.partition_point(|rung| rung.0 < bound), (bound, lit));
            }
        }
        // Literals that are not false come first, and then those that became false last.
        let falsified = |lit: &Lit| {
            let atom = formula.atom(!*lit);
            if trail.holds(atom) { trail.cause(atom, trail.now()) } else { u32::MAX }
        };
        if lits.len() >= 2 {
            lits.select_nth_unstable_by_key(1, |lit| std::cmp::Reverse(falsified(lit)));
            for (lit, blocker) in [(lits[0], lits[1]), (lits[1], lits[0])] {
                clauses.watches[(!lit).index()][tier as usize].push(Watch { clause, blocker });
            }
        }
        self.scan(clause).map(drop)
    }

    /// Propagates a clause without its watches. Says whether it is satisfied then.
    pub(super) fn scan(&mut self, clause: u32) -> Result<bool, Conflict> {
        let mut possible = self.clauses.lits(clause).iter().filter(|&&lit| !self.is_true(!lit));
        match (possible.next(), possible.next()) {
            (None, _) => Err(Conflict::Clause(clause)),
            (Some(&lit), None) => {
                self.assign(lit, Reason::Clause(clause));
                Ok(true)
            }
            (Some(&first), Some(&second)) => Ok(self.is_true(first) || self.is_true(second)),
        }
    }

    /// Lets a tier see the events so far, but not those that it adds.
    pub(super) fn propagate_clauses(&mut self, tier: Tier) -> Status {
        for time in std::mem::replace(&mut self.clauses.heads[tier as usize], self.trail.events.len())
            ..self.trail.events.len()
        {
            let event = self.trail.events[time];
            let mut rung =
                self.clauses.ladders[event.var.index()].partition_point(|rung| rung.0 <= event.old);
            while let Some(&(bound, lit)) = self.clauses.ladders[event.var.index()].get(rung)
                && bound <= event.bound
            {
                rung += 1;
                let mut watches = std::mem::take(&mut self.clauses.watches[lit.index()][tier as usize]);
                let mut status = Ok(());
                watches.retain_mut(|watch| {
                    status.is_err()
                        || self.visit(watch, !lit, tier).inspect_err(|&conflict| status = Err(conflict))
                            != Ok(false)
                });
                self.clauses.watches[lit.index()][tier as usize] = watches;
                status?;
            }
        }
        Ok(())
    }

    /// Acts on a watch whose literal has become false. Says whether the watch stays there.
    fn visit(&mut self, watch: &mut Watch, falsified: Lit, tier: Tier) -> Result<bool, Conflict> {
        if self.is_true(watch.blocker) {
            return Ok(true);
        }
        let range = self.clauses.range(watch.clause);
        if self.clauses.lits[range.start] == falsified {
            self.clauses.lits.swap(range.start, range.start + 1);
        }
        watch.blocker = self.clauses.lits[range.start];
        if self.is_true(watch.blocker) {
            return Ok(true);
        }
        if let Some(other) =
            (range.start + 2..range.end).find(|&other| !self.is_true(!self.clauses.lits[other]))
        {
            self.clauses.watches[(!self.clauses.lits[other]).index()][tier as usize].push(*watch);
            self.clauses.lits.swap(range.start + 1, other);
            return Ok(false);
        }
        if self.is_true(!watch.blocker) {
            return Err(Conflict::Clause(watch.clause));
        }
        self.assign(watch.blocker, Reason::Clause(watch.clause));
        Ok(true)
    }
}
