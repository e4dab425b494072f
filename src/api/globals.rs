//! Global constraints and functions on lists. Each is an [`Expr`], so a constraint can be required, negated or implied.
//! Positions and nodes are counted from 0.
//!
//! ```
//! use fzn_fcsp::globals::{all_different, sum};
//! use fzn_fcsp::{Model, Term};
//!
//! let mut model = Model::new();
//! let digits = ["a", "b", "c"].map(|name| model.variable(name, 0..=9));
//! model.require(all_different(digits) | sum(digits).equals(0))?;
//! # Ok::<(), fzn_fcsp::Error>(())
//! ```

use std::ops::RangeInclusive;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use itertools::Itertools;

use super::expr::{Builder, Kind, Node};
use super::float_expr::FloatNode;
use super::{Expr, FloatExpr, Term};
use crate::model::{self, ANY, Composite, Constraint, Domain, Operator, Rank, Rows, Shape, Transition, Var};

const UNEQUAL_LENGTHS: &str = "lists that belong together differ in length";
const EMPTY: &str = "a list that must have an item is empty";

/// Anything that gives expressions, such as an array of variables or an iterator over numbers.
pub trait List: IntoIterator<Item: Into<Expr>> + Sized {}

impl<T: IntoIterator<Item: Into<Expr>>> List for T {}

fn listed(items: impl List) -> Vec<Expr> {
    items.into_iter().map(Into::into).collect()
}

/// `build` gets the variables of the arguments, and then that of the result.
fn function(
    args: Vec<Expr>,
    lengths: Vec<usize>,
    build: impl Fn(&[Var], Var) -> Constraint + Send + Sync + RefUnwindSafe + 'static,
) -> Expr {
    let build = move |vars: &[Var]| build(&vars[..vars.len() - 1], vars[vars.len() - 1]);
    Expr::call(Kind::Function(Builder(Arc::new(build)), lengths), args)
}

/// `build` gets the variables of each list.
fn on_two_lists(
    first: Vec<Expr>,
    second: Vec<Expr>,
    build: impl Fn(Vec<Var>, Vec<Var>) -> Constraint + Send + Sync + RefUnwindSafe + 'static,
) -> Expr {
    let length = first.len();
    Expr::constraint([first, second].concat(), move |vars| {
        build(vars[..length].into(), vars[length..].into())
    })
}

fn fold(operator: Operator, items: impl List, if_empty: Expr) -> Expr {
    Some(listed(items))
        .filter(|items| !items.is_empty())
        .map_or(if_empty, |items| Expr::apply(operator, items))
}

/// The sum.
pub fn sum(items: impl List) -> Expr {
    fold(Operator::Add, items, 0.into())
}

/// All are true.
pub fn all(items: impl List) -> Expr {
    fold(Operator::And, items, 1.into())
}

/// At least one is true.
pub fn any(items: impl List) -> Expr {
    fold(Operator::Or, items, 0.into())
}

/// An odd number are true.
pub fn odd(items: impl List) -> Expr {
    fold(Operator::Xor, items, 0.into())
}

/// The least of a list that is not empty.
pub fn minimum(items: impl List) -> Expr {
    fold(Operator::Min, items, Expr::invalid(EMPTY))
}

/// The greatest of a list that is not empty.
pub fn maximum(items: impl List) -> Expr {
    fold(Operator::Max, items, Expr::invalid(EMPTY))
}

/// The first position of the greatest item.
pub fn arg_max(items: impl List) -> Expr {
    let items = listed(items);
    function([vec![maximum(&items)], items].concat(), Vec::new(), |vars, index| {
        Composite::Position { vars: vars[1..].into(), value: vars[0], index, first: 0, rank: Rank::First }
            .into()
    })
}

/// The first position of the least item.
pub fn arg_min(items: impl List) -> Expr {
    arg_max(listed(items).into_iter().map(|item| -item))
}

