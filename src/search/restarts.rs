//! When a dive ends.

use crate::model::Restarts;

/// The `index`th term, from 0, of 1 1 2 1 1 2 4 1 1 2 ... (Luby, Sinclair and Zuckerman, 1993).
pub fn luby(index: u64) -> u64 {
    let mut position = index + 1;
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}

/// The conflicts allowed in the `run`th run, from 0, of an annotated search.
pub fn annotated(restarts: Option<Restarts>, run: u64) -> u64 {
    match restarts {
        None => u64::MAX,
        // Learnt clauses can be forgotten, so a limit that never grew would not be complete.
        Some(Restarts::Constant(scale)) => scale.saturating_add(run / 10_000),
        Some(Restarts::Linear(scale)) => scale.saturating_mul(run + 1),
        Some(Restarts::Luby(scale)) => scale.saturating_mul(luby(run)),
        Some(Restarts::Geometric { base, scale }) => (scale as f64 * base.max(1.0).powf(run as f64)) as u64,
    }
}

/// Recent and long-run means of the glue of learnt clauses (Audemard and Simon, 2012).
#[derive(Clone, Copy, Debug, Default)]
pub struct GlueTrend {
    fast: f64,
    slow: f64,
    count: f64,
}

impl GlueTrend {
    fn is_worsening(&mut self, glue: u16) -> bool {
        self.count += 1.0;
        self.fast += (f64::from(glue) - self.fast) / self.count.min(32.0);
        self.slow += (f64::from(glue) - self.slow) / self.count.min(8192.0);
        self.fast > 1.1 * self.slow
    }
}

#[derive(Debug)]
pub struct Limit {
    pub conflicts: u64,
    /// The value of the work counter at which to give up.
    pub work: u64,
    /// If present, the dive ends once the conflicts are spent and the clauses are getting worse.
    pub trend: Option<GlueTrend>,
}

impl Limit {
    pub fn conflicts(conflicts: u64) -> Self {
        Self { conflicts, work: u64::MAX, trend: None }
    }

    pub fn is_reached(&mut self, glue: u16, work: u64) -> bool {
        self.conflicts = self.conflicts.saturating_sub(1);
        let worsening = self.trend.as_mut().is_none_or(|trend| trend.is_worsening(glue));
        (self.conflicts == 0 && worsening) || work >= self.work
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn luby_starts_as_published() {
        assert_eq!(
            (0..15).map(super::luby).collect::<Vec<_>>(),
            [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
        );
    }
}
