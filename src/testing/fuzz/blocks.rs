//! Small rosters in several spellings, for blocks and the search on them.

use fastrand::Rng;
use itertools::Itertools;

use super::run::{run_within, watch_best};
use super::{Options, options, run, seeds};
use crate::functional::Scope;
use crate::model::{
    Composite, Constraint, Domain, Guard, Linear, Model, Objective, Relation, Transition, Var,
};
use crate::parameters::Parameters;
use crate::subsolvers;

const DAYS: usize = 6;
const SHIFTS: usize = 3;

/// For each day, whether the person has each shift. Shift 0 is a day off.
fn person(rng: &mut Rng, model: &mut Model, spelling: u8) -> Vec<[Var; SHIFTS]> {
    let flags = (0..DAYS).map(|_| [(); SHIFTS].map(|()| model.new_bool())).collect_vec();
    let mut shifts = Vec::new();
    for day in &flags {
        if spelling == 0 {
            model.post(Linear::new(day.map(|flag| (1, flag)), Relation::Eq, 1));
            continue;
        }
        let var = model.new_var(Domain::range(0, SHIFTS as i64 - 1));
        for (shift, flag) in (0..).zip(day) {
            model.post(Constraint::Member {
                var,
                set: Domain::single(shift),
                guard: Guard::Iff(flag.is_true()),
            });
        }
        shifts.push(var);
    }
    // No early shift follows a late one.
    if spelling == 2 {
        let pairs = (0..SHIFTS as u32).cartesian_product(0..SHIFTS as u32).filter(|&pair| pair != (2, 1));
        let transitions =
            pairs.map(|(from, to)| Transition { from, label: Domain::single(to.into()), to }).collect();
        model.post(Composite::Automaton { vars: shifts, transitions, start: 0, finals: vec![0, 1, 2] });
    } else {
        flags.iter().tuple_windows().for_each(|(a, b)| model.post_clause([a[2].is_false(), b[1].is_false()]));
    }
    for window in flags.windows(rng.usize(3..=4)) {
        model.post_clause(window.iter().map(|day| day[0].is_true()));
    }
    let (least, long) = (rng.i64(4..12), rng.i64(4..7));
    let hours = model.new_var(Domain::range(least, least + rng.i64(2..9)));
    model.post(Linear::sum(flags.iter().flat_map(|day| [(4, day[1]), (long, day[2])]), hours));
    model.post(Linear::new(flags.iter().map(|day| (1, day[2])), Relation::Le, rng.i64(1..4)));
    flags
}

/// A cover is hard, or has a shortage and a surplus at a price. Those are multiplied by `scale`.
pub fn roster(rng: &mut Rng, model: &mut Model, scale: i64) -> Var {
    let (spelling, mut costs) = (rng.u8(..3), Vec::new());
    let people = (0..rng.usize(3..=4)).map(|_| person(rng, model, spelling)).collect_vec();
    model.outputs = people.iter().flatten().flatten().copied().collect();
    costs.extend(model.outputs.iter().map(|&flag| (rng.i64(-1..4) * scale, flag)).filter(|term| term.0 != 0));
    for (day, shift) in (0..DAYS).cartesian_product(1..SHIFTS) {
        let present = people.iter().map(|person| (1, person[day][shift]));
        if rng.u8(..4) == 0 {
            model.post(Linear::new(present.map(|(_, flag)| (-1, flag)), Relation::Le, -1));
            continue;
        }
        let [short, spare] = [(); 2].map(|()| model.new_var(Domain::range(0, [4, 300][rng.usize(..2)])));
        model.post(Linear::new(present.chain([(1, short), (-1, spare)]), Relation::Eq, rng.i64(0..3)));
        costs.extend([(rng.i64(3..9) * scale + 1, short), (scale, spare)]);
    }
    let total = model.new_unbounded();
    model.post(Linear::sum(costs, total));
    total
}

/// It runs alone, and so must end most searches by its own bound.
#[test]
fn branch_and_price_keeps_the_optimum_at_any_magnitude() {
    let subsolvers = ["branch-and-price", "focused"].map(|name| subsolvers::find(name).unwrap());
    let share = seeds(150).share(|seed| {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
        let scale = [1, 1, 1, 1000, 1 << 24, 1 << 36][rng.usize(..6)];
        let var = roster(&mut rng, &mut model, scale);
        model.objective = (seed % 8 > 0).then_some(Objective { var, maximize: seed % 8 == 1 });
        let reference =
            run(&model, &Options { free: true, subsolvers: vec![subsolvers[1]], ..Options::default() });
        let pricing_root_work = [0, 1 << 30][rng.usize(..2)];
        let parameters = Parameters { late_start: 0.0, pricing_root_work, ..Parameters::default() };
        let options = Options {
            threads: 1,
            free: true,
            enumerate: false,
            scope: if rng.bool() { Scope::Full } else { options(seed).scope },
            subsolvers: vec![subsolvers[0]],
            parameters: parameters.into(),
            watch: model.objective.and_then(|_| watch_best(&model, &reference.solutions, seed)),
            ..options(seed)
        };
        let led = run_within(&model, &options, 5000);
        assert!(!led.is_complete() || led.solutions.is_empty() == reference.solutions.is_empty());
        if model.objective.is_some() {
            led.check(&model, &options, &reference.solutions);
        }
        let earnings = led.statistics.earnings();
        led.is_complete() && earnings.get("branch-and-price").is_some_and(|earned| earned.bounds > 0)
    });
    assert!(share > 0.3, "it ended only {share} of the searches");
}
