//! From priorities and modes to a timetable.
//!
//! A timetable can be *justified*: all activities are pushed as late as they can go, the last first, and then as early
//! again (Valls, Ballestín and Quintanilla, 2005). That never lengthens it, and often closes gaps.

use fastrand::Rng;

use super::balance::Balance;
use super::builder::{Builder, Order, Weights, energy};
use super::calendar::Direction;
use super::judge::{Judge, Scored};
use super::outline::Outline;
use crate::structure::schedule::{Mode, Project, Timetable};

/// The dispatch rules that need no chance.
pub const RULES: usize = 5;
/// How often a timetable is built again, with later starts for the activities whose successors have waited too long.
const LAG_ROUNDS: usize = 4;

/// The annealing of modes for a first timetable. Five times the sweeps, or three times the heat, gained nothing on MMLIB.
const SWEEPS: usize = 60;
const HEAT: f64 = 0.3;

pub struct Decoder<'a> {
    pub judge: Judge<'a>,
    pub outline: Outline,
    /// For the next timetable.
    pub orders: Vec<Order>,
    pub weights: Weights,
    forwards: Builder,
    backwards: Builder,
    /// It is built when it is first needed.
    balance: Option<Balance>,
}

impl<'a> Decoder<'a> {
    pub fn new(mut judge: Judge<'a>) -> Self {
        let [forwards, backwards] =
            [Direction::Forwards, Direction::Backwards].map(|way| Builder::new(&judge.project, way));
        let (outline, orders) = (Outline::new(&mut judge), vec![Order::at(0); judge.project.len()]);
        Self { judge, outline, orders, weights: Weights::default(), forwards, backwards, balance: None }
    }

    /// Takes the priorities from times.
    pub fn follow(&mut self, times: &[i64]) {
        self.orders.iter_mut().zip(times).for_each(|(order, &time)| *order = Order::at(time));
    }

    pub fn build(&mut self, timetable: &mut Timetable) {
        let project = &*self.judge.project;
        for _ in 0..LAG_ROUNDS {
            self.judge.work += self.forwards.run(project, timetable, &self.orders, self.weights);
            let mut is_kept = true;
            for arc in &project.maximum_lags {
                let least =
                    timetable.times[arc.from] + arc.lag(timetable.modes[arc.from], timetable.modes[arc.to]);
                if timetable.times[arc.to] < least {
                    (self.orders[arc.to].floor, is_kept) = (least.max(self.orders[arc.to].floor), false);
                }
            }
            if is_kept {
                break;
            }
        }
    }

    /// If `is_flexible`, the activities may change their modes on the way.
    pub fn justify(&mut self, timetable: &mut Timetable, is_flexible: bool, rng: &mut Rng) {
        self.set_backwards(timetable, is_flexible, rng);
        self.judge.work += self.backwards.run(&self.judge.project, timetable, &self.orders, self.weights);
        for (order, &time) in self.orders.iter_mut().zip(&timetable.times) {
            *order = Order { is_flexible, ..Order::at(shuffled(time, rng)) };
        }
        self.build(timetable);
    }

    /// Builds backwards by the priorities, and then forwards: a justified timetable in two passes, and not three.
    pub fn build_from_the_end(&mut self, timetable: &mut Timetable, is_flexible: bool, rng: &mut Rng) {
        let end = |activity: usize| {
            timetable.times[activity] + self.backwards.length(activity, timetable.modes[activity])
        };
        let horizon = (0..self.orders.len()).map(end).max().unwrap_or(0);
        for (activity, order) in self.orders.iter_mut().enumerate() {
            let length = self.backwards.length(activity, timetable.modes[activity]);
            (order.priority, order.floor) = (-order.priority - length, length - horizon);
        }
        self.judge.work += self.backwards.run(&self.judge.project, timetable, &self.orders, self.weights);
        for (order, &time) in self.orders.iter_mut().zip(&timetable.times) {
            *order = Order { is_flexible, ..Order::at(shuffled(time, rng)) };
        }
        self.build(timetable);
    }

    /// Moves the activities that cost more if they are early towards their best times, as far as others give way.
    pub fn delay(&mut self, timetable: &mut Timetable, rng: &mut Rng) {
        if !self.outline.targets.is_empty() {
            self.set_backwards(timetable, false, rng);
            for (order, _) in self.orders.iter_mut().zip(&self.outline.is_costly).filter(|entry| !entry.1) {
                order.floor = i64::MIN;
            }
            for &(activity, target) in &self.outline.targets {
                self.orders[activity].floor = -target.max(timetable.times[activity]);
            }
            self.judge.work += self.backwards.run(&self.judge.project, timetable, &self.orders, self.weights);
        }
    }

