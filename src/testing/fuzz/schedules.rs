//! One shop in many spellings: what `structure` finds in each, and what the engine and the schedule searches make of it.

use fastrand::Rng;
use itertools::Itertools;

use super::oracle::exhaustive::audit_with;
use super::oracle::generate::shops::{Aim, MACHINES, SPELLINGS, Shop, Spelling};
use super::run::cost;
use super::specialists::first_turn_of;
use super::{Options, options, parameters, run, seeds};
use crate::functional::Scope;
use crate::lower::{Needs, lower};
use crate::model::{Constraint, Domain, Linear, Model, Objective, Relation, Rows, Shape, Task, Var};
use crate::parameters::Parameters;
use crate::solver::Settings;
use crate::structure::Structure;

fn spelt(shop: &Shop, spelling: Spelling) -> Model {
    let mut model = Model::default();
    model.objective = Some(Objective { var: shop.spell(spelling, &mut model), maximize: false });
    model
}

/// The makespan of a shop in any spelling.
pub fn any_shop(rng: &mut Rng, model: &mut Model) -> Var {
    Shop::new(rng, 4, 1, 0).spell(SPELLINGS[rng.usize(..SPELLINGS.len())], model)
}

fn varied(rng: &mut Rng, jobs: usize, unit: i64, origin: i64) -> Shop {
    let mut shop = Shop::new(rng, jobs, unit, origin);
    shop.setup = unit * rng.i64(0..=1);
    shop.aim = [Aim::Makespan, Aim::Tardiness, Aim::Punctuality][rng.usize(..3)];
    shop
}

fn optimum(model: &Model, options: &Options) -> Option<i64> {
    let run = run(model, options);
    assert!(run.is_complete());
    run.solutions.last().and_then(|values| cost(model, values))
}

#[test]
fn every_spelling_has_the_same_activities_modes_and_machines() {
    for seed in seeds(40) {
        let shop = varied(&mut Rng::with_seed(seed), 8, 1, 0);
        let mut lengths = shop
            .options
            .iter()
            .map(|options| options.iter().map(|option| option.1).sorted().collect_vec())
            .collect_vec();
        lengths.sort();
        for (spelling, scope) in
            SPELLINGS.into_iter().cartesian_product([Scope::Full, Scope::Affine, Scope::None])
        {
            // A circuit is read through the arcs that elimination has made tests on its successors.
            if (spelling, scope) == (Spelling::Circuits, Scope::None) {
                continue;
            }
            let parameters =
                Parameters { ordered_pairs: 1000 * (seed as usize % 2), ..Parameters::default() }.into();
            let (settings, monitor) =
                (Settings { scope, parameters, ..Settings::default() }, Default::default());
            let compiler = settings.compiler(&monitor);
            let mut model = compiler.presolve(&spelt(&shop, spelling)).unwrap();
            compiler.eliminate(&mut model, true, &mut Default::default()).unwrap();
            let schedule = Structure::of(&model).schedule.unwrap_or_else(|| panic!("{spelling:?} {scope:?}"));
            let context = format!("{spelling:?} {scope:?} {:?}: {schedule}", shop.aim);
            let project = &schedule.project;
            let busy = project.modes.iter().filter(|modes| !modes[0].uses.is_empty());
            let found =
                busy.map(|modes| modes.iter().map(|mode| mode.uses[0].duration).sorted().collect_vec());
            let found = found.sorted().collect_vec();
            // A machine that is spelt in pairs does not say which part of a lag is the set-up.
            if shop.setup == 0 {
                assert_eq!(found, lengths, "{context}");
            }
            assert_eq!(found.iter().map(Vec::len).sum::<usize>(), lengths.concat().len(), "{context}");
            assert_eq!(project.resources.len(), MACHINES, "{context}");
            assert_eq!(
                project.resources.iter().any(|machine| machine.setups.is_some()),
                shop.setup > 0,
                "{context}"
            );
            assert_eq!(schedule.remainder.side_constraints(), 0, "{context}");
        }
    }
}