/// `items[index]`.
pub fn element(items: impl List, index: impl Into<Expr>) -> Expr {
    let args = [index.into()].into_iter().chain(listed(items)).collect_vec();
    let lengths = vec![args.len() - 1];
    function(args, lengths, |vars, result| Constraint::Element {
        index: vars[0],
        first: 0,
        array: vars[1..].into(),
        result,
    })
}

/// `rows[row][column]`.
pub fn matrix_element(
    rows: impl IntoIterator<Item: List>,
    row: impl Into<Expr>,
    column: impl Into<Expr>,
) -> Expr {
    let rows = rows.into_iter().map(listed).collect_vec();
    let Ok(width) = rows.iter().map(Vec::len).all_equal_value() else {
        return Expr::invalid(if rows.is_empty() { EMPTY } else { UNEQUAL_LENGTHS });
    };
    function(
        [vec![row.into(), column.into()], rows.concat()].concat(),
        vec![rows.len(), width],
        move |vars, result| {
            Composite::Matrix {
                cells: vars[2..].into(),
                width,
                row: vars[0],
                column: vars[1],
                first: (0, 0),
                result,
            }
            .into()
        },
    )
}

/// `items[index]`, for floats. The index must be within the list in every solution.
pub fn float_element(items: impl IntoIterator<Item: Into<FloatExpr>>, index: impl Into<Expr>) -> FloatExpr {
    FloatExpr::new(FloatNode::Element(index.into(), items.into_iter().map(Into::into).collect()))
}

/// How many items equal one of the values.
pub fn count(items: impl List, values: impl List) -> Expr {
    let items = listed(items);
    let length = items.len();
    function([items, listed(values)].concat(), Vec::new(), move |vars, count| {
        Composite::Count { vars: vars[..length].into(), values: vars[length..].into(), count }.into()
    })
}

/// How many distinct values the items have, other than those in `except`.
pub fn n_values(items: impl List, except: impl IntoIterator<Item = i64>) -> Expr {
    let except: Domain = except.into_iter().collect();
    function(listed(items), Vec::new(), move |vars, count| {
        Composite::NValues { vars: vars.into(), except: except.clone(), count }.into()
    })
}

/// No two items are equal.
pub fn all_different(items: impl List) -> Expr {
    all_different_except(items, [])
}

/// No two items are equal, unless they are in `except`.
pub fn all_different_except(items: impl List, except: impl IntoIterator<Item = i64>) -> Expr {
    let except: Domain = except.into_iter().collect();
    Expr::constraint(listed(items), move |vars| Constraint::AllDifferent {
        vars: vars.into(),
        except: except.clone(),
    })
}

/// No two of the lists, which are of one length, are equal.
pub fn distinct_lists(lists: impl IntoIterator<Item: List>) -> Expr {
    let lists = lists.into_iter().map(listed).collect_vec();
    match lists.iter().map(Vec::len).all_equal_value() {
        Err(Some(_)) => Expr::invalid(UNEQUAL_LENGTHS),
        Err(None) | Ok(0) => i64::from(lists.len() < 2).into(),
        Ok(length) => Expr::constraint(lists.concat(), move |vars| {
            Composite::DistinctLists {
                lists: vars.chunks(length).map(Into::into).collect(),
                except: Vec::new(),
            }
            .into()
        }),
    }
}

/// Each value occurs as often as its count says. If `closed`, no other value occurs.
pub fn cardinality(items: impl List, values: impl List, counts: impl List, closed: bool) -> Expr {
    let (values, counts) = (listed(values), listed(counts));
    if values.len() != counts.len() {
        return Expr::invalid(UNEQUAL_LENGTHS);
    }
    on_two_lists(listed(items), [values, counts].concat(), move |vars, mut values| {
        let counts = values.split_off(values.len() / 2);
        Composite::Cardinality { vars, values, counts, closed }.into()
    })
}

/// Item `i` has `sizes[i]` and goes to the bin `bins[i]`. The load of each bin is the size of its items.
pub fn bin_packing(bins: impl List, sizes: impl IntoIterator<Item = i64>, loads: impl List) -> Expr {
    let (bins, sizes) = (listed(bins), sizes.into_iter().collect_vec());
    if bins.len() != sizes.len() || sizes.contains(&i64::MIN) {
        return Expr::invalid("each item needs one size, other than i64::MIN");
    }
    on_two_lists(bins, listed(loads), move |bins, loads| {
        Composite::BinPacking { bins, sizes: sizes.clone(), loads, first: 0 }.into()
    })
}

