//! Verdicts with proofs, which VeriPB must accept. That also tests the solver, on models too large for brute force.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::process::Command;
use std::sync::OnceLock;

use fastrand::Rng;
use num_integer::Integer;

use super::Options;
use super::cycle_breaker::ring;
use super::expressions::expression_model;
use super::generate::Generator;
use super::pipeline::tiny_model;
use super::run::cost;
use super::shrink::shrinking;
use super::specialists::{SPECIALISTS, total};
use super::{brute_force, cuts, options, seeds};
use crate::model::{Constraint, Domain, Linear, Model, Objective, Relation};
use crate::proof::checker::{self, Rejection};
use crate::proof::{self, Claim, Encoding, Evidence};
use crate::shared::Monitor;
use crate::solver::{Error, Event, flow};
use crate::subsolvers;
use crate::tasks::prove;

pub fn has_checker() -> bool {
    static FOUND: OnceLock<bool> = OnceLock::new();
    *FOUND.get_or_init(|| {
        let found = Command::new("veripb").arg("--version").output().is_ok();
        assert!(found || std::env::var_os("CI").is_none(), "veripb is needed in CI");
        // Written past the test harness, which would hide it.
        found || writeln!(std::io::stderr(), "SKIPPED: veripb is not installed").is_err()
    })
}

pub fn verify([formula, steps]: &[Vec<u8>; 2]) -> Result<Claim, Rejection> {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["fuzz.opb", "fuzz.pbp"].map(|name| folder.path().join(name));
    fs::write(&paths[0], formula).and_then(|()| fs::write(&paths[1], steps)).unwrap();
    checker::verify(&paths[0], &paths[1])
}

struct Proved {
    claim: Claim,
    best: Option<i64>,
    monitor: Monitor,
    cites_a_cut: bool,
}

/// `None` if the model is refused. Search stops after `conflicts`.
fn proved(model: &Model, seed: u64, conflicts: u64) -> Option<Proved> {
    proved_with(model, options(seed), conflicts)
}

fn proved_with(model: &Model, options: Options, conflicts: u64) -> Option<Proved> {
    let (options, monitor) = (Options { enumerate: false, ..options }, Monitor::default());
    let mut sink = |_: Event| flow(monitor.statistics().total().engine.conflicts <= conflicts);
    let search = match prove::search(model, &options.request(model), &options.settings(), &monitor, &mut sink)
    {
        Err(prove::Error::Refused(_) | prove::Error::Search(Error::TooLarge(_))) => return None,
        search => search.unwrap(),
    };
    let best = search.answer.solution.as_ref().and_then(|values| cost(model, values));
    let (mut files, cites_a_cut) = ([Vec::new(), Vec::new()], search.cites_a_cut());
    let claim = search.prove(&[], files.each_mut()).unwrap();
    assert_eq!(verify(&files).unwrap_or_else(|rejection| panic!("{rejection}")), claim);
    Some(Proved { claim, best, monitor, cites_a_cut })
}

/// What a complete search must claim. It tests the encoding, which the checker takes on trust.
fn expected(model: &Model) -> Claim {
    let solutions = brute_force(model);
    let optimum = solutions.iter().filter_map(|values| cost(model, values)).min().map(i128::from);
    match model.objective {
        Some(_) => Claim::Bounds { lower: optimum, upper: optimum },
        None if solutions.is_empty() => Claim::Unsatisfiable,
        None => Claim::Satisfiable,
    }
}

