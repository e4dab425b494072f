//! Progress on standard error: plain lines under `-v`, and otherwise one live line on a terminal.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::time::Duration;

use itertools::Itertools;

use super::note;
use crate::model::Cost;
use crate::shared::{Account, Monitor, Stage, Statistics};

const LINE_INTERVAL: Duration = Duration::from_secs(1);
const LIVE_INTERVAL: Duration = Duration::from_millis(200);
const CLEAR_LINE: &str = "\r\x1b[K";

pub struct Log {
    verbose: bool,
    live: bool,
    /// When the next line is due. Short runs show no live line.
    due: Duration,
    summarised: bool,
    /// The stage and the best objective at the last line.
    shown: (Stage, Option<Cost>),
}

/// Clears the live line, if output to the same terminal is about to overwrite it.
pub fn make_room() {
    if stdout().is_terminal() && stderr().is_terminal() {
        _ = write!(stderr(), "{CLEAR_LINE}");
    }
}

fn status(statistics: &Statistics, elapsed: Duration) -> String {
    let mut parts =
        vec![format!("{:?}", statistics.stage).to_lowercase(), format!("{:.1} s", elapsed.as_secs_f64())];
    parts.extend(statistics.objective.map(|best| format!("best {best}")));
    parts.extend(statistics.bound.map(|bound| format!("bound {bound}")));
    parts.extend(statistics.gap().map(|gap| format!("gap {:.1}%", 100.0 * gap)));
    parts.push(format!("{} conflicts", statistics.total().engine.conflicts));
    parts.join(", ")
}

/// A table of what each subsolver has spent and earned.
fn earnings(statistics: &Statistics) {
    let earnings = statistics.earnings();
    let total = earnings.values().map(|account| account.work).sum::<u64>();
    if total > 0 {
        note(format_args!("% {:<14}{:>7}{:>11}{:>8}", "subsolver", "work", "solutions", "bounds"));
        for (name, Account { work, solutions, bounds, .. }) in earnings {
            note(format_args!(
                "% {name:<14}{:>6.1}%{solutions:>11}{bounds:>8}",
                100.0 * work as f64 / total as f64
            ));
        }
    }
}

impl Log {
    pub fn new(verbose: bool) -> Self {
        Self {
            verbose,
            live: !verbose && stderr().is_terminal(),
            due: LINE_INTERVAL,
            summarised: false,
            shown: (Stage::Reading, None),
        }
    }

    pub fn tick(&mut self, monitor: &Monitor) {
        let elapsed = monitor.start.elapsed();
        let is_news = self.verbose
            && monitor.update(|statistics| (statistics.stage, statistics.objective)) != self.shown;
        if elapsed < self.due && !is_news {
            return;
        }
        self.due = elapsed + if self.live { LIVE_INTERVAL } else { LINE_INTERVAL };
        if self.verbose {
            self.line(monitor, false);
        } else if self.live {
            _ = write!(stderr(), "{CLEAR_LINE}{}", status(&monitor.statistics(), elapsed));
        }
    }

    pub fn close(&mut self, monitor: &Monitor) {
        if self.verbose {
            self.line(monitor, true);
        } else if self.live && self.due > LINE_INTERVAL {
            _ = write!(stderr(), "{CLEAR_LINE}");
        }
    }

    fn line(&mut self, monitor: &Monitor, last: bool) {
        let statistics = monitor.statistics();
        if (last || statistics.stage == Stage::Search) && !std::mem::replace(&mut self.summarised, true) {
            let Statistics { functional, bifunctional, eliminated, .. } = statistics;
            note(format_args!(
                "% elimination: {functional} functional constraints ({bifunctional} bi-functional), {eliminated} variables eliminated"
            ));
            let rules = statistics.rules.0.iter().map(|(rule, count)| format!("{rule} {count}")).join(", ");
            note(format_args!("% rewrites: {}", if rules.is_empty() { "none" } else { &rules }));
        }
        let (_, best) = std::mem::replace(&mut self.shown, (statistics.stage, statistics.objective));
        let finder = if best == statistics.objective {
            String::new()
        } else {
            format!(", found by {}", statistics.last_finder)
        };
        note(format_args!("% {}{finder}", status(&statistics, monitor.start.elapsed())));
        if last {
            earnings(&statistics);
        }
    }
}
