//! One query on a compiled problem: its workers search, each on a thread, until one of them has the answer.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, OnceLock};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::compiled::Compiled;
use super::memory::Memory;
use super::team::{Roster, Team};
use super::tracker::Tracker;
use super::{Error, Event, Goal, Query, Settings, Verdict, check};
use crate::engine::{Atom, End};
use crate::model::{Condition, Cost, Model, Var};
use crate::shared::{self, Hub, Monitor, News, Pool, Shared, Stage};
use crate::subsolvers::{self, Assumed, Dormant, Worker};
use crate::support::lock;

pub struct Run<'a> {
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub memory: &'a mut Memory,
}

/// The verdict, and the core if a worker has refuted the assumptions and can say which it has used.
pub type Ending = (Verdict, Option<Vec<usize>>);

/// What each worker is given for one query. All conditions are on the problem's roots.
struct Brief<'a> {
    settings: &'a Settings,
    is_free: bool,
    assumed: Assumed<'a>,
    /// What an earlier query has shown of the objective.
    bound: Option<Cost>,
    /// An earlier solution that satisfies the assumptions.
    fitting: Option<Vec<Condition>>,
    /// What the first solution is to be near, and whether that comes from the user.
    hint: Option<(Vec<Condition>, bool)>,
    conflicts: u64,
}

/// A worker after the query, and if it has refuted the assumptions, the positions of those that it has used.
type Rested = (Option<(Dormant, Roster)>, Option<Vec<usize>>);

impl Run<'_> {
    pub fn search(self, compiled: &mut Compiled, tracker: &mut Tracker) -> Result<Ending, Error> {
        let Self { settings, monitor, memory } = self;
        let (model, query, parameters) = (tracker.model, tracker.query, &settings.parameters);
        if compiled.workers.iter().all(Option::is_none) {
            compiled.rebuild_workers(settings);
        }
        let workers = std::mem::take(&mut compiled.workers).into_iter().flatten().collect_vec();
        let conditions =
            query.assumptions.iter().map(|assumption| compiled.translation.on_root(assumption)).collect_vec();
        let brief = Brief::new(compiled, model, query, &conditions, settings, memory);
        let translation = &compiled.translation;

        let (tracker, fault) = (Mutex::new(tracker), OnceLock::new());
        let listener = |news: News| match news {
            News::Solution { solution, worker } => {
                let values = translation.restore(&solution.values);
                if let Err(error) = check(model, query.assumptions, &values, settings.tolerances.feasibility)
                {
                    fault.get_or_init(|| error);
                    return ControlFlow::Break(());
                }
                lock(&tracker).tell(Event::Solution { values: &values, finder: (worker, solution.author) })
            }
            News::Bound { bound, best } => {
                let bound = translation.proven(&brief.assumed, bound, best);
                bound.map_or(ControlFlow::Continue(()), |bound| lock(&tracker).tell(Event::Bound(bound)))
            }
            News::Progress { progress, worker } => {
                let effort = monitor.update(|statistics| statistics.note_progress(worker, progress));
                lock(&tracker).tell(Event::Progress(effort))
            }
        };
        let goal = match query.goal {
            Goal::Any => shared::Goal::OneSolution,
            Goal::All => shared::Goal::AllSolutions,
            Goal::Best(_) => shared::Goal::Optimum,
        };
        let pool = Pool::new(
            parameters.pool_size,
            translation.problem.guide.decision_roots[..].into(),
            parameters.pool_closeness,
        );
        let hub = Hub::new(&listener, monitor, goal, pool, workers.len(), settings.deterministic);
        monitor.update(|statistics| statistics.begin_search(workers.len()));
        monitor.enter(Stage::Search);
        let (workers, cores): (Vec<_>, Vec<_>) = brief.work_in_parallel(&hub, workers).into_iter().unzip();

        for solution in hub.pool().solutions().iter().skip(1).rev().filter(|_| compiled.is_lasting()) {
            memory.remember(translation.restore(&solution.values), parameters.remembered_values);
        }
        let outcome = match (fault.get(), hub.end()) {
            (Some(error), _) => Err(error.clone()),
            (_, None) => Err(Error::Crashed),
            (_, Some(End::Exhausted)) => {
                let verdict = translation.verdict(&brief.assumed, hub.pool().best().map(|best| best.cost));
                Ok((verdict, cores.into_iter().flatten().min_by_key(Vec::len)))
            }
            (_, Some(_)) => Ok((Verdict::Stopped, None)),
        };
        compiled.workers = workers;
        outcome
    }
}

