//! Free search. Strategies take turns, most on one engine so that each gains from the clauses of
//! the others, and time goes to those that make progress.

use std::cell::OnceCell;
use std::convert::Infallible;

use super::annealing::Annealing;
use super::arms::{Arms, Turn};
use super::backtracking::Backtracking;
use super::branch::{Bias, Style};
use super::cores::Cores;
use super::dive::{Assumptions, Outcome};
use super::exchange::Role;
use super::neighbourhood::Neighbourhoods;
use super::outlook::Outlook;
use super::relaxed::{Branching, Relaxed};
use super::restarts::{GlueTrend, Limit, luby};
use super::shapes::Graph;
use super::strategy::Strategy;
use super::{End, Problem, Searcher};
use crate::engine::Var;
use crate::local::Local;
use crate::relaxation::Relaxation;

/// The work in the first turns. Turns lengthen, so that changing strategy costs less and less.
/// Tests take short ones, so that small models meet every strategy.
const FIRST_TURN: u64 = if cfg!(test) { 300 } else { 200_000 };
const TURN_FRACTION: u64 = 60;
/// A dive may take this many turns' work, if it uses the relaxation or a solution is known.
const MAX_OVERRUN: u64 = 8;
const RUNS_PER_TARGET: u64 = 15;
/// A larger engine is not copied for the strategies that need their own.
const MAX_COPIED_SIZE: usize = 600_000;

