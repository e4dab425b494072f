//! A model that was read from FlatZinc or XCSP3.

use std::path::PathBuf;
use std::sync::Arc;

use fzn_fcsp::Solution;
use pyo3::prelude::*;

use crate::job::Job;
use crate::search::{self, found};
use crate::settings::Settings;

#[pyclass(frozen, module = "fzn_fcsp._native")]
pub struct Instance(Arc<fzn_fcsp::Instance>);

#[pymethods]
impl Instance {
    #[staticmethod]
    fn read(settings: Settings, path: PathBuf) -> PyResult<Job> {
        Job::start(&settings, settings.options(), |_, _| Ok(Self(fzn_fcsp::Instance::read(path)?.into())))
    }

    #[staticmethod]
    fn parse(settings: Settings, name: String, text: String) -> PyResult<Job> {
        Job::start(&settings, settings.options(), move |_, _| {
            Ok(Self(fzn_fcsp::Instance::parse(&name, &text)?.into()))
        })
    }

    /// What `parse` takes.
    fn source(&self) -> (&str, &str) {
        (self.0.name(), self.0.text())
    }

    fn names(&self) -> Vec<&str> {
        let model = self.0.model();
        model.variables().map(|(name, _)| name).chain(model.floats().map(|(name, _)| name)).collect()
    }

    fn solve(&self, settings: Settings) -> PyResult<Job> {
        let (instance, shown) = (self.0.clone(), settings.shows.then(|| self.0.clone()));
        let integers: Vec<_> = instance.model().variables().map(|(_, variable)| variable).collect();
        let floats: Vec<_> = instance.model().floats().map(|(_, variable)| variable).collect();
        let read = move |solution: Solution| {
            let (values, goals, nothing) = found(solution, &integers, &floats);
            (values, goals, shown.as_ref().map_or(nothing, |instance| instance.show(solution)))
        };
        search::start(&settings, settings.options(), read, move |options, on_event| {
            instance.model().run_with(options, on_event)
        })
    }

    fn explain(&self, settings: Settings, repairs: bool) -> PyResult<Job> {
        let instance = self.0.clone();
        search::start_explaining(&settings, repairs, move |aim, options, on_better| {
            instance.explain(aim, options, on_better)
        })
    }

    fn write(&self, settings: Settings, format: &str) -> PyResult<Job> {
        let (instance, format) = (self.0.clone(), search::format(format)?);
        Job::start(&settings, settings.options(), move |_, _| instance.model().write(format))
    }
}
