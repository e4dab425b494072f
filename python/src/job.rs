//! Work on a thread of its own, which Python attends to.
//!
//! The thread owns all that it needs and never calls Python. So Python's thread runs the callbacks and hears signals, and
//! can walk away from a job that is slow to stop.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fzn_fcsp::{Error, Gauge, Log, Options, Stop};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raise;
use crate::search::Value;
use crate::settings::Settings;

/// A value that becomes a Python object once Python's thread has it.
type Payload = Box<dyn FnOnce(Python) -> PyResult<Py<PyAny>> + Send>;

pub trait Deliverable: for<'py> IntoPyObject<'py> + Send + 'static {}

impl<T: for<'py> IntoPyObject<'py> + Send + 'static> Deliverable for T {}

fn payload(value: impl Deliverable) -> Payload {
    Box::new(|py| value.into_py_any(py))
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Results {
    /// The latest solution or explanation, and how many there have been.
    latest: Option<Payload>,
    count: u64,
    last: Option<Result<Payload, Error>>,
}

#[pyclass(frozen, module = "fzn_fcsp._native")]
pub struct Job {
    messages: Mutex<Receiver<(&'static str, Payload)>>,
    /// `None` once the job has been stopped.
    resumptions: Mutex<Option<Sender<()>>>,
    results: Arc<Mutex<Results>>,
    stop: Stop,
    gauge: Gauge,
}

/// The job's side.
pub struct Outbox {
    messages: Sender<(&'static str, Payload)>,
    resumptions: Receiver<()>,
    results: Arc<Mutex<Results>>,
}

impl Outbox {
    /// Waits until Python has dealt with it, so that a callback which stops the search sees nothing further.
    pub fn announce(&mut self, kind: &'static str, value: impl Deliverable) -> ControlFlow<()> {
        let is_resumed =
            self.messages.send((kind, payload(value))).is_ok() && self.resumptions.recv().is_ok();
        if is_resumed { Continue(()) } else { Break(()) }
    }

    /// Keeps the best result so far, for when Python does not wait for the end.
    pub fn keep(&mut self, value: impl Deliverable) {
        let mut results = lock(&self.results);
        (results.latest, results.count) = (Some(payload(value)), results.count + 1);
    }
}

impl Job {
    pub fn start<T: Deliverable>(
        settings: &Settings,
        mut options: Options,
        work: impl FnOnce(&Options, &mut Outbox) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, messages), (resumer, resumptions)) = (mpsc::channel(), mpsc::channel());
        let (lines, results) = (sender.clone(), Arc::<Mutex<Results>>::default());
        options.log =
            settings.logs.then(|| Log::new(move |line| _ = lines.send(("line", payload(line.to_owned())))));
        let job = Self {
            messages: messages.into(),
            resumptions: Some(resumer).into(),
            results: results.clone(),
            stop: options.stop.clone(),
            gauge: options.gauge.clone(),
        };
        let mut outbox = Outbox { messages: sender, resumptions, results };
        std::thread::Builder::new().spawn(move || {
            let last = work(&options, &mut outbox).map(payload);
            lock(&outbox.results).last = Some(last);
        })?;
        Ok(job)
    }
}

#[pymethods]
impl Job {
    /// The kind and the content of the next message. It is "nothing" after `seconds`, and "end" once the job has ended.
    fn next(&self, py: Python<'_>, seconds: f64) -> PyResult<(&'static str, Py<PyAny>)> {
        match py.detach(|| lock(&self.messages).recv_timeout(Duration::from_secs_f64(seconds))) {
            Ok((kind, content)) => Ok((kind, content(py)?)),
            Err(RecvTimeoutError::Timeout) => Ok(("nothing", py.None())),
            Err(RecvTimeoutError::Disconnected) => Ok(("end", py.None())),
        }
    }

    /// Lets the job go on after a solution or a bound.
    fn resume(&self) {
        lock(&self.resumptions).iter().for_each(|resumer| _ = resumer.send(()));
    }

    /// It gives up a proof too.
    fn stop(&self) {
        self.stop.abandon();
        *lock(&self.resumptions) = None;
    }

    /// Takes the result of a job that has ended.
    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let last = lock(&self.results).last.take();
        last.ok_or_else(|| PyRuntimeError::new_err("the solver has crashed"))?.map_err(raise)?(py)
    }

    /// Takes the latest solution or explanation, and says how many there have been.
    fn latest(&self, py: Python<'_>) -> PyResult<(Option<Py<PyAny>>, u64)> {
        let (latest, count) = {
            let mut results = lock(&self.results);
            (results.latest.take(), results.count)
        };
        Ok((latest.map(|latest| latest(py)).transpose()?, count))
    }

    /// The objective, the bound and the status line, once search has begun.
    fn progress(&self) -> Option<(Option<Value>, Option<Value>, String)> {
        let progress = self.gauge.progress()?;
        Some((progress.objective.map(Value::from), progress.bound.map(Value::from), progress.to_string()))
    }

    fn statistics(&self) -> Vec<(String, String)> {
        self.gauge.statistics()
    }
}
