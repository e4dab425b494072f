//! Local search on the reduced model. It moves only the roots that nothing computes.

mod evaluate;
mod focus;
mod metropolis;
mod moves;
mod network;
mod state;
mod walk;

use std::rc::Rc;

use crate::model::Model;
use metropolis::Metropolis;
use network::Network;
use walk::Walk;

/// Two searches on one network, each with its own assignment.
pub struct Local<'a> {
    pub walk: Walk<'a>,
    pub metropolis: Metropolis<'a>,
}

impl<'a> Local<'a> {
    /// `None` if the model is too large, or has constraints that small moves serve badly.
    pub fn new(model: &'a Model, mut rng: fastrand::Rng) -> Option<Self> {
        let network = Rc::new(Network::new(model)?);
        Some(Self { walk: Walk::new(network.clone(), rng.fork()), metropolis: Metropolis::new(network, rng) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functional::Scope;
    use crate::model::{Constraint, Domain, Objective, check};
    use crate::monitor::Monitor;
    use crate::solve::reduce;
    use crate::testing::generate::Generator;

    /// The engine would reject a false solution silently, so that only time was lost.
    #[test]
    fn searches_solve_planted_models_and_claim_only_solutions() {
        let (mut walks, mut solved, mut improved) = (0, 0, 0);
        for seed in 0..300 {
            let mut generator = Generator::new(seed, 10, 5, 5);
            generator.plant(5, |g| if g.rng.bool() { g.functions() } else { g.any_constraint() });
            generator.add_objective(3);
            let model = reduce(&generator.model, Scope::Full, &Monitor::default()).model.unwrap();
            let Some(mut local) = Local::new(&model, fastrand::Rng::with_seed(seed)) else { continue };
            let checked = |mut values: Vec<i64>| {
                model.extend(&mut values);
                assert_eq!(check::solution(&model, &values), Ok(()), "seed {seed}");
                values
            };
            walks += 1;
            let first = (0..5000).find_map(|_| local.walk.run(None, &mut 0, 1).map(checked));
            let Some(first) = first else { continue };
            solved += 1;
            local.walk.run(None, &mut 0, 100_000).map(checked);
            if local.metropolis.is_useful() {
                improved += local.metropolis.run(&first, &mut 0, 100_000).map(checked).iter().count();
            }
        }
        assert!(
            walks > 100 && 10 * solved > 9 * walks && 3 * improved > solved,
            "{walks} {solved} {improved}"
        );
    }

    /// One term at a time has to fall, while the maximum stays where it is.
    #[test]
    fn a_walk_lowers_a_maximum_of_many_terms() {
        let mut model = Model::default();
        let vars: Vec<_> = (0..200).map(|_| model.new_var(Domain::range(0, 3))).collect();
        let result = model.new_var(Domain::range(0, 3));
        model.post(Constraint::Extremum { maximum: true, vars, result });
        model.objective = Some(Objective { var: result, maximize: false });
        let mut local = Local::new(&model, fastrand::Rng::with_seed(0)).unwrap();
        let values = local.walk.run(None, &mut 0, 100_000).unwrap();
        assert_eq!(values, [0; 201]);
    }
}
