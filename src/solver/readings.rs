//! The ways of reading a model with floats, each of which has a solver of its own.
//!
//! Where the integers determine every float, a reading is scaled to an integer model. And a constant is first read as a
//! nearby fraction; only if that leaves no solution is it also read as the decimal that is written. Where
//! only long weights in the objective keep it from being scaled, it is first solved with shorter ones.

use std::borrow::Cow;
use std::ops::ControlFlow::Continue;

use itertools::Itertools;

use super::compiled::asked_alone;
use super::run::{Ending, Run};
use super::tracker::Tracker;
use super::{Answer, Error, Event, Limits, Query, Settings, Solver, Verdict, check, flow};
use crate::floats::{self, Scaled, Shortened};
use crate::model::{Computation, Cost, Double, Model, NOISE};
use crate::shared::Monitor;

/// With fractions, and with decimals. Each is made when it is first needed.
#[derive(Default)]
pub struct Readings([Option<Box<Reading>>; 2]);

struct Reading {
    solver: Solver<'static>,
    /// Its model has gone to the solver.
    scaled: Option<Scaled>,
    /// Whether another reading takes over if this one has no solution. Until it has one, its bounds then say nothing.
    has_successor: bool,
}

impl Readings {
    pub fn solve(&mut self, run: &Run, tracker: &mut Tracker) -> Result<Ending, Error> {
        let (model, query) = (tracker.model, tracker.query);
        // Scaling takes the bounds of the floats for facts, so a query that assumes any gets readings of its own.
        if !query.is_alone && query.assumptions.iter().all(|assumption| !model.is_float(assumption.var)) {
            return self.try_in_turn(model, query, run, tracker);
        }
        let hint = run.memory.hint(model, query);
        let query = Query { hint: hint.as_deref(), is_alone: true, ..*query };
        let Ok(model) = asked_alone(model, &query) else { return Ok((Verdict::Complete, None)) };
        let (verdict, _) =
            Self::default().try_in_turn(&model, &Query { assumptions: &[], ..query }, run, tracker)?;
        Ok((verdict, None))
    }

    /// `model` and `query` together ask what the tracker's do.
    fn try_in_turn(
        &mut self,
        model: &Model,
        query: &Query,
        &Run { settings, monitor, .. }: &Run,
        tracker: &mut Tracker,
    ) -> Result<Ending, Error> {
        let [fractions, decimals] = &mut self.0;
        let reading = fractions.get_or_insert_with(|| Reading::new(model.clone(), settings, monitor));
        let may_shorten = query.is_alone && reading.scaled.is_none() && settings.parameters.scale_floats > 0;
        let near = may_shorten.then(|| floats::shorten(model)).flatten();
        let near = near
            .map(|shortened| approach(model, shortened, query, (settings, monitor), tracker))
            .transpose()?;
        if near.as_ref().is_some_and(|answer| answer.verdict == Verdict::Stopped) {
            return Ok((Verdict::Stopped, None));
        }
        let hint = near.and_then(|answer| answer.solution).map(|values| {
            model.vars().filter(|&var| !model.is_float(var)).map(|var| (var, values[var])).collect_vec()
        });
        let first =
            reading.solve(&Query { hint: hint.as_deref().or(query.hint), ..*query }, monitor, tracker)?;
        if first.is_refuted() && decimals.is_none() {
            *decimals =
                floats::with_literal_constants(model).map(|literal| Reading::new(literal, settings, monitor));
        }
        let Some(reading) = decimals.as_mut().filter(|_| first.is_refuted()) else {
            return Ok((first.verdict, first.core));
        };
        let second = reading.solve(query, monitor, tracker)?;
        let both = first
            .core
            .zip(second.core)
            .map(|(first, second)| first.into_iter().merge(second).dedup().collect());
        Ok((second.verdict, both))
    }
}

