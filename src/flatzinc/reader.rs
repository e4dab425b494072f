//! From items to a model: declarations, and the order of things.

use flatzinc::variables::types::VarType;
use flatzinc::{BasicType, BasicVarType};

use super::items::{Items, unescape};
use super::output::Output;
use super::syntax::{self, Item, Term};
use super::value::{Fault, Result, Scope, Value, narrow};
use super::{annotations, builtins, sets};
use crate::input::{MAX_ITEMS, ReadError};
use crate::model::{Domain, Model, Objective};

const MINIZINC_HINT: &str = "; this looks like MiniZinc, so run it with `minizinc --solver fcsp`";

#[derive(Default)]
pub(super) struct Reader {
    pub model: Model,
    pub scope: Scope,
    pub output: Output,
    solved: bool,
}

pub fn read(text: &str) -> std::result::Result<(Model, Output), ReadError> {
    if text.trim_start().starts_with('{') {
        return super::json::read(text);
    }
    let (mut reader, mut items) = (Reader::default(), Items::new(text));
    while let Some(terminated) = items.advance()? {
        let item = syntax::parse(&items.plain).map_err(|error| {
            let hint = if looks_like_minizinc(text) { MINIZINC_HINT } else { "" };
            ReadError::malformed(items.offset_of(error.place), error.message + hint)
        })?;
        if !terminated {
            return Err(ReadError::malformed(text.trim_end().len(), "expected `;`"));
        }
        reader.add(item).map_err(|fault| {
            let offset =
                items.offset_of(fault.word.and_then(|word| find_word(&items.plain, &word)).unwrap_or(0));
            ReadError { offset, message: fault.message, unsupported: fault.unsupported }
        })?;
        reader.output.places.note(items.start, reader.model.constraints.len());
    }
    if !reader.solved {
        let message = if text.trim().is_empty() {
            "the file is empty; it should hold FlatZinc or XCSP3"
        } else {
            "the solve item is missing"
        };
        return Err(ReadError::malformed(text.trim_end().len(), message));
    }
    Ok(reader.finish())
}

fn looks_like_minizinc(text: &str) -> bool {
    let is_sign = |line: &str| {
        let code = line.split(['%', '"']).next().unwrap_or_default();
        code.starts_with("include ")
            || code.starts_with("output ")
            || ["forall", "sum(", "!=", "<", ">", "/\\"].iter().any(|sign| code.contains(sign))
    };
    text.lines().take(500).any(is_sign)
}

pub(super) fn find_word(item: &str, word: &str) -> Option<usize> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    item.match_indices(word)
        .map(|hit| hit.0)
        .find(|&start| !item[..start].ends_with(is_word) && !item[start + word.len()..].starts_with(is_word))
}

/// What a variable may be.
pub(super) enum Kind {
    Bool,
    Int(Domain),
    Set(Option<Domain>),
}

impl Kind {
    fn of(kind: &BasicVarType, name: &str) -> Result<Self> {
        let listed = |values: &[i128]| values.iter().map(|&value| narrow(value)).collect::<Result<Domain>>();
        Ok(match kind {
            BasicVarType::BasicType(BasicType::Bool) => Self::Bool,
            BasicVarType::BasicType(BasicType::Int) => Self::Int(Domain::all()),
            BasicVarType::IntInRange(min, max) => {
                Self::Int(Domain::range(narrow((*min).max(-i128::from(i64::MAX)))?, narrow(*max)?))
            }
            BasicVarType::IntInSet(values) => Self::Int(listed(values)?),
            BasicVarType::SubSetOfIntRange(min, max) => {
                Self::Set(Some(Domain::range(narrow(*min)?, narrow(*max)?)))
            }
            BasicVarType::SubSetOfIntSet(values) => Self::Set(Some(listed(values)?)),
            BasicVarType::BasicType(BasicType::Float) | BasicVarType::BoundedFloat(..) => {
                return Err(float_variable(name));
            }
        })
    }
}

pub(super) fn float_variable(name: &str) -> Fault {
    Fault::unsupported(format!("`{}` is a float variable, and floats are not supported", unescape(name)))
        .at(name)
}

impl Reader {
    pub fn finish(mut self) -> (Model, Output) {
        self.model.outputs = self.output.vars();
        (self.model, self.output)
    }

