//! Through a real MiniZinc: the one that `MINIZINC` names, or else the one on the path.

#[path = "../common/mod.rs"]
mod common;
mod conflicts;
mod driver;
mod explaining;
mod globals;
mod hooks;
mod library;
mod routes;
mod schedules;
mod standard_names;

use std::process::Command;

use common::{available, execute, fcsp, files, root};
use driver::MiniZinc;

/// Each states in its first line, labelled by a model, its number of solutions or its optimum.
#[test]
fn the_cases_have_their_answers() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for case in files("tests/cases/minizinc", "mzn") {
        let model = std::fs::read_to_string(&case).unwrap();
        let solutions = minizinc.solutions(&model, &[]).unwrap();
        let expected = model.lines().next().unwrap();
        let found = if expected.contains("solutions") {
            format!("solutions {}", solutions.len())
        } else {
            format!("optimum {}", minizinc.run(&model, &[]).lines("objective = ")[0].trim_end_matches(';'))
        };
        assert_eq!(format!("% expect: {found}"), expected, "{}", case.display());
    }
}

#[test]
fn the_example_runs_with_every_standard_flag() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let model = std::fs::read_to_string(root().join("instances/queens.mzn")).unwrap();
    let flags = [
        "-f",
        "-p",
        "2",
        "-r",
        "7",
        "-s",
        "-v",
        "-t",
        "100000",
        "--no-elimination",
        "--memory-limit",
        "4000",
    ];
    assert_eq!(minizinc.solutions(&model, &flags).unwrap().len(), 92);
}

/// Gecode reads 32-bit integers, and orders sets in its own way, so it gets only the `elim` cases.
#[test]
fn gecode_finds_the_same_solutions_in_a_rewritten_model() {
    if !available("fzn-gecode") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let cases = files("tests/cases/flatzinc", "fzn").into_iter().filter(|case| {
        let (name, text) =
            (case.file_name().unwrap().to_string_lossy(), std::fs::read_to_string(case).unwrap());
        name.starts_with("elim") && !name.contains("overflow") && text.contains("expect: solutions")
    });
    for case in cases {
        let (path, file) = (case.to_str().unwrap(), folder.path().join("rewritten.fzn"));
        std::fs::write(&file, fcsp(&["rewrite", path]).out).unwrap();
        let [ours, theirs] =
            [fcsp(&["-a", path]), execute(Command::new("fzn-gecode").arg("-a").arg(&file), b"")].map(|run| {
                let (blocks, tail) = run.blocks();
                (blocks.into_iter().collect::<std::collections::BTreeSet<_>>(), tail)
            });
        assert_eq!(ours, theirs, "{path}");
    }
}
