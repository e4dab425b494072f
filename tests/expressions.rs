//! The library's expressions and globals, each beside a plain function that says what it means.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use fzn_fcsp::globals::{self, Task};
use fzn_fcsp::{ErrorKind, Event, Expr, FloatTerm, Goal, Model, Number, Options, Status, Term, Variable};
use itertools::Itertools;

const VALUES: std::ops::RangeInclusive<i64> = -1..=3;

/// An expression with its value in each assignment, which is `None` where it has none.
type Known = (Expr, Vec<Option<i64>>);

fn assignments() -> Vec<Vec<i64>> {
    [VALUES; 3].into_iter().multi_cartesian_product().collect()
}

/// A function of operands that all have values. If it is a condition, it is otherwise false.
fn derived(
    expr: Expr,
    operands: &[Known],
    is_condition: bool,
    meaning: impl Fn(&[i64]) -> Option<i64>,
) -> Known {
    let value = |row: usize| {
        let value = operands
            .iter()
            .map(|(_, values)| values[row])
            .collect::<Option<Vec<_>>>()
            .and_then(|values| meaning(&values));
        if is_condition { value.or(Some(0)) } else { value }
    };
    (expr, (0..operands[0].1.len()).map(value).collect())
}

fn item(items: &[i64], index: i64) -> Option<i64> {
    items.get(usize::try_from(index).ok()?).copied()
}

fn draw_number(rng: &mut Rng, operands: &[Known]) -> Known {
    let [a, b, c, d] = [0, 1, 2, 3].map(|position| operands[position].0.clone());
    let of = |expr, arity: usize, meaning: fn(&[i64]) -> Option<i64>| {
        derived(expr, &operands[..arity], false, meaning)
    };
    match rng.u8(..15) {
        0 => of(a + b - 2 * c, 3, |v| Some(v[0] + v[1] - 2 * v[2])),
        1 => of(a * b, 2, |v| Some(v[0] * v[1])),
        2 => of(a / b, 2, |v| v[0].checked_div(v[1])),
        3 => of(a % b, 2, |v| v[0].checked_rem(v[1])),
        4 => of(-a.abs(), 1, |v| Some(-v[0].abs())),
        5 => of(a.pow(2), 1, |v| Some(v[0] * v[0])),
        6 => of(a.choose(b, c), 3, |v| Some(if v[0] != 0 { v[1] } else { v[2] })),
        7 => of(globals::maximum([&a, &b]) - globals::minimum([a, b]), 2, |v| Some((v[0] - v[1]).abs())),
        8 => of(globals::element([b, c, d], a), 4, |v| item(&v[1..], v[0])),
        9 => of(globals::matrix_element([[&c, &d], [&d, &d]], a, b), 4, |v| {
            item([&v[2..], &[v[3]; 2]].get(v[0] as usize)?, v[1])
        }),
        10 => of(globals::count([a, b, c], [d]), 4, |v| {
            Some(v[..3].iter().filter(|&&value| value == v[3]).count() as i64)
        }),
        11 => of(globals::n_values([a, b, c], [0]), 3, |v| {
            Some(v.iter().filter(|&&value| value != 0).unique().count() as i64)
        }),
        12 => of(globals::arg_min([a, b, c]), 3, |v| Some(v.iter().position_min()? as i64)),
        13 => of(globals::sum([&a, &b, &c, &d, &a, &b, &a]), 4, |v| Some(3 * v[0] + 2 * v[1] + v[2] + v[3])),
        _ => operands[0].clone(),
    }
}

fn overlap(a: (i64, i64), b: (i64, i64)) -> bool {
    a.0 + a.1 > b.0 && b.0 + b.1 > a.0
}

