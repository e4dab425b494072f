//! Search annotations. Those that are unknown are skipped, as the specification allows.

use super::syntax::Term;
use super::value::{Fault, Result, Scope, Value};
use crate::model::{Double, FloatStage, Model, Objective, Restarts, Stage, ValueChoice, VarChoice};

pub fn add_to_plan(model: &mut Model, scope: &Scope, annotation: &Term) -> Result<()> {
    let Term::Call(name, args) = annotation else { return Ok(()) };
    let value = |annotation: &Term| scope.evaluate(annotation);
    let scale = |annotation: &Term| Ok(value(annotation)?.int()?.max(1) as u64);
    match (*name, &args[..]) {
        ("seq_search" | "warm_start_array", [Term::List(parts)]) => {
            return parts.iter().try_for_each(|part| add_to_plan(model, scope, part));
        }
        ("int_search" | "bool_search", [vars, var_choice, value_choice, ..]) => {
            let vars = value(vars)?.vars(model)?;
            model.plan.stages.push(Stage {
                vars,
                var_choice: to_var_choice(var_choice),
                value_choice: to_value_choice(value_choice),
            });
        }
        ("float_search", [vars, precision, var_choice, value_choice, ..]) => {
            let vars = value(vars)?.reals()?.into_iter().filter_map(|real| real.var()).collect();
            model.plan.float_stages.push(FloatStage {
                vars,
                precision: value(precision)?.float()?,
                var_choice: to_var_choice(var_choice),
                value_choice: to_value_choice(value_choice),
            });
        }
        ("goal_hierarchy", [Term::List(goals)]) => {
            return goals.iter().try_for_each(|goal| add_goal(model, scope, goal));
        }
        ("set_search", [sets, _, value_choice, ..]) => {
            add_set_stages(model, value(sets)?.items()?, to_value_choice(value_choice))
        }
        ("warm_start", [vars, values]) => {
            for (var, hint) in value(vars)?.items()?.iter().zip(value(values)?.items()?) {
                match (var, hint) {
                    (Value::SetVar(members), Value::Set(set)) => {
                        model.plan.warm_start.extend(
                            members.iter().map(|&(element, var)| (var, set.contains(element).into())),
                        );
                    }
                    (Value::IntVar(var) | Value::BoolVar(var), _) => {
                        model.plan.warm_start.extend(hint.int().ok().map(|hint| (*var, hint)))
                    }
                    (Value::FloatVar(var), _) => model
                        .plan
                        .float_warm_start
                        .extend(hint.float().ok().map(|hint| (*var, Double::new(hint)))),
                    _ => {}
                }
            }
        }
        ("relax_and_reconstruct", [vars, percentage, rest @ ..]) => {
            let vars = value(vars)?.vars(model)?;
            if let [initial] = rest {
                model.plan.warm_start.extend(vars.iter().copied().zip(value(initial)?.ints()?));
            }
            model.plan.relaxation = Some((vars, value(percentage)?.int()?.clamp(0, 100) as u8));
        }
        ("restart_none", []) => model.plan.restarts = None,
        ("restart_constant", [size]) => model.plan.restarts = Some(Restarts::Constant(scale(size)?)),
        ("restart_linear", [size]) => model.plan.restarts = Some(Restarts::Linear(scale(size)?)),
        ("restart_luby", [size]) => model.plan.restarts = Some(Restarts::Luby(scale(size)?)),
        ("restart_geometric", [base, size]) => {
            let base = value(base)?.float().unwrap_or(1.5);
            model.plan.restarts = Some(Restarts::Geometric { base, scale: scale(size)? });
        }
        _ => {}
    }
    Ok(())
}

/// A Boolean goal is met if it can be.
fn add_goal(model: &mut Model, scope: &Scope, goal: &Term) -> Result<()> {
    let maximize = match name_of(goal) {
        "min_goal" | "int_min_goal" | "float_min_goal" => Some(false),
        "max_goal" | "int_max_goal" | "float_max_goal" | "sat_goal" => Some(true),
        _ => None,
    };
    match (goal, maximize) {
        (Term::Call(_, args), Some(maximize)) if args.len() == 1 => {
            let var = scope.evaluate(&args[0])?.number(model)?;
            model.add_goal(Objective { var, maximize });
            Ok(())
        }
        _ => Err(Fault::new("expected a goal, such as `int_min_goal(x)`").at("goal_hierarchy")),
    }
}

/// The sets in order, each by its least or greatest undecided element.
fn add_set_stages(model: &mut Model, sets: &[Value], choice: ValueChoice) {
    let exclude = matches!(choice, ValueChoice::ExcludeMin | ValueChoice::ExcludeMax);
    for set in sets {
        let Value::SetVar(members) = set else { continue };
        let mut vars: Vec<_> = members.iter().map(|member| member.1).collect();
        if matches!(choice, ValueChoice::Max | ValueChoice::ExcludeMax) {
            vars.reverse();
        }
        let value_choice = if exclude { ValueChoice::Min } else { ValueChoice::Max };
        model.plan.stages.push(Stage { vars, var_choice: VarChoice::InputOrder, value_choice });
    }
}

fn name_of<'a>(annotation: &Term<'a>) -> &'a str {
    if let Term::Call(name, _) = annotation { name } else { "" }
}

pub const VAR_CHOICES: [(&str, VarChoice); 11] = [
    ("input_order", VarChoice::InputOrder),
    ("first_fail", VarChoice::FirstFail),
    ("anti_first_fail", VarChoice::AntiFirstFail),
    ("smallest", VarChoice::Smallest),
    ("largest", VarChoice::Largest),
    ("max_regret", VarChoice::MaxRegret),
    ("occurrence", VarChoice::Occurrence),
    ("most_constrained", VarChoice::MostConstrained),
    ("dom_w_deg", VarChoice::DomWDeg),
    ("impact", VarChoice::DomWDeg),
    ("random_order", VarChoice::Random),
];

pub const VALUE_CHOICES: [(&str, ValueChoice); 14] = [
    ("indomain_min", ValueChoice::Min),
    ("indomain", ValueChoice::Min),
    ("indomain_max", ValueChoice::Max),
    ("indomain_median", ValueChoice::Median),
    ("indomain_middle", ValueChoice::Middle),
    ("indomain_random", ValueChoice::Random),
    ("indomain_split", ValueChoice::Split),
    ("indomain_reverse_split", ValueChoice::ReverseSplit),
    ("indomain_split_random", ValueChoice::SplitRandom),
    ("indomain_interval", ValueChoice::Interval),
    ("outdomain_min", ValueChoice::ExcludeMin),
    ("outdomain_max", ValueChoice::ExcludeMax),
    ("outdomain_median", ValueChoice::ExcludeMedian),
    ("outdomain_random", ValueChoice::ExcludeRandom),
];

fn to_var_choice(annotation: &Term) -> VarChoice {
    VAR_CHOICES.iter().find(|entry| entry.0 == name_of(annotation)).unwrap_or(&VAR_CHOICES[0]).1
}

fn to_value_choice(annotation: &Term) -> ValueChoice {
    VALUE_CHOICES.iter().find(|entry| entry.0 == name_of(annotation)).unwrap_or(&VALUE_CHOICES[0]).1
}
