//! The log of a run, as lines of text: what `-v` prints, and what the library passes on.

use std::time::Duration;

use itertools::Itertools;

use crate::model::Cost;
use crate::shared::{Account, Monitor, Stage, Statistics};

/// The longest time between two lines.
pub const LINE_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Log {
    /// The time, the stage and the best objective at the last line.
    time: Duration,
    stage: Stage,
    objective: Option<Cost>,
    has_listed_rewrites: bool,
    shown_structures: usize,
}

impl Log {
    /// The lines that are due. There are some after each change of stage or of the best objective.
    pub fn tick(&mut self, monitor: &Monitor) -> Vec<String> {
        let has_news = monitor.update(|statistics| (statistics.stage, statistics.objective))
            != (self.stage, self.objective);
        let is_due = has_news || monitor.start.elapsed() >= self.time + LINE_INTERVAL;
        if is_due { self.lines(monitor, false) } else { Vec::new() }
    }

    /// The lines that end the log.
    pub fn close(mut self, monitor: &Monitor) -> Vec<String> {
        self.lines(monitor, true)
    }

    fn lines(&mut self, monitor: &Monitor, is_last: bool) -> Vec<String> {
        let (statistics, time, mut lines) = (monitor.statistics(), monitor.start.elapsed(), Vec::new());
        if (is_last || statistics.stage == Stage::Search) && !self.has_listed_rewrites {
            self.has_listed_rewrites = true;
            lines.extend(rewrites(&statistics));
        }
        lines.extend(
            statistics.structures[self.shown_structures..].iter().map(|structure| format!("% {structure}")),
        );
        self.shown_structures = statistics.structures.len();
        let finder = if self.objective == statistics.objective {
            String::new()
        } else {
            format!(", found by {}", statistics.last_finder)
        };
        lines.push(format!("% {}{finder}", status(&statistics, time)));
        if is_last {
            lines.extend(earnings(&statistics));
        }
        (self.time, self.stage, self.objective) = (time, statistics.stage, statistics.objective);
        lines
    }
}

/// Where the run stands, in one line.
pub fn status(statistics: &Statistics, elapsed: Duration) -> String {
    let mut parts =
        vec![format!("{:?}", statistics.stage).to_lowercase(), format!("{:.1} s", elapsed.as_secs_f64())];
    parts.extend(statistics.objective.map(|best| format!("best {best}")));
    parts.extend(statistics.bound.map(|bound| format!("bound {bound}")));
    parts.extend(statistics.gap().map(|gap| format!("gap {:.1}%", 100.0 * gap)));
    parts.push(format!("{} conflicts", statistics.total().engine.conflicts));
    parts.join(", ")
}

fn rewrites(statistics: &Statistics) -> [String; 2] {
    let Statistics { functional, bifunctional, eliminated, .. } = statistics;
    let rules = statistics.rules.0.iter().map(|(rule, count)| format!("{rule} {count}")).join(", ");
    [
        format!(
            "% elimination: {functional} functional constraints ({bifunctional} bi-functional), {eliminated} variables eliminated"
        ),
        format!("% rewrites: {}", if rules.is_empty() { "none" } else { &rules }),
    ]
}

/// A table of what each subsolver has spent and earned.
fn earnings(statistics: &Statistics) -> Vec<String> {
    let earnings = statistics.earnings();
    let total = earnings.values().map(|account| account.work).sum::<u64>();
    if total == 0 {
        return Vec::new();
    }
    let header = format!("% {:<19}{:>7}{:>11}{:>8}", "subsolver", "work", "solutions", "bounds");
    let rows = earnings.into_iter().map(|(name, Account { work, solutions, bounds, .. })| {
        format!("% {name:<19}{:>6.1}%{solutions:>11}{bounds:>8}", 100.0 * work as f64 / total as f64)
    });
    [header].into_iter().chain(rows).collect()
}
