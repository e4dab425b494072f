//! Solving from the command line.
//!
//! One thread reads and solves. The main thread only watches the clock, the signals and the memory,
//! so it can print the best answer and leave at once, whatever stage the other is in.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::args::Solve;
use super::limits::{self, Limits};
use super::memory::HugePages;
use super::printer::{Ending, Printer};
use super::proof::{self, Files};
use super::{Failure, note, sequel};
use crate::compile::Watch;
use crate::input::Format;
use crate::model::{LIMIT, Tolerances};
use crate::parameters::Parameters;
use crate::shared::{Monitor, Stage, Statistics};
use crate::tasks::explain::Source;
use crate::tasks::instance::Instance;
use crate::tasks::solve::{self, Error, Observer, Options, STACK_SIZE, Verdict};
use crate::tasks::{prove, verify};

pub const TICK: Duration = Duration::from_millis(5);

type Outcome = Result<Verdict, Failure>;

/// What the solving thread holds.
struct Session {
    printer: Arc<Mutex<Printer>>,
    limit: u64,
    /// If statistics are wanted.
    monitor: Option<Arc<Monitor>>,
    /// Whether a complete search is still to be explained.
    has_sequel: bool,
    /// If a proof is wanted. The end of search then waits in `held` until that is written.
    proof: Option<Arc<Files>>,
    held: Mutex<Option<Result<Verdict, Error>>>,
    outcome: Sender<Outcome>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A closed pipe means that nobody wants more, which is no error.
pub fn output_failure(error: io::Error) -> Result<(), Failure> {
    if error.kind() == ErrorKind::BrokenPipe {
        Ok(())
    } else {
        Err(Failure::new(format!("cannot write the output: {error}")))
    }
}

impl Observer for Session {
    fn solution(&self, values: &[i64]) -> bool {
        let mut printer = lock(&self.printer);
        let entries = |monitor: &Monitor| monitor.statistics().brief_entries(monitor.start.elapsed());
        if let Err(error) =
            printer.solution(values, || self.monitor.as_deref().map(entries).unwrap_or_default())
        {
            _ = self.outcome.send(output_failure(error).map(|()| Verdict::Stopped));
            return false;
        }
        printer.solutions != self.limit
    }

    fn optimum(&self) {
        if let Err(error) = lock(&self.printer).become_eager() {
            _ = self.outcome.send(output_failure(error).map(|()| Verdict::Stopped));
        }
    }

    fn finish(&self, result: Result<Verdict, Error>) {
        match result {
            Ok(_) if self.proof.is_some() => *lock(&self.held) = Some(result),
            _ => self.announce(result),
        }
    }
}

impl Session {
    fn solve_with_proof(
        &self,
        instance: &Instance,
        options: &Options,
        monitor: &Monitor,
        files: &Files,
        verbose: bool,
    ) -> Result<(), Failure> {
        if verbose {
            note(format_args!(
                "off for the proof: {}; subsolvers {}",
                prove::TECHNIQUES_OFF,
                prove::SUBSOLVERS_OFF.join(", ")
            ));
        }
        let search = prove::search(&instance.model, options, monitor, self)?;
        let Some(result) = lock(&self.held).take() else { return Ok(()) };
        monitor.enter(Stage::Proof);
        let start = Instant::now();
        let claim = files.write(search, instance)?;
        if verbose {
            note(format_args!(
                "proof, written in {:.1} s: {}",
                start.elapsed().as_secs_f64(),
                proof::describe(claim, instance)
            ));
        }
        self.announce(result);
        Ok(())
    }

