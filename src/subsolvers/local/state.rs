//! A complete assignment, and by how much it violates each constraint, kept up to date move by move.

use super::network::{Network, Use};
use super::rules::{Part, Rule};
use crate::model::{Constraint, Linear, Relation, Var};
use crate::support::Agenda;

const MAX_WEIGHT: f64 = 1e10;

#[derive(Clone, Copy)]
pub struct Account {
    /// A linear sum, the number of true literals, or the number of repeated values.
    pub sum: i64,
    /// The violation that one unit of distance makes.
    pub unit: f64,
    /// For an equation or disequality, the sum that it tests for.
    tested: Option<i64>,
    violation: f64,
    weight: f64,
    /// Its place among the violated.
    slot: u32,
    is_stale: bool,
}

/// What a change has overwritten.
enum Entry {
    Value(Var, i64),
    Account { index: u32, sum: i64, violation: f64 },
    Sum(u32, i64),
    Count(usize, i32),
}

/// A place in the journal, to which the state can return.
#[derive(Clone, Copy)]
pub struct Mark {
    journal: usize,
    worsened: usize,
}

pub struct State {
    pub values: Vec<i64>,
    pub violated: Vec<u32>,
    /// The constraints whose violation has risen since the last commit, in that order.
    pub worsened: Vec<u32>,
    pub work: u64,
    pub accounts: Vec<Account>,
    pub counts: Vec<i32>,
    /// The ranks of the stale rules, and the stale constraints that compute nothing.
    following: Agenda,
    judging: Vec<u32>,
    journal: Vec<Entry>,
    /// The objective, negated if it is maximised, has to be at most this.
    pub target: i64,
}

impl State {
    /// Every root starts at its least value. The first [`Self::assign`] computes and judges all.
    pub fn new(network: &Network) -> Self {
        let model = network.model;
        let mut values: Vec<i64> = model.domains.iter().map(|domain| domain.min()).collect();
        model.extend(&mut values);
        let account = Account {
            sum: 0,
            unit: 1.0,
            tested: None,
            violation: 0.0,
            weight: 1.0,
            slot: 0,
            is_stale: false,
        };
        let mut state = Self {
            violated: Vec::new(),
            work: 0,
            accounts: vec![account; network.inputs.len()],
            counts: network.counts.clone(),
            following: Agenda::new(network.rules.ranked.len()),
            worsened: Vec::new(),
            judging: Vec::new(),
            journal: Vec::new(),
            target: i64::MAX,
            values,
        };
        for (account, constraint) in state.accounts.iter_mut().zip(&model.constraints) {
            match constraint {
                Constraint::Linear(Linear { terms, relation, rhs, .. }) => {
                    account.tested = (*relation != Relation::Le).then_some(*rhs);
                    let total = terms.iter().map(|term| term.0.abs()).sum::<i64>();
                    account.unit = terms.len() as f64 / total.max(1) as f64;
                }
                Constraint::Clause(literals) | Constraint::Or { literals, .. } => {
                    account.sum = literals.iter().filter(|literal| !literal.positive).count() as i64;
                }
                _ => {}
            }
        }
        for (index, &var) in (model.constraints.len()..).zip(&network.demands) {
            if let Some(&Rule::Computed { constraint }) = network.rule(model.root(var)) {
                state.accounts[index].unit = state.accounts[constraint as usize].unit;
            }
        }
        if let Some(objective) = model.objective {
            let domain = &model.domains[objective.var];
            state.target = network.signed(domain.min()).max(network.signed(domain.max()));
        }
        model.vars().for_each(|var| state.announce(network, var, None));
        state
    }

    /// Demands an objective better than that of `values`. Says whether that is more than before.
    pub fn demand_better(&mut self, network: &Network, values: &[i64]) -> bool {
        if network.demands.is_empty() || network.cost(values) > self.target {
            return false;
        }
        self.target = network.cost(values) - 1;
        (network.model.constraints.len()..self.accounts.len())
            .for_each(|index| _ = self.judge(network, index));
        true
    }

    /// Computes what moves leave out, when nothing is violated. Says whether the result is a solution.
    pub fn complete(&mut self, network: &Network) -> bool {
        network.summary.is_none_or(|index| self.compute(network, index))
    }

    /// Gives the free roots their values in `solution`.
    pub fn adopt(&mut self, network: &Network, solution: &[i64]) {
        self.assign(network, network.free_roots().map(|root| (root, solution[root.index()])));
    }

    pub fn is_violated(&self, index: usize) -> bool {
        self.accounts[index].violation > 0.0
    }

    pub fn reset_weights(&mut self, weight: f64) {
        self.accounts.iter_mut().for_each(|account| account.weight = weight.min(MAX_WEIGHT));
    }

