//! Symmetric models: variables with one domain, and constraints that are drawn again with those rotated.

use itertools::Itertools;

use super::Generator;
use crate::model::{Domain, Linear, Objective};

impl Generator {
    /// As many Booleans as integers, which all go from 0 to `max`.
    pub fn uniform(seed: u64, count: usize, max: i64) -> Self {
        let mut generator = Self::new(seed, count, count, max);
        generator.ints.iter().for_each(|&var| generator.model.domains[var] = Domain::range(0, max));
        generator
    }

    /// Now and then one number of a copy is drawn otherwise, so that it is nearly the same constraint.
    pub fn post_rotations(&mut self) {
        let (start, ints, bools) = (self.rng.fork(), self.ints.clone(), self.bools.clone());
        let (mut rng, spread) = (self.rng.fork(), self.spread);
        for turn in 0..ints.len() {
            (self.rng, self.ints, self.bools) = (start.clone(), ints.clone(), bools.clone());
            self.ints.rotate_left(turn);
            self.bools.rotate_left(turn);
            self.spread = spread + i64::from(rng.u8(..16) == 0);
            let group = self.function_or_constraint();
            self.model.constraints.extend(group);
        }
        (self.rng, self.ints, self.bools, self.spread) = (rng, ints, bools, spread);
    }

    /// The sum of the integers, or of the Booleans.
    pub fn add_even_objective(&mut self) {
        let vars = if self.rng.bool() { &self.ints } else { &self.bools };
        let (terms, var) =
            (vars.iter().map(|&var| (1, var)).collect_vec(), self.model.new_var(Domain::range(0, 12)));
        self.model.post(Linear::sum(terms, var));
        self.model.objective = Some(Objective { var, maximize: self.rng.bool() });
    }
}
