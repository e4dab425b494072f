//! The objective as a sum of terms, for core-guided search and the LP relaxation. The equations that define the
//! objective's variable, and then those that define its terms, are substituted into it.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::linear::Sum;
use crate::engine::{self, Engine, Lit, Quantity, Store, Var};
use crate::model::{Constraint, Guard, Linear, Relation};
use crate::propagators::{self, LongLinear};

/// Sums over the objective's terms stay below this, so that they can be added up in 64 bits.
const MAX_MAGNITUDE: i128 = 1 << 56;

/// `Σ weight·var + constant`, with positive weights and distinct variables.
#[derive(Clone, Debug, Default)]
pub struct ObjectiveSum {
    pub terms: Vec<(i64, Var)>,
    pub constant: i64,
    /// The equations `sum = 0` that add up to this less the objective, with their weights. Only a proof needs them.
    equations: Vec<(i64, Sum)>,
}

impl ObjectiveSum {
    pub fn new(terms: Vec<(i64, Var)>) -> Self {
        Self { terms, ..Self::default() }
    }

    /// Tells the journal how the equations add up to this.
    pub(super) fn record(&self, store: &mut Store) {
        let state = |(weight, equation): &(i64, Sum)| {
            let sign = i128::from(weight.signum());
            let terms =
                equation.terms.iter().map(|&(factor, var)| ((sign * factor) as i64, Quantity::Value(var)));
            (
                weight.unsigned_abs(),
                store.state_inequality(engine::Sum {
                    terms: terms.collect(),
                    constant: sign * equation.constant,
                }),
            )
        };
        let combination = self.equations.iter().map(state).collect();
        store.state_unfolding(combination);
    }

    /// Adds the constraint `self <= total`, at the root. `total` must not be among the terms.
    pub fn bound(&self, engine: &mut Engine, total: Var) {
        let terms = self.terms.iter().copied().chain([(1, -total)]);
        let linear =
            LongLinear::new(&mut engine.store, propagators::Linear::new(terms, -self.constant, Lit::TRUE));
        engine.add_propagator(linear);
    }
}

impl Lowering<'_> {
    /// The sum that equations set `objective` to, as far as its numbers allow, the widest term first.
    pub(super) fn unfold(&mut self, objective: Var) -> ObjectiveSum {
        let equations = self.model.constraints.iter().filter_map(|constraint| match constraint {
            Constraint::Linear(linear @ Linear { guard: Guard::Always, relation: Relation::Eq, .. }) => {
                Some(linear)
            }
            _ => None,
        });
        let sums = equations.filter_map(|linear| self.sum_of(linear).ok()).collect_vec();
        let mut definitions = FxHashMap::default();
        for sum in sums.into_iter().filter(|sum| sum.terms.len() > 2) {
            if let Some(total) = self.total_of(&sum, objective) {
                definitions.entry(total).or_insert(sum);
            }
        }
        let mut unfolded = ObjectiveSum::new(vec![(1, objective)]);
        for _ in 0..self.parameters.objective_depth {
            match self.substitute(&unfolded, &mut definitions) {
                Some(next) if next.terms.iter().all(|term| term.1.id() != objective.id()) => unfolded = next,
                _ => break,
            }
        }
        let store = &self.engine.store;
        unfolded
            .terms
            .sort_by_key(|&(weight, var)| i128::from(weight) * i128::from(store.min(var) - store.max(var)));
        unfolded
    }

    /// The variable that an equation defines: the objective, or else the widest term, if it is a unit.
    fn total_of(&self, sum: &Sum, objective: Var) -> Option<Var> {
        let store = &self.engine.store;
        let span = |term: &&(i128, Var)| term.0 * i128::from(store.max(term.1) - store.min(term.1));
        let total = sum
            .terms
            .iter()
            .find(|term| term.1.id() == objective.id())
            .or(sum.terms.iter().max_by_key(span))?;
        (total.0 == 1).then_some(total.1.unsigned())
    }

    fn substitute(
        &self,
        outer: &ObjectiveSum,
        definitions: &mut FxHashMap<Var, Sum>,
    ) -> Option<ObjectiveSum> {
        let (mut terms, mut constant) = (Vec::new(), i128::from(outer.constant));
        let mut equations = outer.equations.clone();
        for &(weight, var) in &outer.terms {
            let Some(sum) = definitions.remove(&var.unsigned()) else {
                terms.push((weight, var.into()));
                continue;
            };
            // From `var + rest = 0` or `-var + rest = 0`.
            let weight = if sum.terms.contains(&(1, var)) { -weight } else { weight };
            constant = constant.checked_add(sum.constant.checked_mul(weight.into())?)?;
            for &(factor, part) in sum.terms.iter().filter(|term| term.1.id() != var.id()) {
                terms.push((i64::try_from(factor).ok()?.checked_mul(weight)?, part.into()));
            }
            equations.extend(self.engine.has_journal().then_some((weight, sum)));
        }
        let (sum, store) = (self.sum(terms, constant).ok()?, &self.engine.store);
        let reach = |&(factor, var): &(i128, Var)| factor * i128::from(store.max(var).max(-store.min(var)));
        (sum.terms.iter().map(reach).sum::<i128>() + sum.constant.abs() < MAX_MAGNITUDE).then(|| {
            ObjectiveSum {
                terms: sum.terms.iter().map(|&(factor, var)| (factor as i64, var)).collect(),
                constant: sum.constant as i64,
                equations,
            }
        })
    }
}
