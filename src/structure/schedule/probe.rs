//! Propagation on the few constraints of one activity, with a trail. It works on roots, and sees through their views.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::model::{
    ANY, Constraint, Domain, Guard, Infeasible, Linear, Literal, Map, Model, Operation, Relation, Rows, Var,
    check,
};
pub use crate::structure::remainder::MAX_VALUES;

/// Bounds can creep round a cycle.
const MAX_PASSES: usize = 12;

/// `Σ factor·root  relation  rhs` on distinct open roots.
pub struct Sum {
    pub terms: SmallVec<[(i128, Var); 4]>,
    pub rhs: i128,
    pub relation: Relation,
}

pub struct Probe<'a> {
    model: &'a Model,
    /// Only those of roots change.
    pub domains: Vec<Domain>,
    trail: Vec<(Var, Domain)>,
    /// The constraints, rows and values that it has looked at.
    pub work: u64,
}

type Outcome = Result<(), Infeasible>;

impl<'a> Probe<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, domains: model.domains.clone(), trail: Vec::new(), work: 0 }
    }

    pub fn value(&self, var: Var) -> Option<i64> {
        let of_root = || self.domains[self.model.root(var)].value();
        self.model.value(var).or_else(|| Some(self.model.map(var).apply(of_root()?)))
    }

    fn holds(&self, literal: Literal) -> Option<bool> {
        let image = self.model.map(literal.var).image(&self.domains[self.model.root(literal.var)]);
        image.value().map(|value| (value != 0) == literal.positive)
    }

    /// Runs `job`, and then takes back what it has restricted.
    pub fn tentatively<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, result) = (self.trail.len(), job(self));
        self.trail.drain(mark..).rev().for_each(|(root, old)| self.domains[root] = old);
        result
    }

    pub fn restrict(&mut self, var: Var, allowed: &Domain) -> Outcome {
        let root = self.model.root(var);
        let left = self.model.map(var).preimage(allowed, &self.domains[root]);
        if left.is_empty() {
            return Err(Infeasible);
        }
        if left != self.domains[root] {
            self.trail.push((root, std::mem::replace(&mut self.domains[root], left)));
        }
        Ok(())
    }

    fn make_true(&mut self, literal: Literal) -> Outcome {
        self.restrict(literal.var, &Domain::single(literal.positive.into()))
    }

    pub fn propagate(&mut self, constraints: &[u32]) -> Outcome {
        for _ in 0..MAX_PASSES {
            let mark = self.trail.len();
            self.work += 1 + constraints.len() as u64;
            constraints.iter().try_for_each(|&index| self.filter(&self.model.constraints[index as usize]))?;
            if self.trail.len() == mark {
                break;
            }
        }
        Ok(())
    }

    /// What a constraint says now, if that is linear.
    pub fn as_sum(&self, constraint: &Constraint) -> Option<Sum> {
        match *constraint {
            Constraint::Linear(Linear { ref terms, relation, rhs, guard }) => {
                let holds = guard.literal().map_or(Some(true), |literal| self.holds(literal))?;
                let terms = terms.iter().map(|&(factor, var)| (i128::from(factor), var));
                match (relation, holds) {
                    (_, false) if !matches!(guard, Guard::Iff(_)) => None,
                    (Relation::Le, true) => self.sum(terms, rhs.into(), Relation::Le),
                    (Relation::Le, false) => {
                        self.sum(terms.map(|term| (-term.0, term.1)), (!rhs).into(), Relation::Le)
                    }
                    (Relation::Eq, true) | (Relation::Ne, false) => self.sum(terms, rhs.into(), Relation::Eq),
                    _ => self.sum(terms, rhs.into(), Relation::Ne),
                }
            }
            Constraint::Element { index, first, ref array, result } => {
                let item = *array.get(usize::try_from(self.value(index)?.checked_sub(first)?).ok()?)?;
                self.sum([(1, item), (-1, result)], 0, Relation::Eq)
            }
            Constraint::Extremum { maximum, ref vars, result } => {
                let open =
                    vars.iter().copied().filter(|&var| self.value(var).is_none()).exactly_one().ok()?;
                let reach = self.model.map(open).image(&self.domains[self.model.root(open)]);
                let is_outdone =
                    |value: i64| if maximum { value <= reach.min() } else { value >= reach.max() };
                let mut others = vars.iter().filter_map(|&var| self.value(var));
                others.all(is_outdone).then(|| self.sum([(1, open), (-1, result)], 0, Relation::Eq))?
            }
            Constraint::Arithmetic { operation: Operation::Times, x, y, z } => {
                let (factor, other) = self.value(x).map(|x| (x, y)).or_else(|| Some((self.value(y)?, x)))?;
                self.sum([(factor.into(), other), (-1, z)], 0, Relation::Eq)
            }
            _ => None,
        }
    }

    fn sum(
        &self,
        terms: impl IntoIterator<Item = (i128, Var)>,
        rhs: i128,
        relation: Relation,
    ) -> Option<Sum> {
        let mut sum = Sum { terms: SmallVec::new(), rhs, relation };
        for (factor, var) in terms.into_iter().filter(|term| term.0 != 0) {
            let (scale, offset) = match (self.value(var), self.model.map(var)) {
                (Some(value), _) => (0, value),
                (None, &Map::Affine { scale, offset }) => (scale, offset),
                _ => return None,
            };
            sum.rhs = sum.rhs.checked_sub(factor * i128::from(offset))?;
            let (factor, root) =
                (i128::from(i64::try_from(factor * i128::from(scale)).ok()?), self.model.root(var));
            match sum.terms.iter_mut().find(|term| term.1 == root) {
                Some(term) => term.0 += factor,
                None if factor != 0 => sum.terms.push((factor, root)),
                None => {}
            }
        }
        sum.terms.retain(|term| term.0 != 0);
        Some(sum)
    }

    fn filter(&mut self, constraint: &Constraint) -> Outcome {
        match self.as_sum(constraint) {
            Some(sum @ Sum { relation: Relation::Le, .. }) => return self.at_most(&sum, 1),
            Some(sum @ Sum { relation: Relation::Eq, .. }) => {
                return self.at_most(&sum, 1).and_then(|()| self.at_most(&sum, -1));
            }
            Some(Sum { terms, rhs, relation }) if terms.len() == 1 => {
                return self.restrict(terms[0].1, &Linear::solutions(terms[0].0, relation, rhs));
            }
            _ => {}
        }
        match constraint {
            Constraint::Clause(literals) => {
                match literals
                    .iter()
                    .filter(|&&literal| self.holds(literal) != Some(false))
                    .at_most_one()
                    .ok()
                {
                    Some(last) => self.make_true(*last.ok_or(Infeasible)?),
                    None => Ok(()),
                }
            }
            Constraint::Or { literals, result } if self.holds(*result) == Some(false) => {
                literals.iter().try_for_each(|&literal| self.make_true(!literal))
            }
            Constraint::Or { literals, result }
                if literals.iter().any(|&lit| self.holds(lit) == Some(true)) =>
            {
                self.make_true(*result)
            }
            Constraint::Member { var, set, guard } => {
                match (guard.literal().map_or(Some(true), |lit| self.holds(lit)), guard) {
                    (Some(true), _) => self.restrict(*var, set),
                    (Some(false), Guard::Iff(_)) => self.restrict(*var, &set.complement()),
                    _ => self.forward_check(constraint),
                }
            }
            Constraint::Table { vars, rows, allowed: true } => self.table(vars, rows),
            _ => self.forward_check(constraint),
        }
    }

    /// `sign·(Σ terms - rhs) <= 0`.
    fn at_most(&mut self, sum: &Sum, sign: i128) -> Outcome {
        let least = |this: &Self, &(factor, root): &(i128, Var)| {
            let ends = [this.domains[root].min(), this.domains[root].max()];
            (sign * factor).saturating_mul(ends[usize::from(sign * factor < 0)].into())
        };
        let slack = sum
            .terms
            .iter()
            .try_fold(sum.rhs.saturating_mul(sign), |slack, term| slack.checked_sub(least(self, term)));
        let Some(slack) = slack.filter(|slack| slack.unsigned_abs() < 1 << 120) else { return Ok(()) };
        if slack < 0 {
            return Err(Infeasible);
        }
        for term in &sum.terms {
            let limit = slack.saturating_add(least(self, term));
            self.restrict(term.1, &Linear::solutions(sign * term.0, Relation::Le, limit))?;
        }
        Ok(())
    }

    fn table(&mut self, vars: &[Var], rows: &Rows) -> Outcome {
        self.work += rows.len() as u64;
        let images = vars
            .iter()
            .map(|&var| self.model.map(var).image(&self.domains[self.model.root(var)]))
            .collect_vec();
        let live = rows
            .iter()
            .filter(|row| row.cells().zip(&images).all(|(cell, image)| cell == ANY || image.contains(cell)));
        let live = live.collect_vec();
        for (column, &var) in vars.iter().enumerate() {
            if live.iter().all(|row| row[column] != ANY) {
                self.restrict(var, &live.iter().map(|row| row[column]).collect())?;
            }
        }
        Ok(())
    }

    /// Filters the last open root of a constraint.
    fn forward_check(&mut self, constraint: &Constraint) -> Outcome {
        let (model, mut open) = (self.model, SmallVec::<[Var; 4]>::new());
        constraint.for_each_var(|var| open.extend(self.value(var).is_none().then(|| model.root(var))));
        let allows = |&value: &i64| {
            check::satisfies(constraint, &|var| {
                self.value(var).unwrap_or_else(|| model.map(var).apply(value))
            })
        };
        match open.into_iter().all_equal_value() {
            Ok(root) if self.domains[root].size() <= MAX_VALUES => {
                let allowed = self.domains[root].values().filter(allows).collect();
                self.work += self.domains[root].size();
                self.restrict(root, &allowed)
            }
            Err(None) if !allows(&0) => Err(Infeasible),
            _ => Ok(()),
        }
    }
}
