use fastrand::Rng;
use itertools::Itertools;

use super::moves::{self, Kind};
use super::rearrange::Rearrangement;
use super::repair::Repair;
use super::state::State;
use super::*;
use crate::functional::Scope;
use crate::model::{Constraint, Domain, Linear, Model, Objective, Relation, Var, check};
use crate::parameters::Parameters;
use crate::structure::Structure;
use crate::tasks::reduce::reduce;
use crate::testing::generate::Generator;

fn planted(seed: u64) -> Model {
    let mut generator = Generator::new(seed, 10, 5, 5);
    generator.plant(5, |g| if g.rng.bool() { g.functions() } else { g.any_constraint() });
    generator.add_objective(3);
    reduce(&generator.model, Scope::Full).model.unwrap()
}

fn new_vars(model: &mut Model, count: usize, max: i64) -> Vec<Var> {
    (0..count).map(|_| model.new_var(Domain::range(0, max))).collect()
}

/// The engine would reject a false solution silently, so that only time was lost.
#[test]
fn searches_solve_planted_models_and_claim_only_solutions() {
    let parameters = Parameters::default();
    let (mut walks, mut solved, mut improved) = (0, 0, 0);
    for seed in 0..300 {
        let model = planted(seed);
        let structure = Structure::of(&model);
        let Some(network) = Network::new(&model, &structure, &parameters).map(Rc::new) else { continue };
        let mut breakout = Breakout::new(network.clone(), Rng::with_seed(seed));
        let checked = |mut values: Vec<i64>| {
            model.extend(&mut values);
            assert_eq!(check::solution(&model, &values), Ok(()), "seed {seed}");
            values
        };
        walks += 1;
        let first = (0..5000).find_map(|_| breakout.run(None, &mut 0, 1).map(checked));
        let Some(first) = first else { continue };
        solved += 1;
        breakout.run(None, &mut 0, 100_000).map(checked);
        if let Some(mut annealing) =
            Some(Annealing::new(network, Rng::with_seed(seed))).filter(Annealing::is_useful)
        {
            improved += annealing.run(&first, &mut 0, 100_000).map(checked).iter().count();
        }
    }
    assert!(walks > 100 && 10 * solved > 9 * walks && 3 * improved > solved, "{walks} {solved} {improved}");
}

/// One term at a time has to fall, while the maximum stays where it is.
#[test]
fn a_walk_lowers_a_maximum_of_many_terms() {
    let (mut model, parameters) = (Model::default(), Parameters::default());
    let vars = new_vars(&mut model, 200, 3);
    let result = model.new_var(Domain::range(0, 3));
    model.post(Constraint::Extremum { maximum: true, vars, result });
    model.objective = Some(Objective { var: result, maximize: false });
    let structure = Structure::of(&model);
    let mut breakout =
        Breakout::new(Network::new(&model, &structure, &parameters).unwrap().into(), Rng::with_seed(0));
    let values = breakout.run(None, &mut 0, 100_000).unwrap();
    assert_eq!(values, [0; 201]);
}

#[test]
fn after_any_moves_and_reverts_the_violated_constraints_are_those_that_the_checker_rejects() {
    let (parameters, mut moves) = (Parameters::default(), 0);
    for seed in 0..300 {
        let (model, mut rng) = (planted(seed), Rng::with_seed(seed));
        let structure = Structure::of(&model);
        let network = Network::new(&model, &structure, &parameters);
        let Some(network) = network.filter(|network| !network.movable.is_empty()) else { continue };
        let mut state = State::new(&network);
        state.assign(&network, []);
        for (kind, repair) in Kind::ALL.into_iter().cartesian_product(Repair::ALL) {
            let position = rng.usize(..network.movable.len());
            let Some(mut change) = moves::draw(kind, position, &network, &mut state, &mut rng) else {
                continue;
            };
            let (start, vacated) = (state.commit(), state.values[change[0].0]);
            state.assign(&network, change.iter().copied());
            state.mend(&network, &mut change, vacated, repair, None, &mut rng);
            if rng.bool() {
                state.revert(start);
            }
            let mut values = state.values.clone();
            model.extend(&mut values);
            for (index, constraint) in model.constraints.iter().enumerate() {
                let holds = check::satisfies(constraint, &|var| values[var]);
                assert!(holds != state.is_violated(index) || network.summary == Some(index), "seed {seed}");
            }
            moves += 1;
        }
    }
    assert!(moves > 2000, "{moves}");
}

