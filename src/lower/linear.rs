//! Linear constraints: clauses where those say the same, and otherwise the cheapest propagator that cannot overflow.
//!
//! Every relation becomes half-reified inequalities, `condition -> Σ a·x <= c`, or a disequality. An inequality is
//! simplified as in MIP presolve (Savelsbergh, 1994): coefficient tightening, division by the gcd, and the recognition
//! of clauses, at-most-ones and big-M constraints.

use itertools::Itertools;
use num_integer::Integer;
use smallvec::SmallVec;

use super::{Lowering, TooLarge};
use crate::engine::{Lit, Var, View};
use crate::model::{self, Domain, Guard, Relation};
use crate::propagators::{Linear, LongLinear, NotEqual, ShortSum, ShortSums, Term, Ternary};

/// `Σ terms + constant`. Coefficients are positive and variables distinct.
#[derive(Clone, Debug)]
pub struct Sum {
    pub terms: SmallVec<[(i128, Var); 4]>,
    pub constant: i128,
}

impl Sum {
    pub(super) fn negated(&self) -> Self {
        Self {
            terms: self.terms.iter().map(|&(factor, var)| (factor, -var)).collect(),
            constant: -self.constant,
        }
    }
}

impl Lowering<'_> {
    /// Fails unless every partial sum stays far within 128 bits.
    pub(super) fn sum(
        &self,
        terms: impl IntoIterator<Item = (i64, View)>,
        constant: i128,
    ) -> Result<Sum, TooLarge> {
        let store = &self.engine.store;
        let (mut sum, mut magnitude) = (Sum { terms: SmallVec::new(), constant }, constant.unsigned_abs());
        for (factor, view) in terms {
            let (factor, fixed) = (i128::from(factor), store.value(view));
            let (scale, offset) = fixed.map_or((view.scale, view.offset), |value| (0, value));
            let (scaled, reach) = (factor * i128::from(scale), store.max(view.var).max(-store.min(view.var)));
            let term_magnitude = scaled.unsigned_abs().saturating_mul(reach as u128);
            magnitude = magnitude
                .saturating_add(term_magnitude)
                .saturating_add((factor * i128::from(offset)).unsigned_abs());
            if magnitude >= 1 << 125 {
                return Err(TooLarge::Values("linear"));
            }
            sum.constant += factor * i128::from(offset);
            sum.terms.push((if view.var.is_negated() { -scaled } else { scaled }, view.var.unsigned()));
        }
        sum.terms.sort_unstable_by_key(|term| term.1);
        let merged = sum
            .terms
            .into_iter()
            .coalesce(|a, b| if a.1 == b.1 { Ok((a.0 + b.0, a.1)) } else { Err((a, b)) });
        let signed = merged
            .filter(|term| term.0 != 0)
            .map(|(factor, var)| (factor.abs(), if factor < 0 { -var } else { var }));
        Ok(Sum { terms: signed.collect(), constant: sum.constant })
    }

    pub(super) fn sum_of(&mut self, linear: &model::Linear) -> Result<Sum, TooLarge> {
        let terms: SmallVec<[_; 4]> =
            linear.terms.iter().map(|&(factor, var)| (factor, self.view(var))).collect();
        self.sum(terms, -i128::from(linear.rhs))
    }

    pub(super) fn linear(&mut self, linear: &model::Linear) -> Result<(), TooLarge> {
        let open: SmallVec<[_; 3]> = linear
            .terms
            .iter()
            .copied()
            .filter(|term| term.0 != 0 && self.size(term.1) > 1)
            .take(3)
            .collect();
        let mut fixed =
            linear.terms.iter().filter_map(|&(a, x)| Some(i128::from(a) * i128::from(self.model.value(x)?)));
        let rest = fixed
            .try_fold(i128::from(linear.rhs), i128::checked_sub)
            .filter(|rest| rest.unsigned_abs() < 1 << 125);
        let rest = rest.ok_or(TooLarge::Values("linear"))?;
        if let [(factor, var)] = open[..] {
            self.guarded_member(
                var,
                &model::Linear::solutions(factor.into(), linear.relation, rest),
                linear.guard,
            );
            return Ok(());
        }
        if linear.relation != Relation::Ne {
            self.fold(linear)?;
        }
        if let [x, y] = open[..]
            && linear.relation != Relation::Le
        {
            let (equal, unequal) = self.equality_sides(linear.relation, linear.guard);
            let has_holes = [x, y].iter().all(|term| self.usage.distinct[self.model.root(term.1)]);
            let limit = if has_holes {
                self.parameters.distinct_equation_values
            } else {
                self.parameters.equation_values
            };
            if self.size(x.1).max(self.size(y.1)) <= limit {
                self.compare_values([x, y], rest, equal, unequal);
                let numeric = [x, y].iter().all(|term| self.usage.numeric[term.1]);
                return if numeric { self.sum_of(linear).map(|sum| self.equal(equal, sum)) } else { Ok(()) };
            }
            for (_, var) in [x, y] {
                if unequal == Lit::TRUE && self.size(var) <= self.parameters.disequality_values {
                    self.encode(var);
                }
            }
        }
        self.pass_holes(linear);
        let sum = self.sum_of(linear)?;
        self.compare_with_zero(sum, linear.relation, linear.guard);
        Ok(())
    }

    /// The literals under which the two sides must be equal, and must differ.
    fn equality_sides(&mut self, relation: Relation, guard: Guard) -> (Lit, Lit) {
        let (when_true, when_false) = self.sides_of(guard);
        if relation == Relation::Eq { (when_true, when_false) } else { (when_false, when_true) }
    }

    pub(super) fn compare_with_zero(&mut self, sum: Sum, relation: Relation, guard: Guard) {
        if relation == Relation::Le {
            let (when_true, when_false) = self.sides_of(guard);
            self.at_most(when_false, Sum { constant: 1 - sum.constant, ..sum.negated() });
            self.at_most(when_true, sum);
        } else {
            let (equal, unequal) = self.equality_sides(relation, guard);
            self.unequal(unequal, &sum);
            self.equal(equal, sum);
        }
    }

    /// `a·x + b·y` is `rest` if `equal`, and is not if `unequal`. Domain consistent.
    fn compare_values(&mut self, terms: [(i64, model::Var); 2], rest: i128, equal: Lit, unequal: Lit) {
        for side in 0..2 {
            let [(a, x), (b, y)] =
                [terms[side], terms[1 - side]].map(|(factor, var)| (i128::from(factor), var));
            let partners = self.encode(y);
            for (value, lit) in self.encode(x).iter() {
                let left = rest - a * i128::from(value);
                let partner = i64::try_from(left / b)
                    .ok()
                    .filter(|_| left % b == 0)
                    .map_or(Lit::FALSE, |y| partners.lit(y));
                self.engine.add_clause([!equal, !lit, partner]);
                if side == 0 {
                    self.engine.add_clause([!unequal, !lit, !partner]);
                }
            }
        }
    }

    /// Adds [`Ternary`] to an equation on three small variables, two of which get holes from an all-different.
    fn pass_holes(&mut self, linear: &model::Linear) {
        let model::Linear { terms, relation: Relation::Eq, rhs, guard: Guard::Always } = linear else {
            return;
        };
        let Ok(terms) = <[_; 3]>::try_from(&terms[..]) else { return };
        // Three products of such numbers add up in 64 bits.
        let moderate = Domain::range(-1 << 28, 1 << 28);
        let fits = |&(factor, var): &(i64, model::Var)| {
            (3..=self.parameters.distinct_equation_values).contains(&self.size(var))
                && moderate.contains(factor)
                && factor != 0
                && self.model.domains[var].is_subset(&moderate)
        };
        let distinct = terms.iter().filter(|term| self.usage.distinct[self.model.root(term.1)]).count();
        if distinct >= 2 && terms.iter().all(fits) && moderate.contains(*rhs) {
            let terms = terms.map(|(factor, var)| Term {
                values: self.encode(var).iter().map(|(value, lit)| (factor * value, lit)).sorted().collect(),
                var: self.view(var).var,
            });
            self.engine.add_propagator(Ternary { terms, total: *rhs });
        }
    }

    /// `condition -> sum = 0`.
    pub(super) fn equal(&mut self, condition: Lit, sum: Sum) {
        self.at_most(condition, sum.negated());
        self.at_most(condition, sum);
    }

    /// `condition -> sum != 0`.
    pub(super) fn unequal(&mut self, condition: Lit, sum: &Sum) {
        if !self.engine.store.is_false(condition) {
            self.engine.add_propagator(NotEqual {
                terms: sum.terms[..].into(),
                value: -sum.constant,
                condition,
            });
        }
    }

    /// `condition -> sum <= 0`.
    pub(super) fn at_most(&mut self, mut condition: Lit, sum: Sum) {
        let store = &self.engine.store;
        let Sum { mut terms, constant } = sum;
        let width = |var: Var| i128::from(store.max(var) - store.min(var));
        let mut slack =
            terms.iter().fold(-constant, |slack, &(factor, var)| slack - factor * i128::from(store.min(var)));
        terms.retain(|term| width(term.1) > 0);
        // By how much the largest sum is too large.
        let excess = terms.iter().map(|&(factor, var)| factor * width(var)).sum::<i128>() - slack;
        if excess <= 0 || store.is_false(condition) {
            return;
        }
        if slack < 0 {
            return self.engine.add_clause([!condition]);
        }
        // Coefficient tightening: with `a >= excess`, any `x < max(x)` satisfies the constraint, so `a = excess` will
        // do.
        for (factor, var) in terms.iter_mut().filter(|term| term.0 > excess) {
            slack -= (*factor - excess) * width(*var);
            *factor = excess;
        }
        // Such a term is a switch. With at most one other term, the constraint is a clause.
        let (switches, mut rest): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            terms.iter().copied().partition(|term| term.0 == excess);
        let top = |this: &mut Self, var: Var| this.engine.lit(var.at_least(this.engine.store.max(var)));
        if rest.len() <= 1 {
            let store = &self.engine.store;
            let bound = rest.first().map(|&(factor, var): &(i128, Var)| {
                var.at_most(
                    (i128::from(store.max(var)) - Integer::div_ceil(&excess, &factor))
                        .max(i128::from(store.min(var)) - 1) as i64,
                )
            });
            let mut clause: SmallVec<[Lit; 8]> = switches.iter().map(|term| !top(self, term.1)).collect();
            clause.extend(bound.map(|atom| self.engine.lit(atom)));
            return self.engine.add_clause(clause.into_iter().chain([!condition]));
        }
        if let ([(factor, var)], true) = (&switches[..], self.engine.store.is_true(condition)) {
            // A big-M constraint: the rest must hold only while the one switch is at its maximum.
            slack -= factor * i128::from(self.engine.store.max(*var) - self.engine.store.min(*var));
            condition = top(self, *var);
            std::mem::swap(&mut terms, &mut rest);
        }
        self.post_at_most(condition, terms, slack);
    }

    /// `condition -> Σ a·(x - min x) <= slack`.
    fn post_at_most(&mut self, condition: Lit, mut terms: SmallVec<[(i128, Var); 4]>, slack: i128) {
        self.note_order(condition, &terms);
        let store = &self.engine.store;
        let divisor = terms.iter().fold(0, |divisor, term| term.0.gcd(&divisor));
        terms.iter_mut().for_each(|term| term.0 /= divisor);
        let slack = Integer::div_floor(&slack, &divisor);
        let is_flag = |&(factor, var): &(i128, Var)| factor == 1 && store.max(var) - store.min(var) == 1;
        if slack == 1 && store.is_true(condition) && terms.iter().all(is_flag) {
            let atoms = terms.iter().map(|term| term.1.at_least(store.max(term.1))).collect_vec();
            let lits = atoms.into_iter().map(|atom| self.engine.lit(atom)).collect();
            return self.at_most_one(lits);
        }
        let limit =
            terms.iter().fold(slack, |limit, &(factor, var)| limit + factor * i128::from(store.min(var)));
        let reach =
            |&(factor, var): &(i128, Var)| factor * i128::from(store.max(var).max(-store.min(var)) + 1);
        if terms.iter().map(reach).sum::<i128>() + limit.abs() >= 1 << 61 {
            return self.engine.add_propagator(Linear::new(terms, limit, condition));
        }
        if terms.len() <= self.parameters.listed_terms && terms.iter().all(|term| term.0 == 1) {
            let vars: SmallVec<[Var; 3]> = terms.iter().map(|term| term.1).sorted_unstable().collect();
            for &var in &vars {
                let mut others = vars.iter().copied().filter(|&other| other != var);
                let others = [(); 2].map(|()| others.next().unwrap_or(Var::ZERO));
                self.short_sums.push((var, ShortSum { others, limit: limit as i64, condition }));
            }
            return;
        }
        let linear =
            Linear::new(terms.iter().map(|&(factor, var)| (factor as i64, var)), limit as i64, condition);
        if terms.len() <= self.parameters.short_sum {
            self.engine.add_propagator(linear);
        } else {
            let linear = LongLinear::new(&mut self.engine.store, linear);
            self.engine.add_propagator(linear);
        }
    }

    pub(super) fn finish_short_sums(&mut self) {
        let mut all = std::mem::take(&mut self.short_sums);
        // Lower bounds first to last, and upper bounds last to first: a chain of precedences then settles in one pass.
        all.sort_by_key(|(var, _)| if var.is_negated() { !var.index() } else { var.index() });
        for group in all.chunk_by(|a, b| a.0 == b.0) {
            self.engine.add_propagator(ShortSums {
                var: group[0].0,
                sums: group.iter().map(|&(_, sum)| sum).collect(),
            });
        }
    }

    /// `condition -> Σ terms <= limit`.
    pub(super) fn views_at_most<const N: usize>(
        &mut self,
        condition: Lit,
        terms: [(i64, View); N],
        limit: i64,
    ) {
        let sum = self.sum(terms, (-limit).into()).expect("a few views with unit coefficients fit");
        self.at_most(condition, sum);
    }
}
