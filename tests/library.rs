//! Building, reading, extending and solving a model through the library, and the traits of its types.

use std::ops::ControlFlow;

use fzn_fcsp::globals::{all_different, element, table};
use fzn_fcsp::{Analysis, Elimination, Error, Goal, Model, Options, Solution, Status, Stop, Term, Variable};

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
    let mut model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/instances/shipping.fzn")).unwrap();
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
    assert_eq!(model.variables().map(|entry| entry.0).collect::<Vec<_>>(), ["x", "y"]);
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