fn draw_condition(rng: &mut Rng, operands: &[Known]) -> Known {
    let [a, b, c, d] = [0, 1, 2, 3].map(|position| operands[position].0.clone());
    let of = |expr, arity: usize, meaning: fn(&[i64]) -> bool| {
        derived(expr, &operands[..arity], true, |v| Some(meaning(v).into()))
    };
    match rng.u8(..22) {
        0 => of(a.at_most(b), 2, |v| v[0] <= v[1]),
        1 => of(a.above(b), 2, |v| v[0] > v[1]),
        2 => of(a.equals(b), 2, |v| v[0] == v[1]),
        3 => of(a.differs_from(b), 2, |v| v[0] != v[1]),
        4 => of(a.among([0, 2]), 1, |v| [0, 2].contains(&v[0])),
        5 => of(a & b, 2, |v| v[0] != 0 && v[1] != 0),
        6 => of(a | b, 2, |v| v[0] != 0 || v[1] != 0),
        7 => of(globals::odd([a, b, c]), 3, |v| v.iter().filter(|&&value| value != 0).count() % 2 == 1),
        8 => of(a.implies(b), 2, |v| v[0] == 0 || v[1] != 0),
        9 => of(!a, 1, |v| v[0] == 0),
        10 => of(globals::all_different_except([a, b, c], [1]), 3, |v| {
            v.iter().filter(|&&value| value != 1).all_unique()
        }),
        11 => {
            of(globals::table([a, b], [[Some(0), None], [Some(1), Some(2)]]), 2, |v| v[0] == 0 || v == [1, 2])
        }
        12 => of(globals::negative_table([a, b], [[0, 0], [1, 2]]), 2, |v| v != [0, 0] && v != [1, 2]),
        13 => of(globals::subcircuit([a, b, c]), 3, |v| v.iter().sorted().eq(&[0, 1, 2])),
        14 => of(globals::inverse([a, b], [c, d]), 4, |v| v == [0, 1, 0, 1] || v == [1, 0, 1, 0]),
        15 => of(globals::lexicographic([a, b], [c, d], true), 4, |v| v[..2] < v[2..]),
        16 => of(globals::precedence([a, b], [1, 2]), 2, |v| v[0] != 2 && (v[1] != 2 || v[0] == 1)),
        17 => of(globals::cardinality([a, b], [1], [c], false), 3, |v| {
            i64::from(v[0] == 1) + i64::from(v[1] == 1) == v[2]
        }),
        18 => of(globals::automaton([a, b], [(0, 0..=1, 1), (1, 2..=3, 2)], 0, [2]), 2, |v| {
            matches!(v, [0 | 1, 2 | 3])
        }),
        19 => of(globals::bin_packing([a, b], [1, 2], [c, d]), 4, |v| {
            v[..2].iter().all(|bin| (0..2).contains(bin)) && v[3] == v[0] + 2 * v[1] && v[2] + v[3] == 3
        }),
        20 => of(globals::distinct_lists([[a, b], [c, d]]), 4, |v| v[..2] != v[2..]),
        _ => of(globals::circuit([a.abs(), b.abs()]), 2, |v| v[0].abs() == 1 && v[1] == 0),
    }
}

fn solutions(model: &Model, variables: &[Variable]) -> BTreeSet<Vec<i64>> {
    let (mut options, mut found) = (Options::default(), BTreeSet::new());
    options.all_solutions = true;
    let status = model.solve(&options, |solution| {
        assert!(
            found.insert(variables.iter().map(|&variable| solution.value(variable)).collect()),
            "a repeated solution"
        );
        ControlFlow::Continue(())
    });
    assert!(matches!(status, Ok(Status::AllSolutions | Status::Unsatisfiable)), "{status:?}");
    found
}

fn three_variables() -> (Model, [Variable; 3]) {
    let mut model = Model::new();
    let variables = ["x", "y", "z"].map(|name| model.variable(name, VALUES));
    (model, variables)
}

#[test]
fn random_expressions_have_the_solutions_of_their_meaning() {
    let rows = assignments();
    for seed in 0..1500 {
        let (mut rng, (mut model, variables)) = (Rng::with_seed(seed), three_variables());
        let column = |position: usize| {
            (variables[position].into(), rows.iter().map(|row| Some(row[position])).collect())
        };
        let mut known: Vec<Known> = (0..3).map(column).collect();
        known.push((2.into(), vec![Some(2); rows.len()]));
        for step in (0..rng.u8(1..6)).rev() {
            let mut operands = (0..4).map(|_| known[rng.usize(..known.len())].clone()).collect_vec();
            operands[0] = known[known.len() - 1].clone();
            let is_condition = step == 0 || rng.bool();
            known.push(if is_condition {
                draw_condition(&mut rng, &operands)
            } else {
                draw_number(&mut rng, &operands)
            });
        }
        let (expr, values) = known.pop().unwrap();
        // Unless they are dropped, the parts count as shared.
        known.truncate(rng.usize(..2) * known.len());
        model.require(&expr).unwrap();
        let expected =
            rows.iter().zip(values).filter(|&(_, value)| value == Some(1)).map(|(row, _)| row.clone());
        assert_eq!(solutions(&model, &variables), expected.collect(), "seed {seed}: {expr:?}");
    }
}

