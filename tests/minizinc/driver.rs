//! Running the MiniZinc that `MINIZINC` names, or else the one on the path, with this solver.

use std::fs;
use std::process::Command;

use crate::common::{BINARY, Run, available, execute, root};

pub struct MiniZinc {
    program: String,
    folder: tempfile::TempDir,
}

impl MiniZinc {
    /// With the solver registered in a temporary folder.
    pub fn new() -> Option<Self> {
        let (program, folder) =
            (std::env::var("MINIZINC").unwrap_or("minizinc".into()), tempfile::tempdir().unwrap());
        let registered = execute(Command::new(BINARY).args(["register", "--dir"]).arg(folder.path()), b"");
        assert_eq!(registered.status, Some(0));
        // Cargo does not rebuild the binary for a change in the library that it embeds.
        let file = folder.path().join("fcsp.msc");
        let mut configuration: serde_json::Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
        configuration["mznlib"] = root().join("mznlib").to_str().into();
        fs::write(file, configuration.to_string()).unwrap();
        available(&program).then_some(Self { program, folder })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.arg("--solver").arg(self.folder.path().join("fcsp.msc"));
        command
    }

    pub fn run(&self, model: &str, args: &[&str]) -> Run {
        let file = tempfile::Builder::new().suffix(".mzn").tempfile_in(&self.folder).unwrap();
        fs::write(&file, model).unwrap();
        execute(self.command().args(args).arg(file.path()), b"")
    }

    /// `fzn-fcsp explain`.
    pub fn explain(&self, args: &[&str]) -> Run {
        execute(Command::new(BINARY).env("MINIZINC", &self.program).arg("explain").args(args), b"")
    }

    /// The IDE writes each extra parameter that is chosen, with its value, into a parameter file.
    pub fn explain_as_the_ide(&self, args: &[&str]) -> Run {
        let configuration = fs::read(self.folder.path().join("fcsp.msc")).unwrap();
        let entry = &serde_json::from_slice::<serde_json::Value>(&configuration).unwrap()["extraFlags"][0];
        assert_eq!(entry[2], "string");
        let flags = self.folder.path().join("ide.mpc");
        fs::write(&flags, format!("{{{}: {}}}", entry[0], entry[3])).unwrap();
        execute(self.command().arg("--param-file-no-push").arg(flags).args(args), b"")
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
