//! Sequences of queries to one solver, with assumptions, hints, added constraints and changed goals between them. Each
//! answer must be that of a fresh solver, and each core must leave no solution.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;

use fastrand::Rng;
use itertools::Itertools;

use super::expressions::expression_model;
use super::generate::Generator;
use super::pipeline::tiny_model;
use super::specialists::SPECIALISTS;
use super::symmetry::symmetric_model;
use super::{options, projections, seeds};
use crate::functional::Scope;
use crate::model::{Condition, Cost, Domain, Guard, Linear, Model, Objective, Relation, Var};
use crate::parameters::Parameters;
use crate::shared::Monitor;
use crate::solver::{Answer, Error, Event, Goal, Limits, Query, Settings, Solver, Verdict};
use crate::subsolvers;
use crate::tasks::{cores, solve};

const QUERIES: usize = 8;

/// What the sequences have reached, so that the test can tell that it means something.
#[derive(Default)]
struct Reach {
    /// The subsolvers that have found a solution or a bound under assumptions that were not compiled in.
    subsolvers: BTreeSet<&'static str>,
    compared: u64,
    /// Cores of at least two assumptions that leave out another.
    proper_cores: u64,
}

struct Sequence {
    rng: Rng,
    solver: Solver<'static>,
    /// The model's constraints that the solver is yet to get, the next one last.
    withheld: Vec<crate::model::Constraint>,
    goal: Goal,
    /// Whether its solutions are few enough to list.
    is_tiny: bool,
    last: Option<Vec<i64>>,
}

impl Sequence {
    fn new(seed: u64, mut model: Model, settings: Settings, is_tiny: bool) -> Self {
        let mut rng = Rng::with_seed(seed ^ 0x51ed_270b);
        let kept = if rng.bool() { model.constraints.len() } else { rng.usize(..=model.constraints.len()) };
        // A variable whose definition is withheld would have no bounds.
        let kept = if model.is_bounded() || is_tiny { kept } else { model.constraints.len() };
        let withheld = model.constraints.split_off(kept).into_iter().rev().collect();
        let goal = model.objective.map_or(Goal::Any, Goal::Best);
        Self { rng, solver: Solver::new(Cow::Owned(model), settings), withheld, goal, is_tiny, last: None }
    }

    fn integer(&mut self) -> Option<Var> {
        let model = self.solver.model();
        let vars = if self.rng.u8(..4) == 0 { model.vars().collect() } else { model.outputs.clone() };
        self.rng.choice(vars.into_iter().filter(|&var| !model.is_float(var)).collect_vec())
    }

    /// One near the last solution, or else any.
    fn value(&mut self, var: Var) -> i64 {
        let domain = &self.solver.model().domains[var];
        match self.last.as_ref().and_then(|values| values.get(var.index())) {
            Some(value) if self.rng.bool() => value.saturating_add(self.rng.i64(-1..=1)).max(-i64::MAX),
            _ if domain.is_bounded() && !domain.is_empty() => self.rng.i64(domain.min()..=domain.max()),
            _ => self.rng.i64(-5..=5),
        }
    }

    fn condition(&mut self) -> Option<Condition> {
        let var = self.integer()?;
        let [a, b] = [(); 2].map(|()| self.value(var));
        let set = match self.rng.u8(..7) {
            0 => Domain::single(a),
            1 => Domain::at_most(a),
            2 => Domain::at_least(a),
            3 => [a, b].into_iter().collect(),
            4 => Domain::range(a.min(b), a.max(b)).complement(),
            _ => Domain::single(a).complement(),
        };
        Some(Condition { var, set })
    }

    fn change(&mut self) {
        let (choice, pair) = (self.rng.u8(..12), self.integer().zip(self.integer()));
        match (choice, pair) {
            (0..4, _) => {
                let kept = self.withheld.len().saturating_sub(1 + self.rng.usize(..=self.withheld.len() / 2));
                self.solver.grow().constraints.extend(self.withheld.drain(kept..).rev());
            }
            (4, Some((x, y))) => {
                let model = self.solver.grow();
                let (total, is_less) = (model.new_unbounded(), model.new_bool());
                model.post(Linear::sum([(1, x), (2, y)], total));
                model.post(Linear::difference(x, y, Relation::Le, 0).guarded(Guard::Iff(is_less.is_true())));
                model.outputs.extend([total, is_less]);
            }
            (5, Some((var, _))) => self.goal = Goal::Best(Objective { var, maximize: self.rng.bool() }),
            (6, _) if self.rng.bool() => self.goal = Goal::Any,
            (7, _) if self.rng.u8(..4) == 0 => {
                let (threads, seed) = (self.rng.usize(1..=3), self.rng.u64(..));
                self.solver.configure(Settings { threads, seed, ..self.solver.settings().clone() });
            }
            _ => {}
        }
    }

