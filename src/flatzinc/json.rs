//! FlatZinc in JSON. Each item is parsed on its own, so that memory stays small and errors have a place.

use std::collections::BTreeMap;

use flatzinc::Expr;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::items::unescape;
use super::output::Output;
use super::reader::{Kind, Reader, find_word};
use super::syntax::{Item, Term};
use super::value::{Fault, Result, narrow};
use crate::input::{ReadError, check_name};
use crate::model::{Domain, Double, Model};

type Read<T> = std::result::Result<T, ReadError>;
type Object<'a> = BTreeMap<String, &'a RawValue>;

struct Document<'a> {
    text: &'a str,
    reader: Reader<'a>,
}

pub fn read<'a>(text: &'a str, reader: Reader<'a>) -> Read<(Model, Output)> {
    let mut document = Document { text, reader };
    let sections: Object = document.parse(text)?;
    let section = |name: &str| {
        let missing =
            || ReadError::malformed(text.trim_end().len(), format!("FlatZinc in JSON needs \"{name}\""));
        sections.get(name).map(|raw| raw.get()).ok_or_else(missing)
    };
    document.declarations(section("variables")?, variable)?;
    document.declarations(section("arrays")?, array)?;
    for raw in document.parse::<Vec<&RawValue>>(section("constraints")?)? {
        document.item(raw.get(), constraint)?;
    }
    document.item(section("output")?, output)?;
    document.item(section("solve")?, solve)?;
    Ok(document.reader.finish())
}

impl<'a> Document<'a> {
    fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    fn parse<T: Deserialize<'a>>(&self, part: &'a str) -> Read<T> {
        serde_json::from_str(part).map_err(|error| {
            let lines = part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len);
            let offset = self.offset_of(part) + lines.sum::<usize>() + error.column().saturating_sub(1);
            let message = error.to_string();
            match message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0) {
                "recursion limit exceeded" => {
                    ReadError::malformed(offset, "an item is nested deeper than the limit of 127")
                }
                message => ReadError::malformed(offset, message),
            }
        })
    }

    fn item(&mut self, part: &'a str, add: impl FnOnce(&mut Reader, &Json) -> Result<()>) -> Read<()> {
        let (mut json, start) = (self.parse(part)?, self.offset_of(part));
        escape_names(&mut json);
        add(&mut self.reader, &json).map_err(|fault| ReadError {
            offset: start + fault.word.and_then(|word| find_word(part, unescape(&word))).unwrap_or(0),
            message: fault.message,
            unsupported: fault.unsupported,
        })?;
        self.reader.end_item(start);
        Ok(())
    }

    /// In the order of the text, since an alias follows what it names.
    fn declarations(
        &mut self,
        section: &'a str,
        add: fn(&mut Reader, String, &Json) -> Result<()>,
    ) -> Read<()> {
        let entries =
            self.parse::<Object>(section)?.into_iter().sorted_by_key(|entry| entry.1.get().as_ptr());
        entries.into_iter().try_for_each(|(mut name, raw)| {
            check_name(&name).map_err(|message| ReadError::malformed(self.offset_of(raw.get()), message))?;
            escape(&mut name);
            self.item(raw.get(), |reader, json| add(reader, name, json))
        })
    }
}

/// The inverse of [`unescape`].
fn escape(name: &mut String) {
    if name.starts_with('_') {
        name.insert(0, '_');
    }
}

fn escape_names(json: &mut Json) {
    match json {
        Json::String(name) => escape(name),
        Json::Array(items) => items.iter_mut().for_each(escape_names),
        Json::Object(fields) => fields.values_mut().for_each(escape_names),
        _ => {}
    }
}

fn list<'j>(json: &'j Json, what: &str) -> Result<&'j [Json]> {
    json.as_array().map(Vec::as_slice).ok_or_else(|| Fault::new(format!("expected {what} as a list")))
}

fn terms<'j>(json: &'j Json, what: &str) -> Result<Vec<Term<'j>>> {
    list(json, what)?.iter().map(term).collect()
}

fn annotations(item: &Json) -> Result<Vec<Term<'_>>> {
    item.get("ann").map_or(Ok(Vec::new()), |json| terms(json, "\"ann\""))
}

/// An integer beyond 64 bits is parsed as a float, but is refused as too large.
fn integer(json: &Json) -> Result<i64> {
    let huge = json.as_f64().filter(|value| value.abs() >= i64::MAX as f64).map(|value| value as i128);
    narrow(
        json.as_number()
            .and_then(|number| number.as_i128())
            .or(huge)
            .ok_or_else(|| Fault::new("expected an integer"))?,
    )
}

fn has_floats(json: &Json) -> bool {
    json.is_f64() || json.as_array().is_some_and(|items| items.iter().any(has_floats))
}

