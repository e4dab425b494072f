//! MiniZinc's `on_restart` (Dekker et al., 2018): at each restart some variables are fixed to what search has seen, and
//! the model's constraints on them describe a neighbourhood. Each round is a query that assumes those values.

use std::borrow::Cow;
use std::ops::ControlFlow::Continue;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::floats::{self, Rules};
use crate::model::{Condition, Cost, Double, Hook, Literal, Model, Var};
use crate::search::{annotated_limit, luby};
use crate::shared::{Effort, Monitor};
use crate::solver::{Answer, Error, Event, Goal, Limits, Query, Sink, Solver, Verdict};

/// How the last round has ended, as MiniZinc numbers it. Each solution ends a round, so none is known to be optimal there.
#[derive(Clone, Copy)]
enum Status {
    Start = 1,
    Unknown,
    Unsatisfiable,
    Satisfied,
}

pub fn solve(solver: &mut Solver, query: &Query, monitor: &Monitor, sink: Sink) -> Result<Answer, Error> {
    let (model, settings) = (solver.model().clone(), solver.settings().clone());
    // The clauses that block the solutions of an enumeration must not outlive it.
    let mut blocked = (query.goal == Goal::All).then(|| Solver::new(Cow::Borrowed(&model), settings.clone()));
    let mut rounds = |model: &Model, solver: &mut Solver| {
        let (rules, rng) = (Rules::new(model, settings.tolerances), fastrand::Rng::with_seed(settings.seed));
        let (last_values, solution) = Default::default();
        Rounds { model, rules, query, monitor, rng, status: Status::Start, last_values, solution }
            .run(solver, sink)
    };
    let answer = match &mut blocked {
        Some(solver) => rounds(&model, solver),
        None => rounds(&model, solver),
    }?;
    match answer.is_refuted().then(|| floats::with_literal_constants(&model)).flatten() {
        Some(literal) => rounds(&literal, &mut Solver::new(Cow::Borrowed(&literal), settings.clone())),
        None => Ok(answer),
    }
}

struct Rounds<'a> {
    model: &'a Model,
    rules: Rules<'a>,
    query: &'a Query<'a>,
    monitor: &'a Monitor,
    rng: fastrand::Rng,
    status: Status,
    last_values: FxHashMap<Var, i64>,
    solution: Option<Vec<i64>>,
}

