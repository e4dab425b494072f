//! LNS with the acceptance rule of simulated annealing (Ropke and Pisinger, 2006), which leaves local optima.
//!
//! Each move forces one decision to change, and repairs the solution as well as it can. The result may be worse by
//! `-T·ln(u)`, for a uniform `u` and a temperature `T` that is steered towards a falling rate of acceptance. The engine
//! has no bound on the objective at its root: what is acceptable is assumed, move by move.

use super::link::Imports;
use super::neighbourhoods::Neighbourhoods;
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::{Atom, End, Var};
use crate::parameters::Justification;
use crate::search::{Outcome, Search};
use crate::shared::Solution;
use crate::support::allowance;

pub const ENTRY: Entry = Entry {
    name: "annealed-lns",
    role: Role::Improve,
    share: |parameters| parameters.lns_share,
    footprint: Footprint::FirstEngine,
    takes_floats: false,
    justification: Justification::Propagation,
    build: |worker| {
        let neighbourhoods = Neighbourhoods::new(&worker.search)?;
        let mut search = worker.copy(Imports::Nothing)?;
        search.demands_better = false;
        let cycle = worker.parameters.anneal_moves;
        Some(Box::new(AnnealedLns {
            search,
            walk: Walk { neighbourhoods, temperature: 1.0, moves: 0, cycle, record: i64::MAX },
        }))
    },
};

/// The logarithm of the temperature moves by this, times the error in the rate of acceptance.
const RESPONSE: f64 = 0.3;
/// The solutions that one move may go through.
const MAX_REPAIRS: usize = 4;
/// Costs are integers, so a temperature below the first accepts nothing worse. The second keeps them in 64 bits.
const TEMPERATURES: (f64, f64) = (0.05, 1e15);

struct AnnealedLns<'a> {
    /// Its incumbent is the current solution.
    search: Search<'a>,
    walk: Walk,
}

struct Walk {
    neighbourhoods: Neighbourhoods,
    /// By how much a move may worsen the objective, on average.
    temperature: f64,
    /// The moves so far in this cycle, and in all of it. Each cycle starts from the best solution.
    moves: u64,
    cycle: u64,
    /// The best objective that this cycle has reached or started from.
    record: i64,
}

impl<'a> Subsolver<'a> for AnnealedLns<'a> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        let best = worker.shared.best().expect("it is ready");
        worker.run_on(&mut self.search, |search| self.walk.step(search, &best, turn.overrun))
    }

    /// While others still improve the best solution, there is no local optimum to leave.
    fn priority(&self, worker: &Worker) -> f64 {
        (0.1 + 3.0 * worker.incumbent_age()).min(1.0) * worker.improving_priority()
    }
}

impl Walk {
    fn step(&mut self, search: &mut Search, best: &Solution, deadline: u64) -> Result<(), End> {
        search.restart()?;
        let objective = search.objective().expect("only an objective is annealed");
        if self.moves >= self.cycle {
            (self.moves, self.cycle, self.record) = (0, self.cycle + self.cycle.div_ceil(2), i64::MAX);
        }
        let best_value = best.assignment.as_ref().and_then(|assignment| objective.value_in(assignment));
        if let Some(value) = best_value.filter(|&value| value < self.record) {
            (search.incumbent, self.record) = (best.assignment.clone(), value);
        }
        let current = |search: &Search| search.incumbent_value().expect("there is a current solution");
        let (before, mut attempt) = (current(search), self.neighbourhoods.draw(search, None, None));
        let kicked = search.rng.choice(&attempt.free).map(|&position| search.guide.decisions[position].var);
        let Some(kick) = kicked.and_then(|var| change_of(search, var)) else { return search.poll() };
        let allowance = allowance(self.temperature, &mut search.rng);
        attempt.assumptions.atoms.splice(..0, [objective.at_most(before + allowance as i64), kick]);
        attempt.limit.deadline = attempt.limit.deadline.min(deadline);
        let (mut accepted, mut outcome) = (false, Outcome::Solution);
        for _ in 0..MAX_REPAIRS {
            outcome = attempt
                .style
                .with(None, |brancher| search.dive(brancher, &mut attempt.assumptions, &mut attempt.limit))?;
            if outcome != Outcome::Solution {
                break;
            }
            accepted = attempt.assumptions.atoms[1] == kick;
            attempt.assumptions.atoms[0] = objective.at_most(current(search) - 1);
            attempt.assumptions.lenient = false;
        }
        self.neighbourhoods.note(&attempt, outcome, current(search) < before, search.clock());
        self.cool(accepted, search.parameters.anneal_acceptance);
        self.record = self.record.min(current(search));
        Ok(())
    }

    fn cool(&mut self, accepted: bool, first_acceptance: f64) {
        let aim = first_acceptance * (1.0 - self.moves as f64 / self.cycle as f64);
        let change = RESPONSE * (aim - f64::from(accepted));
        self.temperature = (self.temperature * change.exp()).clamp(TEMPERATURES.0, TEMPERATURES.1);
        self.moves += 1;
    }
}

/// An atom, not false at the root, that denies `var` its value in the current solution.
fn change_of(search: &mut Search, var: Var) -> Option<Atom> {
    let (store, value) = (&search.engine.store, var.value_in(search.incumbent.as_ref()?)?);
    let atom = match store.find_equality(var, value) {
        Some(lit) => store.atom(!lit),
        None if value == store.max(var) || (value > store.min(var) && search.rng.bool()) => {
            var.at_most(value - 1)
        }
        None => var.at_least(value + 1),
    };
    (!store.holds(!atom)).then_some(atom)
}
