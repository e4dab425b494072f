//! Goals in lexicographic order, and further optimal solutions. Each goal is optimised, and then assumed to stay as
//! good while the next one is.

use std::ops::ControlFlow::Continue;

use itertools::Itertools;

use super::solve::{Request, ask};
use crate::floats::Rules;
use crate::model::{Condition, Cost, Model, Objective, Tolerances};
use crate::shared::Monitor;
use crate::solver::{Answer, Error, Event, Goal, GoodEnough, Limits, Query, Sink, Solver, Verdict, flow};

pub fn solve(solver: &mut Solver, request: &Request, monitor: &Monitor, sink: Sink) -> Result<Answer, Error> {
    // A second goal on a variable could only trade away the rounding within which the first is kept.
    let goals = request.goals.iter().copied().unique_by(|goal| goal.var).collect_vec();
    let (&first, later) = goals.split_first().expect("there is a goal");
    let limits = |good_enough| Limits { good_enough, ..Limits::default() };
    let query = Query { limits: limits(request.good_enough), ..request.query(Goal::Best(first)) };
    let mut answer = ask(solver, &query, monitor, sink)?;
    let target = GoodEnough { target: request.good_enough.target, ..GoodEnough::default() };
    let cost = answer.solution.as_ref().map(|best| Cost::of(solver.model(), first, best));
    if cost.is_some_and(|cost| target.is_met(cost, answer.bound)) {
        return Ok(answer);
    }
    let (mut kept, tolerances) = (request.assumptions.clone(), solver.settings().tolerances);
    for (&before, &goal) in goals.iter().zip(later) {
        // A goal that is only within its gap is kept too, but then nothing is optimal.
        let (Some(best), Verdict::Complete | Verdict::Stopped, false) =
            (&mut answer.solution, answer.verdict, answer.is_interrupted)
        else {
            return Ok(answer);
        };
        kept.push(as_good_as(solver.model(), before, best, tolerances));
        let assumptions = &[&kept[..], &[as_good_as(solver.model(), goal, best, tolerances)]].concat();
        let limits = limits(GoodEnough { target: None, ..request.good_enough });
        let query = Query { goal: Goal::Best(goal), assumptions, hint: None, limits, ..query };
        let step = ask(solver, &query, monitor, &mut |event| match event {
            Event::Solution { values, .. } if goal.cost(values) < goal.cost(best) => {
                best.copy_from_slice(values);
                sink(event)
            }
            Event::Progress(_) => sink(event),
            _ => Continue(()),
        })?;
        // No solution is left if the best one has floats that only the tolerance lets through.
        let is_lost = step.verdict == Verdict::Complete && step.solution.is_none();
        answer.go_on(&step, if is_lost { Verdict::Undecided } else { step.verdict });
    }
    let (Some(best), Verdict::Complete, 1..) = (&answer.solution, answer.verdict, request.further_optima)
    else {
        return Ok(answer);
    };
    kept.push(as_good_as(solver.model(), *later.last().unwrap_or(&first), best, tolerances));
    if answer.is_interrupted || sink(Event::Optimum).is_break() {
        return Ok(Answer { verdict: Verdict::Stopped, is_interrupted: true, ..answer });
    }
    let model = solver.model().clone();
    let (rules, mut wanted) = (Rules::new(&model, tolerances), request.further_optima);
    let query = Query { goal: Goal::All, assumptions: &kept, ..Query::default() };
    let step = ask(solver, &query, monitor, &mut |event| match event {
        Event::Solution { values, .. } if rules.are_same(best, values) => Continue(()),
        Event::Solution { .. } => {
            wanted -= 1;
            sink(event)?;
            flow(wanted > 0)
        }
        _ => sink(event),
    })?;
    answer.go_on(&step, if wanted == 0 { Verdict::Complete } else { step.verdict });
    Ok(answer)
}

fn as_good_as(model: &Model, goal: Objective, values: &[i64], tolerances: Tolerances) -> Condition {
    let cost = match model.is_float(goal.var) {
        true => Rules::new(model, tolerances).as_good_as(goal, goal.cost(values)),
        false => goal.cost(values),
    };
    Condition { var: goal.var, set: goal.within(cost) }
}
