//! What names and expressions stand for, and their conversion to what a constraint wants.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use flatzinc::{Expr, FloatExpr, IntExpr, SetLiteralExpr};
use rustc_hash::FxHashMap;

use super::items::unescape;
use super::syntax::Term;
use crate::model::{Domain, Double, Literal, Model, Real, Rows, Var};

/// What is wrong with an item.
pub struct Fault {
    pub message: String,
    /// The word to point at.
    pub word: Option<String>,
    pub unsupported: bool,
}

pub type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), word: None, unsupported: false }
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self { unsupported: true, ..Self::new(message) }
    }

    pub fn at(self, word: &str) -> Self {
        Self { word: self.word.or_else(|| Some(word.into())), ..self }
    }
}

/// A set variable: for each possible element, in increasing order, whether it is in.
pub type Members = Rc<[(i64, Var)]>;

#[derive(Clone)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f64),
    Set(Rc<Domain>),
    /// With the codes of its doubles.
    FloatSet(Rc<Domain>),
    BoolVar(Var),
    FloatVar(Var),
    IntVar(Var),
    SetVar(Members),
    Array(Rc<Array>),
}

/// A named array is converted once, however many constraints use it.
#[derive(Default)]
pub struct Array {
    pub items: Vec<Value>,
    vars: OnceCell<Arc<[Var]>>,
    rows: OnceCell<Arc<Rows>>,
}

fn mismatch<T>(wanted: &str) -> Result<T> {
    Err(Fault::new(format!("expected {wanted}")))
}

/// `i64::MIN` is left out, since it cannot be negated.
pub fn narrow(value: i128) -> Result<i64> {
    let narrowed = i64::try_from(value).ok().filter(|&value| value != i64::MIN);
    narrowed.ok_or_else(|| Fault::unsupported(format!("{value} does not fit 64 bits")).at(&value.to_string()))
}

impl Value {
    pub fn array(items: Vec<Self>) -> Self {
        Self::Array(Rc::new(Array { items, ..Array::default() }))
    }

    pub fn int(&self) -> Result<i64> {
        match self {
            Self::Int(value) => Ok(*value),
            Self::Bool(value) => Ok((*value).into()),
            // JSON does not tell a float from an integer beyond 64 bits.
            Self::Float(value) if value.abs() >= i64::MAX as f64 => narrow(*value as i128),
            _ => mismatch("an integer constant"),
        }
    }

    pub fn float(&self) -> Result<f64> {
        match self {
            Self::Float(value) => Ok(*value),
            Self::Int(value) => Ok(*value as f64),
            _ => mismatch("a float constant"),
        }
    }

    pub fn real(&self) -> Result<Real> {
        match self {
            Self::FloatVar(var) => Ok(Real::Float(*var)),
            _ => self.float().map(Real::constant).or_else(|_| mismatch("a float")),
        }
    }

    pub fn reals(&self) -> Result<Vec<Real>> {
        self.items()?.iter().map(Self::real).collect()
    }

    /// The variable that it is, unless it is a constant, a set or an array.
    pub fn declared(&self) -> Option<Var> {
        if let Self::BoolVar(var) | Self::IntVar(var) | Self::FloatVar(var) = self {
            Some(*var)
        } else {
            None
        }
    }

    /// A variable of any kind but a set.
    pub fn number(&self, model: &mut Model) -> Result<Var> {
        match self {
            Self::FloatVar(var) => Ok(*var),
            Self::Float(value) => Ok(model.new_float(Double::range(*value, *value))),
            _ => self.var(model),
        }
    }

    pub fn set(&self) -> Result<&Domain> {
        if let Self::Set(set) = self { Ok(set) } else { mismatch("a constant set") }
    }

    pub fn items(&self) -> Result<&[Self]> {
        if let Self::Array(array) = self { Ok(&array.items) } else { mismatch("an array") }
    }

    pub fn ints(&self) -> Result<Vec<i64>> {
        self.items()?.iter().map(Self::int).collect()
    }

    pub fn var(&self, model: &mut Model) -> Result<Var> {
        match self {
            Self::BoolVar(var) | Self::IntVar(var) => Ok(*var),
            _ => match self.int() {
                Err(fault) if !fault.unsupported => mismatch("an integer"),
                value => Ok(model.constant(value?)),
            },
        }
    }

    pub fn literal(&self, model: &mut Model) -> Result<Literal> {
        match self {
            Self::BoolVar(var) => Ok(var.is_true()),
            Self::Bool(value) => Ok(model.truth(*value)),
            _ => mismatch("a Boolean"),
        }
    }

