//! Local search on schedules. A move changes the priorities and modes of some activities, and a schedule builder
//! turns them into times that respect precedences and resources. It needs no first solution.
//!
//! Each schedule is then *justified*: all activities are pushed as late as they can go, the last first, and then as
//! early again (Valls, Ballestín and Quintanilla, 2005). That never lengthens it, and often closes gaps.

mod builder;
mod network;
mod profile;
mod project;

use itertools::Itertools;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::model::Var;
use crate::parameters::Justification;
use crate::shared::Goal;
use crate::support::{Bandit, allowance};
use builder::{Builder, Direction, Order, Schedule};
use network::Network;
use project::Project;

pub const ENTRY: Entry = Entry {
    name: "list-scheduling",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        let network = (worker.shared.goal() != Goal::AllSolutions).then(|| Network::of(worker.model()))??;
        Some(Box::new(ListScheduling { network, walk: None, given: None, idle_turns: 0 }))
    },
};

/// The priority rules for first schedules.
const RULES: usize = 4;

/// How a move changes the order of the current schedule.
#[derive(Clone, Copy)]
enum Move {
    /// Every activity's priority moves a little.
    Noise,
    /// Those in a window of time get random priorities and new modes.
    Window,
    /// A few move far, and get new modes.
    Insertion,
    /// All get new modes.
    Modes,
}

const MOVES: [Move; 4] = [Move::Noise, Move::Window, Move::Insertion, Move::Modes];

/// In order of importance. Less energy leaves more room, which guides search across a plateau of the cost.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    /// By how much times lie outside their domains.
    violation: i64,
    cost: i64,
    energy: f64,
}

struct ListScheduling<'a> {
    network: Network<'a>,
    /// Absent until the pinned roots have values, and if those leave no project.
    walk: Option<Walk>,
    /// The cost of the best solution when it was last looked at.
    given: Option<i64>,
    idle_turns: u32,
}

struct Walk {
    project: Project,
    /// A value for each of the model's roots. Those of times and modes are of the last schedule that was scored.
    values: Vec<i64>,
    builder: Builder,
    moves: Bandit<{ MOVES.len() }>,
    tries: usize,
    current: Option<(Schedule, Score)>,
    /// The score to beat.
    record: Option<Score>,
    /// By activity, whether the objective depends on its time.
    is_costly: Vec<bool>,
    mean_length: f64,
}

impl Subsolver<'_> for ListScheduling<'_> {
    fn is_ready(&self, worker: &Worker) -> bool {
        match worker.shared.best() {
            Some(best) => self.walk.is_some() || self.given != Some(best.cost.code),
            None => self.network.pinned.is_empty() && (self.walk.is_some() || self.idle_turns == 0),
        }
    }

    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        self.follow_best(worker);
        self.idle_turns += 1;
        let Some(walk) = &mut self.walk else { return Ok(()) };
        let mut best = None;
        // On a large project one schedule takes many turns, and the first is wanted at once.
        while walk.builder.work < worker.slice(turn) && (best.is_none() || self.given.is_some()) {
            best = walk
                .iterate(&self.network, &mut worker.search.rng, worker.parameters.schedule_temperature)
                .or(best);
        }
        worker.spend(std::mem::take(&mut walk.builder.work));
        let Some(best) = best else { return Ok(()) };
        walk.score(&self.network, &best);
        let Network { times, modes, pinned, .. } = &self.network;
        let roots = modes.iter().flatten().chain(pinned).copied().chain(times.iter().map(|time| time.0));
        let before = worker.shared.best().map(|best| best.cost.code);
        worker.retrace(roots.map(|root| (root, walk.values[root])))?;
        let after = worker.shared.best().map(|best| best.cost.code);
        if after != before {
            self.idle_turns = 0;
        }
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.fading_priority(self.idle_turns)
    }
}

