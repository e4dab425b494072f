//! Runs a method, and has the engine retrace its timetables.
//!
//! Side constraints on modes have a price. Those on times are first ignored. Once the engine has refused a timetable for
//! their sake, most steps go to a second search, in which the activities that they name are pinned to times that they
//! allow. If they name many, the second search prices them instead.

use std::borrow::Cow;

use itertools::Itertools;

use super::Method;
use super::judge::{Judge, Scored};
use super::pins::{self, MAX_PINNED};
use crate::engine::End;
use crate::model::{Cost, Domain, Var};
use crate::shared::{Goal, Solution};
use crate::structure::Schedule;
use crate::structure::schedule::Project;
use crate::subsolvers::lead::{Lead, MINOR_SETBACK, SEARCH_PER_RETRACE};
use crate::subsolvers::{Subsolver, Turn, Worker};

/// One search, with what the engine has seen of it.
struct Run<M> {
    method: M,
    /// The cost of the last timetable that was retraced.
    offered: i64,
    work: u64,
    /// Its work when it last improved the best solution.
    last_gain: u64,
}

pub struct Driver<'a, M> {
    name: &'static str,
    schedule: &'a Schedule,
    free: Run<M>,
    constrained: Option<Run<M>>,
    /// The roots that side constraints have objected to, in order.
    blamed: Vec<Var>,
    /// The best solution's cost when it was last looked at, and that cost as the judge reckons it.
    incumbent: Option<(Cost, i64)>,
    /// By resource. One that is open is as in the best solution.
    capacities: Vec<i64>,
    /// The work that search must do before the engine is asked again.
    debt: u64,
    lead: Lead,
}

impl<'a, M: Method<'a>> Subsolver<'a> for Driver<'a, M> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        self.follow_best(worker);
        self.lead.idle_steps += 1;
        let wants_constrained = !self.blamed.is_empty() && worker.search.rng.u8(..3) > 0;
        let is_stale = |run: &Run<M>| run.work - run.last_gain > run.last_gain.max(self.free.work / 8);
        if wants_constrained && self.constrained.as_ref().is_none_or(is_stale) {
            self.constrained = self.constrain(worker)?;
            self.lead.setbacks += MINOR_SETBACK;
        }
        let is_constrained = wants_constrained && self.constrained.is_some();
        // The first solution is wanted before any other search begins, even if that takes many turns.
        let budget = worker.slice(turn).max(if self.incumbent.is_none() { self.debt } else { 0 });
        let work = self.run(is_constrained).search(worker, budget);
        self.debt = self.debt.saturating_sub(work);
        if self.debt == 0 { self.offer(worker, is_constrained) } else { Ok(()) }
    }

    fn priority(&self, worker: &Worker) -> f64 {
        self.lead.priority(worker, self.free.method.epochs())
    }
}

impl<'a, M: Method<'a>> Run<M> {
    fn new(
        worker: &Worker<'a>,
        schedule: &'a Schedule,
        project: Cow<'a, Project>,
        prices_times: bool,
    ) -> Option<Self> {
        let method = M::new(Judge::new(worker.model(), schedule, project, prices_times), worker.parameters)?;
        Some(Self { method, offered: i64::MAX, work: 0, last_gain: 0 })
    }

    /// Returns its work.
    fn search(&mut self, worker: &mut Worker, budget: u64) -> u64 {
        self.method.advance(&mut worker.search.rng);
        while self.method.judge().work < budget {
            self.method.advance(&mut worker.search.rng);
        }
        let work = std::mem::take(&mut self.method.judge().work);
        worker.spend(work);
        self.work += work;
        work
    }

    /// Its best timetable, if that is feasible, cheaper than `to_beat`, and has not been taken before.
    fn take_news(&mut self, to_beat: i64) -> Option<Scored> {
        let to_beat = to_beat.min(self.offered);
        let best = self
            .method
            .judge()
            .best
            .as_ref()
            .filter(|best| best.score.violation == 0 && best.score.cost < to_beat)?;
        self.offered = best.score.cost;
        Some(best.clone())
    }
}

