//! What one thread offers its subsolvers.

use super::link::{self, Imports, Link};
use super::{Assumed, Turn};
use crate::compile::Problem;
use crate::engine::{Atom, End, Engine, View};
use crate::model::{Condition, Cost, Model, Var};
use crate::parameters::Parameters;
use crate::search::{Assumptions, Experience, Limit, LpSearch, Search, Vsids, luby};
use crate::shared::{Goal, Shared};
use crate::structure::Structure;

/// A worker between two queries.
pub struct Dormant {
    pub experience: Experience,
    lp: Option<LpSearch>,
    /// Whether the model only asks to satisfy clauses on Booleans.
    is_clausal: bool,
}

impl Dormant {
    pub fn new(engine: Engine, problem: &Problem, parameters: &Parameters, seed: u64) -> Self {
        Self {
            lp: LpSearch::new(&engine.store, &problem.guide),
            experience: Experience::new(engine, &problem.guide, parameters, fastrand::Rng::with_seed(seed)),
            is_clausal: problem.model.is_clausal(),
        }
    }
}

pub struct Worker<'a> {
    pub problem: &'a Problem,
    pub parameters: &'a Parameters,
    pub shared: &'a Shared<'a>,
    /// The search that subsolvers borrow, so that each gains from the clauses of the others.
    pub search: Search<'a>,
    /// The LP relaxation on that search's engine.
    pub lp: Option<LpSearch>,
    assumed: &'a Assumed<'a>,
    /// The clock when the query began.
    start: u64,
    /// The cost of the best solution, and the clock when this worker first saw it.
    last_gain: (Option<Cost>, u64),
    is_clausal: bool,
    /// What is left for copies of the engine.
    spare_size: usize,
}

impl<'a> Worker<'a> {
    pub fn new(
        Dormant { experience, lp, is_clausal }: Dormant,
        assumed: &'a Assumed<'a>,
        parameters: &'a Parameters,
        shared: &'a Shared<'a>,
    ) -> Self {
        let problem = assumed.problem;
        let link = Link::new(shared, problem, parameters, Imports::All);
        let mut search = Search::resume(experience, &problem.guide, parameters, Box::new(link));
        search.floats = assumed.float_search(&search.engine.store);
        let (start, spare_size) = (search.clock(), parameters.copy_size);
        Self {
            problem,
            parameters,
            shared,
            search,
            lp,
            assumed,
            start,
            last_gain: (None, start),
            is_clausal,
            spare_size,
        }
    }

    pub fn suspend(self) -> Dormant {
        Dormant { experience: self.search.suspend(), lp: self.lp, is_clausal: self.is_clausal }
    }