impl ListScheduling<'_> {
    /// Takes the pinned roots from the best solution, and its schedule too if that is better.
    fn follow_best(&mut self, worker: &mut Worker) {
        let (network, best) = (&self.network, worker.shared.best());
        if self.walk.is_some() && self.given == best.as_ref().map(|best| best.cost.code) {
            return;
        }
        self.given = best.as_ref().map(|best| best.cost.code);
        let lowest = || network.model.domains.iter().map(|domain| domain.min()).collect();
        let values: Vec<i64> = best.as_ref().map_or_else(lowest, |best| best.values.to_vec());
        worker.spend((values.len() + network.precedences.len()) as u64);
        let is_current = |walk: &Walk| network.pinned.iter().all(|&root| walk.values[root] == values[root]);
        if !self.walk.as_ref().is_some_and(is_current) {
            worker.spend(20 * (network.times.len() + network.precedences.len()) as u64);
            self.walk = Walk::new(network, values.clone());
        }
        if let Some(walk) = self.walk.as_mut().filter(|_| best.is_some()) {
            walk.adopt(network, &values);
        }
    }
}

impl Walk {
    /// `None` also if no schedule is better than another.
    fn new(network: &Network, values: Vec<i64>) -> Option<Self> {
        let (model, project) = (network.model, Project::new(network, &values)?);
        let mut is_costly = vec![false; project.modes.len()];
        let mut matters = model.objective.is_none();
        for root in network.costs.terms.iter().map(|term| model.root(term.1)) {
            let time = network.times.binary_search_by_key(&root, |time| time.0).ok();
            time.into_iter().for_each(|time| is_costly[project.offsets[time].0] = true);
            matters |= time.is_some();
        }
        let lengths =
            project.modes.iter().map(|modes| modes[0].length).filter(|&length| length > 0).collect_vec();
        let mean_length = lengths.iter().sum::<i64>() as f64 / lengths.len() as f64;
        let (builder, moves) = (Builder::default(), Bandit::new(0.01));
        (matters && !lengths.is_empty()).then_some(Self {
            project,
            values,
            builder,
            moves,
            tries: 0,
            current: None,
            record: None,
            is_costly,
            mean_length,
        })
    }

    fn adopt(&mut self, network: &Network, values: &[i64]) {
        self.values.copy_from_slice(values);
        let position = |(modes, root): (&Vec<project::Mode>, &Option<Var>)| {
            modes
                .iter()
                .position(|mode| root.is_none_or(|root| mode.value == values[root.index()]))
                .unwrap_or(0)
        };
        let modes = self.project.modes.iter().zip(&network.modes).map(position).collect_vec();
        let mut times = vec![0; modes.len()];
        for ((root, _), (activity, offsets)) in network.times.iter().zip(&self.project.offsets) {
            times[*activity] = values[root.index()] - offsets[modes[*activity]];
        }
        let schedule = Schedule { times, modes };
        let score = self.score(network, &schedule);
        if self.current.as_ref().is_none_or(|current| score < current.1) {
            self.current = Some((schedule, score));
        }
        self.record = Some(score);
    }

    /// Also writes the schedule into `self.values`.
    fn score(&mut self, network: &Network, Schedule { times, modes }: &Schedule) -> Score {
        let (model, mut violation, mut energy) = (network.model, 0, 0.0);
        for (activity, root) in network.modes.iter().enumerate() {
            let mode = &self.project.modes[activity][modes[activity]];
            root.iter().for_each(|&root| self.values[root] = mode.value);
            violation += (times[activity] - mode.deadline).max(0);
            energy += mode.energy;
        }
        for ((root, _), (activity, offsets)) in network.times.iter().zip(&self.project.offsets) {
            let time = times[*activity] + offsets[modes[*activity]];
            self.values[*root] = model.domains[*root].nearest(time);
            violation += i64::from(self.values[*root] != time);
        }
        self.builder.work += (2 * network.times.len() + network.costs.terms.len()) as u64;
        let cost =
            network.costs.terms.iter().map(|&(weight, var)| weight * model.value_in(var, &self.values)).sum();
        Score { violation, cost, energy }
    }

