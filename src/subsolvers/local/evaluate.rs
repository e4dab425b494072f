//! What each kind of constraint makes of an assignment: the value that it computes, and its violation.

use num_integer::Integer;

use super::network::Network;
use super::state::{Account, State};
use crate::model::{Constraint, Guard, Linear, Literal, Map, Relation, Var, check, roles};

impl State {
    fn holds(&self, literal: Literal) -> bool {
        (self.values[literal.var] != 0) == literal.positive
    }

    /// The value that a constraint's output would need.
    pub fn result(&mut self, network: &Network, index: usize, output: Var) -> Option<i64> {
        let (constraint, sum) = (&network.model.constraints[index], self.accounts[index].sum);
        let truth = |literal: &Literal, holds: bool| Some((holds == literal.positive).into());
        match constraint {
            Constraint::Linear(linear) => match linear.guard.literal() {
                Some(literal) => truth(&literal, distance(linear, sum) == 0),
                None => {
                    let factor = network.rules.slopes[index] / affine(network, output).0;
                    Some(self.values[output] + (linear.rhs - sum) / factor)
                }
            },
            Constraint::Member { var, set, guard } => {
                truth(&guard.literal()?, set.contains(self.values[*var]))
            }
            Constraint::Or { result, .. } => truth(result, sum > 0),
            Constraint::Table { vars, .. } => {
                let table = network.tables[index].as_ref()?;
                self.work += table.work();
                table.result(vars.iter().map(|&var| self.values[var]))
            }
            _ => {
                self.work += length(constraint);
                roles::compute(constraint, output, &|var| self.values[var].into())?.try_into().ok()
            }
        }
    }

    /// Brings a constraint's output as near as it can come to the value that satisfies it. Says whether
    /// that is sure to be near enough.
    pub fn compute(&mut self, network: &Network, index: usize) -> bool {
        let (model, output) = (network.model, network.rules.outputs[index].expect("it computes"));
        let (wanted, (scale, offset)) = (self.result(network, index, output), affine(network, output));
        let (root, domain) = (model.root(output), &model.domains[model.root(output)]);
        self.work += 6;
        let unscaled = |value: i64| if scale == 1 { value } else { value / scale };
        let value = wanted.map_or(domain.min(), |value| {
            domain.nearest(unscaled(value.saturating_sub(offset).max(-i64::MAX)))
        });
        self.set_root(network, root, value);
        // The division in a sum may have left a rest.
        let is_sum =
            matches!(model.constraints[index], Constraint::Linear(Linear { guard: Guard::Always, .. }));
        wanted == Some(self.values[output]) && !is_sum
    }

    /// Brings a root as near to `rest` as all of `pushers` allow.
    pub fn push(&mut self, network: &Network, root: Var, rest: i64, pushers: &[u32]) {
        let limits = pushers.iter().filter_map(|&index| self.limit(network, index as usize, root, rest));
        let domain = &network.model.domains[root];
        let value = if rest == domain.min() { limits.max() } else { limits.min() };
        self.work += 4 + 2 * pushers.len() as u64;
        self.set_root(network, root, value.map_or(rest, |value| domain.nearest(value)));
    }

    /// How near to `rest` one constraint lets `root` come, unless it does not care.
    pub fn limit(&self, network: &Network, index: usize, root: Var, rest: i64) -> Option<i64> {
        let (sum, slope, domain) =
            (self.accounts[index].sum, network.rules.slopes[index], &network.model.domains[root]);
        // The last value with `slope · (value - current) <= room`.
        let last = |slope: i64, room: i64| {
            self.values[root] + slope.signum() * Integer::div_floor(&room, &slope.abs())
        };
        let far = domain.min() + domain.max() - rest;
        match &network.model.constraints[index] {
            Constraint::Linear(linear) if slope == 0 => (distance(linear, sum) > 0).then_some(far),
            Constraint::Linear(linear) => linear
                .guard
                .literal()
                .is_none_or(|literal| self.holds(literal))
                .then(|| last(slope, linear.rhs - sum)),
            Constraint::Member { var, set, .. } => (!set.contains(self.values[*var])).then_some(far),
            _ => Some(last(-slope, sum - 1)),
        }
    }

    pub fn violation(&mut self, network: &Network, index: usize) -> f64 {
        let Account { sum, unit, .. } = self.accounts[index];
        let graded = |distance: i64| if distance > 0 { 0.5 + 0.5 * unit * distance as f64 } else { 0.0 };
        let unless = |holds: bool| f64::from(u8::from(!holds));
        self.work += 2;
        let Some(constraint) = network.model.constraints.get(index) else {
            let var = network.demands[index - network.model.constraints.len()];
            return graded(network.signed(self.values[var]).saturating_sub(self.target));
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
            Constraint::Inverse { forward, backward, first } => {
                self.work += forward.len() as u64;
                let partner =
                    |var: Var| Some(self.values[*backward.get((self.values[var] - first.1) as usize)?]);
                (first.0..).zip(forward).filter(|&(number, &var)| partner(var) != Some(number)).count() as f64
            }
            Constraint::Subcircuit { successors, first } => {
                self.work += successors.len() as u64;
                strays(successors.len(), |node| (self.values[successors[node]] - first) as usize) as f64
            }
            _ => {
                self.work += network.tables[index].as_ref().map_or(length(constraint), |table| table.work());
                unless(satisfies(network, index, |var| self.values[var]))
            }
        }
    }
}

/// As [`check::satisfies`], but a table is looked up and not read through.
pub fn satisfies(network: &Network, index: usize, value: impl Fn(Var) -> i64) -> bool {
    match (&network.model.constraints[index], &network.tables[index]) {
        (Constraint::Table { vars, allowed, .. }, Some(table)) => {
            (table.result(vars.iter().map(|&var| value(var))) == Some(value(vars[table.column]))) == *allowed
        }
        (constraint, _) => check::satisfies(constraint, &value),
    }
}

fn length(constraint: &Constraint) -> u64 {
    match constraint {
        Constraint::Extremum { vars, .. } => vars.len() as u64 / 2,
        Constraint::Xor(literals) => literals.len() as u64,
        _ => 2,
    }
}

/// The scale and the offset of an output.
fn affine(network: &Network, output: Var) -> (i64, i64) {
    let &Map::Affine { scale, offset } = network.model.map(output) else {
        unreachable!("outputs are affine")
    };
    (scale, offset)
}

/// Of the nodes that are not their own successor, those that are not on a cycle with the first.
fn strays(count: usize, next: impl Fn(usize) -> usize) -> usize {
    let mut moving = (0..count).filter(|&node| next(node) != node);
    let Some(start) = moving.next() else { return 0 };
    let moving = 1 + moving.count();
    let tour = std::iter::successors(Some(next(start)), |&node| (node < count).then(|| next(node)));
    tour.take(moving).position(|node| node == start).map_or(moving, |others| moving - 1 - others)
}

/// How far a sum is from meeting the condition.
pub fn distance(linear: &Linear, sum: i64) -> i64 {
    match linear.relation {
        Relation::Le => (sum - linear.rhs).max(0),
        Relation::Eq => (sum - linear.rhs).abs(),
        Relation::Ne => (sum == linear.rhs).into(),
    }
}
