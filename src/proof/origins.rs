//! Finding the rows of the formula that an inequality of the engine comes from.
//!
//! The engine states a row in other variables than the formula does: an alias, a value literal, or a lookup spelt out by
//! values. But for each root, the terms of both that depend on it differ by a constant. So a sum is reduced to one number
//! for each root, its *print*, which is linear in the sum and 0 for a constant. Rows are then added until the prints cancel.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;
use num_integer::Integer;
use num_rational::Ratio;
use rustc_hash::FxHashMap;

use super::encoding::{Formula, Int, Kind, Lit, Sum, Var};
use super::prover::{Plan, Prover};
use crate::model::{self, Map, Model};

/// A root with more values is judged by its ends.
const MAX_VALUES: u64 = 512;
/// The rows that are tried as the first of a plan.
const TRIES: usize = 12;

/// What a variable of the formula is a function of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Root {
    Model(model::Var),
    /// Itself, by its id.
    Alone(usize),
}

type Prints = BTreeMap<Root, Int>;

pub struct Origins<'a> {
    /// The compiled model, and which of its variables the formula has too.
    model: &'a Model,
    is_original: &'a [bool],
    /// By root, the variables that depend on it, and the rows that name any of those.
    dependents: FxHashMap<Root, Vec<Var>>,
    rows: FxHashMap<Root, Vec<usize>>,
    /// By row, the number of its roots.
    lengths: Vec<usize>,
    /// By root, the values that the prover's root leaves it, and by id the print of a variable.
    values: FxHashMap<Root, Vec<Int>>,
    prints: FxHashMap<usize, Int>,
}

/// The terms with each named sum replaced by its own, and the constant that this adds.
fn flatten(formula: &Formula, terms: impl Iterator<Item = (Int, Var)>) -> (Vec<(Int, Var)>, Int) {
    let (mut pending, mut flat, mut constant) = (terms.collect_vec(), Vec::new(), 0 as Int);
    while let Some((factor, var)) = pending.pop() {
        let Kind::Sum(sum) = &formula.variables[var.id()].kind else {
            flat.push((factor, var));
            continue;
        };
        let factor = if var.is_positive() { factor } else { -factor };
        pending.extend(sum.times(factor));
        constant = constant.saturating_add(factor.saturating_mul(sum.constant));
    }
    (flat, constant)
}

impl<'a> Origins<'a> {
    pub fn new(prover: &Prover, model: &'a Model, is_original: &'a [bool]) -> Self {
        let (dependents, rows, lengths, values, prints) = Default::default();
        let (mut origins, formula) =
            (Self { model, is_original, dependents, rows, lengths, values, prints }, &*prover.formula);
        for id in
            (0..formula.variables.len()).filter(|&id| !matches!(formula.variables[id].kind, Kind::Sum(_)))
        {
            if let Some(root) = origins.root(formula, Var::from_id(id)) {
                origins.dependents.entry(root).or_default().push(Var::from_id(id));
            }
        }
        for (number, row) in prover.rows().enumerate() {
            let open = flatten(formula, row.sum.times(1))
                .0
                .into_iter()
                .map(|term| term.1)
                .filter(|&var| is_open(prover, var));
            let roots =
                open.filter_map(|var| origins.root(formula, var)).sorted_unstable().dedup().collect_vec();
            origins.lengths.push(roots.len());
            roots.into_iter().for_each(|root| origins.rows.entry(root).or_default().push(number));
        }
        origins
    }

    fn original(&self, var: Var) -> Option<model::Var> {
        let index = var.id().checked_sub(1)?;
        self.is_original.get(index)?.then_some(model::Var(index as u32))
    }

    /// `None` for a constant.
    fn root(&self, formula: &Formula, var: Var) -> Option<Root> {
        let parts = match (&formula.variables[var.id()].kind, self.original(var)) {
            (_, Some(var)) => {
                return self.model.value(var).is_none().then(|| Root::Model(self.model.root(var)));
            }
            (Kind::Bits, None) => return (var.id() > 0).then_some(Root::Alone(var.id())),
            (Kind::Sum(sum), None) => sum.terms.iter().map(|term| term.1).collect_vec(),
            (Kind::Gate(parts), None) => parts.iter().map(|&part| formula.atom(part).0).collect(),
        };
        let shared = parts.into_iter().filter_map(|part| self.root(formula, part)).all_equal_value();
        Some(shared.ok().filter(|root| matches!(root, Root::Model(_))).unwrap_or(Root::Alone(var.id())))
    }

    /// The value of a variable when its root has `at`.
    fn value(&self, formula: &Formula, var: Var, (root, at): (Root, Int)) -> Int {
        let value = match (&formula.variables[var.id()].kind, self.original(var)) {
            _ if root == Root::Alone(var.id()) => at,
            (_, Some(var)) => {
                self.model.value(var).unwrap_or_else(|| self.model.map(var).apply(at as i64)).into()
            }
            (Kind::Bits, None) => 0,
            (Kind::Sum(sum), None) => self.total(formula, sum, (root, at)),
            (Kind::Gate(parts), None) => {
                parts.iter().all(|&part| self.holds(formula, part, (root, at))).into()
            }
        };
        if var.is_positive() { value } else { -value }
    }

