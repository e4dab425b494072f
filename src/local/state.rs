//! A complete assignment, and by how much it violates each constraint, kept up to date move by move.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::network::{Network, Use, fingerprint};
use crate::model::{Constraint, Guard, Linear, Literal, Map, Relation, Var, check, roles};

#[derive(Clone, Copy)]
struct Account {
    /// A linear sum, the number of true literals, or the number of repeated values.
    sum: i64,
    /// The violation that one unit of distance makes.
    unit: f64,
    violation: f64,
    weight: f64,
    /// Its place among the violated.
    slot: u32,
    is_stale: bool,
}

pub struct State {
    pub values: Vec<i64>,
    pub violated: Vec<u32>,
    pub work: u64,
    accounts: Vec<Account>,
    counts: Vec<i32>,
    /// The stale constraints: those that compute, by rank, and the others.
    computing: BinaryHeap<Reverse<(u32, u32)>>,
    judging: Vec<u32>,
    /// The objective, negated if it is maximised, has to be at most this.
    target: i64,
}

fn signed_objective(network: &Network, values: &[i64]) -> Option<i64> {
    network
        .model
        .objective
        .map(|objective| values[objective.var.index()] * if objective.maximize { -1 } else { 1 })
}

impl State {
    /// Every root starts at its least value. The first [`Self::assign`] computes and judges all.
    pub fn new(network: &Network) -> Self {
        let model = network.model;
        let mut values: Vec<i64> = model.domains.iter().map(|domain| domain.min()).collect();
        model.extend(&mut values);
        let account = Account { sum: 0, unit: 1.0, violation: 0.0, weight: 1.0, slot: 0, is_stale: false };
        let mut state = Self {
            violated: Vec::new(),
            work: 0,
            accounts: vec![account; network.inputs.len()],
            counts: network.counts.clone(),
            computing: BinaryHeap::new(),
            judging: Vec::new(),
            target: i64::MAX,
            values,
        };
        for (account, constraint) in state.accounts.iter_mut().zip(&model.constraints) {
            match constraint {
                Constraint::Linear(Linear { terms, .. }) => {
                    let total = terms.iter().map(|term| term.0.abs()).sum::<i64>();
                    account.unit = terms.len() as f64 / total.max(1) as f64;
                }
                Constraint::Clause(literals) | Constraint::Or { literals, .. } => {
                    account.sum = literals.iter().filter(|literal| !literal.positive).count() as i64;
                }
                _ => {}
            }
        }
        if let Some(definer) =
            model.objective.and_then(|objective| network.definers[model.root(objective.var)])
        {
            state.accounts[model.constraints.len()].unit = state.accounts[definer as usize].unit;
        }
        model.vars().for_each(|var| state.announce(network, var, None));
        state
    }

    /// Demands an objective better than that of `values`. Says whether that is more than before.
    pub fn demand_better(&mut self, network: &Network, values: &[i64]) -> bool {
        let Some(value) = signed_objective(network, values).filter(|&value| value <= self.target) else {
            return false;
        };
        self.target = value - 1;
        self.judge(network, self.accounts.len() - 1);
        true
    }

    /// Makes each violated constraint heavier. Returns the increment in the scale that the weights have then.
    pub fn raise_weights(&mut self, increment: f64) -> f64 {
        self.violated.iter().for_each(|&index| self.accounts[index as usize].weight += increment);
        self.work += self.violated.len() as u64;
        if increment < 1e3 {
            return increment;
        }
        self.accounts.iter_mut().for_each(|account| account.weight = (account.weight / increment).max(1.0));
        1.0
    }

    /// Gives free roots new values, and returns the rise in weighted violation.
    pub fn assign(&mut self, network: &Network, changes: impl IntoIterator<Item = (Var, i64)>) -> f64 {
        changes.into_iter().for_each(|(root, value)| self.set_root(network, root, value));
        let mut rise = 0.0;
        while let Some(Reverse((_, index))) = self.computing.pop() {
            self.compute(network, index as usize);
            rise += self.judge(network, index as usize);
        }
        while let Some(index) = self.judging.pop() {
            rise += self.judge(network, index as usize);
        }
        rise
    }

    fn set_root(&mut self, network: &Network, root: Var, value: i64) {
        let old = self.values[root];
        if old != value {
            for var in network.stars[root].affected([old, value]).chain([root]) {
                let before = std::mem::replace(&mut self.values[var], network.model.map(var).apply(value));
                self.work += 2;
                if before != self.values[var] {
                    self.announce(network, var, Some(before));
                }
            }
        }
    }

    /// Tells the constraints on `var` of its new value.
    fn announce(&mut self, network: &Network, var: Var, old: Option<i64>) {
        let new = self.values[var];
        self.work += network.uses[var].len() as u64;
        for &(index, kind) in &network.uses[var] {
            let account = &mut self.accounts[index as usize];
            match kind {
                Use::Term(factor) => account.sum += factor * (new - old.unwrap_or(0)),
                Use::Distinct(offset) => {
                    if let Some(count) = old.map(|old| &mut self.counts[(offset + old) as usize]) {
                        *count -= 1;
                        account.sum -= i64::from(*count > 0);
                    }
                    let count = &mut self.counts[(offset + new) as usize];
                    account.sum += i64::from(*count > 0);
                    *count += 1;
                }
                Use::Plain => {}
            }
            if !std::mem::replace(&mut account.is_stale, true) {
                match network.outputs[index as usize] {
                    Some(_) => self.computing.push(Reverse((network.ranks[index as usize], index))),
                    None => self.judging.push(index),
                }
            }
        }
    }

