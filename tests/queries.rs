//! Many searches of one model through the library: assumptions, cores, hints and limits.

use std::ops::ControlFlow;
use std::time::Duration;

use fzn_fcsp::globals::all_different;
use fzn_fcsp::{Event, Expr, Goal, Model, Number, Options, Outcome, Solver, Status, Term, Variable};

fn sum(variables: impl IntoIterator<Item = impl Into<Expr>>) -> Expr {
    variables.into_iter().fold(Expr::from(0), |sum, term| sum + term.into())
}

fn best(outcome: &Outcome) -> Option<i64> {
    outcome.solution()?.objective()
}

/// The shortest Golomb ruler.
fn ruler(count: usize) -> (Model, Vec<Variable>) {
    let mut model = Model::new();
    let marks: Vec<_> = (0..count).map(|mark| model.variable(&format!("x{mark}"), 0..=600)).collect();
    marks.windows(2).for_each(|pair| model.require(pair[0].below(pair[1])).unwrap());
    let distances = (0..count).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| marks[j] - marks[i]);
    model.require(all_different(distances)).unwrap();
    model.optimize([Goal::minimize(marks[count - 1])]).unwrap();
    (model, marks)
}

#[test]
fn what_is_learnt_shortens_later_searches() {
    let ((model, marks), options) = (ruler(8), Options::default());
    let mut solver = Solver::new(model);
    let [first, again] = [(); 2].map(|()| solver.solve(&[marks[1].at_least(2)], &options).unwrap());
    assert_eq!((first.status, again.status, best(&first)), (Status::Optimal, Status::Optimal, best(&again)));
    assert!(20 * again.statistics.failures < first.statistics.failures, "{first:?} {again:?}");
    // The clauses also outlive a new constraint.
    solver.model_mut().require(marks[2].differs_from(599)).unwrap();
    let later = solver.solve(&[marks[1].at_least(2)], &options).unwrap();
    assert!(
        best(&later) == best(&first) && 3 * later.statistics.failures < first.statistics.failures,
        "{later:?}"
    );
}

#[test]
fn any_condition_can_be_assumed_and_none_outlasts_its_search() {
    let (mut model, options) = (Model::new(), Options::default());
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0..=9));
    model.optimize([Goal::maximize(x + y)]).unwrap();
    let mut solver = Solver::new(model);
    let cases = [
        (x.below(3), 11),
        (!x.within(2..=9), 10),
        (x.among([1, 4]), 13),
        (!x, 9),
        ((x * y).at_most(20), 11),
        // A condition without a value is false.
        ((9 / (9 - x)).at_least(0), 17),
        (x.into(), 18),
    ];
    for (condition, optimum) in cases {
        assert_eq!(best(&solver.solve(&[condition], &options).unwrap()), Some(optimum));
    }
    solver.model_mut().optimize([Goal::minimize(x - y), Goal::maximize(x)]).unwrap();
    assert_eq!(best(&solver.solve(&[y.at_most(4)], &options).unwrap()), Some(-4));
    // Nothing of the old model may hold for another that takes its place.
    *solver.model_mut() = ruler(4).0;
    assert_eq!(best(&solver.solve(&[], &options).unwrap()), Some(6));
}

#[test]
fn a_core_comes_at_once_and_says_whether_it_is_minimal() {
    let (mut model, mut options) = (Model::new(), Options::default());
    let items: Vec<_> = (0..40).map(|item| model.boolean(&format!("b{item}"))).collect();
    model.require(sum(items[10..20].iter().copied()).at_most(2)).unwrap();
    let (mut solver, wishes) =
        (Solver::new(model), items.iter().map(|&item| item.into()).collect::<Vec<_>>());
    let core = solver.solve(&wishes, &options).unwrap().core.unwrap();
    assert!(core.len() >= 3 && core.iter().all(|position| (10..20).contains(position)), "{core:?}");
    let core = solver.minimal_core(&wishes, &options).unwrap().unwrap();
    assert!(core.is_minimal && core.positions.len() == 3, "{core:?}");
    assert_eq!(solver.minimal_core(&wishes[..12], &options).unwrap(), None);
    options.stop.request();
    options.threads = 2;
    assert!(solver.minimal_core(&wishes, &options).unwrap().is_none_or(|core| !core.is_minimal));
}

