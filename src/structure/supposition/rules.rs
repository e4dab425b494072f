//! What each kind of constraint says under a supposition.

use std::sync::Arc;

use itertools::Itertools;
use num_integer::Integer;
use smallvec::SmallVec;

use super::{Outcome, Supposition};
use crate::model::{
    Constraint, Domain, Guard, Infeasible, LIMIT, Linear, Literal, Map, Operation, Relation, Rows, Var, roles,
};
use crate::structure::differences::{Edge, Signed};

/// `Σ factor·var` on variables without values.
type Terms = SmallVec<[(i128, Var); 4]>;

impl Supposition<'_> {
    /// With `relaxes`, a sum with more than two open terms is read as if the others were at their best.
    pub(super) fn visit(&mut self, constraint: &Constraint, relaxes: bool) -> Outcome {
        match *constraint {
            Constraint::Linear(ref linear) => self.linear(linear, relaxes),
            Constraint::Clause(ref literals) => self.clause(literals.iter().copied()),
            Constraint::Or { ref literals, result } => {
                literals.iter().try_for_each(|&literal| self.clause([!literal, result].into_iter()))?;
                self.clause(literals.iter().copied().chain([!result]))
            }
            Constraint::Member { var, ref set, guard } => match (self.value(var), self.is_on(guard)) {
                (Some(value), _) => self.conclude(guard, set.contains(value)),
                (None, Some(true)) => self.restrict(var, set),
                (None, Some(false)) => self.restrict(var, &set.complement()),
                (None, None) => Ok(()),
            },
            Constraint::Element { index, first, ref array, result } => {
                let item = self
                    .value(index)
                    .and_then(|index| array.get(usize::try_from(index.checked_sub(first)?).ok()?));
                item.map_or(Ok(()), |&item| self.sum(&[(1, item), (-1, result)], Relation::Eq, 0, false))
            }
            Constraint::Table { ref vars, ref rows, allowed } => self.table(vars, rows, allowed),
            Constraint::Extremum { maximum, ref vars, result }
                if vars.iter().any(|&var| self.value(var).is_none()) =>
            {
                let sign = if maximum { 1 } else { -1 };
                vars.iter()
                    .try_for_each(|&var| self.sum(&[(sign, var), (-sign, result)], Relation::Le, 0, false))
            }
            Constraint::Arithmetic { operation: Operation::Times, x, y, z } => {
                let product = self.value(x).map(|x| (x, y)).or_else(|| Some((self.value(y)?, x)));
                product.map_or(Ok(()), |term| self.sum(&[term, (-1, z)], Relation::Eq, 0, false))
            }
            _ => self.compute(constraint),
        }
    }

    fn compute(&mut self, constraint: &Constraint) -> Outcome {
        let (Some(result), mut open) = (roles::result(constraint), SmallVec::<[Var; 4]>::new()) else {
            return Ok(());
        };
        constraint.for_each_var(|var| open.extend(self.value(var).is_none().then_some(var)));
        let is_ready = open.is_empty() || open[..] == [result];
        let value = |var: Var| self.value(var).map_or(0, i128::from);
        match is_ready.then(|| roles::compute(constraint, result, &value)).flatten() {
            Some(value) => self.set(result, value.try_into().map_err(|_| Infeasible)?),
            None => Ok(()),
        }
    }

    pub(super) fn mirror(
        &mut self,
        [forward, backward]: [&[Var]; 2],
        first: (i64, i64),
        position: u32,
    ) -> Outcome {
        let (own, other, first, position) = match (position as usize).checked_sub(forward.len()) {
            None => (forward, backward, first, position as usize),
            Some(position) if forward.len() == backward.len() => {
                (backward, forward, (first.1, first.0), position)
            }
            Some(_) => return Ok(()),
        };
        let partner = self
            .value(own[position])
            .and_then(|value| other.get(usize::try_from(value.checked_sub(first.1)?).ok()?));
        partner.map_or(Ok(()), |&partner| self.set(partner, first.0 + position as i64))
    }

    fn holds(&self, literal: Literal) -> Option<bool> {
        self.value(literal.var).map(|value| (value != 0) == literal.positive)
    }

    fn clause(&mut self, literals: impl Iterator<Item = Literal>) -> Outcome {
        match literals.filter(|&literal| self.holds(literal) != Some(false)).at_most_one().ok() {
            Some(last) => last.map_or(Err(Infeasible), |last| self.set(last.var, last.positive.into())),
            None => Ok(()),
        }
    }

    /// Whether the guard asks for its condition, or for the opposite.
    fn is_on(&self, guard: Guard) -> Option<bool> {
        match guard {
            Guard::Always => Some(true),
            Guard::If(literal) => self.holds(literal).filter(|&holds| holds),
            Guard::Iff(literal) => self.holds(literal),
        }
    }

    /// The condition under the guard has this truth value.
    fn conclude(&mut self, guard: Guard, is_true: bool) -> Outcome {
        match (guard, is_true) {
            (Guard::Always | Guard::If(_), true) => Ok(()),
            (Guard::Always, false) => Err(Infeasible),
            (Guard::If(literal) | Guard::Iff(literal), _) => {
                self.set(literal.var, (literal.positive == is_true).into())
            }
        }
    }

    fn linear(&mut self, &Linear { ref terms, relation, rhs, guard }: &Linear, relaxes: bool) -> Outcome {
        match (self.is_on(guard), relation) {
            (Some(true), _) => self.sum(terms, relation, rhs, relaxes),
            (Some(false), Relation::Le) => {
                let negated: SmallVec<[_; 4]> =
                    terms.iter().map(|term| (term.0.saturating_neg(), term.1)).collect();
                self.sum(&negated, relation, !rhs, relaxes)
            }
            (Some(false), Relation::Ne) => self.sum(terms, Relation::Eq, rhs, relaxes),
            _ => match self.open_part(terms, rhs) {
                Some((open, rest)) if open.is_empty() => self.conclude(guard, is_met(relation, rest)),
                _ => Ok(()),
            },
        }
    }

    /// The terms without values, on their roots where those are affine, and what is left of `rhs`.
    fn open_part(&self, terms: &[(i64, Var)], rhs: i64) -> Option<(Terms, i128)> {
        let (mut open, mut rest) = (Terms::new(), i128::from(rhs));
        for &(factor, var) in terms {
            let (scale, offset, node) = match (self.value(var), self.model.map(var)) {
                (Some(value), _) => (0, value, var),
                (None, &Map::Affine { scale, offset }) => (scale, offset, self.model.root(var)),
                (None, _) => (1, 0, var),
            };
            rest = rest.checked_sub(i128::from(factor) * i128::from(offset))?;
            let factor = i128::from(factor.checked_mul(scale)?);
            match open.iter_mut().find(|term| term.1 == node) {
                Some(term) => term.0 += factor,
                None if factor != 0 => open.push((factor, node)),
                None => {}
            }
        }
        open.retain(|term| term.0 != 0);
        (rest.unsigned_abs() < 1 << 120 && open.iter().all(|term| term.0.abs() <= LIMIT.into()))
            .then_some((open, rest))
    }

    fn sum(&mut self, terms: &[(i64, Var)], relation: Relation, rhs: i64, relaxes: bool) -> Outcome {
        let Some((mut open, rest)) = self.open_part(terms, rhs) else { return Ok(()) };
        match (&open[..], relation) {
            ([], _) => return self.conclude(Guard::Always, is_met(relation, rest)),
            (&[(factor, var)], Relation::Eq) => {
                let value = i64::try_from(rest / factor).ok().filter(|_| rest % factor == 0);
                return self.set(var, value.ok_or(Infeasible)?);
            }
            (&[(factor, var)], _) if self.model.domains[var].size() == 2 => {
                return self.restrict(var, &Linear::solutions(factor, relation, rest));
            }
            (_, Relation::Ne) => return Ok(()),
            // What counts Booleans is no statement about clocks.
            _ if terms.len() > 2 && terms.iter().all(|term| self.model.domains[term.1].size() <= 2) => {
                return Ok(());
            }
            ([_, _, _, ..], _) if !relaxes => return Ok(()),
            _ => {}
        }
        // A slack has no other constraint, and an indicator has few values.
        let rank = |var: Var| (self.degrees[self.model.root(var)] > 1, self.model.domains[var].span());
        open.sort_unstable_by_key(|term| std::cmp::Reverse(rank(term.1)));
        [1, -1]
            .into_iter()
            .take(if relation == Relation::Eq { 2 } else { 1 })
            .try_for_each(|sign| self.at_most(&open, sign, rest))
    }

    /// `sign·(Σ open - rest) <= 0`, as a bound on the first term or an edge between the first two.
    fn at_most(&mut self, open: &[(i128, Var)], sign: i128, rest: i128) -> Outcome {
        let signed = |&(factor, var): &(i128, Var)| Signed::new(var, sign * factor < 0);
        let is_edge = open.len() > 1 && open[0].0.abs() == open[1].0.abs();
        let (kept, others) = open.split_at(1 + usize::from(is_edge));
        let mut room = others.iter().map(|term| term.0.abs() * i128::from(self.max(-signed(term))));
        let bound = room
            .try_fold(sign * rest, i128::checked_add)
            .map(|slack| Integer::div_floor(&slack, &kept[0].0.abs()));
        let Some(bound) =
            bound.filter(|&bound| bound <= LIMIT.into()).map(|bound| bound.max((-LIMIT).into()) as i64)
        else {
            return Ok(());
        };
        if kept.iter().map(|term| -i128::from(self.max(-signed(term)))).sum::<i128>() > bound.into() {
            return Err(Infeasible);
        }
        match kept {
            // That is how a big M switches an edge off.
            [x, y] if bound > 0 && self.max(signed(x)).saturating_add(self.max(signed(y))) <= bound => {}
            [x, y] => self.edges.push(Edge { from: signed(x), to: -signed(y), gain: -bound }),
            _ => self.caps.push((signed(&kept[0]), bound)),
        }
        Ok(())
    }

    fn table(&mut self, vars: &[Var], rows: &Arc<Rows>, allowed: bool) -> Outcome {
        let Ok(open) = vars.iter().positions(|&var| self.value(var).is_none()).at_most_one() else {
            return Ok(());
        };
        let (column, values) =
            (open.unwrap_or(vars.len() - 1), vars.iter().map(|&var| self.value(var).unwrap_or(0)));
        let values: SmallVec<[_; 8]> = values.collect();
        let cells: SmallVec<[_; 2]> = self.tables.completions(rows, column, &values).collect();
        self.work += 4 + cells.len() as u64;
        match (open, &cells[..]) {
            (None, _) => self.conclude(Guard::Always, cells.contains(&values[column]) == allowed),
            (Some(_), &[value]) if allowed => self.set(vars[column], value),
            (Some(_), _) if allowed => self.restrict(vars[column], &cells.into_iter().collect::<Domain>()),
            (Some(_), _) => Ok(()),
        }
    }
}

/// Whether `0  relation  rest`.
fn is_met(relation: Relation, rest: i128) -> bool {
    if relation == Relation::Le { rest >= 0 } else { (rest == 0) == (relation == Relation::Eq) }
}
