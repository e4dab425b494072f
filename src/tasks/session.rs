//! One engine that is searched again and again, under assumptions on the model's own variables. Floats, restart hooks
//! and cores are built on it. It has no portfolio, whose subsolvers would not know of the assumptions.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::compile::{Failure, Problem, Purpose};
use crate::engine::{Atom, End, Engine, View};
use crate::floats::{self, FloatSearch, Lowered, Operand, Rules};
use crate::model::{Infeasible, Model, Objective, Var};
use crate::search::{
    Annotation, Assumptions, Bias, Brancher, DomWdeg, Host, Limit, Outcome, Polarity, Search, Vsids,
    annotated_limit, luby,
};
use crate::shared::{Bounds, Monitor, Progress, Stage};
use crate::tasks::solve::{Error, Observer, Options, Verdict};
use crate::tasks::unbounded;

/// The bound that is assumed for an integer that has none. Products of two such values fit.
const ASSUMED_BOUND: i64 = 1 << 30;
/// The name under which its work and solutions are counted.
const AUTHOR: &str = "tree-search";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// Led by the relaxation of the floats.
    Lp,
    Annotation,
    Vsids,
    DomWdeg,
}

/// A style of search, with the work and the dives that it has had.
struct Arm {
    style: Style,
    work: u64,
    dives: u64,
}

pub struct Session<'a> {
    pub search: Search<'a>,
    pub options: &'a Options,
    model: &'a Model,
    problem: &'a Problem,
    monitor: &'a Monitor,
    pub rules: &'a Rules<'a>,
    pub lowered: &'a Lowered,
    floats: FloatSearch<'a>,
    has_floats: bool,
    /// Whether the annotation is followed exactly.
    is_fixed: bool,
    arms: Vec<Arm>,
    /// If integers were given bounds, the least cost that the objective can have without those.
    assumed: Option<i64>,
    best: Option<i64>,
}

/// The presolved integer part of a model, with what is known of the bounds of its floats.
pub struct Prepared {
    part: Model,
    pub bounds: rustc_hash::FxHashMap<Var, floats::Interval>,
}

/// Assumptions can then be made on the outputs, the objective and `exposed`.
pub fn prepare(
    model: &Model,
    exposed: &[Var],
    options: &Options,
    monitor: &Monitor,
) -> Result<Prepared, Infeasible> {
    let mut part = floats::integer_part(model)?;
    let wanted =
        exposed.iter().chain(&model.outputs).copied().chain(part.objective.map(|objective| objective.var));
    part.plan.exposed.extend(wanted.filter(|&var| !model.is_float(var)));
    let mut part = options.compiler(monitor).presolve(&part)?;
    let mut bounds = floats::bounds(model, &mut part)?;
    if !part.is_bounded() {
        monitor.counting(|tally| crate::presolve::narrow(&mut part, tally))?;
        bounds = floats::bounds(model, &mut part)?;
    }
    Ok(Prepared { part, bounds })
}

