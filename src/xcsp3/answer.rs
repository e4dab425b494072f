//! Reading a solver's answer: its last `<instantiation>`, alone or in `v` lines.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::node::Node;
use super::xml::Stream;
use super::{Output, Result, grammar};
use crate::input::{MAX_ITEMS, ReadError};
use crate::model::{Answer, Var};

/// The text with all but the instantiations blanked out, so that positions stay.
fn without_protocol(text: &str) -> String {
    let has_v_lines = text.lines().any(|line| line.starts_with("v "));
    let blanked = text.split_inclusive('\n').map(|line| match line.strip_prefix("v ") {
        Some(rest) => format!("  {rest}"),
        None if has_v_lines => " ".repeat(line.len()),
        None => line.into(),
    });
    blanked.collect()
}

impl Output {
    pub fn read_answer(&self, text: &str) -> Result<Answer> {
        let xml = without_protocol(text);
        let start = xml
            .rfind("<instantiation")
            .ok_or_else(|| ReadError::malformed(0, "there is no <instantiation>"))?;
        let xml = " ".repeat(start) + &xml[start..];
        let mut stream = Stream::new(&xml);
        let node = stream
            .open(&mut Node::default())?
            .ok_or_else(|| ReadError::malformed(start, "expected an element"))?;
        let node = stream.finish(node)?;
        let (cells, values) = (self.cells(node.child("list")?)?, node.child("values")?);
        let given = self.values(values)?;
        if given.len() != cells.len() {
            return Err(values.malformed(format!(
                "there are {} values for {} cells",
                given.len(),
                cells.len()
            )));
        }
        // Some solvers add the time to an `o` line.
        let last_costs = || text.lines().rev().find_map(|line| line.strip_prefix("o "));
        let costs = node.attribute("cost").or_else(last_costs).map(|text| {
            text.split_whitespace()
                .take(self.goals.max(1))
                .map(str::parse::<i64>)
                .process_results(|mut all| all.join(" "))
        });
        let cost = costs.transpose();
        Ok(Answer {
            values: cells.into_iter().zip(given).filter_map(|(cell, value)| cell.zip(value)).collect(),
            cost: cost.map_err(|_| node.malformed("the cost is not an integer"))?,
        })
    }

    /// Unlike a constraint's list, this one counts the cells that have no domain.
    fn cells(&self, list: &Node) -> Result<Vec<Option<Var>>> {
        let arrays: FxHashMap<_, _> = self.arrays.iter().map(|array| (&*array.name, array)).collect();
        let mut cells = Vec::new();
        grammar::whole(list, "variables", |text| {
            grammar::each(text, |text| {
                let (rest, (name, slices)) = grammar::reference(text)?;
                let array = arrays.get(name).ok_or_else(|| format!("`{name}` is not declared"));
                let visited = array.and_then(|array| {
                    array.for_each_cell(&slices, |position| cells.push(array.cells[position]))
                });
                match visited {
                    Ok(()) if cells.len() > MAX_ITEMS => grammar::fail(text, "the list is too long".into()),
                    Ok(()) => Ok((rest, ())),
                    Err(message) => grammar::fail(text, message),
                }
            })
        })?;
        Ok(cells)
    }

    /// A `*` is `None`.
    fn values(&self, node: &Node) -> Result<Vec<Option<i64>>> {
        let symbols: FxHashMap<_, _> = self.symbols.iter().map(String::as_str).zip(0..).collect();
        let single = |word: &str| match word {
            "*" => Some(None),
            _ => word.parse().ok().or_else(|| symbols.get(word).copied()).map(Some),
        };
        let repeated = |word: &str| {
            let (value, count) = word.rsplit_once('x')?;
            single(value).zip(count.parse::<u32>().ok())
        };
        let runs: Vec<_> = (node.text().split_whitespace())
            .map(|word| {
                let run = single(word).map(|value| (value, 1)).or_else(|| repeated(word));
                run.ok_or_else(|| node.malformed(format!("`{word}` is not a value")))
            })
            .try_collect()?;
        let values = runs.into_iter().flat_map(|(value, count)| std::iter::repeat_n(value, count as usize));
        Ok(values.take(MAX_ITEMS + 1).collect())
    }
}
