//! Dominance breaking: dual fixing, and the removal of dominated values. It keeps one optimal solution, and not all.
//!
//! A root that has no [lock](super::locks) in one direction is fixed at that end of its domain. Otherwise, constraints
//! see a root only through its *star*: itself and the variables that it defines. Value `a` dominates `b` if, for each
//! of those, the image of `a` equals that of `b` or differs in a direction with no lock. So a machine goes if another
//! is cheaper and has no less memory.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::locks::{Lock, Locks};
use crate::model::{Domain, Map, Model, Tally, Var};
use crate::parameters::Parameters;

pub fn drop_dominated_values(model: &mut Model, parameters: &Parameters, tally: &mut Tally) {
    let Locks { direct, whole, computed: mut settled, .. } = Locks::of(model);
    // The first solution is to keep the hint, even where another value is as good or better.
    model.plan.warm_start.iter().for_each(|&(var, _)| settled[model.root(var)] = true);
    let mut stars = FxHashMap::<Var, Vec<(Var, Lock)>>::default();
    for var in model.vars().filter(|&var| direct[var] == Lock::BOTH) {
        // An injective image with both locks lets no value of the root dominate another.
        settled[model.root(var)] |= matches!(model.map(var), Map::Affine { .. });
    }
    for var in model.vars().filter(|&var| direct[var] != Lock::default() && !settled[model.root(var)]) {
        stars.entry(model.root(var)).or_default().push((var, direct[var]));
    }
    let (mut budget, mut changed) = (parameters.dominance_work, vec![false; direct.len()]);
    for root in model.vars() {
        let domain = &model.domains[root];
        if settled[root] || model.root(root) != root || domain.size() == 1 {
            continue;
        }
        let kept = match whole[root] {
            Lock { fall: false, .. } => Some(Domain::single(domain.min())),
            Lock { rise: false, .. } => Some(Domain::single(domain.max())),
            _ => Some(&stars[&root])
                .filter(|star| domain.size().saturating_mul(star.len() as u64) <= parameters.dominance_images)
                .and_then(|star| undominated(model, domain, star, &mut budget)),
        };
        if let Some(kept) = kept.filter(|kept| kept != domain) {
            (model.domains[root], changed[root]) = (kept, true);
            tally.count("dominatedDomains");
        }
    }
    model.follow_roots(|root| changed[root]);
}

/// The Pareto front of a root's values, unless that is too dear to find. Of equal values it has the least.
fn undominated(model: &Model, domain: &Domain, star: &[(Var, Lock)], budget: &mut i64) -> Option<Domain> {
    if *budget <= 0 {
        return None;
    }
    *budget -= domain.size() as i64 * star.len() as i64;
    let costs = |value: i64| {
        let cost = |&(var, lock): &(Var, Lock)| model.map(var).apply(value) * if lock.rise { 1 } else { -1 };
        (star.iter().map(cost).collect_vec(), value)
    };
    let mut front: Vec<(Vec<i64>, i64)> = Vec::new();
    // In this order a value comes after all that dominate it.
    for (ours, value) in domain.values().map(costs).sorted() {
        let dominates = |(theirs, _): &(Vec<i64>, i64)| {
            itertools::izip!(theirs, &ours, star).all(|(theirs, ours, (_, lock))| {
                *budget -= 1;
                theirs == ours || (theirs < ours && *lock != Lock::BOTH)
            })
        };
        if !front.iter().any(dominates) {
            front.push((ours, value));
        }
        if *budget <= 0 {
            return None;
        }
    }
    Some(front.into_iter().map(|entry| entry.1).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functional::Scope;
    use crate::model::{Constraint, Linear, Objective, Relation};
    use crate::tasks::reduce::reduce;

    /// The machines that are left, when each has a memory and a price, and the bill is minimised.
    fn machines(memory_is: Relation) -> Vec<i64> {
        let mut model = Model::default();
        let [machine, memory, price, need, extra, bill] =
            [4, 16, 9, 16, 20, 40].map(|max| model.new_var(Domain::range(0, max)));
        for (result, items) in [(memory, [2, 8, 4, 16, 8]), (price, [1, 5, 6, 9, 4])] {
            let array = items.map(|item| model.constant(item)).into();
            model.post(Constraint::Element { index: machine, first: 0, array, result });
        }
        model.post(Linear::new([(1, need), (-1, memory), (-1, extra)], memory_is, 0));
        model.post(Constraint::all_different(vec![need, extra]));
        model.post(Linear::sum([(1, price), (1, extra)], bill));
        model.objective = Some(Objective { var: bill, maximize: false });
        model.outputs = model.vars().collect();
        let mut model = reduce(&model, Scope::Full).model.unwrap();
        drop_dominated_values(&mut model, &Parameters::default(), &mut Tally::default());
        model.domains[machine].values().collect()
    }

    #[test]
    fn a_dearer_machine_with_no_more_memory_goes() {
        assert_eq!(machines(Relation::Le), [0, 3, 4]);
    }

    #[test]
    fn an_exact_need_spares_all_but_a_dearer_twin() {
        assert_eq!(machines(Relation::Eq), [0, 2, 3, 4]);
    }
}
