//! Solving from the command line.
//!
//! One thread reads and solves. The main thread only watches the clock, the signals and the memory,
//! so it can print the best answer and leave at once, whatever stage the other is in.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::args::Solve;
use super::limits::{self, Limits};
use super::memory::HugePages;
use super::printer::{Ending, Printer};
use super::progress::Progress;
use super::{Failure, note, proof, sequel};
use crate::compile::DebugSolution;
use crate::input::Format;
use crate::model::{LIMIT, Tolerances};
use crate::parameters::Parameters;
use crate::shared::{Monitor, Stage, Statistics};
use crate::solver::{Answer, Error, Event, GoodEnough, Settings, Solver, Verdict, flow};
use crate::support::{STACK_SIZE, lock};
use crate::tasks::budget::TICK;
use crate::tasks::explain::Source;
use crate::tasks::instance::Instance;
use crate::tasks::proof_files::{Files, describe};
use crate::tasks::solve::{self, Request};
use crate::tasks::{prove, verify};

type Outcome = Result<Verdict, Failure>;

/// What the solving thread holds.
struct Job {
    args: Solve,
    monitor: Arc<Monitor>,
    printer: Arc<Mutex<Printer>>,
    /// If a proof is wanted.
    proof: Option<Arc<Files>>,
    outcome: Sender<Outcome>,
}

/// A closed pipe means that nobody wants more, which is no error.
pub fn output_failure(error: io::Error) -> Result<(), Failure> {
    if error.kind() == ErrorKind::BrokenPipe {
        Ok(())
    } else {
        Err(Failure::new(format!("cannot write the output: {error}")))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { unsupported: matches!(error, Error::TooLarge(_)), ..Self::new(error) }
    }
}

impl Job {
    /// The verdict is sent before memory is freed, which can take a while. An error is returned.
    fn work(&self) -> Result<(), Failure> {
        let Self { args, monitor, .. } = self;
        let (path, mut origins) = (args.file.as_deref().expect("the file is required"), Vec::new());
        let (instance, file) = super::with_text(path, |name, text| {
            lock(&self.printer).format = Format::of_text(text);
            let instance = Instance::read_with(text, args.explain.then_some(&mut origins));
            let instance = instance.map_err(|error| Failure::at(&error, name, text))?;
            Ok((Arc::new(instance), args.explain.then(|| (name.to_owned(), text.to_owned()))))
        })?;
        let known = args.watch.as_deref().map(|path| known_solution(&instance, path)).transpose()?;
        let (settings, request) = (settings(args, instance.format()), request(args, &instance));
        let mut printer = lock(&self.printer);
        printer.eager = request.enumerate || (printer.format == Format::FlatZinc && args.intermediate);
        printer.instance = Some(instance.clone());
        drop(printer);
        if args.verbose && settings.threads > 1 {
            note(format_args!("up to {} threads", settings.threads));
        }
        let watched = Settings { watch: known.map(DebugSolution::new).map(Arc::new), ..settings.clone() };
        let mut solver = Solver::new(Cow::Borrowed(&instance.model), watched);
        let answer = match &self.proof {
            Some(files) => self.solve_with_proof(&instance, &request, &settings, files)?,
            None => solve::solve(&mut solver, &request, monitor, &mut |event| self.show(event))?,
        };
        let has_core =
            !instance.assumptions().is_empty() && (answer.solution.is_none() || !request.goals.is_empty());
        let file = file.filter(|_| answer.solution.is_none());
        if answer.verdict == Verdict::Complete && (has_core || file.is_some()) {
            lock(&self.printer).is_complete = true;
            drop(solver);
            if has_core {
                sequel::core(&instance, &answer, &settings, monitor, |core| lock(&self.printer).core = core)?;
            }
            if let Some((name, text)) = file {
                let source = Source::new(&name, &text, &origins);
                sequel::explanation((&instance, source), &answer, &settings, monitor, |text| {
                    lock(&self.printer).explanation = text
                })?;
            }
        }
        _ = self.outcome.send(Ok(answer.verdict));
        Ok(())
    }

