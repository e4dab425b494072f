//! Making the solver known to MiniZinc: a configuration, and the library that is built into the binary.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs, io};

use include_dir::{Dir, include_dir};
use serde_json::{Value, json};

use super::Failure;
use super::args::Register;

const ID: &str = "org.fzn-fcsp.fcsp";
pub const CONFIGURATION: &str = "fcsp.msc";
pub const LIBRARY: &str = "fcsp-mznlib";
/// In the library's folder. An explanation needs flags of the flattener too, and one entry of the IDE can set those only
/// by naming a parameter file. It is a string, since the IDE passes any Boolean entry on as `true`.
const EXPLAINING: &str = "explain.mpc";

/// What starts this command, if it is not the running binary.
pub static SCRIPT: OnceLock<PathBuf> = OnceLock::new();
static MZNLIB: Dir = include_dir!("$CARGO_MANIFEST_DIR/mznlib");

/// MiniZinc 2.6.4 rejects a configuration with any key that it does not know.
fn configuration(executable: &Path, library: &Path) -> io::Result<Value> {
    Ok(json!({
        "id": ID,
        "name": "fcsp",
        "version": env!("CARGO_PKG_VERSION"),
        "description": env!("CARGO_PKG_DESCRIPTION"),
        "executable": as_text(executable)?,
        "mznlib": LIBRARY,
        "tags": ["cp", "lcg", "int", "float", "restart"],
        "stdFlags": ["-a", "-f", "-i", "-n", "-p", "-r", "-s", "-t", "-v", "-a-o", "-n-o"],
        "extraFlags": [
            ["--param-file", "Explain why there is no solution", "string", as_text(&library.join(EXPLAINING))?],
            ["--explain", "Explain, with the usual flags of the flattener", "bool", "false"],
            ["--proof", "Write a proof for VeriPB to NAME.opb and NAME.pbp", "string", ""],
            ["--absolute-gap", "Stop once the bound is this near the best solution", "float", "0"],
            ["--relative-gap", "Stop once the gap is at most this part of the objective", "float", "0"],
            ["--target", "Stop at a solution whose objective reaches this", "string", ""],
            ["--float-tolerance", "By how much floats may miss a constraint", "float", "1e-7"],
            ["--float-gap", "By how much a float objective may miss the optimum", "float", "1e-6"],
            ["--no-elimination", "Eliminate no variables", "bool", "false"],
            ["--affine-only", "Eliminate affine definitions only", "bool", "false"],
            ["--deterministic", "Make a run on several threads repeat exactly", "bool", "false"],
            ["--memory-limit", "Memory limit in MiB (0: none)", "int", "0"],
            ["--challenge", "Take NUM_CPUS and MEMORY_LIMIT from the environment", "bool", "false"],
        ],
    }))
}

/// Where MiniZinc looks for the user's solvers.
fn default_folder() -> Result<PathBuf, Failure> {
    let settings = match cfg!(windows) {
        true => env::var_os("APPDATA").map(|folder| Path::new(&folder).join("MiniZinc")),
        false => env::home_dir().map(|folder| folder.join(".minizinc")),
    };
    let settings =
        settings.ok_or_else(|| Failure::new("there is no home folder; name a folder with --dir"))?;
    Ok(settings.join("solvers"))
}

/// A path in JSON must be text, and one with replaced characters would name another file.
fn as_text(path: &Path) -> io::Result<&str> {
    path.to_str()
        .ok_or_else(|| io::Error::other(format!("MiniZinc needs paths in UTF-8, and {path:?} is not")))
}

pub fn run(args: &Register) -> Result<String, Failure> {
    let folder = args.dir.clone().map_or_else(default_folder, Ok)?;
    let (file, library) = (folder.join(CONFIGURATION), folder.join(LIBRARY));
    let ours = fs::read(&file)
        .is_ok_and(|text| serde_json::from_slice::<Value>(&text).is_ok_and(|json| json["id"] == ID));
    if let Some(foreign) = [&file, &library].into_iter().find(|path| !ours && path.exists()) {
        return Err(Failure::new(format!(
            "{} was not written by fzn-fcsp, so it is left alone",
            foreign.display()
        )));
    }
    let change = || -> io::Result<String> {
        if ours && library.exists() {
            fs::remove_dir_all(&library)?;
        }
        if args.remove && !ours {
            return Ok(format!("Nothing is registered in {}\n", folder.display()));
        }
        if args.remove {
            return fs::remove_file(&file)
                .map(|()| format!("Removed {} and {}\n", file.display(), library.display()));
        }
        let executable = SCRIPT.get().cloned().map_or_else(env::current_exe, Ok)?;
        let configuration = configuration(&executable, &std::path::absolute(&library)?)?;
        fs::create_dir_all(&folder)?;
        fs::write(&file, format!("{configuration:#}\n"))?;
        fs::create_dir(&library)?;
        MZNLIB.extract(&library)?;
        fs::write(library.join(EXPLAINING), super::minizinc::explaining_parameters())?;
        Ok(format!(
            "Wrote {} and {}\nRun a model with: minizinc --solver fcsp model.mzn\n",
            file.display(),
            library.display()
        ))
    };
    change().map_err(|error| Failure::new(format!("{}: {error}", folder.display())))
}
