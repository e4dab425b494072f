//! Running the MiniZinc that `MINIZINC` names, or else the one on the path, with this solver.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::common::{BINARY, Run, available, execute, root};

pub struct MiniZinc {
    program: String,
    home: tempfile::TempDir,
}

impl MiniZinc {
    /// With the solver registered in a home folder of its own.
    pub fn new() -> Option<Self> {
        let (program, home) =
            (std::env::var("MINIZINC").unwrap_or("minizinc".into()), tempfile::tempdir().unwrap());
        let registered = execute(Command::new(BINARY).env("HOME", home.path()).arg("register"), b"");
        assert_eq!(registered.status, Some(0));
        // Cargo does not rebuild the binary for a change in the library that it embeds.
        let file = home.path().join(".minizinc/solvers/fcsp.msc");
        let mut configuration: serde_json::Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
        configuration["mznlib"] = root().join("mznlib").to_str().into();
        fs::write(file, configuration.to_string()).unwrap();
        available(&program).then_some(Self { program, home })
    }

    /// The folder in which the solver is registered.
    pub fn solvers(&self) -> PathBuf {
        self.home.path().join(".minizinc/solvers")
    }

    pub fn run(&self, model: &str, args: &[&str]) -> Run {
        let file = tempfile::Builder::new().suffix(".mzn").tempfile_in(&self.home).unwrap();
        fs::write(&file, model).unwrap();
        let mut command = Command::new(&self.program);
        execute(
            command.env("HOME", self.home.path()).args(["--solver", "fcsp"]).args(args).arg(file.path()),
            b"",
        )
    }

    /// Whether it is 2.10 or later.
    pub fn is_recent(&self) -> bool {
        let text = self.run("", &["--version"]).out;
        let numbers = text.split_once("version ").unwrap().1.split('.').take(2);
        numbers.map(|number| number.parse::<u32>().unwrap()).ge([2, 10])
    }

    pub fn solutions(&self, model: &str, args: &[&str]) -> Result<Vec<String>, String> {
        all_solutions(&self.run(model, &[args, &["-a"]].concat()))
    }
}

/// The sorted solutions of a run that has found them all, or else what went wrong.
pub fn all_solutions(run: &Run) -> Result<Vec<String>, String> {
    let (mut blocks, tail) = run.blocks();
    blocks.sort();
    let complete = if blocks.is_empty() { "=====UNSATISFIABLE=====" } else { "==========" };
    if run.status == Some(0) && tail == complete { Ok(blocks) } else { Err(format!("{tail} {}", run.err)) }
}
