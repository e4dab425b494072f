//! Whether the formula has all the solutions of the model, though it confines each variable to `±LIMIT`.
//!
//! It has if the constraints imply those bounds. Presolve finds that out too, but a proof must not rest on presolve, so
//! this is plain interval propagation on the primitive constraints.

use std::collections::VecDeque;
use std::ops::Add;

use itertools::Itertools;

use super::definitions::numbers;
use crate::model::{Constraint, Domain, Guard, Infeasible, Interval, Linear, Model, Relation, Var};

/// A variable wakes its constraints at most this often, which ends bounds that creep round a cycle.
const MAX_WAKES: u32 = 64;

/// Whether no solution has a value beyond `±LIMIT`. A `false` only says that this could not be shown.
pub fn is_within_limit(model: &Model) -> bool {
    model.is_bounded() || narrowed(model).map_or(true, |narrowed| narrowed.is_bounded())
}

fn narrowed(model: &Model) -> Result<Model, Infeasible> {
    if model.domains.iter().any(Domain::is_empty) {
        return Err(Infeasible);
    }
    let (mut narrowed, uses) = (model.without_constraints(), model.uses());
    let mut queue: VecDeque<usize> = (0..model.constraints.len()).collect();
    let (mut is_queued, mut wakes) = (vec![true; queue.len()], vec![0; model.domains.len()]);
    while let Some(number) = queue.pop_front() {
        is_queued[number] = false;
        for (var, allowed) in consequences(&narrowed, &model.constraints[number])? {
            if narrowed.restrict(var, &allowed)? && wakes[var] < MAX_WAKES {
                wakes[var] += 1;
                let users = uses[var].iter().map(|&user| user as usize);
                queue.extend(users.filter(|&user| !std::mem::replace(&mut is_queued[user], true)));
            }
        }
    }
    Ok(narrowed)
}

/// Variables of a primitive constraint, each with a set that it lies in.
fn consequences(model: &Model, constraint: &Constraint) -> Result<Vec<(Var, Domain)>, Infeasible> {
    let interval = |var: Var| model.interval(var);
    let hull = |vars: &[Var]| vars.iter().copied().map(interval).reduce(Interval::hull).ok_or(Infeasible);
    let no_larger_than = |var: Var| interval(var).hull(-interval(var)).domain();
    let indices = |vars: &[Var], first: i64, length: usize| {
        vars.iter().map(|&var| (var, numbers(first, length))).collect_vec()
    };
    Ok(match *constraint {
        Constraint::Linear(ref linear) => linear_consequences(model, linear),
        Constraint::Member { var, ref set, guard } => match required_truth(model, guard) {
            Some(true) => vec![(var, set.clone())],
            Some(false) => vec![(var, set.complement())],
            None => Vec::new(),
        },
        Constraint::Clause(ref literals) => {
            match literals.iter().filter(|&&literal| model.holds(literal) != Some(false)).at_most_one() {
                Ok(None) => return Err(Infeasible),
                Ok(Some(last)) => vec![(last.var, Domain::single(last.positive.into()))],
                Err(_) => Vec::new(),
            }
        }
        // The only primitive operation is the product. It is at least as large as a factor, unless the other is zero.
        Constraint::Arithmetic { x, y, z, .. } => [(x, y), (y, x)]
            .into_iter()
            .filter(|&(_, other)| !model.domains[other].contains(0))
            .map(|(factor, _)| (factor, no_larger_than(z)))
            .chain([(z, (interval(x) * interval(y)).domain())])
            .collect(),
        Constraint::Abs { x, y } => vec![(y, interval(x).abs().domain()), (x, no_larger_than(y))],
        Constraint::Extremum { maximum, ref vars, result } => {
            let Interval { min, max } = interval(result);
            let side =
                if maximum { Interval { max, ..Interval::ALL } } else { Interval { min, ..Interval::ALL } };
            vars.iter().map(|&var| (var, side.domain())).chain([(result, hull(vars)?.domain())]).collect()
        }
        Constraint::Element { index, first, ref array, result } => {
            vec![(index, numbers(first, array.len())), (result, hull(array)?.domain())]
        }
        Constraint::Table { ref vars, ref rows, allowed: true } => {
            vars.iter().enumerate().filter_map(|(column, &var)| Some((var, rows.column(column)?))).collect()
        }
        Constraint::Inverse { ref forward, ref backward, first } => indices(forward, first.1, backward.len())
            .into_iter()
            .chain(if forward.len() == backward.len() {
                indices(backward, first.0, forward.len())
            } else {
                Vec::new()
            })
            .collect(),
        Constraint::Subcircuit { ref successors, first } => indices(successors, first, successors.len()),
        _ => Vec::new(),
    })
}

/// Whether a guarded condition must be true or must be false, if its guard is decided and says so.
fn required_truth(model: &Model, guard: Guard) -> Option<bool> {
    match guard {
        Guard::Always => Some(true),
        Guard::If(literal) => model.holds(literal).filter(|&holds| holds),
        Guard::Iff(literal) => model.holds(literal),
    }
}

