//! Random constraints and models, with holes, negative values, repeated variables, constants in
//! variable positions and empty arrays.

mod constraints;
mod cycles;
pub mod deliveries;
pub mod floats;
pub mod magnitudes;
mod models;
pub mod networks;
mod planting;
mod rotations;
pub mod shops;
mod structures;
mod unbounded;

use fastrand::Rng;
use itertools::Itertools;

pub use constraints::KINDS;

use crate::model::{Constraint, Domain, Guard, LIMIT, Literal, Model, Var};

/// The spread that stands for values at the limits.
pub const EXTREME: i64 = LIMIT;

/// The variables of a constraint, each once.
pub fn scope(constraint: &Constraint) -> Vec<Var> {
    let mut vars = Vec::new();
    constraint.for_each_var(|var| vars.push(var));
    vars.into_iter().sorted_unstable().dedup().collect()
}

pub struct Generator {
    pub rng: Rng,
    pub model: Model,
    /// Constraints that the last one drawn needs beside it to be worth testing.
    companions: Vec<Constraint>,
    /// The planted solution, and for each variable whether its value there may still change.
    solution: Vec<i64>,
    is_free: Vec<bool>,
    ints: Vec<Var>,
    bools: Vec<Var>,
    /// Values lie in `-spread / 2..=spread`.
    spread: i64,
}

impl Generator {
    pub fn new(seed: u64, ints: usize, bools: usize, spread: i64) -> Self {
        let mut generator = Self {
            rng: Rng::with_seed(seed),
            model: Model::default(),
            companions: Vec::new(),
            solution: Vec::new(),
            is_free: Vec::new(),
            ints: Vec::new(),
            bools: Vec::new(),
            spread,
        };
        for _ in 0..ints {
            let domain = generator.domain();
            generator.ints.push(generator.model.new_var(domain));
        }
        generator.bools = (0..bools).map(|_| generator.model.new_bool()).collect();
        generator.model.outputs = generator.model.vars().collect();
        generator
    }

    /// A model small enough for brute force, in one of several proportions.
    pub fn tiny(seed: u64) -> Self {
        let (ints, bools, spread) =
            [(3, 2, 5), (4, 2, 4), (5, 1, 3), (2, 7, 3), (2, 1, 40), (3, 1, 12), (4, 1, 3)]
                [seed as usize % 7];
        Self::new(seed, ints, bools, spread)
    }

    /// A tiny model whose values are at the limits of 32 and 64 bits.
    pub fn extreme(seed: u64) -> Self {
        Self::new(seed, 4, 2, EXTREME)
    }

    fn value(&mut self) -> i64 {
        if self.spread == EXTREME {
            let magnitudes =
                [0, 1, 2, 3, 1 << 31, (1 << 31) + 1, LIMIT / 3, LIMIT / 2, LIMIT / 2 + 1, LIMIT - 1, LIMIT];
            return magnitudes[self.rng.usize(..magnitudes.len())]
                * if self.rng.u8(..3) == 0 { -1 } else { 1 };
        }
        self.rng.i64(-self.spread / 2..=self.spread)
    }

    fn domain(&mut self) -> Domain {
        if self.spread == EXTREME {
            return self.list(2..=5, Self::value).into_iter().collect();
        }
        let (min, max) =
            (self.rng.i64(-self.spread / 2..=1), self.rng.i64(self.spread / 2 + 1..=self.spread));
        let holes = self.rng.u8(..3) == 0;
        (min..=max).filter(|&value| value == max || !holes || self.rng.u8(..3) > 0).collect()
    }

    fn set(&mut self) -> Domain {
        Domain::from_ranges(
            self.list(0..=3, |g| (g.value(), g.rng.i64(0..3)))
                .into_iter()
                .map(|(min, width)| (min, min + width)),
        )
    }

    fn rare_set(&mut self) -> Domain {
        if self.rng.u8(..3) == 0 {
            self.list(1..=2, Self::value).into_iter().collect()
        } else {
            Domain::default()
        }
    }

    fn list<T>(&mut self, lengths: std::ops::RangeInclusive<usize>, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(lengths)).map(|_| item(self)).collect()
    }

    fn constant(&mut self) -> Var {
        let value = self.value();
        self.model.constant(value)
    }

    pub fn var(&mut self) -> Var {
        match self.rng.u8(..10) {
            0 => self.constant(),
            1 | 2 => self.boolean(),
            _ => self.int(),
        }
    }

    fn int(&mut self) -> Var {
        self.ints[self.rng.usize(..self.ints.len())]
    }

    fn boolean(&mut self) -> Var {
        self.bools[self.rng.usize(..self.bools.len())]
    }

    fn vars(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Vec<Var> {
        self.list(lengths, Self::var)
    }

    /// Mostly without repeats, which would make a permutation impossible.
    fn distinct(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Vec<Var> {
        self.rng.shuffle(&mut self.ints);
        let mut vars = self.ints.iter().copied().take(self.rng.usize(lengths)).collect_vec();
        if !vars.is_empty() && self.rng.u8(..5) == 0 {
            vars[0] = self.var();
        }
        vars
    }

    fn literal(&mut self) -> Literal {
        let var = if self.rng.u8(..12) == 0 { self.model.constant(1) } else { self.boolean() };
        Literal { var, positive: self.rng.bool() }
    }

    /// A short clause, or now and then a gate.
    pub fn logic(&mut self) -> Constraint {
        match self.rng.u8(..12) {
            0 => Constraint::Or { literals: self.list(1..=3, Self::literal).into(), result: self.literal() },
            1 => Constraint::Xor(self.list(3..=4, Self::literal)),
            _ => Constraint::Clause(self.list(2..=4, Self::literal).into()),
        }
    }

    fn guard(&mut self) -> Guard {
        [Guard::Always, Guard::If(self.literal()), Guard::Iff(self.literal())][self.rng.usize(..3)]
    }
}