impl<'a, M: Method<'a>> Driver<'a, M> {
    /// `None` also if the objective does not depend on the timetable.
    pub fn new(worker: &Worker<'a>, name: &'static str) -> Option<Self> {
        let schedule =
            (worker.shared.goal() != Goal::AllSolutions).then(|| worker.structure().schedule.as_ref())??;
        worker.shared.describe(format!("schedule: {schedule}"));
        if worker.model().objective.is_some() && !schedule.has_costs() {
            return None;
        }
        let activities = schedule.project.len() as f64;
        Some(Self {
            name,
            schedule,
            free: Run::new(worker, schedule, Cow::Borrowed(&schedule.project), false)?,
            constrained: None,
            blamed: Vec::new(),
            incumbent: None,
            capacities: schedule.project.resources.iter().map(|resource| resource.capacity).collect(),
            debt: worker.search.engine.size() as u64,
            lead: Lead::new(
                (activities / (activities + schedule.remainder.side_constraints() as f64)).max(0.02),
            ),
        })
    }

    fn run(&mut self, is_constrained: bool) -> &mut Run<M> {
        self.constrained.as_mut().filter(|_| is_constrained).unwrap_or(&mut self.free)
    }

    fn offer(&mut self, worker: &mut Worker<'a>, is_constrained: bool) -> Result<(), End> {
        let (incumbent, start) = (self.incumbent, worker.clock());
        let run = self.run(is_constrained);
        let Some(Scored { timetable, .. }) =
            run.take_news(incumbent.map_or(i64::MAX, |incumbent| incumbent.1))
        else {
            return Ok(());
        };
        let objections = run.method.judge().blame(&timetable);
        let resources =
            self.schedule.project.resources.iter().zip(&self.capacities).filter(|_| incumbent.is_some());
        let capacities = resources.filter_map(|(resource, &capacity)| Some((resource.variable?, capacity)));
        let values = capacities.chain(self.schedule.assignment(&timetable));
        if is_constrained || self.blamed.is_empty() {
            worker.retrace(values)?;
        } else {
            // Repairs are the second search's job.
            worker.search.complete(&worker.problem.roots.atoms(&worker.problem.model, values))?;
        }
        self.debt = SEARCH_PER_RETRACE * (worker.clock() - start);
        let best = worker.shared.best();
        if best
            .as_ref()
            .is_some_and(|best| best.author == self.name && Some(best.cost) != incumbent.unzip().0)
        {
            self.lead.note_gain(self.free.method.epochs());
            let run = self.run(is_constrained);
            run.last_gain = run.work;
        }
        let keeps =
            |best: &Solution| objections.iter().all(|&(root, value)| best.values[root.index()] == value);
        if !best.is_some_and(|best| keeps(&best)) {
            self.blamed =
                self.blamed.iter().copied().merge(objections.iter().map(|entry| entry.0)).dedup().collect();
        }
        Ok(())
    }

    /// Takes the cost to beat and the open capacities from the best solution, and its timetable if another has found it.
    fn follow_best(&mut self, worker: &Worker<'a>) {
        let Some(best) = worker.shared.best().filter(|best| Some(best.cost) != self.incumbent.unzip().0)
        else {
            return;
        };
        let capacities = self.schedule.project.resources.iter().map(|resource| {
            resource.variable.map_or(resource.capacity, |var| best.values[var.index()].min(resource.capacity))
        });
        let capacities = capacities.collect_vec();
        if capacities != self.capacities {
            self.capacities = capacities;
            if let Some(run) = Run::new(worker, self.schedule, Cow::Owned(self.project(&[])), false) {
                self.free = run;
            }
        }
        let timetable = self.schedule.timetable(&best.values);
        let judge = self.free.method.judge();
        let cost = judge.peek(&timetable).cost;
        self.incumbent = Some((best.cost, cost));
        if best.author != self.name {
            let is_ahead =
                judge.best.as_ref().is_some_and(|best| best.score.violation == 0 && best.score.cost < cost);
            self.lead.note_rival(is_ahead);
            self.free.method.adopt(timetable);
        }
    }

    fn project(&self, pins: &[(Var, i64)]) -> Project {
        let mut project = self.schedule.pinned(pins);
        for (resource, &capacity) in project.resources.iter_mut().zip(&self.capacities) {
            resource.capacity = capacity;
        }
        project
    }

    /// A search that meets the side constraints. It starts from a good timetable of the free search, or now and then
    /// from the best solution.
    fn constrain(&mut self, worker: &mut Worker<'a>) -> Result<Option<Run<M>>, End> {
        let (schedule, rng) = (self.schedule, &mut worker.search.rng);
        let named = self.blamed.iter().filter_map(|&root| schedule.activity_of(root)).unique().count();
        let is_priced = named as f64 > MAX_PINNED * schedule.project.len() as f64;
        let best = worker.shared.best().filter(|_| is_priced || rng.u8(..4) == 0);
        let seed = best.as_ref().map(|best| schedule.timetable(&best.values));
        let Some(mut seed) = seed.or_else(|| self.free.method.sample(rng).cloned()) else { return Ok(None) };
        let blamed = self.blamed.iter().filter(|_| !is_priced);
        let wishes = blamed.filter_map(|&root| Some((root, schedule.value(root, &seed)?))).collect();
        let pins = if best.is_some() { Some(wishes) } else { pins::nearest(worker, wishes)? };
        let Some(mut project) = pins.map(|pins| self.project(&pins)) else { return Ok(None) };
        project.admit(&mut seed);
        // An activity with one time and one mode is booked before all others, and so keeps its pin.
        if worker.search.rng.bool() {
            for (modes, &chosen) in
                project.modes.iter_mut().zip(&seed.modes).filter(|entry| entry.0[*entry.1].starts.size() == 1)
            {
                modes
                    .iter_mut()
                    .enumerate()
                    .filter(|entry| entry.0 != chosen)
                    .for_each(|entry| entry.1.starts = Domain::default());
            }
        }
        let mut run = Run::<M>::new(worker, schedule, Cow::Owned(project), is_priced);
        if let Some(run) = &mut run {
            run.method.adopt(seed);
        }
        Ok(run)
    }
}