/// Each term is the sum less the terms before it and those after it.
fn linear_consequences(model: &Model, Linear { terms, relation, rhs, guard }: &Linear) -> Vec<(Var, Domain)> {
    let sum = match (relation, required_truth(model, *guard)) {
        (Relation::Le, Some(true)) => Interval { max: (*rhs).into(), ..Interval::ALL },
        (Relation::Le, Some(false)) => Interval { min: i128::from(*rhs) + 1, ..Interval::ALL },
        (Relation::Eq, Some(true)) | (Relation::Ne, Some(false)) => Interval::point(*rhs),
        _ => return Vec::new(),
    };
    let negated = terms.iter().map(|&(factor, var)| -(Interval::point(factor) * model.interval(var)));
    let running = |total: &mut Interval, term| Some(std::mem::replace(total, total.add(term)));
    let before = negated.clone().scan(sum, running);
    let after = negated.rev().scan(Interval::point(0), running).collect_vec();
    itertools::izip!(terms, before, after.into_iter().rev())
        .filter(|((factor, _), ..)| *factor != 0)
        .map(|(&(factor, var), before, after)| (var, quotient(before + after, factor).domain()))
        .collect()
}

/// Encloses each `x` for which `factor · x` is in `multiples`.
fn quotient(multiples: Interval, factor: i64) -> Interval {
    let (multiples, divisor) = (if factor > 0 { multiples } else { -multiples }, i128::from(factor).abs());
    Interval {
        min: if multiples.has_min() { multiples.min.div_euclid(divisor) } else { multiples.min },
        max: if multiples.has_max() { multiples.max.div_euclid(divisor) } else { multiples.max },
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::model::{Composite, Expr, INFINITY, LIMIT, Operator};
    use crate::proof::encoding::{self, Encoding};
    use crate::proof::prover::Prover;
    use crate::testing::seeds;

    /// Their squares, sums and differences fall on both sides of `LIMIT` and of 64 bits.
    const MAGNITUDES: [i64; 9] =
        [0, 1, 3, 2_000_000_000, 2_200_000_000, 4_000_000_000, 4 << 58, LIMIT - 2, 5 << 60];

    fn value(rng: &mut Rng) -> i64 {
        MAGNITUDES[rng.usize(..MAGNITUDES.len())] * if rng.u8(..4) == 0 { -1 } else { 1 }
    }

    fn number(rng: &mut Rng, depth: u32) -> Expr {
        use Operator::*;
        if depth == 0 || rng.u8(..4) == 0 {
            return match rng.u8(..16) {
                0 => Expr::Constant(INFINITY),
                1..4 => Expr::Constant(value(rng)),
                _ => Expr::Arg(rng.usize(..3)),
            };
        }
        let operator = [Mul, Mul, Mul, Add, Add, Sub, Dist, Min, Max, Mod][rng.usize(..10)];
        let first = number(rng, depth - 1);
        let second = if operator == Mod { Expr::Constant(7) } else { number(rng, depth - 1) };
        Expr::Call(operator, vec![first, second])
    }

    /// Comparisons on three variables, and a point that satisfies them.
    fn planted(rng: &mut Rng) -> (Model, [i64; 3]) {
        let (mut model, point) = (Model::default(), [(); 3].map(|()| value(rng)));
        let domain = |value: i64| match rng.u8(..8) {
            0 => Domain::all(),
            1..4 => Domain::range(value.min(0), value.max(1)),
            _ => Domain::range(value - 1, value + 1),
        };
        let args = point.map(domain).map(|domain| model.new_var(domain)).to_vec();
        for _ in 0..rng.usize(1..4) {
            let operator = [Operator::Le, Operator::Lt, Operator::Eq][rng.usize(..3)];
            let comparison = Expr::Call(operator, vec![number(rng, 2), number(rng, 1)]);
            let expr = match comparison.evaluate(&|arg| point[arg]) {
                Ok(0) => Expr::Call(Operator::Not, vec![comparison]),
                Ok(_) => comparison,
                Err(_) => continue,
            };
            model.post(Composite::Formula { expr: expr.into(), args: args.clone(), result: None });
        }
        (model, point)
    }

    #[test]
    fn a_formula_that_is_whole_has_every_solution() {
        let (mut narrowed, mut lost) = (0, 0);
        for seed in seeds(6000) {
            let (model, point) = planted(&mut Rng::with_seed(seed));
            let Ok(mut encoding) = Encoding::of(&model) else { continue };
            let is_whole = encoding.is_whole();
            let vars = model.vars().map(encoding::Var::of);
            let bounds = vars.zip(point).flat_map(|(var, value)| [(var, value), (-var, -value)]);
            let lits = bounds.map(|(var, bound)| encoding.formula.at_least(var, bound.into())).collect_vec();
            let is_kept = Prover::new(&mut encoding.formula, &[]).solution_with(&lits).is_some();
            assert!(is_kept || !is_whole, "{point:?} is lost from {model:?}");
            narrowed += usize::from(is_whole && !encoding.model.is_bounded());
            lost += usize::from(!is_kept);
        }
        assert!(narrowed > 20 && lost > 500, "{narrowed} were whole by narrowing, and {lost} lost the point");
    }
}
