//! The constraints to look at when a root gets a value.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Setting;
use crate::model::{Constraint, Map, Model, Var};

/// The most variables of a constraint that is looked at.
pub const SHORT: usize = 8;

/// A constraint, and the position in it of the variable that has got its value.
type List = SmallVec<[(u32, u32); 2]>;

pub struct Triggers {
    by_root: Vec<List>,
    /// A root may have a constraint on `root = v` for each of its values, of which all but one say nothing.
    by_value: FxHashMap<Setting, List>,
}

impl Triggers {
    pub fn new(model: &Model) -> Self {
        let mut this =
            Self { by_root: vec![List::new(); model.domains.len()], by_value: FxHashMap::default() };
        let mut vars = Vec::new();
        for (index, constraint) in (0..).zip(&model.constraints) {
            vars.clear();
            match constraint {
                Constraint::Element { index, .. } => vars.push(*index),
                Constraint::Inverse { forward, backward, .. } => vars.extend(forward.iter().chain(backward)),
                Constraint::Table { rows, .. } if rows.has_stars() => {}
                Constraint::AllDifferent { .. } | Constraint::Subcircuit { .. } => {}
                _ => constraint.for_each_var(|var| vars.push(var)),
            }
            let is_inverse = matches!(constraint, Constraint::Inverse { .. });
            for (position, &var) in (0..).zip(&vars).filter(|_| is_inverse || vars.len() <= SHORT) {
                let list = match rare_value(model, var) {
                    _ if model.value(var).is_some() => continue,
                    Some(value) => this.by_value.entry((model.root(var), value)).or_default(),
                    None => &mut this.by_root[model.root(var)],
                };
                if is_inverse || list.last().is_none_or(|last| last.0 != index) {
                    list.push((index, position));
                }
            }
        }
        // A root that is tested for one value only is as likely to matter at the others.
        let counts = this.by_value.keys().map(|setting| setting.0).counts();
        for ((root, _), list) in this.by_value.extract_if(|setting, _| counts[&setting.0] == 1) {
            this.by_root[root].extend(list);
        }
        this
    }

    pub fn on(&self, root: Var, value: i64) -> impl Iterator<Item = &(u32, u32)> {
        self.by_root[root].iter().chain(self.by_value.get(&(root, value)).into_iter().flatten())
    }
}

/// The value of the root that the variable tests for, if that has more than two.
pub fn rare_value(model: &Model, var: Var) -> Option<i64> {
    let (Map::Step { set, .. }, domain) = (model.map(var), &model.domains[model.root(var)]) else {
        return None;
    };
    [domain.intersection(set), domain.difference(set)]
        .iter()
        .filter_map(|part| part.value())
        .exactly_one()
        .ok()
}
