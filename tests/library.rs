//! Building, reading, extending and solving a model through the library, its log, strategies and proofs, and the traits of
//! its types.

#[cfg(feature = "cli")]
mod common;

use std::ops::ControlFlow;

use fzn_fcsp::globals::{all_different, element, table};
use fzn_fcsp::{
    Analysis, Elimination, Error, ErrorKind, Goal, Log, Model, Options, Restarts, Solution, Solver, Status,
    Stop, Strategy, Term, ValueChoice, Variable, VariableChoice,
};

const SHIPPING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/instances/shipping.fzn");

fn solutions(model: &Model, variables: &[Variable], options: &Options) -> (Status, Vec<Vec<i64>>) {
    let mut found = Vec::new();
    let status = model.solve(options, |solution| {
        found.push(variables.iter().map(|&variable| solution.value(variable)).collect());
        ControlFlow::Continue(())
    });
    found.sort();
    (status.unwrap(), found)
}

#[test]
fn a_model_is_solved_again_as_it_grows() {
    let mut model = Model::new();
    let variables @ [index, a, b, result] =
        ["index", "a", "b", "result"].map(|name| model.variable(name, 0..=3));
    model.require(element([a, b], index).equals(result)).unwrap();
    model.require(table([a, b], [[0, 3], [1, 2], [2, 2], [3, 1]]) & all_different([a, b])).unwrap();
    model.require(result.at_least(2) & (a + 2 * b).at_most(5)).unwrap();
    let mut options = Options::default();
    assert_eq!(solutions(&model, &variables, &options).0, Status::Satisfied);
    options.all_solutions = true;
    let expected = vec![vec![0, 3, 1, 3], vec![1, 1, 2, 2]];
    assert_eq!(solutions(&model, &variables, &options), (Status::AllSolutions, expected));
    model.require((a + index).differs_from(3)).unwrap();
    model.optimize([Goal::maximize(result)]).unwrap();
    assert_eq!(solutions(&model, &variables, &options), (Status::Optimal, vec![vec![1, 1, 2, 2]]));
    model.require(index.equals(0)).unwrap();
    assert_eq!(solutions(&model, &variables, &options), (Status::Unsatisfiable, Vec::new()));
}

#[test]
fn a_file_can_be_read_extended_and_stopped() {
    let mut model = Model::read(SHIPPING).unwrap();
    let (cost, mut options) = (model.find("cost").unwrap(), Options::default());
    options.threads = 2;
    assert_eq!(solutions(&model, &[cost], &options).1[0], [28]);
    let budget = model.variable("budget", 29..=29);
    model.require(cost.at_least(budget)).unwrap();
    assert!(solutions(&model, &[cost], &options).1[0][0] > 28);
    assert_eq!(model.solve(&options, |_| ControlFlow::Break(())).unwrap(), Status::Satisfied);
    assert!(Model::read("no/such/file").unwrap_err().to_string().starts_with("no/such/file: "));
}

#[test]
fn the_signatures_and_traits_are_as_they_were() {
    fn is_plain<
        T: Send + Sync + Unpin + std::fmt::Debug + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >() {
    }
    fn is_cloned<T: Clone + Default>() {}
    fn is_copied<T: Copy + Eq>() {}
    _ = [
        is_plain::<Model>,
        is_plain::<Options>,
        is_plain::<Error>,
        is_plain::<Solution>,
        is_plain::<Analysis>,
    ];
    _ = [is_cloned::<Model>, is_cloned::<Options>, is_cloned::<Stop>, is_cloned::<Elimination>];
    _ = [is_copied::<Variable>, is_copied::<Status>, is_copied::<Elimination>];

    let error: Box<dyn std::error::Error> = Model::parse("solve minimize y;").unwrap_err().into();
    assert!(error.to_string().starts_with("<text>:1:16: `y` is not declared"));
    let mut model =
        Model::parse("var 1..4: x; var 1..9: y; constraint int_times(x, x, y); solve maximize y;").unwrap();
    assert_eq!(model.variables().map(|(name, _)| name).collect::<Vec<_>>(), ["x", "y"]);
    let analysis = model.analyze(Elimination::Full);
    assert!(
        analysis.eliminated().count() == 1
            && analysis.to_json().starts_with('{')
            && !analysis.to_string().is_empty()
    );
    let (mut options, mut last) = (Options::default(), None);
    (options.free_search, options.seed, options.deterministic, options.elimination) =
        (true, 7, true, Elimination::Off);
    model.optimize([Goal::minimize(model.find("y").unwrap())]).unwrap();
    let status = model.solve(&options, |solution| {
        last = solution.objective();
        ControlFlow::Continue(())
    });
    assert_eq!((status.unwrap(), last), (Status::Optimal, Some(1)));
    options.stop.clone().request();
}

