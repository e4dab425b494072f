//! A compiled problem with its workers, and keeping that in step with the model and the queries.

use std::borrow::Cow;

use itertools::Itertools;

use super::team::Roster;
use super::translation::{Translation, Unready};
use super::{Goal, Query, Settings};
use crate::compile::{Addition, Failure, Problem, Purpose};
use crate::engine::Engine;
use crate::model::{Condition, Cost, Infeasible, Model, Var};
use crate::shared::Monitor;
use crate::subsolvers::Dormant;

pub struct Compiled {
    pub translation: Translation,
    /// One is absent after it has crashed or been retired.
    pub workers: Vec<Option<(Dormant, Roster)>>,
    /// Absent if it was compiled for one query alone.
    lasting: Option<Lasting>,
}

struct Lasting {
    /// The engine as lowering has left it. Constraints are added to this one, and the workers start from copies.
    engine: Engine,
    /// A copy that only propagates, once it has been asked to.
    mirror: Option<Engine>,
    /// By variable of the model when it was compiled, whether the rewrites have kept all its solutions.
    is_kept: Vec<bool>,
    /// How many of the model's constraints were compiled together, and how many the problem has in all.
    compiled: usize,
    taken: usize,
}

impl Compiled {
    pub fn is_lasting(&self) -> bool {
        self.lasting.is_some()
    }

    pub fn alone(
        model: &Model,
        query: &Query,
        settings: &Settings,
        is_confined: bool,
        monitor: &Monitor,
    ) -> Result<Self, Unready> {
        let (enumerate, free) = (query.goal == Goal::All, settings.is_free_on(model));
        // An annotation that is followed exactly must meet every value, and an assumed bound is no value to take.
        let drop_dominated = free && !enumerate && !is_confined;
        let purpose = Purpose { enumerate, free, drop_dominated, ..Purpose::default() };
        let (engine, translation) = Translation::new(asked_alone(model, query)?, purpose, settings, monitor)?;
        // Each solution is to be given once, which one thread alone can promise cheaply.
        let engines = itertools::repeat_n(engine, if enumerate { 1 } else { settings.threads.max(1) });
        let workers = engines
            .enumerate()
            .map(|(number, engine)| Some(hire(engine, &translation.problem, settings, number)));
        Ok(Self { workers: workers.collect(), lasting: None, translation })
    }