    fn total(&self, formula: &Formula, sum: &Sum, at: (Root, Int)) -> Int {
        sum.times(1).map(|(factor, var)| factor * self.value(formula, var, at)).sum::<Int>() + sum.constant
    }

    fn holds(&self, formula: &Formula, lit: Lit, at: (Root, Int)) -> bool {
        let (var, bound) = formula.atom(lit);
        self.value(formula, var, at) >= bound
    }

    fn is_wide(&self, root: Root) -> bool {
        !matches!(root, Root::Model(var) if self.model.domains[var].size() <= MAX_VALUES)
    }

    /// Finds the values of a root, unless they are known.
    fn visit(&mut self, prover: &Prover, root: Root) {
        if !self.values.contains_key(&root) {
            let is_allowed = |&at: &Int| {
                self.dependents[&root].iter().all(|&var| {
                    let (min, max) = prover.bounds(var);
                    (min..=max).contains(&self.value(prover.formula, var, (root, at)))
                })
            };
            let values = match root {
                Root::Alone(id) => <[Int; 2]>::from(prover.bounds(Var::from_id(id))).into(),
                Root::Model(var) if self.is_wide(root) => {
                    vec![self.model.domains[var].min().into(), self.model.domains[var].max().into()]
                }
                Root::Model(var) => {
                    self.model.domains[var].values().map(Int::from).filter(is_allowed).collect()
                }
            };
            self.values.insert(root, values);
        }
    }

    /// A sum of a variable's rises from its first value, under weights that look random.
    fn print(&mut self, prover: &Prover, var: Var, root: Root) -> Int {
        if !self.prints.contains_key(&var.id()) {
            let value = |at: Int| self.value(prover.formula, Var::from_id(var.id()), (root, at));
            let (values, mut rng) =
                (self.values[&root].iter().map(|&at| value(at)).collect_vec(), fastrand::Rng::with_seed(0));
            self.prints.insert(
                var.id(),
                values.iter().map(|value| (value - values[0]) * rng.i128(1..1 << 16)).sum(),
            );
        }
        if var.is_positive() { self.prints[&var.id()] } else { -self.prints[&var.id()] }
    }

    /// `None` if the numbers are too large.
    fn prints(&mut self, prover: &Prover, sum: &Sum) -> Option<Prints> {
        let mut prints = Prints::new();
        for (factor, var) in flatten(prover.formula, sum.times(1)).0 {
            if let Some(root) = self.root(prover.formula, var).filter(|_| is_open(prover, var)) {
                self.visit(prover, root);
                let (print, total) = (self.print(prover, var, root), prints.entry(root).or_default());
                *total = total.checked_add(print.checked_mul(factor)?)?;
            }
        }
        prints.retain(|_, print| *print != 0);
        Some(prints)
    }

    /// How `sum <= 0` follows from rows, if that can be found.
    pub fn plan(&mut self, prover: &Prover, sum: &Sum) -> Option<Plan> {
        if let Some(plan) = self.complete(prover, sum, 1, Vec::new()) {
            return Some(plan);
        }
        let prints = self.prints(prover, sum)?;
        self.candidates(prover, &prints).into_iter().take(TRIES).find_map(|first| {
            let (mut rest, mut scale, mut rows) = (prints.clone(), 1, Vec::new());
            let mut pending = vec![first];
            while !pending.is_empty() {
                for row in pending {
                    let (_, ratio, prints) =
                        self.fit(prover, row, &rest).filter(|fit| fit.0 > 0).unwrap_or_default();
                    let (weight, common) = (*ratio.numer(), *ratio.denom());
                    for number in rest
                        .values_mut()
                        .chain(rows.iter_mut().map(|row: &mut (Int, _)| &mut row.0))
                        .chain([&mut scale])
                        .filter(|_| common > 1)
                    {
                        *number = number.checked_mul(common)?;
                    }
                    for (root, print) in prints {
                        let left = rest.remove(&root).unwrap_or(0).checked_sub(print.checked_mul(weight)?)?;
                        rest.extend((left != 0).then_some((root, left)));
                    }
                    rows.extend((weight > 0).then_some((weight, row)));
                }
                if let Some(plan) = self.complete(prover, sum, scale, rows.clone()) {
                    return Some(plan);
                }
                pending = self.candidates(prover, &rest);
            }
            None
        })
    }

