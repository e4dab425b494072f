//! Models with variables that narrowing does not bound. Search needs bounds, so this loop assumes
//! some, and widens them until a claim no longer rests on them.
//!
//! It keeps the *rest*: a model that has every solution still wanted, that is, every better or new one.
//!
//! 1. [`derive`] finds bounds that the rest implies. If it is then bounded, one search settles it.
//! 2. Otherwise the rest is searched within a [`Window`], the narrowest first. A solution tightens
//!    the objective, and a window that is exhausted is cut out of the rest.
//! 3. If the bounded [`relaxation`] of what remains has no solution, nothing lies outside the window.

mod attempt;
mod derive;
mod lattice;
mod projection;
mod relaxation;
mod rows;
mod simplex;
mod window;

use std::iter::successors;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use crate::model::{Domain, INFINITY, Infeasible, LIMIT, Model, Var};
use crate::shared::{Bounds, Monitor};
use crate::tasks::solve::{Error, Observer, Options, Verdict};
use attempt::Attempt;
use window::Window;

/// An objective that has no bound and gets this large is most likely unbounded.
const RUNAWAY: i64 = 1 << 46;

/// The model within the widest window. This can lose solutions.
pub fn within_limit(model: Model) -> Result<Model, Infeasible> {
    within(model, LIMIT)
}

/// The model with each open end closed at `radius`.
pub fn within(model: Model, radius: i64) -> Result<Model, Infeasible> {
    if model.is_bounded() { Ok(model) } else { Window::new(&model, radius).confine(model) }
}

