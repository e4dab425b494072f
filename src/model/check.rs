//! The solution checker: each constraint's definition, as naively as it can be written.
//!
//! Nothing here is shared with the propagators or the rewrites.

use itertools::Itertools;
use petgraph::algo::{connected_components, is_cyclic_directed};
use petgraph::graph::DiGraph;
use petgraph::visit::{Dfs, Walker};

use super::number::total;
use super::{
    ANY, Composite, Computation, Constraint, Graph, Guard, Literal, Model, NoValue, Property, Rank, Relation,
    Row, Shape, Task, Tolerances, Var,
};

/// Why an assignment is not a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    Domain(Var),
    /// The position of the constraint in the model.
    Constraint(usize),
}

/// Checks an assignment of every variable of the model.
pub fn solution(model: &Model, values: &[i64]) -> Result<(), Violation> {
    solution_within(model, values, Tolerances::default().feasibility)
}

/// Checks a solution as [`solution`] does, with the given tolerance for floats.
pub fn solution_within(model: &Model, values: &[i64], tolerance: f64) -> Result<(), Violation> {
    let value = |var: Var| values[var.index()];
    if let Some(var) = model.vars().find(|&var| !model.domains[var].contains(value(var))) {
        return Err(Violation::Domain(var));
    }
    let computation = model.has_floats().then(|| Computation::new(model));
    let holds = |constraint: &Constraint| match constraint.as_float().zip(computation.as_ref()) {
        Some((float, computation)) => float.holds(&value, &|var| computation.is_free(var), tolerance),
        None => satisfies(constraint, &value),
    };
    match model.constraints.iter().position(|constraint| !holds(constraint)) {
        Some(index) => Err(Violation::Constraint(index)),
        None => Ok(()),
    }
}

/// Whether the constraint is known to hold. That is exact unless [`Composite::may_be_too_large`].
pub fn satisfies(constraint: &Constraint, value: &impl Fn(Var) -> i64) -> bool {
    let wide = |var: Var| i128::from(value(var));
    let truth = |literal: &Literal| (value(literal.var) != 0) == literal.positive;
    let guarded = |guard: &Guard, condition: bool| match guard {
        Guard::Always => condition,
        Guard::If(literal) => !truth(literal) || condition,
        Guard::Iff(literal) => truth(literal) == condition,
    };
    match constraint {
        Constraint::Linear(linear) => {
            let terms = linear.terms.iter().map(|&(factor, var)| i128::from(factor) * wide(var));
            let (sum, rhs) = (total(terms), i128::from(linear.rhs));
            let condition = match linear.relation {
                Relation::Le => sum <= rhs,
                Relation::Eq => sum == rhs,
                Relation::Ne => sum != rhs,
            };
            guarded(&linear.guard, condition)
        }
        Constraint::Member { var, set, guard } => guarded(guard, set.contains(value(*var))),
        Constraint::Clause(literals) => literals.iter().any(truth),
        Constraint::Or { literals, result } => literals.iter().any(truth) == truth(result),
        Constraint::Xor(literals) => literals.iter().filter(|literal| truth(literal)).count() % 2 == 1,
        Constraint::Arithmetic { operation, x, y, z } => {
            operation.apply(wide(*x), wide(*y)) == Some(wide(*z))
        }
        Constraint::Abs { x, y } => wide(*x).abs() == wide(*y),
        Constraint::Extremum { maximum, vars, result } => {
            let values = vars.iter().map(|&var| value(var));
            (if *maximum { values.max() } else { values.min() }) == Some(value(*result))
        }
        Constraint::Element { index, first, array, result } => {
            position(value(*index), *first, array.len()).is_some_and(|i| value(array[i]) == value(*result))
        }
        Constraint::Table { vars, rows, allowed } => {
            let values = values_of(vars, value);
            let matches =
                |row: Row| row.cells().zip(&values).all(|(cell, &value)| cell == ANY || cell == value);
            rows.iter().any(matches) == *allowed
        }
        Constraint::AllDifferent { vars, except } => {
            vars.iter().map(|&var| value(var)).filter(|&value| !except.contains(value)).all_unique()
        }
        Constraint::Inverse { forward, backward, first } => forward.iter().enumerate().all(|(i, &var)| {
            position(value(var), first.1, backward.len())
                .is_some_and(|j| position(value(backward[j]), first.0, forward.len()) == Some(i))
        }),
        Constraint::Subcircuit { successors, first } => {
            let next = successors.iter().map(|&var| position(value(var), *first, successors.len()));
            next.collect::<Option<Vec<_>>>().is_some_and(|next| is_subcircuit(&next))
        }
        Constraint::Cumulative { tasks, capacity } => {
            tasks.iter().all(|task| value(task.duration) >= 0 && value(task.demand) >= 0)
                && peak_usage(tasks, &wide) <= wide(*capacity)
        }
        Constraint::NoOverlap { shapes, strict } => {
            let has_volume = |shape: &Shape| shape.sides.iter().all(|side| value(side.1) != 0);
            let counted =
                shapes.iter().filter(|shape| truth(&shape.present) && (*strict || has_volume(shape)));
            let before = |a: &(Var, Var), b: &(Var, Var)| wide(a.0) + wide(a.1) <= wide(b.0);
            let is_apart = |a: &Shape, b: &Shape| {
                a.sides.iter().zip(&b.sides).any(|(a, b)| before(a, b) || before(b, a))
            };
            // In this order, a shape that is before one on the first axis is before all that follow.
            let sorted =
                counted.sorted_by_key(|shape| shape.sides.first().map(|side| value(side.0))).collect_vec();
            sorted.iter().enumerate().all(|(position, a)| {
                let is_near = |b: &&&Shape| !a.sides.first().is_some_and(|side| before(side, &b.sides[0]));
                sorted[position + 1..].iter().take_while(is_near).all(|b| is_apart(a, b))
            })
        }
        Constraint::Graph(graph) => has_property(graph, &truth),
        Constraint::Setups { tasks, pairs } => pairs.iter().all(|pair| {
            let [a, b] = pair.tasks.map(|task| &tasks[task as usize]);
            !(truth(&a.present) && truth(&b.present))
                || wide(a.end) + i128::from(pair.gaps[0]) <= wide(b.start)
                || wide(b.end) + i128::from(pair.gaps[1]) <= wide(a.start)
        }),
        Constraint::Composite(composite) => judge_composite(composite, value) == Some(true),
    }
}

