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
    for command in
        commands.iter().filter(|command| !command.starts_with("cargo") && !command.starts_with("pip"))
    {
        if !command.starts_with("minizinc") || available("minizinc") {
            let run = shell(command, home.path());
            assert!(run.status == Some(0) && !run.out.is_empty(), "{command}: {run:?}");
        }
    }
}

/// `cargo install --git` looks in every folder that is not hidden, and refuses a choice of packages with binaries.
#[test]
fn an_installation_from_git_finds_one_package() {
    let line = "find * -name target -prune -o -name '.*' -prune -o -name Cargo.toml -print";
    assert_eq!(shell(line, root()).out, "Cargo.toml\npython/Cargo.toml\n");
    let mut cargo = Command::new(env!("CARGO"));
    let arguments = ["metadata", "--no-deps", "--offline", "--format-version", "1"];
    let run = execute(cargo.args(arguments).current_dir(root()), b"");
    let metadata: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    let targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let binaries =
        targets.filter(|target| target["kind"][0] == "bin").map(|target| target["name"].as_str().unwrap());
    assert_eq!(binaries.collect::<Vec<_>>(), ["fzn-fcsp"]);
}

#[test]
fn the_xcsp3_entry_takes_its_limits_from_arguments_or_the_environment() {
    let home = tempfile::tempdir().unwrap();
    shell("cp ci/entries/run.sh ~ && ln -s $(command -v fzn-fcsp) ~", home.path());
    for limits in ["", "4294967295 600 4000 2"] {
        let run = shell(&format!("~/run.sh instances/jobshop.xml {limits}"), home.path());
        assert_eq!(run.lines("s "), ["OPTIMUM FOUND"]);
    }
    let late_input = "(sleep 1.5; cat instances/jobshop.xml) | ~/run.sh - 0 1 4000 2";
    assert_eq!(shell(late_input, home.path()).lines("s "), ["OPTIMUM FOUND"], "waiting is no CPU time");

    shell(
        r#"rm ~/fzn-fcsp && printf '#!/bin/sh\necho "$@"' > ~/fzn-fcsp && chmod +x ~/fzn-fcsp"#,
        home.path(),
    );
    let flags = |line| shell(&format!("TIMELIMIT=9 MEMLIMIT=800 NBCORE=4 ~/run.sh {line}"), home.path()).out;
    assert_eq!(flags("a.xml"), "-r 0 --cpu-limit 9s --memory-limit 800 -p 4 -- a.xml\n");
    assert_eq!(flags("a.xml 5 60 100 1"), "-r 5 --cpu-limit 60s --memory-limit 100 -p 1 -- a.xml\n");
}

#[test]
fn the_minizinc_entry_becomes_the_default_solver_and_reads_the_environment() {
    let (minizinc, home) =
        (std::env::var("MINIZINC").unwrap_or("minizinc".into()), tempfile::tempdir().unwrap());
    if available(&minizinc) {
        shell("ci/entries/minizinc.sh fzn-fcsp", home.path());
        let run = shell(&format!("NUM_CPUS=3 {minizinc} -s -v -p 4 instances/queens.mzn"), home.path());
        assert!(run.out.contains("eliminatedVariables") && run.err.contains("up to 3 threads"), "{run:?}");
    }
}

#[test]
fn the_build_stage_of_the_minizinc_entry_has_the_whole_workspace() {
    let (dockerfile, stage) = (
        std::fs::read_to_string(root().join("ci/entries/Dockerfile")).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let build = dockerfile.split("\nFROM ").nth(1).unwrap();
    let copied = build.lines().filter_map(|line| Some(line.strip_prefix("COPY ")?.rsplit_once(' ')?.0));
    let copy = format!(
        "tar -cf - --exclude ./target --exclude ./.git {} | tar -xf - -C ~",
        copied.collect::<Vec<_>>().join(" ")
    );
    shell(&copy, stage.path());
    let mut cargo = Command::new(env!("CARGO"));
    let run = execute(cargo.args(["metadata", "--no-deps", "--offline"]).current_dir(&stage), b"");
    assert_eq!(run.status, Some(0), "{run:?}");
    assert!(dockerfile.contains("CHALLENGE_IMAGE=minizinc/mznc20"), "its base must be the organisers' image");
}

#[test]
fn the_release_names_no_runner_that_github_has_retired() {
    let workflow = std::fs::read_to_string(root().join(".github/workflows/release.yml")).unwrap();
    for retired in ["macos-12", "macos-13", "macos-14", "ubuntu-20.04", "ubuntu-22.04", "windows-2019"] {
        assert!(!workflow.contains(retired), "{retired}");
    }
}

#[test]
fn only_a_challenge_run_reads_the_environment() {
    let log =
        |line: &str| shell(&format!("(sleep 0.2; cat instances/shipping.fzn) | {line} -v -"), root()).err;
    assert!(log("NUM_CPUS=3 fzn-fcsp -p 2").contains("up to 2 threads"));
    assert!(!log("NUM_CPUS=3 fzn-fcsp --challenge").contains("threads"));
    assert!(log("NUM_CPUS=many fzn-fcsp --challenge -p 2").contains("NUM_CPUS=many is not a whole number"));
    for (flags, stopped) in [("", false), ("--challenge", true), ("--challenge --memory-limit 4000", false)] {
        assert_eq!(
            log(&format!("MEMORY_LIMIT=1 fzn-fcsp {flags}")).contains("memory limit"),
            stopped,
            "{flags}"
        );
    }
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    for line in ["fzn-fcsp completions bash", "fzn-fcsp completions zsh", "fzn-fcsp man"] {
        assert!(shell(line, root()).out.replace('\\', "").contains("--memory-limit"), "{line}");
    }
}
