//! Through a real MiniZinc: the one that `MINIZINC` names, or else the one on the path.

mod common;

use std::process::Command;

use common::{BINARY, Run, available, execute, fcsp, files, root};

struct MiniZinc {
    program: String,
    home: tempfile::TempDir,
}

impl MiniZinc {
    fn new() -> Option<Self> {
        let (program, home) =
            (std::env::var("MINIZINC").unwrap_or("minizinc".into()), tempfile::tempdir().unwrap());
        assert_eq!(
            execute(Command::new(BINARY).env("HOME", home.path()).arg("register"), b"").status,
            Some(0)
        );
        available(&program).then_some(Self { program, home })
    }

    fn run(&self, model: &str, args: &[&str]) -> Run {
        let file = self.home.path().join("model.mzn");
        std::fs::write(&file, model).unwrap();
        let run = execute(
            Command::new(&self.program)
                .env("HOME", self.home.path())
                .args(["--solver", "fcsp"])
                .args(args)
                .arg(file),
            b"",
        );
        assert_eq!(run.status, Some(0), "{model}\n{run:?}");
        run
    }

    fn solutions(&self, model: &str, args: &[&str]) -> (Vec<String>, String) {
        let (mut blocks, tail) = self.run(model, &[args, &["-a"]].concat()).blocks();
        blocks.sort();
        (blocks, tail)
    }
}

const X: &str = "array [3..6] of var 2..6: x;";
const SMALL: &str = "array [3..5] of var 0..2: x;";
const TASKS: &str = "array [0..2] of var 0..3: s; var 0..2: d;";
const OPTIONAL: &str = "array [0..2] of var opt 0..2: s; var 0..2: d;";
const BOXES: &str = "array [2..4] of var 0..1: x; array [2..4] of var 0..1: y; var 0..2: d;";

