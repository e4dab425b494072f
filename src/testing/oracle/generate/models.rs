//! Whole models: chains of functions, an objective and a search plan.

use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::Generator;
use crate::model::{
    Composite, Constraint, Expr, Guard, Linear, Objective, Operation, Operator, Relation, Restarts, Rows,
    Stage, ValueChoice, Var, VarChoice,
};

impl Generator {
    /// Constraints that make `y` a function of `x`, written in one of the ways that users do.
    pub fn function(&mut self, x: Var, y: Var) -> Vec<Constraint> {
        let (sources, targets) =
            (self.model.domains[x].clone(), self.model.domains[y].values().collect_vec());
        let mut shuffled = targets.clone();
        self.rng.shuffle(&mut shuffled);
        let injective = self.rng.bool();
        let image = |rng: &mut Rng, position: usize| {
            shuffled[if injective { position % shuffled.len() } else { rng.usize(..shuffled.len()) }]
        };
        let points = sources
            .values()
            .enumerate()
            .map(|(position, value)| [value, image(&mut self.rng, position)])
            .collect_vec();
        let factor = |rng: &mut Rng| [-3, -2, -1, -1, 1, 1, 2][rng.usize(..7)];
        match self.rng.u8(..8) {
            0 => vec![
                Linear::new(
                    [(factor(&mut self.rng), x), (factor(&mut self.rng), y)],
                    Relation::Eq,
                    self.rng.i64(-1..=2),
                )
                .into(),
            ],
            1 => vec![
                Linear::difference(x, y, Relation::Le, 1).into(),
                Linear::difference(y, x, Relation::Le, -1).into(),
            ],
            2 => vec![Constraint::Abs { x, y }],
            3 => vec![Constraint::Arithmetic {
                operation: [Operation::Div, Operation::Mod][self.rng.usize(..2)],
                x,
                y: self.model.constant(2),
                z: y,
            }],
            4 => {
                let item =
                    |value: i64| points.iter().find(|point| point[0] == value).map_or(0, |point| point[1]);
                let array =
                    (sources.min()..=sources.max()).map(|value| self.model.constant(item(value))).collect();
                vec![Constraint::Element { index: x, first: sources.min(), array, result: y }]
            }
            5 => {
                let test = |var, value| Expr::Call(Operator::Eq, vec![Expr::Arg(var), Expr::Constant(value)]);
                let implication = |&[from, to]: &[i64; 2]| {
                    Arc::new(Expr::Call(Operator::Imp, vec![test(0, from), test(1, to)]))
                };
                points
                    .iter()
                    .map(|point| {
                        Composite::Formula { expr: implication(point), args: vec![x, y], result: None }.into()
                    })
                    .collect()
            }
            _ => vec![Constraint::Table {
                vars: vec![x, y].into(),
                rows: Arc::new(Rows::new(2, points.concat())),
                allowed: true,
            }],
        }
    }

    /// An equation with no unit coefficient. Few planted solutions would satisfy one.
    pub fn coprime_equation(&mut self) -> Constraint {
        Linear::new([(2, self.int()), (-3, self.int())], Relation::Eq, self.rng.i64(-1..=1)).into()
    }

    /// A lookup whose index is a function of another variable.
    pub fn indirect_element(&mut self) -> Vec<Constraint> {
        let (x, index) = (self.int(), self.int());
        let (first, length) = (self.model.domains[index].min(), self.model.domains[index].size() as usize);
        let lookup = Constraint::Element {
            index,
            first,
            array: self.vars(length..=length).into(),
            result: self.int(),
        };
        self.function(x, index).into_iter().chain([lookup]).collect()
    }

