//! Products, quotients, powers and extrema.

use super::{Lowering, TooLarge};
use crate::engine::{Lit, View};
use crate::model::{Domain, Operation, Var};
use crate::parameters::Technique;
use crate::propagators::{Maximum, Power, Product, Quotient};

impl Lowering<'_> {
    pub(super) fn arithmetic(
        &mut self,
        operation: Operation,
        x: Var,
        y: Var,
        z: Var,
    ) -> Result<(), TooLarge> {
        if operation == Operation::Times && [x, y, z].iter().all(|&var| self.model.domains[var].is_boolean())
        {
            self.or(&[x.is_false(), y.is_false()], z.is_false());
            return Ok(());
        }
        let [x, y, z] = [x, y, z].map(|var| self.view(var));
        match operation {
            Operation::Times => return self.product(x, y, z),
            Operation::Pow => self.power(x, y, z),
            Operation::Div => {
                let [a, b, q] = [x, y, z].map(|view| self.magnitude(view));
                self.quotient(a, b, q);
                for (x, z) in [(x, z), (-x, -z)] {
                    for (y, z) in [(y, z), (-y, -z)] {
                        let clause =
                            [x.at_most(-1), y.at_most(0), z.at_least(0)].map(|atom| self.engine.lit(atom));
                        self.engine.add_clause(clause);
                    }
                }
            }
            Operation::Mod => return self.remainder(x, y, z),
        }
        Ok(())
    }

    fn product(&mut self, x: View, y: View, z: View) -> Result<(), TooLarge> {
        for (x, y) in [(x, y), (y, x)] {
            if let Some(factor) = self.engine.store.value(x) {
                return self.sum([(factor, y), (-1, z)], 0).map(|sum| self.equal(Lit::TRUE, sum));
            }
        }
        if x == y && self.parameters.allows(Technique::Squares) {
            self.power(x, View::constant(2), z);
        } else {
            self.engine.add_propagator(Product { x, y, z });
        }
        Ok(())
    }

    /// A fixed exponent lets the sign be split off, and the rest is monotone.
    fn power(&mut self, mut x: View, y: View, mut z: View) {
        if let Some(exponent @ 1..) = self.engine.store.value(y) {
            if exponent % 2 == 1 {
                self.same_sign(x, z);
                z = self.magnitude(z);
            }
            x = self.magnitude(x);
        }
        self.engine.add_propagator(Power { x, y, z });
    }

    fn quotient(&mut self, a: View, b: View, q: View) {
        self.engine.require(b.at_least(1));
        self.engine.add_propagator(Quotient { a, b, q });
    }

    /// `|z| = |x| - |y|·q`, where `q = |x| div |y|`, and `z` takes the sign of `x`.
    fn remainder(&mut self, x: View, y: View, z: View) -> Result<(), TooLarge> {
        let [a, b, r] = [x, y, z].map(|view| self.magnitude(view));
        let [q, multiple] = [(); 2].map(|()| self.auxiliary(0, self.engine.store.max(a).max(0)));
        self.quotient(a, b, q);
        self.views_at_most(Lit::TRUE, [(1, r), (-1, b)], -1);
        self.same_sign(x, z);
        let sum = match self.engine.store.value(b) {
            Some(divisor) => {
                self.engine.require(multiple.at_most(0));
                self.sum([(divisor, q), (1, r), (-1, a)], 0)?
            }
            None => {
                self.product(b, q, multiple)?;
                self.sum([(1, multiple), (1, r), (-1, a)], 0)?
            }
        };
        self.equal(Lit::TRUE, sum);
        Ok(())
    }

    /// `z` is zero or has the sign of `x`.
    fn same_sign(&mut self, x: View, z: View) {
        for (x, z) in [(x, z), (-x, -z)] {
            let clause = [x.at_most(-1), z.at_least(0)].map(|atom| self.engine.lit(atom));
            self.engine.add_clause(clause);
        }
    }

    /// `|x|`, which needs a variable only if the sign is open.
    fn magnitude(&mut self, x: View) -> View {
        let (min, max) = (self.engine.store.min(x), self.engine.store.max(x));
        if min >= 0 || max <= 0 {
            return if min >= 0 { x } else { -x };
        }
        let result = self.auxiliary(0, max.max(-min));
        self.engine.add_propagator(Maximum { items: [x, -x].into(), result });
        result
    }

    pub(super) fn abs(&mut self, x: Var, y: Var) {
        let (x, result) = (self.view(x), self.view(y));
        self.engine.require(result.at_least(0));
        self.engine.add_propagator(Maximum { items: [x, -x].into(), result });
    }

    pub(super) fn extremum(&mut self, maximum: bool, vars: &[Var], result: Var) {
        if vars.iter().chain([&result]).all(|&var| self.model.domains[var].is_subset(&Domain::range(0, 1))) {
            let signed = |var: Var| if maximum { var.is_true() } else { var.is_false() };
            return self.or(&vars.iter().copied().map(signed).collect::<Vec<_>>(), signed(result));
        }
        let signed = |view: View| if maximum { view } else { -view };
        let (items, result) = (self.views(vars).into_iter().map(signed).collect(), signed(self.view(result)));
        self.engine.add_propagator(Maximum { items, result });
    }
}
