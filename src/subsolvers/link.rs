//! An engine's connection to what is shared.

use std::sync::Arc;

use crate::compile::Problem;
use crate::engine::{Atom, End, Engine};
use crate::floats::FloatSearch;
use crate::model::Cost;
use crate::parameters::Parameters;
use crate::search::{Host, Imported};
use crate::shared::{Clause, Goal, Reader, Shared, Solution};

/// What an engine takes from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Imports {
    /// The best solution, the bound, and all shared clauses.
    All,
    /// The best solution and the bound, but of the clauses only units and binaries, so that it stays fast.
    Binaries,
    /// The best solution alone. Such an engine searches a neighbourhood, so its own bound says nothing to the others.
    Solutions,
    /// Nothing: shared clauses and bounds may assume a better objective than the incumbent's. Such an engine can accept
    /// worse solutions.
    Nothing,
}

pub struct Link<'a> {
    shared: &'a Shared<'a>,
    problem: &'a Problem,
    imports: Imports,
    /// Whether it shares its clauses. An engine with constraints that the others lack must not.
    pub exports: bool,
    reader: Reader,
    /// The number of variables that every engine has.
    common: usize,
    /// The longest clause that is shared, and its highest glue. Binary clauses always are.
    max_length: usize,
    max_glue: usize,
    /// The cost of the last solution that the search was given.
    given: Option<Cost>,
    pressure: u64,
}

impl<'a> Link<'a> {
    pub fn new(
        shared: &'a Shared<'a>,
        problem: &'a Problem,
        parameters: &Parameters,
        imports: Imports,
    ) -> Self {
        // Each worker reads the clauses of all others, so the limits fall as their number grows.
        let limit = |many: usize, two: usize| {
            many + two.saturating_sub(many).checked_div(shared.workers() - 1).unwrap_or(0)
        };
        // Blocking clauses are no consequences of the constraints.
        let imports = if shared.goal() == Goal::AllSolutions { Imports::Nothing } else { imports };
        Self {
            shared,
            problem,
            imports,
            exports: imports != Imports::Nothing,
            reader: shared.new_reader(),
            common: problem.variables,
            max_length: limit(parameters.share_length, parameters.share_length_of_two),
            max_glue: limit(parameters.share_glue, parameters.share_glue_of_two),
            given: None,
            pressure: if imports == Imports::Solutions { shared.pressure() } else { 0 },
        }
    }

    fn report(&self, engine: &mut Engine) {
        match self.imports {
            Imports::Solutions => self.shared.count(engine.uncounted()),
            _ => report(self.shared, self.problem, engine),
        }
    }
}

/// Passes on the engine's counters and its bound on the objective.
pub fn report(shared: &Shared, problem: &Problem, engine: &mut Engine) {
    shared.count(engine.uncounted());
    problem.least_cost(&engine.store).into_iter().for_each(|bound| shared.raise_bound(bound));
}

impl Host for Link<'_> {
    fn import(&mut self, engine: &mut Engine) -> Imported {
        self.report(engine);
        let longest = match self.imports {
            Imports::All => usize::MAX,
            Imports::Binaries => 2,
            Imports::Solutions => 0,
            Imports::Nothing => return Imported::default(),
        };
        for clause in
            (longest > 0).then(|| self.shared.read_clauses(&mut self.reader, longest)).into_iter().flatten()
        {
            engine.backtrack(0);
            engine.add_lemma(&clause);
        }
        let bound = self.shared.bound().and_then(|bound| self.problem.at_least(bound));
        // Clauses and bounds can rest on their author's solution, so that is read after them.
        let best = self.shared.best().filter(|best| self.given.replace(best.cost) != Some(best.cost));
        Imported { best: best.and_then(|best| Some((best.assignment.clone()?, best.cost.code))), bound }
    }

    fn export(&mut self, clause: &mut dyn ExactSizeIterator<Item = Atom>, glue: u16) {
        self.shared.note_conflict();
        let is_good =
            clause.len() <= 2 || (clause.len() <= self.max_length && usize::from(glue) <= self.max_glue);
        if is_good && self.exports {
            let clause: Clause = clause.collect();
            if clause.iter().all(|atom| atom.var.id() < self.common) {
                self.shared.share(&self.reader, clause);
            }
        }
    }

    fn solution(
        &mut self,
        engine: &mut Engine,
        assignment: &Arc<[i64]>,
        floats: Option<&FloatSearch>,
    ) -> Result<(), End> {
        self.report(engine);
        // The search now follows its own solution, and must be told again if another is better.
        self.given = None;
        let mut values = self.problem.values(assignment);
        floats.inspect(|floats| floats.fill_in(&mut values));
        self.shared.publish(Solution {
            cost: self.problem.cost_of(&values),
            values: values.into(),
            // Later variables mean different things in different engines.
            assignment: Some(assignment[..self.common].into()),
            author: self.shared.author(),
        })
    }

    fn poll(&mut self, engine: &mut Engine) -> Result<(), End> {
        if !self.shared.is_due(engine.store.work) {
            return Ok(());
        }
        self.report(engine);
        let pressure = self.shared.pressure();
        if std::mem::replace(&mut self.pressure, pressure) != pressure {
            // Clauses go first. If that has not helped, workers go, from the last.
            if self.shared.worker > 0 && pressure as usize + self.shared.worker > self.shared.workers() {
                return Err(End::Retired);
            }
            engine.reduce(true);
        }
        self.shared.check_in(engine.store.work)
    }
}
