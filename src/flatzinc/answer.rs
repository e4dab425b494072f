//! Reading a solver's answer: the last solution in its output.

use rustc_hash::FxHashMap;

use super::items::{Items, unescape};
use super::output::{Cell, Line, Output};
use super::syntax::{Term, parse_assignment};
use super::value::{Fault, Result, Scope, Value};
use crate::input::ReadError;
use crate::model::{Answer, Domain, Double};

const SEPARATOR: &str = "----------";

impl Output {
    pub fn read_answer(&self, text: &str) -> std::result::Result<Answer, ReadError> {
        let end = text.rfind(SEPARATOR).or_else(|| text.find("=====")).unwrap_or(text.len());
        let start = text[..end].rfind(SEPARATOR).map_or(0, |position| position + SEPARATOR.len());
        // Blanks in place of the earlier solutions keep the positions.
        let block = " ".repeat(start) + &text[start..end];
        let mut wanted: FxHashMap<_, _> = self.lines.iter().map(|line| (&*line.name, line)).collect();
        let (mut items, mut answer) = (Items::new(&block), Answer::default());
        while items.advance()?.is_some() {
            let (name, value) = parse_assignment(&items.plain)
                .map_err(|error| ReadError::malformed(items.offset_of(error.place), error.message))?;
            let line = wanted.remove(unescape(name));
            let line = line
                .ok_or_else(|| Fault::new(format!("`{}` is no output, or is given twice", unescape(name))));
            line.and_then(|line| line.read(&value, &mut answer))
                .map_err(|fault| ReadError::malformed(items.start, fault.message))?;
        }
        match self.lines.iter().find(|line| wanted.contains_key(&*line.name)) {
            Some(line) => {
                Err(ReadError::malformed(end, format!("the solution has no value for `{}`", line.name)))
            }
            None => Ok(answer),
        }
    }
}

impl Line {
    fn read(&self, term: &Term, answer: &mut Answer) -> Result<()> {
        let value = Scope::default().evaluate(match term {
            Term::Call(name, args) if name.starts_with("array") => args.last().unwrap_or(term),
            _ => term,
        })?;
        let values = if self.ranges.is_some() { value.items()? } else { std::slice::from_ref(&value) };
        if values.len() != self.cells.len() {
            return Err(Fault::new(format!("`{}` has {} items", self.name, self.cells.len())));
        }
        for (cell, value) in self.cells.iter().zip(values) {
            match (cell, value) {
                (Cell::Bool(var), Value::Bool(_)) | (Cell::Int(var), Value::Int(_)) => {
                    answer.values.push((*var, value.int()?))
                }
                (Cell::Float(var), Value::Float(_) | Value::Int(_)) => {
                    answer.values.push((*var, Double::new(value.float()?).0))
                }
                (Cell::Set(members), Value::Set(set))
                    if set.is_subset(&members.iter().map(|member| member.0).collect::<Domain>()) =>
                {
                    answer
                        .values
                        .extend(members.iter().map(|&(element, var)| (var, set.contains(element).into())));
                }
                (Cell::Constant(..), _) if Cell::of(value)? == *cell => {}
                _ => return Err(Fault::new(format!("`{}` cannot have this value", self.name))),
            }
        }
        Ok(())
    }
}
