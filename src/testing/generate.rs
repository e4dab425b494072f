//! Random constraints and models, with holes, negative values, repeated variables, constants in
//! variable positions and empty arrays.

use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{
    ANY, Composite, Constraint, Domain, Expr, Guard, LIMIT, Linear, Literal, Model, Objective, Operation,
    Operator, Rank, Relation, Restarts, Rows, Shape, Stage, Task, Transition, ValueChoice, Var, VarChoice,
    check,
};

/// The spread that stands for values at the limits.
const EXTREME: i64 = LIMIT;

type Maker = fn(&mut Generator) -> Constraint;

/// Every kind of constraint.
pub const KINDS: [(&str, Maker); 29] = [
    ("large table", Generator::large_table),
    ("equation on distinct variables", Generator::distinct_equation),
    ("linear", |g| g.linear(0..=4).into()),
    ("long linear", |g| g.linear(7..=10).into()),
    ("wide linear", Generator::wide_linear),
    ("member", |g| Constraint::Member { var: g.var(), set: g.set(), guard: g.guard() }),
    ("clause", |g| Constraint::Clause(g.list(0..=4, Generator::literal).into())),
    ("or", |g| Constraint::Or { literals: g.list(0..=3, Generator::literal).into(), result: g.literal() }),
    ("xor", |g| Constraint::Xor(g.list(0..=5, Generator::literal))),
    ("arithmetic", Generator::arithmetic),
    ("abs", |g| Constraint::Abs { x: g.var(), y: g.var() }),
    ("extremum", |g| Constraint::Extremum { maximum: g.rng.bool(), vars: g.vars(1..=4), result: g.var() }),
    ("element", |g| Constraint::Element {
        index: g.var(),
        first: g.rng.i64(-1..=1),
        array: g.vars(1..=4).into(),
        result: g.var(),
    }),
    ("table", Generator::table),
    ("all-different", |g| Constraint::AllDifferent { vars: g.distinct(0..=8), except: g.rare_set() }),
    ("inverse", Generator::inverse),
    ("subcircuit", |g| Constraint::Subcircuit { successors: g.distinct(0..=5), first: g.rng.i64(-1..=0) }),
    ("cumulative", Generator::cumulative),
    ("no-overlap", Generator::no_overlap),
    ("formula", |g| g.formula().into()),
    ("count", |g| Composite::Count { vars: g.vars(0..=4), values: g.vars(1..=2), count: g.var() }.into()),
    ("cardinality", Generator::cardinality),
    ("n-values", |g| Composite::NValues { vars: g.vars(0..=4), except: g.rare_set(), count: g.var() }.into()),
    ("bin packing", Generator::bin_packing),
    ("lex", Generator::lex),
    ("precedence", |g| {
        Composite::Precedence {
            vars: g.vars(0..=4),
            values: g.list(0..=3, Generator::value).into_iter().unique().collect(),
        }
        .into()
    }),
    ("automaton", Generator::automaton),
    ("position", Generator::position),
    ("matrix and lists", Generator::two_dimensional),
];

pub struct Generator {
    pub rng: Rng,
    pub model: Model,
    /// Constraints that the last one drawn needs beside it to be worth testing.
    companions: Vec<Constraint>,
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

    fn guard(&mut self) -> Guard {
        [Guard::Always, Guard::If(self.literal()), Guard::Iff(self.literal())][self.rng.usize(..3)]
    }

