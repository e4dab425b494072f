//! The global constraints that `mznlib` hands over whole. Index offsets come as extra arguments.

use itertools::{Itertools, izip};

use super::value::{Fault, Result, Value};
use crate::model::{
    Composite, Constraint, Domain, Edge, Graph, Literal, Model, Property, Rank, Shape, Task, Transition, Var,
};

pub fn same_length(lengths: &[usize]) -> Result<()> {
    if lengths.iter().all_equal() { Ok(()) } else { Err(Fault::new("the arrays differ in length")) }
}

/// An index offset, small enough that adding a length to it cannot overflow.
fn offset(value: &Value) -> Result<i64> {
    Some(value.int()?)
        .filter(|first| first.abs() < 1 << 60)
        .ok_or_else(|| Fault::unsupported("the index offset is too large"))
}

fn state(value: &Value) -> Result<u32> {
    u32::try_from(value.int()?).map_err(|_| Fault::new("a state must be a small number that is not negative"))
}

/// Says whether it knows the constraint, whose name comes without its `fcsp_`.
pub fn post(model: &mut Model, name: &str, args: &[Value]) -> Result<bool> {
    let constraint = match (name, args) {
        ("select", [selector]) => Constraint::Clause([selector.literal(model)?].into_iter().collect()),
        ("all_different", [vars, except]) => {
            Constraint::AllDifferent { vars: vars.vars(model)?, except: except.set()?.clone() }
        }
        ("inverse", [forward, backward, first, second]) => {
            let (forward, backward) = (forward.vars(model)?, backward.vars(model)?);
            if forward.len() != backward.len() {
                model.post_clause([]);
            }
            Constraint::Inverse {
                forward: forward.into(),
                backward: backward.into(),
                first: (offset(first)?, offset(second)?),
            }
        }
        (kind @ ("circuit" | "subcircuit"), [successors, first]) => {
            let (successors, first) = (successors.vars(model)?, offset(first)?);
            for (node, &var) in (first..).zip(&successors).filter(|_| kind == "circuit") {
                model.post(Constraint::member(var, Domain::single(node).complement()));
            }
            Constraint::Subcircuit { successors, first }
        }
        (kind @ ("table" | "negative_table"), [vars, rows]) => {
            let vars = vars.vars(model)?;
            Constraint::Table { rows: rows.rows(vars.len())?, vars: vars.into(), allowed: kind == "table" }
        }
        ("cumulative", [starts, durations, demands, capacity]) => {
            let [starts, durations, demands] =
                [starts.vars(model)?, durations.vars(model)?, demands.vars(model)?];
            same_length(&[starts.len(), durations.len(), demands.len()])?;
            let tasks = izip!(starts, durations, demands).map(|(start, duration, demand)| Task {
                start,
                duration,
                demand,
            });
            Constraint::Cumulative { tasks: tasks.collect(), capacity: capacity.var(model)? }
        }
        ("no_overlap", [origins, lengths, present, strict]) => no_overlap(
            &origins.vars(model)?,
            &lengths.vars(model)?,
            present.literals(model)?,
            strict.int()? != 0,
        )?,
        ("connected", [_, _, _, _, _]) => graph(model, Property::Connected, args)?,
        ("rooted", [_, _, _, _, _, _]) => graph(model, Property::Rooted, args)?,
        ("acyclic", [_, _, _, _, _]) => graph(model, Property::Acyclic, args)?,
        (kind, _) => match composite(model, kind, args)? {
            Some(composite) => composite.into(),
            None => return Ok(false),
        },
    };
    model.post(constraint);
    Ok(true)
}

/// Posts a global constraint that must hold only if `guard` does.
pub fn post_if(model: &mut Model, name: &str, args: &[Value], guard: Literal) -> Result<bool> {
    let start = model.constraints.len();
    let is_known = post(model, name, args)?;
    for constraint in model.constraints.split_off(start) {
        let truth = model.new_bool().is_true();
        model.post(Composite::Reified { constraint, truth });
        model.post_clause([!guard, truth]);
    }
    Ok(is_known)
}

