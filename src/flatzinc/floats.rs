//! The standard constraints on floats.

use itertools::Itertools;

use super::builtins;
use super::globals::same_length;
use super::value::{Fault, Result, Value};
use crate::model::{Double, FloatConstraint, FloatSum, Function, Guard, Literal, Model, Order, Real};

/// Says whether it knows the constraint, whose name comes without `_reif` or `_imp`.
pub fn post(model: &mut Model, name: &str, args: &[Value], guard: Guard) -> Result<bool> {
    if let Some(sum) = sum(model, name, args)? {
        model.post(FloatConstraint::Sum(FloatSum { guard, ..sum }));
    } else if let Some((x, ranges)) = membership(name, args)? {
        let inside = ranges.into_iter().map(|(min, max)| {
            let (is_inside, ends) = (model.new_bool().is_true(), [(min, x), (x, max)]);
            let ends = ends.map(|(low, high)| test(model, [(1.0, low), (-1.0, high)], Order::Le));
            builtins::all(model, ends[..].into(), Guard::Iff(is_inside));
            is_inside
        });
        let inside = inside.collect();
        builtins::any(model, inside, guard);
    } else if guard != Guard::Always {
        return Ok(false);
    } else if let (Some(kind @ ("ceil" | "floor" | "round")), [x, y]) = (name.strip_prefix("float_"), args) {
        let y = Real::Integer(y.var(model)?);
        round(model, kind, x.real()?, y);
    } else if let Some(constraint) = function(model, name, args)? {
        model.post(constraint);
    } else {
        return Ok(false);
    }
    Ok(true)
}

fn test(model: &mut Model, terms: impl IntoIterator<Item = (f64, Real)>, order: Order) -> Literal {
    let holds = model.new_bool().is_true();
    model.post(FloatConstraint::Sum(FloatSum::new(terms, order, Guard::Iff(holds))));
    holds
}

fn sum(model: &mut Model, name: &str, args: &[Value]) -> Result<Option<FloatSum>> {
    let order = match name.rsplit('_').next() {
        Some("le") => Order::Le,
        Some("lt") => Order::Lt,
        Some("ne") => Order::Ne,
        _ => Order::Eq,
    };
    let terms = match (name, args) {
        ("float_eq" | "float_ne" | "float_le" | "float_lt", [x, y]) => {
            vec![(1.0, x.real()?), (-1.0, y.real()?)]
        }
        ("int2float", [x, y]) => vec![(1.0, Real::Integer(x.var(model)?)), (-1.0, y.real()?)],
        ("float_plus", [x, y, z]) => vec![(1.0, x.real()?), (1.0, y.real()?), (-1.0, z.real()?)],
        ("float_lin_eq" | "float_lin_ne" | "float_lin_le" | "float_lin_lt", [factors, reals, total]) => {
            let (factors, reals): (Vec<_>, _) =
                (factors.items()?.iter().map(Value::float).try_collect()?, reals.reals()?);
            same_length(&[factors.len(), reals.len()])?;
            factors.into_iter().zip(reals).chain([(-1.0, total.real()?)]).collect()
        }
        _ => return Ok(None),
    };
    Ok(Some(FloatSum::new(terms, order, Guard::Always)))
}

type Ranges = Vec<(Real, Real)>;

/// A float, and the ranges that it is to be in one of.
fn membership(name: &str, args: &[Value]) -> Result<Option<(Real, Ranges)>> {
    let ranges = match (name, args) {
        ("float_in", [_, min, max]) => vec![(min.real()?, max.real()?)],
        ("float_dom", [_, ends]) if ends.items()?.len() % 2 == 0 => {
            ends.reals()?.into_iter().tuples().collect()
        }
        ("float_set_in", [_, Value::FloatSet(set)]) => set
            .ranges()
            .iter()
            .map(|&(min, max)| (Real::Constant(Double(min)), Real::Constant(Double(max))))
            .collect(),
        ("float_set_in", [_, Value::Set(set)]) if set.is_empty() => Vec::new(),
        ("float_dom" | "float_set_in", [_, _]) => return Err(Fault::new("expected ranges of floats")),
        _ => return Ok(None),
    };
    Ok(Some((args[0].real()?, ranges)))
}

/// `y` is `x` rounded. A half goes away from zero.
fn round(model: &mut Model, kind: &str, x: Real, y: Real) {
    let cases = match kind {
        "floor" => vec![(1.0, 0.0, Guard::Always)],
        "ceil" => vec![(-1.0, 0.0, Guard::Always)],
        _ => {
            let is_negative = test(model, [(1.0, x)], Order::Lt);
            vec![(1.0, 0.5, Guard::If(!is_negative)), (-1.0, 0.5, Guard::If(is_negative))]
        }
    };
    for (sign, shift, guard) in cases {
        FloatConstraint::rounding(x, y, sign, shift, guard).into_iter().for_each(|side| model.post(side));
    }
}

fn function(model: &mut Model, name: &str, args: &[Value]) -> Result<Option<FloatConstraint>> {
    let binary = [
        ("times", Function::Times),
        ("div", Function::Div),
        ("pow", Function::Pow),
        ("min", Function::Min),
        ("max", Function::Max),
    ];
    let known = if args.len() == 2 { &Function::UNARY[..] } else { &binary };
    let function =
        known.iter().find(|entry| Some(entry.0) == name.strip_prefix("float_")).map(|entry| entry.1);
    Ok(Some(match (name, args, function) {
        (_, [x, y], Some(function)) => FloatConstraint::apply(function, vec![x.real()?], y.real()?),
        (_, [x, y, z], Some(function)) => {
            FloatConstraint::apply(function, vec![x.real()?, y.real()?], z.real()?)
        }
        ("array_float_maximum", [result, items], _) => {
            FloatConstraint::apply(Function::Max, items.reals()?, result.real()?)
        }
        ("array_float_minimum", [result, items], _) => {
            FloatConstraint::apply(Function::Min, items.reals()?, result.real()?)
        }
        ("array_float_element" | "array_var_float_element", [index, array, result], _) => {
            FloatConstraint::Element {
                index: index.var(model)?,
                array: array.reals()?,
                result: result.real()?,
            }
        }
        _ => return Ok(None),
    }))
}
