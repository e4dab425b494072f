//! Solving a model once.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;

use super::outcome::{GoalVar, goal_vars};
use super::{Error, Event, Model, Number, Options, Outcome, Solution, Statistics, Status};
use crate::proof;
use crate::shared::{Monitor, Stage};
use crate::solver::{self, Answer, Goal, Settings, Sink, Solver, Verdict, flow};
use crate::tasks::cores::{self, Core};
use crate::tasks::proof_files::{Files, describe};
use crate::tasks::prove;
use crate::tasks::solve::{self, Request};

impl Model {
    /// Searches, and returns the best solution with all that is known. It is an error if the model's arithmetic is too
    /// large to compute with. To search one model many times, use a [`crate::Solver`].
    pub fn run(&self, options: &Options) -> Result<Outcome, Error> {
        self.run_with(options, |_| Continue(()))
    }

    /// The same, and calls `on_event` with each solution and bound as it comes, until that breaks. The calls come from
    /// other threads, one at a time.
    pub fn run_with(
        &self,
        options: &Options,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Outcome, Error> {
        let (settings, request) = (options.settings()?, options.request(&self.inner, Vec::new())?);
        match &options.proof {
            Some(name) => self.run_with_proof(name, &settings, &request, options, on_event),
            None => run(&mut Solver::new(Cow::Borrowed(&self.inner), settings), &request, options, on_event),
        }
    }

    fn run_with_proof(
        &self,
        name: &Path,
        settings: &Settings,
        request: &Request,
        options: &Options,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Outcome, Error> {
        if !request.assumptions.is_empty() {
            options.refuse_proof("assumptions: require them in the model")?;
        }
        let files = Files::create(name).map_err(|error| Error::in_proof(proof::Error::Io(error)))?;
        let (mut names, mut proved) = (self.names.clone(), None);
        names.resize(self.inner.domains.len(), None);
        let goals = goal_vars(&self.inner, &request.goals);
        let outcome = observe(goals, options, Some(&files), on_event, |monitor, sink| {
            let search =
                prove::search(&self.inner, request, settings, monitor, sink).map_err(Error::in_proof)?;
            monitor.enter(Stage::Proof);
            let answer = search.answer.clone();
            match files.write(search, &names) {
                Ok(claim) => proved = Some(describe(claim, &self.inner)),
                Err(_) if files.is_discarded() => {}
                Err(error) => return Err(Error::in_proof(error)),
            }
            Ok(answer)
        });
        files.discard();
        Ok(Outcome { proved, ..outcome? })
    }

    /// The same for a caller that wants only the solutions, and the status.
    pub fn solve(
        &self,
        options: &Options,
        mut on_solution: impl FnMut(Solution<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Status, Error> {
        let on_event = |event: Event<'_>| match event {
            Event::Solution(solution) => on_solution(solution),
            Event::Bound(_) => Continue(()),
        };
        self.run_with(options, on_event).map(|outcome| outcome.status)
    }

    /// The positions of some of [`Options::assumptions`] that leave no solution, in order. Unless a limit ends the
    /// work early, without any one of them there is a solution: [`crate::Solver::minimal_core`] also says whether
    /// that is so. `None` if the assumptions are not refuted.
    ///
    /// ```
    /// use fzn_fcsp::{Model, Options, Term};
    ///
    /// let mut model = Model::new();
    /// let x = model.variable("x", 0..=9);
    /// let mut options = Options::default();
    /// for wish in [x.below(3), x.differs_from(5), x.above(6)] {
    ///     options.assumptions.push((model.define(wish)?, 1));
    /// }
    /// assert_eq!(model.core(&options)?, Some(vec![0, 2]));
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn core(&self, options: &Options) -> Result<Option<Vec<usize>>, Error> {
        options.refuse_proof("cores")?;
        let settings = Settings { free: true, ..options.settings()? };
        let request = Request { goals: Vec::new(), ..options.request(&self.inner, Vec::new())? };
        let core = minimal_core(&mut Solver::new(Cow::Borrowed(&self.inner), settings), &request, options)?;
        Ok(core.map(|core| core.members))
    }
}

pub(super) fn run(
    solver: &mut Solver,
    request: &Request,
    options: &Options,
    on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
) -> Result<Outcome, Error> {
    observe(goal_vars(solver.model(), &request.goals), options, None, on_event, |monitor, sink| {
        solve::solve(solver, request, monitor, sink).map_err(Error::in_search)
    })
}

/// Runs `search` under the limits of the options, and passes its events on.
fn observe(
    goals: Vec<GoalVar>,
    options: &Options,
    proof: Option<&Files>,
    mut on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
    search: impl FnOnce(&Monitor, Sink) -> Result<Answer, Error> + Send,
) -> Result<Outcome, Error> {
    let monitor = options.gauge.begin();
    let (mut last, mut solutions) = (None, 0);
    let mut sink = |event: solver::Event| match event {
        solver::Event::Solution { values, .. } => {
            (last, solutions) = (Some(values.to_vec()), solutions + 1);
            on_event(Event::Solution(Solution { values, goals: &goals }))?;
            flow(Some(solutions) != options.solution_limit)
        }
        solver::Event::Bound(bound) => on_event(Event::Bound(Number::of_cost(bound))),
        solver::Event::Optimum | solver::Event::Progress(_) => Continue(()),
    };
    let answer = options.supervise(&monitor, proof, || search(&monitor, &mut sink))?;
    let counts = monitor.statistics();
    let status = match (answer.verdict, last.is_some()) {
        (Verdict::Complete, true) if !goals.is_empty() => Status::Optimal,
        (Verdict::Complete, true) => Status::AllSolutions,
        (Verdict::Complete, false) => Status::Unsatisfiable,
        (_, true) => Status::Satisfied,
        (_, false) => Status::Unknown,
    };
    let engine = counts.total().engine;
    let statistics = Statistics {
        time: monitor.start.elapsed(),
        solutions,
        nodes: engine.decisions,
        failures: engine.conflicts,
        propagations: engine.propagations,
        eliminated_variables: counts.eliminated as u64,
    };
    let core = answer.core.filter(|_| status == Status::Unsatisfiable);
    Ok(Outcome {
        status,
        bound: answer.bound.map(Number::of_cost),
        core,
        proved: None,
        statistics,
        values: last,
        goals,
    })
}

pub(super) fn minimal_core(
    solver: &mut Solver,
    request: &Request,
    options: &Options,
) -> Result<Option<Core>, Error> {
    let (monitor, goal) =
        (options.gauge.begin(), request.goals.first().map_or(Goal::Any, |&goal| Goal::Best(goal)));
    let shrink = || cores::of_assumptions(solver, (goal, &request.assumptions), &monitor, |_| {});
    options.supervise(&monitor, None, shrink).map_err(Error::in_search)
}
