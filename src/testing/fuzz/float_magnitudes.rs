//! Float models of all magnitudes, against an oracle in exact rationals: verdicts, bounds, goals and counts.

use std::collections::BTreeSet;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Signed;

use super::Options;
use super::generate::magnitudes::MagnitudeModel;
use super::oracle::polyhedra::{Infimum, Piece, decimal, pieces};
use super::run::run_within;
use super::{Run, options, seeds};
use crate::model::{Double, Model, NOISE, Objective, Var};
use crate::solver::Verdict;

fn number(model: &Model, var: Var, value: i64) -> BigRational {
    if model.is_float(var) { decimal(Double(value).get()) } else { BigRational::from_integer(value.into()) }
}

fn cost(model: &Model, goal: Objective, values: &[i64]) -> BigRational {
    number(model, goal.var, goal.cost(values))
}

/// By how much a printed float may differ from an exact one.
fn rounding(value: &BigRational) -> BigRational {
    value.abs() * decimal(NOISE) + decimal(1e-39)
}

/// The solutions, as far as the solver has to agree with the oracle on them.
struct Solutions<'a> {
    /// None of these may be lost.
    required: Vec<Piece<'a>>,
    /// No others may be found. They include those that are optimal but for rounding. There is no such claim if a
    /// constant is long, since the solver lets that give way.
    allowed: Option<Vec<Piece<'a>>>,
}

fn least(pieces: &[Piece], goal: Objective) -> Option<Infimum> {
    pieces.iter().map(|piece| piece.least(goal)).min()
}

/// The least cost that a solution shows can be had. Where the infimum is not reached, that is a gap above it.
fn reachable(infimum: &Infimum) -> Option<BigRational> {
    let Infimum::Finite { value, is_open } = infimum else { return None };
    Some(value + if *is_open { value.abs() * decimal(2e-6) + decimal(1e-9) } else { rounding(value) })
}

fn check_bounds(model: &Model, run: &Run, solutions: &Solutions) {
    let Some((goal, infimum)) =
        model.objective.and_then(|goal| Some((goal, least(&solutions.required, goal)?)))
    else {
        return;
    };
    let reachable = reachable(&infimum);
    for &bound in &run.bounds {
        let bound = number(model, goal.var, if goal.maximize { -bound } else { bound });
        assert!(Some(&bound) <= reachable.as_ref(), "{infimum:?} beats the bound {bound}");
    }
}

/// Checks each goal of the last solution, and leaves the optimal solutions.
fn check_goals<'a>(model: &Model, best: &[i64], mut solutions: Solutions<'a>) -> Solutions<'a> {
    for goal in model.goals() {
        let Some(infimum) = least(&solutions.required, goal) else { break };
        let (found, reachable) = (cost(model, goal, best), reachable(&infimum));
        assert!(Some(&found) <= reachable.as_ref(), "a false optimum {found}, and not {infimum:?}");
        if let Some(Infimum::Finite { value, .. }) =
            solutions.allowed.as_ref().and_then(|all| least(all, goal))
        {
            assert!(found >= &value - rounding(&value), "the optimum {found} is better than {value}");
        }
        let Infimum::Finite { value, .. } = infimum else { unreachable!("it is reachable") };
        let within = |pieces: &[Piece<'a>], cost: BigRational| {
            pieces.iter().filter_map(|piece| piece.within(goal, &cost)).collect_vec()
        };
        // What a rounding error has let through may be better than the optimum, and the goal is then kept at that.
        solutions.required =
            if found < &value - rounding(&value) { Vec::new() } else { within(&solutions.required, value) };
        solutions.allowed = solutions.allowed.map(|all| within(&all, &found + rounding(&found)));
    }
    solutions
}

fn has_integers_of(model: &Model, values: &[i64], piece: &Piece) -> bool {
    model.vars().all(|var| model.is_float(var) || piece.values[var] == values[var.index()])
}

/// Each solution has integers that some exact solution has.
fn check_integers(model: &Model, found: &[Vec<i64>], solutions: &Solutions) {
    let Some(allowed) = &solutions.allowed else { return };
    for values in found {
        let agrees = |piece: &Piece| has_integers_of(model, values, piece);
        assert!(allowed.iter().any(agrees), "no exact solution has the integers of {values:?}");
    }
}

