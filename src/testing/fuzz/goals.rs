//! Several goals and further optima of tiny models, against brute force.

use itertools::Itertools;

use super::explain::unplanted_model;
use super::{Options, brute_force, options, project, projections, run, seeds};
use crate::model::Objective;

#[test]
fn goals_are_optimal_in_their_order_and_further_optima_are_all_the_others() {
    let solved = seeds(600).share(|seed| {
        let (mut model, mut rng) = (unplanted_model(seed, 1), fastrand::Rng::with_seed(seed));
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
