//! The ways in which a child differs from its mother.

use fastrand::Rng;

use crate::structure::schedule::{Mode, Timetable};
use crate::subsolvers::scheduling::builder::{Weights, is_interchangeable};
use crate::subsolvers::scheduling::decoder::Decoder;
use crate::subsolvers::scheduling::outline::Outline;

/// A child's modes are to leave paths as short as from this part of the best makespan.
const TIGHTEST: f64 = 0.9;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Move {
    /// A few activities move far.
    Insertion,
    /// Every priority moves a little.
    Noise,
    /// Those in a window of time get random priorities.
    Window,
    /// All activities of a job move together.
    Shift,
    /// Two jobs change places.
    Exchange,
    /// One activity takes another mode, and those that share its switches follow.
    Mode,
    /// All choose their modes afresh.
    Modes,
    /// Modes change so that resources have less work.
    Balance,
}

pub const MOVES: [Move; 8] = [
    Move::Insertion,
    Move::Noise,
    Move::Window,
    Move::Shift,
    Move::Exchange,
    Move::Mode,
    Move::Modes,
    Move::Balance,
];

impl Move {
    pub fn suits(self, outline: &Outline) -> bool {
        match self {
            Self::Shift | Self::Exchange => outline.jobs.len() > 2,
            Self::Mode | Self::Modes => !outline.open.is_empty(),
            Self::Balance => !outline.open.is_empty() && outline.is_makespan,
            _ => true,
        }
    }
}

/// It leaves the child's priorities in the decoder.
pub struct Mover<'m, 'a> {
    decoder: &'m mut Decoder<'a>,
    pub timetable: Timetable,
    pub rng: &'m mut Rng,
    /// How far this move reaches: from half a task's length to eight.
    reach: i64,
}

impl<'m, 'a> Mover<'m, 'a> {
    pub fn new(decoder: &'m mut Decoder<'a>, mother: &Timetable, rng: &'m mut Rng) -> Self {
        decoder.follow(&mother.times);
        let [energy, cost] = [(); 2].map(|()| (6.0 * rng.f64() - 2.0).exp2());
        decoder.weights = Weights { energy, cost: cost / decoder.outline.mean_slope };
        let reach = 1 + (decoder.outline.mean_length * (4.0 * rng.f64() - 1.0).exp2()) as i64;
        Self { decoder, timetable: mother.clone(), rng, reach }
    }

    pub fn apply(&mut self, kind: Move) {
        let (reach, count) = (self.reach, self.timetable.times.len());
        let activity = self.rng.usize(..count);
        let centre = self.priority(activity);
        match kind {
            Move::Insertion => {
                for _ in 0..self.rng.usize(1..=3) {
                    let (activity, by) = (self.rng.usize(..count), self.rng.i64(-4 * reach..=4 * reach));
                    self.move_to(activity, self.priority(activity) + by);
                }
            }
            Move::Noise => {
                self.decoder.orders.iter_mut().for_each(|order| order.priority += self.rng.i64(0..=reach / 2))
            }
            Move::Window => {
                for order in
                    self.decoder.orders.iter_mut().filter(|order| (order.priority - centre).abs() <= reach)
                {
                    (order.priority, order.is_flexible) = (centre + self.rng.i64(-reach..=reach), true);
                }
            }
            Move::Shift => {
                let other = self.rng.usize(..count);
                let far = self.priority(other) - centre;
                let by = if self.rng.u8(..4) == 0 { far } else { self.rng.i64(-4 * reach..=4 * reach) };
                self.shift_job(activity, by);
            }
            Move::Exchange => {
                let sample = [(); 6].map(|()| self.rng.usize(..count));
                let start = |activity: usize| {
                    let outline = &self.decoder.outline;
                    let busy = |&&member: &&usize| self.mode(member).length() > 0;
                    outline.jobs[outline.job_of[activity]]
                        .iter()
                        .find(busy)
                        .map_or(centre, |&first| self.priority(first))
                };
                let other = sample.into_iter().min_by_key(|&other| (start(other) - start(activity)).abs());
                let other = other.unwrap_or(activity);
                let by = start(other) - start(activity);
                self.shift_job(activity, by);
                self.shift_job(other, -by);
            }
            Move::Mode => self.change_mode(),
            Move::Balance => self.decoder.balance(
                &mut self.timetable.modes,
                TIGHTEST,
                self.rng,
                |balance, project, rng| balance.anneal(project, 1, 0.02, rng),
            ),
            Move::Modes => self.decoder.orders.iter_mut().for_each(|order| order.is_flexible = true),
        }
    }