/// `None` if a value is too large to tell.
fn judge_composite(composite: &Composite, value: &impl Fn(Var) -> i64) -> Option<bool> {
    let list = |vars: &[Var]| values_of(vars, value);
    Some(match composite {
        Composite::Formula { expr, args, result } => match expr.evaluate(&|index| value(args[index])) {
            Ok(found) => result.map_or(found != 0, |result| found == value(result).into()),
            Err(NoValue::Undefined) => false,
            Err(NoValue::TooLarge) => return None,
        },
        Composite::Count { vars, values, count } => {
            let wanted = list(values);
            list(vars).iter().filter(|value| wanted.contains(value)).count() as i64 == value(*count)
        }
        Composite::Cardinality { vars, values, counts, closed } => {
            let (found, wanted) = (list(vars).into_iter().counts(), list(values));
            let occurrences = |value: &i64| found.get(value).map_or(0, |&count| count as i64);
            wanted.iter().map(occurrences).eq(list(counts))
                && (!closed || found.keys().all(|value| wanted.contains(value)))
        }
        Composite::NValues { vars, except, count } => {
            list(vars).into_iter().filter(|&value| !except.contains(value)).unique().count() as i64
                == value(*count)
        }
        Composite::BinPacking { bins, sizes, loads, first } => {
            let mut totals = vec![0; loads.len()];
            for (&bin, &size) in bins.iter().zip(sizes) {
                let Some(bin) = position(value(bin), *first, loads.len()) else { return Some(false) };
                totals[bin] += i128::from(size);
            }
            list(loads).into_iter().map(i128::from).eq(totals)
        }
        Composite::Lex { left, right, strict: true } => list(left) < list(right),
        Composite::Lex { left, right, strict: false } => list(left) <= list(right),
        Composite::Precedence { vars, values } => {
            let list = list(vars);
            values.iter().tuple_windows().all(|(before, after)| {
                list.iter().position(|value| value == after).is_none_or(|i| list[..i].contains(before))
            })
        }
        Composite::Automaton { vars, transitions, start, finals } => {
            let reached = list(vars).into_iter().fold(vec![*start], |states, symbol| {
                let taken =
                    transitions.iter().filter(|t| states.contains(&t.from) && t.label.contains(symbol));
                taken.map(|transition| transition.to).unique().collect()
            });
            reached.iter().any(|state| finals.contains(state))
        }
        Composite::Position { vars, value: wanted, index, first, rank } => {
            let mut hits = vars.iter().positions(|&var| value(var) == value(*wanted));
            position(value(*index), *first, vars.len()).is_some_and(|index| match rank {
                Rank::Any => hits.contains(&index),
                Rank::First => hits.next() == Some(index),
                Rank::Last => hits.next_back() == Some(index),
            })
        }
        Composite::Matrix { cells, width, row, column, first, result } => {
            let row = position(value(*row), first.0, cells.len() / width);
            let column = position(value(*column), first.1, *width);
            row.zip(column).is_some_and(|(row, column)| value(cells[row * width + column]) == value(*result))
        }
        Composite::DistinctLists { lists, except } => {
            lists.iter().map(|vars| list(vars)).filter(|values| !except.contains(values)).all_unique()
        }
        Composite::Reified { constraint, truth } => {
            let holds = match constraint {
                Constraint::Composite(inner) => judge_composite(inner, value)?,
                _ => satisfies(constraint, value),
            };
            holds == ((value(truth.var) != 0) == truth.positive)
        }
        Composite::Float(float) => float.holds(value, &|_| true, Tolerances::default().feasibility),
    })
}

