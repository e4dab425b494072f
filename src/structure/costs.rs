//! The objective as a weighted sum of the model's variables.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var, roles};

/// The sum stays below this, so that differences of such sums fit 64 bits.
const MAX_MAGNITUDE: f64 = 1e15;

/// `Σ weight·var + constant` is the cost that is minimised.
#[derive(Default)]
pub struct Costs {
    pub terms: Vec<(i64, Var)>,
    pub constant: i64,
    /// The positions of the equations that were unfolded to get there.
    pub equations: FxHashSet<usize>,
    /// The roots that they add up.
    pub totals: FxHashSet<Var>,
}

impl Costs {
    /// There are no terms without an objective. `None` if the numbers are too large.
    pub fn of(model: &Model) -> Option<Self> {
        Self::unfolding(model, |_, _| true)
    }

    /// Unfolds the objective through only those equations that add up the objective and say nothing else. So the model can do
    /// without them, and loses only the objective's own domain.
    pub fn separable(model: &Model) -> Option<Self> {
        let (uses, objective) = (model.uses(), model.objective.map(|objective| model.root(objective.var)));
        Self::unfolding(model, |root, sum| match uses[root].len() {
            1 => Some(root) == objective,
            2 => Some(root) != objective && holds_every_total(model, root, sum),
            _ => false,
        })
    }

    fn unfolding(model: &Model, may_unfold: impl Fn(Var, &Linear) -> bool) -> Option<Self> {
        let Some(objective) = model.objective else { return Some(Self::default()) };
        let mut definers = FxHashMap::default();
        for (index, (constraint, output)) in model.constraints.iter().zip(roles::outputs(model)).enumerate() {
            if let Constraint::Linear(sum @ Linear { relation: Relation::Eq, guard: Guard::Always, .. }) =
                constraint
            {
                let on_objective = sum
                    .terms
                    .iter()
                    .map(|term| term.1)
                    .find(|&var| model.root(var) == model.root(objective.var));
                on_objective
                    .or(output)
                    .map(|total| definers.entry(model.root(total)).or_insert((index, sum)));
            }
        }
        let (mut costs, mut open) =
            (Self::default(), vec![(if objective.maximize { -1 } else { 1 }, objective.var)]);
        while let Some((weight, var)) = open.pop() {
            let definer =
                definers.remove(&model.root(var)).filter(|&(_, sum)| may_unfold(model.root(var), sum));
            match definer.and_then(|(index, sum)| Some((index, unfold(model, weight, var, sum)?))) {
                Some((index, (parts, constant))) => {
                    costs.constant = costs.constant.checked_add(constant)?;
                    costs.equations.insert(index);
                    costs.totals.insert(model.root(var));
                    open.extend(parts);
                }
                None => costs.terms.push((weight, var)),
            }
        }
        let reach =
            |&(weight, var): &(i64, Var)| (weight as f64).abs() * model.interval(var).abs().max as f64;
        (costs.terms.iter().map(reach).sum::<f64>() + (costs.constant as f64).abs() < MAX_MAGNITUDE)
            .then_some(costs)
    }
}

/// Whether the domain of `root`, the total of an equation, has every value that the other terms can add up to.
fn holds_every_total(model: &Model, root: Var, sum: &Linear) -> bool {
    let span = |&(factor, var): &(i64, Var)| {
        let domain = &model.domains[var];
        u128::from(factor.unsigned_abs()) * u128::from(domain.max().abs_diff(domain.min()))
    };
    let (on_root, others): (Vec<_>, Vec<_>) = sum.terms.iter().partition(|term| model.root(term.1) == root);
    model.domains[root].ranges().len() == 1
        && on_root.iter().map(span).max() >= Some(others.iter().map(span).fold(0, u128::saturating_add))
}

/// `weight·var` as a sum of the other terms of `sum` and a constant. That equation has the root of `var` once.
fn unfold(model: &Model, weight: i64, var: Var, sum: &Linear) -> Option<(Vec<(i64, Var)>, i64)> {
    let line = |factor: i64, var: Var| match *model.map(var) {
        Map::Affine { scale, offset } => factor.checked_mul(scale).zip(factor.checked_mul(offset)),
        _ => None,
    };
    let (on_root, others): (Vec<_>, Vec<_>) =
        sum.terms.iter().partition(|term| model.root(term.1) == model.root(var));
    let [(factor, total)] = on_root[..] else { return None };
    let ((weight, offset), (factor, shift)) = (line(weight, var)?, line(factor, total)?);
    let ratio = (weight.checked_rem(factor)? == 0).then(|| weight / factor)?.checked_neg()?;
    let constant = offset.checked_sub(ratio.checked_mul(sum.rhs.checked_sub(shift)?)?)?;
    let parts = others.into_iter().map(|(factor, var)| Some((ratio.checked_mul(factor)?, var)));
    Some((parts.collect::<Option<_>>()?, constant))
}