#[test]
fn tiny_models_of_every_kind_are_proved() {
    let (mut rules, mut claims) = (BTreeSet::<&str>::new(), BTreeSet::new());
    let share = seeds(if has_checker() { 1000 } else { return }).share(|seed| {
        let mut model = tiny_model(seed);
        // A solution alone would test no inference.
        if seed % 4 > 0 && model.objective.is_none() {
            model.objective = model.outputs.last().map(|&var| Objective { var, maximize: seed % 8 < 4 });
        }
        let proved = shrinking(&model, |model| {
            proved(model, seed, u64::MAX).inspect(|proof| assert_eq!(proof.claim, expected(model)))
        });
        let Some(Proved { claim, monitor, .. }) = proved else { return false };
        rules.extend(monitor.statistics().rules.0.keys());
        claims.insert(match claim {
            Claim::Bounds { lower, .. } => lower.map_or("infeasible", |_| "optimal"),
            Claim::Satisfiable => "satisfiable",
            _ => "unsatisfiable",
        });
        true
    });
    println!("{share} of them were proved, and the others refused");
    assert!(share > 0.95 && claims.len() == 4, "only {claims:?}");
    for rule in [
        "functionsByForm",
        "functionsByContent",
        "freshRoots",
        "choiceRoots",
        "mergedTerms",
        "completedImplications",
    ] {
        assert!(rules.contains(rule), "{rule} is not among {rules:?}");
    }
}

#[test]
fn extreme_values_are_proved_or_refused() {
    let share = seeds(if has_checker() { 100 } else { return }).share(|seed| {
        let mut generator = Generator::extreme(seed);
        generator.plant(1 + seed as usize % 3, Generator::any_constraint);
        generator.add_objective(1);
        generator.fix_most_unused();
        shrinking(&generator.model, |model| {
            proved(model, seed, u64::MAX).inspect(|proof| assert_eq!(proof.claim, expected(model)))
        })
        .is_some()
    });
    println!("{share} of them were proved, and the others refused");
    assert!(share > 0.3);
}

/// A cycle of `y = (a·x + b) mod m`, if it has no solution. Round the cycle `x ≡ A·x + B`, which has one exactly if
/// `gcd(A - 1, m)` divides `B`.
fn unsatisfiable_gears(rng: &mut Rng) -> Option<Model> {
    let (mut model, bits) = (Model::default(), rng.u32(2..20));
    let modulus = [4, 9, 25, 30][rng.usize(..4)] * rng.i64(1..1 << bits);
    let gears: Vec<_> = (0..rng.usize(2..12)).map(|_| model.new_var(Domain::range(0, modulus - 1))).collect();
    let ratios = [(); 3].map(|()| rng.i64(1..modulus));
    let (mut slope, mut offset) = (1, 0);
    for (position, &x) in gears.iter().enumerate() {
        let (a, b) = (ratios[rng.usize(..3)], rng.i64(0..modulus));
        let (y, turns) = (gears[(position + 1) % gears.len()], model.new_var(Domain::range(0, a)));
        model.post(Linear::new([(1, y), (modulus, turns), (-a, x)], Relation::Eq, b));
        (slope, offset) = (a * slope % modulus, (a * offset + b) % modulus);
    }
    rng.shuffle(&mut model.constraints);
    (offset % (slope - 1).gcd(&modulus) != 0).then_some(model)
}

/// No search goes before, and most moduli are far too large for trying each value.
#[test]
fn cycles_of_remainders_have_short_refutations() {
    let share = seeds(if has_checker() { 400 } else { return }).share(|seed| {
        let Some(model) = unsatisfiable_gears(&mut Rng::with_seed(seed)) else { return false };
        let evidence = Evidence { record: &Default::default(), solution: None, is_complete: true };
        let mut files = [Vec::new(), Vec::new()];
        proof::write(Encoding::of(&model).unwrap(), &[], &evidence, files.each_mut()).unwrap();
        assert_eq!(verify(&files).unwrap(), Claim::Unsatisfiable);
        assert!(files[1].len() < 20_000, "{} bytes", files[1].len());
        true
    });
    assert!(share > 0.05, "only {share} had no solution");
}

