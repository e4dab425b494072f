//! How a solver searches, whatever it is asked.

use std::sync::Arc;

use crate::compile::{Compiler, DebugSolution, Record};
use crate::functional::Scope;
use crate::model::{Model, Tolerances};
use crate::parameters::Parameters;
use crate::shared::Monitor;
use crate::subsolvers::Entry;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Whether the model's search annotation is only one way of searching among others.
    pub free: bool,
    pub threads: usize,
    /// Whether a run on several threads must repeat exactly.
    pub deterministic: bool,
    /// The subsolvers of free search. If it is empty, all run.
    pub subsolvers: Vec<&'static Entry>,
    pub seed: u64,
    pub scope: Scope,
    pub parameters: Arc<Parameters>,
    pub tolerances: Tolerances,
    /// A known solution that nothing may exclude. It serves the first query.
    pub watch: Option<Arc<DebugSolution>>,
    /// Where to keep what a proof needs. It serves one query.
    pub record: Option<Arc<Record>>,
}

impl Settings {
    pub fn compiler<'a>(&'a self, monitor: &'a Monitor) -> Compiler<'a> {
        let (watch, record) = (self.watch.as_ref(), self.record.as_deref());
        Compiler { scope: self.scope, parameters: &self.parameters, monitor, watch, record }
    }

    /// Whether subsolvers take turns on this model, or else its annotation is followed exactly.
    pub fn is_free_on(&self, model: &Model) -> bool {
        let has_annotation = !model.plan.stages.is_empty()
            || (!model.floats.is_empty() && !model.plan.float_stages.is_empty());
        self.free || self.threads > 1 || !self.subsolvers.is_empty() || !has_annotation
    }
}