/// Compiles the model and has `job` search it, until that ends the session. An exhausted search gets its verdict.
pub fn run(
    model: &Model,
    Prepared { part, .. }: Prepared,
    (options, monitor, observer): (&Options, &Monitor, &dyn Observer),
    job: impl FnOnce(&mut Session) -> Result<Verdict, End>,
) -> Result<Verdict, Error> {
    let least = |goal: Objective| {
        if goal.maximize { -part.domains[goal.var].max() } else { part.domains[goal.var].min() }
    };
    let assumed = (!part.is_bounded()).then(|| part.objective.map_or(i64::MIN, least));
    let purpose = Purpose { enumerate: false, free: false, drop_dominated: false };
    let compiler = crate::compile::Compiler { watch: None, ..options.compiler(monitor) };
    let compiled = unbounded::within(part, ASSUMED_BOUND).map_err(Failure::from);
    let (mut engine, mut problem) = match compiled.and_then(|part| compiler.compile(part, purpose)) {
        Ok(compiled) => compiled,
        Err(Failure::Infeasible) if assumed.is_some() => return Ok(Verdict::WithinAssumedBounds),
        Err(Failure::Infeasible) => return Ok(Verdict::Complete),
        Err(Failure::TooLarge(error)) => return Err(error.into()),
    };
    let views = problem.model.plan.exposed.iter().zip(&problem.guide.exposed);
    let integers = views.map(|(&var, &view)| (var, Operand::Integer(view))).collect();
    let (rules, lowered) =
        (&Rules::new(model, options.tolerances), &floats::lower(&mut engine, model, integers));
    if engine.propagate().is_err() {
        return Ok(if assumed.is_some() { Verdict::WithinAssumedBounds } else { Verdict::Complete });
    }
    let floats = FloatSearch::new(&engine.store, rules, lowered, model.objective);
    problem.guide.continuous = lowered.continuous.clone();
    // With an objective, a dive ends at a solution and leaves the rest to its caller.
    problem.guide.objective.get_or_insert(View::constant(0));
    let host = Box::new(Reporter {
        monitor,
        observer,
        progress: Progress::default(),
        due: 0,
        interval: options.parameters.exchange_work,
    });
    let mut search = Search::new(
        engine,
        &problem.guide,
        &options.parameters,
        fastrand::Rng::with_seed(options.seed),
        host,
    );
    search.demands_better = false;
    let (has_floats, has_stages) = (model.has_floats(), !model.plan.stages.is_empty());
    let is_fixed =
        !options.free && options.threads <= 1 && (has_stages || !model.plan.float_stages.is_empty());
    let styles = [
        (Style::Lp, has_floats),
        (Style::Annotation, has_stages),
        (Style::Vsids, true),
        (Style::DomWdeg, !has_floats),
    ];
    let styles = if is_fixed { &[(Style::Annotation, true)] } else { &styles[..] };
    let arms =
        styles.iter().filter(|entry| entry.1).map(|&(style, _)| Arm { style, work: 0, dives: 0 }).collect();
    let mut session = Session {
        search,
        options,
        model,
        problem: &problem,
        monitor,
        rules,
        lowered,
        floats,
        has_floats,
        is_fixed,
        arms,
        assumed,
        best: None,
    };
    // The session reports the bound itself.
    monitor.update(|statistics| statistics.begin_search(Bounds::Assumed));
    monitor.enter(Stage::Search);
    let end = job(&mut session);
    _ = session.report();
    Ok(end.unwrap_or_else(|end| if end == End::Exhausted { session.exhausted() } else { Verdict::Stopped }))
}

