//! The two files of a proof: writing them so that neither is ever seen unfinished, and checking them.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use num_bigint::BigInt;

use super::Failure;
use super::limits::Limits;
use crate::model::{LIMIT, Tally};
use crate::presolve;
use crate::proof::{self, Claim, Encoding, checker};
use crate::shared::{Monitor, Stage};
use crate::support::text::one_line;
use crate::tasks::instance::Instance;
use crate::tasks::prove::{self, Search};

const EXTENSIONS: [&str; 2] = ["opb", "pbp"];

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

fn failure_at(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format!("{}: {error}", one_line(&path.to_string_lossy())))
}

/// They are written as `NAME.opb.part` and `NAME.pbp.part`, and renamed once both are whole.
pub struct Files {
    paths: [PathBuf; 2],
    parts: [PathBuf; 2],
    files: [File; 2],
}

impl Files {
    /// Call it before search, so that a bad name costs no time.
    pub fn create(name: &Path) -> Result<Self, Failure> {
        let extended = |path: &Path, extension: &str| {
            PathBuf::from([path.as_os_str(), extension.as_ref()].join(".".as_ref()))
        };
        let paths = EXTENSIONS.map(|extension| extended(name, extension));
        let parts = paths.each_ref().map(|path| extended(path, "part"));
        let [formula, steps] = parts.each_ref().map(|part| File::create(part).map_err(failure_at(part)));
        Ok(Self { files: [formula?, steps?], paths, parts })
    }

    /// A limit or a signal ends search, and the proof is of what has been reached. Only another signal, or a want of
    /// memory, gives up the proof.
    pub fn is_given_up(&self, limits: &mut Limits, monitor: &Monitor) -> bool {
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

    pub fn write(&self, search: Search, instance: &Instance) -> Result<Claim, Failure> {
        let mut writers = self.files.each_ref().map(|file| BufWriter::with_capacity(1 << 16, file));
        let claim = search.prove(&names(instance), writers.each_mut())?;
        // Some file systems report a full disk only now.
        self.files.iter().try_for_each(File::sync_all).map_err(proof::Error::Io)?;
        // An older proof must not be left beside the new formula.
        if let Some(error) =
            fs::remove_file(&self.paths[1]).err().filter(|error| error.kind() != ErrorKind::NotFound)
        {
            return Err(failure_at(&self.paths[1])(error));
        }
        self.parts
            .iter()
            .zip(&self.paths)
            .try_for_each(|(part, path)| fs::rename(part, path).map_err(failure_at(path)))?;
        Ok(claim)
    }

    /// Removes what is unfinished.
    pub fn discard(&self) {
        self.parts.iter().for_each(|part| _ = fs::remove_file(part));
    }
}

fn names(instance: &Instance) -> Vec<Option<String>> {
    instance.names(instance.model.domains.len())
}

pub fn is_proof(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == EXTENSIONS[1])
}

/// What a proof shows, in the terms of the instance.
pub fn describe(claim: Claim, instance: &Instance) -> String {
    let maximize = instance.model.objective.is_some_and(|objective| objective.maximize);
    let (sign, limit) = if maximize { (-1, "at most") } else { (1, "at least") };
    // A proof may claim a bound of -2^127, whose negation does not fit 128 bits.
    let value = |cost: i128| BigInt::from(cost) * sign;
    match claim {
        Claim::Nothing => "nothing is claimed".into(),
        Claim::Satisfiable => "satisfiable".into(),
        Claim::Unsatisfiable | Claim::Bounds { lower: None, .. } => "unsatisfiable".into(),
        Claim::Bounds { lower: Some(bound), upper } => match upper {
            Some(best) if best == bound => format!("optimum {}", value(best)),
            Some(best) => {
                format!("a solution of {}, and the optimum is {limit} {}", value(best), value(bound))
            }
            None => format!("any solution is {limit} {}", value(bound)),
        },
    }
}

pub fn check(instance: &Instance, path: &Path) -> Result<String, Failure> {
    let formula = path.with_extension(EXTENSIONS[0]);
    [path, &formula]
        .into_iter()
        .try_for_each(|path| fs::metadata(path).map(drop).map_err(failure_at(path)))?;
    let encoding = Encoding::of(&instance.model)?;
    checker::compare(&encoding, &names(instance), &formula).map_err(Failure::new)?;
    let range = range_of_claims(encoding)?;
    let claim = checker::verify(&formula, path).map_err(Failure::new)?;
    let range = if matches!(claim, Claim::Nothing | Claim::Satisfiable) { "" } else { &range };
    Ok(format!("OK {}{range}\n", describe(claim, instance)))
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
