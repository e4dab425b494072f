//! The standard integer and Boolean constraints.

use smallvec::SmallVec;

use super::value::{Fault, Result, Value};
use super::{floats, globals, hooks, sets, standard};
use crate::model::{Constraint, Guard, Linear, Literal, Model, Operation, Relation, Terms};

/// Posts a call. A `_reif` or `_imp` form has the guard as its last argument.
pub fn post(model: &mut Model, name: &str, args: &[Value]) -> Result<()> {
    if let Some(hook) = name.strip_prefix("fzn_on_restart_") {
        return hooks::post(model, hook, args);
    }
    let (base, half) = name
        .strip_suffix("_imp")
        .map_or((name.strip_suffix("_reif").unwrap_or(name), false), |base| (base, true));
    let has_result = matches!(
        (name, args.len()),
        ("bool_and" | "bool_or" | "bool_xor", 3) | ("array_bool_and" | "array_bool_or", 2)
    );
    let (args, guard) = match args.split_last() {
        Some((last, args)) if half => (args, Guard::If(last.literal(model)?)),
        Some((last, args)) if base != name || has_result => (args, Guard::Iff(last.literal(model)?)),
        _ => (args, Guard::Always),
    };
    let known = if base.contains("float") {
        floats::post(model, base, args, guard)?
    } else if let Some(linear) = linear(model, base, args)? {
        model.post(linear.guarded(guard));
        true
    } else {
        logic(model, base, args, guard)? || sets::post(model, base, args, guard)?
    };
    if known {
        return Ok(());
    }
    match if guard == Guard::Always { function(model, base, args)? } else { None } {
        Some(constraint) => model.post(constraint),
        None if global(model, base, args, guard)? => {}
        None => return Err(Fault::new("there is no such constraint with this many arguments")),
    }
    Ok(())
}

fn global(model: &mut Model, name: &str, args: &[Value], guard: Guard) -> Result<bool> {
    match (name.strip_prefix("fcsp_"), guard) {
        (Some(native), Guard::Always) => globals::post(model, native, args),
        (Some(native), Guard::If(guard)) => globals::post_if(model, native, args, guard),
        (None, Guard::Always) => standard::post(model, name, args),
        _ => Ok(false),
    }
}

fn terms(model: &mut Model, factors: &Value, vars: &Value) -> Result<Terms> {
    let (factors, vars) = (factors.items()?, vars.items()?);
    if factors.len() != vars.len() {
        return Err(Fault::new("the coefficients and the variables differ in number"));
    }
    factors.iter().zip(vars).map(|(factor, var)| Ok((factor.int()?, var.var(model)?))).collect()
}

fn linear(model: &mut Model, name: &str, args: &[Value]) -> Result<Option<Linear>> {
    let (relation, rhs) = match name.rsplit('_').next() {
        Some("le") => (Relation::Le, 0),
        Some("lt") => (Relation::Le, -1),
        Some("ne") => (Relation::Ne, 0),
        _ => (Relation::Eq, 0),
    };
    Ok(Some(match (name, args) {
        (
            "int_eq" | "int_ne" | "int_le" | "int_lt" | "bool_eq" | "bool_le" | "bool_lt" | "bool2int",
            [x, y],
        ) => Linear::difference(x.var(model)?, y.var(model)?, relation, rhs),
        ("bool_not" | "bool_xor" | "bool_ne", [a, b]) => {
            Linear::new([(1, a.literal(model)?.var), (1, b.literal(model)?.var)], Relation::Eq, 1)
        }
        ("int_plus", [x, y, z]) => Linear::sum([(1, x.var(model)?), (1, y.var(model)?)], z.var(model)?),
        (
            "int_lin_eq" | "int_lin_ne" | "int_lin_le" | "bool_lin_eq" | "bool_lin_le",
            [factors, vars, total],
        ) => {
            let terms = terms(model, factors, vars)?;
            match total.int() {
                Ok(total) => Linear::new(terms, relation, total),
                Err(_) => Linear { relation, ..Linear::sum(terms, total.var(model)?) },
            }
        }
        _ => return Ok(None),
    }))
}

/// Posts `guard` over a disjunction.
pub fn any(model: &mut Model, literals: SmallVec<[Literal; 4]>, guard: Guard) {
    match guard {
        Guard::Iff(result) if model.holds(result) != Some(true) => {
            model.post(Constraint::Or { literals, result })
        }
        _ => model.post_clause(literals.into_iter().chain(guard.literal().map(|literal| !literal))),
    }
}

/// Posts `guard` over a conjunction.
pub fn all(model: &mut Model, literals: SmallVec<[Literal; 4]>, guard: Guard) {
    match guard {
        Guard::Iff(result) => model.post(Constraint::and(literals, result)),
        _ => literals.into_iter().for_each(|literal| any(model, [literal].into_iter().collect(), guard)),
    }
}

fn logic(model: &mut Model, name: &str, args: &[Value], guard: Guard) -> Result<bool> {
    let literals: SmallVec<_> = match (name, args) {
        ("bool_and" | "bool_or", [a, b]) => [a.literal(model)?, b.literal(model)?].into_iter().collect(),
        ("array_bool_and" | "array_bool_or" | "array_bool_xor", [items]) => items.literals(model)?,
        ("bool_clause", [positive, negative]) => {
            let (positive, negative): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
                (positive.literals(model)?, negative.literals(model)?);
            positive.into_iter().chain(negative.into_iter().map(|literal| !literal)).collect()
        }
        _ => return Ok(false),
    };
    if name == "array_bool_xor" {
        let odd = model.new_bool().is_true();
        model.post(Constraint::Xor(literals.into_iter().chain([!odd]).collect()));
        any(model, [odd].into_iter().collect(), guard);
    } else if name.ends_with("and") {
        all(model, literals, guard);
    } else {
        any(model, literals, guard);
    }
    Ok(true)
}

fn function(model: &mut Model, name: &str, args: &[Value]) -> Result<Option<Constraint>> {
    let operation = match name {
        "int_times" => Some(Operation::Times),
        "int_div" => Some(Operation::Div),
        "int_mod" => Some(Operation::Mod),
        "int_pow" | "int_pow_fixed" => Some(Operation::Pow),
        _ => None,
    };
    Ok(Some(match (name, args, operation) {
        (_, [x, y, z], Some(operation)) => {
            Constraint::Arithmetic { operation, x: x.var(model)?, y: y.var(model)?, z: z.var(model)? }
        }
        ("int_abs", [x, y], _) => Constraint::Abs { x: x.var(model)?, y: y.var(model)? },
        ("int_min" | "int_max", [x, y, z], _) => Constraint::Extremum {
            maximum: name == "int_max",
            vars: vec![x.var(model)?, y.var(model)?],
            result: z.var(model)?,
        },
        ("array_int_minimum" | "array_int_maximum" | "minimum_int" | "maximum_int", [result, vars], _) => {
            Constraint::Extremum {
                maximum: name.contains("maximum"),
                vars: vars.vars(model)?,
                result: result.var(model)?,
            }
        }
        (
            "array_int_element" | "array_var_int_element" | "array_bool_element" | "array_var_bool_element",
            [index, array, result],
            _,
        ) => Constraint::Element {
            index: index.var(model)?,
            first: 1,
            array: array.shared_vars(model)?,
            result: result.var(model)?,
        },
        _ => return Ok(None),
    }))
}
