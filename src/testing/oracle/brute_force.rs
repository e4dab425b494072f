//! The oracle for tiny models: backtracking that knows nothing but the solution checker.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::generate::scope;
use crate::model::{Constraint, Model, Var, check};

/// The values of the output variables.
pub type Solution = Vec<i64>;

/// A variable, and the constraints that can be checked once it is set.
type Step<'a> = (Var, Vec<&'a Constraint>);

/// Every solution.
pub fn brute_force(model: &Model) -> Vec<Vec<i64>> {
    // Small scopes go first, so that they prune before the other variables multiply the assignments.
    let scopes = model.constraints.iter().map(scope).collect_vec();
    let order =
        scopes.iter().sorted_by_key(|scope| scope.len()).flatten().copied().chain(model.vars()).unique();
    let order = order.sorted_by_key(|&var| model.domains[var].size() > 1);
    let (mut steps, mut ground) = (order.map(|var| (var, Vec::new())).collect_vec(), Vec::new());
    for (constraint, scope) in model.constraints.iter().zip(&scopes) {
        let last = steps.iter_mut().rfind(|step| scope.contains(&step.0));
        last.map_or(&mut ground, |step| &mut step.1).push(constraint);
    }
    let mut solutions = Vec::new();
    extend(model, &ground, &steps, &mut vec![0; model.domains.len()], &mut solutions);
    solutions
}

fn extend(model: &Model, due: &[&Constraint], steps: &[Step], values: &mut [i64], found: &mut Vec<Vec<i64>>) {
    if !due.iter().all(|constraint| check::satisfies(constraint, &|var| values[var.index()])) {
        return;
    }
    let Some(((var, due), rest)) = steps.split_first() else { return found.push(values.to_vec()) };
    for value in model.domains[*var].values() {
        values[var.index()] = value;
        extend(model, due, rest, values, found);
    }
}

pub fn project(model: &Model, values: &[i64]) -> Solution {
    model.outputs.iter().map(|var| values[var.index()]).collect()
}

pub fn projections(model: &Model, solutions: &[Vec<i64>]) -> BTreeSet<Solution> {
    solutions.iter().map(|values| project(model, values)).collect()
}

#[test]
fn backtracking_finds_what_trying_every_assignment_does() {
    for seed in 0..100 {
        let mut generator = super::generate::Generator::new(seed, 3, 1, 3);
        generator.model.constraints = (0..2).flat_map(|_| generator.any_constraint()).collect();
        let model = generator.model;
        let assignments = model.domains.iter().map(|domain| domain.values()).multi_cartesian_product();
        let expected = assignments.filter(|values| check::solution(&model, values).is_ok());
        itertools::assert_equal(brute_force(&model).into_iter().sorted(), expected);
    }
}
