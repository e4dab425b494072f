//! Models with variables that narrowing does not bound. Search needs bounds, so this loop assumes
//! some, and widens them until a claim no longer rests on them.
//!
//! It keeps the *rest*: a model that has every solution still wanted, that is, every better or new one.
//!
//! 1. [`linear_bounds`] finds bounds that the rest implies. If it is then bounded, one search settles it.
//! 2. Otherwise the rest is searched within a [`Window`], the narrowest first. A solution tightens
//!    the objective, and a window that is exhausted is cut out of the rest.
//! 3. If the bounded [`relaxation`] of what remains has no solution, nothing lies outside the window.
//! 4. If a [`ray`] leads from the best solution to ever better ones, the objective has no bound.

mod ray;
mod relaxation;
mod window;

use std::borrow::Cow;
use std::iter::successors;
use std::ops::ControlFlow::{self, Continue};
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use super::tracker::Tracker;
use super::{Error, Event, Goal, Query, Settings, Solver, Verdict, check, flow};
use crate::model::{Cost, Domain, INFINITY, Infeasible, LIMIT, Model, Var};
use crate::presolve::linear_bounds;
use crate::shared::{Effort, Monitor};
use window::Window;

/// Creeping bounds cause no conflicts, so this many propagations count as one.
const PROPAGATIONS_PER_CONFLICT: u64 = 1_000;
/// An objective that has no bound and gets this large is most likely unbounded.
const RUNAWAY: i64 = 1 << 46;

/// The model within the widest window. This can lose solutions.
pub fn within_limit(model: Model) -> Result<Model, Infeasible> {
    within(model, LIMIT)
}

/// The model with each open end closed at `radius`.
pub(super) fn within(model: Model, radius: i64) -> Result<Model, Infeasible> {
    if model.is_bounded() { Ok(model) } else { Window::new(&model, radius).confine(model) }
}

/// Solves the tracker's query, for which `model` has been presolved.
pub fn solve(
    mut model: Model,
    settings: &Settings,
    monitor: &Monitor,
    tracker: &mut Tracker,
) -> Result<Verdict, Error> {
    // Assumed bounds exclude solutions on purpose.
    settings.watch.iter().for_each(|watch| watch.retire());
    fix_unused(&mut model, tracker.query.goal == Goal::All);
    let (settings, patience) =
        (Settings { watch: None, ..settings.clone() }, settings.parameters.window_patience);
    let (best, last, seen, effort) = Default::default();
    Widening {
        whole: model.clone(),
        rest: model,
        settings,
        monitor,
        tracker,
        patience,
        effort,
        best,
        last,
        seen,
    }
    .run()
    .or_else(|end| end.0)
}

/// Any value will do for a variable that nothing mentions, unless all its values are to be listed.
fn fix_unused(model: &mut Model, enumerate: bool) {
    let mut is_used = vec![false; model.domains.len()];
    model.constraints.iter().for_each(|constraint| constraint.for_each_var(|var| is_used[var] = true));
    model.objective.iter().for_each(|objective| is_used[objective.var] = true);
    model.outputs.iter().for_each(|&var| is_used[var] |= enumerate);
    for (domain, is_used) in model.domains.iter_mut().zip(is_used) {
        if !is_used && !domain.is_bounded() {
            *domain = Domain::single(domain.nearest(0));
        }
    }
}

/// The end of the whole run, on its way out of the loop.
struct End(Result<Verdict, Error>);

impl From<Infeasible> for End {
    fn from(_: Infeasible) -> Self {
        Self(Ok(Verdict::Complete))
    }
}

/// Why the search of a window has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Exhausted,
    /// The objective has its first bound, which may bound the other variables.
    FirstSolution,
    PutAside,
    /// Its arithmetic does not fit.
    TooWide,
}

struct Widening<'a, 't> {
    whole: Model,
    rest: Model,
    settings: Settings,
    monitor: &'a Monitor,
    tracker: &'a mut Tracker<'t>,
    /// The most conflicts between one solution and the next, and those of all searches so far.
    patience: u64,
    effort: u64,
    /// The cost of the last solution, and its values.
    best: Option<i64>,
    last: Vec<i64>,
    /// When enumerating, the outputs of each solution in a window. A wider one can have them again.
    seen: FxHashSet<Vec<i64>>,
}

/// What a bounded model stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// All of the rest, so its bounds are those of the query.
    Whole,
    /// A part of it, which is put aside after so many better solutions.
    Window { quota: u64 },
}

