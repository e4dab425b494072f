//! Declarations, and what references to them mean.

use std::borrow::Cow;
use std::cell::Cell;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::Result;
use super::grammar;
use super::items::Item;
use super::node::Node;
use super::tuples::PUNCTUATION;
use crate::input::{MAX_ITEMS, check_name};
use crate::model::{Domain, Model, Var};

/// A range of indices, or with `None` the whole dimension.
pub type Slice = Option<(i64, i64)>;

/// A single variable is an array with no dimensions.
#[derive(Debug)]
pub struct Array {
    pub name: String,
    pub sizes: Vec<usize>,
    /// The lowest index, in every dimension.
    pub first: i64,
    /// In row-major order. A cell with no domain is not a variable.
    pub cells: Vec<Option<Var>>,
    pub symbolic: bool,
}

#[derive(Debug, Default)]
pub struct Variables {
    pub arrays: Vec<Array>,
    /// The name of each symbolic value.
    pub symbols: Vec<String>,
    by_name: FxHashMap<String, usize>,
    symbol_values: FxHashMap<String, i64>,
    /// The domains that `as` can refer to.
    domains: FxHashMap<String, Domain>,
    cell_count: usize,
    /// For each variable, whether a constraint or the objective names it.
    used: Vec<Cell<bool>>,
    symbolic: Vec<bool>,
}

/// Unicode has two spellings for a letter with an accent, and they are one symbol.
fn normalized(symbol: &str) -> Cow<'_, str> {
    if symbol.is_ascii() { symbol.into() } else { symbol.nfc().collect() }
}

impl Array {
    /// Calls `visit` on the position of each cell of a slice, in row-major order.
    pub fn for_each_cell(
        &self,
        slices: &[Slice],
        mut visit: impl FnMut(usize),
    ) -> std::result::Result<(), String> {
        let Self { name, sizes, first, .. } = self;
        if slices.len() != sizes.len() {
            return Err(format!("`{name}` has {} dimensions", sizes.len()));
        }
        let is_outside = |(slice, &size): (&Slice, _)| {
            slice.is_some_and(|(min, max)| min < *first || max >= first + size as i64)
        };
        if slices.iter().zip(sizes).any(is_outside) {
            return Err(format!("the index is outside `{name}`"));
        }
        self.walk(slices, 0, &mut visit);
        Ok(())
    }

    /// `slices` are those of the last dimensions, and `base` is the position among the others.
    fn walk(&self, slices: &[Slice], base: usize, visit: &mut impl FnMut(usize)) {
        let Some((slice, rest)) = slices.split_first() else { return visit(base) };
        let (size, offset) =
            (self.sizes[self.sizes.len() - slices.len()], |index| (index - self.first) as usize);
        let indices = slice.map_or(0..size, |(min, max)| offset(min)..offset(max) + 1);
        indices.for_each(|index| self.walk(rest, base * size + index, visit));
    }
}

impl Variables {
    pub fn symbol(&self, name: &str) -> Option<i64> {
        self.symbol_values.get(&*normalized(name)).copied()
    }

    pub fn is_symbolic(&self, item: &Item) -> bool {
        matches!(item, Item::Symbol(_)) || matches!(item, Item::Var(var) if self.symbolic[*var])
    }

    /// Notes that a constraint or the objective names a declared variable.
    pub fn using(&self, var: Var) -> Var {
        self.used[var].set(true);
        var
    }

    pub fn is_used(&self, var: Var) -> bool {
        self.used[var].get()
    }

    /// Appends the variables that a reference stands for. A slice passes over undefined cells.
    pub fn resolve(
        &self,
        name: &str,
        slices: &[Slice],
        items: &mut Vec<Item>,
    ) -> std::result::Result<(), String> {
        let Some(array) = self.by_name.get(name).map(|&index| &self.arrays[index]) else {
            let symbol = self
                .symbol(name)
                .filter(|_| slices.is_empty())
                .ok_or_else(|| format!("`{name}` is not declared"))?;
            items.push(Item::Symbol(symbol));
            return Ok(());
        };
        let before = items.len();
        array.for_each_cell(slices, |position| items.extend(array.cells[position].map(Item::Var)))?;
        if items.len() == before && slices.iter().all(|slice| slice.is_some_and(|(min, max)| min == max)) {
            return Err(format!("this cell of `{name}` has no domain"));
        }
        Ok(())
    }

    pub fn resolve_matrix(
        &self,
        name: &str,
        slices: &[Slice],
    ) -> std::result::Result<Vec<Vec<Item>>, String> {
        let mut items = Vec::new();
        self.resolve(name, slices, &mut items)?;
        let sizes = self.by_name.get(name).map_or(&[][..], |&index| &self.arrays[index].sizes);
        let extents = slices.iter().zip(sizes).map(|(slice, &size)| {
            (slice.map_or(size, |(min, max)| (max - min + 1) as usize), slice.is_none())
        });
        let open = extents
            .filter(|&(extent, whole)| extent > 1 || whole || slices.len() == 2)
            .map(|extent| extent.0)
            .collect_vec();
        match open[..] {
            [height, width] if height * width == items.len() && width > 0 => {
                Ok(items.chunks(width).map(<[Item]>::to_vec).collect())
            }
            _ => Err("a matrix needs two open dimensions, and all its cells defined".into()),
        }
    }