/// The arguments are the ends of the edges, the literals of nodes and of edges, the first node, and perhaps the roots.
fn graph(model: &mut Model, property: Property, args: &[Value]) -> Result<Constraint> {
    let (from, to, first) = (args[0].ints()?, args[1].ints()?, offset(&args[4])?);
    let (nodes, chosen): (Vec<_>, Vec<_>) = (args[2].literals(model)?, args[3].literals(model)?);
    let roots = args.get(5).map(|roots| roots.literals::<Vec<_>>(model)).transpose()?;
    same_length(&[from.len(), to.len(), chosen.len()])?;
    same_length(&[nodes.len(), roots.as_ref().unwrap_or(&nodes).len()])?;
    let node = |number: i64| {
        let position =
            usize::try_from(number.saturating_sub(first)).ok().filter(|&position| position < nodes.len());
        position.ok_or_else(|| Fault::new(format!("an edge ends at {number}, which is no node")))
    };
    let edges = izip!(from, to, chosen)
        .map(|(from, to, chosen)| Ok(Edge { from: node(from)?, to: node(to)?, chosen }));
    let edges = edges.collect::<Result<_>>()?;
    Ok(Constraint::Graph(Graph { property, nodes, edges, roots: roots.unwrap_or_default() }.into()))
}

/// Origins and lengths come box after box.
fn no_overlap(origins: &[Var], lengths: &[Var], present: Vec<Literal>, strict: bool) -> Result<Constraint> {
    let axes = (origins.len() / present.len().max(1)).max(1);
    same_length(&[origins.len(), lengths.len(), axes * present.len()])?;
    let shapes =
        izip!(origins.chunks(axes), lengths.chunks(axes), present).map(|(origins, lengths, present)| Shape {
            sides: origins.iter().copied().zip(lengths.iter().copied()).collect(),
            present,
        });
    Ok(Constraint::NoOverlap { shapes: shapes.collect(), strict })
}

fn composite(model: &mut Model, name: &str, args: &[Value]) -> Result<Option<Composite>> {
    Ok(Some(match (name, args) {
        ("count", [vars, value, count]) => Composite::Count {
            vars: vars.vars(model)?,
            values: vec![value.var(model)?],
            count: count.var(model)?,
        },
        ("cardinality", [vars, values, counts, closed]) => {
            let (values, counts) = (values.vars(model)?, counts.vars(model)?);
            same_length(&[values.len(), counts.len()])?;
            Composite::Cardinality { vars: vars.vars(model)?, values, counts, closed: closed.int()? != 0 }
        }
        ("nvalue", [count, vars]) => Composite::NValues {
            vars: vars.vars(model)?,
            except: Domain::default(),
            count: count.var(model)?,
        },
        ("bin_packing", [loads, bins, sizes, first]) => {
            let (bins, sizes) = (bins.vars(model)?, sizes.ints()?);
            same_length(&[bins.len(), sizes.len()])?;
            Composite::BinPacking { bins, sizes, loads: loads.vars(model)?, first: offset(first)? }
        }
        ("lex", [left, right, strict]) => {
            Composite::Lex { left: left.vars(model)?, right: right.vars(model)?, strict: strict.int()? != 0 }
        }
        ("precedence", [values, vars]) => {
            Composite::Precedence { vars: vars.vars(model)?, values: values.ints()? }
        }
        ("first_position", [vars, value, index, first]) => Composite::Position {
            vars: vars.vars(model)?,
            value: value.var(model)?,
            index: index.var(model)?,
            first: offset(first)?,
            rank: Rank::First,
        },
        ("automaton", [vars, from, labels, to, start, finals]) => {
            let (from, labels, to) = (from.items()?, labels.items()?, to.items()?);
            same_length(&[from.len(), labels.len(), to.len()])?;
            let transitions = izip!(from, labels, to).map(|(from, label, to)| {
                let label = label.int().map(Domain::single).or_else(|_| label.set().cloned())?;
                Ok(Transition { from: state(from)?, label, to: state(to)? })
            });
            let finals = finals.items()?.iter().map(state).try_collect()?;
            Composite::Automaton {
                vars: vars.vars(model)?,
                transitions: transitions.collect::<Result<_>>()?,
                start: state(start)?,
                finals,
            }
        }
        _ => return Ok(None),
    }))
}
