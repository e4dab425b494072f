//! The priority of a search that knows the problem's structure. Its gains come seldom, so it keeps most of the work until
//! others overtake it, or a whole epoch has gained nothing.

use super::Worker;

/// Search does this many times the work of the engine that retraces what it finds.
pub const SEARCH_PER_RETRACE: u64 = 5;

/// Being overtaken is one setback. A failed attempt is this much of one, and a tenth of that is another's solution that is
/// still behind what the search has found.
pub const MINOR_SETBACK: f64 = 0.1;

pub struct Lead {
    /// Since it last improved the best solution: its steps, its setbacks, and its epochs at that time.
    pub idle_steps: u32,
    pub setbacks: f64,
    gain_epoch: u32,
    /// Until its first gain, the part of the model that it understands. Then 1.
    trust: f64,
}

impl Lead {
    /// It has no lead until it has found something.
    pub fn new(trust: f64) -> Self {
        Self { idle_steps: 0, setbacks: 2.0, gain_epoch: 0, trust }
    }

    pub fn note_gain(&mut self, epochs: u32) {
        *self = Self { idle_steps: 0, setbacks: 0.0, gain_epoch: epochs, trust: 1.0 };
    }

    /// Another has improved the best solution.
    pub fn note_rival(&mut self, is_ahead: bool) {
        self.setbacks += if is_ahead { MINOR_SETBACK / 10.0 } else { 1.0 };
    }

    pub fn priority(&self, worker: &Worker, epochs: u32) -> f64 {
        let idle_epochs = f64::from(epochs.saturating_sub(self.gain_epoch));
        let doubt = (1.0 + self.setbacks).powi(2) * (1.0 + idle_epochs.powi(4));
        let lead = worker.parameters.structure_lead * worker.improving_priority().powi(2) / doubt;
        self.trust * lead.max(worker.fading_priority(self.idle_steps))
    }
}
