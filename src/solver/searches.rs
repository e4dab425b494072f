//! Which compiled problem answers a query, and what is answered when there is none to search.

use super::compiled::Compiled;
use super::run::{Ending, Run};
use super::tracker::Tracker;
use super::translation::Unready;
use super::{Error, Verdict, windows};
use crate::compile::Failure;

#[derive(Default)]
pub struct Searches {
    pub lasting: Option<Compiled>,
    /// What the last query alone has left. Freeing that takes time, which its answer does not wait for.
    spent: Option<Compiled>,
    /// Whether some of the model's bounds were assumed, and so are no values to prefer.
    pub is_confined: bool,
}

impl Searches {
    pub fn solve(&mut self, run: Run, tracker: &mut Tracker) -> Result<Ending, Error> {
        let (model, query, Run { settings, monitor, .. }) = (tracker.model, tracker.query, &run);
        self.spent = None;
        if !query.is_alone {
            match Compiled::lasting(self.lasting.take(), model, query, settings, monitor) {
                Ok(compiled) => {
                    let ending = run.search(self.lasting.insert(compiled), tracker);
                    // A clause that rests on a doubt would cast that on every later query. The rounds of restart hooks
                    // are one search, and so must share it.
                    self.lasting
                        .take_if(|compiled| compiled.translation.has_doubt() && model.plan.hooks.is_empty());
                    return ending;
                }
                // The assumptions may bound what the model does not, and windows are cut from the query alone.
                Err(Unready::Unbounded(_)) => {}
                Err(unready) => return Ok((without_problem(unready, &run, tracker)?, Some(Vec::new()))),
            }
        }
        match Compiled::alone(model, query, settings, self.is_confined, monitor) {
            Ok(compiled) => run.search(self.spent.insert(compiled), tracker),
            Err(unready) => Ok((without_problem(unready, &run, tracker)?, None)),
        }
    }
}

fn without_problem(unready: Unready, run: &Run, tracker: &mut Tracker) -> Result<Verdict, Error> {
    match unready {
        Unready::Failure(Failure::Infeasible) => Ok(Verdict::Complete),
        Unready::Failure(Failure::Stopped) => Ok(Verdict::Stopped),
        Unready::Failure(Failure::TooLarge(error)) => Err(error.into()),
        Unready::InfeasibleWithinBounds => Ok(Verdict::WithinAssumedBounds),
        Unready::Unbounded(_) if run.settings.record.is_some() => Err(Error::Unbounded),
        Unready::Unbounded(rest) => windows::solve(*rest, run.settings, run.monitor, tracker),
    }
}
