//! The rows of the floats, as rows of an LP [`Program`].

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::interval::Interval;
use super::lower::{Comparison, Lowered};
use super::operand::Operand;
use super::row::Row;
use crate::engine::{Atom, Store, View};
use crate::lp::{Ball, Column, Expression, Program, RealRow};

/// For some views, what stands for them in the relaxation of the integer part.
pub type Forms = FxHashMap<View, Expression>;

fn ball(Interval { min, max }: Interval) -> Ball {
    let center = if min == max { min } else { min.midpoint(max) };
    Ball { center, radius: (max - center).max(center - min) }
}

fn term(forms: &Forms, (factor, operand): (Interval, Operand)) -> (Ball, Expression) {
    match operand {
        Operand::Constant(value) => (ball(factor * value), Expression::constant(1)),
        Operand::Integer(view) => {
            (ball(factor), forms.get(&view).cloned().unwrap_or_else(|| Expression::view(view)))
        }
        Operand::Float(var) => (ball(factor), Expression::real(var)),
    }
}

pub fn expression(forms: &Forms, operand: Operand) -> Expression {
    term(forms, (Interval::ONE, operand)).1
}

pub fn real_row(forms: &Forms, row: &Row) -> RealRow {
    let terms = row.terms.iter().map(|&entry| term(forms, entry)).collect();
    RealRow { terms, is_strict: row.is_strict, conditions: row.conditions.clone(), ..RealRow::default() }
}

impl Lowered {
    /// Adds the rows to a program, and has that minimise `cost` if there is one. `failure` may give for a condition
    /// whether it fails, so that its rows can take a big M. The origin of a row is its position among [`Self::rows`].
    pub fn extend_program(
        &self,
        program: &mut Program,
        (store, forms): (&Store, &Forms),
        cost: Option<Operand>,
        failure: &dyn Fn(Atom) -> Option<Expression>,
    ) {
        let definition = cost.and_then(|cost| self.minimize(program, (store, forms), cost));
        for (origin, Comparison { row, is_equation, .. }) in self.rows.iter().enumerate() {
            let failures: Option<Vec<_>> = row.conditions.iter().map(|&atom| failure(atom)).collect();
            match failures.filter(|failures| !failures.is_empty()) {
                _ if Some(origin) == definition => {}
                Some(failures) => {
                    for side in [row.clone()].into_iter().chain(is_equation.then(|| row.reversed())) {
                        program.add_with_big_m(store, real_row(forms, &side), failures.clone());
                    }
                }
                None => {
                    let row =
                        RealRow { is_equation: *is_equation, origin: Some(origin), ..real_row(forms, row) };
                    program.add_real(store, &row)
                }
            }
        }
        for operand in self.envelopes.iter().flat_map(|envelope| envelope.operands()) {
            program.include(store, &expression(forms, operand));
        }
    }

    /// Where an equation defines the cost, its other terms become the program's costs. If the cost is in no other row
    /// it then needs no column, and the position of the equation is returned.
    fn minimize(
        &self,
        program: &mut Program,
        (store, forms): (&Store, &Forms),
        cost: Operand,
    ) -> Option<usize> {
        let is_cost = |operand: &Operand| operand.var().id() == cost.var().id();
        let objective =
            if let Operand::Float(var) = cost { Column::Real(var) } else { Column::Var(cost.var()) };
        let uses = self
            .rows
            .iter()
            .positions(|entry| entry.row.terms.iter().any(|term| is_cost(&term.1)))
            .collect_vec();
        let definition = |&origin: &usize| {
            let Comparison { row, is_equation, .. } = &self.rows[origin];
            let &(scale, operand) = row.terms.iter().filter(|term| is_cost(&term.1)).exactly_one().ok()?;
            let is_fit = *is_equation
                && row.conditions.is_empty()
                && scale.width() == 0.0
                && matches!(operand, Operand::Float(_));
            let (sign, sum) = if operand == cost { (-1.0, row.reversed()) } else { (1.0, row.clone()) };
            is_fit.then_some((origin, scale.min, sum, sign))
        };
        let Some((origin, scale, mut sum, sign)) =
            uses.iter().filter_map(definition).max_by_key(|found| found.2.terms.len())
        else {
            let variable =
                if let Operand::Float(_) = cost { cost } else { Operand::Integer(cost.var().into()) };
            program.minimize(
                store,
                objective,
                1.0,
                &real_row(forms, &Row::new([(Interval::ONE, variable)], Vec::new())),
            );
            return None;
        };
        sum.terms.retain(|term| !is_cost(&term.1));
        program.minimize(store, objective, scale, &real_row(forms, &sum));
        program.definition = Some((origin, sign));
        let mut curved = self.envelopes.iter().flat_map(|envelope| envelope.operands());
        if uses.len() > 1 || curved.any(|operand| is_cost(&operand)) {
            return None;
        }
        // The cutoff sees to the upper bound of the cost, and this row to the lower.
        let mut floor = sum.reversed();
        floor.terms.push((Interval::point(scale), Operand::Constant(Interval::point(cost.min(store).value))));
        program.add_real(store, &real_row(forms, &floor));
        Some(origin)
    }
}
