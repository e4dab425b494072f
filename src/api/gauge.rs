//! Looking at a search while it runs.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Number;
use crate::shared::Monitor;
use crate::support::lock;
use crate::tasks::log;

/// Shows any thread where a search stands. Clones are the same gauge, and it shows the latest search that has it.
///
/// ```
/// use fzn_fcsp::{Model, Number, Options};
///
/// let options = Options::default();
/// assert!(options.gauge.progress().is_none());
/// Model::parse("var 1..3: x; solve maximize x;")?.run(&options)?;
/// assert_eq!(options.gauge.progress().and_then(|progress| progress.objective), Some(Number::Integer(3)));
/// assert!(options.gauge.statistics().iter().any(|(name, _)| name == "restarts"));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<Mutex<Option<Arc<Monitor>>>>);

/// Where a search stands. It displays as the status line of the log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The wall time since it began.
    pub time: Duration,
    /// The first goal in the best solution so far.
    pub objective: Option<Number>,
    /// No solution is better than this in the first goal.
    pub bound: Option<Number>,
    line: String,
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.line)
    }
}

impl Gauge {
    /// `None` until a search has begun.
    pub fn progress(&self) -> Option<Progress> {
        let monitor = lock(&self.0).clone()?;
        let time = monitor.start.elapsed();
        Some(monitor.update(|statistics| Progress {
            time,
            objective: statistics.objective.map(Number::of_cost),
            bound: statistics.bound.map(Number::of_cost),
            line: log::status(statistics, time),
        }))
    }

    /// The names and values that `fzn-fcsp -s` prints.
    pub fn statistics(&self) -> Vec<(String, String)> {
        let monitor = lock(&self.0).clone();
        monitor.map_or(Vec::new(), |monitor| monitor.statistics().entries(monitor.start.elapsed()))
    }

    /// The monitor for a new search.
    pub(super) fn begin(&self) -> Arc<Monitor> {
        lock(&self.0).insert(Arc::default()).clone()
    }
}