    fn ask(&mut self, reach: &mut Reach) {
        let count = self.rng.usize(..6);
        let assumptions = &(0..count).filter_map(|_| self.condition()).collect_vec();
        let hinted =
            (0..self.rng.usize(..8)).filter_map(|_| self.integer().map(|var| (var, self.value(var))));
        let hint = hinted.collect_vec();
        // A query that is cut short leaves the solver in the middle of a search.
        let conflicts = (self.rng.u8(..8) == 0).then(|| self.rng.u64(1..20));
        let query = Query {
            goal: if self.is_tiny && self.rng.u8(..24) == 0 { Goal::All } else { self.goal },
            assumptions,
            hint: (self.rng.u8(..3) == 0).then_some(&hint),
            limits: Limits { conflicts, solutions: Some(300), work: Some(20_000_000), ..Limits::default() },
            is_alone: self.rng.u8(..16) == 0,
        };
        let (monitor, model) = (Monitor::default(), &self.solver.model().clone());
        let (Some((answer, solutions, bounds)), Some((fresh, expected, _))) = (
            record(&mut self.solver, &query, &monitor),
            record(&mut fresh_solver(model), &reference(query), &Monitor::default()),
        ) else {
            return;
        };
        let cost =
            |answer: &Answer| Some(Cost::of(model, query.goal.objective()?, answer.solution.as_ref()?));
        let best = cost(&answer).into_iter().chain(cost(&fresh)).min();
        assert!(bounds.iter().all(|&bound| best.is_none_or(|best| !beats(best, bound))), "a false bound");
        for (claim, other) in [(&answer, &fresh), (&fresh, &answer)] {
            assert!(!claim.is_refuted() || other.solution.is_none(), "a false refutation");
            let is_optimum = claim.verdict == Verdict::Complete;
            assert!(
                !is_optimum || cost(claim).zip(best).is_none_or(|(cost, best)| !beats(best, cost)),
                "a false optimum"
            );
        }
        let is_settled = |answer: &Answer| {
            answer.verdict == Verdict::Complete || (query.goal == Goal::Any && answer.solution.is_some())
        };
        if is_settled(&answer) && is_settled(&fresh) {
            reach.compared += 1;
            assert_eq!(answer.solution.is_some(), fresh.solution.is_some());
            if query.goal == Goal::All && !model.has_floats() {
                assert_eq!(
                    (solutions.len(), projections(model, &solutions)),
                    (expected.len(), projections(model, &expected))
                );
            }
        }
        if let Some(core) = answer.core.as_ref().filter(|_| answer.is_refuted()) {
            assert!(!has_solution(model, assumptions, core), "the core {core:?} has a solution");
            reach.proper_cores += u64::from((2..assumptions.len()).contains(&core.len()));
            // Shrinking goes on until each test is settled, and a search on non-linear floats need not end.
            if self.rng.u8(..4) == 0 && !model.has_floats() {
                self.check_minimal_core(assumptions);
            }
        }
        if !assumptions.is_empty() && !query.is_alone && query.goal != Goal::All {
            let earnings = monitor.statistics().earnings();
            reach.subsolvers.extend(earnings.iter().filter(|entry| entry.1.bounds > 0).map(|entry| entry.0));
            reach.subsolvers.extend(monitor.statistics().finders.keys().map(|finder| finder.1));
        }
        self.last = answer.solution.or(self.last.take());
    }

    fn check_minimal_core(&mut self, assumptions: &[Condition]) {
        let core =
            cores::of_assumptions(&mut self.solver, (self.goal, assumptions), &Monitor::default(), |_| {});
        let (Some(core), model) = (core.unwrap(), self.solver.model()) else { return };
        assert!(!has_solution(model, assumptions, &core.members), "the minimal core {core:?} has a solution");
        for fewer in core.members.iter().copied().combinations(core.members.len().max(1) - 1) {
            let is_refuted = fresh_answer(model, assumptions, &fewer).is_ok_and(|answer| answer.is_refuted());
            assert!(!(core.is_minimal && is_refuted) || core.members.is_empty(), "{core:?} is not minimal");
        }
    }
}

/// Optima on floats hold within a gap.
fn beats(cost: Cost, other: Cost) -> bool {
    cost < other && (!cost.is_float() || cost.gain(other) > 1e-5 * cost.number().abs().max(1.0))
}

/// The answer with its solutions and bounds, unless the numbers are too large.
fn record(
    solver: &mut Solver,
    query: &Query,
    monitor: &Monitor,
) -> Option<(Answer, Vec<Vec<i64>>, Vec<Cost>)> {
    let (mut solutions, mut bounds) = (Vec::new(), Vec::new());
    let answer = solver.solve(query, monitor, &mut |event| {
        match event {
            Event::Solution { values, finder } => {
                solutions.push(values.to_vec());
                monitor.update(|statistics| statistics.finders.insert(finder, 1));
            }
            Event::Bound(bound) => bounds.push(bound),
            _ => {}
        }
        Continue(())
    });
    (!matches!(answer, Err(Error::TooLarge(_)))).then(|| (answer.unwrap(), solutions, bounds))
}

/// Plain clause learning on the model as it is stated.
fn fresh_settings() -> Settings {
    Settings {
        scope: Scope::None,
        subsolvers: vec![subsolvers::find("stable").unwrap()],
        ..Settings::default()
    }
}

