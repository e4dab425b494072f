//! The orders of a model: guarded inequalities between quantities, such as "this task ends before that one starts" or
//! "this box is left of that one". LNS can keep these in place of values, so that a schedule or a packing can close up.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Lowering;
use crate::engine::{self, Atom, Lit};
use crate::model::{Var, roles};

/// A variable with more values than this may be a quantity.
const FEW_VALUES: i64 = 8;
/// The most terms of an order, alternatives in a disjunction, and decisions that either rests on.
const MAX_PARTS: usize = 8;

type Parts<T> = SmallVec<[T; 4]>;

/// An order as it was posted: its guard, and its variables.
pub type Guarded = (Atom, Parts<engine::Var>);

pub struct Order {
    pub guard: Atom,
    /// The positions among the decisions on which it depends, or one of its alternatives does.
    pub decisions: Parts<u32>,
}

impl Lowering<'_> {
    /// Notes `condition -> Σ terms <= c`, if it is an order.
    pub(super) fn note_order(&mut self, condition: Lit, terms: &[(i128, engine::Var)]) {
        let store = &self.engine.store;
        let quantities = terms.iter().filter(|term| store.max(term.1) - store.min(term.1) >= FEW_VALUES);
        if let Some(orders) = &mut self.orders
            && store.is_open(condition)
            && terms.len() <= MAX_PARTS
            && quantities.count() >= 2
        {
            orders.push((store.atom(condition), terms.iter().map(|term| term.1).collect()));
        }
    }

    /// Runs `post`, whose orders are alternatives to each other.
    pub(super) fn with_alternatives(&mut self, post: impl FnOnce(&mut Self)) {
        let first = self.orders.as_ref().map_or(0, Vec::len);
        post(self);
        if let Some(orders) = &mut self.orders {
            let mut all: Parts<_> =
                orders[first..].iter().flat_map(|order| &order.1).map(|var| var.unsigned()).collect();
            all.sort_unstable();
            all.dedup();
            orders[first..].iter_mut().for_each(|order| order.1.clone_from(&all));
        }
    }

    /// Whether constraints only compute with the value of a root. A successor or a colour is no quantity.
    pub(super) fn is_quantity(&self, root: Var) -> bool {
        let usage = &self.usage;
        self.size(root) > FEW_VALUES as u64
            && usage.numeric[root]
            && !usage.distinct[root]
            && !usage.indices[root]
    }

    /// The orders that depend on some decision. `scopes` is the constraint graph.
    pub(super) fn finish_orders(&self, decisions: &[Var], scopes: &[Box<[u32]>]) -> Vec<Order> {
        let guarded = self.orders.as_deref().filter(|_| self.model.objective.is_some()).unwrap_or_default();
        if guarded.is_empty() || !decisions.iter().any(|&root| self.is_quantity(root)) {
            return Vec::new();
        }
        let (sources, owners) = (self.sources(decisions), self.engine.owners());
        let orders = guarded.iter().map(|&(guard, ref vars)| {
            let ids = vars.iter().map(|var| var.id()).chain([owners[guard.var.id()].id()]);
            Order { guard, decisions: union(ids.map(|id| &sources[id])) }
        });
        let mut orders = orders.filter(|order| !order.decisions.is_empty()).collect_vec();
        // Guards that meet in a short constraint are the alternatives of a disjunction.
        let by_guard: FxHashMap<_, _> =
            orders.iter().map(|order| order.guard.var.id() as u32).zip(0..).collect();
        for scope in scopes.iter().filter(|scope| scope.len() <= MAX_PARTS) {
            let members: Parts<usize> = scope.iter().filter_map(|id| by_guard.get(id).copied()).collect();
            let all = union(members.iter().map(|&member| &orders[member].decisions));
            if all.len() <= 2 * MAX_PARTS {
                members.into_iter().for_each(|member| orders[member].decisions.clone_from(&all));
            }
        }
        orders
    }

    /// By [`engine::Var::id`], the decisions from which a variable is computed. A total of many has none.
    fn sources(&self, decisions: &[Var]) -> Vec<Parts<u32>> {
        let model = self.model;
        let mut of_root = vec![Parts::new(); model.domains.len()];
        (0..).zip(decisions).for_each(|(position, &root)| of_root[root].push(position));
        // Flattening mostly defines a variable before it is used, and the second pass catches most of the rest.
        let outputs = roles::outputs(model).collect_vec();
        for (constraint, &output) in model.constraints.iter().zip(&outputs).cycle().take(2 * outputs.len()) {
            let Some(root) = output.map(|var| model.root(var)) else { continue };
            let mut inputs = Vec::new();
            constraint.for_each_var(|var| inputs.push(&of_root[model.root(var)]));
            let all = union(inputs.into_iter());
            if all.len() <= MAX_PARTS {
                of_root[root] = all;
            }
        }
        let mut sources = vec![Parts::new(); self.engine.store.vars().len()];
        for (var, view) in model.vars().filter_map(|var| Some((var, self.views[var]?))) {
            sources[view.var.id()].clone_from(&of_root[model.root(var)]);
        }
        sources
    }
}

fn union<'a>(sets: impl Iterator<Item = &'a Parts<u32>>) -> Parts<u32> {
    let mut all: Parts<u32> = sets.flatten().copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lower::{Needs, lower};
    use crate::model::{Domain, Guard, Linear, Model, Objective, Relation};

    /// Three tasks whose ends are computed, kept apart in pairs by disjunctions, and a flag that only bounds one start.
    #[test]
    fn an_order_rests_on_the_decisions_behind_all_its_alternatives() {
        let mut model = Model::default();
        let starts = [(); 3].map(|()| model.new_var(Domain::range(0, 50)));
        let length = model.new_var(Domain::range(2, 4));
        model.outputs = model.vars().collect();
        let ends = starts.map(|start| {
            let end = model.new_var(Domain::range(2, 54));
            model.post(Linear::sum([(1, start), (1, length)], end));
            end
        });
        for (a, b) in (0..3).tuple_combinations() {
            let guards = [(a, b), (b, a)].map(|(first, second)| {
                let guard = model.new_bool().is_true();
                model.post(
                    Linear::difference(ends[first], starts[second], Relation::Le, 0)
                        .guarded(Guard::If(guard)),
                );
                guard
            });
            model.post_clause(guards);
        }
        let flag = model.new_bool().is_true();
        model.post(Linear::new([(1, starts[0])], Relation::Le, 9).guarded(Guard::If(flag)));
        model.objective = Some(Objective { var: ends[2], maximize: false });

        let guide =
            lower(&model, Needs { relaxation: true, ..Needs::default() }, &Default::default()).unwrap().guide;
        assert_eq!(guide.is_quantity, [true, true, true, false]);
        let decisions = guide.orders.iter().map(|order| order.decisions.to_vec()).collect_vec();
        assert_eq!(decisions, [[0, 1, 3], [0, 1, 3], [0, 2, 3], [0, 2, 3], [1, 2, 3], [1, 2, 3]]);
    }
}
