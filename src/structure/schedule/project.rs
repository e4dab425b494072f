//! A schedule in plain numbers: a multi-mode project with generalised precedences, set-up times and budgets.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::model::{Domain, Var};

/// Times, lags and sizes are cut to this, so that sums along paths fit 64 bits.
pub const MAX_TIME: i64 = 1 << 36;
/// The lag between two modes that do not constrain each other.
pub const NO_LAG: i64 = i64::MIN / 4;

#[derive(Clone, Default)]
pub struct Project {
    /// By activity, the ways in which it can be done.
    pub modes: Vec<Vec<Mode>>,
    /// These form no cycle.
    pub precedences: Vec<Precedence>,
    /// Those that would close one, such as a longest wait between two tasks.
    pub maximum_lags: Vec<Precedence>,
    pub resources: Vec<Renewable>,
    /// The limit of each non-renewable resource.
    pub budgets: Vec<i64>,
    /// For each choice that activities share, such as whether their job is accepted, those activities.
    pub switches: Vec<Vec<usize>>,
}

#[derive(Clone, Default)]
pub struct Mode {
    /// The times that the activity may have.
    pub starts: Domain,
    pub uses: SmallVec<[Use; 1]>,
    /// What it takes from budgets.
    pub spends: Vec<(usize, i64)>,
    /// The value that it needs of each of the activity's switches.
    pub settings: Vec<(usize, i64)>,
    /// It adds `cost + slope·time` to the objective.
    pub cost: i64,
    pub slope: i64,
}

/// A task that begins `offset` after the time of its activity. Its duration and demand are positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    pub resource: usize,
    pub offset: i64,
    pub duration: i64,
    pub demand: i64,
    /// Its row and column in the resource's set-up times.
    pub family: usize,
}

#[derive(Clone, Default)]
pub struct Renewable {
    pub capacity: i64,
    /// The variable that holds the capacity, if that is open. The capacity above is then its greatest value.
    pub variable: Option<Var>,
    /// Tasks of no activity, such as breaks. Their offset is their start.
    pub fixed: Vec<Use>,
    /// Only a machine has them.
    pub setups: Option<Setups>,
}

/// The least gap between two tasks on a machine, by their families.
#[derive(Clone)]
pub struct Setups {
    pub families: usize,
    pub gaps: Vec<i64>,
}

impl Setups {
    pub fn between(&self, earlier: usize, later: usize) -> i64 {
        self.gaps[earlier * self.families + later]
    }
}

/// `time(from) + lag <= time(to)`, where the lag depends on the two modes.
#[derive(Clone)]
pub struct Precedence {
    pub from: usize,
    pub to: usize,
    pub lags: SmallVec<[i64; 1]>,
    /// How far each of the two modes moves in `lags`. It is 0 for one that does not matter.
    pub strides: [usize; 2],
}

impl Precedence {
    /// `counts` are the numbers of modes of the two ends.
    pub fn new([from, to]: [usize; 2], counts: [usize; 2], lag: impl Fn(usize, usize) -> i64) -> Self {
        let pairs = |rows: usize, columns: usize| (0..rows).cartesian_product(0..columns);
        let rows =
            if pairs(counts[0], counts[1]).all(|(a, b)| lag(a, b) == lag(0, b)) { 1 } else { counts[0] };
        let columns = if pairs(rows, counts[1]).all(|(a, b)| lag(a, b) == lag(a, 0)) { 1 } else { counts[1] };
        let strides = [if rows > 1 { columns } else { 0 }, usize::from(columns > 1)];
        Self { from, to, lags: pairs(rows, columns).map(|(a, b)| lag(a, b)).collect(), strides }
    }

    pub fn lag(&self, from_mode: usize, to_mode: usize) -> i64 {
        self.lags[from_mode * self.strides[0] + to_mode * self.strides[1]]
    }

    /// The least lag of the modes that have one.
    pub fn least_lag(&self) -> i64 {
        self.lags.iter().copied().filter(|&lag| lag != NO_LAG).min().unwrap_or(NO_LAG)
    }
}

/// A time and a mode for each activity.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Timetable {
    pub times: Vec<i64>,
    pub modes: Vec<usize>,
}

impl Mode {
    /// The offset at which its last task ends.
    pub fn length(&self) -> i64 {
        self.uses.iter().map(|usage| usage.offset + usage.duration).max().unwrap_or(0)
    }
}

impl Project {
    pub fn len(&self) -> usize {
        self.modes.len()
    }

    /// Gives each activity a mode that has a start, and the nearest of that mode's starts.
    pub fn admit(&self, timetable: &mut Timetable) {
        for ((modes, mode), time) in self.modes.iter().zip(&mut timetable.modes).zip(&mut timetable.times) {
            if modes[*mode].starts.is_empty() {
                *mode =
                    modes.iter().position(|mode| !mode.starts.is_empty()).expect("an activity has a mode");
            }
            *time = modes[*mode].starts.nearest(*time);
        }
    }

    /// The activities, each after those that precede it.
    pub fn topological_order(&self) -> Vec<usize> {
        let (mut missing, mut successors) = (vec![0; self.len()], vec![Vec::new(); self.len()]);
        for &Precedence { from, to, .. } in &self.precedences {
            missing[to] += 1;
            successors[from].push(to);
        }
        let mut order = missing.iter().positions(|&count| count == 0).collect_vec();
        for position in 0..self.len() {
            for &to in &successors[order[position]] {
                missing[to] -= 1;
                order.extend((missing[to] == 0).then_some(to));
            }
        }
        order
    }
}
