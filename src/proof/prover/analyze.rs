//! From a conflict on bounds to hints with which unit propagation on bits reaches it.
//!
//! The checker knows nothing of integers, so two kinds of inference take a step of cutting planes first:
//!
//! - `x >= 7` implies `x >= 5`. In the sum of the definitions of `x >= 7` and `x <= 4`, the bits of `x` cancel.
//! - A row bounds one of its terms. The bits cancel in the sum of the row and the definitions of all bounds involved.

use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::trail::Reason;
use super::{Conflict, Prover};
use crate::proof::encoding::{Int, Lit};
use crate::proof::steps::{Rule, Step};

const UNMARKED: Int = Int::MIN;

/// What an inference needs of an earlier event.
#[derive(Clone, Copy)]
enum Need {
    Lit(Lit),
    /// Its bound, for a term with this coefficient.
    Term(u64),
}

/// Buffers that every analysis reuses.
#[derive(Default)]
pub struct Analysis {
    /// By event, the bound that is needed of it.
    bounds: Vec<Int>,
    pub marked: Vec<u32>,
    /// The marked events above the root that are yet to be explained.
    pending: BinaryHeap<u32>,
    needs: Vec<(u32, Need)>,
    /// The latest first: the time of an inference, its reason, and its part of `needs`.
    inferences: Vec<(u32, Reason, Range<usize>)>,
}

/// A clause, and the hints that justify it.
pub struct Derivation {
    pub clause: Vec<Lit>,
    pub hints: Vec<Step>,
    /// If the conflict rests on decisions, the level on which the clause asserts a literal.
    pub backjump: Option<usize>,
}

