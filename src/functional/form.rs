//! Functions that the form of a constraint shows, without listing its pairs: `a·x + b·y = c`, which two opposite
//! inequalities can also say, and `b <-> x in S`.

use num_integer::Integer;
use smallvec::SmallVec;

use super::{Finding, Introduced, Pass, Skip};
use crate::model::{Constraint, Domain, Guard, Infeasible, Linear, Literal, Map, Relation, Var};

/// Affine maps between wide domains within this size compose without overflow.
const MAX_AFFINE_VALUE: i64 = 1 << 38;
/// An inequality looks for its opposite among this many others on its pair, which keeps detection linear.
const MAX_MIRRORS: usize = 8;

/// `Σ terms  relation  rhs` over distinct roots, in increasing order.
#[derive(PartialEq)]
pub(super) struct Affine {
    pub terms: SmallVec<[(i128, Var); 2]>,
    pub rhs: i128,
}

impl Pass<'_> {
    /// The sum in terms of roots, if every map under it is affine.
    fn affine(&self, linear: &Linear) -> Option<Affine> {
        let mut sum = Affine { terms: SmallVec::new(), rhs: linear.rhs.into() };
        for &(factor, var) in &linear.terms {
            let (scale, offset) = match (self.fixed(var), self.model.map(var)) {
                (Some(value), _) => (0, value),
                (None, &Map::Affine { scale, offset }) => (scale, offset),
                _ => return None,
            };
            sum.rhs = sum.rhs.checked_sub(i128::from(factor) * i128::from(offset))?;
            let (factor, root) = (i128::from(factor) * i128::from(scale), self.model.root(var));
            match sum.terms.iter_mut().find(|term| term.1 == root) {
                Some(term) => term.0 = term.0.checked_add(factor)?,
                None if factor != 0 => sum.terms.push((factor, root)),
                None => {}
            }
        }
        sum.terms.retain(|term| term.0 != 0);
        sum.terms.sort_unstable_by_key(|term| term.1);
        (sum.rhs.unsigned_abs() < 1 << 126).then_some(sum)
    }

    /// The values of `root` for which `var` is in `set`.
    fn pull_back(&self, var: Var, set: &Domain) -> Domain {
        self.model.map(var).preimage(set, &self.model.domains[self.model.root(var)])
    }

    /// A guarded condition on one root, as the set of that root's values that meet it.
    fn as_test(&self, constraint: &Constraint) -> Option<(Var, Domain, Guard)> {
        match constraint {
            Constraint::Member { var, set, guard } => {
                Some((self.open_root(*var)?, self.pull_back(*var, set), *guard))
            }
            Constraint::Linear(linear) => {
                let mut open = linear.terms.iter().filter(|term| self.open_root(term.1).is_some());
                if let (Some(&(factor, var)), None) = (open.next(), open.next()) {
                    let mut fixed = linear
                        .terms
                        .iter()
                        .filter_map(|&(a, x)| Some(i128::from(a) * i128::from(self.fixed(x)?)));
                    let rhs = fixed.try_fold(linear.rhs.into(), i128::checked_sub).filter(|_| factor != 0)?;
                    let set = Linear::solutions(factor.into(), linear.relation, rhs);
                    return Some((self.model.root(var), self.pull_back(var, &set), linear.guard));
                }
                let Affine { terms, rhs } = self.affine(linear)?;
                let [(factor, root)] = terms[..] else { return None };
                Some((root, Linear::solutions(factor, linear.relation, rhs), linear.guard))
            }
            _ => None,
        }
    }

    /// The values of the one open root under a literal that make it true.
    fn truth_set(&self, literal: Literal, root: Var) -> Domain {
        match self.fixed(literal.var) {
            Some(value) if (value != 0) == literal.positive => self.model.domains[root].clone(),
            Some(_) => Domain::default(),
            None => self.pull_back(literal.var, &Domain::single(literal.positive.into())),
        }
    }

    /// The values of `root` that satisfy a clause, whatever the other roots are.
    pub(super) fn clause_truths(&self, literals: &[Literal], root: Var) -> Domain {
        let on_root =
            literals.iter().filter(|literal| self.open_root(literal.var).is_none_or(|other| other == root));
        let mut ranges = SmallVec::<[_; 8]>::new();
        on_root.for_each(|&literal| ranges.extend_from_slice(self.truth_set(literal, root).ranges()));
        Domain::from_ranges(ranges)
    }

    /// The values that a constraint on one root allows, if ranges are enough to tell.
    pub(super) fn unary_form(&self, constraint: &Constraint, root: Var) -> Option<Domain> {
        if let Constraint::Clause(literals) = constraint {
            return Some(self.clause_truths(literals, root));
        }
        let (_, set, guard) = self.as_test(constraint)?;
        let guarded = guard.literal().map(|literal| self.truth_set(literal, root));
        Some(match (guard, guarded) {
            (Guard::If(_), Some(guarded)) => set.union(&guarded.complement()),
            (_, Some(guarded)) => set.intersection(&guarded).union(&set.union(&guarded).complement()),
            (_, None) => set,
        })
    }

    /// Says whether one of the constraints on the roots `x < y` is functional by its form.
    pub(super) fn detect_by_form(&mut self, x: Var, y: Var, members: &[u32]) -> Result<bool, Infeasible> {
        let mut orderings: SmallVec<[(u32, Affine); 2]> = SmallVec::new();
        for &index in members {
            let found = match self.unconditional(index).filter(|(_, sum)| sum.terms.len() == 2) {
                Some((Relation::Eq, sum)) => self.equation(&[index], &sum)?,
                Some((Relation::Le, sum)) => {
                    let mirror = Affine {
                        terms: sum.terms.iter().map(|&(a, var)| (-a, var)).collect(),
                        rhs: -sum.rhs,
                    };
                    let opposite = orderings.iter().take(MAX_MIRRORS).find(|other| other.1 == mirror);
                    let found = opposite.map_or(Ok(false), |other| self.equation(&[index, other.0], &sum))?;
                    orderings.push((index, sum));
                    found
                }
                _ => {
                    self.reified_test(index)?
                        || self.evaluation(index, x, y)?
                        || self.evaluation(index, y, x)?
                }
            };
            if found {
                self.report.rules.count("functionsByForm");
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn is_enforced(&self, guard: Guard) -> bool {
        guard.literal().is_none_or(|literal| self.fixed(literal.var) == Some(literal.positive.into()))
    }

    pub(super) fn unconditional(&self, index: u32) -> Option<(Relation, Affine)> {
        let Constraint::Linear(linear) = self.constraint(index) else { return None };
        let sum = self.is_enforced(linear.guard).then(|| self.affine(linear))??;
        Some((linear.relation, sum))
    }

    pub(super) fn skip(&mut self, index: u32, (from, to): (Var, Var), bifunctional: bool, skip: Skip) {
        let kind = self.constraint(index).name();
        self.report.record(index, Finding { kind, from, to, bifunctional, skipped: Some(skip) });
    }

    /// `a·x + b·y = c`.
    fn equation(&mut self, constraints: &[u32], sum: &Affine) -> Result<bool, Infeasible> {
        let [(a, x), (b, y)] = [sum.terms[0], sum.terms[1]];
        let divisor = a.gcd(&b);
        if sum.rhs % divisor != 0 {
            return Err(Infeasible);
        }
        let (a, b, c) = (a / divisor, b / divisor, sum.rhs / divisor);
        let moderate =
            |var: Var| self.model.domains[var].is_subset(&Domain::range(-MAX_AFFINE_VALUE, MAX_AFFINE_VALUE));
        let safe =
            [x, y].into_iter().all(|var| self.size(var) <= self.parameters.listed_values || moderate(var));
        let forward = Map::affine(-a * b.signum(), c * b.signum()).filter(|_| safe && b.abs() == 1);
        let backward = Map::affine(-b * a.signum(), c * a.signum()).filter(|_| safe && a.abs() == 1);
        let ((from, to), map, inverse) = match (forward, backward) {
            (Some(map), inverse) => ((x, y), map, inverse),
            (None, Some(map)) => ((y, x), map, None),
            (None, None) => {
                let parametrised = safe && self.parametrise(constraints, [(a, x), (b, y)], c)?;
                if !parametrised {
                    self.skip(constraints[0], (x, y), true, Skip::HugeValues);
                }
                return Ok(parametrised);
            }
        };
        self.restrict(from, &map.preimage(&self.model.domains[to], &self.model.domains[from]))?;
        self.restrict(to, &map.image(&self.model.domains[from]))?;
        self.add_function("linear", constraints, (from, to), map, inverse, false);
        Ok(true)
    }

    /// With neither coefficient a unit, both variables are affine in a fresh root:
    /// `x = x₀ + b·t` and `y = y₀ - a·t`. The equation then holds for every `t`.
    fn parametrise(
        &mut self,
        constraints: &[u32],
        [(a, x), (b, y)]: [(i128, Var); 2],
        c: i128,
    ) -> Result<bool, Infeasible> {
        if [a, b, c].iter().any(|value| value.abs() > MAX_AFFINE_VALUE.into()) {
            return Ok(false);
        }
        let bezout = a.extended_gcd(&b);
        let x0 = (bezout.x * c).mod_floor(&b.abs());
        let y0 = (c - a * x0) / b;
        let (Some(to_x), Some(to_y)) = (Map::affine(b, x0), Map::affine(-a, y0)) else {
            return Ok(false);
        };
        let domain =
            to_y.preimage(&self.model.domains[y], &to_x.preimage(&self.model.domains[x], &Domain::all()));
        if domain.is_empty() {
            return Err(Infeasible);
        }
        // With `u·a + v·b = 1`, the root is `v·(x - x0) - u·(y - y0)`.
        let (u, v) = (bezout.x, bezout.y);
        let root =
            self.add_var(domain, Introduced::Sum { terms: vec![(v, x), (-u, y)], constant: u * y0 - v * x0 });
        let finding = Finding { kind: "linear", from: x, to: y, bifunctional: true, skipped: None };
        self.report.record(constraints[0], finding);
        self.report.rules.count("freshRoots");
        self.attach_to(root, [(x, to_x), (y, to_y)]);
        constraints.iter().for_each(|&index| self.remove(index));
        Ok(true)
    }

    /// `b <-> x in set`, where `b` tells apart the two values of its root.
    fn reified_test(&mut self, index: u32) -> Result<bool, Infeasible> {
        let Some((from, set, Guard::Iff(literal))) = self.as_test(self.constraint(index)) else {
            return Ok(false);
        };
        let to = self.model.root(literal.var);
        let truths = (self.truth_set(literal, to).value(), self.truth_set(!literal, to).value());
        let (Some(inside), Some(outside)) = truths else { return Ok(false) };
        if from == to || self.open_root(to).is_none() {
            return Ok(false);
        }
        let (domain, step) = (&self.model.domains[from], Map::Step { set, inside, outside });
        let map = if domain.size() == 2 {
            Map::fit(domain.values().map(|x| (x, step.apply(x))).collect())
        } else {
            step
        };
        self.restrict(to, &map.image(domain))?;
        self.add_function(self.constraint(index).name(), &[index], (from, to), map, None, false);
        Ok(true)
    }
}
