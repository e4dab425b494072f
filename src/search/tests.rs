use std::cell::RefCell;

use itertools::Itertools;

use super::*;
use crate::engine::View;
use crate::lower::{Lowered, Needs, lower};
use crate::model::{self, Constraint, Domain, Linear, Model, Objective, Relation};

/// Keeps the assignments, and shares nothing.
struct Recorder<'a>(&'a RefCell<Vec<Arc<[i64]>>>);

impl Host for Recorder<'_> {
    fn import(&mut self, _: &mut Engine) -> Imported {
        Imported::default()
    }

    fn export(&mut self, _: &mut dyn ExactSizeIterator<Item = Atom>, _: u16) {}

    fn solution(
        &mut self,
        _: &mut Engine,
        assignment: &Arc<[i64]>,
        _: Option<&FloatSearch>,
    ) -> Result<(), End> {
        self.0.borrow_mut().push(assignment.clone());
        Ok(())
    }

    fn poll(&mut self, _: &mut Engine) -> Result<(), End> {
        Ok(())
    }
}

/// Runs `test` on variables over `0..=max`, and returns their values in each solution that it met.
fn solutions<const N: usize>(
    max: i64,
    build: impl FnOnce(&mut Model, [model::Var; N]),
    test: impl FnOnce(&mut Search, [View; N]),
) -> Vec<[i64; N]> {
    let mut model = Model::default();
    let vars = [(); N].map(|()| model.new_var(Domain::range(0, max)));
    model.outputs = vars.into();
    build(&mut model, vars);
    let (parameters, found) = (Arc::default(), RefCell::default());
    let Lowered { engine, guide, roots, .. } =
        lower(&model, Needs { outputs: true, ..Needs::default() }, &parameters).unwrap();
    let views = vars.map(|var| roots.view(var));
    let rng = fastrand::Rng::with_seed(0);
    test(&mut Search::new(engine, &guide, &parameters, rng, Box::new(Recorder(&found))), views);
    found.take().iter().map(|assignment| views.map(|view| view.value_in(assignment))).collect()
}

fn dive(search: &mut Search, mut assumptions: Assumptions) -> Result<Outcome, End> {
    search.dive(&mut Vsids::default(), &mut assumptions, &mut Limit::conflicts(u64::MAX))
}

/// Minimises the last variable, while the first two add up to at most 9.
fn limited_sum(model: &mut Model, [x, y, .., last]: [model::Var; 4]) {
    model.post(Linear::new([(1, x), (1, y)], Relation::Le, 9));
    model.objective = Some(Objective { var: last, maximize: false });
}

#[test]
fn a_refuted_assumption_is_traced_to_those_that_matter() {
    let found = solutions(9, limited_sum, |search, [x, y, z, _]| {
        let atoms = [x.at_least(6), z.at_least(2), y.at_least(5)];
        assert_eq!(dive(search, Assumptions::strict(atoms)), Ok(Outcome::Refuted(atoms[2])));
        assert_eq!(search.engine.decisions_behind(!atoms[2]), [atoms[0]]);
        // The refutation says nothing once the assumptions are gone.
        assert_eq!(dive(search, Assumptions::strict([atoms[2]])), Ok(Outcome::Solution));
    });
    assert_eq!(found, [[0, 5, 0, 0]]);
}

#[test]
fn a_lenient_assumption_that_is_false_is_dropped() {
    let found = solutions(9, limited_sum, |search, [x, y, z, _]| {
        let atoms = [x.at_least(6), y.at_least(5), z.at_least(2)];
        assert_eq!(dive(search, Assumptions::lenient(atoms)), Ok(Outcome::Solution));
    });
    assert_eq!(found, [[6, 0, 2, 0]]);
}

#[test]
fn the_next_solution_keeps_what_it_can_of_the_last() {
    let found = solutions(9, limited_sum, |search, [x, y, z, cost]| {
        dive(search, Assumptions::strict([x.at_least(3), y.at_least(4), z.at_least(7), cost.at_least(5)]))
            .unwrap();
        dive(search, Assumptions::default()).unwrap();
        assert_eq!(dive(search, Assumptions::default()), Err(End::Exhausted));
    });
    assert_eq!(found, [[3, 4, 7, 5], [3, 4, 7, 0]]);
}

#[test]
fn every_brancher_enumerates_each_permutation_once() {
    let branchers: [&mut dyn Brancher; 4] =
        [&mut Vsids::default(), &mut DomWdeg(Bias::Random), &mut InputOrder, &mut Greedy];
    for brancher in branchers {
        let build = |model: &mut Model, vars: [_; 4]| model.post(Constraint::all_different(vars.into()));
        let found = solutions(3, build, |search, _| {
            let end = search.dive(brancher, &mut Assumptions::default(), &mut Limit::conflicts(u64::MAX));
            assert_eq!(end, Err(End::Exhausted));
        });
        assert!(found.iter().sorted().map(Vec::from).eq((0..4).permutations(4)));
    }
}

/// Following the last solution, each dive alone would gain one unit.
#[test]
fn descending_doubles_its_stride() {
    let build = |model: &mut Model, [x, cost]: [_; 2]| {
        model.post(Linear::difference(x, cost, Relation::Eq, 0));
        model.objective = Some(Objective { var: cost, maximize: true });
    };
    let found = solutions(1 << 20, build, |search, _| {
        while search.descend(&mut InputOrder, &mut Assumptions::default(), &mut Limit::conflicts(9)).is_ok() {
        }
    });
    assert!(found.last() == Some(&[1 << 20; 2]) && found.len() < 60, "{} solutions", found.len());
}

#[test]
fn a_dive_ends_when_its_conflicts_are_spent() {
    let pigeons = |model: &mut Model, vars: [_; 8]| {
        vars.into_iter()
            .tuple_combinations()
            .for_each(|(x, y)| model.post(Linear::difference(x, y, Relation::Ne, 0)));
    };
    solutions(6, pigeons, |search, _| {
        let outcome =
            search.dive(&mut Vsids::default(), &mut Assumptions::default(), &mut Limit::conflicts(17));
        assert_eq!((outcome, search.engine.statistics.conflicts), (Ok(Outcome::OutOfBudget), 17));
        assert_eq!(dive(search, Assumptions::default()), Err(End::Exhausted));
    });
}