    fn set_backwards(&mut self, Timetable { times, modes }: &Timetable, is_flexible: bool, rng: &mut Rng) {
        let end = |activity: usize| times[activity] + self.backwards.length(activity, modes[activity]);
        let horizon = (0..times.len()).map(end).max().unwrap_or(0);
        for (activity, order) in self.orders.iter_mut().enumerate() {
            let slack = if self.outline.is_costly[activity] { 0 } else { horizon - end(activity) };
            *order = Order {
                priority: shuffled(-end(activity), rng),
                floor: -times[activity] - slack,
                is_flexible,
            };
        }
    }

    /// Has `job` change modes. Paths are to stay below a random part of the best makespan, of at least `tightest`.
    pub fn balance(
        &mut self,
        modes: &mut [usize],
        tightest: f64,
        rng: &mut Rng,
        job: impl FnOnce(&mut Balance, &Project, &mut Rng),
    ) {
        let (project, outline) = (&*self.judge.project, &self.outline);
        let sink = outline.is_costly.iter().position(|&is_costly| is_costly).filter(|_| outline.is_makespan);
        let part = tightest + (1.0 - tightest) * rng.f64();
        let due = |(sink, best): (usize, &Scored)| {
            (sink, outline.earliest.times[sink].max((part * (best.timetable.times[sink] - 1) as f64) as i64))
        };
        let balance = self.balance.get_or_insert_with(|| Balance::new(project, outline.mean_length));
        balance.begin(project, modes, sink.zip(self.judge.best.as_ref()).map(due), rng);
        job(balance, project, rng);
        modes.copy_from_slice(&balance.modes);
        self.judge.work += std::mem::take(&mut balance.work);
    }

    /// A timetable by a dispatch rule. After the first [`RULES`], the rules are blurred and the modes are annealed.
    pub fn dispatch(&mut self, rule: usize, rng: &mut Rng) -> Timetable {
        let (mut timetable, has_budgets) =
            (self.outline.earliest.clone(), !self.judge.project.budgets.is_empty());
        let is_balanced =
            !self.outline.open.is_empty() && (has_budgets || (rule >= RULES && self.outline.is_makespan));
        if is_balanced {
            let sweeps = if rule < RULES { SWEEPS / 3 } else { SWEEPS };
            self.balance(&mut timetable.modes, 0.7, rng, |balance, project, rng| {
                balance.anneal(project, sweeps, HEAT, rng)
            });
        }
        let (project, outline) = (&*self.judge.project, &self.outline);
        let (earliest, latest) = match self.balance.as_ref().filter(|_| is_balanced && outline.is_makespan) {
            Some(balance) => (&balance.paths.earliest, &balance.paths.latest),
            None => (&outline.earliest.times, &outline.latest),
        };
        let blur = if rule < RULES { 0.0 } else { outline.mean_length * (3.0 * rng.f64()).exp2() };
        // The last of a job, whose latest time is its due date.
        let due = |activity: usize| {
            outline.jobs[outline.job_of[activity]].iter().map(|&member| latest[member]).max()
        };
        let dues = outline.jobs.iter().map(|job| due(job[0]).unwrap_or(0)).collect::<Vec<_>>();
        let kind = if rule < RULES { rule } else { rng.usize(..RULES - 1) };
        for (activity, order) in self.orders.iter_mut().enumerate() {
            let mode: &Mode = &project.modes[activity][timetable.modes[activity]];
            let priority = match kind {
                0 => latest[activity],
                1 if outline.jobs.len() > 2 => dues[outline.job_of[activity]],
                1 | 2 => latest[activity] - ((kind * kind) as f64 * energy(project, mode)) as i64,
                3 => latest[activity].midpoint(earliest[activity]),
                _ => (-1e6 * energy(project, mode) / mode.length().max(1) as f64) as i64,
            };
            *order = Order {
                is_flexible: !is_balanced,
                ..Order::at(priority.saturating_add((blur * rng.f64()) as i64))
            };
        }
        self.weights = Weights { energy: (1 + kind) as f64, cost: outline.mean_slope.recip() };
        self.build(&mut timetable);
        timetable
    }
}

/// A priority that breaks ties between times at random.
fn shuffled(time: i64, rng: &mut Rng) -> i64 {
    time.saturating_mul(16) | i64::from(rng.u8(..) & 15)
}
