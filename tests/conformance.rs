//! The cases in `tests/cases`. Each states what is expected of it in a comment, labelled by a model.

mod common;

use std::collections::HashSet;
use std::path::Path;

use common::{Run, fcsp, fcsp_on, files, normalise};

const MODES: [&[&str]; 5] = [&[], &["--no-elimination"], &["--affine-only"], &["-f"], &["-f", "-p", "2"]];

fn expectation(case: &Path) -> (String, String) {
    let text = String::from_utf8_lossy(&std::fs::read(case).unwrap()).into_owned();
    let line = text
        .lines()
        .find_map(|line| line.split_once("expect: "))
        .unwrap()
        .1
        .trim()
        .trim_end_matches("-->")
        .trim();
    let (kind, value) = line.split_once(' ').unwrap_or((line, ""));
    (kind.into(), value.into())
}

fn count_distinct(solutions: &[impl AsRef<str>]) -> String {
    let distinct: HashSet<_> = solutions.iter().map(AsRef::as_ref).collect();
    if distinct.len() == solutions.len() { solutions.len().to_string() } else { "a repeated solution".into() }
}

fn flatzinc_answer(kind: &str, run: &Run) -> String {
    let (blocks, tail) = run.blocks();
    match kind {
        "first" => blocks.first().cloned().unwrap_or(tail),
        _ if tail != if blocks.is_empty() { "=====UNSATISFIABLE=====" } else { "==========" } => tail,
        "solutions" => count_distinct(&blocks),
        _ => run.lines("objective = ").last().unwrap_or(&"none").trim_end_matches(';').into(),
    }
}

fn xcsp3_answer(kind: &str, run: &Run) -> String {
    let (status, solutions) = (run.lines("s "), run.lines("v "));
    match (kind, &status[..]) {
        ("optimum", ["OPTIMUM FOUND"]) => run.lines("o ").pop().unwrap().into(),
        ("solutions", ["SATISFIABLE"]) if !solutions.is_empty() => count_distinct(&solutions),
        ("solutions", ["UNSATISFIABLE"]) if solutions.is_empty() => "0".into(),
        _ => format!("{status:?}"),
    }
}

/// One message, which starts with the file, a line and a column.
fn assert_refused(case: &Path, run: &Run, out: &str) {
    let position =
        run.err.strip_prefix(&format!("error: {}:", case.display())).unwrap_or_else(|| panic!("{run:?}"));
    assert!(position.split(':').take(2).all(|number| number.parse::<u32>().is_ok()), "{run:?}");
    assert_eq!((run.status, run.err.matches("error: ").count(), &*run.out), (Some(1), 1, out), "{run:?}");
}

fn check(case: &Path, answer: fn(&str, &Run) -> String) {
    let ((kind, value), path) = (expectation(case), case.to_str().unwrap());
    let all: &[&str] = if kind == "solutions" { &["-a"] } else { &[] };
    let expected = if kind == "first" { normalise(&value) } else { value };
    for mode in MODES.into_iter().filter(|mode| kind != "first" || !mode.contains(&"-f")) {
        let run = fcsp(&[mode, all, &[path]].concat());
        match &*kind {
            "error" => assert_refused(case, &run, ""),
            "unsupported" => assert_refused(case, &run, "s UNSUPPORTED\n"),
            _ => assert_eq!(
                (run.status, answer(&kind, &run)),
                (Some(0), expected.clone()),
                "{path} {mode:?}: {}",
                run.err
            ),
        }
    }
    if !matches!(&*kind, "error" | "unsupported") {
        let rewritten = fcsp(&["rewrite", path]);
        let run = fcsp_on(&rewritten.out, &[all, &["-"]].concat());
        assert_eq!(answer(&kind, &run), expected, "{path} after rewrite: {rewritten:?} {}", run.err);
    }
}

#[test]
fn flatzinc() {
    files("tests/cases/flatzinc", "fzn").iter().for_each(|case| check(case, flatzinc_answer));
}

#[test]
fn xcsp3() {
    files("tests/cases/xcsp3", "xml").iter().for_each(|case| check(case, xcsp3_answer));
}

#[test]
fn floats_are_refused_by_name() {
    for case in files("tests/cases/flatzinc/float", "fzn") {
        let run = fcsp(&[case.to_str().unwrap()]);
        assert_refused(&case, &run, "");
        assert!(run.err.contains("` is a float variable"), "{run:?}");
    }
}