    fn holds(&self, literal: Literal) -> bool {
        (self.values[literal.var] != 0) == literal.positive
    }

    /// The last cells of the rows that match the other variables of a table without stars.
    fn endings<'n>(&self, network: &'n Network, constraint: &Constraint) -> Option<&'n [i64]> {
        let Constraint::Table { vars, rows, .. } = constraint else { return None };
        let key = fingerprint(vars[..vars.len() - 1].iter().map(|&var| self.values[var]));
        Some(network.endings.get(&Arc::as_ptr(rows))?.get(&key).map_or(&[], |endings| endings))
    }

    /// Brings a constraint's output as near as it can come to the value that satisfies it.
    fn compute(&mut self, network: &Network, index: usize) {
        let (model, sum) = (network.model, self.accounts[index].sum);
        let (constraint, output) = (&model.constraints[index], network.outputs[index].expect("it computes"));
        let truth = |literal: &Literal, holds: bool| Some((holds == literal.positive).into());
        let wanted = match constraint {
            Constraint::Linear(linear) => match linear.guard.literal() {
                Some(literal) => truth(&literal, distance(linear, sum) == 0),
                None => linear
                    .terms
                    .iter()
                    .rfind(|term| term.1 == output)
                    .and_then(|term| Some(self.values[output] + (linear.rhs - sum).checked_div(term.0)?)),
            },
            Constraint::Member { var, set, guard } => {
                guard.literal().and_then(|literal| truth(&literal, set.contains(self.values[*var])))
            }
            Constraint::Or { result, .. } => truth(result, sum > 0),
            Constraint::Table { .. } => {
                self.endings(network, constraint).and_then(|endings| endings.first().copied())
            }
            _ => roles::compute(constraint, output, &|var| self.values[var].into())
                .and_then(|value| value.try_into().ok()),
        };
        let &Map::Affine { scale, offset } = model.map(output) else { unreachable!("outputs are affine") };
        let (root, domain) = (model.root(output), &model.domains[model.root(output)]);
        self.work += 6;
        self.set_root(
            network,
            root,
            wanted.map_or(domain.min(), |value| domain.nearest(value.saturating_sub(offset) / scale)),
        );
    }

    /// Renews a constraint's violation, and returns its weighted rise.
    fn judge(&mut self, network: &Network, index: usize) -> f64 {
        let violation = self.violation(network, index);
        let account = &mut self.accounts[index];
        let (old, weight) = (std::mem::replace(&mut account.violation, violation), account.weight);
        account.is_stale = false;
        if old == 0.0 && violation > 0.0 {
            account.slot = self.violated.len() as u32;
            self.violated.push(index as u32);
        } else if old > 0.0 && violation == 0.0 {
            let slot = account.slot;
            self.violated.swap_remove(slot as usize);
            if let Some(&moved) = self.violated.get(slot as usize) {
                self.accounts[moved as usize].slot = slot;
            }
        }
        weight * (violation - old)
    }

    fn violation(&mut self, network: &Network, index: usize) -> f64 {
        let Account { sum, unit, .. } = self.accounts[index];
        let graded = |distance: i64| if distance > 0 { 0.5 + 0.5 * unit * distance as f64 } else { 0.0 };
        let unless = |holds: bool| f64::from(u8::from(!holds));
        self.work += 2;
        let Some(constraint) = network.model.constraints.get(index) else {
            return graded(
                signed_objective(network, &self.values).map_or(0, |value| value.saturating_sub(self.target)),
            );
        };
        match constraint {
            Constraint::Linear(linear) => match linear.guard {
                Guard::If(literal) if !self.holds(literal) => 0.0,
                Guard::Iff(literal) if !self.holds(literal) => unless(distance(linear, sum) > 0),
                _ => graded(distance(linear, sum)),
            },
            Constraint::Clause(_) => unless(sum > 0),
            Constraint::Or { result, .. } => unless((sum > 0) == self.holds(*result)),
            Constraint::AllDifferent { .. } => sum as f64,
            Constraint::Table { vars, rows, allowed } => match self.endings(network, constraint) {
                Some(endings) => {
                    self.work += 4 + (vars.len() + endings.len() / 4) as u64;
                    unless(endings.contains(&self.values[vars[vars.len() - 1]]) == *allowed)
                }
                None => {
                    self.work += 2 * rows.len() as u64;
                    unless(check::satisfies(constraint, &|var| self.values[var]))
                }
            },
            _ => {
                self.work +=
                    if let Constraint::Extremum { vars, .. } = constraint { vars.len() as u64 } else { 2 };
                unless(check::satisfies(constraint, &|var| self.values[var]))
            }
        }
    }
}

/// How far a sum is from meeting the condition.
fn distance(linear: &Linear, sum: i64) -> i64 {
    match linear.relation {
        Relation::Le => (sum - linear.rhs).max(0),
        Relation::Eq => (sum - linear.rhs).abs(),
        Relation::Ne => (sum == linear.rhs).into(),
    }
}
