//! Checking a proof: that its formula is the instance's, and that VeriPB accepts it without reserve.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use super::{Claim, Encoding};
use crate::support::text::one_line;

#[derive(Debug, thiserror::Error)]
pub enum Rejection {
    #[error("the proof is not of this instance: its formula differs on line {0}")]
    OtherInstance(usize),
    #[error("the checker is not installed; `cargo install veripb` does that")]
    NoChecker,
    #[error("veripb does not accept the proof: {}", one_line(.0))]
    Invalid(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Compares what is written to it with a file.
struct Comparison {
    file: BufReader<File>,
    line: usize,
    differs: bool,
}

impl Write for Comparison {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let same = self.file.fill_buf()?.iter().zip(bytes).take_while(|(a, b)| a == b).count();
        self.file.consume(same);
        self.line += memchr::memchr_iter(b'\n', &bytes[..same]).count();
        self.differs |= same == 0 && !bytes.is_empty();
        Ok(same)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn compare(encoding: &Encoding, names: &[Option<String>], formula: &Path) -> Result<(), Rejection> {
    let mut comparison = Comparison { file: BufReader::new(File::open(formula)?), line: 1, differs: false };
    let written = encoding.write(names, BufWriter::new(&mut comparison));
    if comparison.differs || (written.is_ok() && !comparison.file.fill_buf()?.is_empty()) {
        return Err(Rejection::OtherInstance(comparison.line));
    }
    Ok(written.map(drop)?)
}

/// What the proof shows of the formula.
pub fn verify(formula: &Path, proof: &Path) -> Result<Claim, Rejection> {
    let missing = |error: io::Error| {
        if error.kind() == ErrorKind::NotFound { Rejection::NoChecker } else { error.into() }
    };
    let output = Command::new("veripb").arg("--").args([formula, proof]).output().map_err(missing)?;
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    // A step that is merely asserted gets a warning, and still the verdict.
    let is_clean = output.status.success() && !text.to_lowercase().contains("warning");
    let claim = text.lines().find_map(|line| claim(line.strip_prefix("s VERIFIED ")?)).filter(|_| is_clean);
    let remarks = text.lines().filter(|line| !line.starts_with("Running") && !line.starts_with("s "));
    claim.ok_or_else(|| Rejection::Invalid(remarks.flat_map(str::split_whitespace).join(" ")))
}

fn claim(verdict: &str) -> Option<Claim> {
    let bound = |word: &str| if word == "INF" { Some(None) } else { word.parse().ok().map(Some) };
    Some(match verdict.split_whitespace().collect_vec()[..] {
        ["NO", "CONCLUSION"] => Claim::Nothing,
        ["SATISFIABLE"] => Claim::Satisfiable,
        ["UNSATISFIABLE"] => Claim::Unsatisfiable,
        ["BOUNDS", lower, "<=", "obj", "<=", upper] => {
            Claim::Bounds { lower: bound(lower)?, upper: bound(upper)? }
        }
        _ => return None,
    })
}