    pub fn add(&mut self, item: Item) -> Result<()> {
        if self.solved {
            return Err(Fault::new("nothing may follow the solve item"));
        }
        match item {
            Item::Predicate => Ok(()),
            Item::Parameter { name, value } => self.declare(name, self.scope.evaluate(&value)?, &[]),
            Item::Variable { kind, name, annotations, value } => {
                let value = self.variable(kind.as_ref(), &name, value.as_ref())?;
                self.declare(name, value, &annotations)
            }
            Item::Constraint { name, args } => {
                let args: smallvec::SmallVec<[Value; 5]> =
                    args.iter().map(|arg| self.scope.evaluate(arg)).collect::<Result<_>>()?;
                self.output.native |= name.starts_with("fcsp_");
                builtins::post(&mut self.model, name, &args).map_err(|fault| {
                    Fault { message: format!("in `{name}`: {}", fault.message), ..fault }.at(name)
                })
            }
            Item::Solve { annotations, objective } => self.solve(&annotations, objective),
        }
    }

    pub fn declare(&mut self, name: String, value: Value, annotations: &[Term]) -> Result<()> {
        self.output.note(unescape(&name), &value, annotations, &self.scope)?;
        if self.scope.0.contains_key(&name) {
            return Err(Fault::new(format!("`{}` is declared twice", unescape(&name))).at(&name));
        }
        if self.model.domains.len() > MAX_ITEMS {
            return Err(Fault::unsupported(format!(
                "the model has more than the limit of {MAX_ITEMS} variables"
            )));
        }
        self.scope.0.insert(name, value);
        Ok(())
    }

    fn variable(&mut self, declared: Option<&VarType>, name: &str, value: Option<&Term>) -> Result<Value> {
        let value = value.map(|value| self.scope.evaluate(value)).transpose()?;
        let (kind, length) = match declared {
            None => (Kind::Set(None), None),
            Some(VarType::BasicVarType(kind)) => (Kind::of(kind, name)?, None),
            Some(VarType::Array { ix, var_type }) => (Kind::of(var_type, name)?, Some(ix.0)),
        };
        match (value, length) {
            (Some(value @ Value::Array(_)), _) if length.is_some() || declared.is_none() => {
                let items = value.items()?;
                if length.is_some_and(|length| length != items.len() as i128) {
                    return Err(Fault::new(format!(
                        "`{}` has {} items, which is not its declared length",
                        unescape(name),
                        items.len()
                    ))
                    .at(name));
                }
                items.iter().try_for_each(|item| self.confine(&kind, item)).map(|()| value.clone())
            }
            (_, Some(_)) => Err(Fault::new("an array of variables needs its items").at(name)),
            (value, None) => self.single(kind, name, value),
        }
    }

    /// A new variable, or an alias of `value`.
    pub fn single(&mut self, kind: Kind, name: &str, value: Option<Value>) -> Result<Value> {
        match (kind, value) {
            (kind, Some(value)) => self.confine(&kind, &value).map(|()| value),
            (Kind::Bool, None) => Ok(Value::BoolVar(self.model.new_bool())),
            (Kind::Int(domain), None) => Ok(Value::IntVar(self.model.new_var(domain))),
            (Kind::Set(Some(universe)), None) => sets::declare(&mut self.model, &universe).map(Value::SetVar),
            (Kind::Set(None), None) => {
                Err(Fault::unsupported("a set variable needs a finite universe").at(name))
            }
        }
    }

    /// An alias still restricts what it names.
    fn confine(&mut self, kind: &Kind, value: &Value) -> Result<()> {
        match (kind, value) {
            (Kind::Bool, Value::Bool(_) | Value::BoolVar(_))
            | (Kind::Set(None), Value::Set(_) | Value::SetVar(_)) => {}
            (Kind::Int(domain), Value::IntVar(var)) => _ = self.model.restrict(*var, domain),
            (Kind::Int(domain), Value::Int(value)) if domain.contains(*value) => {}
            (Kind::Int(_), Value::Int(_)) => self.model.post_clause([]),
            (Kind::Set(Some(universe)), _) => sets::confine(&mut self.model, value, universe)?,
            _ => return Err(Fault::new("the value is not of the declared type")),
        }
        Ok(())
    }

    fn solve(&mut self, annotations: &[Term], objective: Option<(Term, bool)>) -> Result<()> {
        self.solved = true;
        if let Some((expr, maximize)) = objective {
            self.model.objective =
                Some(Objective { var: self.scope.evaluate(&expr)?.var(&mut self.model)?, maximize });
        }
        annotations
            .iter()
            .try_for_each(|annotation| annotations::add_to_plan(&mut self.model, &self.scope, annotation))
    }
}
