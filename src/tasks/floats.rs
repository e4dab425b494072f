//! Models with floats: as integers where that is exact, and otherwise by branch and bound on intervals.

use super::session::{self, Session};
use super::solve::{Error, Observer, Options, Verdict, solve_for_objective, wait_for};
use crate::engine::End;
use crate::floats;
use crate::model::Model;
use crate::search::Outcome;
use crate::shared::Monitor;

fn solve_as_read(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Verdict, Error> {
    let Ok(prepared) = session::prepare(model, &[], options, monitor) else { return Ok(Verdict::Complete) };
    let Some(scaled) = floats::scale(model, &prepared.bounds).filter(|_| options.parameters.scale_floats > 0)
    else {
        return session::run(model, prepared, (options, monitor, observer), |session| {
            search(session, model, observer)
        });
    };
    monitor.update(|statistics| {
        statistics.rules.0.insert("scaledFloats", scaled.denominators.len() as u64);
        statistics.denominator =
            model.objective.and_then(|objective| scaled.denominators.get(&objective.var).copied());
    });
    wait_for(
        |waiter| solve_for_objective(&scaled.model, options, monitor, waiter),
        |values| observer.solution(&scaled.restore(model, values)),
        || observer.gives_up(),
    )
}

/// A model that has no solution with its constants read as fractions may have one with them as they are written.
pub fn solve(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Verdict, Error> {
    let mut is_solved = false;
    let on_solution = |values: &[i64]| {
        is_solved = true;
        observer.solution(values)
    };
    let verdict = wait_for(
        |waiter| waiter.finish(solve_as_read(model, options, monitor, waiter)),
        on_solution,
        || observer.gives_up(),
    )?;
    match (verdict == Verdict::Complete && !is_solved)
        .then(|| floats::with_literal_constants(model))
        .flatten()
    {
        Some(literal) => solve_as_read(&literal, options, monitor, observer),
        None => Ok(verdict),
    }
}

fn search(session: &mut Session, model: &Model, observer: &dyn Observer) -> Result<Verdict, End> {
    let (mut assumptions, mut previous) = (session.warm_start(), None);
    loop {
        if session.dive_under(std::mem::take(&mut assumptions))? != Outcome::Solution {
            continue;
        }
        let values = session.solution();
        if !observer.solution(&values) || (model.objective.is_none() && !session.options.enumerate) {
            return Ok(Verdict::Stopped);
        }
        session.move_on_from(&values);
        if let Some(goal) = model.objective
            && let Some(previous) = previous.replace(goal.cost(&values))
        {
            let bound = session.lowered.least_cost(&session.search.engine.store, goal);
            let target = session.rules.stride(goal, [previous, goal.cost(&values), bound]);
            assumptions.atoms.push(session.lowered.within(goal, target));
        }
    }
}