#[test]
fn optional_tasks_count_only_when_present() {
    type Case = (fn([Variable; 3]) -> Expr, fn(&[i64]) -> bool);
    let cases: [Case; 3] = [
        (
            |[x, y, z]| globals::disjunctive([Task::new(0, 2), Task::new(x, y).when(z)], false),
            |v| v[2] == 0 || v[1] == 0 || (v[1] > 0 && !overlap((0, 2), (v[0], v[1]))),
        ),
        (
            |[x, y, z]| globals::cumulative([(Task::new(0, 2), 2), (Task::new(x, y).when(z), 2)], 3),
            |v| v[2] == 0 || v[1] == 0 || (v[1] > 0 && !overlap((0, 2), (v[0], v[1]))),
        ),
        (
            |[x, y, z]| {
                globals::no_overlap(
                    [[Task::new(0, 2), Task::new(0, 1)], [Task::new(x, 1), Task::new(y, 1).when(z)]],
                    true,
                )
            },
            |v| v[2] == 0 || !(overlap((0, 2), (v[0], 1)) && v[1] == 0),
        ),
    ];
    for ((state, meaning), holds) in cases.into_iter().cartesian_product([true, false]) {
        let (mut model, variables) = three_variables();
        model.require(state(variables).iff(i64::from(holds))).unwrap();
        assert_eq!(
            solutions(&model, &variables),
            assignments().into_iter().filter(|row| meaning(row) == holds).collect()
        );
    }
}

#[test]
fn a_task_gives_its_parts_as_expressions() {
    let (mut model, variables @ [x, y, z]) = three_variables();
    let task = Task::new(x, y).when(z);
    model.require(task.end().equals(3) & task.start().below(task.duration()) & !task.is_present()).unwrap();
    assert_eq!(solutions(&model, &variables), [vec![0, 3, 0], vec![1, 2, 0]].into());
}

#[test]
fn floats_round_and_compare_as_doubles_do() {
    let (mut model, variables @ [x, y, z]) = three_variables();
    let half = x.to_float() / 2.0 + globals::float_element([0.0, 0.25], y);
    model.require((half.clone().round() + half.clone().ceil()).equals(z) | half.exp().above(4.0)).unwrap();
    let meaning = |v: &Vec<i64>| {
        let half = v[0] as f64 / 2.0 + v[1] as f64 / 4.0;
        (0..2).contains(&v[1]) && ((half.round() + half.ceil()) as i64 == v[2] || half.exp() > 4.0)
    };
    assert_eq!(solutions(&model, &variables), assignments().into_iter().filter(meaning).collect());
}

#[test]
fn a_part_that_is_used_twice_is_posted_once_and_a_long_chain_is_flat() {
    let (mut model, variables @ [x, y, _]) = three_variables();
    let doubled = (0..40).fold(Expr::from(x), |sum, _| sum.clone() + sum);
    let long = (0..10_000).fold(Expr::from(0), |sum, _| sum + y);
    model.require(doubled.equals(1 << 41) & long.equals(30_000)).unwrap();
    assert_eq!(solutions(&model, &variables[..]).len(), VALUES.count());
}

const STEPS: i64 = 5000;

/// The value that an expression takes, where it has one, for each value of its variable.
fn values_of(build: impl Fn(&mut Model, Variable) -> Expr) -> BTreeSet<Vec<i64>> {
    let mut model = Model::new();
    let (x, result) = (model.variable("x", VALUES), model.variable("result", -100_000..=100_000));
    let expr = build(&mut model, x);
    model.require(expr.equals(result)).unwrap();
    solutions(&model, &[x, result])
}

#[test]
fn an_expression_may_be_nested_to_any_depth() {
    type Case = (fn(Expr, Variable) -> Expr, fn(i64, i64) -> Option<i64>);
    let cases: [Case; 6] = [
        (|last, x| globals::maximum([last, x.into()]) + 1, |last, x| Some(last.max(x) + 1)),
        (|last, x| x - last, |last, x| Some(x - last)),
        (|last, _| !last, |last, _| Some((last == 0).into())),
        (|last, x| (last + 7) / x % 5, |last, x| Some((last + 7).checked_div(x)? % 5)),
        (|last, x| globals::minimum([last.clone() + 1, last + x]), |last, x| Some(last + x.min(1))),
        (|last, x| last.clone().above(x) | last.equals(0), |last, x| Some((last > x || last == 0).into())),
    ];
    for (case, (step, meaning)) in cases.into_iter().enumerate() {
        let expected =
            VALUES.filter_map(|x| Some(vec![x, (0..STEPS).try_fold(x, |last, _| meaning(last, x))?]));
        let found = values_of(|_, x| (0..STEPS).fold(x.into(), |last, _| step(last, x)));
        assert_eq!(found, expected.collect(), "case {case}");
    }
}