    /// A sum of an item of an array and a function of its index.
    pub fn trip(&mut self) -> Vec<Constraint> {
        let mut constraints = self.indirect_element();
        let Some(&Constraint::Element { index, result, .. }) = constraints.last() else { unreachable!() };
        let travel = self.int();
        constraints.extend(self.function(index, travel));
        let terms = [result, travel, self.var()].map(|var| ([-2, -1, 1, 1][self.rng.usize(..4)], var));
        let relation = if self.rng.bool() { Relation::Le } else { Relation::Eq };
        constraints.push(Linear::new(terms, relation, self.value()).guarded(self.guard()).into());
        constraints
    }

    /// Exactly one of some literals, as an equation.
    fn exactly_one(&mut self) -> Constraint {
        let terms = self.list(3..=4, |g| (if g.rng.u8(..4) == 0 { -1 } else { 1 }, g.boolean()));
        let negated = terms.iter().filter(|term| term.0 < 0).count() as i64;
        Linear::new(terms, Relation::Eq, 1 - negated).into()
    }

    /// Chains and cycles of functions, reified tests, and now and then a clique of disequalities.
    pub fn functions(&mut self) -> Vec<Constraint> {
        let (x, y) = (self.int(), self.int());
        match self.rng.u8(..14) {
            6 => vec![self.exactly_one()],
            7 => self.trip(),
            // A lookup in a matrix, as flattening leaves it.
            3 if self.model.domains[x].size() > 4 => {
                let (row, column) = (self.boolean(), self.boolean());
                let lookup =
                    Constraint::Element { index: x, first: 0, array: self.vars(4..=4).into(), result: y };
                vec![Linear::sum([(2, row), (1, column)], x).into(), lookup]
            }
            4 => vec![Constraint::Member { var: x, set: self.set(), guard: Guard::If(self.literal()) }],
            5 => self
                .list(4..=4, Self::literal)
                .into_iter()
                .tuple_combinations()
                .map(|(a, b)| Constraint::Clause([a, b].into_iter().collect()))
                .collect(),
            0 | 1 => vec![Constraint::Member { var: x, set: self.set(), guard: Guard::Iff(self.literal()) }],
            2 => self
                .distinct(4..=4)
                .into_iter()
                .tuple_combinations()
                .map(|(x, y)| Linear::difference(x, y, Relation::Ne, 0).into())
                .collect(),
            _ => self.function(x, y),
        }
    }

    pub fn function_or_constraint(&mut self) -> Vec<Constraint> {
        if self.rng.bool() { self.functions() } else { self.any_constraint() }
    }

    /// An objective that is one variable, or a fresh one that equals a sum.
    pub fn add_objective(&mut self, terms: usize) {
        let terms =
            self.list(terms..=terms, |g| (g.rng.i64(1..=3) * if g.rng.bool() { 1 } else { -1 }, g.var()));
        let var = if let [(_, var)] = terms[..] { var } else { self.total(terms.into()) };
        self.model.objective = Some(Objective { var, maximize: self.rng.bool() });
    }

    pub fn add_plan(&mut self) {
        use {ValueChoice::*, VarChoice as By};
        let by = [
            By::InputOrder,
            By::FirstFail,
            By::AntiFirstFail,
            By::Smallest,
            By::Largest,
            By::MaxRegret,
            By::Occurrence,
            By::MostConstrained,
            By::DomWDeg,
            By::Random,
        ];
        let values = [
            Min,
            Max,
            Median,
            Middle,
            Random,
            Split,
            ReverseSplit,
            SplitRandom,
            Interval,
            ExcludeMin,
            ExcludeMax,
            ExcludeMedian,
            ExcludeRandom,
        ];
        let stage = |g: &mut Self| Stage {
            vars: g.vars(0..=6),
            var_choice: by[g.rng.usize(..by.len())],
            value_choice: values[g.rng.usize(..values.len())],
        };
        self.model.plan.stages = self.list(0..=2, stage);
        self.model.plan.warm_start = self.list(0..=1, |g| (g.var(), g.value()));
        self.model.plan.restarts =
            [None, Some(Restarts::Luby(2)), Some(Restarts::Geometric { base: 1.5, scale: 1 })]
                [self.rng.usize(..3)];
    }
}