    fn priority(&self, activity: usize) -> i64 {
        self.decoder.orders[activity].priority
    }

    fn mode(&self, activity: usize) -> &Mode {
        &self.decoder.judge.project.modes[activity][self.timetable.modes[activity]]
    }

    /// The builder draws an activity's predecessors forward by itself. Its successors must be pushed back here.
    fn move_to(&mut self, activity: usize, priority: i64) {
        let Decoder { orders, outline, .. } = &mut *self.decoder;
        (orders[activity].priority, orders[activity].is_flexible) = (priority, true);
        let mut open = vec![activity];
        while let Some(moved) = open.pop() {
            for &next in &outline.successors[moved] {
                if orders[next].priority < priority {
                    orders[next].priority = priority;
                    open.push(next);
                }
            }
        }
    }

    fn shift_job(&mut self, activity: usize, by: i64) {
        let Decoder { orders, outline, .. } = &mut *self.decoder;
        for &member in &outline.jobs[outline.job_of[activity]] {
            (orders[member].priority, orders[member].is_flexible) = (orders[member].priority + by, true);
        }
    }

    /// The activities in a window of time, or those outside it, take their order and modes from the father (Debels and
    /// Vanhoucke, 2007).
    pub fn cross(&mut self, father: &Timetable) {
        let [a, b] = [(); 2].map(|()| self.timetable.times[self.rng.usize(..father.times.len())]);
        let (window, is_inside) = (a.min(b)..a.max(b), self.rng.bool());
        // The three parts keep their order, however the father's times overlap.
        let far = 1 << 50;
        for (activity, order) in self.decoder.orders.iter_mut().enumerate() {
            let part = i64::from(order.priority >= window.end) - i64::from(order.priority < window.start);
            if (part == 0) == is_inside {
                order.priority = father.times[activity];
                let modes = &self.decoder.judge.project.modes[activity];
                if is_interchangeable(&modes[self.timetable.modes[activity]], &modes[father.modes[activity]])
                {
                    self.timetable.modes[activity] = father.modes[activity];
                }
            }
            order.priority += part * far;
        }
        self.repair(None);
    }

    fn change_mode(&mut self) {
        let project = &*self.decoder.judge.project;
        let activity = self.decoder.outline.open[self.rng.usize(..self.decoder.outline.open.len())];
        let (modes, current) = (&project.modes[activity], self.timetable.modes[activity]);
        let mode = (current + self.rng.usize(1..modes.len())) % modes.len();
        if modes[mode].starts.is_empty() {
            return;
        }
        self.timetable.modes[activity] = mode;
        let changed =
            modes[mode].settings.iter().filter(|setting| !modes[current].settings.contains(setting));
        let by = self.rng.i64(0..=8 * self.reach) * i64::from(self.rng.bool());
        for setting in changed {
            for &member in &project.switches[setting.0] {
                let old = &project.modes[member][self.timetable.modes[member]];
                let kept =
                    |new: &Mode| new.settings.iter().filter(|&other| old.settings.contains(other)).count();
                let agreeing = project.modes[member].iter().enumerate();
                let agreeing =
                    agreeing.filter(|(_, new)| !new.starts.is_empty() && new.settings.contains(setting));
                if let Some((new, _)) = agreeing.max_by_key(|entry| kept(entry.1)) {
                    self.timetable.modes[member] = new;
                }
                // A job that was left out has had no place in the order.
                self.decoder.orders[member].priority += by;
                self.decoder.orders[member].is_flexible = true;
            }
        }
        self.repair(Some(activity));
    }

    fn repair(&mut self, kept: Option<usize>) {
        if !self.decoder.judge.project.budgets.is_empty() {
            self.decoder.balance(&mut self.timetable.modes, TIGHTEST, self.rng, |balance, _, rng| {
                balance.repair(kept, rng)
            });
        }
    }
}
