//! Constraints that presolve expands into simpler ones.
//!
//! They stay whole in the model as read, so that the solution check does not trust the expansion.

use std::slice::from_ref;
use std::sync::Arc;

use super::{Constraint, Domain, Expr, FloatConstraint, Literal, Real, Var};

/// Which of several equally good positions is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rank {
    Any,
    First,
    Last,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub from: u32,
    pub label: Domain,
    pub to: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Composite {
    /// `expr` over `args` equals `result`, or without one is true.
    Formula { expr: Arc<Expr>, args: Vec<Var>, result: Option<Var> },
    /// `count` of the variables equal one of `values`.
    Count { vars: Vec<Var>, values: Vec<Var>, count: Var },
    /// Global cardinality: `values[i]` occurs `counts[i]` times, and if `closed` no other value does.
    Cardinality { vars: Vec<Var>, values: Vec<Var>, counts: Vec<Var>, closed: bool },
    /// `count` distinct values outside `except` occur.
    NValues { vars: Vec<Var>, except: Domain, count: Var },
    /// Each item goes to one of the bins, numbered from `first`, whose loads add up the sizes.
    BinPacking { bins: Vec<Var>, sizes: Vec<i64>, loads: Vec<Var>, first: i64 },
    /// `left` comes before `right`, a prefix first.
    Lex { left: Vec<Var>, right: Vec<Var>, strict: bool },
    /// Value precedence: each of `values` occurs only after the one before it has.
    Precedence { vars: Vec<Var>, values: Vec<i64> },
    /// Regular: some path from `start` to one of `finals` spells the values. An MDD is an automaton too.
    Automaton { vars: Vec<Var>, transitions: Arc<[Transition]>, start: u32, finals: Vec<u32> },
    /// `index`, counted from `first`, is a position of `value`.
    Position { vars: Vec<Var>, value: Var, index: Var, first: i64, rank: Rank },
    /// `result = cells[row - first.0][column - first.1]`, with rows of `width` cells.
    Matrix { cells: Arc<[Var]>, width: usize, row: Var, column: Var, first: (i64, i64), result: Var },
    /// No two lists are equal, unless they equal one of `except`.
    DistinctLists { lists: Vec<Vec<Var>>, except: Vec<Vec<i64>> },
    /// `truth` is true exactly when `constraint` holds. One that is undefined, as by a zero divisor, does not.
    Reified { constraint: Constraint, truth: Literal },
    /// Presolve never meets one: floats are scaled or taken out first.
    Float(FloatConstraint),
}

impl Composite {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Formula { .. } => "intension",
            Self::Count { .. } => "count",
            Self::Cardinality { .. } => "cardinality",
            Self::NValues { .. } => "n-values",
            Self::BinPacking { .. } => "bin packing",
            Self::Lex { .. } => "lex",
            Self::Precedence { .. } => "precedence",
            Self::Automaton { .. } => "automaton",
            Self::Position { .. } => "position",
            Self::Matrix { .. } => "matrix element",
            Self::DistinctLists { .. } => "distinct lists",
            Self::Reified { .. } => "reified constraint",
            Self::Float(_) => "float constraint",
        }
    }

    /// Whether some assignment within `domains` may give an expression a value that is too large to evaluate.
    pub fn may_be_too_large(&self, domains: &[Domain]) -> bool {
        let bits = |var: Var| {
            let domain = &domains[var.index()];
            u64::from(u64::BITS - (domain.min().unsigned_abs() | domain.max().unsigned_abs()).leading_zeros())
        };
        match self {
            Self::Formula { expr, args, .. } => expr.bits(&|index| bits(args[index])).is_none(),
            Self::Reified { constraint: Constraint::Composite(inner), .. } => inner.may_be_too_large(domains),
            _ => false,
        }
    }

    /// Every occurrence of a variable.
    pub(super) fn for_each_list(&self, mut visit: &mut dyn FnMut(&[Var])) {
        let lists: Vec<&[Var]> = match self {
            Self::Formula { args, result, .. } => vec![args, result.as_slice()],
            Self::Count { vars, values, count } => vec![vars, values, from_ref(count)],
            Self::Cardinality { vars, values, counts, .. } => vec![vars, values, counts],
            Self::NValues { vars, count, .. } => vec![vars, from_ref(count)],
            Self::BinPacking { bins, loads, .. } => vec![bins, loads],
            Self::Lex { left, right, .. } => vec![left, right],
            Self::Precedence { vars, .. } | Self::Automaton { vars, .. } => vec![vars],
            Self::Position { vars, value, index, .. } => vec![vars, from_ref(value), from_ref(index)],
            Self::Matrix { cells, row, column, result, .. } => {
                vec![cells, from_ref(row), from_ref(column), from_ref(result)]
            }
            Self::DistinctLists { lists, .. } => lists.iter().map(Vec::as_slice).collect(),
            Self::Reified { constraint, truth } => {
                constraint.for_each_var(&mut (|var| visit(&[var])) as &mut dyn FnMut(Var));
                vec![from_ref(&truth.var)]
            }
            Self::Float(float) => {
                return visit(&float.reals().into_iter().filter_map(Real::var).collect::<Vec<_>>());
            }
        };
        lists.into_iter().for_each(&mut visit);
    }
}
