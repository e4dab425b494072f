//! What a solution shows, in FlatZinc's output format.

use std::borrow::Cow;
use std::fmt::Write;

use flatzinc::{Expr, IntExpr, SetLiteralExpr};
use itertools::Itertools;

use super::syntax::Term;
use super::value::{Fault, Result, Scope, Value};
use crate::input::Places;
use crate::model::{Domain, Double, Var};
use crate::support::text::one_line;

/// One printed value.
#[derive(Debug, PartialEq)]
pub(super) enum Cell {
    /// Its type and its text.
    Constant(&'static str, String),
    Bool(Var),
    Int(Var),
    Float(Var),
    Set(Vec<(i64, Var)>),
}

#[derive(Debug)]
pub(super) struct Line {
    pub name: String,
    /// The index ranges, for an array.
    pub ranges: Option<Vec<(i128, i128)>>,
    pub cells: Vec<Cell>,
}

#[derive(Debug, Default)]
pub struct Output {
    pub(super) lines: Vec<Line>,
    /// Whether the file uses this solver's own constraints.
    pub native: bool,
    pub places: Places,
    /// The Booleans of `assume`, each with the position of the clause that requires it.
    pub assumptions: Vec<(Var, usize)>,
    /// Every declared name of a single variable, one after another, and where each ends.
    names: String,
    name_ends: Vec<(usize, Var)>,
}

/// A name as an identifier in the output. JSON allows any string, so one that is no word gets MiniZinc's quotes.
pub fn quoted(name: &str) -> Cow<'_, str> {
    let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_word && name.starts_with(|c: char| !c.is_numeric()) {
        return name.into();
    }
    format!("'{}'", one_line(&name.replace('\\', "\\\\").replace('\'', "\\u{27}"))).into()
}

pub(super) fn set_text(set: &Domain) -> String {
    match set.ranges() {
        [(min, max)] if min < max => format!("{min}..{max}"),
        _ => format!("{{{}}}", set.values().format(",")),
    }
}

impl Cell {
    pub fn of(value: &Value) -> Result<Self> {
        Ok(match value {
            Value::Bool(value) => Self::Constant("bool", value.to_string()),
            Value::Int(value) => Self::Constant("int", value.to_string()),
            Value::Set(set) => Self::Constant("set of int", set_text(set)),
            Value::BoolVar(var) => Self::Bool(*var),
            Value::IntVar(var) => Self::Int(*var),
            Value::SetVar(members) => Self::Set(members.to_vec()),
            Value::Float(value) => Self::Constant("float", Double::new(*value).to_string()),
            Value::FloatVar(var) => Self::Float(*var),
            Value::FloatSet(_) | Value::Array(_) => {
                return Err(Fault::new("this cannot be output as one value"));
            }
        })
    }

    fn write(&self, values: &[i64], text: &mut String) -> std::fmt::Result {
        match self {
            Self::Constant(_, constant) => text.write_str(constant),
            Self::Bool(var) => write!(text, "{}", values[var.index()] != 0),
            Self::Int(var) => write!(text, "{}", values[var.index()]),
            Self::Float(var) => write!(text, "{}", Double(values[var.index()])),
            Self::Set(members) => text.write_str(&set_text(
                &members
                    .iter()
                    .filter(|member| values[member.1.index()] != 0)
                    .map(|member| member.0)
                    .collect(),
            )),
        }
    }
}

/// An empty range keeps the ends that it was written with.
fn index_range(annotation: &Term, scope: &Scope) -> Result<(i128, i128)> {
    if let Term::Literal(literal) = annotation
        && let Expr::Set(SetLiteralExpr::IntInRange(IntExpr::Int(min), IntExpr::Int(max))) = &**literal
    {
        return Ok((*min, *max));
    }
    let set = scope.evaluate(annotation)?;
    Ok(set.set()?.ranges().first().map_or((1, 0), |&(min, max)| (min.into(), max.into())))
}

impl Output {
    /// Shows `vars` as one array `x`.
    pub fn of(vars: &[Var]) -> Self {
        let line = Line {
            name: "x".into(),
            ranges: Some(vec![(1, vars.len() as i128)]),
            cells: vars.iter().copied().map(Cell::Int).collect(),
        };
        Self { lines: vec![line], ..Self::default() }
    }

