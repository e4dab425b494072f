//! The messages of OR-Tools' `CpModelProto`, as far as they bear on solutions and search.
//!
//! A *reference* is the index of a variable. The reference `-1 - i` is the negation of variable `i`: in a list of literals
//! its logical one, and elsewhere its arithmetic one. A *domain* lists the two ends of each of its ranges.

use prost::{Message, Oneof};

#[derive(Message)]
pub struct Model {
    #[prost(message, repeated, tag = "2")]
    pub variables: Vec<Variable>,
    #[prost(message, repeated, tag = "3")]
    pub constraints: Vec<Constraint>,
    #[prost(message, optional, tag = "4")]
    pub objective: Option<Objective>,
    #[prost(message, repeated, tag = "5")]
    pub strategies: Vec<Strategy>,
    #[prost(message, optional, tag = "6")]
    pub hint: Option<Hint>,
    #[prost(int32, repeated, tag = "7")]
    pub assumptions: Vec<i32>,
    #[prost(message, optional, tag = "9")]
    pub float_objective: Option<FloatObjective>,
}

#[derive(Message)]
pub struct Variable {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(int64, repeated, tag = "2")]
    pub domain: Vec<i64>,
}

#[derive(Message)]
pub struct Constraint {
    /// It has to hold only if all of these literals do.
    #[prost(int32, repeated, tag = "2")]
    pub enforcement: Vec<i32>,
    #[prost(
        oneof = "Kind",
        tags = "3, 4, 5, 7, 8, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 26, 27, 29"
    )]
    pub kind: Option<Kind>,
}

#[derive(Oneof)]
pub enum Kind {
    #[prost(message, tag = "3")]
    Or(Literals),
    #[prost(message, tag = "4")]
    And(Literals),
    #[prost(message, tag = "5")]
    Xor(Literals),
    #[prost(message, tag = "26")]
    AtMostOne(Literals),
    #[prost(message, tag = "29")]
    ExactlyOne(Literals),
    #[prost(message, boxed, tag = "7")]
    Quotient(Box<Function>),
    #[prost(message, boxed, tag = "8")]
    Remainder(Box<Function>),
    #[prost(message, boxed, tag = "11")]
    Product(Box<Function>),
    #[prost(message, boxed, tag = "27")]
    Maximum(Box<Function>),
    #[prost(message, tag = "12")]
    Linear(Linear),
    #[prost(message, tag = "13")]
    AllDifferent(Sums),
    #[prost(message, boxed, tag = "14")]
    Element(Box<Element>),
    #[prost(message, tag = "15")]
    Circuit(Circuit),
    #[prost(message, tag = "23")]
    Routes(Routes),
    #[prost(message, boxed, tag = "16")]
    Table(Box<Table>),
    #[prost(message, boxed, tag = "17")]
    Automaton(Box<Automaton>),
    #[prost(message, tag = "18")]
    Inverse(Inverse),
    #[prost(message, boxed, tag = "24")]
    Reservoir(Box<Reservoir>),
    #[prost(message, boxed, tag = "19")]
    Interval(Box<Interval>),
    #[prost(message, tag = "20")]
    NoOverlap(NoOverlap),
    #[prost(message, tag = "21")]
    NoOverlap2d(NoOverlap2d),
    #[prost(message, boxed, tag = "22")]
    Cumulative(Box<Cumulative>),
}

#[derive(Message)]
pub struct Literals {
    #[prost(int32, repeated, tag = "1")]
    pub literals: Vec<i32>,
}

/// `Σ coeffs·vars + offset`.
#[derive(Message)]
pub struct Sum {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(int64, repeated, tag = "2")]
    pub coeffs: Vec<i64>,
    #[prost(int64, tag = "3")]
    pub offset: i64,
}

#[derive(Message)]
pub struct Sums {
    #[prost(message, repeated, tag = "1")]
    pub sums: Vec<Sum>,
}

#[derive(Message)]
pub struct Function {
    #[prost(message, required, tag = "1")]
    pub target: Sum,
    #[prost(message, repeated, tag = "2")]
    pub args: Vec<Sum>,
}

#[derive(Message)]
pub struct Linear {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(int64, repeated, tag = "2")]
    pub coeffs: Vec<i64>,
    #[prost(int64, repeated, tag = "3")]
    pub domain: Vec<i64>,
}

/// It is given either by references or by sums, and so are tables, automata and strategies.
#[derive(Message)]
pub struct Element {
    #[prost(int32, tag = "1")]
    pub index_var: i32,
    #[prost(int32, tag = "2")]
    pub target_var: i32,
    #[prost(int32, repeated, tag = "3")]
    pub vars: Vec<i32>,
    #[prost(message, required, tag = "4")]
    pub index: Sum,
    #[prost(message, required, tag = "5")]
    pub target: Sum,
    #[prost(message, repeated, tag = "6")]
    pub sums: Vec<Sum>,
}

