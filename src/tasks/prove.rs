//! Solving with a proof: search with the techniques that can be justified, and keep what the proof needs.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::compile::Record;
use crate::model::{Infeasible, Model};
use crate::parameters::Parameters;
use crate::proof::{self, Claim, Encoding, Evidence};
use crate::shared::{Bounds, Monitor};
use crate::subsolvers::{self, Entry};
use crate::tasks::solve::{self, Checker, Error, Observer, Options, Verdict};

/// What [`restricted`] switches off, and lowering leaves out.
pub const TECHNIQUES_OFF: &str = "dominated values, resolution, completed implications, compressed tables, cliques, \
    clusters, folded elements, the LP relaxation, edge finding, energetic reasoning, Gaussian elimination, reachability";

/// Their conclusions are not clauses that follow by propagation.
pub const SUBSOLVERS_OFF: [&str; 8] =
    ["core", "lp", "rens", "mac", "probing", "symmetry", "bucket-elimination", "soft-ac"];

/// Those of `named` that can be justified. If that leaves none, all that can.
pub(super) fn subsolvers(named: &[&'static Entry]) -> Vec<&'static Entry> {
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
    solution: Option<Vec<i64>>,
    is_complete: bool,
}

/// Keeps the last solution with its auxiliary variables, which the checker cuts off.
struct Keeper<'a> {
    checker: Checker<'a>,
    solution: Mutex<Option<Vec<i64>>>,
    is_complete: AtomicBool,
}

impl Observer for Keeper<'_> {
    fn solution(&self, values: &[i64]) -> bool {
        *self.solution.lock().unwrap_or_else(PoisonError::into_inner) = Some(values.to_vec());
        self.checker.solution(values)
    }

    fn finish(&self, result: Result<Verdict, Error>) {
        self.is_complete.store(matches!(result, Ok(Verdict::Complete)), Relaxed);
        self.checker.finish(result);
    }

    fn gives_up(&self) -> bool {
        self.checker.gives_up()
    }
}

/// Like [`solve::solve`]. If the model is refused, the observer hears nothing.
pub fn search(
    original: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Search, proof::Error> {
    let enumerates =
        if original.objective.is_some() { options.further_optima > 0 } else { options.enumerate };
    if enumerates {
        return Err(proof::Error::Unsupported("the enumeration of solutions"));
    }
    let (encoding, record) = (Encoding::of(original)?, Arc::<Record>::default());
    let options = Options {
        parameters: restricted(&options.parameters).into(),
        record: Some(record.clone()),
        ..options.clone()
    };
    let checker = Checker::new(original, &options, monitor, observer);
    let keeper = Keeper { checker, solution: Mutex::default(), is_complete: false.into() };
    match options.compiler(monitor).presolve(&encoding.model) {
        Err(Infeasible) => keeper.finish(Ok(Verdict::Complete)),
        Ok(model) if model.is_bounded() => {
            solve::solve_bounded(model, Bounds::Implied, &options, monitor, &keeper)
        }
        Ok(_) => return Err(proof::Error::Unbounded),
    }
    let solution = keeper.solution.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(Search { encoding, record, solution, is_complete: keeper.is_complete.into_inner() })
}

impl Search {
    /// Writes the formula and the proof, and returns what they show.
    pub fn prove(self, names: &[Option<String>], files: [&mut impl Write; 2]) -> Result<Claim, proof::Error> {
        let evidence = Evidence {
            record: &self.record,
            solution: self.solution.as_deref(),
            is_complete: self.is_complete,
        };
        proof::write(self.encoding, names, &evidence, files)
    }
}
