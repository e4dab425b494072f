//! What the master's solution suggests: choices to decide, and once there are none, an assignment.

use itertools::Itertools;

use super::master::Master;
use super::program::Program;
use crate::model::Var;

/// A weight this near to 0 or 1 counts as that.
const EPSILON: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Decision {
    pub part: usize,
    pub choice: u32,
    /// Whether its root takes that value, or any other.
    pub is_taken: bool,
}

pub struct Found {
    /// The roots whose mean values are whole, with those. The engine has to find the others.
    pub values: Vec<(Var, i64)>,
    /// The least that it can then cost.
    pub cost: i64,
}

impl Decision {
    pub fn sides(self) -> [Self; 2] {
        [false, true].map(|is_taken| Self { is_taken, ..self })
    }

    pub fn apply(self, program: &Program, is_allowed: &mut [bool]) {
        let part = &program.parts[self.part];
        for choice in part.layer_of(self.choice) {
            is_allowed[choice as usize] &= (choice == self.choice) == self.is_taken;
        }
    }
}

impl Master {
    /// The choices of these parts that it takes only in part, each with its weight.
    pub fn fractions(&self, program: &Program, parts: impl Iterator<Item = usize>) -> Vec<(f64, Decision)> {
        let of_part = |part: usize| {
            let fractional =
                (0..).zip(&self.weights[part]).filter(|entry| (EPSILON..1.0 - EPSILON).contains(entry.1));
            fractional.map(move |(choice, &weight)| (weight, Decision { part, choice, is_taken: true }))
        };
        parts.filter(|&part| !program.parts[part].is_wide).flat_map(of_part).collect()
    }

    /// For a solution in which all blocks are whole.
    pub fn found(&self, program: &Program) -> Found {
        let means = program.parts.iter().zip(&self.weights).flat_map(|(part, weights)| {
            let weighted = |choice: u32| weights[choice as usize] * part.values[choice as usize] as f64;
            let mean = move |layer: &std::ops::Range<u32>| layer.clone().map(weighted).sum::<f64>();
            part.roots.iter().copied().zip(part.layers.iter().map(mean))
        });
        let whole = means.filter(|(_, mean)| (mean - mean.round()).abs() < 0.1);
        Found {
            values: whole.map(|(root, mean)| (root, mean.round() as i64)).collect(),
            cost: (self.cost - 0.01).ceil() as i64,
        }
    }

    /// Adds decisions to those that it has, or with `anew` has only these.
    pub fn decide(&mut self, program: &Program, decisions: impl Iterator<Item = Decision>, anew: bool) {
        let by_part = decisions.into_group_map_by(|decision| decision.part);
        for part in (0..program.parts.len()).filter(|part| anew || by_part.contains_key(part)) {
            let mut is_allowed =
                self.is_allowed(part).iter().map(|&is_allowed| is_allowed || anew).collect_vec();
            by_part
                .get(&part)
                .into_iter()
                .flatten()
                .for_each(|decision| decision.apply(program, &mut is_allowed));
            self.restrict(program, part, is_allowed);
        }
    }
}
