//! Where a move is worth trying: the roots and values that bear on a constraint.

use super::network::{Network, Star, Use};
use super::rules::{Part, Rule};
use super::state::State;
use crate::model::{Constraint, Var};

/// The values that are looked through for one that is not taken.
const MAX_SCANNED: usize = 1024;

impl State {
    /// A movable root that the constraint depends on, by a random path through what is computed.
    pub fn descend(&mut self, network: &Network, mut index: usize, rng: &mut fastrand::Rng) -> Option<Var> {
        let model = network.model;
        loop {
            self.work += 4;
            let root = match model.constraints.get(index) {
                Some(Constraint::Element { index: position, first, array, result }) => {
                    let item = array[(self.values[*position] - first) as usize];
                    let count = if matches!(network.rules.parts[index], Part::Computes(_)) { 2 } else { 3 };
                    model.root([*position, item, *result][rng.usize(..count)])
                }
                Some(Constraint::AllDifferent { vars, .. }) if self.is_violated(index) && rng.bool() => {
                    let (offset, start) = (network.offsets[&index], rng.usize(..vars.len()));
                    let is_shared = |&&var: &&Var| self.counts[(offset + self.values[var]) as usize] > 1;
                    let var = *vars[start..].iter().chain(vars.iter()).find(is_shared)?;
                    self.work += vars.len() as u64 / 4;
                    model.root(var)
                }
                _ => *rng.choice(&network.inputs[index])?,
            };
            match network.rule(root) {
                Some(Rule::Computed { constraint }) => index = *constraint as usize,
                Some(Rule::Pushed { pushers, .. }) => index = *rng.choice(pushers)? as usize,
                None => return model.value(root).is_none().then_some(root),
            }
        }
    }

    /// A movable root under a random constraint that reads `root`, or a variable that it defines.
    pub fn partner(&mut self, network: &Network, root: Var, rng: &mut fastrand::Rng) -> Option<Var> {
        let Star { tests, others } = &network.stars[root];
        let var = match rng.u8(..3) {
            0 if !tests.is_empty() => rng.choice(tests)?.1,
            1 if !others.is_empty() => *rng.choice(others)?,
            _ => root,
        };
        self.descend(network, rng.choice(&network.uses[var])?.0 as usize, rng)
    }

    /// A value for `root` that nothing takes in a violated all-different constraint on it.
    pub fn spare_value(&mut self, network: &Network, root: Var, rng: &mut fastrand::Rng) -> Option<i64> {
        let offset = network.uses[root].iter().find_map(|&(index, kind)| match kind {
            Use::Distinct(offset) if self.is_violated(index as usize) => Some(offset),
            _ => None,
        })?;
        let domain = &network.model.domains[root];
        let start = rng.i64(domain.min()..=domain.max());
        let mut values = (start..=domain.max()).chain(domain.min()..start).take(MAX_SCANNED);
        self.work += domain.size().min(MAX_SCANNED as u64) / 4;
        values.find(|&value| self.counts[(offset + value) as usize] <= 0 && domain.contains(value))
    }
}
