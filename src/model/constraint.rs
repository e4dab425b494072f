//! The constraints that lowering understands.

use std::borrow::Cow;
use std::sync::Arc;

use num_integer::Integer;
use smallvec::SmallVec;

use super::number::{HUGE, NoValue, Number};
use super::{Composite, Domain, FloatConstraint, Graph, Literal, Rows, Var};

/// When a condition has to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Always,
    /// Half reification: the literal implies the condition.
    If(Literal),
    /// Reification: the literal is true exactly when the condition is.
    Iff(Literal),
}

impl Guard {
    fn var_mut(&mut self) -> Option<&mut Var> {
        match self {
            Self::Always => None,
            Self::If(literal) | Self::Iff(literal) => Some(&mut literal.var),
        }
    }

    pub fn literal(self) -> Option<Literal> {
        match self {
            Self::Always => None,
            Self::If(literal) | Self::Iff(literal) => Some(literal),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Le,
    Eq,
    Ne,
}

/// Coefficients with their variables.
pub type Terms = SmallVec<[(i64, Var); 2]>;

/// `Σ terms  relation  rhs`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: Terms,
    pub relation: Relation,
    pub rhs: i64,
    pub guard: Guard,
}

impl Linear {
    pub fn new(terms: impl IntoIterator<Item = (i64, Var)>, relation: Relation, rhs: i64) -> Self {
        Self { terms: terms.into_iter().collect(), relation, rhs, guard: Guard::Always }
    }

    /// `x - y  relation  rhs`.
    pub fn difference(x: Var, y: Var, relation: Relation, rhs: i64) -> Self {
        Self::new([(1, x), (-1, y)], relation, rhs)
    }

    /// `Σ terms = total`.
    pub fn sum(terms: impl IntoIterator<Item = (i64, Var)>, total: Var) -> Self {
        Self::new(terms.into_iter().chain([(-1, total)]), Relation::Eq, 0)
    }

    /// The values of `x` for which `factor * x  relation  rhs`. The factor must not be zero.
    pub fn solutions(factor: i128, relation: Relation, rhs: i128) -> Domain {
        let exact = || {
            if rhs % factor == 0 { Domain::wide_range(rhs / factor, rhs / factor) } else { Domain::default() }
        };
        match relation {
            Relation::Le if factor > 0 => Domain::wide_range(i128::MIN, Integer::div_floor(&rhs, &factor)),
            Relation::Le => Domain::wide_range(Integer::div_ceil(&rhs, &factor), i128::MAX),
            Relation::Eq => exact(),
            Relation::Ne => exact().complement(),
        }
    }

    pub fn guarded(self, guard: Guard) -> Self {
        Self { guard, ..self }
    }
}

/// Division truncates towards zero, and a zero divisor is never a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Times,
    Div,
    Mod,
    Pow,
}

impl Operation {
    /// `None` where the result is undefined. One that passes 128 bits is saturated.
    pub fn apply(self, x: i128, y: i128) -> Option<i128> {
        let (value, is_negative) = match self {
            Self::Times => (x.times(&y), (x < 0) != (y < 0)),
            Self::Div => (x.quotient(&y), false),
            Self::Mod => (x.remainder(&y), false),
            Self::Pow => (x.power(&y), x < 0 && y % 2 != 0),
        };
        match value {
            Err(NoValue::TooLarge) => Some(if is_negative { -HUGE } else { HUGE }),
            _ => value.ok(),
        }
    }
}

/// Uses `demand` from `start` until just before `start + duration`. Neither may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Task {
    pub start: Var,
    pub duration: Var,
    pub demand: Var,
}

/// A box with an origin and a length on each axis. It takes part only if `present`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub sides: SmallVec<[(Var, Var); 2]>,
    pub present: Literal,
}

/// The time for which a task holds a machine, if it is `present`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub start: Var,
    pub end: Var,
    pub present: Literal,
}

