//! Where the log of a search goes.

use std::fmt;
use std::io::{Write, stderr};
use std::sync::{Arc, Mutex};

use crate::support::lock;

/// Receives the lines that `fzn-fcsp -v` prints of a search: the rewrites that have fired, the gap as it closes, who has
/// found each solution, and what each subsolver has earned. They are for people, and their wording may change.
///
/// ```
/// use fzn_fcsp::{Log, Model, Options};
///
/// let (sender, lines) = std::sync::mpsc::channel();
/// let mut options = Options::default();
/// options.log = Some(Log::new(move |line| _ = sender.send(line.to_owned())));
/// Model::parse("var 1..3: x; solve maximize x;")?.run(&options)?;
/// assert!(lines.try_iter().any(|line| line.contains("best 3")));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone)]
pub struct Log(Arc<Mutex<Box<OnLine>>>);

type OnLine = dyn FnMut(&str) + Send;

impl Log {
    /// Calls `on_line` with each line, without its line break, on the thread that has started the search. That thread
    /// also watches the limits, so the call should be short.
    pub fn new(on_line: impl FnMut(&str) + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(Box::new(on_line))))
    }

    /// Writes to standard error.
    pub fn stderr() -> Self {
        Self::new(|line| _ = writeln!(stderr(), "{line}"))
    }

    pub(super) fn write(&self, lines: &[String]) {
        lines.iter().for_each(|line| lock(&self.0)(line));
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Log").finish_non_exhaustive()
    }
}