/// Solves the shortened model, and passes on what that says of the model. It proves no optimum of that.
fn approach(
    model: &Model,
    Shortened { model: shorter, error }: Shortened,
    query: &Query,
    (settings, monitor): (&Settings, &Monitor),
    tracker: &mut Tracker,
) -> Result<Answer, Error> {
    let (computation, tolerance) = (Computation::new(model), settings.tolerances.feasibility);
    let query = Query { limits: Limits { conflicts: query.limits.conflicts, ..Limits::default() }, ..*query };
    let mut solver = Solver::new(Cow::Owned(shorter), Settings { watch: None, ..settings.clone() });
    solver.solve(&query, monitor, &mut |event| match event {
        Event::Solution { values, finder } => {
            let values = &floats::lengthen(model, &computation, values);
            // The shorter weights can take a float just outside its domain.
            let holds = check(tracker.model, tracker.query.assumptions, values, tolerance).is_ok();
            if holds { tracker.tell(Event::Solution { values, finder }) } else { Continue(()) }
        }
        Event::Bound(cost) => {
            let bound = Double(cost.code).get();
            tracker.tell(Event::Bound(cost.with_code(Double::new(bound - error - NOISE * bound.abs()).0)))
        }
        _ => tracker.tell(event),
    })
}

impl Reading {
    fn new(model: Model, settings: &Settings, monitor: &Monitor) -> Box<Self> {
        let settings = Settings { watch: None, ..settings.clone() };
        let bounds = (settings.parameters.scale_floats > 0)
            .then(|| settings.compiler(monitor).presolve_integers(&model));
        let mut scaled = bounds.and_then(|bounds| floats::scale(&model, &bounds.ok()?.1));
        if let Some(Scaled { denominators, .. }) = &scaled {
            monitor.update(|statistics| statistics.rules.0.insert("scaledFloats", denominators.len() as u64));
        }
        let has_successor = !model.has_literal_constants && floats::with_literal_constants(&model).is_some();
        let model = scaled.as_mut().map_or(model, |scaled| std::mem::take(&mut scaled.model));
        let solver =
            Solver { readings: None, has_answered: true, ..Solver::new(Cow::Owned(model), settings) };
        Box::new(Self { solver, scaled, has_successor })
    }

    fn solve(&mut self, query: &Query, monitor: &Monitor, tracker: &mut Tracker) -> Result<Answer, Error> {
        let (model, tolerance, mut fault) =
            (tracker.model, self.solver.settings.tolerances.feasibility, Ok(()));
        // The tracker applies the other limits, to costs in the model's own units.
        let query =
            Query { limits: Limits { conflicts: query.limits.conflicts, ..Limits::default() }, ..*query };
        let denominator = |scaled: &Scaled| {
            let objective = query.goal.objective()?;
            Some((objective, *scaled.denominators.get(&objective.var)? as f64))
        };
        let denominator = self.scaled.as_ref().and_then(denominator);
        let (mut is_trusted, mut bound) = (!self.has_successor, None);
        let answer = self.solver.solve(&query, monitor, &mut |event| {
            match (event, &self.scaled) {
                (Event::Solution { values, finder }, Some(scaled)) => {
                    let values = &scaled.restore(model, values);
                    fault = check(model, tracker.query.assumptions, values, tolerance);
                    flow(fault.is_ok())?;
                    tracker.tell(Event::Solution { values, finder })?;
                }
                (Event::Bound(cost), _) => {
                    let divided = |(objective, denominator): (_, f64)| {
                        Cost::new(model, objective, Double::new(cost.code as f64 / denominator).0)
                    };
                    bound = Some(denominator.map_or(cost, divided));
                }
                _ => tracker.tell(event)?,
            }
            is_trusted |= matches!(event, Event::Solution { .. });
            bound.take_if(|_| is_trusted).map_or(Continue(()), |bound| tracker.tell(Event::Bound(bound)))
        });
        fault.and(answer)
    }
}
