//! The commands that the README shows, and the scripts of the competition entries.
#![cfg(unix)]

mod common;

use std::path::Path;
use std::process::Command;

use common::{BINARY, Run, available, execute, root};

/// Runs a line as a user would who has installed the solver, from the project's root.
fn shell(line: &str, home: &Path) -> Run {
    let path =
        format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    execute(
        Command::new("sh").args(["-c", line]).env("PATH", path).env("HOME", home).current_dir(root()),
        b"",
    )
}

#[test]
fn the_commands_in_the_readme_work() {
    let (readme, home) =
        (std::fs::read_to_string(root().join("README.md")).unwrap(), tempfile::tempdir().unwrap());
    let lines = readme.lines().filter_map(|line| line.strip_prefix("    "));
    let commands: Vec<_> = lines.map(|line| line.replace("cargo run --release --", "fzn-fcsp")).collect();
    assert!(commands.len() > 5, "{commands:?}");
    for command in commands.iter().filter(|command| !command.starts_with("cargo")) {
        if !command.starts_with("minizinc") || available("minizinc") {
            let run = shell(command, home.path());
            assert!(run.status == Some(0) && !run.out.is_empty(), "{command}: {run:?}");
        }
    }
}

/// `cargo install --git` looks in every folder that is not hidden, and refuses a choice of packages.
#[test]
fn an_installation_from_git_finds_one_package() {
    let line = "find * -name target -prune -o -name '.*' -prune -o -name Cargo.toml -print";
    assert_eq!(shell(line, root()).out, "Cargo.toml\n");
}

#[test]
fn the_xcsp3_entry_takes_the_runners_placeholders() {
    let home = tempfile::tempdir().unwrap();
    let line = "cp ci/entries/run.sh ~ && ln -s $(command -v fzn-fcsp) ~ &&
        ~/run.sh instances/jobshop.xml 4294967295 600 4000 2";
    assert_eq!(shell(line, home.path()).lines("s "), ["OPTIMUM FOUND"]);
}

#[test]
fn the_minizinc_entry_becomes_the_default_solver() {
    if available("minizinc") {
        let line = "ci/entries/minizinc.sh fzn-fcsp && minizinc -s instances/queens.mzn";
        assert!(shell(line, tempfile::tempdir().unwrap().path()).out.contains("eliminatedVariables"));
    }
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    for line in ["fzn-fcsp completions bash", "fzn-fcsp completions zsh", "fzn-fcsp man"] {
        assert!(shell(line, root()).out.replace('\\', "").contains("--memory-limit"), "{line}");
    }
}
