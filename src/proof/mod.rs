//! Proofs that VeriPB can check. `docs/proofs.md` says what they show, and what is taken on trust.
//!
//! `encoding` states the model as pseudo-Boolean constraints. Search then runs as usual, and leaves a journal. Afterwards
//! `glossary` translates that, `justify` and its `prover` make `steps` of the part that the verdict needs, with
//! `origins` finding the rows behind the LP relaxation, and `pbp` writes
//! them. `checker` runs VeriPB on the result.

pub mod checker;
mod encoding;
mod glossary;
mod justify;
mod origins;
mod pbp;
mod prover;
mod steps;

use std::io::{self, Write};

use crate::model::LIMIT;
pub use encoding::Encoding;
pub use justify::Evidence;
pub use pbp::Claim;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("proofs do not cover {0}")]
    Unsupported(&'static str),
    #[error(
        "proofs do not cover variables without bounds, or values and intermediate results beyond ±{LIMIT}"
    )]
    Unbounded,
    #[error("the model or its numbers are too large for a proof")]
    TooLarge,
    #[error("internal error: the answer could not be justified, and may be wrong")]
    Unjustified,
    #[error("cannot write the proof: {0}")]
    Io(#[from] io::Error),
}

/// Writes the formula and the proof. After an error, what was written is of no use.
pub fn write(
    mut encoding: Encoding,
    names: &[Option<String>],
    evidence: &Evidence,
    [formula, steps]: [&mut impl Write; 2],
) -> Result<Claim, Error> {
    let numbering = encoding.write(names, formula)?;
    let (proof, gaps) = justify::justify(&mut encoding, evidence)?;
    proof.write(&encoding.formula, numbering, steps)?;
    if gaps > 0 { Err(Error::Unjustified) } else { Ok(proof.claim) }
}