impl<'a> Brief<'a> {
    fn new(
        compiled: &'a Compiled,
        model: &Model,
        query: &Query,
        conditions: &'a [Condition],
        settings: &'a Settings,
        memory: &Memory,
    ) -> Self {
        let (problem, is_free) = (&compiled.translation.problem, settings.is_free_on(model));
        let mut is_decision = vec![false; problem.model.domains.len()];
        problem.guide.decision_roots.iter().for_each(|&root| is_decision[root] = true);
        // A total that kept its value would force the decisions away from theirs.
        let on_roots = |values: &mut dyn Iterator<Item = (Var, i64)>| {
            let conditions =
                values.map(|(var, value)| compiled.translation.on_root(&Condition::equals(var, value)));
            conditions.sorted_by_key(|condition| !is_decision[condition.var]).collect_vec()
        };
        let whole = |values: &[i64]| {
            let is_root = |&var: &Var| problem.model.definitions[compiled.translation.places[var]].is_none();
            let outputs = model.outputs.iter().copied().filter(|var| !is_root(var));
            let vars = model.vars().filter(is_root).chain(outputs).filter(|&var| !model.is_float(var));
            on_roots(&mut vars.filter_map(|var| Some((var, *values.get(var.index())?))))
        };
        let floats = model.plan.float_warm_start.iter().map(|&(var, value)| (var, value.0));
        let stated = || model.plan.warm_start.iter().copied().chain(floats).collect();
        let given = Some(query.hint.map_or_else(stated, <[_]>::to_vec)).filter(|hint| !hint.is_empty());
        // The first solution of an annotation that is followed exactly must not depend on earlier queries.
        let recalls = is_free && query.goal != Goal::All && query.hint.is_none_or(|hint| !hint.is_empty());
        let [fitting, best] = if recalls { memory.recall(query) } else { [None; 2] };
        let given = given.map(|hint| (on_roots(&mut hint.iter().copied()), true));
        Self {
            assumed: Assumed::new(problem, compiled.is_lasting().then_some(conditions), settings.tolerances),
            bound: query.goal.objective().and_then(|objective| memory.bound_on(objective)),
            fitting: fitting.map(whole),
            hint: given.or_else(|| best.map(|values| (whole(values), false))),
            conflicts: query.limits.conflicts.unwrap_or(u64::MAX),
            settings,
            is_free,
        }
    }

    /// The first worker has the caller's thread. One that panics has said so on standard error, and the others carry
    /// on, except in a checking build.
    fn work_in_parallel(&self, hub: &Hub, workers: Vec<(Dormant, Roster)>) -> Vec<Rested> {
        std::thread::scope(|scope| {
            let mut jobs = workers
                .into_iter()
                .enumerate()
                .map(|(number, worker)| move || self.work(hub, number, worker));
            let first = jobs.next().expect("there is a worker");
            let others = jobs.map(|job| scope.spawn(job)).collect_vec();
            let ends = [catch_unwind(AssertUnwindSafe(first))]
                .into_iter()
                .chain(others.into_iter().map(|thread| thread.join()));
            let survivor = |panic| if cfg!(debug_assertions) { resume_unwind(panic) } else { (None, None) };
            ends.map(|end| end.unwrap_or_else(survivor)).collect()
        })
    }

    fn work(&self, hub: &Hub, number: usize, (dormant, mut roster): (Dormant, Roster)) -> Rested {
        let parameters = &self.settings.parameters;
        let shared = Shared::new(hub, number, parameters.exchange_work, self.conflicts);
        let mut worker = Worker::new(dormant, &self.assumed, parameters, &shared);
        shared.set_author("", worker.clock());
        let atoms = self
            .assumed
            .conditions
            .map(|all| all.iter().map(|condition| worker.atoms_of(condition)).collect_vec());
        let mut team = None;
        let Err(end) = self.search(&mut worker, atoms.as_deref(), &mut roster, &mut team);
        worker.report();
        shared.leave(end, worker.clock());
        let core =
            worker.search.engine.take_core().zip(atoms).and_then(|(core, atoms)| positions(&core, &atoms));
        let roster = team.map_or(roster, Team::disband);
        ((end != End::Retired).then(|| (worker.suspend(), roster)), core)
    }

    fn search<'w>(
        &self,
        worker: &mut Worker<'w>,
        assumptions: Option<&[Vec<Atom>]>,
        roster: &mut Roster,
        team: &mut Option<Team<'w>>,
    ) -> Result<Infallible, End> {
        let mut atoms = |conditions: &Vec<Condition>| {
            conditions.iter().flat_map(|one| worker.atoms_of(one)).collect_vec()
        };
        let fitting = self.fitting.as_ref().map(&mut atoms);
        let hint = self.hint.as_ref().map(|(conditions, is_given)| (atoms(conditions), *is_given));
        if let Some(atom) = self.bound.and_then(|bound| worker.problem.at_least(bound)) {
            worker.search.engine.require(atom);
        }
        worker.search.follows_float_stages = !self.is_free;
        if let Some(assumptions) = assumptions {
            worker.search.assume(assumptions.concat())?;
        }
        *team = self.is_free.then(|| Team::new(worker, &self.settings.subsolvers, std::mem::take(roster)));
        worker.shared.set_author("hint", worker.clock());
        let search = &mut worker.search;
        match (hint, fitting) {
            (Some((hint, true)), fitting) => {
                search.follow_hint(hint)?;
                fitting.map(|atoms| search.complete(&atoms)).transpose()?;
            }
            (hint, fitting) => {
                let has_held =
                    fitting.as_ref().map(|atoms| search.complete(atoms)).transpose()? == Some(true);
                let broken = hint.map(|hint| hint.0).or(fitting.filter(|_| !has_held));
                broken.map(|atoms| search.follow_hint(atoms)).transpose()?;
            }
        }
        worker.shared.set_author("annotation", worker.clock());
        match team {
            Some(team) => team.run(worker),
            None => subsolvers::follow_exactly(&mut worker.search),
        }
    }
}

/// The assumptions that have the atoms of `core`. `None` if it also has a conclusion, which may rest on any of them.
fn positions(core: &[Atom], assumptions: &[Vec<Atom>]) -> Option<Vec<usize>> {
    let placed = assumptions
        .iter()
        .enumerate()
        .rev()
        .flat_map(|(position, atoms)| atoms.iter().map(move |&atom| (atom, position)));
    let first: FxHashMap<_, _> = placed.collect();
    let positions: Option<Vec<_>> = core.iter().map(|atom| first.get(atom).copied()).collect();
    Some(positions?.into_iter().sorted_unstable().dedup().collect())
}
