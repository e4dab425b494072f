//! A model as groups of constraints that can each be left out.
//!
//! Flattening defines a shared subexpression once, for the first constraint that has it. So a group brings along the
//! definitions of the variables that it names, wherever those came from.

use std::hash::Hash;
use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::minizinc::drop_idle;
use crate::model::{Domain, Model, Origin, Plan, Var};
use crate::tasks::cores::Subset;

pub struct Parts<'a> {
    pub(super) model: &'a Model,
    /// The constraints of each item. Those of no item are always there.
    pub(super) items: Vec<Range<usize>>,
    /// The items of each group.
    pub(super) groups: Vec<Vec<usize>>,
    definers: FxHashMap<Var, usize>,
    has_selectors: bool,
}

impl<'a> Parts<'a> {
    /// Origins with the same key are one group.
    pub fn new<K: Hash + Eq>(model: &'a Model, origins: &[Origin], key: impl Fn(&Origin) -> K) -> Self {
        let by_key = (0..origins.len()).into_group_map_by(|&item| key(&origins[item]));
        let definers = origins.iter().enumerate().filter_map(|(item, origin)| Some((origin.defines?, item)));
        Self {
            model,
            items: origins.iter().map(|origin| origin.constraints.clone()).collect(),
            groups: by_key.into_values().sorted().collect(),
            definers: definers.collect(),
            has_selectors: false,
        }
    }

    /// Each origin is an item that requires a selector, and groups may share items.
    pub(super) fn of_selectors(model: &'a Model, origins: &[Origin], groups: Vec<Vec<usize>>) -> Self {
        let items = origins.iter().map(|origin| origin.constraints.clone()).collect();
        Self { model, items, groups, definers: FxHashMap::default(), has_selectors: true }
    }

    /// Each of these constraints is a group, in this order.
    pub fn of_constraints(model: &'a Model, positions: impl Iterator<Item = usize>) -> Self {
        let origin = |offset: usize| Origin { offset, constraints: offset..offset + 1, ..Origin::default() };
        Self::new(model, &positions.map(origin).collect_vec(), |origin| origin.offset)
    }

    pub(super) fn all(&self) -> Subset {
        (0..self.groups.len()).collect()
    }

    /// The items that define the variables of this one.
    pub(super) fn definitions(&self, item: usize) -> Vec<usize> {
        let mut found = Vec::new();
        for constraint in
            self.model.constraints[self.items[item].clone()].iter().filter(|_| !self.definers.is_empty())
        {
            constraint
                .for_each_var(|var| found.extend(self.definers.get(&var).filter(|&&other| other != item)));
        }
        found
    }

    /// By item, whether the groups need it.
    pub(super) fn closure(&self, groups: &[usize]) -> Vec<bool> {
        let mut is_needed = vec![false; self.items.len()];
        let mut pending = groups.iter().flat_map(|&group| &self.groups[group]).copied().collect_vec();
        while let Some(item) = pending.pop() {
            if !std::mem::replace(&mut is_needed[item], true) {
                pending.extend(self.definitions(item));
            }
        }
        is_needed
    }

    /// The model with only these groups and no goal.
    pub(super) fn model_of(&self, groups: &[usize]) -> Model {
        let mut is_kept = vec![true; self.model.constraints.len()];
        self.items
            .iter()
            .zip(self.closure(groups))
            .for_each(|(item, is_needed)| is_kept[item.clone()].fill(is_needed));
        let mut model = self.without_constraints();
        let kept = self.model.constraints.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept);
        model.constraints.extend(kept.map(|(constraint, _)| constraint.clone()));
        if self.has_selectors {
            drop_idle(&mut model);
        }
        fix_unused(&mut model);
        model
    }

    pub(super) fn without_constraints(&self) -> Model {
        let mut model = self.model.without_constraints();
        let plan = Plan { stages: std::mem::take(&mut model.plan.stages), ..Plan::default() };
        (model.objective, model.later_goals, model.plan) = (None, Vec::new(), plan);
        model
    }
}

/// So that a small subset of a large model is cheap to search.
pub(super) fn fix_unused(model: &mut Model) {
    let mut is_used = vec![false; model.domains.len()];
    model.constraints.iter().for_each(|constraint| constraint.for_each_var(|var| is_used[var] = true));
    for (domain, _) in
        model.domains.iter_mut().zip(is_used).filter(|(domain, is_used)| !is_used && !domain.is_empty())
    {
        *domain = Domain::single(domain.nearest(0));
    }
}
