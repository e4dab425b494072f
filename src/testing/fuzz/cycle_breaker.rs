//! Short cycles on small domains, for the exhaustive driver. It checks each reason of the cycle breaker against all
//! solutions, where a planted cycle has one.

use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::oracle::exhaustive::audit_with;
use super::{parameters, seeds};
use crate::functional::Scope;
use crate::model::{Constraint, Domain, Guard, Linear, Model, Operation, Relation, Var};
use crate::parameters::Parameters;

struct Ring {
    rng: Rng,
    model: Model,
    /// The greatest value on the ring.
    max: i64,
    flags: Vec<Var>,
}

/// A constraint by which one variable pushes another.
type Step = fn(&mut Ring, Var, Var) -> Constraint;

impl Ring {
    /// A Boolean for a constraint on `scope`, which often tests a bound of one of those.
    fn flag(&mut self, scope: [Var; 2]) -> Var {
        if let Some(&earlier) = self.rng.choice(&self.flags).filter(|_| self.rng.u8(..4) == 0) {
            return earlier;
        }
        let flag = self.model.new_bool();
        if let Some(&var) = [scope[0], scope[0], scope[1]].get(self.rng.usize(..5)) {
            let set = Domain::at_least(self.rng.i64(1..=self.max));
            self.model.post(Constraint::Member { var, set, guard: Guard::Iff(flag.is_true()) });
        }
        self.flags.push(flag);
        flag
    }

    /// A variable off the ring. Most have a range of values, or narrowing would leave the ring only a few.
    fn rival(&mut self) -> Var {
        let [a, b] = [(); 2].map(|()| self.rng.i64(0..=self.max));
        let (min, max) = [(a, a), (a.min(b), a.max(b)), (0, a), (a, self.max)][self.rng.usize(..4)];
        self.model.new_var(Domain::range(min, max))
    }

    /// `var` plus a constant, which elimination makes a view.
    fn shifted(&mut self, var: Var) -> Var {
        let (gap, domain) = (self.rng.i64(-self.max / 2..=self.max / 2), &self.model.domains[var]);
        let copy = self.model.new_var(Domain::range(domain.min() + gap, domain.max() + gap));
        self.model.post(Linear::difference(copy, var, Relation::Eq, gap));
        copy
    }

    fn guarded(&mut self, sum: Linear) -> Constraint {
        if self.rng.u8(..3) == 0 {
            return sum.into();
        }
        let flag = self.flag([sum.terms[0].1, sum.terms[1].1]);
        let literal = if self.rng.bool() { flag.is_true() } else { flag.is_false() };
        sum.guarded(if self.rng.bool() { Guard::If(literal) } else { Guard::Iff(literal) }).into()
    }

    fn sum(&mut self, from: Var, to: Var) -> Constraint {
        let factor = self.rng.i64(1..=6);
        let mut terms = vec![(factor, from), (-factor - self.rng.i64(-1..=1) * i64::from(factor > 2), to)];
        if self.rng.u8(..3) == 0 {
            terms.push((self.rng.i64(1..=2), self.flag([from, to])));
        }
        let limit = self.rng.i64(-3..=1);
        self.guarded(Linear::new(terms, Relation::Le, limit))
    }

    fn element(&mut self, from: Var, to: Var) -> Constraint {
        let mut items = [self.shifted(from), self.rival()];
        self.rng.shuffle(&mut items);
        Constraint::Element { index: self.flag([from, to]), first: 0, array: items.into(), result: to }
    }

    fn extremum(&mut self, from: Var, to: Var) -> Constraint {
        Constraint::Extremum {
            maximum: self.rng.bool(),
            vars: vec![self.shifted(from), self.rival()],
            result: to,
        }
    }

    fn product(&mut self, from: Var, to: Var) -> Constraint {
        let operation = if self.rng.bool() { Operation::Times } else { Operation::Div };
        let y = if self.rng.bool() { self.flag([from, to]) } else { self.model.constant(self.rng.i64(1..4)) };
        Constraint::Arithmetic { operation, x: from, y, z: to }
    }

    /// A sum that turns a rising bound into a falling one.
    fn mirror(&mut self, x: Var, y: Var) -> Constraint {
        let (sign, total) = (if self.rng.bool() { 1 } else { -1 }, self.rng.i64(0..2 * self.max));
        self.guarded(Linear::new([(sign, x), (sign, y)], Relation::Le, sign * total))
    }
}

pub fn ring(seed: u64) -> Model {
    const STEPS: [Step; 6] =
        [Ring::sum, Ring::sum, Ring::element, Ring::element, Ring::extremum, Ring::product];
    let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
    let (length, max) = [(3, 5), (2, 7), (2, 9), (2, 16)][rng.usize(..4)];
    let vars = (0..length).map(|_| model.new_var(Domain::range(-rng.i64(0..4), max))).collect_vec();
    // A ring has at most two kinds of step, so that it often repeats one.
    let kinds = [(); 2].map(|()| STEPS[rng.usize(..STEPS.len())]);
    let mut ring = Ring { rng, model, max, flags: Vec::new() };
    for (&from, &to) in vars.iter().circular_tuple_windows() {
        let step = kinds[ring.rng.usize(..2)](&mut ring, from, to);
        ring.model.post(step);
    }
    if ring.rng.u8(..4) == 0 {
        let chord = ring.mirror(vars[0], vars[1]);
        ring.model.post(chord);
    }
    ring.model.outputs = ring.model.vars().collect();
    ring.model
}

#[test]
fn creeping_bounds_are_cut_short_for_a_valid_reason() {
    for seed in seeds(15_000) {
        // Small domains allow few rises, and clauses on values would infer the bounds first.
        let creep_rises = [1, 1, 1, 2, 4][seed as usize % 5];
        let parameters =
            Arc::new(Parameters { creep_rises, element_values: 0, ..(*parameters(seed)).clone() });
        audit_with(&ring(seed), if seed % 8 == 0 { Scope::None } else { Scope::Full }, &parameters, seed);
    }
}

/// The two walks of a ring differ only in whether the cycle breaker is called, so it has made the shorter one shorter.
#[test]
fn the_rings_reach_the_cycle_breaker() {
    let shortened = seeds(1500).share(|seed| {
        let [with, without] = [1, u32::MAX].map(|creep_rises| {
            // Postponing a creep would save propagations too.
            let creep_work = u64::MAX;
            let parameters =
                Parameters { creep_rises, creep_work, element_values: 0, ..(*parameters(seed)).clone() };
            audit_with(&ring(seed), Scope::Full, &Arc::new(parameters), seed).propagations
        });
        with < without
    });
    assert!(shortened > 0.0, "the cycle breaker never saved a propagation");
}
