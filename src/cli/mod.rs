//! The command line.

mod args;
mod explain;
mod generate;
mod invocation;
mod limits;
mod memory;
mod minizinc;
mod parameters;
mod printer;
mod progress;
mod proof;
mod register;
mod run;
mod sequel;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::input::{self, ReadError};
use crate::model::Answer;
use crate::support::text::one_line;
use crate::support::with_stack;
use crate::tasks::analysis::Analysis;
use crate::tasks::instance::Instance;
use crate::tasks::verify::{Rejection, verify};
use args::{Analyze, Args, Check, Command};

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

    fn at(error: &ReadError, file: &str, text: &str) -> Self {
        Self { message: error.render(file, text), unsupported: error.unsupported }
    }
}

/// Writes a line to standard error. If even that fails, there is nobody left to tell.
fn note(message: impl std::fmt::Display) {
    use std::io::Write;
    _ = writeln!(std::io::stderr(), "{message}");
}

/// Calls `work` on the name and the text of a file.
fn with_text<T>(path: &Path, work: impl FnOnce(&str, &str) -> Result<T, Failure>) -> Result<T, Failure> {
    let name = if path == Path::new("-") {
        "<stdin>".into()
    } else {
        one_line(&path.to_string_lossy()).into_owned()
    };
    let bytes = input::load(path).map_err(|error| Failure::new(format!("{name}: {error}")))?;
    work(&name, &input::decode(&bytes))
}

fn read(path: &Path) -> Result<Instance, Failure> {
    with_text(path, |name, text| Instance::read(text).map_err(|error| Failure::at(&error, name, text)))
}

fn read_answer(instance: &Instance, path: &Path) -> Result<Answer, Failure> {
    with_text(path, |name, text| instance.read_answer(text).map_err(|error| Failure::at(&error, name, text)))
}

fn check(args: &Check) -> Result<String, Failure> {
    with_text(&args.instance, |name, text| {
        let instance = Instance::read(text).map_err(|error| Failure::at(&error, name, text))?;
        if proof::is_proof(&args.solution) {
            return proof::check(&instance, &args.solution);
        }
        match verify(&instance, &read_answer(&instance, &args.solution)?) {
            Ok(cost) => Ok(cost.map_or("OK\n".into(), |cost| format!("OK {cost}\n"))),
            Err(rejection @ Rejection::Violated(offset)) => {
                Err(Failure::at(&ReadError::malformed(offset, rejection.to_string()), name, text))
            }
            Err(rejection) => Err(Failure::new(rejection)),
        }
    })
}

/// The text that `write` produces.
fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(Failure::new)?;
    String::from_utf8(bytes).map_err(Failure::new)
}

/// What a subcommand prints.
fn perform(command: Command) -> Result<String, Failure> {
    match command {
        Command::Analyze(Analyze { input, json, dot }) => {
            let instance = read(&input.file)?;
            let analysis =
                Analysis::new(&instance.model, |count| instance.names(count), input.elimination.scope());
            Ok(if json {
                analysis.json()
            } else if dot {
                analysis.dot()
            } else {
                analysis.text()
            })
        }
        Command::Check(args) => check(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Rewrite(input) => {
            let text = read(&input.file)?.rewrite(input.elimination.scope());
            text.ok_or_else(|| Failure::new("the reduced model cannot be written in this format"))
        }
        Command::Generate(args) => generate::run(&args),
        Command::Register(args) => register::run(&args),
        Command::Parameters => Ok(parameters::list()),
        Command::Completions { shell } => written(|bytes| {
            clap_complete::generate(shell, &mut Args::command(), env!("CARGO_PKG_NAME"), bytes);
            Ok(())
        }),
        Command::Man => written(|bytes| clap_mangen::Man::new(Args::command()).render(bytes)),
        #[cfg(feature = "benchmark")]
        Command::Relax { file } => crate::tasks::relax::relax(&read(&file)?.model)
            .ok_or_else(|| Failure::new("it has no relaxation")),
    }
}

/// The whole of the `fzn-fcsp` command.
pub fn main() -> ExitCode {
    execute(std::env::args_os()).into()
}

/// The same inside another program, which `script` starts. Threads may still run afterwards, so the caller should exit.
pub fn main_as(script: PathBuf, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    _ = register::SCRIPT.set(script);
    execute([env!("CARGO_PKG_NAME").into()].into_iter().chain(arguments))
}

fn execute(arguments: impl Iterator<Item = OsString>) -> u8 {
    let Args { command, solve } = Args::parse_from(arguments.map(args::spelt_out));
    let result = match command {
        None => run::run(&solve),
        Some(command) => {
            with_stack(|| perform(command)).and_then(|text| printer::emit(&text).or_else(run::output_failure))
        }
    };
    result.inspect_err(|failure| note(format_args!("error: {}", failure.message))).is_err().into()
}
