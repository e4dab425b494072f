//! What a run may use of the clocks and the memory. A thread other than those that solve watches it, so that search
//! reads no clock.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cpu_time::ProcessTime;

use crate::shared::Monitor;

/// How often a budget is looked at.
pub const TICK: Duration = Duration::from_millis(5);

/// The bytes of the process that are in memory.
pub fn resident() -> Option<usize> {
    memory_stats::memory_stats().map(|usage| usage.physical_mem)
}

#[derive(Default)]
pub struct Budget {
    /// From when the monitor was made.
    pub wall_time: Option<Duration>,
    /// Of the whole process, from its start.
    pub cpu_time: Option<Duration>,
    pub memory: Option<MemoryGuard>,
}

impl Budget {
    pub fn is_out_of_time(&self, monitor: &Monitor) -> bool {
        self.wall_time.is_some_and(|limit| monitor.start.elapsed() >= limit)
            || self.cpu_time.is_some_and(|limit| ProcessTime::now().as_duration() >= limit)
    }

    /// Before that, it has asked search to give back memory.
    pub fn is_out_of_memory(&mut self, monitor: &Monitor) -> bool {
        self.memory.as_mut().is_some_and(|guard| guard.is_exhausted(monitor))
    }
}

/// Keeps the process under its memory limit.
pub struct MemoryGuard {
    limit: usize,
    /// Above this, search is asked to give back memory.
    warning: usize,
}

impl MemoryGuard {
    pub fn new(mebibytes: u64) -> Self {
        let limit = usize::try_from(mebibytes.saturating_mul(1 << 20)).unwrap_or(usize::MAX);
        Self { limit, warning: limit / 100 * 75 }
    }

    fn is_exhausted(&mut self, monitor: &Monitor) -> bool {
        let Some(used) = resident() else { return false };
        // Freed memory is reused and seldom returned, so only new growth is new pressure.
        if used > self.warning {
            self.warning = used + self.limit / 100;
            monitor.pressure.fetch_add(1, Relaxed);
        }
        used > self.limit / 100 * 93
    }
}