    /// Also shows `floats`, if there are any, as one array `y`.
    pub fn with_floats(mut self, floats: &[Var]) -> Self {
        let (ranges, cells) =
            (Some(vec![(1, floats.len() as i128)]), floats.iter().copied().map(Cell::Float).collect());
        self.lines.extend((!floats.is_empty()).then(|| Line { name: "y".into(), ranges, cells }));
        self
    }

    /// What to call each of `count` variables: its place in the output, or else its declared name.
    pub fn names(&self, count: usize) -> Vec<Option<String>> {
        let mut names = vec![None; count];
        for line in &self.lines {
            let indices = line.ranges.iter().flatten().map(|&(min, max)| min..=max).multi_cartesian_product();
            for (cell, index) in line.cells.iter().zip(indices) {
                let name = if index.is_empty() {
                    line.name.clone()
                } else {
                    format!("{}[{}]", line.name, index.iter().format(","))
                };
                match cell {
                    Cell::Constant(..) => {}
                    Cell::Bool(var) | Cell::Int(var) | Cell::Float(var) => {
                        _ = names[*var].get_or_insert(name)
                    }
                    Cell::Set(members) => members
                        .iter()
                        .for_each(|&(element, var)| names[var] = Some(format!("{element} in {name}"))),
                }
            }
        }
        let declared = names.into_iter().zip(self.identifiers(count));
        declared.map(|(name, identifier)| name.or_else(|| identifier.map(Into::into))).collect()
    }

    /// The first name with which each of `count` variables is declared.
    pub fn identifiers(&self, count: usize) -> Vec<Option<&str>> {
        let (mut names, mut start) = (vec![None; count], 0);
        for &(end, var) in &self.name_ends {
            names[var].get_or_insert(&self.names[start..end]);
            start = end;
        }
        names
    }

    /// Takes note of a declaration.
    pub(super) fn note(
        &mut self,
        name: &str,
        value: &Value,
        annotations: &[Term],
        scope: &Scope,
    ) -> Result<()> {
        if let Some(var) = value.declared() {
            self.names.push_str(name);
            self.name_ends.push((self.names.len(), var));
        }
        for annotation in annotations {
            let (ranges, cells) = match annotation {
                Term::Call("output_var", _) => (None, vec![Cell::of(value)?]),
                Term::Call("output_array", args) => {
                    let [Term::List(ranges)] = &args[..] else {
                        return Err(Fault::new("`output_array` takes a list of ranges"));
                    };
                    let ranges = ranges.iter().map(|range| index_range(range, scope)).try_collect()?;
                    (Some(ranges), value.items()?.iter().map(Cell::of).try_collect()?)
                }
                _ => continue,
            };
            self.lines.push(Line { name: name.into(), ranges, cells });
        }
        Ok(())
    }

    /// Shows a value that has no annotation to say how.
    pub(super) fn add(&mut self, name: &str, value: &Value) -> Result<()> {
        let (ranges, cells) = match value.items() {
            Ok(items) => (Some(vec![(1, items.len() as i128)]), items.iter().map(Cell::of).try_collect()?),
            Err(_) => (None, vec![Cell::of(value)?]),
        };
        self.lines.push(Line { name: name.into(), ranges, cells });
        Ok(())
    }

    pub(super) fn vars(&self) -> Vec<Var> {
        let vars = self.lines.iter().flat_map(|line| &line.cells).flat_map(|cell| match cell {
            Cell::Constant(..) => Vec::new(),
            Cell::Bool(var) | Cell::Int(var) | Cell::Float(var) => vec![*var],
            Cell::Set(members) => members.iter().map(|member| member.1).collect(),
        });
        vars.collect()
    }

    /// One solution, with the line that ends it.
    pub fn solution(&self, values: &[i64]) -> String {
        let mut text = String::new();
        self.lines
            .iter()
            .try_for_each(|line| line.write(values, &mut text))
            .expect("a string takes any text");
        text + "----------\n"
    }
}

impl Line {
    fn write(&self, values: &[i64], text: &mut String) -> std::fmt::Result {
        write!(text, "{} = ", quoted(&self.name))?;
        if let Some(ranges) = &self.ranges {
            write!(text, "array{}d(", ranges.len())?;
            ranges.iter().try_for_each(|(min, max)| write!(text, "{min}..{max}, "))?;
            text.push('[');
        }
        for (position, cell) in self.cells.iter().enumerate() {
            text.push_str(if position > 0 { ", " } else { "" });
            cell.write(values, text)?;
        }
        text.write_str(if self.ranges.is_some() { "]);\n" } else { ";\n" })
    }
}
