//! The solver's options, drawn from a seed. `FCSP_FUZZ_THREADS` fixes the threads.

use std::sync::Arc;

use super::seeds::setting;
use crate::compile::DebugSolution;
use crate::functional::Scope;
use crate::model::{Model, Tolerances};
use crate::parameters::Parameters;
use crate::solver::Settings;
use crate::subsolvers::{self, Entry};
use crate::tasks::solve::Request;

/// The fields of [`Settings`] and of [`Request`] that tests vary, side by side.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub enumerate: bool,
    pub further_optima: u64,
    pub free: bool,
    pub threads: usize,
    pub deterministic: bool,
    pub subsolvers: Vec<&'static Entry>,
    pub seed: u64,
    pub scope: Scope,
    pub parameters: Arc<Parameters>,
    pub tolerances: Tolerances,
    pub watch: Option<Arc<DebugSolution>>,
}

impl Options {
    pub fn settings(&self) -> Settings {
        let Self {
            free, threads, deterministic, subsolvers, seed, scope, parameters, tolerances, watch, ..
        } = self.clone();
        Settings {
            free,
            threads,
            deterministic,
            subsolvers,
            seed,
            scope,
            parameters,
            tolerances,
            watch,
            record: None,
        }
    }

    pub fn request(&self, model: &Model) -> Request {
        Request { enumerate: self.enumerate, further_optima: self.further_optima, ..Request::of(model) }
    }
}

/// Parameters drawn from their ranges. Most models here are tiny, and only low thresholds let them reach the code
/// for large ones, so the least value is drawn as often as the default.
pub fn parameters(seed: u64) -> Arc<Parameters> {
    let mut rng = fastrand::Rng::with_seed(seed.rotate_left(17) ^ 0x9e37_79b9);
    let settings = Parameters::ROWS.iter().map(|row| {
        let value = match rng.u8(..8) {
            0..3 => row.default,
            3..6 => row.min,
            6 => row.max,
            _ => (row.min + (row.max - row.min + 1.0).powf(rng.f64()) - 1.0).min(row.max),
        };
        format!("{}={}", row.name, if row.is_integer { value.floor() } else { value }).parse().unwrap()
    });
    Arc::new(Parameters::default().with(settings))
}

/// A few subsolvers, one of which is complete, or else none, which stands for all.
pub fn subsolvers(seed: u64) -> Vec<&'static Entry> {
    let mut rng = fastrand::Rng::with_seed(seed.rotate_left(29) ^ 0x85eb_ca6b);
    let complete = subsolvers::find(["stable", "focused"][rng.usize(..2)]).unwrap();
    match rng.usize(..4) {
        0 => Vec::new(),
        count => rng.choose_multiple(subsolvers::ALL, count).into_iter().chain([complete]).collect(),
    }
}

pub fn options(seed: u64) -> Options {
    let mut rng = fastrand::Rng::with_seed(!seed);
    let threads =
        setting("FCSP_FUZZ_THREADS").map_or([1, 1, 1, 1, 2, 8][rng.usize(..6)], |threads| threads as usize);
    let scope = [Scope::Full, Scope::Full, Scope::Affine, Scope::None][rng.usize(..4)];
    Options {
        enumerate: rng.u8(..4) > 0,
        free: rng.bool(),
        threads,
        seed,
        scope,
        parameters: parameters(seed),
        watch: None,
        deterministic: rng.bool(),
        subsolvers: if rng.bool() { subsolvers(seed) } else { Vec::new() },
        ..Options::default()
    }
}

/// Drawn options with short turns, frequent check-ins, little creeping and small expansions, so that a small budget is
/// kept on wide domains, and still reaches many subsolvers.
pub fn brief_options(seed: u64) -> Options {
    let mut options = options(seed);
    let parameters = Arc::make_mut(&mut options.parameters);
    parameters.first_turn = parameters.first_turn.min(5000);
    parameters.exchange_work = parameters.exchange_work.min(10_000);
    parameters.creep_work = parameters.creep_work.min(10_000);
    parameters.expansion_size = parameters.expansion_size.min(2000);
    parameters.listed_values = parameters.listed_values.min(5000);
    options
}
