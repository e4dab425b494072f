//! Bounds that creep: every way round a cycle is cut short, and soon.

use itertools::Itertools;

use crate::engine::Engine;
use crate::lower::{Needs, lower};
use crate::model::{Constraint, Domain, Guard, Linear, Model, Operation, Relation, Var};
use crate::parameters::Parameters;

const WIDE: i64 = 1 << 40;

/// `a·x + b·y <= limit`.
fn at_most([(a, x), (b, y)]: [(i64, Var); 2], limit: i64) -> Constraint {
    Linear::new([(a, x), (b, y)], Relation::Le, limit).into()
}

fn less(x: Var, y: Var) -> Constraint {
    at_most([(1, x), (-1, y)], -1)
}

/// The engine after root propagation, on `N` wide variables that presolve has not seen.
fn propagated<const N: usize>(
    constraints: impl FnOnce(&mut Model, [Var; N]) -> Vec<Constraint>,
) -> (Engine, bool) {
    let mut model = Model::default();
    let vars = [(); N].map(|()| model.new_var(Domain::range(0, WIDE)));
    model.constraints = constraints(&mut model, vars);
    let mut engine = lower(&model, Needs::default(), &Default::default()).unwrap().engine;
    let is_refuted = engine.propagate().is_err();
    (engine, is_refuted)
}

#[track_caller]
fn assert_refuted<const N: usize>(constraints: impl FnOnce(&mut Model, [Var; N]) -> Vec<Constraint>) {
    let (engine, is_refuted) = propagated(constraints);
    assert!(is_refuted && engine.store.work < 2000 * N as u64, "{is_refuted} after {}", engine.store.work);
}

#[test]
fn cycles_of_sums_are_refuted() {
    assert_refuted(|_, [x, y]| vec![at_most([(2, x), (-3, y)], -1), at_most([(3, y), (-2, x)], -1)]);
    assert_refuted(|_, [x, y, z]| {
        let sum = Linear::new([(1, x), (1, y), (-2, z)], Relation::Le, -1);
        vec![sum.into(), at_most([(1, z), (-1, x)], 0), at_most([(1, z), (-1, y)], 0)]
    });
    // `x` is even and odd. Only rounding moves the bounds.
    assert_refuted(|_, [x, y, z]| {
        [(y, 0), (z, 1)]
            .map(|(half, rest)| Linear::new([(1, x), (-2, half)], Relation::Eq, rest).into())
            .into()
    });
    assert_refuted::<2000>(|_, vars| {
        vars.into_iter().circular_tuple_windows().map(|(x, y)| less(x, y)).collect()
    });
}

#[test]
fn cycles_through_cases_are_refuted() {
    let extremum =
        |maximum, vars: [Var; 2], result| Constraint::Extremum { maximum, vars: vars.into(), result };
    assert_refuted(|_, [x, y, m]| vec![extremum(true, [x, y], m), less(x, m), less(y, m)]);
    assert_refuted(|_, [x, y, m]| vec![extremum(false, [x, y], m), less(m, x), less(m, y)]);
    assert_refuted(|_, [a, b, c, d, m, n]| {
        vec![
            extremum(true, [a, b], m),
            extremum(true, [c, d], n),
            less(a, n),
            less(b, n),
            less(c, m),
            less(d, m),
        ]
    });
    assert_refuted(|_, [x, y]| vec![Constraint::Abs { x, y }, less(x, y)]);
    assert_refuted(|model, [x, y, result]| {
        let index = model.new_bool();
        vec![
            Constraint::Element { index, first: 0, array: [x, y].into(), result },
            less(x, result),
            less(y, result),
        ]
    });
}

#[test]
fn cycles_through_products_and_quotients_are_refuted() {
    assert_refuted(|model, [x, z]| {
        vec![Constraint::Arithmetic { operation: Operation::Times, x, y: model.new_bool(), z }, less(x, z)]
    });
    assert_refuted(|model, [x, z]| {
        let y = model.constant(3);
        vec![Constraint::Arithmetic { operation: Operation::Div, x, y, z }, at_most([(1, x), (-3, z)], -1)]
    });
}

/// `x >= y + 1` and `y >= 0.999999·x` meet at a million, which propagation alone nears one unit at a time.
#[test]
fn a_creep_that_would_end_jumps_to_its_end() {
    let (engine, is_refuted) =
        propagated(|_, [x, y]| vec![less(y, x), at_most([(999_999, x), (-1_000_000, y)], 0)]);
    let mins = engine.store.vars().skip(1).map(|var| engine.store.min(var)).collect_vec();
    assert_eq!((is_refuted, mins), (false, vec![1_000_000, 999_999]));
    assert!(engine.store.work < 5000);
}

/// A power has no linear form, so nothing explains this cycle. Search must get its turn all the same.
#[test]
fn propagation_returns_from_a_creep_that_it_cannot_explain() {
    let (engine, is_refuted) = propagated(|model, [x, z]| {
        vec![Constraint::Arithmetic { operation: Operation::Pow, x, y: model.constant(1), z }, less(x, z)]
    });
    assert!(!is_refuted && engine.store.work < 4 * Parameters::default().creep_work);
}

/// `x` is one of two items, and lies below one of them. Propagation alone would raise both to the other.
#[test]
fn an_item_that_closes_a_cycle_is_not_chosen() {
    let mut model = Model::default();
    let [x, y] = [(); 2].map(|()| model.new_var(Domain::range(0, WIDE)));
    let (other, index, active) = (model.constant(WIDE / 2), model.new_bool(), model.new_bool());
    model.outputs = vec![x, y, index, active];
    model.post(Linear::difference(x, y, Relation::Le, -1).guarded(Guard::If(active.is_true())));
    model.post(Constraint::Element { index, first: 0, array: [other, y].into(), result: x });
    let mut lowered =
        lower(&model, Needs { outputs: true, ..Needs::default() }, &Default::default()).unwrap();
    let [chosen, activated] = [index, active].map(|var| lowered.roots.view(var).at_least(1));
    lowered.engine.decide(activated);
    assert!(lowered.engine.propagate().is_ok() && lowered.engine.store.holds(!chosen));
}

/// In the sum of these two rows `w` cancels too, which gives twice the bound at which the creep would end.
#[test]
fn a_search_that_is_to_be_proved_infers_only_what_the_creep_would() {
    let mut model = Model::default();
    let [x, y, w] = [1_000_000, 1_000_000, 50].map(|max| model.new_var(Domain::range(0, max)));
    model.post(Linear::new([(1, x), (1, w), (-1, y)], Relation::Le, -100));
    model.post(Linear::new([(99, y), (-99, w), (-100, x)], Relation::Le, 0));
    let bounds = [None, Some(Default::default())].map(|journal| {
        let lowered =
            lower(&model, Needs { journal: journal.as_ref(), ..Needs::default() }, &Default::default())
                .unwrap();
        lowered.engine.store.min(lowered.roots.view(x))
    });
    assert_eq!(bounds, [9900, 4950]);
}