/// The spelling in pairs needs none of the reasoning on optional tasks. Some units put times beyond what `structure` reads.
#[test]
fn every_spelling_has_the_same_optimum_at_any_magnitude() {
    let shared = seeds(150).share(|seed| {
        let mut rng = Rng::with_seed(seed);
        let (unit, origin) =
            [(1, 0), (1, -90), (1 << 27, 0), (3, (1 << 36) - 40), (1 << 38, -(1 << 50))][rng.usize(..5)];
        let shop = varied(&mut rng, 3, unit, origin);
        let expected =
            optimum(&spelt(&shop, Spelling::Disjunctions), &Options { free: true, ..Options::default() });
        let (spelling, options) = (SPELLINGS[rng.usize(..SPELLINGS.len())], options(seed));
        let (model, options) = (
            spelt(&shop, spelling),
            Options { free: true, enumerate: false, subsolvers: Vec::new(), ..options },
        );
        // The other units would let drawn parameters creep.
        let options = if unit < 4 { options } else { Options { parameters: Default::default(), ..options } };
        let run = run(&model, &options);
        assert!(run.is_complete() && expected.is_some());
        assert_eq!(run.solutions.last().and_then(|values| cost(&model, values)), expected, "{spelling:?}");
        run.statistics.rules.0.contains_key("sharedStarts")
    });
    assert!(shared > 0.04, "starts were shared in only {shared}");
}

#[test]
fn lists_find_most_optima_with_set_ups_and_due_dates() {
    let share = seeds(40).share(|seed| {
        let mut rng = Rng::with_seed(seed);
        let model = spelt(&varied(&mut rng, 4, 1, 0), SPELLINGS[rng.usize(..SPELLINGS.len())]);
        let (found, optimum) = first_turn_of("list-scheduling", &model, seed);
        found == Some(optimum)
    });
    assert!(share > 0.7, "only {share}");
}

/// A timetable that starts everything as early as it can meets neither side constraint, but one with pins does.
#[test]
fn both_searches_come_near_the_optimum_under_a_side_constraint() {
    for name in ["list-scheduling", "shop-tabu"] {
        let share = seeds(30).share(|seed| {
            let mut model = spelt(&Shop::new(&mut Rng::with_seed(seed), 7, 1, 0), Spelling::OptionalStarts);
            let starts = [1, 3].map(|step| model.outputs[step]);
            model.post(match seed % 2 {
                0 => Linear::new(starts.map(|start| (1, start)), Relation::Eq, 37).into(),
                _ => {
                    let rows = Rows::new(2, vec![11, 17, 19, 13, 14, 60, 70, 15]).into();
                    Constraint::Table { vars: starts[..].into(), rows, allowed: true }
                }
            });
            let (found, optimum) = first_turn_of(name, &model, seed);
            found.is_some_and(|found| found <= optimum + 1)
        });
        assert!(share > 0.7, "{name}: only {share}");
    }
}

/// The first job as a span, which the second must follow.
#[test]
fn a_precedence_after_a_span_is_one_after_its_parts() {
    for seed in seeds(20) {
        let mut model = spelt(&Shop::new(&mut Rng::with_seed(seed), 4, 1, 0), Spelling::Heights);
        let starts = model.outputs[..4].to_vec();
        let mut plain = model.clone();
        starts[..2]
            .iter()
            .for_each(|&part| plain.post(Linear::difference(part, starts[2], Relation::Le, -1)));
        let [first, last, length] = [(); 3].map(|()| model.new_var(Domain::range(0, 200)));
        for (maximum, result) in [(false, first), (true, last)] {
            model.post(Constraint::Extremum { maximum, vars: starts[..2].into(), result });
        }
        model.post(Linear::sum([(1, first), (1, length)], last));
        model.post(Linear::new([(1, first), (1, length), (-1, starts[2])], Relation::Le, -1));
        let options = Options { free: true, ..Options::default() };
        assert_eq!(optimum(&model, &options), optimum(&plain, &options));
        assert_eq!(run(&model, &options).statistics.rules.0.get("sharedEnds"), Some(&1));
    }
}

