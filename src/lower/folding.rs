//! Sums that hold both an item of an array and functions of its index, as in `leave + travel(next) <= arrive[next]`.
//!
//! Propagated term by term, this sets the shortest trip against the latest arrival, though they belong to different
//! values of `next`. So the terms are also folded into one element, `leave + (travel - arrive)[next] <= 0`, which pairs
//! each trip with its own arrival.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Lowering, TooLarge};
use crate::engine::{Lit, View};
use crate::model::{Constraint, LIMIT, Linear, Map, Model, Var};
use crate::parameters::{Parameters, Technique};

/// `root = scale * array[index - first] + offset`, for the root under the result of an element.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    index: Var,
    first: i64,
    array: &'a [Var],
    scale: i64,
    offset: i64,
}

/// By root, the element on variables that defines it.
pub fn selections<'a>(model: &'a Model, parameters: &Parameters) -> FxHashMap<Var, Selection<'a>> {
    if !parameters.allows(Technique::FoldedElements) {
        return FxHashMap::default();
    }
    let found = model.constraints.iter().filter_map(|constraint| {
        let &Constraint::Element { index, first, ref array, result } = constraint else { return None };
        let &Map::Affine { scale: scale @ (1 | -1), offset } = model.map(result) else { return None };
        let choices = model.domains[model.root(index)].size();
        let is_of_use = (2..=parameters.substitution_growth * array.len() as u64).contains(&choices)
            && model.root(result) != model.root(index)
            && array.iter().any(|&item| model.value(item).is_none());
        let selection = Selection { index, first, array, scale, offset: -scale * offset };
        is_of_use.then_some((model.root(result), selection))
    });
    found.collect()
}

impl Lowering<'_> {
    /// Posts the folded form of a sum, if it has one. The sum itself stays, since it alone bounds the item.
    pub(super) fn fold(&mut self, linear: &Linear) -> Result<(), TooLarge> {
        let model = self.model;
        let found = linear.terms.iter().enumerate().find_map(|(position, &(_, var))| {
            let selection = *self.selections.get(&model.root(var))?;
            let has_index_terms =
                linear.terms.iter().any(|term| model.root(term.1) == model.root(selection.index));
            has_index_terms.then_some((position, selection))
        });
        let Some((position, selection)) = found else { return Ok(()) };
        let mut rest = linear.terms.to_vec();
        let item = rest.remove(position);
        let index_terms: Vec<_> =
            rest.extract_if(.., |term| model.root(term.1) == model.root(selection.index)).collect();
        let Some(choices) = self.folded_items(selection, item, &index_terms) else { return Ok(()) };

        let store = &self.engine.store;
        let min = choices.iter().map(|choice| store.min(choice.1)).min().unwrap_or(0);
        let max = choices.iter().map(|choice| store.max(choice.1)).max().unwrap_or(0);
        let result = self.auxiliary(min, max);
        self.choose_item(choices, result);
        let terms: Vec<_> = rest.iter().map(|&(factor, var)| (factor, self.view(var))).collect();
        let sum = self.sum(terms.into_iter().chain([(1, result)]), -i128::from(linear.rhs))?;
        self.compare_with_zero(sum, linear.relation, linear.guard);
        Ok(())
    }

    /// For each value of the index's root, the item's term plus `index_terms`. `None` if that could overflow.
    fn folded_items(
        &mut self,
        selection: Selection,
        (factor, var): (i64, Var),
        index_terms: &[(i64, Var)],
    ) -> Option<Arc<[(Lit, View)]>> {
        let (model, Selection { index, first, array, .. }) = (self.model, selection);
        let &Map::Affine { scale, offset } = model.map(var) else { return None };
        let offset = scale.checked_mul(selection.offset)?.checked_add(offset)?.checked_mul(factor)?;
        let scale = scale.checked_mul(selection.scale)?.checked_mul(factor).filter(|&scale| scale != 0)?;
        let encoding = self.encode(model.root(index));
        let choices = encoding.iter().map(|(value, lit)| {
            let shift = index_terms.iter().try_fold(offset, |shift, &(factor, var)| {
                shift.checked_add(factor.checked_mul(model.map(var).apply(value))?)
            })?;
            let item = self.view(array[(model.map(index).apply(value) - first) as usize]);
            let (view, store) = (item.transformed(scale, shift)?, &self.engine.store);
            let reach = view.scale.checked_mul(store.max(view.var).max(-store.min(view.var)))?;
            (reach.checked_add(view.offset.abs())? <= LIMIT).then_some((lit, view))
        });
        choices.collect()
    }
}
