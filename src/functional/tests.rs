//! The paper's examples, and the properties that it proves.

use std::sync::Arc;

use itertools::{Itertools, iproduct};

use super::{Report, Scope, eliminate, make_explicit};
use crate::model::{Composite, Constraint, Domain, Expr, Linear, Map, Model, Operator, Relation, Rows, Var};
use crate::parameters::Parameters;
use crate::solver::Verdict;
use crate::testing::Options;
use crate::testing::generate::Generator;
use crate::testing::{brute_force, projections, run};

fn model<const N: usize>(domains: [(i64, i64); N]) -> (Model, [Var; N]) {
    let mut model = Model::default();
    let vars = domains.map(|(min, max)| model.new_var(Domain::range(min, max)));
    model.outputs = vars.into();
    (model, vars)
}

fn table(x: Var, y: Var, pairs: impl IntoIterator<Item = (i64, i64)>) -> Constraint {
    let cells = pairs.into_iter().flat_map(<[i64; 2]>::from).collect();
    Constraint::Table { vars: vec![x, y].into(), rows: Arc::new(Rows::new(2, cells)), allowed: true }
}

fn reduce(model: &mut Model) -> Report {
    let mut report = Report::default();
    eliminate(model, Scope::Full, &Parameters::default(), &mut report, &false.into()).unwrap();
    report
}

/// Section 2: `c_ij` is not functional, but its composition with `c_jk` is.
#[test]
fn composition_of_section_2() {
    let (mut model, [i, j, k]) = model([(1, 2), (1, 3), (1, 2)]);
    model.post(table(i, j, [(1, 1), (2, 2), (2, 3)]));
    model.post(table(j, k, [(1, 1), (2, 2), (3, 2)]));
    reduce(&mut model);
    assert_eq!((model.root(i), model.root(k), model.constraints.len()), (j, j, 0));
    assert!((1..=3).all(|b| model.map(i).apply(b) == model.map(k).apply(b)));
}

/// Section 2: `x² = y²` is bi-functional on 1..10, and not functional on -10..10.
#[test]
fn equal_squares_depend_on_the_domain() {
    for (min, functional) in [(1, 1), (-10, 0)] {
        let (mut model, [x, y]) = model([(min, 10); 2]);
        let squares = (0..2).map(|arg| Expr::Call(Operator::Sqr, vec![Expr::Arg(arg)])).collect();
        model.post(Composite::Formula {
            expr: Arc::new(Expr::Call(Operator::Eq, squares)),
            args: vec![x, y],
            result: None,
        });
        let report = reduce(&mut model);
        assert_eq!(
            (report.findings.len(), report.bifunctional(), report.eliminated),
            (functional, functional, functional)
        );
    }
}

/// Section 4: `i = j`, `i = k + 1` and `j != k` over 1..3.
#[test]
fn elimination_solves_the_example_of_section_4() {
    let (mut model, [i, j, k]) = model([(1, 3); 3]);
    model.post(Linear::difference(i, j, Relation::Eq, 0));
    model.post(Linear::difference(i, k, Relation::Eq, 1));
    model.post(Linear::difference(j, k, Relation::Ne, 0));
    reduce(&mut model);
    assert_eq!((&model.domains[i], model.constraints.len()), (&Domain::range(2, 3), 0));
    let mut values = vec![2, 0, 0];
    model.extend(&mut values);
    assert_eq!(values, [2, 2, 1]);
}

/// Figure 3(b): two cycles of functions, and one function from the first to the second.
#[test]
fn one_root_eliminates_both_components_of_figure_3() {
    let (mut model, [i1, i2, i3, j1, j2, j3]) = model([(0, 1), (0, 1), (0, 1), (0, 3), (0, 3), (0, 3)]);
    [(j3, j2), (j2, j1), (j1, j3)]
        .into_iter()
        .zip([1, 1, 2])
        .for_each(|((x, y), shift)| model.post(table(x, y, (0..4).map(|a| (a, (a + shift) % 4)))));
    model.post(table(j2, i2, (0..4).map(|a| (a, a % 2))));
    [(i2, i1), (i1, i3), (i3, i2)].into_iter().for_each(|(x, y)| model.post(table(x, y, [(0, 0), (1, 1)])));
    assert_eq!(reduce(&mut model).eliminated, 5);
    assert!([j1, j2, j3].contains(&model.root(i3)) && model.constraints.is_empty());
    assert_eq!(model.domains[model.root(i3)].size(), 4);
}

#[test]
fn a_wide_equation_gets_a_fresh_root_and_a_shattering_test_stays() {
    let (mut model, [x, y, rest]) = model([(0, 1_000_000_000), (0, 1_000_000_000), (0, 2)]);
    model.post(Linear::new([(2, x), (-3, y)], Relation::Eq, 0));
    let seven = model.constant(7);
    model.post(Constraint::Arithmetic { operation: crate::model::Operation::Mod, x, y: seven, z: rest });
    reduce(&mut model);
    let scales =
        [x, y].map(|var| if let Map::Affine { scale, offset: 0 } = model.map(var) { scale.abs() } else { 0 });
    assert_eq!(
        (scales, model.domains[model.root(x)].ranges().len(), model.constraints.len()),
        ([3, 2], 1, 1)
    );
}

