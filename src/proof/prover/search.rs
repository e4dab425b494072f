//! Refuting assumptions: by propagation if that is enough, then by counting, and at last by search with learning.

use itertools::Itertools;

use super::analyze::Derivation;
use super::clauses::Tier;
use super::focus::{self, Focus, Graph};
use super::trail::Reason;
use super::{Conflict, Prover, Status};
use crate::proof::encoding::{Int, Lit, Var};
use crate::proof::steps::{Rule, Step};

/// Without assumptions, search starts from the variables of this many of the latest events.
const RECENT: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// The clauses that the solver says it used.
    Uses,
    Rows,
    Clauses(Tier),
}

/// A stage runs only when those before it have nothing left to do. Within one, propagation is breadth first.
pub type Stages = &'static [&'static [Part]];

const LINKS: Part = Part::Clauses(Tier::Links);
const FORMULA: Part = Part::Clauses(Tier::Formula);
const LEMMAS: Part = Part::Clauses(Tier::Lemmas);
/// The journal omits long linear reasons, so the rows are tried before the formula's clauses.
pub const LEARNT: Stages = &[&[Part::Uses], &[LINKS], &[Part::Rows], &[FORMULA], &[LEMMAS]];
/// An inference follows from one constraint, in a step or two.
pub const INFERRED: Stages = &[&[Part::Uses], &[Part::Rows, LINKS, FORMULA], &[LEMMAS]];

impl Prover<'_> {
    pub(super) fn propagate(&mut self, stages: Stages) -> Status {
        (self.rows.call, self.scanned) = (self.rows.call.wrapping_add(1), 0);
        while let Some(stage) = stages.iter().find(|stage| stage.iter().any(|&part| self.is_behind(part))) {
            for &part in *stage {
                match part {
                    Part::Uses => self.propagate_uses()?,
                    Part::Rows => self.propagate_rows()?,
                    Part::Clauses(tier) => self.propagate_clauses(tier)?,
                }
            }
        }
        Ok(())
    }

    fn is_behind(&self, part: Part) -> bool {
        let now = self.trail.events.len();
        match part {
            Part::Uses => !self.uses.is_empty() && self.scanned < now,
            Part::Rows => self.rows.head < now || !self.rows.queue.is_empty(),
            Part::Clauses(tier) => self.clauses.heads[tier as usize] < now,
        }
    }

    /// The clauses in `uses` are nearly in the order in which they propagate, so a few passes are cheaper than watches.
    fn propagate_uses(&mut self) -> Status {
        self.scanned = self.trail.events.len();
        for clause in std::mem::take(&mut self.uses) {
            if !self.scan(clause)? {
                self.uses.push(clause);
            }
        }
        Ok(())
    }

    /// The hints that refute the assumptions, or else a solution: the value of each variable, by its id.
    pub(super) fn refute(
        &mut self,
        assumed: &[Lit],
        stages: Stages,
        seeks_solution: bool,
    ) -> Result<Vec<Step>, Vec<Int>> {
        let (rows, mut learnt) = (self.rows.all.len(), Vec::new());
        self.trail.open_level();
        let mut status = self.assume(assumed).and_then(|()| self.propagate(stages));
        self.uses.clear();
        let mut focus = None;
        let outcome = loop {
            let Err(conflict) = status else {
                let focus = focus.get_or_insert_with(|| self.focus_on(assumed, seeks_solution));
                match self.branch(focus) {
                    Some(branched) => status = branched.and_then(|()| self.propagate(INFERRED)),
                    None => {
                        break Err((0..self.formula.variables.len())
                            .map(|id| self.trail.min(Var::from_id(id)))
                            .collect());
                    }
                }
                continue;
            };
            let Derivation { clause, hints, backjump } = self.analyze(conflict);
            let (Some(level), Some(focus)) = (backjump, &mut focus) else { break Ok(hints) };
            // A clause that needs no decision is progress enough, so search stays where it is.
            if level > 1 {
                let events = self.analysis.marked.iter().map(|&event| self.trail.event(event));
                focus.bump(events.filter(|event| event.level > 1).map(|event| event.var));
            }
            self.backtrack(level);
            focus.reopen(&self.trail);
            let step = self.steps.push(Rule::by_propagation(&clause, hints));
            learnt.push(self.clauses.push(&clause, step));
            status =
                self.watch(learnt[learnt.len() - 1], Tier::Lemmas).and_then(|()| self.propagate(INFERRED));
        };
        self.backtrack(0);
        self.truncate_rows(rows);
        learnt.into_iter().rev().for_each(|clause| self.clauses.unwatch(clause, Tier::Lemmas));
        outcome
    }

    fn assume(&mut self, lits: &[Lit]) -> Status {
        for &lit in lits {
            if self.is_true(!lit) {
                return Err(Conflict::Holds(!lit));
            }
            self.assign(lit, Reason::Assumed);
        }
        Ok(())
    }

    fn backtrack(&mut self, level: usize) {
        self.truncate(self.trail.levels[level]);
        self.trail.levels.truncate(level);
    }

    fn focus_on(&mut self, assumed: &[Lit], seeks_solution: bool) -> Focus {
        if seeks_solution {
            return Focus::new(Vec::new());
        }
        let var = |lit: &Lit| self.formula.atom(*lit).0;
        let assumed_vars = assumed.iter().flat_map(|lit| self.parts(var(lit))).collect_vec();
        let graph = self.graph.get_or_insert_with(|| {
            let clauses =
                (0..self.model_clauses).map(|clause| self.clauses.lits(clause).iter().map(var).collect());
            let rows = self.rows.all.iter().map(|row| &row.row);
            let rows = rows.map(|row| {
                row.sum.terms.iter().map(|term| term.1).chain(row.conditions.iter().map(var)).collect()
            });
            Graph::new(self.formula, clauses.chain(rows), self.distinct)
        });
        let recent = self.trail.events[1..].iter().rev().take(if assumed.is_empty() { RECENT } else { 0 });
        let seeds = assumed_vars.into_iter().chain(recent.map(|event| event.var));
        let mut focus = Focus::new(focus::with_owners(self.formula, seeds).collect_vec());
        focus.note_distinct(graph);
        if assumed.is_empty() {
            focus.distinct = (0..self.distinct.len()).collect();
        }
        focus
    }

    /// Finds a conflict by counting, or takes a decision. `None` if all variables are fixed.
    fn branch(&mut self, focus: &mut Focus) -> Option<Status> {
        loop {
            let counted = self.covers.len();
            if let Some(conflict) = focus
                .distinct
                .iter()
                .filter(|&&number| number < counted)
                .find_map(|&number| self.find_hall_violation(number))
            {
                return Some(Err(conflict));
            }
            if let Some(lit) = focus.decision(self.formula, &self.trail) {
                self.trail.open_level();
                return Some(self.assume(&[lit]));
            }
            if !focus.widen(self.graph.as_ref(), &self.trail, self.formula.variables.len()) {
                return None;
            }
            self.graph.iter().for_each(|graph| focus.note_distinct(graph));
        }
    }
}