/// What the strategies keep between turns.
pub struct Schedule<'a> {
    problem: Problem<'a>,
    trend: GlueTrend,
    /// The work in the current turn.
    turn: u64,
    outlook: Outlook,
    graph: OnceCell<Graph>,
    neighbourhoods: Neighbourhoods,
    cores: Cores,
    backtracker: Option<(Searcher<'a>, Backtracking)>,
    follower: Option<Searcher<'a>>,
    annealer: Option<(Searcher<'a>, Annealing)>,
    /// Built in its first turn, which finds out whether the model allows it.
    local: Option<Option<Local<'a>>>,
    /// The variables left to probe.
    unprobed: std::ops::Range<usize>,
}

impl<'a> Schedule<'a> {
    pub fn new(main: &mut Searcher<'a>, problem: Problem<'a>) -> Self {
        let guide = problem.guide;
        // Solutions that have been given are excluded on the main engine only.
        let may_copy = main.engine.size() <= MAX_COPIED_SIZE && !main.settings.enumerate;
        let (settings, optimising) = (main.settings, guide.objective.is_some());
        let copies_for = |strategy: Strategy| may_copy && strategy.is_favoured(settings, optimising);
        let backtracker = (copies_for(Strategy::Backtracking) && !guide.variables.is_empty()).then(|| {
            let mut helper = main.helper(Role::Backtracker);
            let state = Backtracking::new(&mut helper);
            (helper, state)
        });
        let may_anneal = copies_for(Strategy::Annealing) && optimising && !guide.decisions.is_empty();
        main.relaxed = guide.relaxation.clone().zip(main.objective()).map(|(program, objective)| {
            let store = &main.engine.store;
            Box::new(Relaxed::new(store, Relaxation::new(store, program, objective), objective))
        });
        Self {
            problem,
            trend: GlueTrend::default(),
            turn: FIRST_TURN,
            outlook: Outlook::default(),
            graph: OnceCell::new(),
            neighbourhoods: Neighbourhoods::new(guide),
            cores: Cores::new(guide),
            backtracker,
            follower: copies_for(Strategy::Ordered).then(|| main.helper(Role::Follower)),
            annealer: may_anneal.then(|| (main.helper(Role::Annealer), Annealing::new(guide))),
            local: main.settings.enumerate.then_some(None),
            unprobed: 0..main.engine.store.vars().len(),
        }
    }

    pub fn run(&mut self, main: &mut Searcher<'a>) -> Result<Infallible, End> {
        let (mut arms, mut runs) = (Arms::new(main, self.problem.model), [0; Strategy::ALL.len()]);
        main.warm_start()?;
        let origin = main.engine.store.work;
        loop {
            let strategy = arms.next(|strategy| self.is_available(main, strategy));
            let (start, before, mut progress) = (main.engine.store.work, main.best_value(), false);
            self.turn = FIRST_TURN.max((start - origin) / TURN_FRACTION);
            let end = start + self.turn;
            main.link.strategy = strategy;
            while main.engine.store.work < end && self.is_available(main, strategy) {
                progress |= self.run_once(main, strategy, runs[strategy as usize], end)?;
                runs[strategy as usize] += 1;
            }
            self.outlook.note_turn(main, strategy, progress);
            let gain = before.zip(main.best_value()).map_or(0.0, |(before, after)| (before - after) as f64);
            let work = main.engine.store.work - start;
            let promise = self.outlook.promise(main, strategy, self.local.iter().flatten().next());
            arms.settle(Turn { strategy, work, gain: progress.then_some(gain), promise });
            if main.link.pressure > 0 {
                (self.backtracker, self.follower, self.annealer, self.local) = (None, None, None, Some(None));
            }
        }
    }

    fn is_available(&self, main: &Searcher, strategy: Strategy) -> bool {
        let guide = self.problem.guide;
        match strategy {
            Strategy::Annotated => !guide.stages.is_empty(),
            Strategy::Ordered => self.follower.is_some(),
            Strategy::Focused | Strategy::Stable => true,
            Strategy::Weighted => !guide.variables.is_empty(),
            Strategy::Neighbourhoods => main.best.is_some() && !guide.decisions.is_empty(),
            Strategy::Cores => self.cores.is_useful(),
            Strategy::Greedy => main.best.is_some(),
            Strategy::Relaxed => main.relaxed.is_some(),
            Strategy::Backtracking => self.backtracker.is_some(),
            Strategy::Annealing => main.best.is_some() && self.annealer.is_some(),
            Strategy::Local => !matches!(self.local, Some(None)),
            Strategy::Metropolis => {
                let is_useful =
                    |local: &Option<Local>| local.as_ref().is_some_and(|local| local.metropolis.is_useful());
                main.best.is_some() && self.local.as_ref().is_none_or(is_useful)
            }
            Strategy::Probing => !self.unprobed.is_empty(),
        }
    }

    /// One dive, run or move. Says whether it made progress.
    fn run_once(
        &mut self,
        main: &mut Searcher<'a>,
        strategy: Strategy,
        run: u64,
        end: u64,
    ) -> Result<bool, End> {
        let graph = || self.graph.get_or_init(|| Graph::new(self.problem.guide));
        main.link.restarts += 1;
        main.bias = if strategy == Strategy::Weighted { Bias::of_run(run) } else { Bias::Low };
        main.target.is_followed = strategy == Strategy::Stable && main.best.is_none();
        if main.target.is_followed && run.is_multiple_of(RUNS_PER_TARGET) {
            main.target.release();
        }
        let overrun = end + MAX_OVERRUN * self.turn;
        let work = if main.best.is_some() { overrun } else { u64::MAX };
        let limit = |unit: u64| Limit { work, ..Limit::conflicts(unit * luby(run)) };
        match strategy {
            Strategy::Annotated => self.improve(main, Style::Annotated, limit(100)),
            Strategy::Focused => self.improve(
                main,
                Style::Activity,
                Limit { conflicts: 20, work: end, trend: Some(self.trend) },
            ),
            Strategy::Stable => self.improve(main, Style::Activity, limit(100)),
            Strategy::Weighted => self.improve(main, Style::Weighted, limit(50)),
            Strategy::Neighbourhoods => main.search_neighbourhood(&mut self.neighbourhoods, graph(), work),
            Strategy::Greedy => self.improve(main, Style::Greedy, limit(30)),
            Strategy::Cores => main.find_core(&mut self.cores, end),
            Strategy::Relaxed => {
                let (branching, conflicts) =
                    [(Branching::Nearest, 10), (Branching::Costliest, 100), (Branching::Activity, 100)]
                        [run as usize % 3];
                let mut limit = Limit { work: overrun, ..Limit::conflicts(conflicts * luby(run / 3)) };
                Ok(main.dive(Style::Relaxed(branching), &mut Assumptions::default(), &mut limit)?
                    == Outcome::Solution)
            }
            Strategy::Ordered => main.hand_over(self.follower.as_mut().expect("it is available"), |helper| {
                let style = if helper.guide.stages.is_empty() { Style::Ordered } else { Style::Annotated };
                let mut limit = Limit { work: end, ..Limit::conflicts(u64::MAX) };
                Ok(helper.descend(style, &mut Assumptions::default(), &mut limit)? == Outcome::Solution)
            }),
            Strategy::Backtracking => {
                let (helper, state) = self.backtracker.as_mut().expect("it is available");
                main.hand_over(helper, |helper| helper.backtrack(state, run))
            }
            Strategy::Annealing => {
                let (helper, state) = self.annealer.as_mut().expect("it is available");
                let best = main.best.clone().expect("there is a solution");
                main.hand_over(helper, |helper| helper.anneal(state, graph(), &best))
            }
            Strategy::Local | Strategy::Metropolis => {
                let local = self.local.get_or_insert_with(|| Local::new(self.problem.model, main.rng.fork()));
                local.as_mut().map_or(Ok(false), |local| main.walk(local, self.problem, end))
            }
            Strategy::Probing => main.probe(Var::from_id(self.unprobed.next().expect("it is available"))),
        }
    }

    /// A dive for any better solution.
    fn improve(&mut self, main: &mut Searcher, style: Style, mut limit: Limit) -> Result<bool, End> {
        let solved = main.descend(style, &mut Assumptions::default(), &mut limit)? == Outcome::Solution;
        self.trend = limit.trend.unwrap_or(self.trend);
        Ok(solved)
    }
}

impl Searcher<'_> {
    /// Lets a helper search on this worker's account.
    fn hand_over(
        &mut self,
        helper: &mut Self,
        search: impl FnOnce(&mut Self) -> Result<bool, End>,
    ) -> Result<bool, End> {
        (helper.engine.store.work, helper.link.strategy) = (self.engine.store.work + 1, self.link.strategy);
        let progress = search(helper);
        self.engine.store.work = helper.engine.store.work;
        if progress != Ok(false) {
            helper.report_progress();
        }
        progress.and_then(|progress| self.restart().map(|()| progress))
    }
}
