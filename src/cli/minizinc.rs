//! Having MiniZinc flatten a model so that each flat constraint can be traced to its source.

use std::path::{Path, PathBuf, absolute};
use std::process::{Command, Stdio};
use std::{fs, io};

use itertools::Itertools;
use serde_json::Value;
use tempfile::TempDir;

use super::args::Register;
use super::invocation::{Invocation, has_extension};
use super::{Failure, register};
use crate::tasks::budget::TICK;
use crate::tasks::explain::minizinc::{self, Site};

/// For a model without selectors. `-g` keeps as constraints much of what would be simplified away or become a domain,
/// so MiniZinc also finds fewer conflicts by itself, in which case it starts no solver.
const TRACING_FLAGS: [&str; 2] = ["-g", "--keep-paths"];

/// A parameter file that has MiniZinc trace the constraints, and the solver explain them.
pub fn explaining_parameters() -> String {
    let flags = TRACING_FLAGS.map(|flag| (flag.to_owned(), true.into()));
    Value::Object(flags.into_iter().chain([("--explain".into(), true.into())]).collect()).to_string()
}

/// A folder with the flat model, which goes when this is dropped.
pub struct Flattened {
    folder: TempDir,
    invocation: Invocation,
    /// If its constraints have selectors.
    pub sites: Option<Vec<Site>>,
}

impl Flattened {
    fn empty(invocation: &Invocation) -> Result<Self, Failure> {
        let folder = TempDir::new().map_err(Failure::new)?;
        register::run(&Register { dir: Some(folder.path().into()), remove: false })?;
        Ok(Self { folder, invocation: invocation.clone(), sites: None })
    }

    /// The model as it is, with a path for each flat constraint. MiniZinc's messages go to the user.
    pub fn with_paths(invocation: &Invocation, gives_up: &mut dyn FnMut() -> bool) -> Result<Self, Failure> {
        let flattened = Self::empty(invocation)?;
        flattened.flatten(&invocation.files, &TRACING_FLAGS, io::stderr().into(), gives_up)?;
        Ok(flattened)
    }

    /// The model with a selector for each conjunct. That fails if one of them can only be flattened at the root, or
    /// needs the bounds that another gives.
    pub fn with_selectors(
        invocation: &Invocation,
        gives_up: &mut dyn FnMut() -> bool,
    ) -> Result<Self, Failure> {
        let mut flattened = Self::empty(invocation)?;
        let files = flattened.add_selectors().map_err(Failure::new)?;
        let messages = fs::File::create(flattened.file("messages")).map_err(Failure::new)?;
        flattened.flatten(&files, &[], messages.into(), gives_up)?;
        Ok(flattened)
    }

    /// Writes the model and the library for that, and gives the files to flatten.
    fn add_selectors(&mut self) -> io::Result<Vec<PathBuf>> {
        let (models, data): (Vec<_>, Vec<_>) =
            self.invocation.files.iter().cloned().partition(|file| has_extension(file, &["mzn"]));
        let models: Vec<_> = models.iter().map(fs::canonicalize).try_collect()?;
        if models.is_empty() {
            return Err(io::Error::other("there is no model among the files"));
        }
        let (source, library) = (self.file("source"), self.file(register::LIBRARY));
        self.sites = Some(minizinc::add_selectors(&models, &source)?);
        minizinc::adapt_library(&library, &self.standard_library()?)?;
        fs::write(self.file("selectors.mzn"), minizinc::SELECTORS)?;
        let copies = models.iter().map(|model| minizinc::copy_of(model, &source));
        Ok(copies.chain([self.file("selectors.mzn")]).chain(data).collect())
    }

    fn standard_library(&self) -> io::Result<PathBuf> {
        let folders: Value = serde_json::from_slice(&self.command()?.arg("--config-dirs").output()?.stdout)?;
        Ok(Path::new(folders["mznStdlibDir"].as_str().unwrap_or_default()).join("std"))
    }

    /// With selectors it runs in our folder, so that it includes no original from the user's in place of the copy.
    fn command(&self) -> io::Result<Command> {
        let program = Path::new(&self.invocation.program);
        let mut command =
            Command::new(if program.iter().count() > 1 { absolute(program)? } else { program.into() });
        if self.sites.is_some() {
            command.current_dir(&self.folder);
        }
        Ok(command)
    }

    fn flatten(
        &self,
        files: &[PathBuf],
        flags: &[&str],
        messages: Stdio,
        gives_up: &mut dyn FnMut() -> bool,
    ) -> Result<(), Failure> {
        let mut command = self.command().map_err(Failure::new)?;
        command.arg("--solver").arg(self.file(register::CONFIGURATION)).arg("-c").args(flags);
        command.arg("--fzn").arg(self.flatzinc()).arg("--ozn").arg(self.file("model.ozn"));
        // An absolute path is never taken for a flag.
        let files: Vec<_> = files.iter().map(absolute).try_collect().map_err(Failure::new)?;
        command.args(self.invocation.assignments.concat()).args(files);
        command.stdin(Stdio::null()).stdout(io::stderr()).stderr(messages);
        let mut child = command.spawn().map_err(|error| self.not_started(&error))?;
        loop {
            match child.try_wait().map_err(Failure::new)? {
                Some(status) if status.success() => return Ok(()),
                Some(_) => return Err(Failure::new("MiniZinc could not flatten the model")),
                None if gives_up() => {
                    _ = child.kill().and_then(|()| child.wait());
                    return Err(Failure::new("MiniZinc was stopped before it had flattened the model"));
                }
                None => std::thread::sleep(TICK),
            }
        }
    }

    fn not_started(&self, error: &io::Error) -> Failure {
        let program = self.invocation.program.to_string_lossy();
        Failure::new(format!("a MiniZinc model needs `{program}`, which cannot be run: {error}"))
    }

    /// What MiniZinc has said of the model with selectors, with the paths of the modeller's files.
    pub fn warnings(&self) -> String {
        let messages = fs::read(self.file("messages")).unwrap_or_default();
        String::from_utf8_lossy(&messages).replace(&*self.file("source").to_string_lossy(), "")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn flatzinc(&self) -> PathBuf {
        self.file("model.fzn")
    }

    /// A solution of the flat model as the model's own output item shows it. If that fails for want of a constraint
    /// that was dropped, it stays as it is.
    pub fn show(&self, solution: &str) -> Result<String, Failure> {
        let input =
            fs::write(self.file("solution"), solution).and_then(|()| fs::File::open(self.file("solution")));
        let mut command = Command::new(&self.invocation.program);
        command.arg("--ozn-file").arg(self.file("model.ozn")).stdin(input.map_err(Failure::new)?);
        let output = command.output().map_err(|error| self.not_started(&error))?;
        Ok(if output.status.success() {
            String::from_utf8_lossy(&output.stdout).into()
        } else {
            solution.into()
        })
    }
}
