//! Expressions, built by the names of their operations.

use fzn_fcsp::Term;
use fzn_fcsp::globals::{self, Task};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyclass(frozen, module = "fzn_fcsp._native")]
pub struct Expr(pub fzn_fcsp::Expr);

/// An expression or a number.
#[derive(FromPyObject)]
pub enum Item<'py> {
    Expr(PyRef<'py, Expr>),
    Number(i64),
}

impl From<Item<'_>> for fzn_fcsp::Expr {
    fn from(item: Item) -> Self {
        match item {
            Item::Expr(expr) => expr.0.clone(),
            Item::Number(number) => number.into(),
        }
    }
}

type Items<'py> = Vec<Item<'py>>;

/// A start, a duration, and perhaps a condition.
type Interval<'py> = (Item<'py>, Item<'py>, Option<Item<'py>>);

fn task((start, duration, present): Interval) -> Task {
    present.into_iter().fold(Task::new(start, duration), Task::when)
}

fn unknown(name: &str) -> PyErr {
    PyValueError::new_err(format!("there is no operation `{name}` on such arguments"))
}

pub fn binary(name: &str, left: fzn_fcsp::Expr, right: fzn_fcsp::Expr) -> Option<fzn_fcsp::Expr> {
    Some(match name {
        "==" => left.equals(right),
        "!=" => left.differs_from(right),
        "<=" => left.at_most(right),
        ">=" => left.at_least(right),
        "<" => left.below(right),
        ">" => left.above(right),
        "->" => left.implies(right),
        "+" => left + right,
        "sub" => left - right,
        "mul" => left * right,
        "div" => left / right,
        "mod" => left % right,
        "pow" => left.pow(right),
        _ => return None,
    })
}

pub fn of_list(name: &str, items: Vec<fzn_fcsp::Expr>) -> Option<fzn_fcsp::Expr> {
    Some(match name {
        "and" => globals::all(items),
        "or" => globals::any(items),
        "xor" => globals::odd(items),
        "sum" => globals::sum(items),
        "min" => globals::minimum(items),
        "max" => globals::maximum(items),
        "circuit" => globals::circuit(items),
        _ => match (name, <[_; 1]>::try_from(items).ok()?) {
            ("not", [item]) => !item,
            ("-", [item]) => -item,
            ("abs", [item]) => item.abs(),
            _ => return None,
        },
    })
}

#[pymethods]
impl Expr {
    #[staticmethod]
    fn binary(name: &str, left: Item, right: Item) -> PyResult<Self> {
        binary(name, left.into(), right.into()).map(Self).ok_or_else(|| unknown(name))
    }

    #[staticmethod]
    fn of_list(name: &str, items: Items) -> PyResult<Self> {
        of_list(name, items.into_iter().map(Into::into).collect()).map(Self).ok_or_else(|| unknown(name))
    }

    /// An operation on a list and some numbers.
    #[staticmethod]
    fn with_values(name: &str, items: Items, values: Vec<i64>) -> PyResult<Self> {
        Ok(Self(match name {
            "wsum" => globals::sum(
                values.into_iter().zip(items).map(|(factor, item)| factor * fzn_fcsp::Expr::from(item)),
            ),
            "all_different" => globals::all_different_except(items, values),
            "n_values" => globals::n_values(items, values),
            "precedence" => globals::precedence(items, values),
            "in" => {
                globals::all(items.into_iter().map(|item| fzn_fcsp::Expr::from(item).among(values.clone())))
            }
            _ => return Err(unknown(name)),
        }))
    }

    #[staticmethod]
    fn of_two_lists(name: &str, first: Items, second: Items) -> PyResult<Self> {
        Ok(Self(match name {
            "count" => globals::count(first, second),
            "inverse" => globals::inverse(first, second),
            "lex_less" | "lex_lesseq" => globals::lexicographic(first, second, name == "lex_less"),
            _ => return Err(unknown(name)),
        }))
    }

    #[staticmethod]
    fn element(items: Items, index: Item) -> Self {
        Self(globals::element(items, index))
    }

    #[staticmethod]
    fn matrix_element(rows: Vec<Items>, row: Item, column: Item) -> Self {
        Self(globals::matrix_element(rows, row, column))
    }

    #[staticmethod]
    fn cardinality(items: Items, values: Items, counts: Items, closed: bool) -> Self {
        Self(globals::cardinality(items, values, counts, closed))
    }

    #[staticmethod]
    fn table(items: Items, rows: Vec<Vec<Option<i64>>>, allowed: bool) -> Self {
        Self(if allowed { globals::table(items, rows) } else { globals::negative_table(items, rows) })
    }

    #[staticmethod]
    fn automaton(items: Items, transitions: Vec<(u32, i64, u32)>, start: u32, finals: Vec<u32>) -> Self {
        let transitions = transitions.into_iter().map(|(from, value, to)| (from, value..=value, to));
        Self(globals::automaton(items, transitions, start, finals))
    }

    #[staticmethod]
    fn cumulative(tasks: Vec<(Interval, Item)>, capacity: Item) -> Self {
        Self(globals::cumulative(
            tasks.into_iter().map(|(interval, demand)| (task(interval), demand)),
            capacity,
        ))
    }

    #[staticmethod]
    fn disjunctive(tasks: Vec<Interval>, strict: bool) -> Self {
        Self(globals::disjunctive(tasks.into_iter().map(task), strict))
    }
}