fn ranges(json: &Json) -> Result<Domain> {
    let range = |json: &Json| match list(json, "a range")? {
        [min, max] => Ok((integer(min)?, integer(max)?)),
        _ => Err(Fault::new("a range has two ends")),
    };
    Ok(Domain::from_ranges(list(json, "a set")?.iter().map(range).collect::<Result<Vec<_>>>()?))
}

/// The codes of a set of floats.
fn float_ranges(json: &Json) -> Result<Domain> {
    let add = |set: Domain, json: &Json| match list(json, "a range")?.iter().map(Json::as_f64).collect_tuple()
    {
        Some((Some(min), Some(max))) => Ok(set.union(&Double::range(min, max))),
        _ => Err(Fault::new("a range has a number at each end")),
    };
    list(json, "a set")?.iter().try_fold(Domain::default(), add)
}

fn term(json: &Json) -> Result<Term<'_>> {
    let float = |value: Option<f64>| Term::Literal(Box::new(Expr::Float(value.unwrap_or(f64::INFINITY))));
    Ok(match (json, json["id"].as_str(), json.get("set")) {
        (Json::Number(number), ..) if number.is_f64() => float(number.as_f64()),
        (Json::Number(_), ..) => Term::Int(integer(json)?),
        (Json::Bool(value), ..) => Term::Literal(Box::new(Expr::Bool(*value))),
        (Json::String(name), ..) => Term::Call(name, Vec::new()),
        (Json::Array(_), ..) => Term::List(terms(json, "items")?),
        (_, Some(name), _) => Term::Call(name, terms(&json["args"], "\"args\"")?),
        (_, _, Some(set)) if has_floats(set) => Term::FloatSet(float_ranges(set)?),
        (_, _, Some(set)) => Term::Set(ranges(set)?),
        _ => Term::Text(unescape(json["string"].as_str().ok_or_else(|| Fault::new("expected a value"))?)),
    })
}

fn variable(reader: &mut Reader, name: String, json: &Json) -> Result<()> {
    let domain = || json.get("domain").map(ranges).transpose();
    let kind = match json["type"].as_str() {
        Some("bool") => Kind::Bool,
        Some("int") => Kind::Int(domain()?.unwrap_or_else(Domain::all)),
        Some("set of int") => Kind::Set(domain()?),
        Some("float") => {
            json.get("domain").map(float_ranges).transpose()?.map_or_else(Kind::any_float, Kind::Float)
        }
        _ => return Err(Fault::new("a variable needs a \"type\": bool, int, float or set of int")),
    };
    let value = json.get("rhs").map(|rhs| reader.scope.evaluate(&term(rhs)?)).transpose()?;
    let value = reader.single(kind, &name, value)?;
    let mut annotations = annotations(json)?;
    annotations.extend((json["introduced"] == true).then(|| Term::Call("var_is_introduced", Vec::new())));
    reader.declare(name, value, &annotations)
}

fn array(reader: &mut Reader, name: String, json: &Json) -> Result<()> {
    let value = reader.scope.evaluate(&Term::List(terms(&json["a"], "\"a\"")?))?;
    reader.declare(name, value, &annotations(json)?)
}

fn constraint(reader: &mut Reader, json: &Json) -> Result<()> {
    let name = json["id"].as_str().ok_or_else(|| Fault::new("a constraint needs an \"id\""))?;
    // An annotation is only a hint, so one that cannot be read is skipped.
    let mut annotations = annotations(json).unwrap_or_default();
    let defined = json["defines"].as_str().or(json["defines"][0].as_str());
    annotations.extend(defined.map(|name| Term::Call("defines_var", vec![Term::Call(name, Vec::new())])));
    reader.add(Item::Constraint { name, args: terms(&json["args"], "\"args\"")?, annotations })
}

fn output(reader: &mut Reader, json: &Json) -> Result<()> {
    let mut shown: FxHashSet<String> = reader.output.lines.iter().map(|line| line.name.clone()).collect();
    for name in list(json, "\"output\"")? {
        let name = name.as_str().ok_or_else(|| Fault::new("expected a name"))?;
        if shown.insert(unescape(name).into()) {
            reader.output.add(unescape(name), &reader.scope.get(name)?)?;
        }
    }
    Ok(())
}

fn solve(reader: &mut Reader, json: &Json) -> Result<()> {
    let objective = match json["method"].as_str() {
        Some("satisfy") => None,
        Some(method @ ("minimize" | "maximize")) => Some((term(&json["objective"])?, method == "maximize")),
        _ => return Err(Fault::new("\"method\" must be satisfy, minimize or maximize")),
    };
    reader.add(Item::Solve { annotations: annotations(json)?, objective })
}
