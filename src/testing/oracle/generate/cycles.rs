//! Cycles on wide domains, round which bounds creep.
//!
//! A sum is nearly tight in the planted solution, or just violated if its guard is false there. So a cycle either
//! creeps towards the solution, or is infeasible only because of a guard, which its reason then has to name.

use super::Generator;
use crate::model::{Constraint, Domain, Guard, Linear, Literal, Operation, Relation, Var};

struct Cycle<'a> {
    generator: &'a mut Generator,
    min: i64,
    max: i64,
    /// How far the value of a variable may be from that of the one before.
    jitter: i64,
    vars: Vec<Var>,
}

impl Generator {
    /// A cycle of `length` steps through sums, extrema, elements and products, with some chords.
    pub fn plant_cycle(&mut self, length: usize) {
        let width = [100, 1000, 1000, 1000, 100_000, 1 << 32][self.rng.usize(..6)];
        let min = [0, 0, -width / 2, 1 << 33][self.rng.usize(..4)];
        let (jitter, value) = ([3, 30, width][self.rng.usize(..3)], min + self.rng.i64(0..=width));
        let mut cycle = Cycle { generator: self, min, max: min + width, jitter, vars: Vec::new() };
        let first = cycle.var(value);
        let last = (1..length).fold(first, |from, _| cycle.step(from));
        cycle.push(last, first);
        for _ in 0..cycle.generator.rng.usize(..=length + 3) {
            cycle.chord();
        }
        let vars = cycle.vars;
        self.model.outputs.extend(vars);
    }
}

impl Cycle<'_> {
    fn var(&mut self, value: i64) -> Var {
        let var = self.generator.planted_var(value, Domain::range(self.min, self.max));
        self.vars.push(var);
        var
    }

    fn value_near(&mut self, var: Var) -> i64 {
        let value = self.generator.planted(var);
        self.generator.rng.i64(self.min.max(value - self.jitter)..=self.max.min(value + self.jitter))
    }

    fn var_near(&mut self, var: Var) -> Var {
        let value = self.value_near(var);
        self.var(value)
    }

    fn any_var(&mut self) -> Var {
        self.vars[self.generator.rng.usize(..self.vars.len())]
    }

    /// A rival to `var` in an extremum or an array.
    fn rival(&mut self, var: Var) -> Var {
        let value = self.value_near(var);
        match self.generator.rng.u8(..3) {
            0 => self.generator.model.constant(value),
            1 => self.any_var(),
            _ => self.var(value),
        }
    }

    /// A literal and its truth in the solution. Most test a bound of one of `scope`, the variables of the constraint
    /// that they are for.
    fn condition(&mut self, scope: &[Var]) -> (Literal, bool) {
        let g = &mut *self.generator;
        let var = scope[g.rng.usize(..scope.len())];
        let bound = g.rng.i64(g.model.domains[var].min()..=g.model.domains[var].max());
        let (is_reached, positive) = (g.planted(var) >= bound, g.rng.bool());
        let flag = g.planted_var(is_reached.into(), Domain::range(0, 1));
        if g.rng.u8(..4) > 0 {
            g.model.post(Constraint::Member {
                var,
                set: Domain::at_least(bound),
                guard: Guard::Iff(flag.is_true()),
            });
        }
        g.model.outputs.push(flag);
        (Literal { var: flag, positive }, is_reached == positive)
    }

    /// `Σ terms <= limit`, perhaps under a guard. The solution misses the limit by at most `margin`.
    fn sum(&mut self, terms: [(i64, Var); 2], margin: i64) {
        let (guard, holds) = match self.generator.rng.u8(..5) {
            0 | 1 => (Guard::Always, true),
            kind => {
                let (literal, holds) = self.condition(&terms.map(|term| term.1));
                (if kind == 2 { Guard::Iff(literal) } else { Guard::If(literal) }, holds)
            }
        };
        let g = &mut *self.generator;
        let (total, margin) = (g.planted_sum(&terms), g.rng.i64(0..=margin));
        let limit = if holds { total + margin } else { total - margin - 1 };
        g.model.post(Linear::new(terms, Relation::Le, limit).guarded(guard));
    }

    /// `a·from <= b·to + c`. The nearer `a / b` is to 1, the slower the creep.
    fn push(&mut self, from: Var, to: Var) {
        let rng = &mut self.generator.rng;
        let factor = [3, 6, 20, 100][rng.usize(..4)];
        let (a, b) = if rng.bool() { (1, 1) } else { (factor, factor + rng.i64(-1..=1)) };
        self.sum([(a, from), (-b, to)], 2 * a);
    }

    /// A new variable whose bounds follow those of `from`.
    fn step(&mut self, from: Var) -> Var {
        match self.generator.rng.u8(..8) {
            0 => self.extremum(from),
            1 | 2 => self.element(from),
            3 => self.product(from),
            _ => {
                let to = self.var_near(from);
                self.push(from, to);
                to
            }
        }
    }

    fn extremum(&mut self, from: Var) -> Var {
        let (vars, maximum) = ([from, self.rival(from)], self.generator.rng.bool());
        let [a, b] = vars.map(|var| self.generator.planted(var));
        let result = self.var(if maximum { a.max(b) } else { a.min(b) });
        self.generator.model.post(Constraint::Extremum { maximum, vars: vars.into(), result });
        result
    }

    /// Its index may test one of its own items, or its result.
    fn element(&mut self, from: Var) -> Var {
        let mut items = [from, self.rival(from)];
        self.generator.rng.shuffle(&mut items);
        let value = self.generator.planted(items[0]);
        let result = self.var(value);
        let index = self.condition(&[from, from, items[1], result]).0.var;
        items.rotate_left(self.generator.planted(index) as usize);
        self.generator.model.post(Constraint::Element { index, first: 0, array: items.into(), result });
        result
    }

    /// A multiple of `from`, which a sum or a quotient scales back.
    fn product(&mut self, from: Var) -> Var {
        let g = &mut *self.generator;
        let (value, factor, reach) = (g.planted(from), g.rng.i64(1..=3), 4 * self.max.max(-self.min));
        let factors = Domain::range(factor - g.rng.i64(0..=1), factor + g.rng.i64(0..=1));
        let (y, z) =
            (g.planted_var(factor, factors), g.planted_var(factor * value, Domain::range(-reach, reach)));
        g.model.post(Constraint::Arithmetic { operation: Operation::Times, x: from, y, z });
        let to = self.var(value);
        if self.generator.rng.bool() {
            self.generator.model.post(Constraint::Arithmetic { operation: Operation::Div, x: z, y, z: to });
        } else {
            self.sum([(1, z), (-factor, to)], 2);
        }
        to
    }

    /// A shortcut, or a sum of any signs, which turns a rising bound into a falling one or makes it jump.
    fn chord(&mut self) {
        let (x, y) = (self.any_var(), self.any_var());
        let g = &mut *self.generator;
        if g.rng.u8(..4) == 0 {
            return self.push(x, y);
        }
        let y = if x == y { g.int() } else { y };
        let terms = [x, y].map(|var| (if g.rng.bool() { 1 } else { -1 }, var));
        let margin = (self.max - self.min) >> g.rng.u8(1..8);
        self.sum(terms, margin);
    }
}
