//! Having MiniZinc flatten a model so that each flat constraint can be traced to its source.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;
use tempfile::TempDir;

use super::args::Register;
use super::run::TICK;
use super::{Failure, register};

/// `-g` keeps as constraints what would otherwise be simplified away or become a domain.
const TRACING_FLAGS: [&str; 2] = ["-g", "--keep-paths"];

/// A parameter file that has MiniZinc trace the constraints, and the solver explain them.
pub fn explaining_parameters() -> String {
    let flags = TRACING_FLAGS.map(|flag| (flag.to_owned(), true.into()));
    Value::Object(flags.into_iter().chain([("--explain".into(), true.into())]).collect()).to_string()
}

/// A folder with the flat model, which goes when this is dropped.
pub struct Flattened(TempDir);

fn program() -> OsString {
    env::var_os("MINIZINC").unwrap_or("minizinc".into())
}

fn not_started(error: std::io::Error) -> Failure {
    let program = program();
    Failure::new(format!(
        "a MiniZinc model needs `{}`, which cannot be run: {error}",
        program.to_string_lossy()
    ))
}

impl Flattened {
    /// `files` are the model and its data, and `data` are assignments.
    pub fn new(
        files: &[PathBuf],
        data: &[String],
        mut gives_up: impl FnMut() -> bool,
    ) -> Result<Self, Failure> {
        let own = Self(TempDir::new().map_err(Failure::new)?);
        register::run(&Register { dir: Some(own.0.path().into()), remove: false })?;
        let mut command = Command::new(program());
        command.arg("--solver").arg(own.file(register::CONFIGURATION)).arg("-c").args(TRACING_FLAGS);
        command.arg("--fzn").arg(own.flatzinc()).arg("--ozn").arg(own.file("model.ozn"));
        command.args(data.iter().flat_map(|assignment| ["-D", assignment])).args(files);
        let mut child =
            command.stdin(Stdio::null()).stdout(std::io::stderr()).spawn().map_err(not_started)?;
        loop {
            match child.try_wait().map_err(Failure::new)? {
                Some(status) if status.success() => return Ok(own),
                Some(_) => return Err(Failure::new("MiniZinc could not flatten the model")),
                None if gives_up() => {
                    _ = child.kill().and_then(|()| child.wait());
                    return Err(Failure::new("MiniZinc was stopped before it had flattened the model"));
                }
                None => std::thread::sleep(TICK),
            }
        }
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn flatzinc(&self) -> PathBuf {
        self.file("model.fzn")
    }

    /// A solution of the flat model as the model's own output item shows it. If that fails for want of a constraint
    /// that was dropped, it stays as it is.
    pub fn show(&self, solution: &str) -> Result<String, Failure> {
        let input =
            fs::write(self.file("solution"), solution).and_then(|()| fs::File::open(self.file("solution")));
        let mut command = Command::new(program());
        command.arg("--ozn-file").arg(self.file("model.ozn")).stdin(input.map_err(Failure::new)?);
        let output = command.output().map_err(not_started)?;
        Ok(if output.status.success() {
            String::from_utf8_lossy(&output.stdout).into()
        } else {
            solution.into()
        })
    }
}