    /// The rows that would leave fewer prints, the best first.
    fn candidates(&mut self, prover: &Prover, prints: &Prints) -> Vec<usize> {
        let shared = prints
            .keys()
            .filter_map(|root| self.rows.get(root))
            .flatten()
            .copied()
            .sorted_unstable()
            .dedup_with_count();
        let near = shared
            .filter(|&(count, row)| row < prover.rows().len() && 2 * count > self.lengths[row])
            .map(|entry| entry.1)
            .collect_vec();
        let gains = near.into_iter().filter_map(|row| Some((Reverse(self.fit(prover, row, prints)?.0), row)));
        gains.filter(|entry| entry.0.0 > 0).sorted_unstable().map(|entry| entry.1).collect()
    }

    /// How many fewer prints there are without the best multiple of a row, with that multiple and the row's own prints.
    fn fit(&mut self, prover: &Prover, row: usize, rest: &Prints) -> Option<(isize, Ratio<Int>, Prints)> {
        let row = prover.row(row);
        // An open condition must be the Boolean of a big M.
        let conditions = row.conditions.iter().map(|&lit| prover.formula.atom(lit));
        let mut open = conditions.filter(|&(var, bound)| prover.bounds(var).0 < bound);
        if !open.all(|(var, _)| self.root(prover.formula, var).is_some_and(|root| rest.contains_key(&root))) {
            return None;
        }
        let prints = self.prints(prover, &row.sum)?;
        let ratios = prints.iter().filter_map(|(root, &print)| Some(Ratio::new(*rest.get(root)?, print)));
        let (count, ratio) =
            ratios.filter(|ratio| *ratio.numer() > 0).sorted_unstable().dedup_with_count().max()?;
        let added = prints.keys().filter(|root| !rest.contains_key(root)).count();
        Some((count as isize - added as isize, ratio, prints))
    }

    /// The plan with these rows, if they are enough.
    fn complete(&mut self, prover: &Prover, sum: &Sum, scale: Int, rows: Vec<(Int, usize)>) -> Option<Plan> {
        let formula = &*prover.formula;
        let conditions = rows
            .iter()
            .flat_map(|row| &prover.row(row.1).conditions)
            .copied()
            .sorted_unstable()
            .dedup()
            .collect_vec();
        let sums = rows.iter().map(|&(weight, row)| (weight, &prover.row(row).sum)).chain([(-scale, sum)]);
        let (terms, inner) = flatten(formula, sums.clone().flat_map(|(weight, sum)| sum.times(weight)));
        let constant = sums
            .clone()
            .try_fold(inner, |total, (weight, sum)| total.checked_add(weight.checked_mul(sum.constant)?))?;
        let rest = formula.try_sum(terms, constant)?;
        let rows = rows
            .into_iter()
            .map(|(weight, row)| Some((weight.try_into().ok()?, row)))
            .collect::<Option<_>>()?;
        let mut plan =
            Plan { rows, conditions, scale, constant: rest.constant, terms: Vec::new(), groups: Vec::new() };
        let (mut least, groups) =
            (rest.constant, rest.times(1).map(|term| (self.root(formula, term.1), term)));
        for group in groups.sorted_by_key(|entry| entry.0).collect_vec().chunk_by(|a, b| a.0 == b.0) {
            let terms = group.iter().map(|entry| entry.1).collect_vec();
            let by_bounds = terms.iter().map(|&(factor, var)| factor * prover.bounds(var).0).sum::<Int>();
            let divisor = terms.iter().fold(0, |divisor, term| term.0.gcd(&divisor));
            let sum = formula.try_sum(terms.iter().map(|term| (term.0 / divisor, term.1)), 0)?;
            match group[0].0.and_then(|root| self.least(prover, root, &sum, &plan.conditions)) {
                Some(bound) if bound * divisor > by_bounds => {
                    least += bound * divisor;
                    plan.groups.push((divisor, sum, bound));
                }
                _ => {
                    least += by_bounds;
                    plan.terms.extend(terms);
                }
            }
        }
        (least > -scale).then_some(plan)
    }

    /// The least value of a sum on one root, where the conditions hold.
    fn least(&mut self, prover: &Prover, root: Root, sum: &Sum, conditions: &[Lit]) -> Option<Int> {
        self.visit(prover, root);
        let (formula, is_wide) = (&*prover.formula, self.is_wide(root));
        let is_affine = |var: Var| {
            self.original(var).is_some_and(|var| matches!(self.model.map(var), Map::Affine { .. }))
        };
        if is_wide && !matches!(root, Root::Alone(_)) && !sum.terms.iter().all(|term| is_affine(term.1)) {
            return None;
        }
        let is_relevant = |&&lit: &&Lit| !is_wide && self.root(formula, formula.atom(lit).0) == Some(root);
        let conditions = conditions.iter().filter(is_relevant).collect_vec();
        let values = self.values[&root].iter().copied();
        let allowed =
            values.filter(|&at| conditions.iter().all(|&&lit| self.holds(formula, lit, (root, at))));
        allowed.map(|at| self.total(formula, sum, (root, at))).min()
    }
}

fn is_open(prover: &Prover, var: Var) -> bool {
    let (min, max) = prover.bounds(var);
    min < max
}
