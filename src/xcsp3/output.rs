//! A solution as the competition's `v` line.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::variables::Array;
use crate::input::Places;
use crate::model::Var;
use crate::support::text::is_control;

#[derive(Debug)]
pub struct Output {
    pub(super) arrays: Vec<Array>,
    pub(super) symbols: Vec<String>,
    /// The variables that neither a constraint nor the objective names.
    pub(super) unused: FxHashSet<Var>,
    pub places: Places,
    /// The number of objectives.
    pub(super) goals: usize,
}

/// A name or a symbol as XML text, which can neither open an element nor end the line.
fn escaped(word: &str) -> String {
    let write = |c: char| if is_control(c) { format!("&#{};", u32::from(c)) } else { c.into() };
    quick_xml::escape::partial_escape(word).chars().map(write).collect()
}

impl Output {
    /// Shows `vars` as one array `x`.
    pub fn of(vars: &[Var]) -> Self {
        let array = Array {
            name: "x".into(),
            sizes: vec![vars.len()],
            first: 0,
            cells: vars.iter().copied().map(Some).collect(),
            symbolic: false,
        };
        Self {
            arrays: vec![array],
            symbols: Vec::new(),
            unused: FxHashSet::default(),
            places: Places::default(),
            goals: 0,
        }
    }

    /// The name of each of `count` variables that the instance declares.
    pub fn names(&self, count: usize) -> Vec<Option<String>> {
        let mut names = vec![None; count];
        for array in &self.arrays {
            let indices = array
                .sizes
                .iter()
                .map(|&size| array.first..array.first + size as i64)
                .multi_cartesian_product();
            for (var, index) in
                array.cells.iter().zip(indices).filter_map(|(cell, index)| Some(((*cell)?, index)))
            {
                names[var] = Some(format!(
                    "{}{}",
                    array.name,
                    index.iter().format_with("", |index, write| write(&format_args!("[{index}]")))
                ));
            }
        }
        names
    }

    /// One line that gives each variable its value, and a `*` to one that is unused and to an undefined cell.
    pub fn solution(&self, values: &[i64], cost: Option<String>) -> String {
        let arrays = self.arrays.iter().filter(|array| !array.cells.is_empty());
        let names = arrays.clone().format_with(" ", |array, write| {
            write(&format_args!("{}{}", escaped(&array.name), "[]".repeat(array.sizes.len())))
        });
        let cells = arrays.flat_map(|array| {
            let used = array.cells.iter().map(|cell| cell.filter(|var| !self.unused.contains(var)));
            used.map(|cell| (cell.map(|var| values[var.index()]), array.symbolic))
        });
        let cells = cells.format_with(" ", |cell, write| match cell {
            (None, _) => write(&"*"),
            (Some(value), true) => write(&escaped(&self.symbols[value as usize])),
            (Some(value), false) => write(&value),
        });
        let cost = cost.map(|cost| format!(" cost=\"{cost}\"")).unwrap_or_default();
        format!(
            "v <instantiation type=\"solution\"{cost}> <list> {names} </list> <values> {cells} </values> </instantiation>\n"
        )
    }
}