/// Tasks in narrow windows, some of them optional, on a cumulative and on two machines that they share.
fn crowded(rng: &mut Rng) -> Model {
    let (mut model, origin) = (Model::default(), [0, -3, 1 << 60][rng.usize(..3)]);
    let mut tasks = Vec::new();
    for _ in 0..4 {
        let release = origin + rng.i64(0..4);
        let start = model.new_var(Domain::range(release, release + rng.i64(0..4)));
        let demand = if rng.bool() {
            model.new_var(Domain::range(0, rng.i64(1..3)))
        } else {
            model.constant(rng.i64(1..3))
        };
        model.outputs.extend([start, demand]);
        tasks.push(Task { start, duration: model.constant(rng.i64(0..4)), demand });
    }
    for _ in 0..rng.usize(..3) {
        let (chosen, strict) = (rng.choose_multiple(&tasks, 3), rng.bool());
        let shapes = chosen.into_iter().map(|task| {
            let present = if model.domains[task.demand] == Domain::range(0, 1) {
                task.demand.is_true()
            } else {
                model.truth(true)
            };
            Shape {
                sides: [(task.start, if rng.u8(..4) == 0 { model.constant(1) } else { task.duration })][..]
                    .into(),
                present,
            }
        });
        let shapes = shapes.collect();
        model.post(Constraint::NoOverlap { shapes, strict });
    }
    let capacity = if rng.bool() { model.new_var(Domain::range(1, 2)) } else { model.constant(2) };
    model.outputs.push(capacity);
    model.post(Constraint::Cumulative { tasks, capacity });
    model
}

#[test]
fn optional_tasks_and_shared_orders_have_sound_reasons() {
    for seed in seeds(400) {
        audit_with(&crowded(&mut Rng::with_seed(seed)), Scope::Full, &parameters(seed), seed);
    }
}

#[test]
fn an_optional_task_that_fits_nowhere_is_absent() {
    let may_be_present = |latest: i64| {
        let mut model = Model::default();
        let [one, two] = [1, 2].map(|value| model.constant(value));
        let mut tasks =
            [0, 3, 6].map(|start| Task { start: model.constant(start), duration: two, demand: one }).to_vec();
        let (start, demand) = (model.new_var(Domain::range(0, latest)), model.new_bool());
        tasks.push(Task { start, duration: two, demand });
        model.post(Constraint::Cumulative { tasks, capacity: one });
        let lowered = lower(&model, Needs::default(), &Default::default()).unwrap();
        lowered.engine.store.max(lowered.roots.view(demand)) == 1
    };
    assert_eq!([7, 8].map(may_be_present), [false, true]);
}

/// Rectangles that lie nearly still along the first axis, so that they form stacks along the second.
fn stacked(rng: &mut Rng) -> Model {
    let (mut model, origin) = (Model::default(), [0, -3, 1 << 58][rng.usize(..3)]);
    let mut shapes = Vec::new();
    for _ in 0..4 {
        let (left, bottom) = (origin + rng.i64(0..2), origin + rng.i64(0..3));
        let ranges = [(left, left + i64::from(rng.u8(..4) == 0)), (bottom, bottom + rng.i64(1..5))];
        let [x, y] = ranges.map(|(min, max)| model.new_var(Domain::range(min, max)));
        let [width, height] = [rng.i64(1..4), rng.i64(0..3)].map(|length| model.constant(length));
        let present = if rng.u8(..5) == 0 { model.new_bool().is_true() } else { model.truth(true) };
        model.outputs.extend([x, y, present.var]);
        shapes.push(Shape { sides: [(x, width), (y, height)].into(), present });
    }
    model.post(Constraint::NoOverlap { shapes, strict: rng.bool() });
    model
}

#[test]
fn stacks_of_rectangles_have_sound_reasons() {
    for seed in seeds(200) {
        audit_with(&stacked(&mut Rng::with_seed(seed)), Scope::Full, &parameters(seed), seed);
    }
}

/// Three of height 2 leave one unit free below 7. A fifth, far to the right, leaves the projection too wide to tell.
#[test]
fn a_rectangle_goes_above_a_stack_that_it_does_not_fit_into() {
    let mut model = Model::default();
    let [one, two] = [1, 2].map(|length| model.constant(length));
    let shapes = [(0, 5), (0, 5), (0, 5), (0, 20), (50, 20)].map(|(left, highest)| Shape {
        sides: [(model.constant(left), one), (model.new_var(Domain::range(0, highest)), two)].into(),
        present: model.truth(true),
    });
    let last = shapes[3].sides[1].0;
    model.post(Constraint::NoOverlap { shapes: shapes.into(), strict: true });
    let lowered = lower(&model, Needs::default(), &Default::default()).unwrap();
    assert_eq!(lowered.engine.store.min(lowered.roots.view(last)), 6);
}