/// The positions of two tasks, and for each the gap between its end and the other's start if it comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pair {
    pub tasks: [u32; 2],
    pub gaps: [i64; 2],
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constraint {
    Linear(Linear),
    /// `var` is in `set`.
    Member {
        var: Var,
        set: Domain,
        guard: Guard,
    },
    Clause(SmallVec<[Literal; 4]>),
    /// `result` is true exactly when one of `literals` is.
    Or {
        literals: SmallVec<[Literal; 4]>,
        result: Literal,
    },
    /// An odd number of the literals are true.
    Xor(Vec<Literal>),
    /// `z = x operation y`.
    Arithmetic {
        operation: Operation,
        x: Var,
        y: Var,
        z: Var,
    },
    /// `y = |x|`.
    Abs {
        x: Var,
        y: Var,
    },
    Extremum {
        maximum: bool,
        vars: Vec<Var>,
        result: Var,
    },
    /// `result = array[index - first]`.
    Element {
        index: Var,
        first: i64,
        array: Arc<[Var]>,
        result: Var,
    },
    /// The values match one of the rows if `allowed`, and otherwise none.
    Table {
        vars: SmallVec<[Var; 4]>,
        rows: Arc<Rows>,
        allowed: bool,
    },
    /// No value outside `except` occurs twice.
    AllDifferent {
        vars: Vec<Var>,
        except: Domain,
    },
    /// `forward[i] = j` implies `backward[j] = i`. The lists are numbered from `first`.
    Inverse {
        forward: Box<[Var]>,
        backward: Box<[Var]>,
        first: (i64, i64),
    },
    /// The nodes, numbered from `first`, that are not their own successor form one cycle, or none.
    Subcircuit {
        successors: Vec<Var>,
        first: i64,
    },
    /// At no time do the tasks use more than `capacity`.
    Cumulative {
        tasks: Vec<Task>,
        capacity: Var,
    },
    /// Each pair is separated on some axis. Unless `strict`, a shape with a zero side is left out.
    NoOverlap {
        shapes: Vec<Shape>,
        strict: bool,
    },
    /// Of each pair whose tasks are both present, one comes first and leaves its gap. Only presolve states this.
    Setups {
        tasks: Vec<Slot>,
        pairs: Arc<[Pair]>,
    },
    Graph(Box<Graph>),
    Composite(Box<Composite>),
}

impl From<Linear> for Constraint {
    fn from(linear: Linear) -> Self {
        Self::Linear(linear)
    }
}

impl From<Composite> for Constraint {
    fn from(composite: Composite) -> Self {
        Self::Composite(Box::new(composite))
    }
}

impl From<FloatConstraint> for Constraint {
    fn from(float: FloatConstraint) -> Self {
        Composite::Float(float).into()
    }
}

impl Constraint {
    pub fn as_float(&self) -> Option<&FloatConstraint> {
        let Self::Composite(composite) = self else { return None };
        if let Composite::Float(float) = &**composite { Some(float) } else { None }
    }

