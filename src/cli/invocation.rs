//! What a run of MiniZinc is given: the model's files, its data files and assignments.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::Value;
use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

#[derive(Clone)]
pub struct Invocation {
    pub program: OsString,
    pub files: Vec<PathBuf>,
    /// Each a flag and the data that it gives.
    pub assignments: Vec<[OsString; 2]>,
}

/// A parameter file can name others, and so itself.
const MAX_NESTING: usize = 8;

pub fn has_extension(file: &Path, extensions: &[&str]) -> bool {
    file.extension().is_some_and(|found| extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}

fn process(system: &mut System, pid: Pid) -> Option<&Process> {
    let details = ProcessRefreshKind::nothing().with_exe(UpdateKind::Always).with_cmd(UpdateKind::Always);
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, details);
    system.process(pid)
}

impl Invocation {
    /// For the program that `MINIZINC` names, or else the one on the path.
    pub fn new(files: &[PathBuf], data: &[String]) -> Self {
        let assignments = data.iter().map(|assignment| ["-D".into(), assignment.into()]).collect();
        Self {
            program: env::var_os("MINIZINC").unwrap_or("minizinc".into()),
            files: files.to_vec(),
            assignments,
        }
    }

    /// That of the MiniZinc that has started this process, if one has. MiniZinc tells a solver nothing of the data,
    /// so they are read from its command line.
    pub fn of_parent() -> Option<Self> {
        let mut system = System::new();
        let parent = process(&mut system, sysinfo::get_current_pid().ok()?)?.parent()?;
        let parent = process(&mut system, parent)?;
        let program = parent.exe().filter(|program| program.file_stem() == Some("minizinc".as_ref()))?;
        let mut invocation = Self { program: program.into(), files: Vec::new(), assignments: Vec::new() };
        invocation.read_arguments(parent.cmd().get(1..)?, Path::new(""), 0);
        Some(invocation)
    }

    /// Files are relative to `folder`. The flags that name them can be passed over, since their extensions tell enough.
    fn read_arguments(&mut self, arguments: &[OsString], folder: &Path, depth: usize) {
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            let (text, file) = (argument.to_string_lossy(), folder.join(argument));
            match &*text {
                "-D" | "--cmdline-data" | "--cmdline-json-data" => {
                    self.assignments.extend(arguments.next().map(|data| [argument.clone(), data.clone()]));
                }
                "-o" | "--output-to-file" | "--checker" | "--solution-checker" => _ = arguments.next(),
                "--param-file" | "--param-file-no-push" => {
                    arguments
                        .next()
                        .into_iter()
                        .for_each(|name| self.read_parameters(&folder.join(name), depth));
                }
                _ if text.starts_with("-D") => self.assignments.push(["-D".into(), text[2..].into()]),
                _ if text.ends_with(".mzc.mzn") => {}
                _ if has_extension(&file, &["mpc"]) => self.read_parameters(&file, depth),
                _ if has_extension(&file, &["mzn", "dzn", "json"]) => self.files.push(file),
                _ => {}
            }
        }
    }

    /// A parameter file is a JSON object of flags, whose dashes may be left out.
    fn read_parameters(&mut self, file: &Path, depth: usize) {
        let flags = fs::read(file).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let Some(Value::Object(flags)) = flags.filter(|_| depth < MAX_NESTING) else { return };
        for (key, value) in flags {
            let flag = if key.starts_with('-') { key } else { format!("--{key}") };
            let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
            for value in values.iter().filter_map(Value::as_str) {
                self.read_arguments(
                    &[flag.clone().into(), value.into()],
                    file.parent().unwrap_or(file),
                    depth + 1,
                );
            }
        }
    }
}