    fn announce(&self, result: Result<Verdict, Error>) {
        if self.has_sequel && matches!(result, Ok(Verdict::Complete)) {
            lock(&self.printer).is_complete = true;
            return;
        }
        let failure = |error: Error| Failure {
            unsupported: matches!(error, Error::TooLarge(_)),
            ..Failure::new(error)
        };
        _ = self.outcome.send(result.map_err(failure));
    }
}

pub fn run(args: &Solve) -> Result<(), Failure> {
    let mut huge_pages = HugePages::hold_back();
    let monitor = Arc::new(Monitor::default());
    let mut limits = Limits::new(args).map_err(Failure::new)?;
    let printer = Arc::new(Mutex::new(Printer::new(Format::of_path(
        args.file.as_deref().expect("the file is required"),
    ))));
    let files = args.proof.as_deref().map(Files::create).transpose()?.map(Arc::new);
    let (sender, receiver) = mpsc::channel();
    let session = Session {
        printer: printer.clone(),
        limit: args.num_solutions.unwrap_or(0),
        monitor: args.statistics.then(|| monitor.clone()),
        has_sequel: false,
        proof: files.clone(),
        held: Mutex::default(),
        outcome: sender.clone(),
    };
    let job = (args.clone(), monitor.clone());
    std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(move || work(&job.0, &job.1, session).or_else(|failure| sender.send(Err(failure))))
        .map_err(Failure::new)?;

    let mut log = super::log::Log::new(args.verbose);
    let outcome = loop {
        match receiver.recv_timeout(TICK) {
            Ok(outcome) => break outcome,
            Err(RecvTimeoutError::Disconnected) => break Err(Failure::new(Error::Crashed)),
            Err(RecvTimeoutError::Timeout) => log.tick(&monitor),
        }
        huge_pages.release_if_large();
        match files.as_ref().filter(|_| !lock(&printer).is_complete) {
            None if limits.are_reached(&monitor) => break Ok(Verdict::Stopped),
            None => {}
            Some(files) if files.is_given_up(&mut limits, &monitor) => {
                break Err(Failure::new("stopped before the proof was written"));
            }
            Some(_) => {}
        }
    };
    files.iter().for_each(|files| files.discard());
    // The lock is never given back, so nothing can be printed after the verdict.
    let printer = Box::leak(Box::new(lock(Box::leak(Box::new(printer)))));
    monitor.stop.store(true, Relaxed);
    log.close(&monitor);
    conclude(printer, outcome, args.statistics.then(|| monitor.statistics()), monitor.start.elapsed())
}

fn conclude(
    printer: &mut Printer,
    outcome: Outcome,
    statistics: Option<Statistics>,
    elapsed: Duration,
) -> Result<(), Failure> {
    let ending = match &outcome {
        Ok(Verdict::Complete) => Ending::Complete,
        Ok(Verdict::Stopped) if printer.is_complete => Ending::Complete,
        Ok(Verdict::Stopped) => Ending::Incomplete,
        Ok(Verdict::Undecided) => {
            note(
                "warning: some floats could be neither refuted nor accepted within the tolerances, so nothing is claimed",
            );
            Ending::Incomplete
        }
        Ok(Verdict::WithinAssumedBounds) => {
            note(format_args!(
                "warning: variables without bounds were searched within assumed ones, of at most ±{LIMIT}, so nothing is claimed"
            ));
            Ending::Incomplete
        }
        Err(failure) if failure.unsupported => Ending::Unsupported,
        Err(_) => Ending::Failed,
    };
    let entries = statistics.filter(|_| outcome.is_ok()).map(|statistics| statistics.entries(elapsed));
    let written = printer.finish(ending, &entries.unwrap_or_default());
    outcome.and(written.or_else(output_failure))
}

fn known_solution(instance: &Instance, path: &Path) -> Result<Vec<i64>, Failure> {
    verify::complete(instance, &super::read_answer(instance, path)?).map_err(Failure::new)
}

fn options(args: &Solve, format: Format) -> Options {
    let optima = if args.all_optimal { 0 } else { args.num_optimal.unwrap_or(1) };
    Options {
        enumerate: args.all_solutions || args.num_solutions.is_some(),
        free: args.free_search || format == Format::Xcsp3,
        threads: limits::threads(args),
        deterministic: args.deterministic,
        subsolvers: args.subsolvers.clone(),
        seed: args.random_seed,
        scope: args.elimination.scope(),
        parameters: Arc::new(Parameters::default().with(args.param.iter().copied())),
        watch: None,
        tolerances: Tolerances { feasibility: args.float_tolerance, gap: args.float_gap },
        further_optima: optima.checked_sub(1).unwrap_or(u64::MAX),
        record: None,
    }
}

/// The end of the search reaches the main thread through `session`. An error does so on return.
fn work(args: &Solve, monitor: &Monitor, mut session: Session) -> Result<(), Failure> {
    let (path, mut origins) = (args.file.as_deref().expect("the file is required"), Vec::new());
    let (instance, file) = super::with_text(path, |name, text| {
        lock(&session.printer).format = Format::of_text(text);
        let instance = Instance::read_with(text, args.explain.then_some(&mut origins));
        let instance = instance.map_err(|error| Failure::at(&error, name, text))?;
        Ok((Arc::new(instance), args.explain.then(|| (name.to_owned(), text.to_owned()))))
    })?;
    let known = args.watch.as_deref().map(|path| known_solution(&instance, path)).transpose()?;
    let options = Options { watch: known.map(Watch::new).map(Arc::new), ..options(args, instance.format()) };
    let mut printer = lock(&session.printer);
    printer.eager = options.enumerate || (printer.format == Format::FlatZinc && args.intermediate);
    printer.instance = Some(instance.clone());
    drop(printer);
    if args.verbose && options.threads > 1 {
        note(format_args!("up to {} threads", options.threads));
    }
    session.has_sequel = args.explain || !instance.assumptions().is_empty();
    match &session.proof {
        Some(files) => session.solve_with_proof(&instance, &options, monitor, files, args.verbose)?,
        None => solve::solve(&instance.model, &options, monitor, &session),
    }
    let Printer { is_complete: true, solutions, .. } = *lock(&session.printer) else { return Ok(()) };
    if !instance.assumptions().is_empty() && (solutions == 0 || instance.model.objective.is_some()) {
        sequel::core(&instance, &options, monitor, |core| lock(&session.printer).core = core)?;
    }
    if let Some((name, text)) = file.filter(|_| solutions == 0) {
        let source = Source::new(&name, &text, &origins);
        sequel::explanation((&instance, source), &options, monitor, |text| {
            lock(&session.printer).explanation = text
        })?;
    }
    _ = session.outcome.send(Ok(Verdict::Complete));
    Ok(())
}
