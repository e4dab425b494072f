//! The cases in `tests/cases`. Each states what is expected of it in a comment, labelled by a model.
//!
//! | `expect:` | The run |
//! |---|---|
//! | `solutions N`, `optimum V`, `first ASSIGNMENTS` | gives this answer, and so does the rewritten file |
//! | `error`, `unsupported` | is refused with a position |
//! | `accepted` | prints a solution or `=====UNKNOWN=====` |
//! | `satisfiable` | may give up, but does not claim that there is no solution |
//! | `reaches V` | claims no bound or optimum that excludes the objective value `V` |
//!
//! A line `% flags: ...` adds its flags to each run of the case.

mod common;

use std::collections::HashSet;
use std::path::Path;

use common::{Run, fcsp, fcsp_on, files, normalise};

const MODES: [&[&str]; 5] = [&[], &["--no-elimination"], &["--affine-only"], &["-f"], &["-f", "-p", "2"]];

fn expectation(text: &str) -> (&str, &str) {
    let line = text.lines().find_map(|line| line.split_once("expect: ")).unwrap().1;
    let line = line.trim().trim_end_matches("-->").trim();
    line.split_once(' ').unwrap_or((line, ""))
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
    let is_counted = run.out.ends_with(&format!("d FOUND SOLUTIONS {}\n", solutions.len()));
    match (kind, &status[..]) {
        ("solutions", _) if !is_counted => "no count".into(),
        ("optimum", ["OPTIMUM FOUND"]) => run.lines("o ").pop().unwrap().split(' ').next().unwrap().into(),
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

/// The bounds that a run has claimed for the objective. An optimum is one.
fn claimed_bounds(run: &Run) -> Vec<i128> {
    let bounds = run.lines("%%%mzn-stat: objectiveBound=").into_iter().map(|bound| bound.parse().unwrap());
    bounds.chain(flatzinc_answer("optimum", run).parse()).collect()
}

fn check(case: &Path, answer: fn(&str, &Run) -> String) {
    let text = String::from_utf8_lossy(&std::fs::read(case).unwrap()).into_owned();
    let ((kind, value), path) = (expectation(&text), case.to_str().unwrap());
    let flags = text.lines().filter_map(|line| line.strip_prefix("% flags: "));
    let flags: Vec<_> = flags.flat_map(str::split_whitespace).collect();
    let all: &[&str] = if kind == "solutions" { &["-a"] } else { &[] };
    let expected = if kind == "first" { normalise(value) } else { value.into() };
    for mode in MODES.into_iter().filter(|mode| kind != "first" || !mode.contains(&"-f")) {
        let run = fcsp(&[mode, &flags, all, &[path]].concat());
        let succeeds_and =
            |holds: bool| assert!(run.status == Some(0) && holds, "{path} {mode:?}: {kind} {value}: {run:?}");
        match kind {
            "error" => assert_refused(case, &run, ""),
            "unsupported" => assert_refused(case, &run, "s UNSUPPORTED\n"),
            "accepted" => succeeds_and(run.out.contains("----------") || run.out.contains("=UNKNOWN=")),
            "satisfiable" => succeeds_and(!run.out.contains("UNSATISFIABLE")),
            "reaches" => {
                let maximize =
                    text.lines().any(|line| line.starts_with("solve") && line.contains("maximize"));
                let reached: i128 = value.parse().unwrap();
                let allows = |bound| if maximize { bound >= reached } else { bound <= reached };
                succeeds_and(
                    !run.out.contains("UNSATISFIABLE") && claimed_bounds(&run).into_iter().all(allows),
                );
            }
            "optimum" if value.contains('.') => {
                let [found, wanted] =
                    [&answer(kind, &run), value].map(|text| text.parse().unwrap_or(f64::NAN));
                succeeds_and(
                    (found - wanted).abs() <= if wanted == 0.0 { 1e-9 } else { 1e-6 * wanted.abs() },
                );
            }
            _ => succeeds_and(answer(kind, &run) == expected),
        }
    }
    // A model with floats is not rewritten.
    if matches!(kind, "solutions" | "optimum" | "first") && !case.parent().unwrap().ends_with("float") {
        let rewritten = fcsp(&["rewrite", path]);
        let run = fcsp_on(&rewritten.out, &[&flags, all, &["-"]].concat());
        assert_eq!(answer(kind, &run), expected, "{path} after rewrite: {rewritten:?} {}", run.err);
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
fn floats() {
    files("tests/cases/flatzinc/float", "fzn").iter().for_each(|case| check(case, flatzinc_answer));
}