impl Session<'_> {
    pub fn operand(&self, var: Var) -> Operand {
        self.lowered.operands[&var]
    }

    pub fn near(&self, var: Var, value: i64, slack: f64) -> [Atom; 2] {
        self.lowered.near(var, value, slack)
    }

    /// The assumptions of a first dive, which keeps as many of the suggested values as it can.
    pub fn warm_start(&self) -> Assumptions {
        let hints = self.search.guide.warm_start.iter();
        let integers = hints.flat_map(|&(view, value)| [view.at_least(value), view.at_most(value)]);
        Assumptions::lenient(integers.chain(self.lowered.warm_start(self.model)))
    }

    /// One dive from the root, in the style that has had the least work. After it, the trail is as the dive left it.
    pub fn dive(&mut self, assumptions: Vec<Atom>) -> Result<Outcome, End> {
        self.dive_under(Assumptions::strict(assumptions))
    }

    pub fn dive_under(&mut self, mut assumptions: Assumptions) -> Result<Outcome, End> {
        let (start, search) = (self.search.clock(), &mut self.search);
        let arm = self.arms.iter_mut().min_by_key(|arm| arm.work).expect("there is a style");
        let follows_restarts =
            self.is_fixed || (!self.model.plan.hooks.is_empty() && search.guide.restarts.is_some());
        let mut limit = Limit::conflicts(match follows_restarts {
            true => annotated_limit(search.guide.restarts, arm.dives),
            false => search.parameters.luby_unit * luby(arm.dives),
        });
        let inner: &mut dyn Brancher = match arm.style {
            Style::Annotation => &mut Annotation,
            Style::DomWdeg => &mut DomWdeg(Bias::of_run(arm.dives)),
            Style::Lp | Style::Vsids => &mut Vsids(Polarity { follows_target: true, ..Polarity::default() }),
        };
        // Once there is something to improve on, halving in a fixed order would gain one tolerance at a time.
        let follows_floats = self.is_fixed && self.best.is_none();
        let stages = if follows_floats { &self.model.plan.float_stages[..] } else { &[] };
        search.reset_target();
        let outcome = match self.has_floats {
            true => search.dive(
                &mut self.floats.over(inner, arm.style == Style::Lp, stages),
                &mut assumptions,
                &mut limit,
            ),
            false => search.dive(inner, &mut assumptions, &mut limit),
        }?;
        search.engine.store.work += 1;
        (arm.work, arm.dives) = (arm.work + search.clock() - start, arm.dives + 1);
        self.report().map(|()| outcome)
    }

    fn report(&mut self) -> Result<(), End> {
        if let Some(objective) = self.model.objective.filter(|_| self.assumed.is_none()) {
            let allowed = self.lowered.least_cost(&self.search.engine.store, objective);
            let bound = self.rules.bound(objective, allowed, self.floats.doubt(), self.best);
            let bound = bound.map(|bound| if objective.maximize { -bound } else { bound });
            self.monitor.update(|statistics| {
                statistics.bound = if statistics.is_settled { statistics.bound } else { bound }
            });
        }
        // A refuted assumption ends a dive before it polls.
        self.search.engine.store.work += 100;
        self.search.poll()
    }

    /// The value of each of the model's variables, after a dive that has found a solution.
    pub fn solution(&self) -> Vec<i64> {
        let mut values = self.problem.values(self.search.incumbent.as_ref().expect("there is a solution"));
        self.problem.restore(&mut values);
        values.truncate(self.model.domains.len());
        self.floats.fill_in(&mut values);
        self.monitor.update(|statistics| {
            *statistics.finders.entry((0, AUTHOR)).or_default() += 1;
            statistics.last_finder = AUTHOR;
        });
        values
    }

    /// From now on, only solutions that are better than this one, or without an objective, different.
    pub fn move_on_from(&mut self, values: &[i64]) {
        let engine = &mut self.search.engine;
        let Some(objective) = self.model.objective else { return self.floats.block(engine, values) };
        let cost = *self.best.insert(objective.cost(values));
        engine.backtrack(0);
        engine.require(self.floats.improvement(objective, cost));
    }

    /// What it means that nothing is left to search.
    fn exhausted(&self) -> Verdict {
        if self.assumed.is_some_and(|least| self.best != Some(least)) {
            Verdict::WithinAssumedBounds
        } else if self.rules.is_proved(self.floats.doubt(), self.model.objective.zip(self.best)) {
            Verdict::Complete
        } else {
            Verdict::Undecided
        }
    }
}

/// Keeps the statistics up to date, and asks whether to go on.
struct Reporter<'a> {
    monitor: &'a Monitor,
    observer: &'a dyn Observer,
    progress: Progress,
    /// The work at which it next does so, and that between two times.
    due: u64,
    interval: u64,
}

impl Host for Reporter<'_> {
    fn import(&mut self, _: &mut Engine) -> Option<Arc<[i64]>> {
        None
    }

    fn export(&mut self, _: &mut dyn ExactSizeIterator<Item = Atom>, _: u16) {}

    fn solution(&mut self, engine: &mut Engine, _: &Arc<[i64]>) -> Result<(), End> {
        self.due = 0;
        self.poll(engine)
    }

    fn poll(&mut self, engine: &mut Engine) -> Result<(), End> {
        if engine.store.work < self.due && engine.store.level() > 0 {
            return Ok(());
        }
        self.due = engine.store.work + self.interval;
        self.progress.engine += engine.uncounted();
        self.progress.accounts.entry(AUTHOR).or_default().work = engine.store.work;
        self.monitor.update(|statistics| statistics.note_progress(0, &self.progress, false));
        if self.monitor.stop.load(Relaxed) || self.observer.gives_up() { Err(End::Stopped) } else { Ok(()) }
    }
}
