//! Satisfaction problems of the kinds that have techniques of their own: pairs of values, codes, and many distinct lists.

use std::sync::Arc;

use fastrand::Rng;
use itertools::{Itertools, iproduct};

use super::run::watch_best;
use super::{Options, brute_force, options, parameters, run, seeds};
use crate::model::{Composite, Constraint, Domain, Guard, Linear, Model, Relation, Rows, Var};
use crate::parameters::Parameters;
use crate::subsolvers;

/// The subsolvers that run only without an objective.
pub const SUBSOLVERS: [&str; 1] = ["partial-tabu"];

/// Values from near zero, or from far out.
fn origin(rng: &mut Rng) -> i64 {
    [0, 0, -2, 1 << 40, -(1 << 40)][rng.usize(..5)]
}

fn variables(model: &mut Model, count: usize, first: i64, values: i64) -> Vec<Var> {
    let vars = (0..count).map(|_| model.new_var(Domain::range(first, first + values - 1))).collect_vec();
    model.outputs.extend(&vars);
    vars
}

/// All-different on some variables, and random conflicts between pairs.
pub fn pairs(seed: u64) -> Model {
    let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
    let first = origin(&mut rng);
    let vars = variables(&mut model, 14, first, 6);
    model.post(Constraint::all_different(vars[..6].to_vec()));
    for (&x, &y) in vars.iter().tuple_combinations().filter(|_| rng.bool()).collect_vec() {
        let conflicts = iproduct!(first..first + 6, first..first + 6).filter(|_| rng.u8(..100) < 30);
        let rows = Arc::new(Rows::new(2, conflicts.flat_map(<[i64; 2]>::from).collect()));
        model.post(Constraint::Table { vars: vec![x, y].into(), rows, allowed: false });
    }
    model
}

/// Words of which any two agree in at most `agreements` places.
fn code(rng: &mut Rng, [count, length, symbols]: [usize; 3], agreements: i64) -> Model {
    let (mut model, first) = (Model::default(), origin(rng));
    let words = (0..count).map(|_| variables(&mut model, length, first, symbols as i64)).collect_vec();
    for (word, other) in words.iter().tuple_combinations() {
        let mut agreeing = Vec::new();
        for (&x, &y) in word.iter().zip(other) {
            let agrees = model.new_bool();
            let (relation, guard) = [
                (Relation::Eq, Guard::Iff(agrees.is_true())),
                (Relation::Ne, Guard::Iff(agrees.is_false())),
                (Relation::Ne, Guard::If(agrees.is_false())),
            ][rng.usize(..3)];
            model.post(Linear::difference(x, y, relation, 0).guarded(guard));
            agreeing.push((1, agrees));
        }
        model.post(Linear::new(agreeing, Relation::Le, agreements));
    }
    model
}

fn only(names: &[&str], parameters: Parameters, seed: u64) -> Options {
    let subsolvers = names.iter().map(|name| subsolvers::find(name).unwrap()).collect();
    Options { free: true, subsolvers, parameters: parameters.into(), seed, ..Options::default() }
}

#[test]
fn partial_tabu_finds_most_solutions_and_changes_no_verdict() {
    let (mut feasible, mut found) = (0, 0);
    for seed in seeds(100) {
        let model = pairs(seed);
        let expected = run(&model, &only(&["focused"], Parameters::default(), seed)).solutions.len();
        let parameters = Parameters {
            first_turn: 100,
            vsids_share: 0.01,
            breakout_share: 10.0,
            late_start: 0.0,
            ..Parameters::default()
        };
        let led = run(&model, &only(&["partial-tabu", "focused"], parameters, seed));
        assert_eq!(led.solutions.len(), expected);
        feasible += expected;
        found += usize::from(led.statistics.finders.contains_key(&(0, "partial-tabu")));
    }
    // Focused search solves the easiest within its first turn.
    assert!(feasible > 20 && 2 * found > feasible, "it found {found} of {feasible}");
}

#[test]
fn rows_on_equal_pairs_keep_a_known_code() {
    let feasible = seeds(150).share(|seed| {
        let mut rng = Rng::with_seed(seed);
        let (shape, agreements) = ([rng.usize(4..=6), 4, rng.usize(3..=4)], rng.i64(0..=1));
        let model = code(&mut rng, shape, agreements);
        let known = run(&model, &only(&["focused"], Parameters::default(), seed)).solutions;
        let options =
            Options { watch: watch_best(&model, &known, seed), ..only(&["lp"], Parameters::default(), seed) };
        assert_eq!(run(&model, &options).solutions.len(), known.len());
        !known.is_empty()
    });
    assert!((0.2..0.9).contains(&feasible), "{feasible} have a solution");
}

/// Each of the 8 places has at least 18 equal pairs, but the 66 pairs of words allow only 132.
#[test]
fn the_relaxation_refutes_a_code_beyond_plotkins_bound_without_search() {
    for seed in seeds(4) {
        let run =
            run(&code(&mut Rng::with_seed(seed), [12, 8, 3], 2), &only(&["lp"], Parameters::default(), seed));
        assert!(run.is_complete() && run.solutions.is_empty() && run.conflicts() <= 1, "{}", run.conflicts());
    }
}

/// Some have cells of a wide range, so that a word holds few digits.
#[test]
fn distinct_lists_have_the_same_solutions_when_packed() {
    for seed in seeds(40) {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
        let (first, reach) = (origin(&mut rng), [1, 200, 256][rng.usize(..3)]);
        let mut cell = |is_open: bool| {
            let values = [first - reach, first + reach, first];
            let var =
                model.new_var(values[..if is_open { rng.usize(2..=3) } else { 1 }].iter().copied().collect());
            model.outputs.push(var);
            var
        };
        let lists = (0..3).map(|_| (0..6).map(|place| cell(place % 4 == 1)).collect()).collect();
        let except = vec![vec![first - reach; 6]; seed as usize % 2];
        model.post(Composite::DistinctLists { lists, except });
        let parameters = Parameters { distinct_cells: 0, ..(*parameters(seed)).clone() }.into();
        let run = run(&model, &Options { enumerate: true, parameters, ..options(seed) });
        assert_eq!(run.solutions.len(), brute_force(&model).len());
    }
}
