//! Values that side constraints allow, near those that a search would like.

use itertools::Itertools;

use crate::engine::{End, Engine, Status, View};
use crate::model::Var;
use crate::subsolvers::Worker;

/// Side constraints that name more than this part of the activities are priced, and not met by pins.
pub const MAX_PINNED: f64 = 0.3;

/// Has the engine find values within a distance of the wishes, which doubles until it does. The engine knows the side
/// constraints, the precedences and the bound on the objective. Each root's distance has a random factor, so that calls
/// differ.
pub fn nearest(worker: &mut Worker, mut wishes: Vec<(Var, i64)>) -> Result<Option<Vec<(Var, i64)>>, End> {
    let (search, roots) = (&mut worker.search, &worker.problem.roots);
    search.rng.shuffle(&mut wishes);
    let views = wishes
        .iter()
        .map(|&(root, wish)| (roots.view(root), wish, (3.0 * search.rng.f64()).exp2()))
        .collect_vec();
    for doubling in -3..40 {
        search.restart()?;
        let windows = views.iter().flat_map(|&(view, wish, factor)| {
            let distance = (factor * f64::from(doubling).exp2()) as i64;
            [view.at_least(wish - distance), view.at_most(wish + distance)]
        });
        let (engine, windows) = (&mut search.engine, windows.collect_vec());
        let outcome = engine.assume_all(&windows).and_then(|()| engine.propagate());
        let outcome =
            outcome.and_then(|()| views.iter().try_for_each(|&(view, wish, _)| fix_near(engine, view, wish)));
        let pins = wishes.iter().zip(&views).map(|(wish, view)| (wish.0, engine.store.min(view.0))).collect();
        engine.backtrack(engine.store.base());
        if outcome.is_ok() {
            return Ok(Some(pins));
        }
    }
    Ok(None)
}

fn fix_near(engine: &mut Engine, view: View, wish: i64) -> Status {
    while engine.store.min(view) < engine.store.max(view) {
        let value = wish.clamp(engine.store.min(view), engine.store.max(view));
        engine.decide(if value < engine.store.max(view) {
            view.at_most(value)
        } else {
            view.at_least(value)
        });
        engine.propagate()?;
    }
    Ok(())
}