/// `forward[i] = j` exactly when `backward[j] = i`.
pub fn inverse(forward: impl List, backward: impl List) -> Expr {
    let (forward, backward) = (listed(forward), listed(backward));
    if forward.len() != backward.len() {
        return Expr::invalid(UNEQUAL_LENGTHS);
    }
    on_two_lists(forward, backward, |forward, backward| Constraint::Inverse {
        forward: forward.into(),
        backward: backward.into(),
        first: (0, 0),
    })
}

/// The successors form one cycle through all nodes.
pub fn circuit(successors: impl List) -> Expr {
    let successors = listed(successors);
    let moves =
        (0..).zip(&successors).map(|(node, next)| next.differs_from(node)).filter(|_| successors.len() > 1);
    all(moves) & subcircuit(successors)
}

/// The nodes that are not their own successors form one cycle, or there are none. For a Boolean on each arc, see
/// [`crate::Model::circuit`].
pub fn subcircuit(successors: impl List) -> Expr {
    Expr::constraint(listed(successors), |vars| Constraint::Subcircuit { successors: vars.into(), first: 0 })
}

/// `left` comes before `right` in a dictionary, or unless `strict` may equal it.
pub fn lexicographic(left: impl List, right: impl List, strict: bool) -> Expr {
    on_two_lists(listed(left), listed(right), move |left, right| {
        Composite::Lex { left, right, strict }.into()
    })
}

/// Each of the values occurs only after the one before it has.
pub fn precedence(items: impl List, values: impl IntoIterator<Item = i64>) -> Expr {
    let values = values.into_iter().collect_vec();
    Expr::constraint(listed(items), move |vars| {
        Composite::Precedence { vars: vars.into(), values: values.clone() }.into()
    })
}

/// The items match one of the rows. A cell is a number, or `None` for any value.
pub fn table(items: impl List, rows: impl IntoIterator<Item: IntoIterator<Item: Into<Option<i64>>>>) -> Expr {
    rows_of(listed(items), rows, true)
}

/// The items match none of the rows.
pub fn negative_table(
    items: impl List,
    rows: impl IntoIterator<Item: IntoIterator<Item: Into<Option<i64>>>>,
) -> Expr {
    rows_of(listed(items), rows, false)
}

fn rows_of(
    items: Vec<Expr>,
    rows: impl IntoIterator<Item: IntoIterator<Item: Into<Option<i64>>>>,
    allowed: bool,
) -> Expr {
    let mut cells = Vec::new();
    for (count, row) in (1..).zip(rows) {
        for cell in row.into_iter().map(Into::into) {
            if cell == Some(ANY) {
                return Expr::from(ANY);
            }
            cells.push(cell.unwrap_or(ANY));
        }
        if cells.len() != count * items.len() {
            return Expr::invalid("a row needs a cell for each item");
        }
    }
    if items.is_empty() {
        return Expr::invalid(EMPTY);
    }
    let rows = Arc::new(Rows::new(items.len(), cells));
    Expr::constraint(items, move |vars| Constraint::Table { vars: vars.into(), rows: rows.clone(), allowed })
}

/// The items spell a path from the state `start` to one of `finals`. A transition is a state, the values that it
/// reads, and the next state. The automaton need not be deterministic, and a decision diagram is one too.
pub fn automaton(
    items: impl List,
    transitions: impl IntoIterator<Item = (u32, RangeInclusive<i64>, u32)>,
    start: u32,
    finals: impl IntoIterator<Item = u32>,
) -> Expr {
    let transition = |(from, values, to): (u32, RangeInclusive<i64>, u32)| Transition {
        from,
        label: Domain::range(*values.start(), *values.end()),
        to,
    };
    let (transitions, finals): (Arc<[_]>, Vec<_>) =
        (transitions.into_iter().map(transition).collect(), finals.into_iter().collect());
    Expr::constraint(listed(items), move |vars| {
        Composite::Automaton {
            vars: vars.into(),
            transitions: transitions.clone(),
            start,
            finals: finals.clone(),
        }
        .into()
    })
}

