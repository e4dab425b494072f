//! One routing problem in many spellings: what `structure` finds in each, and what the search on routes makes of it.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::Itertools;

use super::oracle::exhaustive::audit_with;
use super::oracle::generate::deliveries::{Deliveries, SPELLINGS, Spelling, TWISTS, Twist};
use super::seeds;
use super::specialists::first_turn_of;
use crate::functional::Scope;
use crate::model::{Constraint, Domain, Guard, LIMIT, Linear, Model, Objective, Relation, Var};
use crate::solver::Settings;
use crate::structure::{Routes, Structure};

fn spelt(problem: &Deliveries, spelling: Spelling) -> Model {
    let mut model = Model::default();
    model.objective = Some(Objective { var: problem.spell(spelling, &mut model), maximize: false });
    model
}

/// The length of some routes in any spelling that has successors or predecessors.
pub fn any_routes(rng: &mut Rng, model: &mut Model) -> Var {
    Deliveries::new(rng, 6, 2, 1).spell(SPELLINGS[rng.usize(..4)], model)
}

fn twisted(seed: u64, stops: usize, twist: Twist) -> Deliveries {
    let vehicles = match twist {
        Twist::Orienteering => 1,
        // With two, stops that are apart would share a root.
        Twist::Apart => 3,
        _ => (stops / 4).max(2),
    };
    let mut problem = Deliveries::new(&mut Rng::with_seed(seed), stops, vehicles, 1);
    problem.twist = twist;
    if twist == Twist::Pairs && seed.is_multiple_of(2) {
        problem.delay_last_stop();
    }
    problem
}

fn routes_in(model: &Model, scope: Scope) -> Option<Routes> {
    let (settings, monitor) = (Settings { scope, ..Settings::default() }, Default::default());
    let compiler = settings.compiler(&monitor);
    let mut model = compiler.presolve(model).unwrap();
    compiler.eliminate(&mut model, true, &mut Default::default()).unwrap();
    Structure::of(&model).routes
}

fn parts(problem: &Deliveries, spelling: Spelling, scope: Scope) -> BTreeMap<&'static str, usize> {
    let routes =
        routes_in(&spelt(problem, spelling), scope).unwrap_or_else(|| panic!("{spelling:?} {scope:?}"));
    routes.counts().into_iter().filter(|part| part.1 > 0).collect()
}

#[test]
fn every_spelling_has_the_same_stops_vehicles_and_dimensions() {
    for seed in seeds(9) {
        let problem =
            Deliveries::new(&mut Rng::with_seed(seed), 14, 3, [1, 1000, 1 << 24][seed as usize % 3]);
        let expected =
            BTreeMap::from([("stops", 14), ("vehicles", 3), ("kinds of vehicle", 1), ("dimensions", 2)]);
        for (spelling, scope) in
            SPELLINGS.into_iter().cartesian_product([Scope::Full, Scope::Affine, Scope::None])
        {
            assert_eq!(parts(&problem, spelling, scope), expected, "{spelling:?} {scope:?} {seed}");
        }
    }
}

#[test]
fn each_twist_is_read() {
    for seed in seeds(20) {
        for (twist, part, count) in [
            (Twist::Optional, "optional stops", 12),
            (Twist::Pairs, "precedences", 6),
            (Twist::UnlikeVehicles, "kinds of vehicle", 2),
            (Twist::Lateness, "charges", 12),
            (Twist::Makespan, "charges", 3),
            (Twist::SumsByVehicle, "budgets", 1),
            (Twist::Orienteering, "budgets", 1),
        ] {
            let found = parts(&twisted(seed, 12, twist), Spelling::Successors, Scope::Full);
            assert_eq!((found.get(part), found.get("other costs")), (Some(&count), None), "{twist:?} {seed}");
        }
    }
}

/// Some units put the costs, or the times too, beyond what `structure` reads.
#[test]
fn every_spelling_has_the_same_optimum_at_any_magnitude() {
    for seed in seeds(30) {
        let unit = [1, 1 << 26, 1 << 40, 1 << 48][seed as usize % 4];
        let problem = Deliveries::new(&mut Rng::with_seed(seed), 5, 2, unit);
        let optima = SPELLINGS.map(|spelling| first_turn_of("tour", &spelt(&problem, spelling), seed).1);
        assert!(optima.iter().all_equal(), "{optima:?} {seed}");
    }
}

/// The engine would repair a misreading silently, so that only quality was lost.
#[test]
fn search_finds_most_optima_in_every_spelling_and_with_every_twist() {
    let cases = SPELLINGS
        .map(|spelling| (spelling, Twist::None))
        .into_iter()
        .chain(TWISTS.map(|twist| (Spelling::Successors, twist)));
    for (spelling, twist) in cases {
        let share = seeds(12).share(|seed| {
            let problem = twisted(seed, 7, twist);
            let (found, optimum) = first_turn_of("tour", &spelt(&problem, spelling), seed);
            found == Some(optimum)
        });
        assert!(share > 0.8, "{spelling:?} {twist:?}: only {share}");
    }
}

/// Five nodes with narrow windows, of which some may be left out. The first has no clock to pass on.
fn timed_tour(rng: &mut Rng, unit: i64, origin: i64) -> Model {
    let mut model = Model::default();
    let mut window = |_| {
        let open = rng.i64(0..7);
        model.new_var((open..open + 4).map(|time| origin + unit * time).collect())
    };
    let times = (0..5).map(&mut window).collect_vec();
    let mut successor =
        |node| model.new_var((0..5).filter(|&to| to != node || node > 0 && rng.u8(..5) == 0).collect());
    let successors = (0..5).map(&mut successor).collect_vec();
    model.outputs = [&successors[..], &times].concat();
    for (from, to) in (1..5).cartesian_product(0..5).filter(|arc| arc.0 != arc.1) {
        let (taken, gain) = (model.new_bool().is_true(), unit * rng.i64(0..3));
        model.post(Constraint::Member {
            var: successors[from],
            set: Domain::single(to as i64),
            guard: Guard::Iff(taken),
        });
        model.post(Linear::difference(times[from], times[to], Relation::Le, -gain).guarded(Guard::If(taken)));
    }
    model.post(Constraint::Subcircuit { successors, first: 0 });
    model
}

#[test]
fn windows_along_a_circuit_explain_themselves_at_any_magnitude() {
    let share = seeds(40).share(|seed| {
        let (unit, origin) = [(1, 0), (1, -7), (1, LIMIT - 10), (1 << 58, -LIMIT)][seed as usize % 4];
        let model = timed_tour(&mut Rng::with_seed(seed), unit, origin);
        let scope = if seed % 8 < 4 { Scope::Full } else { Scope::None };
        audit_with(&model, scope, &Default::default(), seed).names.contains(&"visit order")
    });
    assert!(share > 0.3, "only {share}");
}
