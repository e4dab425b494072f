//! Constraints on variables without bounds, around the planted solution.

use super::Generator;
use crate::model::{Constraint, Domain, Guard, LIMIT, Linear, Objective, Operation, Relation, Var};

impl Generator {
    /// A model whose planted solution may lie far outside any bounds that are assumed.
    pub fn far_away(seed: u64) -> Self {
        let mut g = Self::new(seed, 0, 0, 0);
        for _ in 0..g.rng.usize(1..=3) {
            let size =
                [0, 100, 10_000, 1 << 33, LIMIT, LIMIT + LIMIT / 2][g.rng.usize(..6)] + g.rng.i64(-2..=2);
            let value = if g.rng.bool() { size } else { -size };
            g.open_var(value);
        }
        let (var, maximize) = (g.earlier_var(), g.rng.bool());
        (0..g.rng.usize(1..=8)).for_each(|_| _ = g.plant_open_constraint());
        g.model.objective = (g.rng.u8(..3) > 0).then_some(Objective { var, maximize });
        g.model.outputs = g.model.vars().filter(|_| g.rng.bool()).collect();
        g
    }

    /// A variable that has `value`, and at most one bound.
    fn open_var(&mut self, value: i64) -> Var {
        let slack = self.rng.i64(0..300);
        let domains = [
            Domain::all(),
            Domain::all(),
            Domain::at_least(value.min(slack) - slack),
            Domain::at_most(value + slack),
        ];
        let domain = domains[self.rng.usize(..4)].clone();
        self.planted_var(value, domain)
    }

    fn earlier_var(&mut self) -> Var {
        Var(self.rng.u32(..self.solution.len() as u32))
    }

    /// Draws a constraint, and posts it if the solution satisfies it. Says whether it did, unless no constraint fits.
    fn plant_open_constraint(&mut self) -> Option<bool> {
        let [x, mut y] = [(); 2].map(|()| self.earlier_var());
        let [a, mut b] = [x, y].map(|var| self.solution[var]);
        let truth = self.rng.bool();
        let literal = self.planted_var(truth.into(), Domain::range(0, 1)).is_true();
        let guard =
            [Guard::Always, Guard::Always, Guard::If(literal), Guard::Iff(literal)][self.rng.usize(..4)];
        let constraint = match self.rng.u8(..12) {
            0 => Constraint::Abs { x, y: self.open_var(a.abs()) },
            1 => Constraint::Extremum {
                maximum: truth,
                vars: vec![x, y],
                result: self.open_var(if truth { a.max(b) } else { a.min(b) }),
            },
            2 => Constraint::Element {
                index: literal.var,
                first: 0,
                array: [x, y].into(),
                result: self.open_var(if truth { b } else { a }),
            },
            3 => Constraint::all_different(vec![x, y, self.earlier_var()]),
            4 => Constraint::Member { var: x, set: Domain::from_ranges([(-5, 5), (a - 1, a + 2)]), guard },
            5 | 6 => {
                if truth {
                    b = self.rng.i64(-3..=3);
                    y = self.planted_var(b, Domain::single(b));
                }
                let operation =
                    [Operation::Times, Operation::Div, Operation::Mod, Operation::Pow][self.rng.usize(..4)];
                let z = self.open_var(fitting(operation.apply(a.into(), b.into())?)?);
                Constraint::Arithmetic { operation, x, y, z }
            }
            _ => {
                let terms = [x, y, self.earlier_var()].map(|var| (self.rng.i64(-3..=3), var));
                let total: i128 = terms
                    .iter()
                    .map(|&(factor, var)| i128::from(factor) * i128::from(self.solution[var]))
                    .sum();
                let relation = [Relation::Le, Relation::Le, Relation::Eq, Relation::Ne][self.rng.usize(..4)];
                let margin = if relation == Relation::Eq { 0 } else { self.rng.i64(-1..=2) };
                Linear::new(terms, relation, fitting(total)? + margin).guarded(guard).into()
            }
        };
        Some(self.try_to_plant(vec![constraint]))
    }
}

/// The value, if it leaves room for a margin in 64 bits.
fn fitting(value: i128) -> Option<i64> {
    (value.abs() < i128::from(i64::MAX - 1000)).then_some(value as i64)
}