#[test]
fn the_log_has_the_rewrites_once_and_the_optimum() {
    let ((sender, receiver), mut options) = (std::sync::mpsc::channel(), Options::default());
    options.log = Some(Log::new(move |line| sender.send(line.to_owned()).unwrap()));
    let mut solver = Solver::new(Model::read(SHIPPING).unwrap());
    let assert_logged = || {
        let lines: Vec<String> = receiver.try_iter().collect();
        let count = |part: &str| lines.iter().filter(|line| line.contains(part)).count();
        assert_eq!([count("% elimination: "), count("% rewrites: "), count("\n")], [1, 1, 0], "{lines:?}");
        assert!(count("best 28") > 0 && count("found by ") > 0, "{lines:?}");
    };
    solver.model().run(&options).unwrap();
    assert_logged();
    solver.solve(&[], &options).unwrap();
    assert_logged();
}

#[test]
#[should_panic = "the log is full"]
fn a_panic_in_the_log_ends_an_endless_search() {
    let (mut model, mut options) = (Model::new(), Options::default());
    model.variable("x", 0..=1_000_000_000_000);
    (options.all_solutions, options.log) = (true, Some(Log::new(|_| panic!("the log is full"))));
    _ = model.run(&options);
}

#[test]
fn a_solver_follows_each_new_strategy() {
    use ValueChoice::{Max, Min, ReverseSplit};
    use VariableChoice::{AntiFirstFail, FirstFail, InputOrder};

    let (mut model, options) = (Model::new(), Options::default());
    let (x, y) = (model.variable("x", 0..=9), model.variable("y", 0..=7));
    model.require((x + y).at_most(12) & (x + y).at_least(4)).unwrap();
    let mut solver = Solver::new(model);
    assert_eq!(solver.solve(&[], &options).unwrap().status, Status::Satisfied);
    for (strategy, expected) in [
        (Strategy::new().stage([x, y], InputOrder, Max), [9, 3]),
        (Strategy::new().stage([x, y], FirstFail, Max), [5, 7]),
        (Strategy::new().stage([y, x], AntiFirstFail, Min).restarts(Restarts::Luby(1)), [0, 4]),
        (Strategy::new().stage([y], InputOrder, Min).stage([x], InputOrder, ReverseSplit), [9, 0]),
    ] {
        solver.model_mut().set_strategy(strategy).unwrap();
        for outcome in [solver.model().run(&options), solver.solve(&[], &options)] {
            let outcome = outcome.unwrap();
            assert_eq!([x, y].map(|variable| outcome.solution().unwrap().value(variable)), expected);
        }
    }
}

/// The pigeons have offsets, so that no all-different refutes them without search.
#[test]
fn a_strategy_searches_as_its_annotation_does() {
    let declarations = (0..7).map(|pigeon| format!("var {pigeon}..{}: x{pigeon};", pigeon + 5));
    let apart = |a: i64, b: i64| format!("constraint int_lin_ne([1, -1], [x{a}, x{b}], {});", a - b);
    let pigeons: String = declarations.chain((0..7).flat_map(|b| (0..b).map(move |a| apart(a, b)))).collect();
    let mut options = Options::default();
    options.elimination = Elimination::Off;
    let effort = |model: &Model| {
        let statistics = model.run(&options).unwrap().statistics;
        (statistics.nodes, statistics.failures)
    };
    let search = "int_search([x0, x1, x2, x3, x4, x5, x6], random_order, indomain_random, complete)";
    for (restarts, annotation) in [
        (Restarts::Constant(5), "restart_constant(5)"),
        (Restarts::Linear(2), "restart_linear(2)"),
        (Restarts::Luby(3), "restart_luby(3)"),
        (Restarts::Geometric { base: 2.0, scale: 4 }, "restart_geometric(2.0, 4)"),
    ] {
        let annotated =
            Model::parse(&format!("{pigeons} solve :: {search} :: {annotation} satisfy;")).unwrap();
        let mut model = Model::parse(&format!("{pigeons} solve satisfy;")).unwrap();
        let variables = model.variables().map(|(_, variable)| variable);
        let strategy = Strategy::new().stage(variables, VariableChoice::Random, ValueChoice::Random);
        model.set_strategy(strategy.clone()).unwrap();
        let without_restarts = effort(&model);
        model.set_strategy(strategy.restarts(restarts)).unwrap();
        assert_eq!(effort(&model), effort(&annotated), "{annotation}");
        assert_ne!(effort(&model), without_restarts, "{annotation}");
    }
}

