//! Set variables, as one Boolean for each element that they may have.

use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::builtins::{all, any};
use super::value::{Fault, Members, Result, Value};
use crate::model::{Composite, Constraint, Domain, Expr, Guard, Linear, Literal, Model, Operator, Var};

const MAX_UNIVERSE: u64 = 1_000_000;

fn elements(universe: &Domain) -> Result<impl Iterator<Item = i64>> {
    if universe.size() > MAX_UNIVERSE {
        return Err(Fault::unsupported(format!(
            "a set has more than the limit of {MAX_UNIVERSE} possible elements"
        )));
    }
    Ok(universe.values())
}

pub fn declare(model: &mut Model, universe: &Domain) -> Result<Members> {
    Ok(elements(universe)?.map(|element| (element, model.new_bool())).collect())
}

pub fn confine(model: &mut Model, set: &Value, universe: &Domain) -> Result<()> {
    for &(_, var) in members(model, set)?.iter().filter(|member| !universe.contains(member.0)) {
        model.post_clause([var.is_false()]);
    }
    Ok(())
}

fn members(model: &mut Model, set: &Value) -> Result<Members> {
    match set {
        Value::SetVar(members) => Ok(members.clone()),
        Value::Set(set) => Ok(elements(set)?.map(|element| (element, model.constant(1))).collect()),
        _ => Err(Fault::new("expected a set")),
    }
}

/// For each element that any of the sets may have, in increasing order, whether each set has it.
fn align(model: &mut Model, sets: &[Value]) -> Result<Vec<Vec<Var>>> {
    let sets: Vec<Members> = sets.iter().map(|set| members(model, set)).try_collect()?;
    let universe: Domain = sets.iter().flat_map(|set| set.iter().map(|member| member.0)).collect();
    let absent = model.constant(0);
    let has = |set: &Members, element: i64| {
        set.binary_search_by_key(&element, |member| member.0).map_or(absent, |i| set[i].1)
    };
    Ok(universe.values().map(|element| sets.iter().map(|set| has(set, element)).collect()).collect())
}

/// `operator` over the first `N` arguments.
fn over<const N: usize>(operator: Operator) -> Expr {
    Expr::Call(operator, (0..N).map(Expr::Arg).collect())
}

fn define(model: &mut Model, expr: &Arc<Expr>, args: Vec<Var>) -> Var {
    let result = model.new_bool();
    model.post(Composite::Formula { expr: expr.clone(), args, result: Some(result) });
    result
}

pub fn post(model: &mut Model, name: &str, args: &[Value], guard: Guard) -> Result<bool> {
    match (name, args, guard) {
        ("set_in", [var, Value::Set(set)], _) => {
            let var = var.var(model)?;
            model.post(Constraint::Member { var, set: Domain::clone(set), guard });
        }
        ("set_in", [var, set], _) => {
            let (var, expr) = (
                var.var(model)?,
                Arc::new(Expr::Call(Operator::And, vec![over::<2>(Operator::Eq), Expr::Arg(2)])),
            );
            let possible = members(model, set)?
                .iter()
                .copied()
                .filter(|member| model.domains[var].contains(member.0))
                .collect_vec();
            let hits = possible.into_iter().map(|(element, has)| {
                let args = vec![var, model.constant(element), has];
                define(model, &expr, args).is_true()
            });
            let hits = hits.collect();
            any(model, hits, guard);
        }
        ("set_eq" | "set_ne" | "set_subset" | "set_superset", [_, _], _) => {
            let expr = Arc::new(over::<2>(match name {
                "set_eq" => Operator::Eq,
                "set_ne" => Operator::Ne,
                "set_subset" => Operator::Le,
                _ => Operator::Ge,
            }));
            let tests: SmallVec<[Literal; 4]> =
                align(model, args)?.into_iter().map(|pair| define(model, &expr, pair).is_true()).collect();
            if name == "set_ne" { any(model, tests, guard) } else { all(model, tests, guard) }
        }
        ("set_le" | "set_lt", [_, _], _) => {
            let before = precedes(model, args, name == "set_lt")?;
            any(model, [before.is_true()].into_iter().collect(), guard);
        }
        ("set_union" | "set_intersect" | "set_diff" | "set_symdiff", [_, _, _], Guard::Always) => {
            let expr = Arc::new(over::<2>(match name {
                "set_union" => Operator::Or,
                "set_intersect" => Operator::And,
                "set_diff" => Operator::Gt,
                _ => Operator::Xor,
            }));
            for mut args in align(model, args)? {
                let result = args.pop();
                model.post(Composite::Formula { expr: expr.clone(), args, result });
            }
        }
        ("set_card", [set, count], _) => {
            let (members, count) = (members(model, set)?, count.var(model)?);
            model.post(Linear::sum(members.iter().map(|member| (1, member.1)), count).guarded(guard));
        }
        ("array_set_element" | "array_var_set_element", [index, array, result], Guard::Always) => {
            let (index, items) = (index.var(model)?, array.items()?);
            model.post(Constraint::member(index, Domain::range(1, items.len() as i64)));
            for vars in align(model, &[std::slice::from_ref(result), items].concat())? {
                model.post(Constraint::Element { index, first: 1, array: vars[1..].into(), result: vars[0] });
            }
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// Whether the first set's ascending list comes before the second's. At the least element that only
/// one has, that one is first, unless the other's list has ended.
fn precedes(model: &mut Model, sets: &[Value], strict: bool) -> Result<Var> {
    let [has, rest_precedes, first_goes_on, second_goes_on] = [0, 2, 3, 4].map(Expr::Arg);
    let differing =
        Expr::Call(Operator::If, vec![has, second_goes_on, Expr::Call(Operator::Not, vec![first_goes_on])]);
    let step = Arc::new(Expr::Call(Operator::If, vec![over::<2>(Operator::Eq), rest_precedes, differing]));
    let either = Arc::new(over::<2>(Operator::Or));
    let (mut before, mut goes_on) = (model.constant((!strict).into()), [model.constant(0); 2]);
    for pair in align(model, sets)?.into_iter().rev() {
        before = define(model, &step, vec![pair[0], pair[1], before, goes_on[0], goes_on[1]]);
        goes_on = [0, 1].map(|side| define(model, &either, vec![pair[side], goes_on[side]]));
    }
    Ok(before)
}