    /// Reads a `<var>` or an `<array>`.
    pub fn declare(&mut self, node: &Node, model: &mut Model) -> Result<()> {
        check_name(node.id.as_deref().unwrap_or_default()).map_err(|message| node.malformed(message))?;
        let name = node.id.as_deref().filter(|id| grammar::name(id).is_ok_and(|(rest, _)| rest.is_empty()));
        let name =
            name.ok_or_else(|| node.malformed("a variable needs an `id` of letters, digits and `_`"))?;
        let origin =
            node.attribute("as").and_then(|other| self.by_name.get(other)).map(|&index| &self.arrays[index]);
        let symbolic = match node.attribute("type") {
            None | Some("integer") => origin.is_some_and(|array| array.symbolic),
            Some("symbolic") => true,
            Some(other) => return Err(node.unsupported(format_args!("the type `{other}` of `{name}`"))),
        };
        let (sizes, first) = if node.name == "array" {
            (self.sizes(node)?, node.number("startIndex", 0)?)
        } else {
            (Vec::new(), 0)
        };
        let count = sizes.iter().product();
        self.cell_count += count;
        let mut array = Array { name: name.into(), sizes, first, cells: Vec::new(), symbolic };
        array.cells = match origin {
            Some(origin) if origin.sizes == array.sizes => origin
                .cells
                .iter()
                .map(|cell| cell.map(|var| model.new_var(model.domains[var].clone())))
                .collect(),
            _ if node.count("domain") == 0 || node.name == "var" || node.attribute("as").is_some() => {
                let domain = self.domain(node, symbolic)?;
                (0..count).map(|_| Some(model.new_var(domain.clone()))).collect()
            }
            _ => self.mixed_cells(node, &array, model)?,
        };
        if self.by_name.insert(name.into(), self.arrays.len()).is_some() {
            return Err(node.malformed(format!("`{name}` is declared twice")));
        }
        self.arrays.push(array);
        self.used.resize(model.domains.len(), Cell::new(false));
        self.symbolic.resize(model.domains.len(), symbolic);
        Ok(())
    }

    fn sizes(&self, node: &Node) -> Result<Vec<usize>> {
        const MAX_DIMENSIONS: usize = 32;
        let written = node.attribute("size").and_then(|size| size.strip_prefix('[')?.strip_suffix(']'));
        let sizes: Option<Vec<u128>> =
            written.and_then(|inner| inner.split("][").map(|size| size.trim().parse().ok()).collect());
        let sizes = sizes
            .filter(|sizes| sizes.len() <= MAX_DIMENSIONS)
            .ok_or_else(|| node.malformed("an array needs a `size` such as \"[2][3]\""))?;
        if sizes.iter().fold(1u128, |count, &size| count.saturating_mul(size.max(1)))
            > MAX_ITEMS.saturating_sub(self.cell_count) as u128
        {
            return Err(
                node.unsupported(format_args!("a model with more than the limit of {MAX_ITEMS} variables"))
            );
        }
        Ok(sizes.into_iter().map(|size| size as usize).collect())
    }

    fn domain(&mut self, node: &Node, symbolic: bool) -> Result<Domain> {
        let domain = if let Some(other) = node.attribute("as") {
            self.domains.get(other).cloned().ok_or_else(|| {
                node.malformed(format!("`{other}` has no single domain declared before this"))
            })?
        } else if symbolic {
            node.text()
                .split_whitespace()
                .try_for_each(check_name)
                .map_err(|message| node.malformed(message))?;
            let is_ambiguous = |word: &&str| word.parse::<i64>().is_ok() || word.contains(PUNCTUATION);
            if let Some(word) = node.text().split_whitespace().find(is_ambiguous) {
                return Err(
                    node.malformed(format!("`{word}` cannot be a symbol; separate names by white space"))
                );
            }
            let value = |symbol: &str| {
                *self.symbol_values.entry(normalized(symbol).into()).or_insert_with(|| {
                    self.symbols.push(symbol.into());
                    self.symbols.len() as i64 - 1
                })
            };
            node.text().split_whitespace().map(value).collect()
        } else {
            grammar::whole(node, "values and ranges", grammar::domain)?
        };
        self.domains.extend(node.id.clone().map(|id| (id, domain.clone())));
        Ok(domain)
    }

    fn mixed_cells(&mut self, node: &Node, array: &Array, model: &mut Model) -> Result<Vec<Option<Var>>> {
        let (mut chosen, mut domains) = (vec![None; array.sizes.iter().product()], Vec::new());
        let mut has_others = false;
        for child in node.all("domain") {
            let targets = child.attribute("for").filter(|targets| !targets.is_empty());
            for target in targets.ok_or_else(|| child.malformed("<domain> needs `for`"))?.split_whitespace() {
                let (domain_index, mut is_taken) = (domains.len(), false);
                match grammar::reference(target) {
                    _ if target == "others" => {
                        is_taken = std::mem::replace(&mut has_others, true);
                        chosen.iter_mut().for_each(|cell| _ = cell.get_or_insert(domain_index));
                    }
                    Ok(("", (name, slices))) if name == array.name => array
                        .for_each_cell(&slices, |position| {
                            is_taken |= *chosen[position].get_or_insert(domain_index) != domain_index
                        })
                        .map_err(|message| child.malformed(message))?,
                    _ => return Err(child.malformed(format!("`{target}` is not a part of `{}`", array.name))),
                }
                if is_taken {
                    return Err(child.malformed(format!("a cell of `{target}` has a domain already")));
                }
            }
            domains.push(self.domain(child, array.symbolic)?);
        }
        Ok(chosen.into_iter().map(|index| index.map(|index| model.new_var(domains[index].clone()))).collect())
    }
}
