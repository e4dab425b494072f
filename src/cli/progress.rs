//! Progress on standard error: the log under `-v`, and otherwise one live line on a terminal.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::time::Duration;

use super::note;
use crate::shared::Monitor;
use crate::tasks::log::{LINE_INTERVAL, Log, status};

const LIVE_INTERVAL: Duration = Duration::from_millis(200);
const CLEAR_LINE: &str = "\r\x1b[K";

pub enum Progress {
    Log(Log),
    /// With the time at which the line is next drawn. Short runs show none.
    Live {
        due: Duration,
    },
    Silent,
}

/// Clears the live line, if output to the same terminal is about to overwrite it.
pub fn make_room() {
    if stdout().is_terminal() && stderr().is_terminal() {
        _ = write!(stderr(), "{CLEAR_LINE}");
    }
}

impl Progress {
    pub fn new(verbose: bool) -> Self {
        if verbose {
            Self::Log(Log::default())
        } else if stderr().is_terminal() {
            Self::Live { due: LINE_INTERVAL }
        } else {
            Self::Silent
        }
    }

    pub fn tick(&mut self, monitor: &Monitor) {
        let elapsed = monitor.start.elapsed();
        match self {
            Self::Log(log) => log.tick(monitor).into_iter().for_each(note),
            Self::Live { due } if elapsed >= *due => {
                *due = elapsed + LIVE_INTERVAL;
                _ = write!(stderr(), "{CLEAR_LINE}{}", status(&monitor.statistics(), elapsed));
            }
            Self::Live { .. } | Self::Silent => {}
        }
    }

    pub fn close(self, monitor: &Monitor) {
        match self {
            Self::Log(log) => log.close(monitor).into_iter().for_each(note),
            Self::Live { due } if due > LINE_INTERVAL => _ = write!(stderr(), "{CLEAR_LINE}"),
            Self::Live { .. } | Self::Silent => {}
        }
    }
}
