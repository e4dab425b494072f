//! Who runs next, for how long, and on which thread.
//!
//! Each thread is a worker with its own subsolvers, which take turns. The portfolio knows a subsolver only by its
//! [`Entry`] and by the [`Report`] on each turn.

mod placement;
mod scheduler;

use std::convert::Infallible;

use itertools::Itertools;

use crate::compile::Problem;
use crate::engine::{End, Engine};
use crate::parameters::Parameters;
use crate::shared::{Goal, Hub, Listener, Pool, Shared};
use crate::subsolvers::{self, Entry, Footprint, Role, Subsolver, Turn, Worker};
use scheduler::{Arm, Report, Scheduler};

#[derive(Clone, Copy, Debug)]
pub struct Settings<'a> {
    pub goal: Goal,
    /// Whether the model's search annotation may be departed from.
    pub free: bool,
    /// The subsolvers to run. If it is empty, all do.
    pub subsolvers: &'a [&'static Entry],
    pub workers: usize,
    pub deterministic: bool,
    pub seed: u64,
    pub parameters: &'a Parameters,
}

/// Searches until the problem is solved or `listener` says to stop.
/// A worker that panics has said so on standard error, and the others carry on, except in a checking build.
pub fn run(engine: Engine, problem: &Problem, settings: Settings, listener: &dyn Listener) {
    let Settings { parameters, workers, .. } = settings;
    let pool =
        Pool::new(parameters.pool_size, problem.guide.decision_roots[..].into(), parameters.pool_closeness);
    let hub = &Hub::new(listener, settings.goal, pool, workers, settings.deterministic);
    std::thread::scope(|scope| {
        let spawn = |(number, engine)| {
            scope.spawn(move || {
                let shared = Shared::new(hub, number, parameters.exchange_work);
                work(Worker::new(engine, problem, parameters, &shared, settings.seed), settings);
            })
        };
        for thread in itertools::repeat_n(engine, workers).enumerate().map(spawn).collect_vec() {
            if let Err(panic) = thread.join()
                && cfg!(debug_assertions)
            {
                std::panic::resume_unwind(panic);
            }
        }
    });
}

fn work(mut worker: Worker, settings: Settings) {
    // Freeing millions of small lists takes time, so the team outlives the answer.
    let mut team = settings.free.then(|| Team::new(&mut worker, settings.subsolvers));
    worker.shared.set_author("annotation", worker.clock());
    let Err(end) = subsolvers::try_warm_start(&mut worker.search).and_then(|()| match &mut team {
        Some(team) => team.run(&mut worker),
        None => subsolvers::follow_exactly(&mut worker.search),
    });
    worker.report();
    worker.shared.leave(end, worker.clock());
}

struct Member<'a> {
    entry: &'static Entry,
    life: Life<'a>,
    /// It was not asked for, and runs only while no other is ready.
    is_reserve: bool,
}

enum Life<'a> {
    /// It is built in its first turn, which an easy problem never reaches.
    Unbuilt,
    Running(Box<dyn Subsolver<'a> + 'a>),
    /// It does not suit the problem, or has been dropped to free memory.
    Over,
}

/// The subsolvers of one worker.
struct Team<'a> {
    members: Vec<Member<'a>>,
    scheduler: Scheduler,
}

impl<'a> Team<'a> {
    fn new(worker: &mut Worker<'a>, named: &[&'static Entry]) -> Self {
        let Worker { problem, parameters, shared, .. } = *worker;
        let is_named = |entry: &Entry| named.is_empty() || named.iter().any(|other| other.name == entry.name);
        let wanted = subsolvers::ALL
            .iter()
            .filter(|entry| is_named(entry) || entry.role == Role::Default)
            .collect_vec();
        let roles = wanted.iter().map(|entry| entry.role).collect_vec();
        let favoured =
            placement::favoured(&roles, shared.worker, shared.workers(), shared.goal() == Goal::Optimum);
        let (mut members, mut arms) = (Vec::new(), Vec::new());
        for (entry, is_favoured) in wanted.into_iter().zip(favoured) {
            let life = match entry.footprint {
                Footprint::Small => Life::begin(entry, worker),
                _ if !is_favoured => continue,
                Footprint::FirstEngine => Life::begin(entry, worker),
                Footprint::Engine | Footprint::Model => Life::Unbuilt,
            };
            // On a large model one dive is dear, so those that seldom solve an easy problem wait for several.
            let size = match entry.footprint {
                Footprint::Small if is_favoured => 0,
                Footprint::Model => problem.model.domains.len() + problem.model.constraints.len(),
                _ => worker.search.engine.size(),
            };
            let favour = if is_favoured { 1.0 } else { parameters.unfavoured_share };
            arms.push(Arm::new(favour * (entry.share)(parameters), parameters.late_start * size as f64));
            members.push(Member { entry, life, is_reserve: !is_named(entry) });
        }
        Self { members, scheduler: Scheduler::new(arms, parameters) }
    }

    fn run(&mut self, worker: &mut Worker<'a>) -> Result<Infallible, End> {
        let (origin, parameters) = (worker.clock(), worker.parameters);
        loop {
            let is_ready = |member: &Member| member.is_ready(worker);
            let next =
                self.scheduler.next(|arm| !self.members[arm].is_reserve && is_ready(&self.members[arm]));
            let next =
                next.or_else(|| self.members.iter().position(is_ready)).expect("the default is always ready");
            if let Member { entry, life: life @ Life::Unbuilt, .. } = &mut self.members[next] {
                worker.shared.set_author(entry.name, worker.clock());
                *life = Life::begin(entry, worker);
                continue;
            }
            // Turns lengthen, so that changing subsolvers costs less and less.
            let length = parameters.first_turn.max((worker.clock() - origin) / parameters.turn_divisor);
            let end = worker.clock() + length;
            let report = self.members[next]
                .take_turn(worker, Turn { end, overrun: end + parameters.overrun * length })?;
            self.scheduler.settle(next, report);
            if worker.shared.pressure() > 0 {
                self.members
                    .iter_mut()
                    .filter(|member| member.entry.footprint != Footprint::Small)
                    .for_each(|member| member.life = Life::Over);
            }
        }
    }
}

impl<'a> Life<'a> {
    fn begin(entry: &Entry, worker: &mut Worker<'a>) -> Self {
        (entry.build)(worker).map_or(Self::Over, Self::Running)
    }
}

impl<'a> Member<'a> {
    fn is_ready(&self, worker: &Worker) -> bool {
        match &self.life {
            _ if self.entry.role == Role::Improve && !worker.is_solved() => false,
            Life::Unbuilt => true,
            Life::Running(subsolver) => subsolver.is_ready(worker),
            Life::Over => false,
        }
    }

    fn take_turn(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<Report, End> {
        let (Life::Running(subsolver), shared) = (&mut self.life, worker.shared) else {
            unreachable!("it is ready")
        };
        let gap =
            shared.best().zip(shared.bound()).map_or(0.0, |(best, bound)| best.cost.abs_diff(bound) as f64);
        shared.set_author(self.entry.name, worker.clock());
        let (start, before) = (worker.clock(), *shared.account());
        while worker.clock() < turn.end && subsolver.is_ready(worker) {
            subsolver.step(worker, turn)?;
            worker.search.poll()?;
        }
        worker.report();
        let after = *shared.account();
        Ok(Report {
            work: worker.clock() - start,
            solution_gain: (after.solutions > before.solutions)
                .then_some(after.solution_gain - before.solution_gain),
            gap_closed: (after.bound_gain - before.bound_gain) / gap.max(1.0),
            priority: subsolver.priority(worker),
        })
    }
}
