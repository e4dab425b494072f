//! Proofs on the command line: when one is given up, and checking one.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::Failure;
use super::limits::Limits;
use crate::model::{LIMIT, Tally};
use crate::presolve;
use crate::proof::{self, Claim, Encoding, checker};
use crate::shared::{Monitor, Stage};
use crate::tasks::instance::Instance;
use crate::tasks::proof_files::{EXTENSIONS, describe, error_at};
use crate::tasks::prove;

impl From<proof::Error> for Failure {
    fn from(error: proof::Error) -> Self {
        let unsupported =
            matches!(error, proof::Error::Unsupported(_) | proof::Error::Unbounded | proof::Error::TooLarge);
        Self { unsupported, ..Self::new(error) }
    }
}

impl From<prove::Error> for Failure {
    fn from(error: prove::Error) -> Self {
        match error {
            prove::Error::Refused(error) => error.into(),
            prove::Error::Search(error) => error.into(),
        }
    }
}

/// A limit or a signal ends search, and the proof is of what has been reached. Only another signal, or a want of
/// memory, gives up the proof.
pub fn is_given_up(limits: &mut Limits, monitor: &Monitor) -> bool {
    if monitor.update(|statistics| statistics.stage) == Stage::Proof {
        return limits.take_signal() || limits.is_out_of_memory(monitor);
    }
    if monitor.stop.load(Relaxed) {
        return limits.take_signal();
    }
    if limits.are_reached(monitor) {
        limits.take_signal();
        monitor.stop.store(true, Relaxed);
    }
    false
}

pub fn names(instance: &Instance) -> Vec<Option<String>> {
    instance.names(instance.model.domains.len())
}

pub fn is_proof(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == EXTENSIONS[1])
}

pub fn check(instance: &Instance, path: &Path) -> Result<String, Failure> {
    let formula = path.with_extension(EXTENSIONS[0]);
    [path, &formula]
        .into_iter()
        .try_for_each(|path| fs::metadata(path).map(drop).map_err(error_at(path)))
        .map_err(Failure::new)?;
    let encoding = Encoding::of(&instance.model)?;
    checker::compare(&encoding, &names(instance), &formula).map_err(Failure::new)?;
    let range = range_of_claims(encoding)?;
    let claim = checker::verify(&formula, path).map_err(Failure::new)?;
    let range = if matches!(claim, Claim::Nothing | Claim::Satisfiable) { "" } else { &range };
    Ok(format!("OK {}{range}\n", describe(claim, &instance.model)))
}

/// What must be added to a claim about all solutions, since the formula may not have them all.
fn range_of_claims(encoding: Encoding) -> Result<String, proof::Error> {
    if encoding.is_whole() {
        return Ok(String::new());
    }
    // `--proof` accepts any model that presolve bounds or refutes. Such a proof is checked, but presolve is not believed.
    match presolve::run(&encoding.model, &mut Tally::default()) {
        Ok(model) if !model.is_bounded() => Err(proof::Error::Unbounded),
        _ => Ok(format!(", if all values and intermediate results are within ±{LIMIT}")),
    }
}