#[test]
fn a_deep_expression_is_posted_shown_and_dropped_on_a_small_stack() {
    let job = || {
        let (mut model, [x, ..]) = three_variables();
        let steps: [fn(Expr) -> Expr; 3] =
            [|last| -last, |last| globals::all([last.clone(), last]), |last| last.to_float().floor()];
        for step in steps {
            model.require((0..100_000).fold(x.into(), |last, _| step(last))).unwrap();
        }
        let float = (0..100_000).fold(x.to_float(), |last, _| last.sin() * 2.0);
        assert_eq!(format!("{:?}", float.clone().floor()).matches("Sin").count(), 100_000);
        model.require(float.at_most(1.0)).unwrap();
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(job).unwrap().join().unwrap();
}

#[test]
fn a_loop_may_constrain_each_of_its_steps() {
    let found = values_of(|model, x| {
        (0..STEPS).fold(0.into(), |level, _| {
            let level = globals::maximum([level + x - 1, 0.into()]);
            model.require(level.clone().at_most(STEPS)).unwrap();
            level
        })
    });
    assert_eq!(found, (-1..=2).map(|x| vec![x, STEPS * (x - 1).max(0)]).collect());
}

#[test]
fn a_shared_part_needs_a_value_only_once_it_is_required() {
    let (mut model, variables @ [x, y, _]) = three_variables();
    let part = -(6 / x).abs();
    assert!(model.require(part.clone().equals(y) & globals::minimum([0; 0])).is_err());
    model.require(part.clone().below(-2) | x.equals(0)).unwrap();
    assert_eq!(solutions(&model, &variables).iter().map(|row| row[0]).dedup().collect_vec(), [-1, 0, 1, 2]);
    model.define(part).unwrap();
    assert_eq!(solutions(&model, &variables).iter().map(|row| row[0]).dedup().collect_vec(), [-1, 1, 2]);
}

#[test]
fn errors_have_a_kind_and_a_position_and_leave_the_model_as_it_was() {
    let error = Model::parse("var 1..3: x;\n  solve minimize y;").unwrap_err();
    assert_eq!(
        (error.kind(), error.position().map(|position| (position.line, position.column))),
        (ErrorKind::Malformed, Some((2, 18)))
    );
    assert_eq!(Model::read("no/such/file").unwrap_err().kind(), ErrorKind::Io);
    let (mut model, variables @ [x, y, _]) = three_variables();
    for fault in [
        globals::inverse([x], [x, y]),
        globals::table([x], [[1, 2]]),
        x + i64::MIN,
        x.to_float().at_most(f64::NAN),
    ] {
        assert_eq!(model.require(x.equals(1) & fault).unwrap_err().kind(), ErrorKind::Invalid);
    }
    assert_eq!(solutions(&model, &variables).len(), assignments().len());
    assert_eq!(Model::new().require(x.equals(1)).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_search_takes_hints_assumptions_and_limits_and_reports_as_it_goes() {
    let (mut model, [x, y, z]) = three_variables();
    let mut options = Options::default();
    (options.hints, options.assumptions) = (vec![(x, 2), (y, 3)], vec![(z, 1)]);
    let outcome = model.run(&options).unwrap();
    assert_eq!([x, y, z].map(|variable| outcome.solution().unwrap().value(variable)), [2, 3, 1]);
    assert_eq!(model.core(&options).unwrap(), None);

    let marks = (0..16).map(|mark| model.variable(&format!("mark{mark}"), 0..=400)).collect_vec();
    model.require(globals::all(marks.iter().tuple_windows().map(|(a, b)| a.below(b)))).unwrap();
    model.require(globals::all_different(marks.iter().tuple_combinations().map(|(&a, &b)| b - a))).unwrap();
    model.optimize([Goal::minimize(marks[15])]).unwrap();
    let (mut bounds, mut count) = (Vec::new(), 0);
    options.time_limit = Some(Duration::from_millis(500));
    let outcome = model.run_with(&options, |event| {
        match event {
            Event::Bound(Number::Integer(bound)) => bounds.push(bound),
            _ => count += 1,
        }
        ControlFlow::Continue(())
    });
    let outcome = outcome.unwrap();
    assert!(
        matches!(outcome.status, Status::Satisfied | Status::Unknown)
            && outcome.statistics.solutions == count
    );
    assert!(bounds.is_sorted() && outcome.bound == bounds.last().copied().map(Number::Integer), "{bounds:?}");
}