    /// Multiplies the weight of one of the violated constraints, if there are any.
    pub fn scale_violated(&mut self, factor: f64, rng: &mut fastrand::Rng) {
        if let Some(&index) = rng.choice(&self.violated) {
            let weight = &mut self.accounts[index as usize].weight;
            *weight = (*weight * factor).clamp(0.1, MAX_WEIGHT);
        }
    }

    pub fn raise_weight(&mut self, index: usize) {
        self.accounts[index].weight += 1.0;
    }

    pub fn halve_weights(&mut self) {
        self.accounts.iter_mut().for_each(|account| account.weight = (account.weight / 2.0).ceil());
    }

    /// Makes all changes so far final.
    pub fn commit(&mut self) -> Mark {
        self.journal.clear();
        self.worsened.clear();
        self.mark()
    }

    pub fn mark(&self) -> Mark {
        Mark { journal: self.journal.len(), worsened: self.worsened.len() }
    }

    pub fn revert(&mut self, mark: Mark) {
        self.work += (self.journal.len() - mark.journal) as u64 / 2;
        while self.journal.len() > mark.journal {
            match self.journal.pop().expect("it is not empty") {
                Entry::Value(var, value) => self.values[var] = value,
                Entry::Sum(index, sum) => self.accounts[index as usize].sum = sum,
                Entry::Count(position, count) => self.counts[position] = count,
                Entry::Account { index, sum, violation } => {
                    self.accounts[index as usize].sum = sum;
                    self.book(index as usize, violation);
                }
            }
        }
        self.worsened.truncate(mark.worsened);
    }

    /// Gives free roots new values, and returns the rise in weighted violation.
    pub fn assign(&mut self, network: &Network, changes: impl IntoIterator<Item = (Var, i64)>) -> f64 {
        changes.into_iter().for_each(|(root, value)| self.set_root(network, root, value));
        let mut rise = 0.0;
        while let Some(rank) = self.following.least() {
            match network.rules.ranked[rank] {
                (_, Rule::Computed { constraint }) => {
                    let index = constraint as usize;
                    rise += if self.compute(network, index) {
                        self.book(index, 0.0)
                    } else {
                        self.judge(network, index)
                    };
                }
                (root, Rule::Pushed { rest, ref pushers }) => self.push(network, root, rest, pushers),
            }
            self.following.remove(rank);
        }
        while let Some(index) = self.judging.pop() {
            rise += self.judge(network, index as usize);
        }
        rise
    }

    pub fn set_root(&mut self, network: &Network, root: Var, value: i64) {
        let old = self.values[root];
        if old != value {
            for var in network.stars[root].affected([old, value]).chain([root]) {
                let before = std::mem::replace(&mut self.values[var], network.model.map(var).apply(value));
                self.work += 2;
                if before != self.values[var] {
                    self.journal.push(Entry::Value(var, before));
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
            let is_unaffected = match kind {
                Use::Cell(index, position) => self.values[index] != position,
                Use::Item(result) => {
                    let result = self.values[result];
                    account.violation == 0.0 && old.is_some_and(|old| old.cmp(&result) == new.cmp(&result))
                }
                _ => false,
            };
            if is_unaffected {
                continue;
            }
            // A test for equality that fails before and after has nothing to compute or to judge.
            if let (Use::Term(factor), Some(old), Some(tested)) = (kind, old, account.tested)
                && !account.is_stale
                && account.violation == 0.0
                && ![account.sum, account.sum + factor * (new - old)].contains(&tested)
            {
                self.journal.push(Entry::Sum(index, account.sum));
                account.sum += factor * (new - old);
                continue;
            }
            if !std::mem::replace(&mut account.is_stale, true) {
                self.journal.push(Entry::Account { index, sum: account.sum, violation: account.violation });
                let part = network.rules.parts[index as usize];
                if let Some(rank) = part.rank() {
                    self.following.insert(rank as usize);
                }
                if !matches!(part, Part::Computes(_)) {
                    self.judging.push(index);
                }
            }
            match kind {
                Use::Term(factor) => account.sum += factor * (new - old.unwrap_or(0)),
                Use::Distinct(offset) => {
                    for (value, step) in old.map(|old| (old, -1)).into_iter().chain([(new, 1)]) {
                        let position = (offset + value) as usize;
                        let count = &mut self.counts[position];
                        self.journal.push(Entry::Count(position, *count));
                        account.sum += i64::from((*count + step).max(1) - (*count).max(1));
                        *count += step;
                    }
                }
                Use::Item(_) | Use::Cell(..) | Use::Plain => {}
            }
        }
    }

    /// Renews a constraint's violation, and returns its weighted rise.
    fn judge(&mut self, network: &Network, index: usize) -> f64 {
        let violation = self.violation(network, index);
        self.book(index, violation)
    }

    fn book(&mut self, index: usize, violation: f64) -> f64 {
        let account = &mut self.accounts[index];
        let (old, weight) = (std::mem::replace(&mut account.violation, violation), account.weight);
        account.is_stale = false;
        if violation > old {
            self.worsened.push(index as u32);
        }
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
}