#[test]
fn a_fixed_charge_is_paid_exactly_while_something_needs_it() {
    let (mut model, parameters) = (Model::default(), Parameters::default());
    let (served, [is_open, cost]) =
        (new_vars(&mut model, 3, 1), [1, 99].map(|max| new_vars(&mut model, 1, max)[0]));
    served.iter().for_each(|&var| model.post(Linear::difference(var, is_open, Relation::Le, 0)));
    let rent = model.constant(2);
    model.post(Linear::sum([(7, is_open), (1, rent)], cost));
    (model.outputs, model.objective) = (served.clone(), Some(Objective { var: cost, maximize: false }));
    let structure = Structure::of(&model);
    let network = Network::new(&model, &structure, &parameters).unwrap();
    assert_eq!(network.movable, served);
    let mut state = State::new(&network);
    let costs = [(0, 1), (1, 1), (0, 0), (1, 0)].map(|(position, value)| {
        state.assign(&network, [(served[position], value)]);
        assert!(state.violated.is_empty());
        state.values[cost]
    });
    assert_eq!(costs, [9, 9, 9, 2]);
}

#[test]
fn rearrangements_keep_their_constraint_and_reach_all_its_solutions() {
    type Post = fn(&mut Model, Vec<Var>);
    let cases: [(Post, usize); 4] = [
        (|model, vars| model.post(Constraint::all_different(vars)), 120),
        (
            |model, vars| {
                let backward = new_vars(model, 5, 4).into();
                model.post(Constraint::Inverse { forward: vars.into(), backward, first: (0, 0) });
            },
            120,
        ),
        // 24 tours of five nodes, 5 · 6 of four, 10 · 2 of three, 10 of two, and the empty one.
        (|model, successors| model.post(Constraint::Subcircuit { successors, first: 0 }), 85),
        // The multisets of five of five values.
        (
            |model, vars| {
                let pairs = vars.into_iter().tuple_windows();
                pairs.for_each(|(x, y)| model.post(Linear::difference(x, y, Relation::Le, 0)));
            },
            126,
        ),
    ];
    for (post, solutions) in cases {
        let (mut model, parameters, mut rng) = (Model::default(), Parameters::default(), Rng::with_seed(0));
        let vars = new_vars(&mut model, 5, 4);
        post(&mut model, vars.clone());
        let structure = Structure::of(&model);
        let network = Network::new(&model, &structure, &parameters).unwrap();
        let mut state = State::new(&network);
        state.assign(&network, network.groups.first_values(&network, &mut rng));
        let walk = Rearrangement::ALL.into_iter().cycle().take(50_000).map(|rearrangement| {
            let change = rearrangement.draw(vars[rng.usize(..5)], &network, &mut state, &mut rng);
            state.assign(&network, change.into_iter().flatten());
            assert_eq!(check::solution(&model, &state.values), Ok(()));
            state.values.clone()
        });
        assert_eq!(walk.unique().count(), solutions);
    }
}

#[test]
fn a_wave_passes_a_delay_along_a_chain_of_precedences() {
    let (mut model, parameters) = (Model::default(), Parameters::default());
    let starts = new_vars(&mut model, 30, 999);
    starts.iter().tuple_windows().for_each(|(&a, &b)| model.post(Linear::difference(a, b, Relation::Le, -3)));
    let structure = Structure::of(&model);
    let network = Network::new(&model, &structure, &parameters).unwrap();
    let mut state = State::new(&network);
    state.assign(&network, starts.iter().copied().zip((0..).step_by(3)));
    let mut rng = Rng::with_seed(0);
    let arrivals = (0..100).filter(|_| {
        let (start, mut change) = (state.commit(), smallvec::smallvec![(starts[0], 10)]);
        state.assign(&network, [(starts[0], 10)]);
        state.mend(&network, &mut change, 0, Repair::Forwards, None, &mut rng);
        let has_arrived = state.violated.is_empty() && state.values[starts[29]] == 10 + 3 * 29;
        state.revert(start);
        has_arrived
    });
    assert_eq!(arrivals.count(), 100);
}
