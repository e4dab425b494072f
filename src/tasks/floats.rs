//! Models with floats: as integers where that is exact, and otherwise by branch and bound on intervals.

use super::session::{self, Session};
use super::solve::{Error, Observer, Options, Verdict, solve_for_objective, wait_for};
use crate::engine::End;
use crate::floats;
use crate::model::{Double, Model};
use crate::search::Outcome;
use crate::shared::Monitor;

pub fn solve(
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

/// After a gain, the next dive asks for twice as much, or for half of the gap if that is less. Otherwise an objective
/// could be improved one tolerance at a time.
fn search(session: &mut Session, model: &Model, observer: &dyn Observer) -> Result<Verdict, End> {
    let (mut stride, mut last) = (None, None);
    loop {
        if session.dive(stride.take().into_iter().collect())? != Outcome::Solution {
            continue;
        }
        let values = session.solution();
        if !observer.solution(&values) || (model.objective.is_none() && !session.options.enumerate) {
            return Ok(Verdict::Stopped);
        }
        session.move_on_from(&values);
        if let Some(objective) = model.objective {
            let is_float = model.is_float(objective.var);
            let number = |cost: i64| if is_float { Double(cost).get() } else { cost as f64 };
            let (cost, bound) = (number(objective.cost(&values)), number(session.bound(objective)));
            let target =
                last.replace(cost).map(|last| cost - (2.0 * (last - cost)).min((cost - bound) / 2.0));
            stride = target
                .map(|own| session.within(objective, if is_float { Double::new(own).0 } else { own as i64 }));
        }
    }
}
