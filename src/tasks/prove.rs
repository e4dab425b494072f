//! Solving with a proof: search with the techniques that can be justified, and keep what the proof needs.

use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

use itertools::Itertools;

use crate::compile::Record;
use crate::model::Model;
use crate::parameters::Technique;
use crate::proof::{self, Claim, Encoding, Evidence};
use crate::shared::Monitor;
use crate::solver::{self, Answer, Event, Settings, Sink, Solver, Verdict, flow};
use crate::subsolvers::{self, Entry};
use crate::tasks::solve::{self, Request};

/// The techniques and subsolvers that are declared unjustifiable, as `-v` lists them.
pub fn switched_off() -> String {
    let techniques = Technique::unjustifiable().map(Technique::name).join(", ");
    let entries = subsolvers::ALL.iter().filter(|entry| !entry.justification.is_possible());
    format!("{techniques}; subsolvers {}", entries.map(|entry| entry.name).join(", "))
}

/// The subsolvers in `named` that can be justified. If that leaves none, all that can.
fn subsolvers(named: &[&'static Entry]) -> Vec<&'static Entry> {
    let is_on = |entry: &&Entry| entry.justification.is_possible();
    let named: Vec<_> = named.iter().copied().filter(is_on).collect();
    if named.is_empty() { subsolvers::ALL.iter().filter(is_on).collect() } else { named }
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
        parameters: settings.parameters.for_proof().into(),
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
    /// Whether an inference has added up a cut.
    #[cfg(test)]
    pub fn cites_a_cut(&self) -> bool {
        let journal = self.record.journal.lock().unwrap();
        let mut parts = journal.combinations.values().flat_map(|combination| combination.iter());
        journal.cuts.first().is_some_and(|first| parts.any(|part| part.1 >= first.1))
    }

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

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow::Continue;

    use super::*;
    use crate::model::{Domain, Linear, Relation};
    use crate::shared::Statistics;

    /// Five variables that differ pair by pair, which is a clique for presolve.
    fn clique() -> Model {
        let mut model = Model::default();
        let vars = [(); 5].map(|()| model.new_var(Domain::range(0, 9)));
        for (x, y) in vars.into_iter().tuple_combinations() {
            model.post(Linear::difference(x, y, Relation::Ne, 0));
        }
        model.outputs = vars.into();
        model
    }

    fn solved(settings: Settings) -> Statistics {
        let (model, monitor) = (clique(), Monitor::default());
        let mut solver = Solver::new(Cow::Borrowed(&model), settings);
        solve::solve(&mut solver, &Request::default(), &monitor, &mut |_| Continue(())).unwrap();
        monitor.statistics()
    }

    fn proved(settings: Settings) -> Statistics {
        let monitor = Monitor::default();
        search(&clique(), &Request::default(), &settings, &monitor, &mut |_| Continue(())).unwrap();
        monitor.statistics()
    }

    #[test]
    fn an_unjustifiable_rewrite_runs_only_without_a_proof() {
        let has_run = |statistics: Statistics| statistics.rules.0.contains_key("recoveredAllDifferent");
        assert!(has_run(solved(Settings::default())));
        assert!(!has_run(proved(Settings::default())));
    }

    #[test]
    fn no_unjustifiable_subsolver_runs_under_a_proof_even_if_it_is_named() {
        let only = |entry| Settings { subsolvers: vec![entry], ..Settings::default() };
        assert_eq!(solved(only(subsolvers::find("mac").unwrap())).last_finder, "mac");
        for entry in subsolvers::ALL.iter().filter(|entry| !entry.justification.is_possible()) {
            let recorded = Settings { record: Some(Arc::default()), ..only(entry) };
            for statistics in [proved(only(entry)), solved(recorded)] {
                let earnings = statistics.earnings();
                assert!(!earnings.is_empty() && !earnings.contains_key(entry.name), "{earnings:?}");
            }
        }
    }
}
