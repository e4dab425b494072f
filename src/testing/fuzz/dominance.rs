//! Models that compute layer upon layer from a few choices, and bound the results mostly from one side.
//! The general fuzzer seldom draws those, and dominance has to trace its locks through them.

use fastrand::Rng;
use itertools::Itertools;

use super::Options;
use super::{run, seeds};
use crate::functional::Scope;
use crate::model::{
    Constraint, Domain, Guard, Linear, Literal, Model, Objective, Operation, Relation, Var, check, roles,
};

struct Layers {
    rng: Rng,
    model: Model,
    /// Every assignment of the choices, with what follows from it.
    assignments: Vec<Vec<i64>>,
    ints: Vec<Var>,
    bools: Vec<Var>,
}

impl Layers {
    fn new(seed: u64) -> Self {
        let mut model = Model::default();
        let vars = [(0, 3), (-1, 2), (0, 3), (0, 1)].map(|(min, max)| model.new_var(Domain::range(min, max)));
        let assignments = model.domains.iter().map(Domain::values).multi_cartesian_product().collect();
        Self { rng: Rng::with_seed(seed), model, assignments, ints: vars.into(), bools: vec![vars[3]] }
    }

    fn int(&mut self) -> Var {
        self.ints[self.rng.usize(..self.ints.len()).max(self.rng.usize(..self.ints.len()))]
    }

    fn literal(&mut self) -> Literal {
        Literal { var: self.bools[self.rng.usize(..self.bools.len())], positive: self.rng.bool() }
    }

    fn sum(&mut self, relation: Relation) -> Linear {
        let terms = (0..2).map(|_| ([-2, -1, 1, 1, 3][self.rng.usize(..5)], self.int())).collect_vec();
        Linear::new(terms, relation, self.rng.i64(-1..6))
    }

    fn constant(&mut self) -> Var {
        let value = self.rng.i64(-1..5);
        self.assignments.iter_mut().for_each(|values| values.push(value));
        self.model.new_var(Domain::single(value))
    }

    fn add_layer(&mut self) {
        let array = (0..4).map(|_| self.constant()).collect();
        let (result, kind) = (self.model.new_var(Domain::range(0, 1)), self.rng.u8(..8));
        let truth = Literal { var: result, positive: self.rng.bool() };
        let constraint = match kind {
            0 => Constraint::Or {
                literals: [self.literal(), self.literal()].into_iter().collect(),
                result: truth,
            },
            1 => self.sum(Relation::Le).guarded(Guard::Iff(truth)).into(),
            2 => self.sum(Relation::Eq).guarded(Guard::Iff(truth)).into(),
            3 => {
                Constraint::Extremum { maximum: self.rng.bool(), vars: vec![self.int(), self.int()], result }
            }
            4 => Constraint::Arithmetic {
                operation: Operation::Times,
                x: self.int(),
                y: Var(self.rng.u32(..4)),
                z: result,
            },
            5 => Constraint::Element { index: Var(2 * self.rng.u32(..2)), first: 0, array, result },
            _ => {
                let mut linear = self.sum(Relation::Eq);
                linear.terms.push((if self.rng.bool() { 1 } else { -1 }, result));
                linear.into()
            }
        };
        for values in &mut self.assignments {
            values.push(roles::compute(&constraint, result, &|var| values[var].into()).unwrap() as i64);
        }
        if kind <= 2 {
            self.bools.push(result);
        } else {
            let (some, mut domain) =
                (self.rng.choice(&self.assignments).unwrap()[result], Domain::range(-9999, 9999));
            let cuts = [Domain::at_least(some), Domain::at_most(some), Domain::single(some + 1).complement()];
            cuts.get(self.rng.usize(..9)).into_iter().for_each(|cut| domain = domain.intersection(cut));
            self.model.domains[result] = domain;
        }
        self.ints.push(result);
        self.model.post(constraint);
    }

    fn add_limit(&mut self) {
        let constraint = match self.rng.u8(..3) {
            0 => Constraint::Clause([self.literal(), self.literal()].into_iter().collect()),
            1 => self.sum(Relation::Le).guarded(Guard::If(self.literal())).into(),
            _ => self.sum(Relation::Le).into(),
        };
        self.model.post(constraint);
    }
}

#[test]
fn dropping_dominated_values_keeps_the_optimum() {
    let dropped = seeds(4000).share(|seed| {
        let mut layers = Layers::new(seed);
        (0..=seed % 5).for_each(|_| layers.add_layer());
        (0..seed % 3).for_each(|_| layers.add_limit());
        let (var, maximize) = (*layers.ints.last().unwrap(), layers.rng.bool());
        let Layers { mut model, assignments, .. } = layers;
        (model.objective, model.outputs) = (Some(Objective { var, maximize }), model.vars().collect());
        let values = assignments
            .iter()
            .filter(|values| check::solution(&model, values).is_ok())
            .map(|values| values[var]);
        let optimum = if maximize { values.max() } else { values.min() };
        let scope = if seed % 4 == 0 { Scope::None } else { Scope::Full };
        let run = run(&model, &Options { scope, seed, ..Options::default() });
        assert_eq!(run.solutions.last().map(|values| values[var]), optimum, "seed {seed}: {model:?}");
        run.statistics.rules.0.contains_key("dominatedDomains")
    });
    assert!(dropped > 0.5, "only {dropped} of the models lost values");
}
