//! The changes that local search tries on the free roots.

use smallvec::{SmallVec, smallvec};

use super::network::Network;
use super::rearrange::Rearrangement;
use super::remedy::{Hint, Wish};
use super::state::State;
use crate::model::{Domain, Var};

/// The most roots in a stretch.
const MAX_STRETCH: usize = 64;

/// New values for some roots.
pub type Move = SmallVec<[(Var, i64); 8]>;

/// A stretch is a run of roots in the model's order, which often lists a sequence or a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Change,
    /// A change that is aimed at a violated constraint, or else at the objective.
    Aimed,
    /// Two roots that share a constraint trade values.
    Swap,
    /// Any two do.
    FarSwap,
    /// A stretch turns, so that the values at one end go to the other.
    Rotate,
    Reverse,
    /// Two stretches trade values.
    Cross,
    /// It keeps a global constraint on the root satisfied.
    Group(Rearrangement),
}

impl Kind {
    pub const ALL: [Self; 12] = [
        Self::Change,
        Self::Aimed,
        Self::Swap,
        Self::FarSwap,
        Self::Rotate,
        Self::Reverse,
        Self::Cross,
        Self::Group(Rearrangement::ALL[0]),
        Self::Group(Rearrangement::ALL[1]),
        Self::Group(Rearrangement::ALL[2]),
        Self::Group(Rearrangement::ALL[3]),
        Self::Group(Rearrangement::ALL[4]),
    ];
}

/// A number from 1 to `most`, with each order of magnitude as likely.
pub fn stride(most: u64, rng: &mut fastrand::Rng) -> u64 {
    let reach = 2u64 << rng.u32(..=most.ilog2());
    rng.u64(1..=most.min(reach - 1))
}

/// Another value of a domain with several, if the draw is lucky.
pub fn other_value(domain: &Domain, value: i64, rng: &mut fastrand::Rng) -> i64 {
    let (min, max) = (domain.min(), domain.max());
    let guess = if max - min > 8 && rng.bool() {
        value + stride(max.abs_diff(min), rng) as i64 * if rng.bool() { 1 } else { -1 }
    } else {
        Some(rng.i64(min..max)).filter(|&guess| guess != value).unwrap_or(max)
    };
    domain.nearest(guess)
}

fn aimed(network: &Network, state: &mut State, rng: &mut fastrand::Rng) -> Option<(Var, i64)> {
    if let Some(&index) = rng.choice(&state.violated) {
        return state.remedy(network, index as usize, Hint::default(), rng);
    }
    let var = network.model.objective?.var;
    let gain = stride(network.model.domains[var].size(), rng) as i64;
    state.grant(network, Wish { var, value: state.values[var] - network.signed(gain) }, Hint::default(), rng)
}

/// A move of the movable root at `position`, unless the draw changes nothing or leaves a domain.
pub fn draw(
    kind: Kind,
    position: usize,
    network: &Network,
    state: &mut State,
    rng: &mut fastrand::Rng,
) -> Option<Move> {
    let (roots, domains) = (&network.movable[..], &network.model.domains);
    let root = roots[position];
    match kind {
        Kind::Aimed => return aimed(network, state, rng).map(|step| smallvec![step]),
        Kind::Group(rearrangement) => return rearrangement.draw(root, network, state, rng),
        _ => {}
    }
    let partner = (kind == Kind::Swap).then(|| state.partner(network, root, rng)).flatten();
    let value = |root: &Var| state.values[*root];
    let swap = |other: Var| smallvec![(root, value(&other)), (other, value(&root))];
    let mut stretch = || {
        let length = (1 + stride(roots.len().min(MAX_STRETCH) as u64, rng) as usize).min(roots.len());
        &roots[position.min(roots.len() - length)..][..length]
    };
    let mut change: Move = match kind {
        Kind::Swap => swap(partner?),
        Kind::FarSwap => swap(*rng.choice(roots)?),
        Kind::Rotate => {
            let stretch = stretch();
            let shift = stride(stretch.len().min(3) as u64, rng) as usize;
            let shift = if rng.bool() { shift } else { stretch.len() - shift };
            stretch.iter().copied().zip(stretch.iter().cycle().skip(shift).map(value)).collect()
        }
        Kind::Reverse => {
            let stretch = stretch();
            stretch.iter().copied().zip(stretch.iter().rev().map(value)).collect()
        }
        Kind::Cross => {
            let ours = stretch();
            let theirs = &roots[rng.usize(..=roots.len() - ours.len())..][..ours.len()];
            if ours.contains(&theirs[0]) || theirs.contains(&ours[0]) {
                return None;
            }
            ours.iter().zip(theirs).flat_map(|(a, b)| [(*a, value(b)), (*b, value(a))]).collect()
        }
        _ => smallvec![(root, other_value(&domains[root], value(&root), rng))],
    };
    change.retain(|(root, new)| value(root) != *new);
    (!change.is_empty() && change.iter().all(|&(root, new)| domains[root].contains(new))).then_some(change)
}
