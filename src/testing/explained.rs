//! Several goals, further optima and explanations of tiny models, against brute force.

use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::{brute_force, options, project, projections, run, seeds};
use crate::model::{Model, Objective, check};
use crate::shared::Monitor;
use crate::tasks::explain::{Explainer, Explanation, Parts};

fn tiny_model(seed: u64, constraints: usize) -> Model {
    let mut generator = Generator::new(seed, 4, 1, 3);
    for _ in 0..constraints {
        let more = generator.any_constraint();
        generator.model.constraints.extend(more);
    }
    generator.model
}

#[test]
fn goals_are_optimal_in_their_order_and_further_optima_are_all_the_others() {
    let solved = seeds(600).share(|seed| {
        let (mut model, mut rng) = (tiny_model(seed, 1), fastrand::Rng::with_seed(seed));
        for var in rng.choose_multiple(model.outputs.clone(), 1 + seed as usize % 3) {
            model.add_goal(Objective { var, maximize: rng.bool() });
        }
        let costs = |values: &&Vec<i64>| model.goals().map(|goal| goal.cost(values)).collect_vec();
        let (all, further_optima) = (brute_force(&model), [0, 1, u64::MAX][rng.usize(..3)]);
        let best = all.iter().min_set_by_key(costs);
        let found = run(&model, &Options { further_optima, ..options(seed) });
        assert!(found.is_complete(), "{:?}", found.verdict);
        let optimal = found.solutions.iter().min_set_by_key(costs).into_iter().cloned().collect_vec();
        assert_eq!(optimal.first().as_ref().map(costs), best.first().map(costs));
        let expected = best.iter().map(|values| project(&model, values)).unique().count();
        assert_eq!(optimal.len() as u64, further_optima.saturating_add(1).min(expected as u64));
        assert_eq!(projections(&model, &optimal).len(), optimal.len(), "a repeated solution");
        assert!(found.solutions.iter().map(|values| costs(&values)).is_sorted_by(|a, b| a >= b));
        !all.is_empty()
    });
    assert!(solved > 0.3, "only {solved} had a solution");
}

#[test]
fn a_conflict_is_minimal_and_a_repair_is_smallest() {
    let mut longest = 0;
    let refuted = seeds(300).share(|seed| {
        let model = tiny_model(seed, 3 + seed as usize % 7);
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