/// Solves a presolved model. The observer gets the solutions, and the end is returned.
pub fn solve(
    mut model: Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Verdict, Error> {
    let options = Options { enumerate: options.enumerate && model.objective.is_none(), ..options.clone() };
    fix_unused(&mut model, options.enumerate);
    let attempt = Attempt { patience: options.parameters.window_patience, options, monitor, observer };
    let mut widening = Widening { rest: model, attempt, best: None, seen: FxHashSet::default() };
    widening.run().or_else(|end| end.0)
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

struct Widening<'a> {
    rest: Model,
    attempt: Attempt<'a>,
    /// The objective in the last solution.
    best: Option<i64>,
    /// When enumerating, the outputs of each solution in a window. A wider one can have them again.
    seen: FxHashSet<Vec<i64>>,
}

impl Widening<'_> {
    fn run(&mut self) -> Result<Verdict, End> {
        let wider = |&radius: &i64| (radius < LIMIT).then(|| radius.saturating_mul(radius).min(LIMIT));
        let all: Vec<_> = successors(Some(self.attempt.options.parameters.window_radius), wider).collect();
        // The windows still to be exhausted, and whose turn it is among them.
        let (mut radii, mut turn) = (&all[..], 0);
        self.tighten()?;
        while !self.rest.is_bounded() {
            let Some(&radius) = radii.get(turn) else { return Ok(Verdict::WithinAssumedBounds) };
            let start = self.attempt.effort();
            let outcome = self.search(radius)?;
            self.tighten()?;
            match outcome {
                Outcome::Exhausted if self.nothing_remains(radius, self.attempt.effort() - start) => {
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
        let (model, observer) = (std::mem::take(&mut self.rest), self.attempt.observer);
        let (outputs, seen) = (model.outputs.clone(), &self.seen);
        self.attempt.patience = u64::MAX;
        let on_solution =
            |values: &[i64]| seen.contains(&project(&outputs, values)) || observer.solution(values);
        self.attempt.run(model, Bounds::Implied, on_solution).map_err(|error| End(Err(error)))
    }

    /// Derives what it can from the best solution, and reports the bound on the objective.
    fn tighten(&mut self) -> Result<(), Infeasible> {
        if let Some((objective, best)) = self.rest.objective.zip(self.best) {
            let better =
                if objective.maximize { Domain::at_least(best + 1) } else { Domain::at_most(best - 1) };
            self.rest.restrict(objective.var, &better)?;
        }
        derive::bounds(&mut self.rest)?;
        self.attempt.monitor.update(|statistics| statistics.bound = self.objective_bound());
        Ok(())
    }

    fn objective_bound(&self) -> Option<i64> {
        let objective = self.rest.objective?;
        let domain = &self.rest.domains[objective.var];
        Some(if objective.maximize { domain.max() } else { domain.min() }).filter(|end| end.abs() != INFINITY)
    }

    fn objective_runs_away(&self) -> bool {
        self.objective_bound().is_none() && self.best.is_some_and(|best| best.abs() >= RUNAWAY)
    }

    /// Searches one window, and cuts it out of the rest if that has exhausted it.
    fn search(&mut self, radius: i64) -> Result<Outcome, End> {
        let Self { rest, attempt, best, seen } = self;
        let window = Window::new(rest, radius);
        attempt.monitor.update(|statistics| statistics.rules.0.insert("assumedBounds", window.size() as u64));
        let Ok(mut model) = window.confine(rest.clone()) else {
            window.cut_out(rest);
            return Ok(Outcome::Exhausted);
        };
        window.guide(&mut model, attempt.options.free || attempt.options.threads > 1);
        let (observer, enumerate) = (attempt.observer, attempt.options.enumerate);
        let quota = if best.is_none() { 1 } else { attempt.options.parameters.window_improvements };
        let (mut improvements, mut is_wanted) = (0, true);
        let verdict = attempt.run(model, Bounds::Assumed, |values| {
            if enumerate && !seen.insert(project(&rest.outputs, values)) {
                return true;
            }
            is_wanted = observer.solution(values) && (enumerate || rest.objective.is_some());
            *best = rest.objective.map(|objective| values[objective.var.index()]);
            improvements += u64::from(best.is_some());
            is_wanted && improvements < quota
        });
        if !is_wanted || attempt.monitor.stop.load(Relaxed) || observer.gives_up() {
            return Err(End(Ok(Verdict::Stopped)));
        }
        match verdict {
            Ok(Verdict::Complete) => {
                window.cut_out(rest);
                Ok(Outcome::Exhausted)
            }
            Ok(_) if quota == 1 && improvements == 1 => Ok(Outcome::FirstSolution),
            Ok(_) => {
                // An annotation can step through a wide domain one value at a time. Free search takes strides.
                attempt.options.free |= improvements == quota;
                // So a hard window cannot hide an easy one, and each gets as long as it needs in the end.
                attempt.patience = attempt.patience.saturating_mul(2);
                Ok(Outcome::PutAside)
            }
            Err(Error::TooLarge(_)) if radius > attempt.options.parameters.window_radius => {
                Ok(Outcome::TooWide)
            }
            Err(error) => Err(End(Err(error))),
        }
    }

    /// Whether the relaxation shows that the rest has no solution still wanted. The proof may well
    /// repeat the one for the window, so it is allowed a few times the `effort` that that took.
    fn nothing_remains(&self, radius: i64, effort: u64) -> bool {
        if self.rest.is_bounded() {
            return false;
        }
        let window = Window::new(&self.rest, radius);
        let Ok(model) = relaxation::relax(&self.rest, &window) else { return true };
        let options = Options { free: true, ..self.attempt.options.clone() };
        let attempt = Attempt { options, patience: self.attempt.patience.max(4 * effort), ..self.attempt };
        let outputs = &self.rest.outputs;
        let is_known = |values: &[i64]| {
            outputs.iter().all(|&var| !window.is_end(var, values[var.index()]))
                && self.seen.contains(&project(outputs, values))
        };
        // Solutions of the relaxation are none of the model, so nobody gets credit for them.
        let finders = attempt.monitor.update(|statistics| statistics.finders.clone());
        let verdict = attempt.run(model, Bounds::Assumed, is_known);
        attempt.monitor.update(|statistics| statistics.finders = finders);
        matches!(verdict, Ok(Verdict::Complete))
    }
}

fn project(outputs: &[Var], values: &[i64]) -> Vec<i64> {
    outputs.iter().map(|var| values[var.index()]).collect()
}