    /// The model of this query.
    pub(super) fn model(&self) -> &'a Model {
        self.assumed.model()
    }

    pub(super) fn structure(&self) -> &'a Structure {
        self.assumed.structure()
    }

    /// The atoms for a condition on a root. It returns search to the root, where literals can be made.
    pub fn atoms_of(&mut self, condition: &Condition) -> Vec<Atom> {
        self.search.engine.backtrack(0);
        self.problem.atoms_of(&mut self.search.engine, condition)
    }

    /// The work of this thread so far.
    pub fn clock(&self) -> u64 {
        self.search.clock()
    }

    pub fn has_incumbent(&self) -> bool {
        self.shared.best().is_some()
    }

    /// Brings the shared counters and bound up to date, and notes whether the best solution has changed.
    pub fn report(&mut self) {
        link::report(self.shared, self.problem, &mut self.search.engine);
        let cost = self.shared.best().map(|best| best.cost);
        if cost != self.last_gain.0 {
            self.last_gain = (cost, self.clock());
        }
    }

    /// The limit of a subsolver's `run`th dive under Luby restarts. Before the first solution it is never cut short.
    pub fn luby_limit(&self, unit: u64, run: u64, turn: Turn) -> Limit {
        Limit::conflicts(unit * luby(run)).until(if self.has_incumbent() { turn.overrun } else { u64::MAX })
    }

    /// A search on a copy of the engine without its learnt clauses, while the copies fit their budget. Blocking clauses
    /// would not reach it, so there is none under enumeration. It ends with the query, so it takes the assumptions for
    /// facts, and then gives the others no clause.
    pub(super) fn copy(&mut self, imports: Imports) -> Option<Search<'a>> {
        self.copy_with(imports, self.search.assumptions().is_none())
    }

    /// A copy of the engine that is to get constraints that the others lack.
    pub(super) fn copy_with_more_constraints(&mut self) -> Option<Search<'a>> {
        self.copy_with(Imports::All, false)
    }

    fn copy_with(&mut self, imports: Imports, exports: bool) -> Option<Search<'a>> {
        let Self { problem, parameters, shared, .. } = *self;
        if shared.goal() == Goal::AllSolutions {
            return None;
        }
        self.spare_size = self.spare_size.checked_sub(self.search.engine.size())?;
        self.report();
        self.search.engine.backtrack(0);
        let (mut engine, mut link) =
            (self.search.engine.clone(), Link::new(shared, problem, parameters, imports));
        engine.reduce(true);
        self.search.assumptions().into_iter().flatten().for_each(|&atom| engine.require(atom));
        link.exports &= exports;
        let mut search =
            Search::new(engine, &problem.guide, parameters, self.search.rng.fork(), Box::new(link));
        search.floats = self.assumed.float_search(&search.engine.store);
        Some(search)
    }

    /// A search on a short-lived copy of the engine that also takes `facts` for granted. It shares only its solutions.
    pub(super) fn restricted_copy(&mut self, facts: Vec<Atom>) -> Search<'a> {
        self.report();
        let (mut engine, mut link) = (
            self.search.engine.clone(),
            Link::new(self.shared, self.problem, self.parameters, Imports::Solutions),
        );
        self.spend(4 * engine.size() as u64);
        link.exports = false;
        engine.backtrack(0);
        engine.forget_debug_solution();
        self.search.assumptions().into_iter().flatten().chain(&facts).for_each(|&atom| engine.require(atom));
        _ = engine.propagate();
        let mut search =
            Search::new(engine, self.search.guide, self.parameters, self.search.rng.fork(), Box::new(link));
        search.floats = self.assumed.float_search(&search.engine.store);
        search
    }

    /// Lets another search run on this worker's clock, and passes on its bound.
    pub(super) fn run_on<T>(
        &mut self,
        other: &mut Search<'a>,
        job: impl FnOnce(&mut Search<'a>) -> Result<T, End>,
    ) -> Result<T, End> {
        let result = self.run_aside(other, job);
        link::report(self.shared, self.problem, &mut other.engine);
        result
    }

    /// The same for a search whose bound holds for it alone.
    pub(super) fn run_aside<T>(
        &mut self,
        other: &mut Search<'a>,
        job: impl FnOnce(&mut Search<'a>) -> T,
    ) -> T {
        other.engine.store.work = self.clock() + 1;
        let result = job(other);
        self.search.engine.store.work = other.clock();
        result
    }

    /// The part of the run for which the best solution has stood.
    pub(super) fn incumbent_age(&self) -> f64 {
        let [gained, now] = [self.last_gain.1, self.clock()].map(|clock| (clock - self.start) as f64);
        self.last_gain.0.map_or(0.0, |_| 1.0 - gained / now.max(1.0))
    }

    /// Has the engine find a solution that gives these roots these values, so that it checks them and fills in the
    /// rest. If it cannot at once, it keeps as many of them as it can.
    pub(super) fn retrace(&mut self, values: impl Iterator<Item = (Var, i64)>) -> Result<(), End> {
        let atoms = self.problem.roots.atoms(&self.problem.model, values);
        if !self.search.complete(&atoms)? {
            let mut limit = Limit::conflicts(self.parameters.hint_conflicts);
            self.search.dive(&mut Vsids::default(), &mut Assumptions::lenient(atoms), &mut limit)?;
        }
        Ok(())
    }

    /// Takes the word of a search without an engine that no solution costs less than `cost`.
    pub(super) fn require_cost(&mut self, cost: i64) -> Result<(), End> {
        self.search.restart()?;
        let objective = self.problem.guide.objective.unwrap_or(View::constant(0));
        self.search.conclude(objective.at_least(cost));
        self.search.restart()
    }

    /// Counts work that no engine has done.
    pub(super) fn spend(&mut self, work: u64) {
        self.search.engine.store.work += work;
    }

    /// The work for one step of a subsolver that does not check in by itself.
    pub(super) fn slice(&self, turn: Turn) -> u64 {
        turn.end.saturating_sub(self.clock()).clamp(1, self.parameters.exchange_work)
    }

    /// The priority of a heuristic that has taken this many steps without a gain.
    pub(super) fn fading_priority(&self, idle_steps: u32) -> f64 {
        self.improving_priority() * (0.1 + 20.0 / (20.0 + f64::from(idle_steps)))
    }

    /// From 0 to 1. A solution that has stood for over a third of the run may well be optimal, and only a proof
    /// can end that. Trying for one pays only where the learnt clauses are good.
    pub(super) fn proof_prospect(&self) -> f64 {
        (1.5 * self.incumbent_age() - 0.5).max(0.0) * self.search.glue.quality
    }

    /// The priority of a subsolver that relies on clause learning: lower when optimising with poor clauses.
    pub(super) fn learning_priority(&self) -> f64 {
        let least = self.parameters.least_priority;
        if self.has_incumbent() {
            (least + 2.0 * (1.0 - least) * self.search.glue.quality).min(1.0)
        } else {
            1.0
        }
    }

    /// The priority of a subsolver that relies on domains or on the model's order, neither of which bare clauses have.
    pub(super) fn structure_priority(&self) -> f64 {
        if self.is_clausal { self.parameters.clausal_priority } else { 1.0 }
    }

    /// The priority of a subsolver that relies on the LP relaxation. It grows with the square of the part of the conflicts that
    /// the relaxation causes, and with that of the part of the gap that it closes at the root. A tight root counts for less
    /// if it then prunes next to nothing.
    pub(super) fn lp_priority(&self) -> f64 {
        let Some(lp) = &self.lp else { return 0.0 };
        let has_objective = self.search.objective().is_some();
        let closed =
            lp.gap_closed(&self.search.engine.store).filter(|_| has_objective).unwrap_or(0.0).powi(2);
        match lp.failures() {
            _ if has_objective && !self.has_incumbent() => 0.3,
            // Without an objective nothing shows the worth of the relaxation, until its root is solved or refutes the model.
            _ if !has_objective && !lp.relaxation.has_root() => 0.8,
            Some(part) => 0.03 + closed * (0.3 + 4.0 * part).min(1.0) + 0.5 * part * part * (1.0 - closed),
            None => closed.max(0.12) + 0.03,
        }
    }

    /// What the searches of a MIP solver get on top of that, where the model is all rows and its relaxation is tight. With
    /// continuous columns, no other search knows the cost of a solution before it is whole.
    pub fn lp_lead(&self) -> f64 {
        let is_led = |lp: &&LpSearch| lp.relaxation.program().is_plain && !self.search.engine.has_journal();
        let Some(lp) = self.lp.as_ref().filter(is_led) else { return 0.0 };
        let trust = match lp.gap_closed(&self.search.engine.store).filter(|_| self.has_incumbent()) {
            _ if self.search.objective().is_none() => 0.0,
            _ if lp.relaxation.program().has_reals() => 1.0,
            Some(part) => 0.3 * part.powi(8),
            None => 0.0,
        };
        self.parameters.lp_lead * trust
    }

    /// The priority of a subsolver that cannot prove: lower when a proof is in prospect.
    pub(super) fn improving_priority(&self) -> f64 {
        1.0 - (1.0 - self.parameters.least_priority) * self.proof_prospect()
    }
}