    fn show(&self, event: Event) -> ControlFlow<()> {
        let entries = || self.monitor.statistics().brief_entries(self.monitor.start.elapsed());
        let shown = match event {
            Event::Solution { values, .. } => {
                let mut printer = lock(&self.printer);
                let shown =
                    printer.solution(values, || if self.args.statistics { entries() } else { Vec::new() });
                shown.map(|()| flow(Some(printer.solutions) != self.args.num_solutions))
            }
            Event::Optimum => lock(&self.printer).become_eager().map(Continue),
            Event::Bound(_) | Event::Progress(_) => Ok(Continue(())),
        };
        shown.unwrap_or_else(|error| {
            _ = self.outcome.send(output_failure(error).map(|()| Verdict::Stopped));
            Break(())
        })
    }

    /// The verdict waits until the proof is written.
    fn solve_with_proof(
        &self,
        instance: &Instance,
        request: &Request,
        settings: &Settings,
        files: &Files,
    ) -> Result<Answer, Failure> {
        if self.args.verbose {
            note(format_args!("off for the proof: {}", prove::switched_off()));
        }
        let search =
            prove::search(&instance.model, request, settings, &self.monitor, &mut |event| self.show(event))?;
        self.monitor.enter(Stage::Proof);
        let (start, answer) = (Instant::now(), search.answer.clone());
        let claim = files.write(search, &proof::names(instance))?;
        if self.args.verbose {
            let (seconds, claim) = (start.elapsed().as_secs_f64(), describe(claim, &instance.model));
            note(format_args!("proof, written in {seconds:.1} s: {claim}"));
        }
        Ok(answer)
    }
}

pub fn run(args: &Solve) -> Result<(), Failure> {
    let mut huge_pages = HugePages::hold_back();
    let monitor = Arc::new(Monitor::default());
    let mut limits = Limits::new(args).map_err(Failure::new)?;
    let printer = Arc::new(Mutex::new(Printer::new(Format::of_path(
        args.file.as_deref().expect("the file is required"),
    ))));
    let files = args.proof.as_deref().map(Files::create).transpose().map_err(Failure::new)?.map(Arc::new);
    let (sender, receiver) = mpsc::channel();
    let (proof, outcome) = (files.clone(), sender);
    let job = Job { args: args.clone(), monitor: monitor.clone(), printer: printer.clone(), proof, outcome };
    let work = move || job.work().or_else(|failure| job.outcome.send(Err(failure)));
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(work).map_err(Failure::new)?;

    let mut progress = Progress::new(args.verbose);
    let outcome = loop {
        match receiver.recv_timeout(TICK) {
            Ok(outcome) => break outcome,
            Err(RecvTimeoutError::Disconnected) => break Err(Failure::new(Error::Crashed)),
            Err(RecvTimeoutError::Timeout) => progress.tick(&monitor),
        }
        huge_pages.release_if_large();
        match files.as_ref().filter(|_| !lock(&printer).is_complete) {
            None if limits.are_reached(&monitor) => break Ok(Verdict::Stopped),
            None => {}
            Some(_) if proof::is_given_up(&mut limits, &monitor) => {
                break Err(Failure::new("stopped before the proof was written"));
            }
            Some(_) => {}
        }
    };
    files.iter().for_each(|files| files.discard());
    // The lock is never given back, so nothing can be printed after the verdict.
    let printer = Box::leak(Box::new(lock(Box::leak(Box::new(printer)))));
    monitor.stop.store(true, Relaxed);
    progress.close(&monitor);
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
        Ok(Verdict::Unbounded) => Ending::Unbounded,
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

fn settings(args: &Solve, format: Format) -> Settings {
    Settings {
        free: args.free_search || format == Format::Xcsp3,
        threads: limits::threads(args),
        deterministic: args.deterministic,
        subsolvers: args.subsolvers.clone(),
        seed: args.random_seed,
        scope: args.elimination.scope(),
        parameters: Arc::new(Parameters::default().with(args.param.iter().copied())),
        tolerances: Tolerances { feasibility: args.float_tolerance, gap: args.float_gap },
        watch: None,
        record: None,
    }
}

fn request(args: &Solve, instance: &Instance) -> Request {
    let optima = if args.all_optimal { 0 } else { args.num_optimal.unwrap_or(1) };
    let &Solve { absolute_gap, relative_gap, target, .. } = args;
    Request {
        enumerate: args.all_solutions || args.num_solutions.is_some(),
        further_optima: optima.checked_sub(1).unwrap_or(u64::MAX),
        good_enough: GoodEnough { absolute_gap, relative_gap, target },
        ..Request::of(&instance.model)
    }
}