#[test]
fn booleans_of_which_one_is_true_become_tests_of_one_root() {
    let (mut model, [a, b, c]) = model([(0, 1); 3]);
    model.post(Linear::new([(1, a), (1, b), (-1, c)], Relation::Eq, 0));
    reduce(&mut model);
    let rows =
        model.domains[model.root(a)].values().map(|value| [a, b, c].map(|var| model.map(var).apply(value)));
    assert_eq!(rows.collect_vec(), [[1, 0, 1], [0, 1, 1], [0, 0, 0]]);
    assert!([a, b, c].map(|var| model.root(var)).iter().all_equal() && model.constraints.is_empty());
}

fn binary_model(seed: u64) -> Model {
    let mut generator = Generator::new(seed, 5, 1, 4);
    let count = generator.rng.usize(2..=7);
    generator.plant(count, |generator| {
        let (x, y) = (Var(generator.rng.u32(..5)), Var(generator.rng.u32(..5)));
        if generator.rng.bool() {
            generator.function(x, y)
        } else {
            vec![table(x, y, iproduct!(-2..5, -2..5).filter(|_| generator.rng.u8(..10) < 7))]
        }
    });
    generator.model
}

/// Properties 1 and 2, and definition 3.
#[test]
fn elimination_keeps_the_solutions_and_reaches_the_canonical_form() {
    let mut eliminated = 0;
    for seed in 0..400 {
        let original = binary_model(seed);
        let mut reduced = original.clone();
        eliminated += reduce(&mut reduced).eliminated;
        assert!(
            reduced.vars().all(|var| reduced.root(reduced.root(var)) == reduced.root(var)),
            "seed {seed}: not stars"
        );
        let explicit = make_explicit(reduced.clone());
        assert_eq!(
            projections(&explicit, &brute_force(&explicit)),
            projections(&original, &brute_force(&original)),
            "seed {seed}"
        );
        assert_no_function_is_left(&reduced, seed);
    }
    assert!(eliminated > 200, "only {eliminated} variables were eliminated");
}

fn assert_no_function_is_left(model: &Model, seed: u64) {
    let open_roots = |constraint: &Constraint| {
        let mut roots = std::collections::BTreeSet::new();
        constraint.for_each_var(|var| {
            roots.extend(Some(model.root(var)).filter(|&root| model.value(root).is_none()))
        });
        roots
            .into_iter()
            .collect_tuple::<(Var, Var)>()
            .unwrap_or_else(|| panic!("seed {seed}: {constraint:?} is not binary"))
    };
    for ((x, y), constraints) in
        model.constraints.iter().into_group_map_by(|constraint| open_roots(constraint))
    {
        let allowed = iproduct!(model.domains[x].values(), model.domains[y].values()).filter(|&(a, b)| {
            let mut values = model.domains.iter().map(Domain::min).collect_vec();
            (values[x], values[y]) = (a, b);
            model.extend(&mut values);
            constraints
                .iter()
                .all(|constraint| crate::model::check::satisfies(constraint, &|var| values[var]))
        });
        let (left, right): (Vec<_>, Vec<_>) = allowed.unzip();
        assert!(
            !left.iter().all_unique() && !right.iter().all_unique(),
            "seed {seed}: {constraints:?} is functional"
        );
    }
}

/// Corollary 2, where arc consistency alone does not decide: a spine of bijections with many-to-one
/// leaves, and loose tables across.
#[test]
fn a_root_that_reaches_every_variable_decides_without_failure() {
    let mut needed_search = 0;
    for (seed, size) in (0..12).zip([20, 20, 1000].into_iter().cycle()) {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let mut vars = (0..24).map(|_| model.new_var(Domain::range(0, size - 1))).collect_vec();
        model.outputs = vars.clone();
        rng.shuffle(&mut vars);
        for position in 1..vars.len() {
            let mut images =
                (0..size).map(|value| if position < 12 { value } else { value / 3 }).collect_vec();
            rng.shuffle(&mut images);
            model.post(table(
                vars[if position < 12 { position - 1 } else { position - 12 }],
                vars[position],
                (0..).zip(images),
            ));
        }
        for _ in 0..if size == 20 { 14 } else { 3 } {
            let (x, y) = (vars[rng.usize(..24)], vars[rng.usize(12..24)]);
            model.post(table(
                x,
                y,
                iproduct!(0..size, 0..size / 3 + 1)
                    .filter(|_| rng.u8(..100) < if size == 20 { 80 } else { 12 }),
            ));
        }
        let [with, without] = [Scope::Full, Scope::None]
            .map(|scope| run(&model, &Options { scope, enumerate: true, ..Options::default() }));
        assert_eq!(with.verdict.unwrap(), Verdict::Complete);
        assert_eq!(projections(&model, &with.solutions), projections(&model, &without.solutions));
        let failures =
            |scope| run(&model, &Options { scope, ..Options::default() }).statistics.total().engine.conflicts;
        assert_eq!(failures(Scope::Full), 0, "seed {seed}");
        needed_search += failures(Scope::None);
    }
    assert!(needed_search > 0, "propagation alone decided every case");
}

#[test]
fn a_chain_of_a_million_variables_needs_no_recursion() {
    let mut model = Model::default();
    let vars = (0..1_000_000).map(|_| model.new_var(Domain::range(0, 2_000_000))).collect_vec();
    vars.iter()
        .rev()
        .tuple_windows()
        .for_each(|(&x, &y)| model.post(Linear::difference(x, y, Relation::Eq, 1)));
    assert_eq!(reduce(&mut model).eliminated, 999_999);
    assert_eq!((&model.domains[vars[0]], model.constraints.len()), (&Domain::range(0, 1_000_001), 0));
}
