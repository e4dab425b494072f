//! The command line.

mod args;
mod generate;
mod log;
mod printer;
mod register;
mod run;

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use crate::analysis::Analysis;
use crate::input::{self, Format};
use crate::instance::Instance;
use crate::solve::STACK_SIZE;
use args::{Analyze, Args, Command};

/// Why a command has failed. The exit status is 1.
#[derive(Debug)]
struct Failure {
    message: String,
    /// Whether the input is well formed but out of scope, which XCSP3 has a status for.
    unsupported: bool,
}

impl Failure {
    fn new(message: impl std::fmt::Display) -> Self {
        Self { message: message.to_string(), unsupported: false }
    }
}

/// Writes a line to standard error. If even that fails, there is nobody left to tell.
fn note(message: impl std::fmt::Display) {
    use std::io::Write;
    _ = writeln!(std::io::stderr(), "{message}");
}

/// Reads a file, and tells `on_format` which format it is as soon as that is known.
fn read(path: &Path, on_format: impl FnOnce(Format)) -> Result<Instance, Failure> {
    let name = if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() };
    let bytes = input::load(path).map_err(|error| Failure::new(format!("{name}: {error}")))?;
    let text = input::decode(&bytes);
    on_format(Format::of_text(&text));
    Instance::read(&text)
        .map_err(|error| Failure { message: error.render(&name, &text), unsupported: error.unsupported })
}

/// What a subcommand prints.
fn perform(command: Command) -> Result<String, Failure> {
    match command {
        Command::Analyze(Analyze { input, json, dot }) => {
            let analysis = Analysis::new(&read(&input.file, drop)?, input.elimination.scope());
            Ok(if json {
                analysis.json()
            } else if dot {
                analysis.dot()
            } else {
                analysis.text()
            })
        }
        Command::Rewrite(input) => {
            let text = read(&input.file, drop)?.rewrite(input.elimination.scope());
            text.ok_or_else(|| Failure::new("the reduced model cannot be written in this format"))
        }
        Command::Generate(args) => generate::run(&args),
        Command::Register(args) => register::run(&args),
    }
}

pub fn main() -> ExitCode {
    let Args { command, solve } = Args::parse();
    let result = match command {
        None => run::run(&solve),
        Some(command) => {
            let thread = std::thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn(|| perform(command))
                .map_err(Failure::new);
            let text = thread
                .and_then(|thread| thread.join().unwrap_or_else(|_| Err(Failure::new("internal error"))));
            text.and_then(|text| printer::emit(&text).or_else(run::output_failure))
        }
    };
    result.map_or_else(
        |failure| {
            note(format_args!("error: {}", failure.message));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