#[derive(Message)]
pub struct Circuit {
    #[prost(int32, repeated, tag = "3")]
    pub tails: Vec<i32>,
    #[prost(int32, repeated, tag = "4")]
    pub heads: Vec<i32>,
    #[prost(int32, repeated, tag = "5")]
    pub literals: Vec<i32>,
}

#[derive(Message)]
pub struct Routes {
    #[prost(int32, repeated, tag = "1")]
    pub tails: Vec<i32>,
    #[prost(int32, repeated, tag = "2")]
    pub heads: Vec<i32>,
    #[prost(int32, repeated, tag = "3")]
    pub literals: Vec<i32>,
}

#[derive(Message)]
pub struct Table {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    /// Row after row.
    #[prost(int64, repeated, tag = "2")]
    pub cells: Vec<i64>,
    #[prost(bool, tag = "3")]
    pub is_negated: bool,
    #[prost(message, repeated, tag = "4")]
    pub sums: Vec<Sum>,
}

#[derive(Message)]
pub struct Automaton {
    #[prost(int64, tag = "2")]
    pub start: i64,
    #[prost(int64, repeated, tag = "3")]
    pub finals: Vec<i64>,
    #[prost(int64, repeated, tag = "4")]
    pub tails: Vec<i64>,
    #[prost(int64, repeated, tag = "5")]
    pub heads: Vec<i64>,
    #[prost(int64, repeated, tag = "6")]
    pub labels: Vec<i64>,
    #[prost(int32, repeated, tag = "7")]
    pub vars: Vec<i32>,
    #[prost(message, repeated, tag = "8")]
    pub sums: Vec<Sum>,
}

#[derive(Message)]
pub struct Inverse {
    #[prost(int32, repeated, tag = "1")]
    pub forward: Vec<i32>,
    #[prost(int32, repeated, tag = "2")]
    pub backward: Vec<i32>,
}

#[derive(Message)]
pub struct Reservoir {
    #[prost(int64, tag = "1")]
    pub min: i64,
    #[prost(int64, tag = "2")]
    pub max: i64,
    #[prost(message, repeated, tag = "3")]
    pub times: Vec<Sum>,
    /// If there are none, every event takes place.
    #[prost(int32, repeated, tag = "5")]
    pub actives: Vec<i32>,
    #[prost(message, repeated, tag = "6")]
    pub changes: Vec<Sum>,
}

/// It is present if the enforcement literals of its constraint hold. Others name it by the index of that constraint.
#[derive(Message)]
pub struct Interval {
    #[prost(message, required, tag = "4")]
    pub start: Sum,
    #[prost(message, required, tag = "5")]
    pub end: Sum,
    #[prost(message, required, tag = "6")]
    pub size: Sum,
}

#[derive(Message)]
pub struct NoOverlap {
    #[prost(int32, repeated, tag = "1")]
    pub intervals: Vec<i32>,
}

#[derive(Message)]
pub struct NoOverlap2d {
    #[prost(int32, repeated, tag = "1")]
    pub across: Vec<i32>,
    #[prost(int32, repeated, tag = "2")]
    pub along: Vec<i32>,
}

#[derive(Message)]
pub struct Cumulative {
    #[prost(message, required, tag = "1")]
    pub capacity: Sum,
    #[prost(int32, repeated, tag = "2")]
    pub intervals: Vec<i32>,
    #[prost(message, repeated, tag = "3")]
    pub demands: Vec<Sum>,
}

/// The sum is minimised. The user sees `scale·(sum + offset)`, where a scale of 0 stands for 1.
#[derive(Message)]
pub struct Objective {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(double, tag = "2")]
    pub offset: f64,
    #[prost(double, tag = "3")]
    pub scale: f64,
    #[prost(int64, repeated, tag = "4")]
    pub coeffs: Vec<i64>,
    /// Of the sum, if it is not empty.
    #[prost(int64, repeated, tag = "5")]
    pub domain: Vec<i64>,
}

#[derive(Message)]
pub struct FloatObjective {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(double, repeated, tag = "2")]
    pub coeffs: Vec<f64>,
    #[prost(double, tag = "3")]
    pub offset: f64,
    #[prost(bool, tag = "4")]
    pub maximize: bool,
}

#[derive(Message)]
pub struct Strategy {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(int32, tag = "2")]
    pub variable_choice: i32,
    #[prost(int32, tag = "3")]
    pub value_choice: i32,
    #[prost(message, repeated, tag = "5")]
    pub sums: Vec<Sum>,
}

#[derive(Message)]
pub struct Hint {
    #[prost(int32, repeated, tag = "1")]
    pub vars: Vec<i32>,
    #[prost(int64, repeated, tag = "2")]
    pub values: Vec<i64>,
}
