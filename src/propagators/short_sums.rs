//! All the constraints `condition -> x + y + z <= limit` on one variable `x`, as one propagator. `z` may be absent.
//!
//! They infer what [`Linear`] would. But a start time is in two for each other task of its machine, and going through a
//! list is far cheaper than waking as many propagators. Each sum is in the lists of all its variables.

use std::sync::Arc;

use super::Linear;
use crate::engine::{
    Atom, Conflict, Cost, Linearization, Lit, Past, Propagator, Status, Store, Subscriptions, Trigger, Var,
};

/// A lazy reason's code is `CODES · sum + term`. Term 0 is the list's own variable, and the last stands for the condition.
const CODES: usize = 4;

/// Its partial sums fit 64 bits.
#[derive(Clone, Copy)]
pub struct ShortSum {
    /// In increasing order, but the second may be [`Var::ZERO`].
    pub others: [Var; 2],
    pub limit: i64,
    pub condition: Lit,
}

#[derive(Clone)]
pub struct ShortSums {
    pub var: Var,
    pub sums: Arc<[ShortSum]>,
}

impl ShortSums {
    fn linear(&self, code: usize) -> Linear<i64> {
        let ShortSum { others: [y, z], limit, condition } = self.sums[code / CODES];
        Linear::new(
            [self.var, y, z].into_iter().filter(|&var| var != Var::ZERO).map(|var| (1, var)),
            limit,
            condition,
        )
    }

    /// What is left of a sum's limit, with `var` at `min` and the others at their least.
    fn slack(&self, store: &Store, index: usize, min: i64) -> i64 {
        let ShortSum { others: [y, z], limit, .. } = self.sums[index];
        limit - min - store.min(y) - store.min(z)
    }

    /// Refutes the condition, or else tightens the other terms if it holds.
    #[inline(always)]
    fn filter(&self, store: &mut Store, index: usize, slack: i64) -> Status {
        let ShortSum { others: [y, z], condition, .. } = self.sums[index];
        if slack < 0 {
            store.assign(!condition, store.lazy(CODES * index + CODES - 1))
        } else if store.is_true(condition) {
            tighten(store, y, slack, CODES * index + 1)?;
            tighten(store, z, slack, CODES * index + 2)
        } else {
            Ok(())
        }
    }
}

#[inline(always)]
fn tighten(store: &mut Store, var: Var, slack: i64, code: usize) -> Status {
    let max = store.min(var) + slack;
    if max < store.max(var) { store.set(var.at_most(max), store.lazy(code)) } else { Ok(()) }
}

impl Propagator for ShortSums {
    fn name(&self) -> &'static str {
        "short sums"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    /// The least variable of a sum hears of its condition.
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_min(self.var);
        for (index, sum) in self.sums.iter().enumerate().filter(|(_, sum)| self.var < sum.others[0]) {
            subscriptions.advise(Trigger::True(sum.condition), index);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.work += self.sums.len() as u64 / 2;
        let min = store.min(self.var);
        for (index, sum) in self.sums.iter().enumerate() {
            if !store.is_false(sum.condition) {
                self.filter(store, index, self.slack(store, index, min))?;
            }
        }
        Ok(())
    }

    fn advise(&mut self, store: &mut Store, index: usize, _: i64) -> Result<bool, Conflict> {
        let slack = self.slack(store, index, store.min(self.var));
        self.filter(store, index, slack)?;
        tighten(store, self.var, slack, CODES * index).map(|()| false)
    }

    fn explain(&mut self, past: Past, code: usize, atom: Atom, reason: &mut Vec<Atom>) {
        self.linear(code).explain(past, code % CODES, atom, reason);
    }

    fn linearize(&self, store: &Store, code: Option<usize>, var: Var) -> Option<Linearization> {
        self.linear(code?).linearize(store, Some(code? % CODES), var)
    }
}
