//! Jobs on a choice of two machines, with two goals and a time limit: `cargo run --example machines`.

use std::ops::ControlFlow;
use std::time::Duration;

use fzn_fcsp::globals::{Task, disjunctive, maximum, sum};
use fzn_fcsp::{Error, Event, Goal, Model, Options, Term};

/// What each job takes on the old machine and on the new one.
const HOURS: [[i64; 2]; 6] = [[4, 3], [7, 4], [2, 2], [6, 3], [5, 4], [3, 1]];

fn main() -> Result<(), Error> {
    let mut model = Model::new();
    let (mut on_old, mut on_new, mut ends, mut jobs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (job, [old, new]) in HOURS.into_iter().enumerate() {
        let start = model.variable(&format!("start{job}"), 0..=30);
        let is_on_new = model.boolean(&format!("new{job}"));
        on_old.push(Task::new(start, old).when(!is_on_new));
        on_new.push(Task::new(start, new).when(is_on_new));
        ends.push(model.define(start + is_on_new.choose(new, old))?);
        jobs.push((start, is_on_new));
    }
    model.require(disjunctive(on_old, true) & disjunctive(on_new, true))?;
    // Finish early, and among such plans keep the jobs waiting least.
    model.optimize([Goal::minimize(maximum(&ends)), Goal::minimize(sum(&ends))])?;

    let mut options = Options::default();
    options.time_limit = Some(Duration::from_secs(10));
    let outcome = model.run_with(&options, |event| {
        if let Event::Solution(solution) = event {
            println!("found {:?}", solution.goals().collect::<Vec<_>>());
        }
        ControlFlow::Continue(())
    })?;
    if let Some(best) = outcome.solution() {
        for (job, (start, is_on_new)) in jobs.into_iter().enumerate() {
            let machine = if best.value(is_on_new) == 1 { "new" } else { "old" };
            println!("job {job} starts at {} on the {machine} machine", best.value(start));
        }
    }
    println!("{:?} after {} conflicts", outcome.status, outcome.statistics.failures);
    Ok(())
}
