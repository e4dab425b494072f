//! Solving with a proof: search with the techniques that can be justified, and keep what the proof needs.

use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

use crate::compile::Record;
use crate::model::Model;
use crate::parameters::Parameters;
use crate::proof::{self, Claim, Encoding, Evidence};
use crate::shared::Monitor;
use crate::solver::{self, Answer, Event, Settings, Sink, Solver, Verdict, flow};
use crate::subsolvers::{self, Entry};
use crate::tasks::solve::{self, Request};

/// What [`restricted`] switches off, and lowering leaves out.
pub const TECHNIQUES_OFF: &str = "dominated values, resolution, completed implications, compressed tables, cliques, \
    clusters, folded elements, the LP relaxation, edge finding, energetic reasoning, Gaussian elimination, reachability";

/// Their conclusions are not clauses that follow by propagation.
pub const SUBSOLVERS_OFF: [&str; 8] =
    ["core", "lp", "rens", "mac", "probing", "symmetry", "bucket-elimination", "soft-ac"];

/// Those of `named` that can be justified. If that leaves none, all that can.
fn subsolvers(named: &[&'static Entry]) -> Vec<&'static Entry> {
    let is_on = |entry: &&Entry| !SUBSOLVERS_OFF.contains(&entry.name);
    let named: Vec<_> = named.iter().copied().filter(is_on).collect();
    if named.is_empty() { subsolvers::ALL.iter().filter(is_on).collect() } else { named }
}

fn restricted(parameters: &Parameters) -> Parameters {
    Parameters {
        complete_implications: 0,
        plane_rows: usize::MAX,
        diagram_rows: usize::MAX,
        clique_size: usize::MAX,
        cluster_work: 0,
        lp_terms: 0,
        lp_satisfaction_terms: 0,
        ordered_jobs: 0,
        energy_tasks: 0,
        parity_rows: 0,
        ..parameters.clone()
    }
}

/// A search that has ended, and is yet to be justified.
pub struct Search {
    encoding: Encoding,
    record: Arc<Record>,
    /// On the encoding's model, which has auxiliary variables after those of the original.
    pub answer: Answer,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] proof::Error),
    #[error(transparent)]
    Search(solver::Error),
}

/// Like [`solve::solve`].
pub fn search(
    original: &Model,
    request: &Request,
    settings: &Settings,
    monitor: &Monitor,
    sink: Sink,
) -> Result<Search, Error> {
    let enumerates = if request.goals.is_empty() { request.enumerate } else { request.further_optima > 0 };
    if enumerates {
        return Err(proof::Error::Unsupported("the enumeration of solutions").into());
    }
    let (encoding, record) = (Encoding::of(original)?, Arc::<Record>::default());
    let settings = Settings {
        parameters: restricted(&settings.parameters).into(),
        subsolvers: if settings.is_free_on(original) { subsolvers(&settings.subsolvers) } else { Vec::new() },
        record: Some(record.clone()),
        ..settings.clone()
    };
    let (tolerance, mut fault) = (settings.tolerances.feasibility, Ok(()));
    let request = Request { goals: encoding.model.goals().collect(), ..request.clone() };
    let mut solver = Solver::new(Cow::Borrowed(&encoding.model), settings);
    let answer = solve::solve(&mut solver, &request, monitor, &mut |event| {
        let Event::Solution { values, finder } = event else { return sink(event) };
        let values = &values[..original.domains.len()];
        fault = solver::check(original, &[], values, tolerance);
        flow(fault.is_ok())?;
        sink(Event::Solution { values, finder })
    });
    drop(solver);
    match fault.and(answer) {
        Ok(answer) => Ok(Search { encoding, record, answer }),
        Err(solver::Error::Unbounded) => Err(proof::Error::Unbounded.into()),
        Err(error) => Err(Error::Search(error)),
    }
}

impl Search {
    /// Writes the formula and the proof, and returns what they show.
    pub fn prove(self, names: &[Option<String>], files: [&mut impl Write; 2]) -> Result<Claim, proof::Error> {
        let evidence = Evidence {
            record: &self.record,
            solution: self.answer.solution.as_deref(),
            is_complete: self.answer.verdict == Verdict::Complete,
        };
        proof::write(self.encoding, names, &evidence, files)
    }
}
