//! What can go wrong, and where.

use crate::input::ReadError;
use crate::tasks::prove;
use crate::{proof, solver};

/// Input that cannot be read, or a model that cannot be built or solved. It displays as a message that says which.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    position: Option<Position>,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be opened, decompressed or written.
    Io,
    /// A text breaks the rules of its format.
    Malformed,
    /// A text is well formed, but uses something that the solver does not have. Or a proof cannot cover what is asked.
    Unsupported,
    /// An expression or an option makes no sense, as with lists that differ in length.
    Invalid,
    /// The model's arithmetic or size is beyond the solver's limits.
    TooLarge,
    /// A fault of the solver itself.
    Internal,
}

/// A place in a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

impl Error {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Where it is, if it is in a text.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    pub(super) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, position: None, message: message.into() }
    }

    pub(super) fn invalid(message: &str) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(super) fn in_text(error: &ReadError, name: &str, text: &str) -> Self {
        let kind = if error.unsupported { ErrorKind::Unsupported } else { ErrorKind::Malformed };
        let (line, column) = error.position(text);
        Self { kind, position: Some(Position { line, column }), message: error.render(name, text) }
    }

    pub(super) fn in_proof(error: impl Into<prove::Error>) -> Self {
        let error = match error.into() {
            prove::Error::Search(error) => return Self::in_search(error),
            prove::Error::Refused(error) => error,
        };
        let kind = match error {
            proof::Error::Unsupported(_) | proof::Error::Unbounded => ErrorKind::Unsupported,
            proof::Error::TooLarge => ErrorKind::TooLarge,
            proof::Error::Unjustified => ErrorKind::Internal,
            proof::Error::Io(_) => ErrorKind::Io,
        };
        Self::new(kind, error.to_string())
    }

    pub(super) fn in_search(error: solver::Error) -> Self {
        let is_too_large = matches!(error, solver::Error::TooLarge(_));
        Self::new(if is_too_large { ErrorKind::TooLarge } else { ErrorKind::Internal }, error.to_string())
    }
}
