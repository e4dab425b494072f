//! From items to a model: declarations, and the order of things.

use flatzinc::variables::types::VarType;
use flatzinc::{BasicType, BasicVarType};

use rustc_hash::FxHashSet;

use super::items::{Items, unescape};
use super::output::Output;
use super::syntax::{self, Item, Term};
use super::value::{Fault, Result, Scope, Value, narrow};
use super::{annotations, builtins, sets};
use crate::input::{MAX_ITEMS, ReadError};
use crate::model::{Domain, Double, Model, Objective, Origin, Var};

const MINIZINC_HINT: &str = "; this looks like MiniZinc, so run it with `minizinc --solver fcsp`";

#[derive(Default)]
pub(super) struct Reader<'o> {
    pub model: Model,
    pub scope: Scope,
    pub output: Output,
    solved: bool,
    origins: Option<&'o mut Vec<Origin>>,
    /// If origins are wanted: that of the current item, and the variables that flattening has introduced.
    origin: Origin,
    introduced: FxHashSet<Var>,
}

/// Also lists the origins of the constraints, if it is given a place for them.
pub fn read_with(
    text: &str,
    origins: Option<&mut Vec<Origin>>,
) -> std::result::Result<(Model, Output), ReadError> {
    let (mut reader, mut items) = (Reader { origins, ..Reader::default() }, Items::new(text));
    if text.trim_start().starts_with('{') {
        return super::json::read(text, reader);
    }
    while let Some(terminated) = items.advance()? {
        let item = syntax::parse(&items.plain, &items.strings).map_err(|error| {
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
        reader.end_item(items.start);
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

/// The text that the content of a string literal stands for.
fn string_value(content: &str) -> String {
    let mut letters = content.chars();
    let next = || match letters.next()? {
        '\\' => letters.next().map(|escaped| match escaped {
            'n' => '\n',
            't' => '\t',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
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
    /// With the codes of its doubles.
    Float(Domain),
    Set(Option<Domain>),
}

impl Kind {
    pub fn any_float() -> Self {
        Self::Float(Double::range(f64::MIN, f64::MAX))
    }

    fn of(kind: &BasicVarType) -> Result<Self> {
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
            BasicVarType::BasicType(BasicType::Float) => Self::any_float(),
            BasicVarType::BoundedFloat(min, max) => Self::Float(Double::range(*min, *max)),
        })
    }
}

impl Reader<'_> {
    /// The item at `offset` has been added.
    pub fn end_item(&mut self, offset: usize) {
        let end = self.model.constraints.len();
        self.output.places.note(offset, end);
        if let Some(origins) = &mut self.origins {
            let constraints = origins.last().map_or(0, |last| last.constraints.end)..end;
            let origin = Origin { offset, constraints, ..std::mem::take(&mut self.origin) };
            origins.extend(Some(origin).filter(|origin| !origin.constraints.is_empty()));
        }
    }

    fn note_origin(&mut self, annotations: &[Term]) {
        let text = |name: &str| match Term::find(annotations, name)? {
            [Term::Text(text)] => Some(string_value(text)),
            _ => None,
        };
        let defined =
            Term::find(annotations, "defines_var").and_then(|args| self.scope.evaluate(args.first()?).ok());
        self.origin = Origin {
            name: text("mzn_constraint_name").or_else(|| text("mzn_expression_name")),
            path: text("mzn_path"),
            trail: text("fcsp_trail"),
            defines: defined.and_then(|value| value.declared()).filter(|var| self.introduced.contains(var)),
            ..Origin::default()
        };
    }

    /// Each Boolean is required by a clause of its own, which a core can leave out.
    fn assume(&mut self, booleans: &Value) -> Result<()> {
        for literal in booleans.literals::<Vec<_>>(&mut self.model)? {
            self.output.assumptions.push((literal.var, self.model.constraints.len()));
            self.model.post_clause([literal]);
        }
        Ok(())
    }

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
            Item::Constraint { name, args, annotations } => {
                if self.origins.is_some() {
                    self.note_origin(&annotations);
                }
                let args: smallvec::SmallVec<[Value; 5]> =
                    args.iter().map(|arg| self.scope.evaluate(arg)).collect::<Result<_>>()?;
                self.output.native |= name.starts_with("fcsp_");
                let posted = match (name, &args[..]) {
                    ("fzn_assume", [booleans]) => self.assume(booleans),
                    _ => builtins::post(&mut self.model, name, &args),
                };
                posted.map_err(|fault| {
                    Fault { message: format!("in `{name}`: {}", fault.message), ..fault }.at(name)
                })
            }
            Item::Solve { annotations, objective } => self.solve(&annotations, objective),
        }
    }

    pub fn declare(&mut self, name: String, value: Value, annotations: &[Term]) -> Result<()> {
        self.output.note(unescape(&name), &value, annotations, &self.scope)?;
        if self.origins.is_some() && Term::find(annotations, "var_is_introduced").is_some() {
            self.introduced.extend(value.declared());
        }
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
            Some(VarType::BasicVarType(kind)) => (Kind::of(kind)?, None),
            Some(VarType::Array { ix, var_type }) => (Kind::of(var_type)?, Some(ix.0)),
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
            (kind @ Kind::Float(_), Some(Value::Int(value))) => {
                self.single(kind, name, Some(Value::Float(value as f64)))
            }
            (kind, Some(value)) => self.confine(&kind, &value).map(|()| value),
            (Kind::Bool, None) => Ok(Value::BoolVar(self.model.new_bool())),
            (Kind::Int(domain), None) => Ok(Value::IntVar(self.model.new_var(domain))),
            (Kind::Float(codes), None) => Ok(Value::FloatVar(self.model.new_float(codes))),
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
            (Kind::Int(domain), Value::IntVar(var)) | (Kind::Float(domain), Value::FloatVar(var)) => {
                _ = self.model.restrict(*var, domain)
            }
            (Kind::Int(domain), Value::Int(value)) if domain.contains(*value) => {}
            (Kind::Float(codes), Value::Float(_) | Value::Int(_))
                if codes.contains(Double::new(value.float()?).0) => {}
            (Kind::Int(_), Value::Int(_)) | (Kind::Float(_), Value::Float(_) | Value::Int(_)) => {
                self.model.post_clause([])
            }
            (Kind::Set(Some(universe)), _) => sets::confine(&mut self.model, value, universe)?,
            _ => return Err(Fault::new("the value is not of the declared type")),
        }
        Ok(())
    }

    fn solve(&mut self, annotations: &[Term], objective: Option<(Term, bool)>) -> Result<()> {
        self.solved = true;
        if let Some((expr, maximize)) = objective {
            self.model.objective =
                Some(Objective { var: self.scope.evaluate(&expr)?.number(&mut self.model)?, maximize });
        }
        annotations
            .iter()
            .try_for_each(|annotation| annotations::add_to_plan(&mut self.model, &self.scope, annotation))
    }
}