    fn linear(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Linear {
        let relation = [Relation::Le, Relation::Le, Relation::Eq, Relation::Ne][self.rng.usize(..4)];
        if self.rng.u8(..6) == 0 {
            return Linear::new(
                self.bools.iter().take(9).map(|&var| (1, var)),
                relation,
                self.rng.i64(1..=2),
            );
        }
        let terms = self.list(lengths, |g| {
            (g.rng.i64(-3..=3), if g.bools.len() > 6 && g.rng.bool() { g.boolean() } else { g.var() })
        });
        Linear::new(terms, relation, self.value()).guarded(self.guard())
    }

    fn wide_linear(&mut self) -> Constraint {
        let mut linear = self.linear(2..=3);
        linear.terms.iter_mut().for_each(|term| term.0 = (term.0 << 61) + self.rng.i64(-2..=2));
        linear.into()
    }

    fn distinct_equation(&mut self) -> Constraint {
        let vars = self.distinct(3..=3);
        let terms = vars.iter().map(|&var| ([-2, -1, 1, 1][self.rng.usize(..4)], var)).collect_vec();
        self.companions.push(Constraint::all_different(vars));
        Linear::new(terms, Relation::Eq, self.value()).into()
    }

    fn arithmetic(&mut self) -> Constraint {
        let operation =
            [Operation::Times, Operation::Div, Operation::Mod, Operation::Pow][self.rng.usize(..4)];
        Constraint::Arithmetic { operation, x: self.var(), y: self.var(), z: self.var() }
    }

    fn table(&mut self) -> Constraint {
        let vars = if self.rng.bool() { self.vars(1..=4) } else { self.distinct(2..=3) };
        let most = [6, 30, 2500][self.rng.usize(..3)];
        let (rows, stars) = (self.rng.usize(..most), [0, 0, 1, 20][self.rng.usize(..4)]);
        // Large tables keep to one parity, or they would allow everything.
        let mut cells = Vec::new();
        for _ in 0..rows {
            let row = vars.iter().map(|_| self.value()).collect_vec();
            if rows < 30 || row.iter().map(|value| value % 3).sum::<i64>() % 3 == 0 {
                cells.extend(
                    row.into_iter()
                        .map(|value| if self.rng.usize(..100 + rows) < stars { ANY } else { value }),
                );
            }
        }
        Constraint::Table {
            rows: Arc::new(Rows::new(vars.len(), cells)),
            vars: vars.into(),
            allowed: self.rng.u8(..3) > 0,
        }
    }

    /// More rows within the domains than are ever encoded, by repeating them if need be.
    fn large_table(&mut self) -> Constraint {
        let vars = self.list(3..=4, Self::int);
        let cell = |g: &mut Self, var: Var| {
            let values = g.model.domains[var].values().collect_vec();
            if g.rng.u8(..25) == 0 { ANY } else { values[g.rng.usize(..values.len())] }
        };
        let rows = self.list(1..=90, |g| vars.iter().map(|&var| cell(g, var)).collect_vec());
        let cells = (0..450).flat_map(|row| rows[row * rows.len() / 450].clone()).collect();
        Constraint::Table { rows: Arc::new(Rows::new(vars.len(), cells)), vars: vars.into(), allowed: true }
    }

    fn inverse(&mut self) -> Constraint {
        let vars = self.distinct(2..=5);
        let (forward, backward) =
            if self.rng.u8(..3) == 0 { (&vars[..], &vars[..]) } else { vars.split_at(vars.len() / 2) };
        let first = self.rng.i64(0..=1);
        Constraint::Inverse {
            forward: forward.into(),
            backward: backward.into(),
            first: (first, if forward == backward { first } else { 1 }),
        }
    }

    /// A size that is never negative.
    fn extent(&mut self) -> Var {
        let var = self.var();
        let value = self.rng.i64(0..=self.spread.min(3));
        if self.rng.u8(..3) == 0 && self.model.domains[var].min() >= 0 {
            var
        } else {
            self.model.constant(value)
        }
    }

    fn cumulative(&mut self) -> Constraint {
        let starts = if self.rng.u8(..4) == 0 { self.vars(0..=4) } else { self.distinct(2..=6) };
        let tasks = starts
            .into_iter()
            .map(|start| Task { start, duration: self.extent(), demand: self.extent() })
            .collect();
        let capacity = self.rng.i64(2..=4);
        Constraint::Cumulative {
            tasks,
            capacity: if self.rng.u8(..3) == 0 { self.var() } else { self.model.constant(capacity) },
        }
    }

    fn no_overlap(&mut self) -> Constraint {
        let (axes, optional) = ([1, 1, 2, 3][self.rng.usize(..4)], self.rng.u8(..4) == 0);
        let shapes = self.distinct(0..=5).into_iter().map(|first| Shape {
            sides: (0..axes)
                .map(|axis| (if axis == 0 { first } else { self.var() }, self.extent()))
                .collect(),
            present: if optional { self.literal() } else { self.model.truth(true) },
        });
        Constraint::NoOverlap { shapes: shapes.collect(), strict: self.rng.bool() }
    }

    fn expr(&mut self, depth: u32, predicate: bool) -> Expr {
        use Operator::*;
        if depth == 0 || (!predicate && self.rng.u8(..4) == 0) {
            return if self.rng.u8(..4) == 0 {
                Expr::Constant(self.value())
            } else {
                Expr::Arg(self.rng.usize(..3))
            };
        }
        let operators = [
            Lt, Le, Ge, Gt, Eq, Ne, In, Not, And, Or, Xor, Iff, Imp, Neg, Abs, Sqr, Add, Sub, Mul, Div, Mod,
            Dist, Min, Max, If,
        ];
        let operator = operators[if predicate { self.rng.usize(..13) } else { self.rng.usize(4..25) }];
        let arity = match operator {
            Not | Neg | Abs | Sqr => 1,
            If => 3,
            Eq | Ne | In | And | Or | Xor | Iff | Add | Min | Max => 2 + usize::from(self.rng.u8(..4) == 0),
            _ => 2,
        };
        let logical = matches!(operator, Not | And | Or | Xor | Iff | Imp);
        Expr::Call(
            operator,
            (0..arity)
                .map(|position| self.expr(depth - 1, logical || (operator == If && position == 0)))
                .collect(),
        )
    }

    fn formula(&mut self) -> Composite {
        let result = (self.rng.u8(..3) == 0).then(|| self.var());
        let depth = self.rng.u32(1..=3);
        Composite::Formula {
            expr: Arc::new(self.expr(depth, result.is_none())),
            args: self.vars(3..=3),
            result,
        }
    }

    fn cardinality(&mut self) -> Constraint {
        let values = self.list(1..=3, |g| if g.rng.u8(..5) == 0 { g.var() } else { g.constant() });
        let counts = self.vars(values.len()..=values.len());
        Composite::Cardinality { vars: self.vars(0..=3), values, counts, closed: self.rng.u8(..4) == 0 }
            .into()
    }

    fn bin_packing(&mut self) -> Constraint {
        let bins = self.vars(0..=3);
        let sizes = bins.iter().map(|_| self.rng.i64(0..=2)).collect();
        Composite::BinPacking { bins, sizes, loads: self.vars(1..=3), first: self.rng.i64(0..=1) }.into()
    }

    fn lex(&mut self) -> Constraint {
        let left = self.vars(0..=3);
        let right = if self.rng.u8(..4) == 0 { self.vars(0..=3) } else { self.vars(left.len()..=left.len()) };
        Composite::Lex { left, right, strict: self.rng.bool() }.into()
    }

    fn automaton(&mut self) -> Constraint {
        let transitions =
            self.list(1..=10, |g| Transition { from: g.rng.u32(..3), label: g.set(), to: g.rng.u32(..3) });
        Composite::Automaton {
            vars: self.vars(0..=4),
            transitions: transitions.into(),
            start: 0,
            finals: self.list(1..=2, |g| g.rng.u32(..3)),
        }
        .into()
    }

    fn position(&mut self) -> Constraint {
        let rank = [Rank::Any, Rank::First, Rank::Last][self.rng.usize(..3)];
        Composite::Position {
            vars: self.vars(1..=4),
            value: self.var(),
            index: self.var(),
            first: self.rng.i64(0..=1),
            rank,
        }
        .into()
    }

    fn two_dimensional(&mut self) -> Constraint {
        let width = self.rng.usize(1..=3);
        if self.rng.u8(..3) == 0 {
            let except = self.list(0..=2, |g| g.list(width..=width, Self::value));
            return Composite::DistinctLists { lists: self.list(2..=3, |g| g.vars(width..=width)), except }
                .into();
        }
        let cells = self
            .list(2 * width..=2 * width, if self.rng.clone().bool() { Self::var } else { Self::constant });
        let first = (self.rng.i64(0..=1), self.rng.i64(0..=1));
        Composite::Matrix {
            cells: cells.into(),
            width,
            row: self.var(),
            column: self.var(),
            first,
            result: self.var(),
        }
        .into()
    }

    /// A constraint, with its companions.
    pub fn draw(&mut self, make: Maker) -> Vec<Constraint> {
        let constraint = make(self);
        self.companions.drain(..).chain([constraint]).collect()
    }

    pub fn any_constraint(&mut self) -> Vec<Constraint> {
        let kind = self.rng.usize(..KINDS.len());
        self.draw(KINDS[kind].1)
    }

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

    /// Chains and cycles of functions, reified tests, and now and then a clique of disequalities.
    pub fn functions(&mut self) -> Vec<Constraint> {
        let (x, y) = (self.int(), self.int());
        match self.rng.u8(..12) {
            // A lookup in a matrix, as flattening leaves it.
            3 if self.model.domains[x].size() > 4 => {
                let (row, column) = (self.boolean(), self.boolean());
                let lookup =
                    Constraint::Element { index: x, first: 0, array: self.vars(4..=4).into(), result: y };
                vec![Linear::sum([(2, row), (1, column)], x).into(), lookup]
            }
            4 => vec![Constraint::Member { var: x, set: self.set(), guard: Guard::If(self.literal()) }],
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

    /// Adds `count` groups of constraints that one hidden assignment satisfies, and returns that.
    pub fn plant(&mut self, count: usize, mut draw: impl FnMut(&mut Self) -> Vec<Constraint>) -> Vec<i64> {
        let random = |rng: &mut Rng, domain: &Domain| {
            domain.values().nth(rng.usize(..domain.size() as usize)).unwrap()
        };
        let (mut planted, mut added) = (Vec::new(), 0);
        for _ in 0..200 * count {
            let group = draw(self);
            planted.extend(
                self.model.domains[planted.len()..].iter().map(|domain| random(&mut self.rng, domain)),
            );
            if group.iter().all(|constraint| check::satisfies(constraint, &|var| planted[var])) {
                self.model.constraints.extend(group);
                added += 1;
            }
            if added == count {
                break;
            }
        }
        planted
    }

    /// Dense sums with little slack at `planted`, which make an optimum hard to prove.
    pub fn plant_knapsacks(&mut self, planted: &[i64], count: usize) {
        for _ in 0..count {
            let terms = self
                .list(14..=14, |g| (g.rng.i64(-9..=9), g.var()))
                .into_iter()
                .filter(|term| term.1.index() < planted.len())
                .collect_vec();
            let total = terms.iter().map(|&(factor, var)| factor * planted[var.index()]).sum();
            self.model.post(Linear::new(
                terms,
                if self.rng.u8(..4) == 0 { Relation::Eq } else { Relation::Le },
                total,
            ));
        }
    }

    /// An objective that is one variable, or a fresh one that equals a sum.
    pub fn add_objective(&mut self, terms: usize) {
        let terms =
            self.list(terms..=terms, |g| (g.rng.i64(1..=3) * if g.rng.bool() { 1 } else { -1 }, g.var()));
        let var = if let [(_, var)] = terms[..] {
            var
        } else {
            let reach = 3 * self.spread * terms.len() as i64;
            let total = self.model.new_var(Domain::range(-reach, reach));
            self.model.post(Linear::sum(terms, total));
            total
        };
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