/// An interval of time, from its start until just before `start + duration`.
#[derive(Clone, Debug)]
pub struct Task {
    start: Expr,
    duration: Expr,
    present: Expr,
}

impl Task {
    /// One that always takes place.
    pub fn new(start: impl Into<Expr>, duration: impl Into<Expr>) -> Self {
        Self { start: start.into(), duration: duration.into(), present: 1.into() }
    }

    /// The same task, but optional: it takes place only if `present` is true.
    pub fn when(self, present: impl Into<Expr>) -> Self {
        Self { present: present.into().differs_from(0), ..self }
    }

    /// When it starts.
    pub fn start(&self) -> Expr {
        self.start.clone()
    }

    /// How long it takes.
    pub fn duration(&self) -> Expr {
        self.duration.clone()
    }

    /// `start + duration`, whether it takes place or not.
    pub fn end(&self) -> Expr {
        self.start() + self.duration()
    }

    /// The condition that it takes place.
    pub fn is_present(&self) -> Expr {
        self.present.clone()
    }

    fn if_present(&self, amount: Expr) -> Expr {
        if matches!(self.present.0, Node::Constant(1)) { amount } else { self.present.clone() * amount }
    }
}

/// At no time do the tasks that take place demand more than `capacity`. Their durations and demands are not negative.
pub fn cumulative(
    tasks: impl IntoIterator<Item = (Task, impl Into<Expr>)>,
    capacity: impl Into<Expr>,
) -> Expr {
    let parts = tasks.into_iter().flat_map(|(task, demand)| {
        let duration = if matches!(task.duration.0, Node::Constant(0..)) {
            task.duration.clone()
        } else {
            task.if_present(task.duration.clone())
        };
        let demand = task.if_present(demand.into());
        [task.start, duration, demand]
    });
    on_two_lists(parts.collect(), vec![capacity.into()], |parts, capacity| {
        let tasks = parts.into_iter().tuples().map(|(start, duration, demand)| model::Task {
            start,
            duration,
            demand,
        });
        Constraint::Cumulative { tasks: tasks.collect(), capacity: capacity[0] }
    })
}

/// Of two tasks that take place, one ends before the other starts. Unless `strict`, one of no duration may be anywhere.
pub fn disjunctive(tasks: impl IntoIterator<Item = Task>, strict: bool) -> Expr {
    no_overlap(tasks.into_iter().map(|task| [task]), strict)
}

/// No two boxes overlap. A box is a [`Task`] on each axis, and is there if all of those are. Its lengths are not
/// negative. Unless `strict`, a box with a length of zero may be anywhere.
pub fn no_overlap<const AXES: usize>(boxes: impl IntoIterator<Item = [Task; AXES]>, strict: bool) -> Expr {
    let (mut parts, mut lengths) = (Vec::new(), Vec::new());
    for sides in boxes {
        let conditions =
            sides.iter().map(|side| &side.present).filter(|present| !matches!(present.0, Node::Constant(1)));
        let present = conditions.clone().exactly_one().map_or_else(|_| all(conditions), Expr::clone);
        lengths.extend(sides.iter().map(|side| side.duration.clone().at_least(0)).map(
            |holds| match present.0 {
                Node::Constant(1) => holds,
                _ => present.clone().implies(holds),
            },
        ));
        parts.extend(
            [present].into_iter().chain(sides.into_iter().flat_map(|side| [side.start, side.duration])),
        );
    }
    all(lengths)
        & Expr::constraint(parts, move |vars| {
            let shape = |parts: &[Var]| Shape {
                present: parts[0].is_true(),
                sides: parts[1..].iter().copied().tuples().collect(),
            };
            Constraint::NoOverlap { shapes: vars.chunks(1 + 2 * AXES).map(shape).collect(), strict }
        })
}
