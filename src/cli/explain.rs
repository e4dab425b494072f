//! `explain`: why a model has no solution. One thread works, and the main thread prints the best explanation so far if a
//! limit comes first.

use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};

use super::args::Explain;
use super::invocation::{Invocation, has_extension};
use super::limits::Limits;
use super::minizinc::Flattened;
use super::{Failure, with_text};
use crate::shared::Monitor;
use crate::solver::{Error, Settings};
use crate::support::{STACK_SIZE, lock};
use crate::tasks::budget::TICK;
use crate::tasks::cores::Interruption;
use crate::tasks::explain::minizinc::Site;
use crate::tasks::explain::{Explainer, Explanation, NO_VERDICT, Source};
use crate::tasks::instance::Instance;

pub fn run(args: &Explain) -> Result<String, Failure> {
    let monitor = Arc::new(Monitor::default());
    let mut limits = Limits::of_time(args.time_limit).map_err(Failure::new)?;
    let mut flattened = match &args.files[..] {
        [file] if !has_extension(file, &["mzn"]) => None,
        files => Some(flatten(&Invocation::new(files, &args.data), &mut || limits.are_reached(&monitor))?),
    };
    let file = flattened.as_ref().map_or(args.files[0].clone(), Flattened::flatzinc);
    let sites = flattened.as_mut().and_then(|flattened| flattened.sites.take());
    // The latest explanation, and a solution to go with it.
    let latest = Arc::new(Mutex::new((NO_VERDICT.to_owned(), String::new())));
    let (sender, receiver) = mpsc::channel();
    let work = {
        let (monitor, latest, repairs) = (monitor.clone(), latest.clone(), args.repair);
        let settings = Settings { threads: args.parallel.into(), ..Settings::default() };
        let show = move |text, solution| *lock(&latest) = (text, solution);
        move || sender.send(explain_file(&file, sites.as_deref(), repairs, &settings, &monitor, show))
    };
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(work).map_err(Failure::new)?;
    while !limits.are_reached(&monitor) {
        match receiver.recv_timeout(TICK) {
            Err(mpsc::RecvTimeoutError::Timeout) => continue,
            Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Failure::new(Error::Crashed)),
            Ok(result) => result?,
        }
        break;
    }
    let (text, solution) = lock(&latest).clone();
    match flattened.filter(|_| !solution.is_empty()) {
        Some(flattened) => Ok(text + &flattened.show(&solution)?),
        None => Ok(text + &solution),
    }
}

/// With selectors if that can be done. If not, the errors that the user sees are those of the model as written.
fn flatten(invocation: &Invocation, gives_up: &mut dyn FnMut() -> bool) -> Result<Flattened, Failure> {
    match Flattened::with_selectors(invocation, gives_up) {
        Ok(flattened) => {
            _ = std::io::stderr().write_all(flattened.warnings().as_bytes());
            Ok(flattened)
        }
        Err(_) => Flattened::with_paths(invocation, gives_up),
    }
}

/// Gives `show` ever better explanations, each with its solution if it is a repair. `sites` are those of the file's
/// selectors, if it has any.
pub fn explain_file(
    file: &Path,
    sites: Option<&[Site]>,
    repairs: bool,
    settings: &Settings,
    monitor: &Monitor,
    show: impl Fn(String, String),
) -> Result<(), Failure> {
    with_text(file, |name, text| {
        let mut origins = Vec::new();
        let instance =
            Instance::read_with(text, Some(&mut origins)).map_err(|error| Failure::at(&error, name, text))?;
        origins.retain(|origin| sites.is_none() || origin.trail.is_some());
        let source = match sites {
            Some(sites) => Source::with_selectors(sites, &origins),
            None => Source::new(name, text, &origins),
        };
        let parts = source.parts(&instance.model);
        let mut report = |explanation: Explanation| {
            let solution = match &explanation {
                Explanation::Repair { solution, .. } => instance.show(solution),
                _ => String::new(),
            };
            show(source.describe(&parts, &explanation), solution);
        };
        match Explainer::new(&parts, settings, monitor, &mut report).explain(repairs) {
            Err(Interruption::Failed(error)) => Err(Failure::new(error)),
            _ => Ok(()),
        }
    })
}