impl Widening<'_, '_> {
    fn run(&mut self) -> Result<Verdict, End> {
        let wider = |&radius: &i64| (radius < LIMIT).then(|| radius.saturating_mul(radius).min(LIMIT));
        let all: Vec<_> = successors(Some(self.settings.parameters.window_radius), wider).collect();
        // The windows still to be exhausted, and whose turn it is among them.
        let (mut radii, mut turn) = (&all[..], 0);
        self.tighten()?;
        while !self.rest.is_bounded() {
            let Some(&radius) = radii.get(turn) else { return Ok(Verdict::WithinAssumedBounds) };
            let start = self.effort;
            let outcome = self.search_window(radius)?;
            self.tighten()?;
            match outcome {
                _ if self.has_ray() => return Ok(Verdict::Unbounded),
                Outcome::Exhausted if self.nothing_remains(radius, self.effort - start) => {
                    return Ok(Verdict::Complete);
                }
                Outcome::Exhausted => (radii, turn) = (&radii[turn + 1..], 0),
                Outcome::FirstSolution => {}
                Outcome::TooWide => (radii, turn) = (&radii[..turn], 0),
                Outcome::PutAside if turn + 1 == radii.len() && self.objective_runs_away() => {
                    return Ok(Verdict::WithinAssumedBounds);
                }
                Outcome::PutAside => turn = (turn + 1) % radii.len(),
            }
        }
        let rest = std::mem::take(&mut self.rest);
        self.search(rest, Scope::Whole).map(|(verdict, _)| verdict).map_err(|error| End(Err(error)))
    }

    /// Derives what it can from the best solution, and reports the bound on the objective.
    fn tighten(&mut self) -> Result<(), Infeasible> {
        if let Some((objective, best)) = self.rest.objective.zip(self.best) {
            self.rest.restrict(objective.var, &objective.within(best - 1))?;
        }
        linear_bounds::derive(&mut self.rest)?;
        _ = self.objective_bound().map(|bound| self.tracker.tell(Event::Bound(bound)));
        Ok(())
    }

    fn objective_bound(&self) -> Option<Cost> {
        let objective = self.rest.objective?;
        let least = objective.least_cost(&self.rest);
        (least != -INFINITY).then(|| Cost::new(&self.rest, objective, least))
    }

    fn has_ray(&self) -> bool {
        if self.best.is_none() || self.objective_bound().is_some() {
            return false;
        }
        let (Ok(directions), mut has_ray) = (ray::directions(&self.whole, &self.last), false) else {
            return false;
        };
        let on_event = |event: Event| {
            has_ray |= matches!(event, Event::Solution { .. });
            Continue(())
        };
        attempt(directions, Goal::Any, Some(self.patience), (&self.settings, self.monitor), on_event).is_ok()
            && has_ray
    }

    fn objective_runs_away(&self) -> bool {
        self.objective_bound().is_none() && self.best.is_some_and(|best| best.abs() >= RUNAWAY)
    }

    /// Searches one window, and cuts it out of the rest if that has exhausted it.
    fn search_window(&mut self, radius: i64) -> Result<Outcome, End> {
        let (window, parameters) = (Window::new(&self.rest, radius), self.settings.parameters.clone());
        self.monitor.update(|statistics| statistics.rules.0.insert("assumedBounds", window.size() as u64));
        let Ok(mut model) = window.confine(self.rest.clone()) else {
            window.cut_out(&mut self.rest);
            return Ok(Outcome::Exhausted);
        };
        let is_free = self.settings.is_free_on(&model);
        window.guide(&mut model, is_free);
        let quota = if self.best.is_none() { 1 } else { parameters.window_improvements };
        let end = self.search(model, Scope::Window { quota });
        let is_solved = self.tracker.query.goal == Goal::Any && matches!(end, Ok((_, 1..)));
        if end.is_ok() && (is_solved || self.tracker.is_over() || self.monitor.stop.load(Relaxed)) {
            return Err(End(Ok(Verdict::Stopped)));
        }
        let is_improving = |solutions: u64| solutions == quota && self.best.is_some();
        match end {
            Ok((Verdict::Complete, _)) => {
                window.cut_out(&mut self.rest);
                Ok(Outcome::Exhausted)
            }
            Ok((_, solutions)) if quota == 1 && is_improving(solutions) => Ok(Outcome::FirstSolution),
            Ok((_, solutions)) => {
                // An annotation can step through a wide domain one value at a time. Free search takes strides.
                self.settings.free |= is_improving(solutions);
                // So a hard window cannot hide an easy one, and each gets as long as it needs in the end.
                self.patience = self.patience.saturating_mul(2);
                Ok(Outcome::PutAside)
            }
            Err(Error::TooLarge(_)) if radius > parameters.window_radius => Ok(Outcome::TooWide),
            Err(error) => Err(End(Err(error))),
        }
    }