fn values_of(vars: &[Var], value: &impl Fn(Var) -> i64) -> Vec<i64> {
    vars.iter().map(|&var| value(var)).collect()
}

/// Where `index` points in a list of `length` items that is numbered from `first`.
fn position(index: i64, first: i64, length: usize) -> Option<usize> {
    usize::try_from(index.checked_sub(first)?).ok().filter(|&position| position < length)
}

fn has_property(graph: &Graph, truth: &impl Fn(&Literal) -> bool) -> bool {
    let is_present = |node: usize| truth(&graph.nodes[node]);
    let (mut subgraph, absent) =
        (DiGraph::<(), (), usize>::default(), graph.nodes.iter().filter(|node| !truth(node)).count());
    graph.nodes.iter().for_each(|_| _ = subgraph.add_node(()));
    let edges =
        graph.edges.iter().filter(|edge| truth(&edge.chosen) && is_present(edge.from) && is_present(edge.to));
    subgraph.extend_with_edges(edges.map(|edge| (edge.from, edge.to)));
    match graph.property {
        Property::Connected => connected_components(&subgraph) <= 1 + absent,
        Property::Acyclic => !is_cyclic_directed(&subgraph),
        Property::Rooted => {
            let origin = subgraph.add_node(());
            subgraph.extend_with_edges(
                graph
                    .roots
                    .iter()
                    .positions(truth)
                    .filter(|&node| is_present(node))
                    .map(|root| (origin.index(), root)),
            );
            Dfs::new(&subgraph, origin).iter(&subgraph).count() + absent == subgraph.node_count()
        }
    }
}

fn is_subcircuit(next: &[usize]) -> bool {
    let moving = (0..next.len()).filter(|&node| next[node] != node).collect_vec();
    let Some(&start) = moving.first() else { return true };
    let mut tour = std::iter::successors(Some(next[start]), |&node| Some(next[node])).take(moving.len());
    tour.position(|node| node == start) == Some(moving.len() - 1)
}

fn peak_usage(tasks: &[Task], value: &impl Fn(Var) -> i128) -> i128 {
    let changes = tasks.iter().flat_map(|task| {
        let (start, demand) = (value(task.start), value(task.demand));
        [(start, demand), (start + value(task.duration), -demand)]
    });
    let mut usage = 0;
    changes.sorted().fold(0, |peak, (_, change)| {
        usage += change;
        peak.max(usage)
    })
}
