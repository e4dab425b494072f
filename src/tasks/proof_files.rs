//! The two files of a proof, written so that neither is ever seen unfinished.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use num_bigint::BigInt;

use super::prove::Search;
use crate::model::Model;
use crate::proof::{self, Claim};
use crate::support::lock;
use crate::support::text::one_line;

/// Of the formula, and of the proof.
pub const EXTENSIONS: [&str; 2] = ["opb", "pbp"];

/// Puts the name of the file before an error's message.
pub fn error_at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", one_line(&path.to_string_lossy())))
}

/// They are written as `NAME.opb.part` and `NAME.pbp.part`, and renamed once both are whole.
pub struct Files {
    paths: [PathBuf; 2],
    parts: [PathBuf; 2],
    files: [File; 2],
    /// The lock is held while the files are renamed or removed, so that only one of those happens.
    is_discarded: Mutex<bool>,
}

/// One of the files. Writing to it fails once they are discarded, which ends the prover.
struct Part<'a>(&'a Files, &'a File);

impl Write for Part<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.is_discarded() { Err(given_up()) } else { self.1.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}

fn given_up() -> io::Error {
    io::Error::other("the proof was given up")
}

impl Files {
    /// Call it before search, so that a bad name costs no time.
    pub fn create(name: &Path) -> io::Result<Self> {
        let extended = |path: &Path, extension: &str| {
            PathBuf::from([path.as_os_str(), extension.as_ref()].join(".".as_ref()))
        };
        let paths = EXTENSIONS.map(|extension| extended(name, extension));
        let parts = paths.each_ref().map(|path| extended(path, "part"));
        let [formula, steps] = parts.each_ref().map(|part| File::create(part).map_err(error_at(part)));
        Ok(Self { files: [formula?, steps?], paths, parts, is_discarded: false.into() })
    }

    /// `names` has an entry for each variable of the model.
    pub fn write(&self, search: Search, names: &[Option<String>]) -> Result<Claim, proof::Error> {
        let mut writers =
            self.files.each_ref().map(|file| BufWriter::with_capacity(1 << 16, Part(self, file)));
        let claim = search.prove(names, writers.each_mut())?;
        // Some file systems report a full disk only now.
        self.files.iter().try_for_each(File::sync_all)?;
        let is_discarded = lock(&self.is_discarded);
        if *is_discarded {
            return Err(given_up().into());
        }
        // An older proof must not be left beside the new formula.
        if let Some(error) =
            fs::remove_file(&self.paths[1]).err().filter(|error| error.kind() != ErrorKind::NotFound)
        {
            return Err(error_at(&self.paths[1])(error).into());
        }
        self.parts
            .iter()
            .zip(&self.paths)
            .try_for_each(|(part, path)| fs::rename(part, path).map_err(error_at(path)))?;
        Ok(claim)
    }

    pub fn is_discarded(&self) -> bool {
        *lock(&self.is_discarded)
    }

    /// Removes what is unfinished. It does so only once, since a later run may have taken the same names.
    pub fn discard(&self) {
        let mut is_discarded = lock(&self.is_discarded);
        if !std::mem::replace(&mut *is_discarded, true) {
            self.parts.iter().for_each(|part| _ = fs::remove_file(part));
        }
    }
}

/// What a proof shows, in the terms of the model.
pub fn describe(claim: Claim, model: &Model) -> String {
    let maximize = model.objective.is_some_and(|objective| objective.maximize);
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
