//! Tabu search with path relinking (Peng, Lü and Cheng, 2015), for the makespan of a job shop or a flexible shop.
//!
//! Each run of tabu search begins about halfway between two members of a population. Runs lengthen as the search goes
//! on, and a population that has converged gives way to a larger one.

mod graph;
mod tabu;

use fastrand::Rng;
use itertools::Itertools;

use super::Method;
use super::decoder::{Decoder, RULES};
use super::judge::Judge;
use super::pins::MAX_PINNED;
use crate::parameters::Parameters;
use crate::structure::schedule::{Mode, Project, Timetable};
use graph::Graph;
use tabu::Tabu;

/// A run ends after this many moves without a gain for each operation, and each run adds the second number.
const PATIENCE: f64 = 4.0;
const PATIENCE_GROWTH: f64 = 0.03;
/// On a huge shop, relinking stops short after trying this many swaps.
const MAX_SWAPS: usize = 10_000_000;
/// A population has converged once its best has stood for this many runs for each member.
const IDLE_GENERATIONS: usize = 12;

#[derive(Clone)]
struct Member {
    timetable: Timetable,
    /// A topological order of its graph.
    order: Vec<u32>,
    /// Its makespan, or the target plus its lateness if that is more.
    value: i64,
}

pub struct Shop<'a> {
    decoder: Decoder<'a>,
    graph: Graph,
    tabu: Tabu,
    sink: Option<usize>,
    /// One less than the best makespan.
    target: i64,
    population: Vec<Member>,
    size: usize,
    /// The best of the current run, and the moves since that was found. Absent between two runs.
    run: Option<(Member, u64)>,
    runs: usize,
    /// The runs since the population's best has changed.
    idle_runs: usize,
    epochs: u32,
    adopted: Option<Timetable>,
}

/// The activity whose time is minimised, or none if there is no objective. `None` if this is no shop.
fn makespan(project: &Project) -> Option<Option<usize>> {
    let is_plain = |mode: &Mode| mode.uses.len() <= 1 && mode.slope >= 0;
    // Tabu search ignores the gaps in a window, which pins then meet.
    let gapped =
        project.modes.iter().filter(|modes| modes.iter().any(|mode| mode.starts.ranges().len() > 1)).count();
    let is_shop =
        project.resources.iter().all(|resource| resource.capacity == 1 && resource.fixed.is_empty())
            && project.modes.iter().all(|modes| {
                modes.iter().all(is_plain) && modes.iter().map(|mode| (mode.cost, mode.slope)).all_equal()
            })
            && gapped as f64 <= MAX_PINNED * project.len() as f64
            && project.maximum_lags.is_empty()
            && project.budgets.is_empty();
    project.modes.iter().positions(|modes| modes[0].slope > 0).at_most_one().ok().filter(|_| is_shop)
}

impl<'a> Method<'a> for Shop<'a> {
    fn new(judge: Judge<'a>, parameters: &Parameters) -> Option<Self> {
        let sink = makespan(&judge.project).filter(|_| !judge.schedule.remainder.has_costs())?;
        let target = sink.map_or(0, |sink| {
            judge.project.modes[sink]
                .iter()
                .filter_map(|mode| Some(mode.starts.ranges().last()?.1))
                .max()
                .unwrap_or(0)
        });
        Some(Self {
            graph: Graph::new(&judge.project, sink),
            decoder: Decoder::new(judge),
            tabu: Tabu::new(),
            sink,
            target,
            population: Vec::new(),
            size: parameters.shop_population,
            run: None,
            runs: 0,
            idle_runs: 0,
            epochs: 0,
            adopted: None,
        })
    }

    fn judge(&mut self) -> &mut Judge<'a> {
        &mut self.decoder.judge
    }

    fn adopt(&mut self, timetable: Timetable) {
        self.adopted = Some(timetable);
    }

    fn epochs(&self) -> u32 {
        self.epochs
    }

    fn sample(&self, rng: &mut Rng) -> Option<&Timetable> {
        rng.choice(&self.population).map(|member| &member.timetable)
    }

    fn advance(&mut self, rng: &mut Rng) {
        let Some((mut best, mut idle)) = self.run.take() else { return self.begin(rng) };
        let has_moved = self.tabu.step(&mut self.graph, &self.decoder.judge.project, rng);
        idle += 1;
        if self.graph.lateness() < self.tabu.aspiration {
            (best, idle) = (self.note_gain(), 0);
        }
        self.decoder.judge.work += std::mem::take(&mut self.graph.work);
        let patience =
            self.graph.order.len().min(2000) as f64 * (PATIENCE + PATIENCE_GROWTH * self.runs as f64);
        if has_moved && (idle as f64) < patience {
            self.run = Some((best, idle));
        } else {
            self.admit(best);
        }
    }
}

