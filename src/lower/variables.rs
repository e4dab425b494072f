//! Model variables in the engine's terms: a view for the bounds, and literals for the values.
//!
//! Whatever is said of an eliminated variable is first translated to its root. So an affine or
//! monotone map shares the root's bound literals, and a bijection its equality literals.

use std::sync::Arc;

use itertools::Itertools;

use super::Lowering;
use crate::engine::{Lit, View};
use crate::model::{Domain, Literal, Map, Var};
use crate::propagators::Lookup;
use crate::support::sorted;

/// A literal for each value of a variable, in increasing order.
pub struct Encoding {
    pub values: Box<[i64]>,
    pub lits: Arc<[Lit]>,
}

impl Encoding {
    pub fn iter(&self) -> impl Iterator<Item = (i64, Lit)> + Clone + '_ {
        self.values.iter().copied().zip(self.lits.iter().copied())
    }

    pub fn lit(&self, value: i64) -> Lit {
        sorted::position(&self.values, value, |&listed| listed)
            .map_or(Lit::FALSE, |position| self.lits[position])
    }
}

impl Lowering<'_> {
    pub(super) fn view(&mut self, var: Var) -> View {
        if let Some(view) = self.views[var] {
            return view;
        }
        let view = self.make_view(var);
        self.views[var] = Some(view);
        view
    }

    pub(super) fn views(&mut self, vars: &[Var]) -> Vec<View> {
        vars.iter().map(|&var| self.view(var)).collect()
    }

    fn make_view(&mut self, var: Var) -> View {
        let (model, root) = (self.model, self.model.root(var));
        let domain = &model.domains[var];
        if let Some(value) = domain.value() {
            return View::constant(value);
        }
        if domain.size() == 2 {
            let lit = if root == var { self.engine.new_bool() } else { self.equals(var, domain.max()) };
            self.tie(var, &Domain::single(domain.max()), lit);
            let shifted = self.indicator(lit).transformed(domain.max() - domain.min(), domain.min());
            return shifted.unwrap_or_else(|| {
                let fresh = self.engine.new_var_over(&[(domain.min(), !lit), (domain.max(), lit)]);
                self.same(var, fresh)
            });
        }
        if root == var {
            let fresh = self.engine.new_var(domain.ranges());
            return self.same(var, fresh);
        }
        match *model.map(var) {
            Map::Affine { scale, offset } => {
                self.view(root).transformed(scale, offset).expect("maps are within the limit")
            }
            ref map
                if !self.encodings.contains_key(&root)
                    && self.size(root) <= self.parameters.lookup_values
                    && map.turns(&model.domains[root]) <= self.parameters.lookup_turns =>
            {
                self.shadow_on_bounds(var, root)
            }
            ref map => {
                let points = match self.encodings.get(&var) {
                    Some(encoding) => encoding.iter().collect_vec(),
                    None => self
                        .encode(root)
                        .iter()
                        .map(|(value, lit)| (map.apply(value), lit))
                        .sorted()
                        .collect(),
                };
                let shadow = self.engine.new_var(domain.ranges());
                let lookup = Lookup::new(&mut self.engine.store, shadow, &points);
                self.engine.add_propagator(lookup);
                self.same(var, shadow)
            }
        }
    }

    /// A variable each of whose bounds is tied to the few ranges of the root that meet it. Under a
    /// monotone map, that makes each bound literal equivalent to one of the root's.
    fn shadow_on_bounds(&mut self, var: Var, root: Var) -> View {
        let (model, view) = (self.model, self.view(root));
        let points =
            model.domains[root].values().map(|value| (value, model.map(var).apply(value))).collect_vec();
        let shadow = self.engine.new_var(model.domains[var].ranges());
        for bound in model.domains[var].values().skip(1) {
            let reached = self.engine.lit(shadow.at_least(bound));
            for run in points.chunk_by(|a, b| (a.1 >= bound) == (b.1 >= bound)) {
                self.range_implies(view, (run[0].0, run[run.len() - 1].0), reached.signed(run[0].1 >= bound));
            }
        }
        self.same(var, shadow)
    }

    fn range_implies(&mut self, view: View, (min, max): (i64, i64), lit: Lit) {
        let beyond = [view.at_most(min - 1), view.at_least(max + 1)].map(|atom| self.engine.lit(atom));
        self.engine.add_clause(beyond.into_iter().chain([lit]));
    }

    /// A view whose variable knows of every value that is removed, as search needs for sizes.
    pub(super) fn exact_view(&mut self, var: Var) -> View {
        if !matches!(self.model.map(var), Map::Lookup(_)) || self.size(var) <= 2 {
            return self.view(var);
        }
        let encoding = self.encode(var);
        let view = self.exact_views.get(&var).copied().unwrap_or_else(|| {
            let shadow = self.engine.new_var_over(&encoding.iter().collect_vec());
            self.same(var, shadow)
        });
        self.exact_views.insert(var, view);
        self.views[var].get_or_insert(view);
        view
    }

    pub(super) fn indicator(&mut self, lit: Lit) -> View {
        let positive = lit.signed(!lit.is_negated());
        let view = *self.indicators.entry(positive).or_insert_with(|| self.engine.indicator(positive));
        if lit == positive { view } else { View { offset: 1 - view.offset, ..-view } }
    }

    /// The direct encoding of a variable: a literal for each value.
    pub(super) fn encode(&mut self, var: Var) -> Arc<Encoding> {
        if let Some(encoding) = self.encodings.get(&var) {
            return encoding.clone();
        }
        let (model, root) = (self.model, self.model.root(var));
        let choices: Vec<(i64, Lit)> = if root == var {
            let view = self.view(var);
            let choices =
                model.domains[var].values().map(|value| (value, self.engine.equality(view, value))).collect();
            self.engine.mark_encoded(view.var);
            choices
        } else if self.size(var) <= 2 {
            model.domains[var].values().map(|value| (value, self.equals(var, value))).collect()
        } else {
            self.encode_images(var, root)
        };
        let (values, lits): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
        let encoding = Arc::new(Encoding { values: values.into(), lits: lits.into() });
        self.encodings.insert(var, encoding.clone());
        encoding
    }

    /// A literal for each value of a variable's domain. The domain of a wide `2·x` includes the odd values, which
    /// have no place in its encoding: their literals are false.
    pub(super) fn domain_lits(&mut self, var: Var) -> Arc<[Lit]> {
        let encoding = self.encode(var);
        if encoding.values.len() as u64 == self.size(var) {
            return encoding.lits.clone();
        }
        self.model.domains[var].values().map(|value| encoding.lit(value)).collect()
    }

    /// A value with several preimages gets a literal of its own: nogoods over it are shorter.
    fn encode_images(&mut self, var: Var, root: Var) -> Vec<(i64, Lit)> {
        let map = self.model.map(var);
        let points = self
            .encode(root)
            .iter()
            .map(|(value, lit)| (map.apply(value), value, lit))
            .sorted()
            .collect_vec();
        let choices = points.chunk_by(|a, b| a.0 == b.0).map(|group| {
            if let [(image, _, lit)] = *group {
                return (image, lit);
            }
            let set = group.iter().map(|point| point.1).collect();
            let lit = *self.sets.entry((root, set)).or_insert_with(|| {
                let lit = self.engine.new_bool();
                group.iter().for_each(|point| self.engine.add_clause([!point.2, lit]));
                self.engine.add_clause(group.iter().map(|point| point.2).chain([!lit]));
                lit
            });
            (group[0].0, lit)
        });
        let choices = choices.collect_vec();
        choices.iter().for_each(|&(image, lit)| _ = self.tie(var, &Domain::single(image), lit));
        if choices.len() < points.len() {
            // Exactly one image is taken. The root's clauses imply that, but unit propagation on them would find it
            // late.
            self.engine.add_clause(choices.iter().map(|choice| choice.1));
            self.at_most_one(choices.iter().map(|choice| choice.1).collect());
        }
        choices
    }

    pub(super) fn equals(&mut self, var: Var, value: i64) -> Lit {
        match self.encodings.get(&var) {
            Some(encoding) => encoding.lit(value),
            None => self.member(var, &Domain::single(value)),
        }
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Lit {
        let lit = self.truths[literal.var].unwrap_or_else(|| self.member(literal.var, &Domain::single(1)));
        self.truths[literal.var] = Some(lit);
        lit.signed(literal.positive)
    }

    /// The literal for "`var` is in `set`".
    pub(super) fn member(&mut self, var: Var, set: &Domain) -> Lit {
        let lit = self.member_by_root(var, set);
        self.tie(var, set, lit)
    }

    fn member_by_root(&mut self, var: Var, set: &Domain) -> Lit {
        let root = self.model.root(var);
        let domain = &self.model.domains[root];
        let inside = self.model.map(var).preimage(set, domain);
        if inside.is_empty() || inside == *domain {
            return Lit::FALSE.signed(inside.is_empty());
        }
        let view = self.view(root);
        if let Some(value) = inside.value() {
            return self.engine.equality(view, value);
        }
        let outside = domain.difference(&inside);
        if let Some(value) = outside.value() {
            !self.engine.equality(view, value)
        } else if inside.max() < outside.min() {
            self.engine.lit(view.at_most(inside.max()))
        } else if outside.max() < inside.min() {
            self.engine.lit(view.at_least(inside.min()))
        } else if let Some(&lit) = self.sets.get(&(root, outside.clone())) {
            !lit
        } else {
            self.set_literal(root, inside, &outside)
        }
    }

    fn set_literal(&mut self, root: Var, inside: Domain, outside: &Domain) -> Lit {
        let key = (root, inside);
        if let Some(&lit) = self.sets.get(&key) {
            return lit;
        }
        let (lit, view) = (self.engine.new_bool(), self.view(root));
        let encoded =
            self.encodings.contains_key(&root) && self.size(root) <= 16 * self.parameters.set_values;
        let encoding = (encoded || self.size(root) <= self.parameters.set_values).then(|| self.encode(root));
        for (set, lit) in [(&key.1, lit), (outside, !lit)] {
            if let Some(encoding) = &encoding {
                set.values().for_each(|value| self.engine.add_clause([!encoding.lit(value), lit]));
                self.engine.add_clause(set.values().map(|value| encoding.lit(value)).chain([!lit]));
            } else {
                set.ranges().iter().for_each(|&range| self.range_implies(view, range, lit));
            }
        }
        self.sets.insert(key, lit);
        lit
    }

    /// A variable that the model does not have.
    pub(super) fn auxiliary(&mut self, min: i64, max: i64) -> View {
        self.engine.new_var(&[(min, max)]).into()
    }
}