#[test]
fn a_strategy_that_makes_no_sense_is_refused() {
    let (mut model, mut other) = (Model::new(), Model::new());
    let (float, order, value) = (model.float("f", 0.0..=1.0), VariableChoice::InputOrder, ValueChoice::Split);
    let [in_place_of_a_float, past_the_end] = ["x", "y"].map(|name| other.boolean(name));
    for strategy in [
        Strategy::new().stage([in_place_of_a_float], order, value),
        Strategy::new().stage([past_the_end], order, value),
        Strategy::new().float_stage([other.float("g", 0.0..=1.0)], 0.1, order, value),
        Strategy::new().float_stage([float], f64::NAN, order, value),
        Strategy::new().restarts(Restarts::Luby(0)),
        Strategy::new().restarts(Restarts::Geometric { base: 0.5, scale: 1 }),
    ] {
        assert_eq!(model.set_strategy(strategy).unwrap_err().kind(), ErrorKind::Invalid);
    }
    model.set_strategy(Strategy::new().float_stage([float], 0.1, order, value)).unwrap();
}

#[cfg(feature = "cli")]
#[test]
fn proofs_of_a_file_and_of_a_stated_model_are_accepted() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    let [formula, proof] = ["answer.opb", "answer.pbp"].map(|name| folder.path().join(name));
    options.proof = Some(folder.path().join("answer"));
    let has_checker = common::available("veripb");

    let outcome = Model::read(SHIPPING).unwrap().run(&options).unwrap();
    assert_eq!((outcome.status, outcome.proved.as_deref()), (Status::Optimal, Some("optimum 28")));
    if has_checker {
        assert_eq!(common::fcsp(&["check", SHIPPING, proof.to_str().unwrap()]).out, "OK optimum 28\n");
    }

    let mut model = Model::new();
    let [x, y, z] = ["x", "x", "two\nlines"].map(|name| model.variable(name, 1..=3));
    model.require(all_different([x, y, z]) & (x * y + z).at_most(4)).unwrap();
    let outcome = model.run(&options).unwrap();
    assert_eq!((outcome.status, outcome.proved.as_deref()), (Status::Unsatisfiable, Some("unsatisfiable")));
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    if has_checker {
        let run = common::execute(std::process::Command::new("veripb").args([formula, proof]), b"");
        assert!(run.out.contains("VERIFIED UNSATISFIABLE"), "{run:?}");
    }
}

#[test]
fn what_no_proof_covers_is_refused_and_leaves_no_file() {
    let (folder, mut options, mut model) = (tempfile::tempdir().unwrap(), Options::default(), Model::new());
    let x = model.variable("x", 0..=9);
    options.proof = Some(folder.path().join("answer"));
    let (mut assuming, mut enumerating, mut with_floats) = (options.clone(), options.clone(), model.clone());
    (assuming.assumptions, enumerating.all_solutions) = (vec![(x, 1)], true);
    with_floats.float("f", 0.0..=1.0);
    let mut solver = Solver::new(model.clone());
    for (error, reason) in [
        (model.run(&assuming).unwrap_err(), "assumptions"),
        (model.run(&enumerating).unwrap_err(), "enumeration"),
        (with_floats.run(&options).unwrap_err(), "floats"),
        (model.core(&assuming).unwrap_err(), "cores"),
        (solver.solve(&[], &options).unwrap_err(), "`Solver`"),
        (solver.minimal_core(&[], &options).unwrap_err(), "`Solver`"),
    ] {
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(reason), "{error}");
    }
    options.proof = Some(folder.path().join("no/such/folder"));
    assert_eq!(model.run(&options).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

/// Those of a complete graph on four nodes, of which the last has a loop.
type Arcs = Vec<(usize, usize, Variable)>;

fn arcs(model: &mut Model) -> Arcs {
    let pairs =
        (0..4).flat_map(|from| (0..4).map(move |to| (from, to))).filter(|&(from, to)| from != to || to == 3);
    pairs.map(|(from, to)| (from, to, model.boolean(&format!("{from} to {to}")))).collect()
}

/// Three stops can be put on routes in 13 ways, and two in 3 (OEIS A000262).
#[test]
fn arcs_form_one_circuit_or_routes_from_a_depot() {
    let count = |state: fn(&mut Model, Arcs) -> fzn_fcsp::Expr| {
        let mut model = Model::new();
        let arcs = arcs(&mut model);
        let condition = state(&mut model, arcs);
        model.require(condition).unwrap();
        let mut options = Options::default();
        options.all_solutions = true;
        solutions(&model, &[], &options).1.len()
    };
    assert_eq!((count(Model::circuit), count(Model::routes)), (6 + 2, 13 + 3));
}