    /// Searches a bounded part of the rest, and passes on its new solutions. Also says how many those were.
    fn search(&mut self, model: Model, scope: Scope) -> Result<(Verdict, u64), Error> {
        let Self { settings, monitor, tracker, effort, best, last, seen, .. } = self;
        let (outputs, goal) = (model.outputs.clone(), tracker.query.goal);
        let (mut solutions, mut fault) = (0, Ok(()));
        let on_event = |event: Event| match event {
            Event::Solution { values, .. }
                if goal == Goal::All && !seen.insert(project(&outputs, values)) =>
            {
                Continue(())
            }
            Event::Solution { values, finder } => {
                values.clone_into(last);
                let values = &values[..tracker.model.domains.len()];
                fault =
                    check(tracker.model, tracker.query.assumptions, values, settings.tolerances.feasibility);
                flow(fault.is_ok())?;
                (*best, solutions) =
                    (goal.objective().map(|objective| objective.cost(values)), solutions + 1);
                tracker.tell(Event::Solution { values, finder })?;
                flow(best.is_none() || scope != Scope::Window { quota: solutions })
            }
            Event::Bound(_) if scope != Scope::Whole => Continue(()),
            _ => tracker.tell(event),
        };
        let patience = (scope != Scope::Whole).then_some(self.patience);
        let (verdict, spent) = attempt(model, goal, patience, (settings, monitor), on_event)?;
        *effort += spent;
        fault.map(|()| (verdict, solutions))
    }

    /// Whether the relaxation shows that the rest has no solution still wanted. The proof may well
    /// repeat the one for the window, so it is allowed a few times the `effort` that that took.
    fn nothing_remains(&mut self, radius: i64, effort: u64) -> bool {
        if self.rest.is_bounded() {
            return false;
        }
        let window = Window::new(&self.rest, radius);
        let Ok(model) = relaxation::relax(&self.rest, &window) else { return true };
        let Self { rest: Model { outputs, .. }, seen, tracker, .. } = self;
        let goal = if tracker.query.goal == Goal::All {
            Goal::All
        } else {
            model.objective.map_or(Goal::Any, Goal::Best)
        };
        let mut has_new = false;
        let on_event = |event: Event| match event {
            Event::Solution { values, .. } => {
                has_new = outputs.iter().any(|&var| window.is_end(var, values[var.index()]))
                    || !seen.contains(&project(outputs, values));
                flow(!has_new)
            }
            Event::Progress(_) => tracker.tell(event),
            _ => Continue(()),
        };
        let (settings, patience) =
            (Settings { free: true, ..self.settings.clone() }, self.patience.max(4 * effort));
        let end = attempt(model, goal, Some(patience), (&settings, self.monitor), on_event);
        matches!(end, Ok((Verdict::Complete, _))) && !has_new
    }
}

/// One query on a bounded model, and its conflicts. `patience` is for one with assumed bounds, whose search ends after
/// so many conflicts without a solution.
fn attempt(
    model: Model,
    goal: Goal,
    patience: Option<u64>,
    (settings, monitor): (&Settings, &Monitor),
    mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
) -> Result<(Verdict, u64), Error> {
    let conflicts = |effort: Effort| effort.conflicts + effort.propagations / PROPAGATIONS_PER_CONFLICT;
    let mut idle = Effort::default();
    let mut sink = |event: Event| {
        match event {
            Event::Solution { .. } => idle = Effort::default(),
            Event::Progress(effort) => idle += effort,
            _ => {}
        }
        on_event(event)?;
        flow(patience.is_none_or(|patience| conflicts(idle) <= patience))
    };
    let mut solver = Solver::new(Cow::Owned(model), settings.clone());
    solver.searches.is_confined = patience.is_some();
    let answer = solver.solve(&Query { goal, is_alone: true, ..Query::default() }, monitor, &mut sink)?;
    Ok((answer.verdict, conflicts(answer.effort)))
}

fn project(outputs: &[Var], values: &[i64]) -> Vec<i64> {
    outputs.iter().map(|var| values[var.index()]).collect()
}
