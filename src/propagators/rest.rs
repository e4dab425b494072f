//! A redundant propagator may skip calls, since others enforce its constraint. It skips more the longer it finds nothing.

use crate::engine::Store;
use crate::parameters::Parameters;

#[derive(Clone, Copy)]
pub struct Rest {
    /// Runs since the last that was of use, and calls to let pass before the next run.
    idle_runs: u32,
    pause: u32,
    patience: u32,
    max_pause: u32,
}

impl Rest {
    pub fn new(&Parameters { rest_patience, rest_calls, .. }: &Parameters) -> Self {
        Self { idle_runs: 0, pause: 0, patience: rest_patience, max_pause: rest_calls }
    }

    /// Whether to skip this call. If not, the run counts as idle unless [`Self::reward`] follows.
    pub fn skips(&mut self, store: &Store) -> bool {
        if self.pause > 0 && !store.is_at_base() {
            self.pause -= 1;
            return true;
        }
        self.idle_runs = (self.idle_runs + 1).min(self.patience * self.max_pause);
        self.pause = self.idle_runs / self.patience;
        false
    }

    pub fn reward(&mut self) {
        (self.idle_runs, self.pause) = (0, 0);
    }
}