fn fresh_solver(model: &Model) -> Solver<'_> {
    Solver::new(Cow::Borrowed(model), fresh_settings())
}

fn reference(query: Query) -> Query {
    Query { hint: None, is_alone: true, limits: Limits { conflicts: None, ..query.limits }, ..query }
}

fn fresh_answer(model: &Model, assumptions: &[Condition], positions: &[usize]) -> Result<Answer, Error> {
    let assumptions = &positions.iter().map(|&position| assumptions[position].clone()).collect_vec();
    let query = Query {
        assumptions,
        limits: Limits { work: Some(20_000_000), ..Limits::default() },
        ..Query::default()
    };
    solve::answer(model, &reference(query), &fresh_settings(), &Monitor::default())
}

fn has_solution(model: &Model, assumptions: &[Condition], positions: &[usize]) -> bool {
    fresh_answer(model, assumptions, positions).is_ok_and(|answer| answer.solution.is_some())
}

fn run(count: u64, draw: impl Fn(u64) -> (Model, Settings), is_tiny: bool) -> Reach {
    let (mut reach, mut sequences) = (Reach::default(), 0);
    for seed in seeds(count) {
        let (model, mut settings) = draw(seed);
        // Small models would otherwise be compiled again for nearly every constraint.
        if seed % 4 > 0 {
            settings.parameters = Parameters { added_part: 1000.0, ..(*settings.parameters).clone() }.into();
        }
        let mut sequence = Sequence::new(seed, model, settings, is_tiny);
        for _ in 0..QUERIES {
            sequence.change();
            sequence.ask(&mut reach);
        }
        sequences += 1;
    }
    println!("{} of {} queries were settled by both solvers", reach.compared, sequences * QUERIES);
    assert!(
        reach.compared as usize > sequences * QUERIES * 2 / 3,
        "only {} answers were compared",
        reach.compared
    );
    reach
}

/// `leader` gets nearly all of the work, from the start.
fn led_by(leader: &'static str, seed: u64) -> Settings {
    let drawn = options(seed).settings();
    let parameters =
        Parameters { vsids_share: 0.01, first_turn: 2000, late_start: 0.0, ..(*drawn.parameters).clone() };
    let subsolvers = [leader, "focused"].map(|name| subsolvers::find(name).unwrap()).into();
    Settings {
        subsolvers,
        parameters: parameters.into(),
        scope: Scope::Full,
        threads: drawn.threads.min(2),
        ..drawn
    }
}

#[test]
fn on_tiny_models_of_every_kind_of_constraint() {
    let reach = run(600, |seed| (tiny_model(seed), super::options::brief_options(seed).settings()), true);
    assert!(reach.proper_cores > 10, "{}", reach.proper_cores);
}

#[test]
fn at_extreme_values() {
    let draw = |seed| {
        let mut generator = Generator::extreme(seed);
        generator.plant(1 + seed as usize % 3, Generator::any_constraint);
        generator.fix_most_unused();
        (generator.model, super::options::brief_options(seed).settings())
    };
    run(150, draw, true);
}

#[test]
fn on_floats() {
    let draw = |seed| {
        let generated = super::generate::floats::FloatModel::new(seed, seed as usize % 3);
        (generated.model, super::options::brief_options(seed).settings())
    };
    run(60, draw, false);
}

#[test]
fn every_subsolver_works_under_assumptions() {
    let general =
        subsolvers::ALL.iter().map(|entry| entry.name).filter(|&name| name != "float-lp").collect_vec();
    let draw = |leader: &'static str, seed: u64| {
        let mut model = Model::default();
        if let Some((_, make)) = SPECIALISTS.iter().find(|specialist| specialist.0 == leader) {
            model.objective =
                Some(Objective { var: make(&mut Rng::with_seed(seed), &mut model), maximize: false });
        } else if super::expressions::SUBSOLVERS.contains(&leader) {
            model = expression_model(seed, 6, true);
        } else if super::satisfaction::SUBSOLVERS.contains(&leader) {
            model = super::satisfaction::pairs(seed);
        } else if leader == "branch-and-price" {
            let var = super::blocks::roster(&mut Rng::with_seed(seed), &mut model, 1);
            model.objective = Some(Objective { var, maximize: false });
        } else if leader == "symmetry" {
            model = symmetric_model(seed);
        } else {
            let mut generator = Generator::new(seed, 24, 4, 2);
            generator.plant(2, Generator::functions);
            generator.plant_knapsacks(4);
            generator.add_objective(26);
            generator.add_plan();
            model = generator.model;
        }
        (model, led_by(leader, seed))
    };
    let reach =
        run(24 * general.len() as u64, |seed| draw(general[seed as usize % general.len()], seed), false);
    // Some gain on few models, and so get more of them.
    let gains = |name: &'static str| {
        reach.subsolvers.contains(name) || run(200, |seed| draw(name, seed), false).subsolvers.contains(name)
    };
    // Probing works at the root, so nothing that it finds is under assumptions.
    let idle = general.iter().filter(|&&name| name != "probing" && !gains(name)).collect_vec();
    assert!(idle.is_empty(), "{idle:?} never made progress under assumptions");
}