/// All-different on overlapping ranges with holes, under a weighted sum. Its Hall intervals have values on both sides.
fn ranking(rng: &mut Rng) -> Model {
    let mut model = Model::default();
    let domain =
        |rng: &mut Rng| (rng.i64(0..3)..rng.i64(9..18)).filter(|_| rng.u8(..8) > 0).chain([8]).collect();
    model.outputs = (0..rng.usize(4..8)).map(|_| model.new_var(domain(rng))).collect();
    model.post(Constraint::AllDifferent { vars: model.outputs.clone(), except: Domain::default() });
    let terms = model
        .outputs
        .iter()
        .map(|&var| (rng.i64(1..4) * if rng.u8(..4) == 0 { -1 } else { 1 }, var))
        .collect::<Vec<_>>();
    model.objective = Some(Objective { var: total(&mut model, terms), maximize: rng.bool() });
    model
}

fn larger_model(seed: u64) -> Model {
    let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
    match seed % 6 {
        0 => {
            let var = SPECIALISTS[rng.usize(..SPECIALISTS.len())].1(&mut rng, &mut model);
            model.objective = Some(Objective { var, maximize: false });
            model
        }
        1 if rng.bool() => expression_model(seed, 6, true),
        1 => ring(seed),
        3 => ranking(&mut rng),
        2 => {
            let mut generator = Generator::new(seed, 2, 2, 5);
            if rng.u8(..4) == 0 {
                generator.plant_structure()
            } else {
                generator.plant_cycle(rng.usize(2..=5))
            }
            generator.add_objective(1);
            generator.finish().0
        }
        _ => {
            let mut generator = Generator::new(seed, 16, 8, 6);
            generator.plant(8, |generator| {
                if generator.rng.u8(..4) == 0 { generator.functions() } else { generator.any_constraint() }
            });
            generator.plant_knapsacks(3);
            generator.add_objective(24);
            generator.add_plan();
            generator.finish().0
        }
    }
}

/// Large enough to learn, restart and vivify. Some are stopped early, and prove a bound.
#[test]
fn searches_are_proved_as_far_as_they_go() {
    let (mut most_conflicts, mut stopped) = (0, 0);
    let share = seeds(if has_checker() { 240 } else { return }).share(|seed| {
        let proved =
            shrinking(&larger_model(seed), |model| proved(model, seed, if seed % 5 < 2 { 0 } else { 2000 }));
        let Some(Proved { claim, best, monitor, .. }) = proved else { return false };
        if let Claim::Bounds { lower, upper } = claim {
            assert_eq!(upper, best.map(i128::from));
            stopped += usize::from(lower != upper);
        }
        most_conflicts = most_conflicts.max(monitor.statistics().total().engine.conflicts);
        true
    });
    println!("{share} of them were proved, and the others refused");
    assert!(
        share > 0.9 && most_conflicts > 200 && stopped > 0,
        "{most_conflicts} conflicts, {stopped} stopped"
    );
}

/// Only the searches that add rows up, so that a verdict rests on them.
#[test]
fn the_relaxation_and_cores_are_proved() {
    let (mut earners, mut with_cuts) = (BTreeSet::new(), 0);
    for seed in seeds(if has_checker() { 300 } else { return }) {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
        let make =
            [cuts::sums, cuts::packing, cuts::permutation, cuts::route, cuts::tables][seed as usize % 5];
        model.objective = Some(Objective { var: make(&mut rng, &mut model), maximize: false });
        let model = if seed % 3 == 0 { larger_model(seed / 3) } else { model };
        let leader = subsolvers::find(if rng.u8(..3) == 0 { "core" } else { "lp" }).unwrap();
        let options = Options { free: true, subsolvers: vec![leader], ..options(seed) };
        let proof = shrinking(&model, |model| proved_with(model, options.clone(), 2000));
        with_cuts += usize::from(proof.as_ref().is_some_and(|proof| proof.cites_a_cut));
        let earnings = proof.map(|proof| proof.monitor.statistics().earnings()).unwrap_or_default();
        earners.extend(earnings.into_iter().filter(|entry| entry.1.bounds > 0).map(|entry| entry.0));
    }
    assert!(earners.contains("lp") && earners.contains("core"), "only {earners:?} raised a bound");
    assert!(with_cuts >= 10, "only {with_cuts} used a cut");
}
