//! Several goals in lexicographic order, and further optimal solutions. Each goal is optimised and then kept, and the
//! search for the next starts from the best solution.

use super::solve::{Error, Observer, Options, Verdict, solve_for_objective, wait_for};
use crate::floats::Rules;
use crate::model::{Model, Objective};
use crate::shared::Monitor;

pub fn solve(
    original: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Verdict, Error> {
    let (mut model, mut best) = (original.clone(), None::<Vec<i64>>);
    model.later_goals.clear();
    let run = |model: &Model, options: &Options, on_solution: &mut (dyn FnMut(&[i64]) -> bool + Send)| {
        wait_for(
            |waiter| solve_for_objective(model, options, monitor, waiter),
            on_solution,
            || observer.gives_up(),
        )
    };
    let options = &Options { watch: None, ..options.clone() };
    let rules = &Rules::new(original, options.tolerances);
    for goal in original.goals() {
        model.objective = Some(goal);
        best.iter().for_each(|values| keep(&mut model, goal, values, rules));
        let mut is_solved = false;
        let verdict = run(&model, options, &mut |values| {
            is_solved = true;
            let is_better = best.as_ref().is_none_or(|best| goal.cost(values) < goal.cost(best));
            !is_better || observer.solution(best.insert(values[..original.domains.len()].to_vec()))
        })?;
        let (Some(values), Verdict::Complete) = (&best, verdict) else { return Ok(verdict) };
        if !is_solved {
            // The best solution has floats that only the tolerance lets through.
            return Ok(Verdict::Undecided);
        }
        keep(&mut model, goal, values, rules);
        let integers = original.outputs.iter().filter(|&&var| !original.is_float(var));
        model.plan.warm_start = integers.map(|&var| (var, values[var])).collect();
        monitor.update(|statistics| (statistics.bound, statistics.is_settled) = (statistics.objective, true));
    }
    let (Some(first), mut wanted @ 1..) = (best, options.further_optima) else {
        return Ok(Verdict::Complete);
    };
    observer.optimum();
    model.objective = None;
    let verdict = run(&model, &Options { enumerate: true, ..options.clone() }, &mut |values| {
        if rules.are_same(&first, values) {
            return true;
        }
        wanted -= 1;
        observer.solution(values) && wanted > 0
    })?;
    Ok(if wanted == 0 { Verdict::Complete } else { verdict })
}

/// Allows only what is as good in `goal` as this solution.
fn keep(model: &mut Model, goal: Objective, values: &[i64], rules: &Rules) {
    let cost = rules.as_good_as(goal, goal.cost(values));
    model.restrict(goal.var, &goal.within(cost)).expect("the solution has such a value");
}