/// Each person works three days in a row out of every seven, and any such roster is as good.
fn roster(people: usize) -> (Model, Vec<Vec<Variable>>) {
    let mut model = Model::new();
    let row = |person| (0..28).map(|day| model.boolean(&format!("works{person}_{day}"))).collect::<Vec<_>>();
    let rows: Vec<_> = (0..people).map(row).collect();
    for week in rows.iter().flat_map(|row| row.chunks(7)) {
        model.require(sum(week.iter().copied()).equals(3)).unwrap();
        model.require(sum(week.windows(2).map(|pair| pair[0] & pair[1])).equals(2)).unwrap();
    }
    model.optimize([Goal::minimize(sum(rows.iter().map(|row| row[2])))]).unwrap();
    (model, rows)
}

#[test]
fn a_hint_or_an_earlier_solution_that_is_ruled_out_is_repaired() {
    let (model, rows) = roster(20);
    let planned = |person: usize, day: usize| i64::from((person % 5..person % 5 + 3).contains(&(day % 7)));
    let cells = || (0..rows.len()).flat_map(|person| (0..28).map(move |day| (person, day)));
    let mut options = Options::default();
    options.solution_limit = Some(1);
    let changes = |outcome: Outcome| {
        let solution = outcome.solution().unwrap();
        cells().filter(|&(person, day)| solution.value(rows[person][day]) != planned(person, day)).count()
    };
    let mut hinted = options.clone();
    hinted.hints = cells().map(|(person, day)| (rows[person][day], planned(person, day))).collect();
    let mut solver = Solver::new(model.clone());
    assert_eq!(changes(solver.solve(&[], &hinted).unwrap()), 0);
    // Only that person's week need change.
    let day_off = [!rows[7][10]];
    assert!((2..=6).contains(&changes(solver.solve(&day_off, &options).unwrap())));
    hinted.assumptions.push((rows[7][10], 0));
    assert!((2..=6).contains(&changes(model.run(&hinted).unwrap())));
}

#[test]
fn a_search_ends_at_a_gap_or_a_target_with_no_claim() {
    let (model, _) = ruler(16);
    let limited = |set: fn(&mut Options)| {
        let mut options = Options::default();
        set(&mut options);
        let outcome = model.run(&options).unwrap();
        assert_eq!(outcome.status, Status::Satisfied);
        let Some(Number::Integer(bound)) = outcome.bound else { panic!("{outcome:?}") };
        (best(&outcome).unwrap(), bound)
    };
    assert!(limited(|options| options.target = Some(Number::Float(350.5))).0 <= 350);
    assert!(
        matches!(limited(|options| options.absolute_gap = Some(400.0)), (best, bound) if best - bound <= 400)
    );
    assert!(
        matches!(limited(|options| options.relative_gap = Some(0.98)), (best, bound) if 50 * bound >= best)
    );
    let mut options = Options::default();
    options.relative_gap = Some(f64::NAN);
    assert!(model.run(&options).is_err());
}

#[test]
fn a_limit_that_is_reached_ends_compilation() {
    let limits: [fn(&mut Options); 4] = [
        |options| options.time_limit = Some(Duration::ZERO),
        |options| options.cpu_limit = Some(Duration::ZERO),
        |options| options.memory_limit = Some(1),
        |options| options.stop.request(),
    ];
    for set in limits {
        let (mut options, mut solver) = (Options::default(), Solver::new(ruler(6).0));
        set(&mut options);
        let outcome =
            solver.solve_with(&[], &options, |event: Event| -> ControlFlow<()> { panic!("{event:?}") });
        let Outcome { status, statistics, .. } = outcome.unwrap();
        assert_eq!(
            (status, statistics.eliminated_variables, statistics.propagations),
            (Status::Unknown, 0, 0)
        );
        assert_eq!(best(&solver.solve(&[], &Options::default()).unwrap()), Some(17));
    }
}