fn check_count(model: &Model, found: &[Vec<i64>], solutions: &Solutions) {
    let outputs =
        |piece: &Piece| model.outputs.iter().map(|&var| piece.only_value(var).unwrap()).collect_vec();
    for (wanted, alike) in solutions.required.iter().into_group_map_by(|piece| outputs(piece)) {
        // Where a long constant has given way, a difference of floats can be off by more than its own rounding.
        let stands_in = |values: &[i64]| {
            solutions.allowed.is_none() && alike.iter().any(|piece| has_integers_of(model, values, piece))
        };
        let is_wanted = |values: &Vec<i64>| {
            let mut pairs = model.outputs.iter().zip(&wanted);
            pairs.all(|(&var, wanted)| (number(model, var, values[var]) - wanted).abs() <= rounding(wanted))
        };
        assert!(
            found.iter().any(|values| is_wanted(values) || stands_in(values)),
            "the solution {wanted:?} is lost"
        );
    }
    if let Some(allowed) = &solutions.allowed {
        let count = allowed.iter().map(outputs).collect::<BTreeSet<_>>().len();
        assert!(found.len() <= count, "{} solutions, and not {count}", found.len());
    }
}

#[derive(Debug, Default)]
struct Census {
    scaled: u64,
    unsatisfiable: u64,
    optimal: u64,
    counted: u64,
    /// The runs without a verdict whose objective has no bound, or whose best value no solution reaches.
    without_optimum: u64,
    /// The other runs without a verdict: those that have said so, and those that ran out of work.
    undecided: u64,
    stopped: u64,
}

/// Whether each goal in turn has a best value.
fn has_optimum(model: &Model, pieces: &[Piece]) -> bool {
    let keep = |pieces: Vec<_>, goal| match least(&pieces, goal) {
        Some(Infimum::Finite { value, is_open: false }) => {
            Some(pieces.iter().filter_map(|piece: &Piece| piece.within(goal, &value)).collect())
        }
        _ => None,
    };
    pieces.is_empty() || model.goals().try_fold(pieces.to_vec(), keep).is_some()
}

fn check(seed: u64, census: &mut Census) {
    let MagnitudeModel { model: original, has_long_constant, .. } = MagnitudeModel::new(seed);
    let (mut model, required) = (original.clone(), pieces(&original));
    // Values of a float that the integers do not tell apart may count as one, and are often infinitely many.
    model.outputs.retain(|&var| {
        let values = required.iter().map(|piece| Some((&piece.values, piece.only_value(var)?)));
        let values: Option<BTreeSet<_>> = values.collect();
        values.is_some_and(|values| values.iter().map(|pair| pair.0).all_unique())
    });
    let further_optima = if seed.is_multiple_of(3) { u64::MAX } else { 0 };
    let options = Options { further_optima, ..options(seed) };
    let run = run_within(&model, &options, 1000);
    assert!(run.verdict.is_ok(), "{:?}", run.verdict);
    let solutions = Solutions { allowed: (!has_long_constant).then(|| required.clone()), required };
    check_bounds(&model, &run, &solutions);
    check_integers(&model, &run.solutions, &solutions);
    let is_endless = |goal| !matches!(least(&solutions.required, goal), Some(Infimum::Finite { .. }));
    assert!(
        !matches!(run.verdict, Ok(Verdict::Unbounded)) || model.goals().any(is_endless),
        "called unbounded"
    );
    census.scaled += u64::from(run.statistics.rules.0.contains_key("scaledFloats"));
    let tally = match (run.is_complete(), run.solutions.len()) {
        (true, 0) => {
            assert!(solutions.required.is_empty(), "called unsatisfiable");
            &mut census.unsatisfiable
        }
        (true, count) if model.objective.is_some() => {
            let optimal = &run.solutions[run.first_optimum.unwrap_or(count - 1)..];
            let solutions = check_goals(&model, &optimal[0], solutions);
            check_integers(&model, optimal, &solutions);
            if further_optima > 0 {
                check_count(&model, optimal, &solutions);
            }
            &mut census.optimal
        }
        (true, _) => {
            check_count(&model, &run.solutions, &solutions);
            &mut census.counted
        }
        (false, 1) if model.objective.is_none() && !options.enumerate => return,
        (false, _) if !has_optimum(&model, &solutions.required) => &mut census.without_optimum,
        (false, _) if matches!(run.verdict, Ok(Verdict::Stopped)) => &mut census.stopped,
        (false, _) => &mut census.undecided,
    };
    *tally += 1;
}

#[test]
fn floats_of_all_magnitudes_agree_with_exact_rationals() {
    let mut census = Census::default();
    let count = seeds(3000).map(|seed| check(seed, &mut census)).count() as u64;
    println!("{census:?}");
    let reached = [census.scaled, census.unsatisfiable, census.optimal, census.counted];
    assert!(
        reached.iter().all(|&part| 50 * part > count) && 100 * (census.undecided + census.stopped) < count
    );
}
