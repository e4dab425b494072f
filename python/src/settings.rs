//! Python's settings as the library's options.

use std::path::PathBuf;
use std::time::Duration;

use fzn_fcsp::{Elimination, Options};
use pyo3::prelude::*;

use crate::search::Value;

/// The fields of `fzn_fcsp._controls.Settings`, which has checked them.
#[derive(FromPyObject)]
pub struct Settings {
    time_limit: Option<f64>,
    cpu_limit: Option<f64>,
    memory_limit: Option<u64>,
    solution_limit: Option<u64>,
    absolute_gap: Option<f64>,
    relative_gap: Option<f64>,
    target: Option<Value>,
    threads: usize,
    seed: u64,
    deterministic: bool,
    elimination: String,
    proof: Option<PathBuf>,
    free_search: bool,
    all_solutions: bool,
    all_optimal: bool,
    pub logs: bool,
    pub announces_solutions: bool,
    pub announces_bounds: bool,
    /// Whether a solution of a file comes with the lines that the command prints.
    pub shows: bool,
}

impl Settings {
    pub fn options(&self) -> Options {
        // A time that is too long for a `Duration` is no limit.
        let duration = |seconds: f64| Duration::try_from_secs_f64(seconds.max(0.0)).ok();
        let mut options = Options::default();
        (options.time_limit, options.cpu_limit) =
            (self.time_limit.and_then(duration), self.cpu_limit.and_then(duration));
        (options.memory_limit, options.solution_limit) = (self.memory_limit, self.solution_limit);
        (options.absolute_gap, options.relative_gap) = (self.absolute_gap, self.relative_gap);
        (options.threads, options.seed, options.deterministic) =
            (self.threads, self.seed, self.deterministic);
        (options.all_solutions, options.all_optimal) = (self.all_solutions, self.all_optimal);
        (options.target, options.proof) = (self.target.map(Into::into), self.proof.clone());
        options.free_search = self.free_search;
        options.elimination = match &*self.elimination {
            "off" => Elimination::Off,
            "affine" => Elimination::Affine,
            _ => Elimination::Full,
        };
        options
    }
}
