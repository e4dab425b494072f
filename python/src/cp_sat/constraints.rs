//! Each kind of constraint as a condition.

use fzn_fcsp::globals::{self, all, any, sum};
use fzn_fcsp::{Error, Expr, Term};
use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

use super::Translator;
use super::proto::{Automaton, Constraint, Element, Function, Kind, Sum, Table};

fn is_negation(first: &Sum, second: &Sum) -> bool {
    let numbers = |item: &Sum, sign: i64| {
        item.coeffs.iter().chain([&item.offset]).map(|value| sign * value).collect_vec()
    };
    first.vars == second.vars && numbers(first, 1) == numbers(second, -1)
}

impl<'a> Translator<'a> {
    /// It holds if the constraint does, or is not enforced.
    pub(super) fn constraint(&mut self, constraint: &'a Constraint) -> Result<Expr, Error> {
        let Constraint { enforcement, kind: Some(kind) } = constraint else { return Ok(1.into()) };
        let clause = |literals: &[i32]| {
            let unless = enforcement.iter().map(|literal| !literal);
            any(literals.iter().copied().chain(unless).map(|literal| self.literal(literal)))
        };
        let parts = match kind {
            Kind::Or(list) => return Ok(clause(&list.literals)),
            Kind::And(list) => return Ok(all(list.literals.iter().map(|&literal| clause(&[literal])))),
            Kind::Linear(linear) => match self.as_literal(linear) {
                Some(literal) => return Ok(clause(&[literal])),
                None => self.linear(linear),
            },
            Kind::Xor(list) => vec![globals::odd(list.literals.iter().map(|&literal| self.literal(literal)))],
            Kind::AtMostOne(list) => vec![self.count(&list.literals).at_most(1)],
            Kind::ExactlyOne(list) => vec![self.count(&list.literals).equals(1)],
            Kind::Quotient(function) => vec![self.fold(function, |left, right| left / right)],
            Kind::Remainder(function) => vec![self.fold(function, |left, right| left % right)],
            Kind::Product(function) => vec![self.fold(function, |left, right| left * right)],
            Kind::Maximum(function) => vec![self.maximum(function)],
            Kind::AllDifferent(list) => vec![globals::all_different(self.items(&[], &list.sums))],
            Kind::Element(element) => vec![self.element(element)],
            Kind::Table(table) => vec![self.table(table)],
            Kind::Automaton(automaton) => vec![self.automaton(automaton)],
            Kind::Inverse(lists) => {
                vec![globals::inverse(self.items(&lists.forward, &[]), self.items(&lists.backward, &[]))]
            }
            Kind::Circuit(graph) => {
                let arcs =
                    arcs(&graph.tails, &graph.heads, graph.literals.iter().map(|&arc| self.literal(arc)));
                vec![self.model.circuit(arcs)]
            }
            Kind::Routes(graph) => {
                let arcs =
                    arcs(&graph.tails, &graph.heads, graph.literals.iter().map(|&arc| self.indicator(arc)));
                vec![self.model.routes(arcs)]
            }
            Kind::Interval(interval) => self.interval(interval),
            Kind::NoOverlap(machine) => vec![globals::disjunctive(self.tasks(&machine.intervals)?, true)],
            Kind::NoOverlap2d(boxes) => {
                let sides = self.tasks(&boxes.across)?.into_iter().zip(self.tasks(&boxes.along)?);
                vec![globals::no_overlap(sides.map(<[_; 2]>::from), true)]
            }
            Kind::Cumulative(resource) => {
                let tasks =
                    self.tasks(&resource.intervals)?.into_iter().zip(self.items(&[], &resource.demands));
                vec![globals::cumulative(tasks, self.sum(&resource.capacity))]
            }
            Kind::Reservoir(reservoir) => self.reservoir(reservoir),
        };
        Ok(match self.guard(enforcement)? {
            Some(guard) => all(parts.into_iter().map(|part| guard.clone().implies(part))),
            None => all(parts),
        })
    }

    fn count(&self, literals: &[i32]) -> Expr {
        sum(literals.iter().map(|&literal| self.indicator(literal)))
    }

    /// The product of nothing is 1.
    fn fold(&self, Function { target, args }: &Function, operation: fn(Expr, Expr) -> Expr) -> Expr {
        args.iter().map(|arg| self.sum(arg)).reduce(operation).unwrap_or(1.into()).equals(self.sum(target))
    }

    /// The format has `|x|` as `max(x, -x)`, and `t = min(xs)` as `-t = max(-xs)`.
    fn maximum(&self, Function { target, args }: &Function) -> Expr {
        let negated = |item: &Sum| {
            self.weighted(&item.vars, &item.coeffs.iter().map(|coeff| -coeff).collect_vec(), -item.offset)
        };
        match &args[..] {
            [] => 0.into(),
            [first, second] if is_negation(first, second) => self.sum(first).abs().equals(self.sum(target)),
            _ if target.coeffs.first().is_some_and(|&coeff| coeff < 0) => {
                globals::minimum(args.iter().map(negated)).equals(negated(target))
            }
            _ => globals::maximum(self.items(&[], args)).equals(self.sum(target)),
        }
    }

    fn element(&self, element: &Element) -> Expr {
        let [index, target] = match element.vars.is_empty() {
            true => [&element.index, &element.target].map(|item| self.sum(item)),
            false => [element.index_var, element.target_var].map(|var| self.weighted(&[var], &[1], 0)),
        };
        globals::element(self.items(&element.vars, &element.sums), index).equals(target)
    }

    fn table(&self, Table { vars, cells, is_negated, sums }: &Table) -> Expr {
        let items = self.items(vars, sums);
        if items.is_empty() {
            return 1.into();
        }
        // No sum reaches the least integer, which the library does not take.
        let rows =
            cells.chunks(items.len()).filter(|row| !row.contains(&i64::MIN)).map(|row| row.iter().copied());
        if *is_negated { globals::negative_table(items, rows) } else { globals::table(items, rows) }
    }

    fn automaton(&self, automaton: &Automaton) -> Expr {
        let mut numbers = FxHashMap::default();
        let mut state = |name: &i64| {
            let next = numbers.len() as u32;
            *numbers.entry(*name).or_insert(next)
        };
        let (start, finals) =
            (state(&automaton.start), automaton.finals.iter().map(&mut state).collect_vec());
        let transitions = izip!(&automaton.tails, &automaton.labels, &automaton.heads)
            .map(|(tail, &label, head)| (state(tail), label..=label, state(head)));
        globals::automaton(self.items(&automaton.vars, &automaton.sums), transitions, start, finals)
    }
}

/// Only the node 0 is special, so a negative number may wrap round.
fn arcs(tails: &[i32], heads: &[i32], taken: impl Iterator<Item = Expr>) -> Vec<(usize, usize, Expr)> {
    izip!(tails, heads, taken).map(|(&tail, &head, taken)| (tail as usize, head as usize, taken)).collect()
}