impl Shop<'_> {
    fn begin(&mut self, rng: &mut Rng) {
        let (modes, priorities) = if let Some(Timetable { times, modes }) = self.adopted.take() {
            (modes, times)
        } else if self.population.len() < self.size {
            let mut timetable = self.decoder.dispatch(RULES * usize::from(self.runs > 0), rng);
            self.decoder.justify(&mut timetable, false, rng);
            (timetable.modes, timetable.times)
        } else {
            let first = rng.usize(..self.size);
            let second = (first + rng.usize(1..self.size)) % self.size;
            self.relink(first, second, rng)
        };
        self.graph.load(&self.decoder.judge.project, &modes, &priorities);
        self.graph.aim_at(&self.decoder.judge.project, self.target);
        self.tabu.restart(i64::MAX);
        self.run = Some((self.note_gain(), 0));
        self.runs += 1;
    }

    /// The graph is the best of its run. If it meets the target, the target is lowered.
    fn note_gain(&mut self) -> Member {
        let (judge, graph) = (&mut self.decoder.judge, &mut self.graph);
        let timetable = graph.timetable(&judge.project);
        let mut value = self.target + graph.lateness();
        if graph.lateness() <= 0 {
            judge.score(&timetable);
            if let Some(sink) = self.sink {
                (value, self.target) = (timetable.times[sink], timetable.times[sink] - 1);
                graph.aim_at(&judge.project, self.target);
            }
        }
        self.tabu.aspiration = graph.lateness();
        judge.work += timetable.times.len() as u64 / 2;
        Member { timetable, order: graph.order.clone(), value }
    }

    /// Modes and priorities between those of two members. Neighbours in the first's order are swapped at random where
    /// the second has them the other way round, so whatever order the two have in common is kept.
    fn relink(&mut self, first: usize, second: usize, rng: &mut Rng) -> (Vec<usize>, Vec<i64>) {
        let (from, to) = (&self.population[first], &self.population[second]);
        let (ranks, mut order) = (ranks(&to.order), from.order.clone());
        let part = 0.3 + 0.2 * rng.f64();
        let displacement = |order: &[u32]| {
            (0..).zip(order).map(|(rank, &at)| (ranks[at as usize] - rank).abs()).sum::<i64>()
        };
        let wanted = ((1.0 - part) * displacement(&order) as f64) as i64;
        for _ in 0..MAX_SWAPS / order.len() {
            if displacement(&order) <= wanted {
                break;
            }
            for _ in 0..order.len() {
                let at = rng.usize(1..order.len());
                if ranks[order[at - 1] as usize] > ranks[order[at] as usize] {
                    order.swap(at - 1, at);
                }
            }
            self.graph.work += order.len() as u64;
        }
        let project = &*self.decoder.judge.project;
        let mode = |(at, (&mine, &theirs)): (usize, (&usize, &usize))| {
            let may_change =
                super::builder::is_interchangeable(&project.modes[at][mine], &project.modes[at][theirs]);
            if may_change && rng.f64() < part { theirs } else { mine }
        };
        (
            from.timetable.modes.iter().zip(&to.timetable.modes).enumerate().map(mode).collect(),
            self::ranks(&order),
        )
    }

    /// The modes in which two members differ, and the operations that differ in their place on a machine.
    fn distance(&mut self, a: &Member, other: usize) -> usize {
        let (project, b) = (&*self.decoder.judge.project, &self.population[other]);
        let mut places = vec![0i64; project.len()];
        for (member, sign) in [(a, 1), (b, -1)] {
            let mut lengths = vec![0; project.resources.len()];
            for at in member
                .order
                .iter()
                .map(|&at| at as usize)
                .filter(|&at| a.timetable.modes[at] == b.timetable.modes[at])
            {
                if let Some(usage) = project.modes[at][member.timetable.modes[at]].uses.first() {
                    places[at] += sign * lengths[usage.resource];
                    lengths[usage.resource] += 1;
                }
            }
        }
        self.graph.work += 2 * places.len() as u64;
        let changed =
            a.timetable.modes.iter().zip(&b.timetable.modes).filter(|pair| pair.0 != pair.1).count();
        places.iter().map(|shift| shift.unsigned_abs() as usize).sum::<usize>() / 2 + 2 * changed
    }

    /// A newcomer competes with the member that is nearest if that is close, and otherwise with the worst.
    fn admit(&mut self, new: Member) {
        let least = self.population.iter().map(|member| member.value).min();
        self.idle_runs = if least.is_none_or(|least| new.value < least) { 0 } else { self.idle_runs + 1 };
        if self.population.len() < self.size {
            return self.population.push(new);
        }
        let distances = (0..self.size).map(|other| self.distance(&new, other)).collect_vec();
        let nearest = distances.iter().position_min().expect("it is full");
        let worst = self.population.iter().position_max_by_key(|member| member.value).expect("it is full");
        let rival = if 10 * distances[nearest] < new.order.len() { nearest } else { worst };
        if new.value <= self.population[rival].value {
            self.population[rival] = new;
        }
        if self.idle_runs > IDLE_GENERATIONS * self.size {
            self.population.clear();
            (self.size, self.idle_runs, self.epochs) = (2 * self.size, 0, self.epochs + 1);
        }
    }
}

/// By operation, its position in an order.
fn ranks(order: &[u32]) -> Vec<i64> {
    let mut ranks = vec![0; order.len()];
    (0..).zip(order).for_each(|(rank, &at)| ranks[at as usize] = rank);
    ranks
}
