//! The graph of precedences: the differences `x + lag <= y` that the model's short sums and maxima imply.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::linear::Sum;
use crate::engine::{Var, View};
use crate::model::{Constraint, Guard, Linear, Relation};

/// A longer sum is no precedence. In a shorter one, the terms other than `x` and `y` count at their least.
const MAX_TERMS: usize = 4;
/// So that lags add up in 64 bits.
const MAX_LAG: i128 = 1 << 32;
/// How often the longest paths may go over all arcs. On a positive cycle they would never end.
const MAX_PASSES: usize = 30;
/// The arcs that [`Paths`] may follow in all.
const MAX_STEPS: usize = 5_000_000;

#[derive(Default)]
pub struct Precedences {
    /// For each `y`, the `x` and the lag.
    before: FxHashMap<Var, Vec<(Var, i64)>>,
    arcs: usize,
}

impl Precedences {
    /// For each variable with a path to `end`, a lag by which it comes before: Bellman and Ford's longest paths.
    pub fn lags_to(&self, end: Var) -> FxHashMap<Var, i64> {
        let (mut lags, mut queue) = (FxHashMap::from_iter([(end, 0)]), VecDeque::from([(end, 0)]));
        let mut steps = 0;
        while let Some((later, rest)) = queue.pop_front().filter(|_| steps <= MAX_PASSES * self.arcs) {
            for &(earlier, lag) in
                self.before.get(&later).filter(|_| lags[&later] == rest).into_iter().flatten()
            {
                steps += 1;
                if lags.get(&earlier).is_none_or(|&known| known < lag + rest) {
                    lags.insert(earlier, lag + rest);
                    queue.push_back((earlier, lag + rest));
                }
            }
        }
        lags
    }
}

/// The longest paths to each variable that has been asked for.
pub struct Paths {
    graph: Precedences,
    lags: FxHashMap<Var, FxHashMap<Var, i64>>,
    steps: usize,
}

impl Paths {
    pub fn new(graph: Precedences) -> Self {
        Self { graph, lags: FxHashMap::default(), steps: 0 }
    }

    /// The variables that an arc puts after `var`.
    pub fn successors(&self, var: Var) -> impl Iterator<Item = Var> {
        self.graph.before.get(&-var).into_iter().flatten().map(|arc| -arc.0).unique()
    }

    /// A lag for which `from + lag <= to`.
    pub fn lag(&mut self, from: View, to: View) -> Option<i64> {
        if from.scale != 1 || to.scale != 1 || self.steps >= MAX_STEPS {
            return None;
        }
        let lags = self.lags.entry(to.var).or_insert_with(|| {
            let lags = self.graph.lags_to(to.var);
            self.steps +=
                lags.keys().filter_map(|var| self.graph.before.get(var)).map(Vec::len).sum::<usize>();
            lags
        });
        let lag = i128::from(*lags.get(&from.var)?) + i128::from(to.offset) - i128::from(from.offset);
        (lag.abs() <= MAX_LAG).then_some(lag as i64)
    }
}

impl Lowering<'_> {
    pub(super) fn precedences(&mut self) -> Precedences {
        let mut precedences = Precedences::default();
        for constraint in &self.model.constraints {
            match constraint {
                Constraint::Linear(linear @ Linear { guard: Guard::Always, .. }) => {
                    self.add_precedences(linear, &mut precedences)
                }
                Constraint::Extremum { maximum, vars, result } => {
                    for &var in vars {
                        let [low, high] = if *maximum { [var, *result] } else { [*result, var] };
                        self.add_precedences(
                            &Linear::difference(low, high, Relation::Le, 0),
                            &mut precedences,
                        );
                    }
                }
                _ => {}
            }
        }
        precedences
    }

    fn add_precedences(&mut self, linear: &Linear, precedences: &mut Precedences) {
        let has_view = |term: &(i64, crate::model::Var)| {
            self.views[term.1].is_some() || self.model.value(term.1).is_some()
        };
        if linear.terms.len() > MAX_TERMS
            || linear.relation == Relation::Ne
            || !linear.terms.iter().all(has_view)
        {
            return;
        }
        let Ok(sum) = self.sum_of(linear) else { return };
        let converse = (linear.relation == Relation::Eq).then(|| sum.negated());
        for Sum { terms, constant } in [sum].into_iter().chain(converse) {
            let least = |&(factor, var): &(i128, Var)| factor * i128::from(self.engine.store.min(var));
            let total = terms.iter().map(least).sum::<i128>() + constant;
            for (x, y) in terms.iter().filter(|term| term.0 == 1).tuple_combinations() {
                let lag = total - least(x) - least(y);
                for (earlier, later) in
                    [(x.1, -y.1), (y.1, -x.1)].into_iter().filter(|_| lag.abs() <= MAX_LAG)
                {
                    precedences.before.entry(later).or_default().push((earlier, lag as i64));
                    precedences.arcs += 1;
                }
            }
        }
    }
}
