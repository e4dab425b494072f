//! Globals under the standard library's names, as in files that were flattened for another solver.
//!
//! Each call is restated as `mznlib` would have passed it on. FlatZinc has no index offsets and no second
//! dimension: arrays count from 1, and a table comes row after row.

use std::rc::Rc;

use itertools::{Itertools, iproduct, izip};

use super::globals::{self, same_length};
use super::value::{Fault, Result, Value};
use crate::model::{Constraint, Domain, Model, Var};

const ONE: Value = Value::Int(1);

/// Says whether it knows the constraint. Before MiniZinc 2.3 the names had no `fzn_`.
pub fn post(model: &mut Model, name: &str, args: &[Value]) -> Result<bool> {
    let name = name.strip_prefix("fzn_").unwrap_or(name).replace("alldifferent", "all_different");
    let flag = |part: &str| Value::Bool(name.contains(part));
    let with = |more: &[Value]| [args, more].concat();
    let (native, args) = match (name.as_str(), args) {
        ("all_different" | "all_different_int", [_]) => ("all_different", with(&[set(Domain::default())])),
        ("all_different_except_0", [_]) => ("all_different", with(&[set(Domain::single(0))])),
        ("all_different_except", _) => ("all_different", with(&[])),
        ("circuit" | "subcircuit", [successors]) => {
            counts_from_one(model, successors.items()?, successors)?;
            (name.as_str(), with(&[ONE]))
        }
        ("inverse", [forward, backward]) => {
            counts_from_one(model, forward.items()?, backward)?;
            counts_from_one(model, backward.items()?, forward)?;
            ("inverse", with(&[ONE, ONE]))
        }
        ("table_int" | "table_bool", _) => ("table", with(&[])),
        ("regular" | "regular_set" | "regular_nfa", [vars, states, symbols, table, start, finals]) => {
            let [from, labels, to] = transitions(states.int()?, symbols, table.items()?)?;
            let finals = finals.set()?.intersection(&Domain::range(1, states.int()?));
            let finals = Value::array(finals.values().map(Value::Int).collect());
            ("automaton", vec![vars.clone(), from, labels, to, start.clone(), finals])
        }
        ("mdd" | "mdd_nondet", [vars, _, _, _, edges @ ..]) => {
            let (root, terminal) = (ONE, Value::array(vec![Value::Int(0)]));
            ("automaton", [std::slice::from_ref(vars), edges, &[root, terminal]].concat())
        }
        ("cumulative", [starts, _, _, _]) if starts.items()?.is_empty() => return Ok(true),
        ("cumulative", _) => ("cumulative", with(&[])),
        ("disjunctive" | "disjunctive_strict", [starts, durations]) => {
            for duration in durations.vars(model)? {
                model.post(Constraint::member(duration, Domain::range(0, i64::MAX)));
            }
            ("no_overlap", with(&[one_each(starts, Value::Bool(true))?, flag("strict")]))
        }
        ("diffn" | "diffn_nonstrict", [x, y, width, height]) => {
            let (present, strict) = (one_each(x, Value::Bool(true))?, Value::Bool(name == "diffn"));
            ("no_overlap", vec![interleave(x, y)?, interleave(width, height)?, present, strict])
        }
        ("diffn_k" | "diffn_nonstrict_k", _) => {
            return Err(lost("the number of dimensions is not in the file"));
        }
        ("count" | "count_eq" | "count_eq_par", _) => ("count", with(&[])),
        ("global_cardinality" | "global_cardinality_closed", _) => ("cardinality", with(&[flag("closed")])),
        ("global_cardinality_low_up" | "global_cardinality_low_up_closed", [vars, cover, least, most]) => {
            let counts = new_vars(model, least, most)?;
            ("cardinality", vec![vars.clone(), cover.clone(), counts, flag("closed")])
        }
        ("nvalue", _) => ("nvalue", with(&[])),
        ("bin_packing_load", [loads, bins, _]) => {
            counts_from_one(model, bins.items()?, loads)?;
            ("bin_packing", with(&[ONE]))
        }
        ("bin_packing_capa", [capacities, bins, weights]) => {
            counts_from_one(model, bins.items()?, capacities)?;
            let loads = new_vars(model, &one_each(capacities, Value::Int(0))?, capacities)?;
            ("bin_packing", vec![loads, bins.clone(), weights.clone(), ONE])
        }
        // Any integer names a bin, so the bins are times and the items are tasks that take one step.
        ("bin_packing", [capacity, bins, weights]) => {
            ("cumulative", vec![bins.clone(), one_each(bins, ONE)?, weights.clone(), capacity.clone()])
        }
        ("lex_less_int" | "lex_less_bool" | "lex_lesseq_int" | "lex_lesseq_bool", _) => {
            ("lex", with(&[flag("less_")]))
        }
        ("value_precede_int", [before, after, vars]) => {
            ("precedence", vec![Value::array(vec![before.clone(), after.clone()]), vars.clone()])
        }
        ("value_precede_chain_int", _) => ("precedence", with(&[])),
        ("maximum_arg_int" | "minimum_arg_int" | "maximum_arg_bool" | "minimum_arg_bool", [vars, index]) => {
            counts_from_one(model, std::slice::from_ref(index), vars)?;
            let extremum = extremum(model, vars, name.starts_with("maximum"))?;
            ("first_position", vec![vars.clone(), Value::IntVar(extremum), index.clone(), ONE])
        }
        _ => return Ok(false),
    };
    globals::post(model, native, &args)
}

