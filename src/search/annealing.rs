//! Neighbourhood search that accepts equal and worse solutions, and so leaves local optima.
//!
//! Each move forces one decision to change, and repairs the solution as well as it can. The engine
//! has no bound on the objective at its root: what is acceptable is assumed, move by move.

use std::sync::Arc;

use super::dive::Outcome;
use super::neighbourhood::Neighbourhoods;
use super::shapes::Graph;
use super::{End, Searcher};
use crate::engine::Atom;
use crate::lower::Guide;

/// The part of the moves to accept at the start of a cycle. It falls to nothing by the end.
const FIRST_ACCEPTANCE: f64 = 0.35;
/// The moves in the first cycle. Each is half as long again as the last.
const FIRST_CYCLE: u64 = 150;
/// How fast the temperature follows the acceptance that is aimed at.
const RESPONSE: f64 = 0.3;
/// The solutions that one move may go through.
const MAX_REPAIRS: usize = 4;
const MIN_TEMPERATURE: f64 = 0.05;

pub struct Annealing {
    neighbourhoods: Neighbourhoods,
    /// By how much a move may worsen the objective, on average.
    temperature: f64,
    moves: u64,
    cycle: u64,
    /// The best objective that this search has reached or started from.
    record: i64,
}

impl Annealing {
    pub fn new(guide: &Guide) -> Self {
        let neighbourhoods = Neighbourhoods::new(guide);
        Self { neighbourhoods, temperature: 1.0, moves: 0, cycle: FIRST_CYCLE, record: i64::MAX }
    }

    fn cool(&mut self, accepted: bool) {
        let aim = FIRST_ACCEPTANCE * (1.0 - self.moves as f64 / self.cycle as f64);
        let change = RESPONSE * (aim - f64::from(u8::from(accepted)));
        self.temperature = (self.temperature * change.exp()).clamp(MIN_TEMPERATURE, 1e15);
        self.moves += 1;
    }
}

impl Searcher<'_> {
    /// One move from the current solution, which is `self.best`. Says whether it beat `incumbent`.
    pub(super) fn anneal(
        &mut self,
        state: &mut Annealing,
        graph: &Graph,
        incumbent: &Arc<[i64]>,
    ) -> Result<bool, End> {
        self.restart()?;
        let objective = self.objective().expect("only an objective is annealed");
        let value = |solution: &[i64]| objective.value_in(solution).expect("a solution has its objective");
        if state.moves >= state.cycle {
            (state.moves, state.cycle, state.record) = (0, state.cycle + state.cycle / 2, i64::MAX);
        }
        if value(incumbent) < state.record {
            (self.best, state.record) = (Some(incumbent.clone()), value(incumbent));
        }
        let current = |this: &Self| this.best_value().expect("there is a current solution");
        let (before, mut attempt) = (current(self), self.prepare(&state.neighbourhoods, graph));
        let Some(kick) = self.rng.choice(&attempt.free).and_then(|&position| self.change_of(position)) else {
            return Ok(false);
        };
        let allowance = -state.temperature * (1.0 - self.rng.f64()).ln();
        attempt.assumptions.atoms.splice(..0, [objective.at_most(before + allowance as i64), kick]);
        let (mut accepted, mut outcome) = (false, Outcome::Solution);
        for _ in 0..MAX_REPAIRS {
            outcome = self.dive(attempt.style, &mut attempt.assumptions, &mut attempt.limit)?;
            if outcome != Outcome::Solution {
                break;
            }
            accepted = attempt.assumptions.atoms[1] == kick;
            attempt.assumptions.atoms[0] = objective.at_most(current(self) - 1);
            attempt.assumptions.lenient = false;
        }
        state.neighbourhoods.note(&attempt, outcome, current(self) < before, self.engine.store.work);
        state.cool(accepted);
        state.record = state.record.min(current(self));
        Ok(current(self) < value(incumbent))
    }

    /// An open atom that denies a decision its current value.
    fn change_of(&mut self, position: usize) -> Option<Atom> {
        let (store, var) = (&self.engine.store, self.guide.decisions[position].var);
        let value = var.value_in(self.best.as_ref()?)?;
        let atom = match store.find_equality(var, value) {
            Some(lit) => store.atom(!lit),
            None if value == store.max(var) || (value > store.min(var) && self.rng.bool()) => {
                var.at_most(value - 1)
            }
            None => var.at_least(value + 1),
        };
        (!store.holds(!atom)).then_some(atom)
    }
}
