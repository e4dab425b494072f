//! The subsolvers of one worker, which take turns. The team knows each only by its [`Entry`] and by the [`Report`] on
//! each turn.

use std::convert::Infallible;

use itertools::Itertools;

use super::placement;
use super::scheduler::{Arm, Report, Scheduler};
use crate::engine::End;
use crate::shared::Goal;
use crate::subsolvers::{self, Entry, Footprint, Lasting, Role, Subsolver, Turn, Worker};

/// What is left of a team between two queries. It is empty before the first.
#[derive(Default)]
pub struct Roster(Vec<Veteran>);

struct Veteran {
    name: &'static str,
    arm: Arm,
    /// Whether the subsolver has suited the last query, and itself if it has outlived that.
    has_run: bool,
    subsolver: Option<Lasting>,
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

pub struct Team<'a> {
    members: Vec<Member<'a>>,
    scheduler: Scheduler,
}

impl<'a> Team<'a> {
    pub fn new(worker: &mut Worker<'a>, named: &[&'static Entry], Roster(mut veterans): Roster) -> Self {
        let Worker { problem, parameters, shared, .. } = *worker;
        let is_named = |entry: &Entry| named.is_empty() || named.iter().any(|other| other.name == entry.name);
        let wanted = subsolvers::ALL
            .iter()
            .filter(|entry| is_named(entry) || entry.role == Role::Default)
            .filter(|entry| entry.may_run_on(worker))
            .collect_vec();
        let roles = wanted.iter().map(|entry| entry.role).collect_vec();
        let favoured =
            placement::favoured(&roles, shared.worker, shared.workers(), shared.goal() == Goal::Optimum);
        let (mut members, mut arms) = (Vec::new(), Vec::new());
        // Only where the bound on the objective is a fact must a copy be taken before it.
        let is_alone = worker.search.assumptions().is_none();
        // Where the relaxation is likely to lead, its root and a dive come before the others' first turns.
        let head_start = worker
            .lp
            .as_ref()
            .filter(|_| worker.lp_lead() > 0.0)
            .map_or(0, |lp| lp.relaxation.program().size);
        for (entry, is_favoured) in wanted.into_iter().zip(favoured) {
            let is_small = entry.footprint == Footprint::Small;
            if !is_small && !is_favoured {
                continue;
            }
            let veteran = veterans.iter().position(|veteran| veteran.name == entry.name);
            let veteran = veteran.map(|position| veterans.swap_remove(position));
            let model_size = problem.model.domains.len() + problem.model.constraints.len();
            // On a large model one dive is dear, so those that seldom solve an easy problem wait for several.
            let size = match (entry.footprint, &veteran) {
                (Footprint::Relaxation, _) if head_start > 0 => 0,
                (Footprint::Small, Some(Veteran { has_run: false, .. })) | (Footprint::Model, _) => {
                    model_size
                }
                (Footprint::Small, _) if is_favoured => 0,
                _ => worker.search.engine.size(),
            };
            let size = size
                + if entry.footprint == Footprint::Relaxation || entry.role == Role::Default {
                    0
                } else {
                    head_start
                };
            let share =
                (entry.share)(parameters) * if is_favoured { 1.0 } else { parameters.unfavoured_share };
            let (arm, life) = match veteran {
                Some(Veteran { arm, subsolver: Some(subsolver), .. }) => (arm, Life::Running(subsolver)),
                Some(Veteran { arm, .. }) => (arm, Life::Unbuilt),
                None if is_small || (entry.footprint == Footprint::FirstEngine && is_alone) => {
                    (Arm::new(share), Life::begin(entry, worker))
                }
                None => (Arm::new(share), Life::Unbuilt),
            };
            arms.push(arm.delayed(parameters.late_start * size as f64));
            members.push(Member { entry, life, is_reserve: !is_named(entry) });
        }
        Self { members, scheduler: Scheduler::new(arms, parameters) }
    }

    pub fn disband(self) -> Roster {
        let veteran = |(Member { entry, life, .. }, arm)| {
            let has_run = matches!(life, Life::Running(_));
            let subsolver =
                if let Life::Running(subsolver) = life { subsolver.outlive_query() } else { None };
            Veteran { name: entry.name, arm, has_run, subsolver }
        };
        Roster(self.members.into_iter().zip(self.scheduler.into_arms()).map(veteran).collect())
    }

    pub fn run(&mut self, worker: &mut Worker<'a>) -> Result<Infallible, End> {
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
            let turn = Turn { end, overrun: end + parameters.overrun * length };
            let (report, outcome) = self.members[next].take_turn(worker, turn);
            self.scheduler.settle(next, report);
            outcome?;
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
            _ if self.entry.role == Role::Improve && !worker.has_incumbent() => false,
            Life::Unbuilt => true,
            Life::Running(subsolver) => subsolver.is_ready(worker),
            Life::Over => false,
        }
    }

    /// A turn that ends the query is reported too, since the next query starts from the weights that this one leaves.
    fn take_turn(&mut self, worker: &mut Worker<'a>, turn: Turn) -> (Report, Result<(), End>) {
        let (Life::Running(subsolver), shared) = (&mut self.life, worker.shared) else {
            unreachable!("it is ready")
        };
        let gap = shared.best().zip(shared.bound()).map_or(0.0, |(best, bound)| best.cost.gain(bound));
        shared.set_author(self.entry.name, worker.clock());
        let (start, before, mut outcome) = (worker.clock(), *shared.account(), Ok(()));
        while outcome.is_ok() && worker.clock() < turn.end && subsolver.is_ready(worker) {
            outcome = subsolver.step(worker, turn).and_then(|()| worker.search.poll());
        }
        worker.report();
        let after = *shared.account();
        let gap_closed = (after.bound_gain - before.bound_gain) / gap.max(1.0);
        let report = Report {
            work: worker.clock() - start,
            solution_gain: (after.solutions > before.solutions)
                .then_some(after.solution_gain - before.solution_gain),
            gap_closed: if outcome == Err(End::Exhausted) { 1.0 } else { gap_closed },
            priority: subsolver.priority(worker),
        };
        (report, outcome)
    }
}
