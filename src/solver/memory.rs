//! What earlier queries have found that outlives any compilation: solutions, and a bound.

use std::collections::VecDeque;

use super::{Answer, Goal, Query};
use crate::model::{Cost, Model, Objective, Var};

#[derive(Default)]
pub struct Memory {
    /// The latest first. Added constraints may have ruled them out, so they are only hints.
    solutions: VecDeque<Vec<i64>>,
    /// It was shown without assumptions, and so holds whatever is added or assumed.
    bound: Option<(Objective, Cost)>,
}

/// Choosing among more would take longer than it saves.
const MAX_SOLUTIONS: usize = 256;

impl Memory {
    /// Keeps at most `room` values in all, but always the latest solution.
    pub fn remember(&mut self, values: Vec<i64>, room: usize) {
        self.solutions.retain(|other| *other != values);
        self.solutions.truncate((room / values.len().max(1)).clamp(1, MAX_SOLUTIONS) - 1);
        self.solutions.push_front(values);
    }

    pub fn note(&mut self, query: &Query, answer: &Answer, room: usize) {
        answer.solution.iter().for_each(|values| self.remember(values.clone(), room));
        if let (Goal::Best(objective), Some(bound), []) = (query.goal, answer.bound, query.assumptions) {
            self.bound = Some((objective, self.bound_on(objective).map_or(bound, |known| known.max(bound))));
        }
    }

    /// The query's own hint, or else the integer outputs of an earlier solution.
    pub fn hint(&self, model: &Model, query: &Query) -> Option<Vec<(Var, i64)>> {
        let recalled = self.recall(query).into_iter().flatten().next().filter(|_| query.goal != Goal::All);
        let outputs = |values: &[i64]| {
            let integers = model.outputs.iter().filter(|&&var| !model.is_float(var));
            integers.filter_map(|&var| Some((var, *values.get(var.index())?))).collect()
        };
        query.hint.map(<[_]>::to_vec).or_else(|| recalled.map(outputs))
    }

    pub fn bound_on(&self, objective: Objective) -> Option<Cost> {
        self.bound.filter(|known| known.0 == objective).map(|known| known.1)
    }

    /// The best solution that satisfies the assumptions, and the best of all if that is another.
    pub fn recall(&self, query: &Query) -> [Option<&[i64]>; 2] {
        let cost = |values: &&Vec<i64>| {
            let objective = query.goal.objective().filter(|objective| objective.var.index() < values.len());
            objective.map_or(i64::MAX, |objective| objective.cost(values))
        };
        let fits = |values: &&Vec<i64>| query.assumptions.iter().all(|assumption| assumption.holds(values));
        let fitting = self.solutions.iter().filter(fits).min_by_key(cost);
        let best = self.solutions.iter().min_by_key(cost);
        let better = best.filter(|best| fitting.is_none_or(|fitting| cost(best) < cost(&fitting)));
        [fitting, better].map(|values| values.map(Vec::as_slice))
    }
}