/// Declarations, a global constraint, and the native predicate that it must become, if any.
#[rustfmt::skip]
const GLOBALS: [(&str, &str, &str); 38] = [
    (X, "alldifferent(x)", "all_different"),
    (SMALL, "alldifferent_except_0(x)", "all_different"),
    (SMALL, "alldifferent_except(x, {0, 2})", "all_different"),
    (X, "circuit(x)", "circuit"),
    (X, "subcircuit(x)", "subcircuit"),
    ("array [3..5] of var -2..2: f; array [-1..1] of var 2..6: g;", "inverse(f, g)", "inverse"),
    (SMALL, "table(x, array2d(1..3, 3..5, [0, 1, 2, 2, 2, 0, 7, 1, 1]))", "table"),
    ("array [1..2] of var bool: b;", "table(b, [| true, false | true, true |])", "table"),
    (SMALL, "regular(x, 2, 2, [| 1, 2 | 0, 1 |], 1, {1})", "automaton"),
    (SMALL, "regular(x, 2, 0..1, array2d(1..2, 0..1, [1, 2, 0, 1]), 1, {1})", "automaton"),
    (SMALL, "regular_nfa(x, 2, 2, [| {1, 2}, {1} | {}, {2} |], 1, {2})", "automaton"),
    ("array [1..2] of var 0..2: x;", "mdd(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{0}, {1, 2}, {0, 1}, {2}], [2, 3, 0, 0])", "automaton"),
    (TASKS, "cumulative(s, array1d(0..2, [2, d, 2]), array1d(0..2, [1, 2, d]), 3)", "cumulative"),
    (OPTIONAL, "cumulative(s, array1d(0..2, [2, d, 2]), array1d(0..2, [1, 2, 1]), 2)", "cumulative"),
    (TASKS, "disjunctive(s, array1d(0..2, [2, d, 1]))", "no_overlap"),
    (TASKS, "disjunctive_strict(s, array1d(0..2, [2, d, 1]))", "no_overlap"),
    (OPTIONAL, "disjunctive(s, array1d(0..2, [2, d, 1]))", "no_overlap"),
    (OPTIONAL, "disjunctive_strict(s, array1d(0..2, [2, d, 1]))", "no_overlap"),
    (BOXES, "diffn(x, y, array1d(2..4, [2, d, 1]), array1d(2..4, [1, 2, 1]))", "no_overlap"),
    (BOXES, "diffn_nonstrict(x, y, array1d(2..4, [2, d, 1]), array1d(2..4, [1, 2, 1]))", "no_overlap"),
    ("array [1..2, 1..3] of var 0..1: p; var 0..2: d;", "diffn_k(p, [| 1, 2, d | 2, 1, 2 |])", "no_overlap"),
    (SMALL, "global_cardinality(x, [0, 2], [x[3], 1])", "cardinality"),
    (SMALL, "global_cardinality_closed(x, [0, 2], [1, x[4]])", "cardinality"),
    (SMALL, "global_cardinality(x, [0, 2], [0, 1], [1, 2])", "cardinality"),
    (SMALL, "count(x, x[3], x[5])", "count"),
    (X, "nvalue(x[4], x)", "nvalue"),
    ("array [1..3] of var 1..5: b; array [2..4] of var 0..4: l;", "bin_packing_load(l, b, [1, 2, 3])", "bin_packing"),
    (SMALL, "bin_packing_capa(array1d(0..1, [3, 4]), x, array1d(3..5, [1, 2, 3]))", "bin_packing"),
    (SMALL, "bin_packing(3, x, array1d(3..5, [1, 2, 3]))", "bin_packing"),
    (SMALL, "lex_less(x, [x[5], 1, x[3]])", "lex"),
    (SMALL, "lex_lesseq(x, [x[5], 1, x[3]])", "lex"),
    (X, "value_precede_chain([4, 2, 5], x)", "precedence"),
    (X, "x[3] = arg_max(x)", "first_position"),
    (X, "x[4] = arg_min(x)", "first_position"),
    (SMALL, "alldifferent(x) xor x[3] = 0", ""),
    (SMALL, "table(array1d(x), [| 0, 1, 2 | 2, 2, 0 |]) \\/ lex_less(array1d(x), [1, 0, 1])", ""),
    (SMALL, "count(x, 1) = 2 -> nvalue(x) = x[3]", ""),
    ("var set of 1..3: s; var set of 2..4: t;", "card(s intersect t) = 1 /\\ s < t", ""),
];

#[test]
fn native_globals_agree_with_the_standard_decompositions() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for (declarations, constraint, native) in GLOBALS {
        let model = format!("include \"globals.mzn\"; {declarations} constraint {constraint};");
        let expected = minizinc.solutions(&model, &["-G", "std"]);
        assert!(
            !expected.0.is_empty() && expected.1 == "==========",
            "{constraint} tests nothing: {expected:?}"
        );
        assert_eq!(minizinc.solutions(&model, &[]), expected, "{constraint}");
        if !native.is_empty() {
            let flat = minizinc.run(&model, &["-c", "--no-output-ozn", "--output-fzn-to-stdout"]).out;
            assert!(flat.contains(&format!("constraint fcsp_{native}(")), "{constraint} was decomposed");
        }
    }
}

/// Several standard decompositions fail on an empty array, so the answer is stated here.
#[test]
fn globals_hold_on_empty_arrays() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let model = "include \"globals.mzn\"; array [1..0] of var 0..2: x; var 0..1: n; var 0..1: m;
        constraint alldifferent(x) /\\ circuit(x) /\\ subcircuit(x) /\\ inverse(x, x) /\\ diffn(x, x, x, x);
        constraint nvalue(n, x) /\\ count(x, 1, m) /\\ value_precede(1, 2, x) /\\ lex_lesseq(x, x);
        constraint regular(x, 1, 1, [| 1 |], 1, {1});";
    assert_eq!(minizinc.solutions(model, &[]), (vec!["m=0;n=0;x=[];".into()], "==========".into()));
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
    assert_eq!(minizinc.solutions(&model, &flags).0.len(), 92);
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
