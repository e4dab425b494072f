//! The conflicts and repairs that `explain` gives for tiny models, against brute force.

use itertools::Itertools;

use super::generate::Generator;
use super::{brute_force, options, seeds};
use crate::model::{Model, check};
use crate::shared::Monitor;
use crate::tasks::explain::{Explainer, Explanation, Parts};

/// A tiny model that may have no solution.
pub fn unplanted_model(seed: u64, constraints: usize) -> Model {
    let mut generator = Generator::new(seed, 4, 1, 3);
    for _ in 0..constraints {
        let more = generator.any_constraint();
        generator.model.constraints.extend(more);
    }
    generator.model
}

#[test]
fn a_conflict_is_minimal_and_a_repair_is_smallest() {
    let mut longest = 0;
    let refuted = seeds(300).share(|seed| {
        let model = unplanted_model(seed, 3 + seed as usize % 7);
        if model.domains.iter().map(|domain| domain.size() as f64).product::<f64>() > 1e5 {
            return false;
        }
        let (count, repairs) = (model.constraints.len(), seed % 2 == 0);
        let has_solution = |kept: &dyn Fn(&usize) -> bool| {
            let mut part = model.without_constraints();
            part.constraints
                .extend((0..count).filter(kept).map(|position| model.constraints[position].clone()));
            !brute_force(&part).is_empty()
        };
        let (parts, mut last) = (Parts::of_constraints(&model, 0..count), None);
        let mut report = |explanation| last = Some(explanation);
        assert!(
            Explainer::new(&parts, &options(seed).settings(), &Monitor::default(), &mut report)
                .explain(repairs)
                .is_ok()
        );
        match last.expect("there is a verdict") {
            Explanation::Satisfiable => {
                assert!(has_solution(&|_| true));
                return false;
            }
            Explanation::Conflict { groups, is_minimal } => {
                assert!(is_minimal && !has_solution(&|group| groups.contains(group)));
                assert!(
                    groups.iter().all(|left| has_solution(&|group| group != left && groups.contains(group)))
                );
                longest = longest.max(groups.len());
            }
            Explanation::Repair { groups, solution, is_smallest } => {
                let holds =
                    |position: usize| check::satisfies(&model.constraints[position], &|var| solution[var]);
                assert!(
                    is_smallest && (0..count).all(|position| groups.contains(&position) || holds(position))
                );
                let mut smaller = (0..count).combinations(groups.len() - 1).take(200);
                assert!(smaller.all(|dropped| !has_solution(&|group| !dropped.contains(group))));
            }
        }
        true
    });
    assert!(refuted > 0.2 && longest > 1, "{refuted} were refuted, by up to {longest} constraints");
}
