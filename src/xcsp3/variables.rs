//! Declarations, and what references to them mean.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Result;
use super::grammar;
use super::items::Item;
use super::xml::Node;
use crate::input::MAX_ITEMS;
use crate::model::{Domain, Model, Var};

/// A range of indices, or with `None` the whole dimension.
pub type Slice = Option<(i64, i64)>;

/// A single variable is an array with no dimensions.
#[derive(Debug)]
pub struct Array {
    pub name: String,
    pub sizes: Vec<usize>,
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
}

/// Calls `visit` on the position of each cell of a slice, in row-major order.
pub fn for_each_cell(
    name: &str,
    sizes: &[usize],
    slices: &[Slice],
    mut visit: impl FnMut(usize),
) -> std::result::Result<(), String> {
    fn walk(sizes: &[usize], slices: &[Slice], base: usize, visit: &mut impl FnMut(usize)) {
        let Some((&size, sizes)) = sizes.split_first() else { return visit(base) };
        let indices = slices[0].map_or(0..size, |(min, max)| min as usize..max as usize + 1);
        indices.for_each(|index| walk(sizes, &slices[1..], base * size + index, visit));
    }
    if slices.len() != sizes.len() {
        return Err(format!("`{name}` has {} dimensions", sizes.len()));
    }
    if slices
        .iter()
        .zip(sizes)
        .any(|(slice, &size)| slice.is_some_and(|(min, max)| min < 0 || max < min || max >= size as i64))
    {
        return Err(format!("the index is outside `{name}`"));
    }
    walk(sizes, slices, 0, &mut visit);
    Ok(())
}

impl Variables {
    pub fn symbol(&self, name: &str) -> Option<i64> {
        self.symbol_values.get(name).copied()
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
            items.push(Item::Int(symbol));
            return Ok(());
        };
        let before = items.len();
        for_each_cell(name, &array.sizes, slices, |position| {
            items.extend(array.cells[position].map(Item::Var))
        })?;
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
        let name = node.attribute("id").filter(|id| grammar::name(id).is_ok_and(|(rest, _)| rest.is_empty()));
        let name =
            name.ok_or_else(|| node.malformed("a variable needs an `id` of letters, digits and `_`"))?;
        let origin =
            node.attribute("as").and_then(|other| self.by_name.get(other)).map(|&index| &self.arrays[index]);
        let symbolic = match node.attribute("type") {
            None | Some("integer") => origin.is_some_and(|array| array.symbolic),
            Some("symbolic") => true,
            Some(other) => return Err(node.unsupported(format_args!("the type `{other}` of `{name}`"))),
        };
        let sizes = if node.name == "array" { self.sizes(node)? } else { Vec::new() };
        let count = sizes.iter().product();
        self.cell_count += count;
        let cells = match origin {
            Some(origin) if origin.sizes == sizes => origin
                .cells
                .iter()
                .map(|cell| cell.map(|var| model.new_var(model.domains[var].clone())))
                .collect(),
            _ if node.children.is_empty() => {
                let domain = self.domain(node, symbolic)?;
                (0..count).map(|_| Some(model.new_var(domain.clone()))).collect()
            }
            _ => self.mixed_cells(node, name, &sizes, symbolic, model)?,
        };
        if self.by_name.insert(name.into(), self.arrays.len()).is_some() {
            return Err(node.malformed(format!("`{name}` is declared twice")));
        }
        self.arrays.push(Array { name: name.into(), sizes, cells, symbolic });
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
            let value = |symbol: &str| {
                *self.symbol_values.entry(symbol.into()).or_insert_with(|| {
                    self.symbols.push(symbol.into());
                    self.symbols.len() as i64 - 1
                })
            };
            node.text.split_whitespace().map(value).collect()
        } else {
            grammar::whole(node, "values and ranges", grammar::domain)?
        };
        self.domains.extend(node.attribute("id").map(|id| (id.into(), domain.clone())));
        Ok(domain)
    }

    fn mixed_cells(
        &mut self,
        node: &Node,
        name: &str,
        sizes: &[usize],
        symbolic: bool,
        model: &mut Model,
    ) -> Result<Vec<Option<Var>>> {
        node.allow(&["domain"])?;
        let (mut chosen, mut domains) = (vec![None; sizes.iter().product()], Vec::new());
        for child in &node.children {
            let mut choose = |position: usize| _ = chosen[position].get_or_insert(domains.len());
            for target in child
                .attribute("for")
                .ok_or_else(|| child.malformed("<domain> needs `for`"))?
                .split_whitespace()
            {
                match grammar::reference(target) {
                    Ok(("", ("others", _))) => (0..sizes.iter().product()).for_each(&mut choose),
                    Ok(("", (array, slices))) if array == name => {
                        for_each_cell(name, sizes, &slices, &mut choose)
                            .map_err(|message| child.malformed(message))?;
                    }
                    _ => return Err(child.malformed(format!("`{target}` is not a part of `{name}`"))),
                }
            }
            domains.push(self.domain(child, symbolic)?);
        }
        Ok(chosen.into_iter().map(|index| index.map(|index| model.new_var(domains[index].clone()))).collect())
    }
}