impl Rounds<'_> {
    fn run(mut self, solver: &mut Solver, sink: Sink) -> Result<Answer, Error> {
        let (mut effort, mut bound) = (Effort::default(), None);
        for round in 0.. {
            let standing = self.standing();
            let assumptions = &[&standing[..], &self.hooked()].concat();
            let mut query = self.round(solver, round, assumptions);
            // A learnt clause can refute a round before its assumptions have been propagated, and a counter such as
            // that of `round_robin` must move on all the same.
            let (_, implied) = solver.propagate(&query, self.monitor);
            // The round that calls `complete()` is still searched, and the search ends at the restart after it.
            let is_last = self.markers().any(|marker| implied.contains(&marker));
            // Without any solution, the end says that there is none. A restart limit is no ground for that.
            query.limits.conflicts.take_if(|_| is_last && self.solution.is_none());
            // The bound of one neighbourhood is none of the model.
            let relay =
                &mut |event: Event| if let Event::Bound(_) = event { Continue(()) } else { sink(event) };
            let mut answer = solver.solve(&query, self.monitor, relay)?;
            if let Some(risen) =
                solver.root_bound().filter(|&risen| Some(risen) > bound && !answer.is_interrupted)
            {
                (bound, answer.is_interrupted) = (Some(risen), sink(Event::Bound(risen)).is_break());
            }
            effort += answer.effort;
            self.note(implied.into_iter().chain(solver.last_values(self.model.plan.hooked())), &answer);
            let is_exhausted = answer
                .core
                .as_ref()
                .is_some_and(|core| core.iter().all(|&position| position < standing.len()));
            let verdict = match &answer.solution {
                _ if answer.is_interrupted => Verdict::Stopped,
                None if is_exhausted => answer.verdict,
                _ if self.is_good_enough(bound) => Verdict::Stopped,
                _ if is_last && self.solution.is_none() => answer.verdict,
                _ if is_last => Verdict::Complete,
                Some(values) if self.forces_marker(solver, query, values) => Verdict::Complete,
                Some(values) if self.query.goal == Goal::All => {
                    self.rules.block(solver.grow(), values);
                    continue;
                }
                _ => continue,
            };
            let best = self.cost().filter(|_| verdict == Verdict::Complete);
            let is_interrupted =
                answer.is_interrupted || best.is_some_and(|best| sink(Event::Bound(best)).is_break());
            let is_refuted = verdict != Verdict::Stopped && self.solution.is_none();
            let core = is_refuted.then(|| (0..self.query.assumptions.len()).collect());
            return Ok(Answer {
                verdict,
                solution: self.solution,
                bound: best.or(bound),
                core,
                effort,
                is_interrupted,
            });
        }
        unreachable!("rounds outlast any clock")
    }

    /// The query of one round. It ends at a solution, or at the restart that the annotation asks for.
    fn round<'q>(&self, solver: &Solver, round: u64, assumptions: &'q [Condition]) -> Query<'q> {
        let (restarts, settings) = (self.model.plan.restarts, solver.settings());
        let conflicts = match restarts.is_some() || !settings.is_free_on(self.model) {
            true => annotated_limit(restarts, round),
            false => settings.parameters.luby_unit * luby(round),
        };
        Query {
            goal: self.query.goal.objective().map_or(Goal::Any, Goal::Best),
            assumptions,
            // The model says itself what a round is to keep of earlier solutions.
            hint: (round > 0).then_some(&[]),
            limits: Limits { solutions: Some(1), conflicts: Some(conflicts), ..Limits::default() },
            is_alone: false,
        }
    }

    fn cost(&self) -> Option<Cost> {
        Some(Cost::of(self.model, self.query.goal.objective()?, self.solution.as_ref()?))
    }

    fn is_good_enough(&self, bound: Option<Cost>) -> bool {
        (self.query.goal == Goal::Any && self.solution.is_some())
            || self.cost().is_some_and(|best| self.query.limits.good_enough.is_met(best, bound))
    }

    /// What every round assumes: the query's own assumptions, and a better objective.
    fn standing(&self) -> Vec<Condition> {
        let better = self.query.goal.objective().zip(self.cost()).map(|(goal, best)| Condition {
            var: goal.var,
            set: goal.within(self.rules.better_than(goal, best.code)),
        });
        self.query.assumptions.iter().cloned().chain(better).collect()
    }

    /// The status and the last values come first, since they decide which of the others matter.
    fn hooked(&mut self) -> Vec<Condition> {
        let hooks = self.model.plan.hooks.iter().sorted_by_key(|hook| match hook {
            Hook::Status { .. } => 0,
            Hook::LastValue { .. } => 1,
            _ => 2,
        });
        let fixed = hooks.filter_map(|&hook| {
            let out = hook.vars()[1];
            let value = match hook {
                Hook::Status { .. } => self.status as i64,
                Hook::LastValue { input, .. } => *self.last_values.get(&input)?,
                Hook::Solution { input, .. } => self.solution.as_ref()?[input],
                Hook::Uniform { min, max, .. } if self.model.is_float(out) => {
                    let part = self.rng.f64();
                    Double::new((1.0 - part) * Double(min).get() + part * Double(max).get()).0.clamp(min, max)
                }
                Hook::Uniform { min, max, .. } => self.rng.i64(min..=max),
                Hook::Complete(_) => return None,
            };
            Some(Condition::equals(out, value))
        });
        fixed.collect()
    }

    fn note(&mut self, fixed: impl Iterator<Item = Condition>, answer: &Answer) {
        self.last_values.extend(fixed.map(|Condition { var, set }| (var, set.min())));
        self.status = match (&answer.solution, &answer.core) {
            (Some(values), _) => {
                self.last_values.extend(self.model.plan.hooked().map(|var| (var, values[var])));
                self.solution = Some(values.clone());
                Status::Satisfied
            }
            (_, Some(_)) => Status::Unsatisfiable,
            _ => Status::Unknown,
        };
    }

    /// Each says that `complete()` has been called.
    fn markers(&self) -> impl Iterator<Item = Condition> {
        self.model.plan.hooks.iter().filter_map(|hook| {
            let &Hook::Complete(Literal { var, positive }) = hook else { return None };
            Some(Condition::equals(var, positive.into()))
        })
    }

    /// Whether the solution of a round makes a marker true. That is only implied, so search may also have chosen it.
    fn forces_marker(&self, solver: &mut Solver, query: Query, values: &[i64]) -> bool {
        self.markers().filter(|marker| marker.holds(values)).any(|marker| {
            let shown = self.model.visible().filter(|&var| var != marker.var);
            let fixed =
                shown.map(|var| Condition { var, set: self.rules.same_values(var, values[var.index()]) });
            let assumptions = &query.assumptions.iter().cloned().chain(fixed).collect_vec();
            let (is_consistent, implied) = solver.propagate(&Query { assumptions, ..query }, self.monitor);
            is_consistent && implied.contains(&marker)
        })
    }
}