    /// A linear constraint, a clause or a disjunction as a linear constraint.
    pub fn as_sum(&self) -> Option<Cow<'_, Linear>> {
        let at_least_one = |literals: &[Literal]| {
            let terms = literals.iter().map(|literal| (if literal.positive { -1 } else { 1 }, literal.var));
            Linear::new(
                terms,
                Relation::Le,
                literals.iter().filter(|literal| !literal.positive).count() as i64 - 1,
            )
        };
        match self {
            Self::Linear(linear) => Some(Cow::Borrowed(linear)),
            Self::Clause(literals) => Some(Cow::Owned(at_least_one(literals))),
            Self::Or { literals, result } => {
                Some(Cow::Owned(at_least_one(literals).guarded(Guard::Iff(*result))))
            }
            _ => None,
        }
    }

    pub fn member(var: Var, set: Domain) -> Self {
        Self::Member { var, set, guard: Guard::Always }
    }

    pub fn all_different(vars: Vec<Var>) -> Self {
        Self::AllDifferent { vars, except: Domain::default() }
    }

    /// `result` is true exactly when all of `literals` are.
    pub fn and(literals: impl IntoIterator<Item = Literal>, result: Literal) -> Self {
        Self::Or { literals: literals.into_iter().map(|literal| !literal).collect(), result: !result }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Linear(_) => "linear",
            Self::Member { .. } => "membership",
            Self::Clause(_) => "clause",
            Self::Or { .. } => "or",
            Self::Xor(_) => "xor",
            Self::Arithmetic { operation: Operation::Times, .. } => "times",
            Self::Arithmetic { operation: Operation::Div, .. } => "div",
            Self::Arithmetic { operation: Operation::Mod, .. } => "mod",
            Self::Arithmetic { operation: Operation::Pow, .. } => "pow",
            Self::Abs { .. } => "abs",
            Self::Extremum { maximum: true, .. } => "maximum",
            Self::Extremum { maximum: false, .. } => "minimum",
            Self::Element { .. } => "element",
            Self::Table { .. } => "table",
            Self::AllDifferent { .. } => "all-different",
            Self::Inverse { .. } => "inverse",
            Self::Subcircuit { .. } => "circuit",
            Self::Cumulative { .. } => "cumulative",
            Self::NoOverlap { .. } => "no-overlap",
            Self::Setups { .. } => "setups",
            Self::Graph(graph) => graph.name(),
            Self::Composite(composite) => composite.name(),
        }
    }

    /// The same constraint on other variables. It must not be composite.
    pub fn renamed(&self, mut rename: impl FnMut(Var) -> Var) -> Self {
        let mut copy = self.clone();
        let mut visit = |var: &mut Var| *var = rename(*var);
        match &mut copy {
            Self::Linear(Linear { terms, guard, .. }) => {
                terms.iter_mut().map(|term| &mut term.1).chain(guard.var_mut()).for_each(visit)
            }
            Self::Member { var, guard, .. } => [var].into_iter().chain(guard.var_mut()).for_each(visit),
            Self::Clause(literals) => literals.iter_mut().for_each(|literal| visit(&mut literal.var)),
            Self::Xor(literals) => literals.iter_mut().for_each(|literal| visit(&mut literal.var)),
            Self::Or { literals, result } => {
                literals.iter_mut().chain([result]).for_each(|literal| visit(&mut literal.var))
            }
            Self::Arithmetic { x, y, z, .. } => [x, y, z].into_iter().for_each(visit),
            Self::Abs { x, y } => [x, y].into_iter().for_each(visit),
            Self::Extremum { vars, result, .. } => vars.iter_mut().chain([result]).for_each(visit),
            Self::Element { index, array, result, .. } => {
                [index, result].into_iter().chain(Arc::make_mut(array)).for_each(visit)
            }
            Self::Table { vars, .. } => vars.iter_mut().for_each(visit),
            Self::AllDifferent { vars, .. } | Self::Subcircuit { successors: vars, .. } => {
                vars.iter_mut().for_each(visit)
            }
            Self::Inverse { forward, backward, .. } => forward.iter_mut().chain(backward).for_each(visit),
            Self::Cumulative { tasks, capacity } => {
                let parts =
                    tasks.iter_mut().flat_map(|task| [&mut task.start, &mut task.duration, &mut task.demand]);
                parts.chain([capacity]).for_each(visit)
            }
            Self::NoOverlap { shapes, .. } => {
                for Shape { sides, present } in shapes {
                    let sides = sides.iter_mut().flat_map(|(origin, length)| [origin, length]);
                    sides.chain([&mut present.var]).for_each(&mut visit);
                }
            }
            Self::Setups { tasks, .. } => tasks
                .iter_mut()
                .flat_map(|task| [&mut task.start, &mut task.end, &mut task.present.var])
                .for_each(visit),
            Self::Graph(graph) => graph.literals_mut().for_each(|literal| visit(&mut literal.var)),
            Self::Composite(_) => unreachable!("presolve expands composite constraints"),
        }
        copy
    }

    /// Calls `visit` on every occurrence of a variable.
    pub fn for_each_var(&self, mut visit: impl FnMut(Var)) {
        let mut all = |vars: &[Var]| vars.iter().copied().for_each(&mut visit);
        match self {
            Self::Linear(Linear { terms, guard, .. }) => {
                terms.iter().for_each(|term| all(&[term.1]));
                all(guard.literal().map(|literal| literal.var).as_slice());
            }
            Self::Member { var, guard, .. } => {
                all(&[*var]);
                all(guard.literal().map(|literal| literal.var).as_slice());
            }
            Self::Clause(literals) => literals.iter().for_each(|literal| all(&[literal.var])),
            Self::Xor(literals) => literals.iter().for_each(|literal| all(&[literal.var])),
            Self::Or { literals, result } => {
                literals.iter().chain([result]).for_each(|literal| all(&[literal.var]));
            }
            Self::Arithmetic { x, y, z, .. } => all(&[*x, *y, *z]),
            Self::Abs { x, y } => all(&[*x, *y]),
            Self::Extremum { vars, result, .. } => [vars, &[*result][..]].into_iter().for_each(all),
            Self::Element { index, array, result, .. } => {
                [&[*index, *result][..], array].into_iter().for_each(all);
            }
            Self::Table { vars, .. } => all(vars),
            Self::AllDifferent { vars, .. } | Self::Subcircuit { successors: vars, .. } => all(vars),
            Self::Inverse { forward, backward, .. } => [&forward[..], backward].into_iter().for_each(all),
            Self::Cumulative { tasks, capacity } => {
                tasks.iter().for_each(|task| all(&[task.start, task.duration, task.demand]));
                all(&[*capacity]);
            }
            Self::NoOverlap { shapes, .. } => {
                for shape in shapes {
                    shape.sides.iter().for_each(|&(origin, length)| all(&[origin, length]));
                    all(&[shape.present.var]);
                }
            }
            Self::Setups { tasks, .. } => {
                tasks.iter().for_each(|task| all(&[task.start, task.end, task.present.var]))
            }
            Self::Graph(graph) => graph.literals().for_each(|literal| all(&[literal.var])),
            Self::Composite(composite) => composite.for_each_list(&mut all),
        }
    }
}
