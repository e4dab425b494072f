//! What a run may use, and what ends it early: signals, the clocks and the memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{env, io, thread};

use signal_hook::consts::signal;

use super::args::{MAX_THREADS, Solve};
use super::note;
use crate::shared::Monitor;
use crate::tasks::budget::{Budget, MemoryGuard};

/// The kernel sends SIGXCPU at the soft limit of `ulimit -t`.
const STOP_SIGNALS: &[i32] = &[
    signal::SIGTERM,
    signal::SIGINT,
    #[cfg(unix)]
    signal::SIGXCPU,
];

pub struct Limits {
    signalled: Arc<AtomicBool>,
    budget: Budget,
}

impl Limits {
    /// Also catches the signals from now on.
    pub fn of_time(wall_time: Option<Duration>) -> io::Result<Self> {
        let signalled = Arc::new(AtomicBool::new(false));
        for &signal in STOP_SIGNALS {
            signal_hook::flag::register(signal, signalled.clone())?;
        }
        Ok(Self { signalled, budget: Budget { wall_time, ..Budget::default() } })
    }

    pub fn new(args: &Solve) -> io::Result<Self> {
        let mebibytes = args.memory_limit.or_else(|| challenge_figure(args, "MEMORY_LIMIT"));
        let memory = mebibytes.filter(|&limit| limit > 0).map(MemoryGuard::new);
        let budget = Budget { wall_time: args.time_limit, cpu_time: args.cpu_limit, memory };
        Ok(Self { budget, ..Self::of_time(None)? })
    }

    /// Whether a signal has come since the last call.
    pub fn take_signal(&self) -> bool {
        self.signalled.swap(false, Relaxed)
    }

    pub fn are_reached(&mut self, monitor: &Monitor) -> bool {
        self.signalled.load(Relaxed) || self.budget.is_out_of_time(monitor) || self.is_out_of_memory(monitor)
    }

    pub fn is_out_of_memory(&mut self, monitor: &Monitor) -> bool {
        let is_out = self.budget.is_out_of_memory(monitor);
        if is_out {
            note("warning: the memory limit is reached");
        }
        is_out
    }
}

/// The Challenge's parallel class says `-p 4` whatever its machine, and gives the true number in `NUM_CPUS`.
pub fn threads(args: &Solve) -> usize {
    if args.parallel == 1 {
        return 1;
    }
    match challenge_figure(args, "NUM_CPUS").unwrap_or(args.parallel.into()) {
        0 => thread::available_parallelism().map_or(1, usize::from),
        count => count.min(MAX_THREADS.into()) as usize,
    }
}

/// A number from the environment. Other programs use the same names, so only `--challenge` reads them.
fn challenge_figure(args: &Solve, name: &str) -> Option<u64> {
    let text = env::var(name).ok().filter(|text| args.challenge && !text.is_empty())?;
    let ignore = |_: &_| note(format_args!("warning: {name}={text} is not a whole number, and is ignored"));
    text.trim().parse().inspect_err(ignore).ok()
}
