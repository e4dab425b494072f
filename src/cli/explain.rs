//! `explain`: why a model has no solution. One thread works, and the main thread prints the best explanation so far if a
//! limit comes first.

use std::sync::mpsc;
use std::sync::{Arc, Mutex, PoisonError};

use super::args::Explain;
use super::limits::Limits;
use super::minizinc::Flattened;
use super::run::TICK;
use super::{Failure, with_text};
use crate::shared::Monitor;
use crate::tasks::explain::{Explainer, Explanation, Interruption, Source};
use crate::tasks::instance::Instance;
use crate::tasks::solve::{Error, Options, STACK_SIZE};

const NO_VERDICT: &str = "It is not known whether the model has a solution.\n";

/// The latest explanation, and a solution to go with it.
type Latest = Mutex<(String, String)>;

pub fn run(args: &Explain) -> Result<String, Failure> {
    let (monitor, latest) =
        (Arc::new(Monitor::default()), Arc::new(Mutex::new((NO_VERDICT.into(), String::new()))));
    let mut limits = Limits::of_time(args.time_limit).map_err(Failure::new)?;
    let flattened = match &args.files[..] {
        [file] if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mzn")) => None,
        files => Some(Flattened::new(files, &args.data, || limits.are_reached(&monitor))?),
    };
    let (sender, receiver) = mpsc::channel();
    let file = flattened.as_ref().map_or(args.files[0].clone(), Flattened::flatzinc);
    let job = (args.clone(), monitor.clone(), latest.clone());
    let work = move || sender.send(with_text(&file, |name, text| work(name, text, &job.0, &job.1, &job.2)));
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(work).map_err(Failure::new)?;
    while !limits.are_reached(&monitor) {
        match receiver.recv_timeout(TICK) {
            Err(mpsc::RecvTimeoutError::Timeout) => continue,
            Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Failure::new(Error::Crashed)),
            Ok(result) => result?,
        }
        break;
    }
    let (text, solution) = latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
    match flattened.filter(|_| !solution.is_empty()) {
        Some(flattened) => Ok(text + &flattened.show(&solution)?),
        None => Ok(text + &solution),
    }
}

fn work(name: &str, text: &str, args: &Explain, monitor: &Monitor, latest: &Latest) -> Result<(), Failure> {
    let mut origins = Vec::new();
    let instance =
        Instance::read_with(text, Some(&mut origins)).map_err(|error| Failure::at(&error, name, text))?;
    let source = Source::new(name, text, &origins);
    let parts = source.parts(&instance.model);
    let mut report = |explanation: Explanation| {
        let solution = match &explanation {
            Explanation::Repair { solution, .. } => instance.show(solution),
            _ => String::new(),
        };
        *latest.lock().unwrap_or_else(PoisonError::into_inner) =
            (source.describe(&parts, &explanation), solution);
    };
    let options = Options { threads: args.parallel.into(), ..Options::default() };
    match Explainer::new(&parts, &options, monitor, &mut report).explain(args.repair) {
        Err(Interruption::Failed(error)) => Err(Failure::new(error)),
        _ => Ok(()),
    }
}