impl Prover<'_> {
    /// Goes back to the first unique implication point, or to the assumptions if no decision is involved.
    pub(super) fn analyze(&mut self, conflict: Conflict) -> Derivation {
        let now = self.begin_analysis();
        match conflict {
            Conflict::Clause(clause) => self.explain(now, Reason::Clause(clause)),
            Conflict::Row(row) => self.explain(now, Reason::Condition(row)),
            Conflict::Holds(lit) => {
                self.need_lit(lit, now);
                self.analysis.inferences.push((now, Reason::Assumed, 0..self.analysis.needs.len()));
            }
        }
        let next_level =
            |this: &Self| this.analysis.pending.peek().map_or(0, |&event| this.trail.event(event).level);
        let (top, mut leaves) = (next_level(self), Vec::new());
        while let Some(time) = self.analysis.pending.pop() {
            let event = *self.trail.event(time);
            if event.reason == Reason::Assumed {
                self.mark(time, event.bound);
                leaves.push(time);
            } else if top > 1 && next_level(self) < top {
                leaves.push(time);
            } else {
                self.explain(time, event.reason);
            }
        }
        let backjump =
            (top > 1).then(|| leaves.get(1).map_or(1, |&event| self.trail.event(event).level as usize));
        Derivation {
            clause: leaves.iter().map(|&event| !self.lit_of(event)).collect(),
            hints: self.hints(),
            backjump,
        }
    }

    /// Justifies the last event at the root by earlier ones.
    pub(super) fn justify_last(&mut self) -> Rule {
        let time = self.begin_analysis() - 1;
        self.mark(time, self.trail.event(time).bound);
        self.explain(time, self.trail.event(time).reason);
        Rule::by_propagation(&[self.lit_of(time)], self.hints())
    }

    /// The step for an event at the root. It is justified when the event is taken back, if it is needed by then.
    pub(super) fn unit(&mut self, event: u32) -> Step {
        *self.units.entry(event).or_insert_with(|| self.steps.push(Rule::Open))
    }

    fn begin_analysis(&mut self) -> u32 {
        let Analysis { bounds, marked, needs, inferences, .. } = &mut self.analysis;
        marked.drain(..).for_each(|event| bounds[event as usize] = UNMARKED);
        bounds.resize(bounds.len().max(self.trail.events.len()), UNMARKED);
        needs.clear();
        inferences.clear();
        self.trail.now()
    }

    fn mark(&mut self, time: u32, bound: Int) {
        let (analysis, event) = (&mut self.analysis, self.trail.event(time));
        if analysis.bounds[time as usize] == UNMARKED {
            analysis.marked.push(time);
            analysis.pending.extend((event.level > 0).then_some(time));
        }
        let bound = if event.level == 0 { event.bound } else { bound };
        analysis.bounds[time as usize] = analysis.bounds[time as usize].max(bound);
    }

    /// The literal by which the checker knows a marked event.
    fn lit_of(&mut self, event: u32) -> Lit {
        self.formula.at_least(self.trail.event(event).var, self.analysis.bounds[event as usize])
    }

    fn need_lit(&mut self, lit: Lit, time: u32) {
        let atom = self.formula.atom(lit);
        let event = self.trail.cause(atom, time);
        self.mark(event, atom.1);
        self.analysis.needs.push((event, Need::Lit(lit)));
    }

    /// Marks the antecedents of the event at `time`, or those of a conflict if that is now.
    fn explain(&mut self, time: u32, reason: Reason) {
        let first = self.analysis.needs.len();
        let inferred = self.trail.events.get(time as usize).map(|event| (event.var, event.bound));
        if let Some((_, bound)) = inferred.filter(|_| !matches!(reason, Reason::Term(_))) {
            self.mark(time, bound);
        }
        match reason {
            Reason::Assumed => unreachable!("an assumption has no antecedents"),
            Reason::Clause(clause) => {
                for position in 0..self.clauses.lits(clause).len() {
                    let lit = self.clauses.lits(clause)[position];
                    if Some(self.formula.atom(lit)) != inferred {
                        self.need_lit(!lit, time);
                    }
                }
            }
            Reason::Term(row) | Reason::Condition(row) => {
                for condition in self.rows.all[row as usize].row.conditions.clone() {
                    if reason == Reason::Term(row) || Some(self.formula.atom(!condition)) != inferred {
                        self.need_lit(condition, time);
                    }
                }
                self.need_terms(row, time, reason == Reason::Term(row));
            }
        }
        self.analysis.inferences.push((time, reason, first..self.analysis.needs.len()));
    }

    /// Marks bounds that make a row's sum positive. What they have to spare goes into using earlier events, or none.
    fn need_terms(&mut self, row: u32, time: u32, bounds_a_term: bool) {
        let (first, sum) = (self.analysis.needs.len(), &self.rows.all[row as usize].row.sum);
        let mut spare = sum.constant - 1;
        for &(factor, var) in &sum.terms {
            let bound = if bounds_a_term && -var == self.trail.event(time).var {
                1 - self.analysis.bounds[time as usize]
            } else if let event @ 1.. = self.trail.before(var, time) {
                self.analysis.needs.push((event, Need::Term(factor)));
                self.trail.event(event).bound
            } else {
                self.formula.min(var)
            };
            spare += Int::from(factor) * bound;
        }
        debug_assert!(spare >= 0);
        for (mut time, need) in self.analysis.needs.split_off(first).into_iter().rev() {
            let Need::Term(factor) = need else { unreachable!("only terms were added") };
            while time != 0 && self.analysis.bounds[time as usize] == UNMARKED {
                let event = self.trail.event(time);
                let (earlier, bound) = if event.level == 0 {
                    (0, self.formula.min(event.var))
                } else {
                    (event.previous, event.old)
                };
                let loss = Int::from(factor) * (event.bound - bound);
                if loss > spare {
                    break;
                }
                (time, spare) = (earlier, spare - loss);
            }
            if time != 0 {
                self.mark(time, self.trail.event(time).bound);
                self.analysis.needs.push((time, need));
            }
        }
    }

    /// The steps of the inferences that have been explained, in the order in which they propagate.
    fn hints(&mut self) -> Vec<Step> {
        let (mut hints, mut known, mut parts) = (Vec::new(), FxHashSet::default(), Vec::new());
        while let Some((time, reason, needs)) = self.analysis.inferences.pop() {
            parts.push((
                1,
                match reason {
                    Reason::Assumed => Step::Trivial,
                    Reason::Clause(clause) => self.clauses.step(clause),
                    Reason::Term(row) | Reason::Condition(row) => self.rows.all[row as usize].step,
                },
            ));
            for position in needs {
                let (event, need) = self.analysis.needs[position];
                let lit = self.lit_of(event);
                if self.trail.event(event).level == 0 && known.insert(lit) {
                    hints.push(self.unit(event));
                }
                match need {
                    Need::Lit(weaker) if weaker != lit && known.insert(weaker) => {
                        hints.push(self.implication(lit, weaker));
                    }
                    Need::Lit(_) => {}
                    Need::Term(factor) => parts.push((factor, self.bound_in_bits(lit))),
                }
            }
            if let Reason::Term(row) = reason {
                let (denied, var) = (!self.lit_of(time), -self.trail.event(time).var);
                let term = self.rows.all[row as usize].row.sum.terms.iter().find(|term| term.1 == var);
                parts.push((term.expect("the row bounds it").0, self.bound_in_bits(denied)));
            }
            let step = self.steps.sum(parts.drain(..), 1);
            hints.extend((step != Step::Trivial && hints.last() != Some(&step)).then_some(step));
        }
        hints
    }

    /// That one bound on a variable implies another.
    pub(super) fn implication(&mut self, stronger: Lit, weaker: Lit) -> Step {
        self.steps.sum([(1, Step::Definition(stronger)), (1, Step::Definition(!weaker))], 1)
    }

    /// What a literal says of its variable's bits. A flag stands in a row itself.
    pub(super) fn bound_in_bits(&self, lit: Lit) -> Step {
        let is_flag = self.formula.variables[self.formula.atom(lit).0.id()].flag.is_some();
        if is_flag { Step::Trivial } else { Step::Definition(lit) }
    }
}
