//! One random constraint of each kind.

use std::sync::Arc;

use itertools::Itertools;

use super::Generator;
use crate::model::{
    ANY, Composite, Constraint, Edge, Expr, Graph, Linear, Operation, Operator, Property, Rank, Relation,
    Rows, Shape, Task, Transition, Var,
};

type Maker = fn(&mut Generator) -> Constraint;

/// Every kind of constraint.
pub const KINDS: [(&str, Maker); 34] = [
    ("cost table", Generator::cost_table),
    ("dense binary table", Generator::binary_table),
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
    ("two orders", |g| g.two_orders().into()),
    ("table", Generator::table),
    ("all-different", |g| Constraint::AllDifferent { vars: g.distinct(0..=8), except: g.rare_set() }),
    ("inverse", Generator::inverse),
    ("subcircuit", |g| Constraint::Subcircuit { successors: g.distinct(0..=5), first: g.rng.i64(-1..=0) }),
    ("graph", Generator::graph),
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
    ("reified", Generator::reified),
];

impl Generator {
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

    /// Too many supports for clauses on them, and too many conflicts as well.
    fn binary_table(&mut self) -> Constraint {
        let vars = [self.int(), self.int()];
        let [xs, ys] = vars.map(|var| self.model.domains[var].values().collect_vec());
        let pairs = xs.into_iter().cartesian_product(ys).filter(|_| self.rng.u8(..5) < 3);
        let rows = Arc::new(Rows::new(2, pairs.flat_map(<[_; 2]>::from).collect()));
        Constraint::Table { vars: vars[..].into(), rows, allowed: self.rng.bool() }
    }

    /// A function of two variables, with gaps, whose result is a term of a sum.
    fn cost_table(&mut self) -> Constraint {
        let vars = [self.int(), self.var(), self.int()];
        let [xs, ys, results] = vars.map(|var| self.model.domains[var].values().collect_vec());
        let mut cells = Vec::new();
        for (&x, &y) in xs.iter().cartesian_product(&ys) {
            match self.rng.u8(..10) {
                0 => {}
                1 => cells.extend([x, y, self.value()]),
                _ => cells.extend([x, y, results[self.rng.usize(..results.len())]]),
            }
        }
        let sum = Linear::new([(1, vars[2]), (-1, self.int()), (1, self.boolean())], Relation::Le, 2);
        self.companions.push(sum.into());
        Constraint::Table { vars: vars[..].into(), rows: Arc::new(Rows::new(3, cells)), allowed: true }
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

    /// Under up to two conditions, one of two tasks comes first. Presolve can gather that as a set-up time.
    fn two_orders(&mut self) -> Composite {
        use Operator::*;
        let (mut args, mut disjuncts) = (self.vars(5..=5), Vec::new());
        for (start, other) in [(0, 1), (1, 0)] {
            let ends = [&[start][..], &[start + 2], &[start, 4]];
            let end = ends[self.rng.usize(..3)].iter().map(|&arg| Expr::Arg(arg));
            let end = Expr::Call(Add, end.chain([Expr::Constant(self.rng.i64(-1..4))]).collect());
            disjuncts.push(match self.rng.u8(..4) {
                0 => Expr::Call(Le, vec![end, Expr::Arg(other)]),
                1 => Expr::Call(Gt, vec![Expr::Arg(other), end]),
                2 => Expr::Call(Not, vec![Expr::Call(Lt, vec![Expr::Arg(other), end])]),
                _ => Expr::Call(Ge, vec![Expr::Call(Sub, vec![Expr::Arg(other), end]), Expr::Constant(0)]),
            });
        }
        let conditions = self.list(1..=2, Self::literal).into_iter().map(|literal| {
            args.push(literal.var);
            let arg = Expr::Arg(args.len() - 1);
            if literal.positive { arg } else { Expr::Call(Not, vec![arg]) }
        });
        let (conditions, either) = (Expr::Call(And, conditions.collect()), Expr::Call(Or, disjuncts));
        let expr = if self.rng.u8(..3) == 0 { either } else { Expr::Call(Imp, vec![conditions, either]) };
        Composite::Formula { expr: Arc::new(expr), args, result: None }
    }

    /// A power or a long product, perhaps as an operand of more arithmetic.
    fn huge_term(&mut self) -> Expr {
        use Operator::*;
        let term = match self.rng.u8(..3) {
            0 => Expr::Call(Mul, self.list(3..=6, |g| g.expr(0, false))),
            _ => {
                let exponent = [3, 30, 81, 128, 5001][self.rng.usize(..5)];
                Expr::Call(Pow, vec![self.expr(1, false), Expr::Constant(exponent)])
            }
        };
        match self.rng.choice([Add, Sub, Div, Mod, Dist, Min, Max]).filter(|_| self.rng.bool()) {
            Some(operator) if self.rng.bool() => Expr::Call(operator, vec![term, self.huge_term()]),
            Some(operator) => Expr::Call(operator, vec![term, self.expr(0, false)]),
            None => term,
        }
    }

    /// A formula or a sum whose values often pass 128 bits. Search may have to give up on it.
    pub fn huge(&mut self) -> Constraint {
        use Operator::*;
        let args = self.vars(3..=3);
        if self.rng.u8(..3) == 0 {
            // The large terms are on one variable or a constant, so that elimination evaluates the sum.
            let (mut linear, var) =
                (self.linear(0..=2), if self.rng.bool() { args[0] } else { self.constant() });
            let (rises, falls) = (self.rng.usize(..12), self.rng.usize(..12));
            let factors =
                [vec![i64::MAX; rises], vec![-i64::MAX; if self.rng.bool() { rises } else { falls }]];
            linear.terms.extend(factors.concat().into_iter().map(|factor| (factor, var)));
            return linear.into();
        }
        let sides =
            vec![self.huge_term(), if self.rng.bool() { self.huge_term() } else { self.expr(1, false) }];
        let expr = Arc::new(Expr::Call([Lt, Le, Ge, Gt, Eq, Ne][self.rng.usize(..6)], sides));
        Composite::Formula { expr, args, result: self.rng.bool().then(|| self.boolean()) }.into()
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

    pub fn graph(&mut self) -> Constraint {
        let property = [Property::Connected, Property::Rooted, Property::Acyclic][self.rng.usize(..3)];
        let nodes = self.list(0..=5, Generator::literal);
        let roots = nodes.iter().filter(|_| property == Property::Rooted).map(|_| self.literal()).collect();
        let edges = self.list(0..=2 * nodes.len(), |g| Edge {
            from: g.rng.usize(..nodes.len()),
            to: g.rng.usize(..nodes.len()),
            chosen: g.literal(),
        });
        Constraint::Graph(Graph { property, nodes, edges, roots }.into())
    }

    fn reified(&mut self) -> Constraint {
        let (_, make) = KINDS[self.rng.usize(..KINDS.len())];
        Composite::Reified { constraint: make(self), truth: self.literal() }.into()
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
}
