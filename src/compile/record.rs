//! What a run keeps so that its verdict can be proved afterwards.

use std::sync::{Arc, Mutex, OnceLock};

use crate::engine::Journal;
use crate::functional::Introduced;
use crate::lower::Meaning;
use crate::model::{Model, Var};
use crate::presolve::Completion;

#[derive(Debug, Default)]
pub struct Record {
    pub journal: Arc<Mutex<Journal>>,
    pub completions: OnceLock<Vec<Completion>>,
    /// Absent if a rewrite has refuted the model.
    pub compiled: OnceLock<Compiled>,
}

/// What it takes to read the journal.
#[derive(Debug)]
pub struct Compiled {
    /// The domains and definitions after elimination, without the constraints.
    pub model: Model,
    pub introduced: Vec<(Var, Introduced)>,
    pub meanings: Vec<Meaning>,
}
