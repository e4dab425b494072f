//! Models that have each constraint once for every rotation of their variables, and a few that spoil that.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::run::cost;
use super::{brute_force, options, run, seeds};
use crate::model::{Model, check};
use crate::parameters::Parameters;
use crate::subsolvers;
use crate::symmetry::{self, Position};
use crate::tasks::reduce::reduce;

pub fn symmetric_model(seed: u64) -> Model {
    let mut generator = Generator::uniform(seed, 3 + seed as usize % 2, 2 + seed as i64 / 2 % 2);
    (0..=seed / 4 % 2).for_each(|_| generator.post_rotations());
    if generator.rng.u8(..4) == 0 {
        let spoiler = generator.any_constraint();
        generator.model.constraints.extend(spoiler);
    }
    if generator.rng.bool() {
        generator.add_even_objective();
    }
    generator.fix_most_unused();
    generator.model
}

/// Every solution of a model after elimination, unless there are too many assignments to try.
fn solutions(model: &Model) -> Option<BTreeSet<Vec<i64>>> {
    let choices = model.vars().map(|var| if model.root(var) == var { model.domains[var].size() } else { 1 });
    let choices = choices.collect_vec();
    if choices.iter().copied().fold(1, u64::saturating_mul) > 3000 {
        return None;
    }
    let values =
        model.domains.iter().zip(choices).map(|(domain, count)| domain.values().take(count as usize));
    let assignments = values.multi_cartesian_product().update(|values| model.extend(values));
    Some(assignments.filter(|values| check::solution(model, values).is_ok()).collect())
}

/// What each decision of a solution has become under a generator: that must hold in some solution as good.
fn has_image(
    model: &Model,
    all: &BTreeSet<Vec<i64>>,
    solution: &[i64],
    moves: &[(Position, Position)],
) -> bool {
    let at = |values: &[i64], position: Position| match position {
        Position::Root(var) => values[var.index()],
        Position::Value(var, value) => (values[var.index()] == value).into(),
    };
    all.iter().any(|other| {
        cost(model, other) == cost(model, solution)
            && moves.iter().all(|&(from, to)| at(other, from) == at(solution, to))
    })
}

#[test]
fn every_generator_takes_solutions_to_solutions() {
    let mut kinds = BTreeSet::new();
    let found = seeds(3000).share(|seed| {
        let Options { scope, parameters, .. } = options(seed);
        let Some(model) = reduce(&symmetric_model(seed), scope).model else {
            return false;
        };
        let generators = symmetry::detect(&model, &[], &parameters).generators;
        let Some(all) = generators.first().and_then(|_| solutions(&model)) else { return false };
        for (moves, solution) in generators.iter().cartesian_product(all.iter().step_by(1 + all.len() / 20)) {
            assert!(has_image(&model, &all, solution, moves), "{moves:?} on {solution:?} in {model:?}");
            kinds.extend(moves.iter().map(|pair| matches!(pair.0, Position::Root(_))));
        }
        !all.is_empty()
    });
    assert!(
        found > 0.1 && kinds.len() == 2,
        "only {found} of the models had symmetries, of the kinds {kinds:?}"
    );
}

#[test]
fn lex_leaders_keep_the_optimum() {
    let led = seeds(1500).share(|seed| {
        let (model, drawn) = (symmetric_model(seed), options(seed));
        let parameters = Parameters { late_start: 0.0, copy_size: 1 << 20, ..(*drawn.parameters).clone() };
        let subsolvers = vec![subsolvers::find("symmetry").unwrap()];
        let options =
            Options { enumerate: false, threads: 1, subsolvers, parameters: parameters.into(), ..drawn };
        let run = run(&model, &options);
        let best = brute_force(&model).iter().map(|values| cost(&model, values)).min();
        assert_eq!(run.solutions.last().map(|values| cost(&model, values)), best, "{model:?}");
        run.statistics.finders.contains_key(&(0, "symmetry"))
    });
    assert!(led > 0.1, "it solved only {led} of the models");
}