    /// One move. Returns its schedule if that is feasible, and cheaper than all before.
    fn iterate(&mut self, network: &Network, rng: &mut fastrand::Rng, temperature: f64) -> Option<Schedule> {
        let (start, kind) = (self.builder.work, self.moves.draw(|_| true, rng));
        let (mut schedule, orders) = match &self.current {
            Some((current, _)) if self.tries >= RULES => {
                (current.clone(), self.perturb(current, MOVES[kind], rng))
            }
            _ => (
                Schedule { times: vec![0; network.modes.len()], modes: vec![0; network.modes.len()] },
                self.by_rule(),
            ),
        };
        self.tries += 1;
        self.builder.run(&self.project, &mut schedule, Direction::Forwards, &orders);
        if self.record.is_some() || self.tries > 1 {
            self.justify(&mut schedule);
        }
        let score = self.score(network, &schedule);
        let old = self.current.as_ref().map(|current| current.1);
        self.moves.note(kind, f64::from(Some(score) < old), self.builder.work - start);
        // As in simulated annealing, a worse cost passes now and then.
        let allowance = allowance(temperature * self.mean_length, rng) as i64;
        let is_record = score.violation == 0 && self.record.is_none_or(|record| score.cost < record.cost);
        let found = is_record.then(|| schedule.clone());
        self.record = if is_record { Some(score) } else { self.record };
        if old.is_none_or(|old| Score { cost: score.cost - allowance, ..score } <= old) {
            self.current = Some((schedule, score));
        }
        found
    }

    /// The latest start, with more and more weight on energy; and then the greatest demand.
    fn by_rule(&self) -> Vec<Order> {
        let order = |(latest, modes): (i64, &Vec<project::Mode>)| {
            let priority = match self.tries % RULES {
                3 => (-1e6 * modes[0].energy / modes[0].length.max(1) as f64) as i64,
                rule => latest - ((rule * rule) as f64 * modes[0].energy) as i64,
            };
            Order { priority, latest: i64::MAX, energy_weight: Some((1 + self.tries % RULES) as f64) }
        };
        self.project.latest_times().into_iter().zip(&self.project.modes).map(order).collect()
    }

    fn perturb(&self, Schedule { times, .. }: &Schedule, kind: Move, rng: &mut fastrand::Rng) -> Vec<Order> {
        // From half a task's length to eight.
        let reach = 1 + (self.mean_length * (4.0 * rng.f64() - 1.0).exp2()) as i64;
        let (centre, energy_weight) = (times[rng.usize(..times.len())], Some((6.0 * rng.f64() - 2.0).exp2()));
        let mut orders = times
            .iter()
            .map(|&priority| Order { priority, latest: i64::MAX, energy_weight: None })
            .collect_vec();
        match kind {
            Move::Noise => orders.iter_mut().for_each(|order| order.priority += rng.i64(0..=reach / 2)),
            Move::Window => {
                for order in orders.iter_mut().filter(|order| (order.priority - centre).abs() <= reach) {
                    *order = Order { priority: centre + rng.i64(-reach..=reach), energy_weight, ..*order };
                }
            }
            Move::Insertion => {
                for _ in 0..rng.usize(1..=3) {
                    let order = &mut orders[rng.usize(..times.len())];
                    *order = Order {
                        priority: order.priority + 4 * rng.i64(-reach..=reach),
                        energy_weight,
                        ..*order
                    };
                }
            }
            Move::Modes => orders.iter_mut().for_each(|order| order.energy_weight = energy_weight),
        }
        orders
    }

    fn justify(&mut self, schedule: &mut Schedule) {
        let end = |schedule: &Schedule, activity: usize| {
            schedule.times[activity] + self.project.modes[activity][schedule.modes[activity]].length
        };
        let horizon = (0..schedule.times.len()).map(|activity| end(schedule, activity)).max().unwrap_or(0);
        let late = (0..schedule.times.len()).map(|activity| {
            let slack = if self.is_costly[activity] { 0 } else { horizon - end(schedule, activity) };
            Order {
                priority: -end(schedule, activity),
                latest: schedule.times[activity] + slack,
                energy_weight: None,
            }
        });
        let late = late.collect_vec();
        self.builder.run(&self.project, schedule, Direction::Backwards, &late);
        let early = schedule
            .times
            .iter()
            .map(|&priority| Order { priority, latest: i64::MAX, energy_weight: None })
            .collect_vec();
        self.builder.run(&self.project, schedule, Direction::Forwards, &early);
    }
}
