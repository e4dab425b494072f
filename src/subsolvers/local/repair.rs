//! Compound moves: a change, followed by others that mend what it has violated.
//!
//! An *ejection chain* (Glover, 1996) takes the best of a few remedies at each step. A *wave* takes the first, and goes
//! far, so that times and loads follow a new route or order (Blaise, Artigues and Benoist, 2020).

use smallvec::SmallVec;

use super::moves::Move;
use super::network::Network;
use super::remedy::Hint;
use super::state::State;
use crate::model::Var;

/// The remedies that a step asks for, and of which an ejection chain compares the usable ones.
const TRIES: usize = 4;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Repair {
    #[default]
    Never,
    Ejection,
    /// A wave that writes into arrays, as `load[next[i]] = load[i] + demand[i]` needs.
    Forwards,
    /// A wave that reads from them, as `load[i] = load[previous[i]] + demand[i]` needs.
    Backwards,
}

impl Repair {
    pub const ALL: [Self; 4] = [Self::Never, Self::Ejection, Self::Forwards, Self::Backwards];
}

impl State {
    /// Extends `change`, which is all that has been assigned since the last commit, and returns the further rise in
    /// weighted violation. Given a `ceiling`, it also weighs the cost, and gives up above that.
    pub fn mend(
        &mut self,
        network: &Network,
        change: &mut Move,
        mut vacated: i64,
        repair: Repair,
        ceiling: Option<i64>,
        rng: &mut fastrand::Rng,
    ) -> f64 {
        let steps = match repair {
            Repair::Never => return 0.0,
            Repair::Ejection => network.parameters.ejection_chain,
            Repair::Forwards | Repair::Backwards => network.parameters.repair_wave,
        };
        let (first, group) = (change.len(), network.groups.binding(change[0].0));
        // For each of the worsened constraints, the root that did it.
        let (mut causes, mut next, mut rise) = (SmallVec::<[Var; 32]>::new(), 0, 0.0);
        for _ in 0..steps {
            causes.resize(self.worsened.len(), change[change.len() - 1].0);
            let place = (next..causes.len()).find(|&place| self.is_violated(self.worsened[place] as usize));
            let is_affordable = ceiling.is_none_or(|ceiling| network.cost(&self.values) <= ceiling);
            let Some(place) = place.filter(|_| is_affordable) else { break };
            let (index, hint) = (
                self.worsened[place] as usize,
                Hint { repair, vacated: Some(vacated), cause: Some(causes[place]) },
            );
            next = place + 1;
            let frozen = &change[..if repair == Repair::Ejection { change.len() } else { first }];
            let is_usable = |&(root, _): &(Var, i64)| {
                root != causes[place]
                    && frozen.iter().all(|step| step.0 != root)
                    && (group.is_none() || network.groups.binding(root) != group)
            };
            let mut best: Option<(f64, (Var, i64))> = None;
            for _ in 0..TRIES {
                let remedy = self.remedy(network, index, hint, rng).filter(is_usable);
                let Some(step) = remedy.filter(|&step| best.is_none_or(|best| best.1 != step)) else {
                    continue;
                };
                if repair != Repair::Ejection {
                    best = Some((0.0, step));
                    break;
                }
                let energy = self.energy(network, step, ceiling.is_some());
                best = best.filter(|best| best.0 <= energy).or(Some((energy, step)));
            }
            let Some((_, step)) = best else { continue };
            vacated = self.values[step.0];
            rise += self.assign(network, [step]);
            change.push(step);
            if self.is_violated(index) {
                self.worsened.push(index as u32);
            }
        }
        rise
    }

    /// What a step would add to the weighted violation, and to the cost if that counts.
    fn energy(&mut self, network: &Network, step: (Var, i64), counts_cost: bool) -> f64 {
        let (mark, before) = (self.mark(), network.cost(&self.values));
        let rise = self.assign(network, [step]);
        let loss = network.cost(&self.values) - before;
        self.revert(mark);
        rise + if counts_cost { loss as f64 } else { 0.0 }
    }
}