    pub fn vars(&self, model: &mut Model) -> Result<Vec<Var>> {
        self.items()?.iter().map(|item| item.var(model)).collect()
    }

    pub fn literals<C: FromIterator<Literal>>(&self, model: &mut Model) -> Result<C> {
        self.items()?.iter().map(|item| item.literal(model)).collect()
    }

    pub fn shared_vars(&self, model: &mut Model) -> Result<Arc<[Var]>> {
        let Self::Array(array) = self else { return mismatch("an array") };
        if let Some(vars) = array.vars.get() {
            return Ok(vars.clone());
        }
        let vars = self.vars(model)?;
        Ok(array.vars.get_or_init(|| vars.into()).clone())
    }

    pub fn rows(&self, arity: usize) -> Result<Arc<Rows>> {
        let Self::Array(array) = self else { return mismatch("an array") };
        if let Some(rows) = array.rows.get().filter(|rows| rows.arity() == arity) {
            return Ok(rows.clone());
        }
        if arity == 0 || !array.items.len().is_multiple_of(arity) {
            return mismatch("a table of whole rows");
        }
        let rows = Arc::new(Rows::new(arity, self.ints()?));
        array.rows.get_or_init(|| rows.clone());
        Ok(rows)
    }
}

/// The names declared so far.
#[derive(Default)]
pub struct Scope(pub FxHashMap<String, Value>);

impl Scope {
    pub fn get(&self, name: &str) -> Result<Value> {
        self.0
            .get(name)
            .cloned()
            .ok_or_else(|| Fault::new(format!("`{}` is not declared", unescape(name))).at(name))
    }

    pub fn evaluate(&self, term: &Term) -> Result<Value> {
        match term {
            Term::Int(value) => Ok(Value::Int(*value)),
            Term::Set(set) => Ok(Value::Set(Rc::new(set.clone()))),
            Term::FloatSet(set) => Ok(Value::FloatSet(Rc::new(set.clone()))),
            Term::Call(name, args) if args.is_empty() => self.get(name),
            Term::List(items) => {
                let mut values = Vec::with_capacity(items.len());
                items.iter().try_for_each(|item| self.evaluate(item).map(|value| values.push(value)))?;
                Ok(Value::array(values))
            }
            Term::Literal(literal) => match &**literal {
                Expr::Bool(value) => Ok(Value::Bool(*value)),
                Expr::Int(value) => narrow(*value).map(Value::Int),
                Expr::Float(value) if value.is_finite() => Ok(Value::Float(*value)),
                Expr::Float(_) => Err(Fault::unsupported("this float is too large for a double")),
                Expr::Set(set) => self.set(set),
                _ => mismatch("a value"),
            },
            Term::Call(name, _) => Err(Fault::new("expected a value, and this is a call").at(name)),
            Term::Text(_) => mismatch("a value, and this is a string"),
        }
    }

    fn int(&self, expr: &IntExpr) -> Result<Value> {
        match expr {
            IntExpr::Int(value) => narrow(*value).map(Value::Int),
            IntExpr::VarParIdentifier(name) => self.get(name),
        }
    }

    fn float_range(&self, ends: [&FloatExpr; 2]) -> Result<Domain> {
        let [min, max] = ends.map(|end| match end {
            FloatExpr::Float(value) => Ok(*value),
            FloatExpr::VarParIdentifier(name) => self.get(name)?.float(),
        });
        Ok(Double::range(min?, max?))
    }

    fn set(&self, set: &SetLiteralExpr) -> Result<Value> {
        let domain = match set {
            SetLiteralExpr::IntInRange(min, max) => {
                Domain::range(self.int(min)?.int()?, self.int(max)?.int()?)
            }
            SetLiteralExpr::SetInts(items) => {
                items.iter().map(|item| self.int(item)?.int()).collect::<Result<_>>()?
            }
            SetLiteralExpr::BoundedFloat(min, max) => {
                return Ok(Value::FloatSet(self.float_range([min, max])?.into()));
            }
            SetLiteralExpr::SetFloats(items) => {
                let add = |set: Domain, item| Ok(set.union(&self.float_range([item; 2])?));
                return Ok(Value::FloatSet(items.iter().try_fold(Domain::default(), add)?.into()));
            }
        };
        Ok(Value::Set(Rc::new(domain)))
    }
}