fn set(values: Domain) -> Value {
    Value::Set(Rc::new(values))
}

fn lost(what: &str) -> Fault {
    Fault::unsupported(format!("{what}; flatten the model with `minizinc --solver fcsp`"))
}

/// Refuses `indices` that reach outside the positions of `array`. The model may have had an index set such as
/// `0..n-1`, which flattening drops, and then counting from 1 would lose its solutions.
fn counts_from_one(model: &mut Model, indices: &[Value], array: &Value) -> Result<()> {
    let length = array.items()?.len() as i64;
    let vars: Vec<Var> = indices.iter().map(|index| index.var(model)).try_collect()?;
    let domains = vars.iter().map(|var| &model.domains[var.index()]).filter(|domain| !domain.is_empty());
    let ends = domains.flat_map(|domain| [domain.min(), domain.max()]).minmax().into_option();
    match ends {
        Some((min, max)) if min < 1 || max > length => Err(lost(&format!(
            "indices in {min}..{max} do not fit an array over 1..{length}, and its first index is not in the file"
        ))),
        _ => Ok(()),
    }
}

/// `value`, once for each item of `array`.
fn one_each(array: &Value, value: Value) -> Result<Value> {
    Ok(Value::array(vec![value; array.items()?.len()]))
}

fn interleave(first: &Value, second: &Value) -> Result<Value> {
    let (first, second) = (first.items()?, second.items()?);
    same_length(&[first.len(), second.len()])?;
    Ok(Value::array(first.iter().interleave(second).cloned().collect()))
}

/// A new variable for each pair of bounds.
fn new_vars(model: &mut Model, lower: &Value, upper: &Value) -> Result<Value> {
    let (lower, upper) = (lower.ints()?, upper.ints()?);
    same_length(&[lower.len(), upper.len()])?;
    let vars = izip!(lower, upper).map(|(min, max)| Value::IntVar(model.new_var(Domain::range(min, max))));
    Ok(Value::array(vars.collect()))
}

fn extremum(model: &mut Model, vars: &Value, maximum: bool) -> Result<Var> {
    let vars = vars.vars(model)?;
    let values =
        vars.iter().flat_map(|var| model.domains[var.index()].ranges().iter().copied()).collect_vec();
    let result = model.new_var(Domain::from_ranges(values));
    model.post(Constraint::Extremum { maximum, vars, result });
    Ok(result)
}

/// The sources, labels and targets in a table with a row for each state and a column for each symbol.
/// A cell is the next state, or 0 for none, or a set of them.
fn transitions(states: i64, symbols: &Value, table: &[Value]) -> Result<[Value; 3]> {
    let symbols = symbols.int().map(|last| Domain::range(1, last)).or_else(|_| symbols.set().cloned())?;
    let symbols = symbols.values().take(table.len() + 1).collect_vec();
    if states < 1 || i128::from(states) * symbols.len() as i128 != table.len() as i128 || table.is_empty() {
        return Err(Fault::new("the table needs a cell for each state and symbol"));
    }
    let mut columns: [Vec<Value>; 3] = Default::default();
    for ((from, symbol), cell) in iproduct!(1..=states, symbols).zip(table) {
        let targets = cell.int().map(Domain::single).or_else(|_| cell.set().cloned())?;
        if !targets.is_empty() && (targets.min() < 0 || targets.max() > states) {
            return Err(Fault::new(format!("the table names a state outside 1..{states}")));
        }
        for to in targets.values().filter(|&to| to != 0) {
            izip!(&mut columns, [from, symbol, to]).for_each(|(column, item)| column.push(Value::Int(item)));
        }
    }
    Ok(columns.map(Value::array))
}