    /// Brings `earlier` up to date with the model and the query's goal if it can, and otherwise compiles.
    pub fn lasting(
        earlier: Option<Self>,
        model: &Model,
        query: &Query,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Self, Unready> {
        let mut keeps_all = false;
        if let Some(earlier) = earlier {
            let lasting = earlier.lasting.as_ref().expect("it was compiled to last");
            let added = &model.constraints[lasting.taken..];
            let mut named = named_by(query).collect_vec();
            added.iter().for_each(|constraint| constraint.for_each_var(|var| named.push(var)));
            let has_dropped = named.iter().any(|var| lasting.is_kept.get(var.index()) == Some(&false));
            let room = settings.parameters.added_part * lasting.compiled as f64;
            // Whoever names one hidden variable will name others.
            keeps_all = has_dropped || lasting.is_kept.iter().all(|&is_kept| is_kept);
            if !has_dropped
                && (model.constraints.len() - lasting.compiled) as f64 <= room
                && let Some(updated) = earlier.updated(model, query.goal, settings, monitor)?
            {
                return Ok(updated);
            }
        }
        let mut open = model.with_objective(query.goal.objective());
        open.plan.frozen = if keeps_all { model.vars().collect() } else { named_by(query).collect() };
        let mut is_kept =
            model.vars().map(|var| model.value(var).is_some() || model.is_float(var)).collect_vec();
        open.visible().for_each(|var| is_kept[var] = true);
        open.plan.exposed.extend(model.plan.hooked().filter(|&var| !model.is_float(var)));
        open.plan.exposed.iter().for_each(|&var| is_kept[var] = true);
        let purpose = Purpose { free: settings.is_free_on(model), lasting: true, ..Purpose::default() };
        let (engine, translation) = Translation::new(Cow::Owned(open), purpose, settings, monitor)?;
        let count = model.constraints.len();
        let lasting = Some(Lasting { engine, mirror: None, is_kept, compiled: count, taken: count });
        let mut compiled = Self { translation, workers: Vec::new(), lasting };
        compiled.rebuild_workers(settings);
        Ok(compiled)
    }

    /// `None` if the model must be compiled again.
    fn updated(
        self,
        model: &Model,
        goal: Goal,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Failure> {
        let taken = self.lasting.as_ref().expect("it was compiled to last").taken;
        let compiled_for =
            self.translation.problem.goal().map(|(_, objective)| (objective.var, objective.maximize));
        if (model.domains.len(), model.constraints.len()) == (self.translation.places.len(), taken)
            && goal.objective().map(|objective| (self.translation.places[objective.var], objective.maximize))
                == compiled_for
        {
            return Ok(Some(self));
        }
        let Self { translation: Translation { problem, mut places, confined }, workers, lasting } = self;
        if model.has_floats() || confined.is_some() {
            return Ok(None);
        }
        let Lasting { engine, is_kept, compiled, .. } = lasting.expect("it was compiled to last");
        let (common, is_free) = (problem.variables, settings.is_free_on(model));
        let addition =
            Addition { model, constraints: &model.constraints[taken..], objective: goal.objective() };
        let extended =
            settings.compiler(monitor).extend((engine, problem), addition, &mut places, is_free)?;
        Ok(extended.map(|(engine, problem)| {
            let workers = successors(&workers, common, (&engine, &problem), settings);
            let lasting =
                Some(Lasting { engine, mirror: None, is_kept, compiled, taken: model.constraints.len() });
            Self { translation: Translation { problem, places, confined }, workers, lasting }
        }))
    }

    /// Gives it as many workers as the settings ask for, which start with the clauses of those that it has.
    pub fn rebuild_workers(&mut self, settings: &Settings) {
        if let Some(Lasting { engine, .. }) = &self.lasting {
            self.workers = successors(
                &self.workers,
                self.translation.problem.variables,
                (engine, &self.translation.problem),
                settings,
            );
        }
    }

    /// See [`super::Solver::propagate`].
    pub fn propagate(
        &mut self,
        assumptions: &[Condition],
        vars: impl Iterator<Item = Var>,
    ) -> (bool, Vec<Condition>) {
        let conditions =
            assumptions.iter().map(|assumption| self.translation.on_root(assumption)).collect_vec();
        let Lasting { engine, mirror, .. } = self.lasting.as_mut().expect("it was compiled to last");
        let mirror = mirror.get_or_insert_with(|| engine.clone());
        mirror.backtrack(0);
        let atoms = conditions
            .iter()
            .map(|condition| self.translation.problem.atoms_of(mirror, condition))
            .collect_vec();
        let is_consistent = mirror.propagate().is_ok()
            && atoms.iter().all(|atoms| {
                let level = mirror.store.level();
                let is_consistent = mirror.assume_all(atoms).and_then(|()| mirror.propagate()).is_ok();
                mirror.backtrack(level + usize::from(is_consistent));
                is_consistent
            });
        (is_consistent, self.translation.fixed(&mirror.store, vars))
    }

    /// `None` where it could rest on an assumed bound, or on a doubt about floats.
    pub fn root_bound(&self) -> Option<Cost> {
        let Translation { problem, confined: None, .. } = &self.translation else { return None };
        let ((model, goal), view) =
            problem.goal().zip(problem.guide.objective).filter(|_| problem.floats.is_none())?;
        let bounds =
            self.workers.iter().flatten().map(|(worker, _)| worker.experience.engine.store.root_min(view));
        Some(Cost::new(model, goal, bounds.max()?))
    }

    pub fn last_values(&self, vars: impl Iterator<Item = Var>) -> Vec<Condition> {
        let first = self.workers.iter().flatten().next();
        first
            .map(|(worker, _)| self.translation.fixed(&worker.experience.engine.store, vars))
            .unwrap_or_default()
    }
}

fn named_by(query: &Query) -> impl Iterator<Item = Var> {
    let assumed = query.assumptions.iter().map(|assumption| assumption.var);
    assumed.chain(query.goal.objective().map(|objective| objective.var))
}

/// The model with the query's goal, assumptions and hint in it.
pub fn asked_alone<'m>(model: &'m Model, query: &Query) -> Result<Cow<'m, Model>, Infeasible> {
    if model.goals().eq(query.goal.objective()) && query.assumptions.is_empty() && query.hint.is_none() {
        return Ok(Cow::Borrowed(model));
    }
    let mut asked = model.with_objective(query.goal.objective());
    asked.plan.warm_start = query.hint.map_or(asked.plan.warm_start, <[_]>::to_vec);
    asked.impose(query.assumptions).map(|()| Cow::Owned(asked))
}

fn hire(engine: Engine, problem: &Problem, settings: &Settings, number: usize) -> (Dormant, Roster) {
    let seed = settings.seed.wrapping_add(number as u64);
    (Dormant::new(engine, problem, &settings.parameters, seed), Roster::default())
}

/// Workers on copies of `engine`, with what `earlier` ones have learnt of the first `common` variables.
fn successors(
    earlier: &[Option<(Dormant, Roster)>],
    common: usize,
    (engine, problem): (&Engine, &Problem),
    settings: &Settings,
) -> Vec<Option<(Dormant, Roster)>> {
    let mut teachers = earlier.iter().flatten().map(|(worker, _)| &worker.experience.engine).cycle();
    let successor = |number: usize| {
        let mut engine = engine.clone();
        teachers.next().into_iter().for_each(|teacher| engine.inherit(teacher, common));
        Some(hire(engine, problem, settings, number))
    };
    (0..settings.threads.max(1)).map(successor).collect()
}
