//! `explain` on MiniZinc models, from the command line and as the IDE asks for it.

use std::fs;

use crate::common::{Run, root};
use crate::driver::MiniZinc;

/// Calls `work` on the path of `m.mzn`, in a folder with these files.
fn with_files(files: &[(&str, &str)], work: impl FnOnce(&str) -> Run) -> Run {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    work(folder.path().join("m.mzn").to_str().unwrap())
}

#[test]
fn a_conflict_is_traced_to_the_lines_and_loops_of_the_model() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let conflict = [
        "rota.mzn:9 \"first shift\": start[1] >= 2",
        "rota.mzn:10 (i=1): start[i] + length[i] <= start[i + 1]",
        "rota.mzn:10 (i=2): start[i] + length[i] <= start[i + 1]",
        "rota.mzn:11 \"closing time\": start[3] + length[3] <= 10",
    ];
    let model = root().join("instances/rota.mzn").display().to_string();
    assert_eq!(minizinc.explain(&[&model]).lines("  "), conflict);
    let repaired = minizinc.explain(&["--repair", &model]);
    assert!(
        repaired.lines("  rota.mzn:").len() == 1 && repaired.lines("start = [").len() == 1,
        "{repaired:?}"
    );
    let run = minizinc.explain_as_the_ide(&[&model]);
    assert!(run.out.starts_with("=====UNSATISFIABLE=====\n") && run.lines("%   ") == conflict, "{run:?}");
}

/// Each model, with what follows `m.mzn:` in the lines of its only conflict.
#[rustfmt::skip]
const CONFLICTS: &[(&str, &[&str])] = &[
    (
        "var 1..9: x; var 1..9: y;\nconstraint x = y;\nconstraint x < 3;\nconstraint y > 5;",
        &["2: x = y", "3: x < 3", "4: y > 5"],
    ),
    (
        "var 0..10: x; var 0..10: y; var 0..100: total;\nconstraint total = x + y /\\ total >= 15;\nconstraint x <= 3",
        &["2: total = x + y", "2: total >= 15", "3: x <= 3"],
    ),
    (
        "array [1..4] of var 1..3: s;\nvar 0..1: n = sum (d in 1..4) (s[d] = 3);\nconstraint s[1] = 3 /\\ s[2] = 3;",
        &["2: var 0..1: n = sum (d in 1..4) (s[d] = 3)", "3: s[1] = 3", "3: s[2] = 3"],
    ),
    ("var set of 1..4: s;\nconstraint {1, 3} subset s;\nconstraint card(s) <= 1;", &["2: {1, 3} subset s", "3: card(s) <= 1"]),
    ("int: seats = 4; int: guests = 6; var 1..seats: host;\nconstraint guests <= seats;", &["2: guests <= seats"]),
    (
        "array [1..3] of var 1..3: g = [_, 2, _];\nconstraint g[2] != 2;",
        &["1: array [1..3] of var 1..3: g = [_, 2, _]", "2: g[2] != 2"],
    ),
    (
        "var 1..5: x;\nconstraint x > 3;\nsolve minimize [4, 5, 6][x]; output [\"\\(_objective)\"];",
        &["2: x > 3", "3: minimize [4, 5, 6][x]"],
    ),
    (
        "enum Day = {Mon, Tue}; array [Day] of var 0..1: on; array [1..1] of set of Day: shut = [{}];
        predicate works(Day: d) = on[d] = 1 /\\ on[d] < 2;
        constraint forall (d in Day) (works(d) :: \"on \\(d)\") /\\ on[Tue] = 0;",
        &["2 \"on Tue\" (d=Tue, from m.mzn:3): on[d] = 1", "3: on[Tue] = 0"],
    ),
    (
        "array [1..1] of set of int: s = [{1}]; var 1..2: x;\nconstraint forall (i in 1..2, j in s[i]) (x > j);",
        &["2: forall (i in 1..2, j in s[i]) (x > j)"],
    ),
    // Without the propagator, this takes exponential time.
    ("include \"globals.mzn\"; array [1..40] of var 1..39: x;\nconstraint all_different(x);", &["2: all_different(x)"]),
    // The standard library has this global only at the root.
    (
        "include \"globals.mzn\"; array [1..2] of var bool: n; var bool: e;
        constraint connected([1], [2], n, [e]) /\\ n[1] = n[2] /\\ n[1] /\\ not e;",
        &["2: connected([1], [2], n, [e])", "2: n[1] = n[2]", "2: not e"],
    ),
    (
        "var 1..2: x; /* constraint false; */\nconstraint :: \"a;\\n----------\\\"\\\\\" x > % one;\n 2;",
        &["2 \"a;\\n----------\"\\\": x > 2"],
    ),
];

#[test]
fn what_flattening_would_fold_away_is_named() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for (model, conflict) in CONFLICTS {
        let run = with_files(&[("m.mzn", model)], |file| minizinc.explain(&["-t", "60s", file]));
        assert!(
            run.lines("  m.mzn:") == *conflict && run.out.lines().count() == conflict.len() + 1,
            "{run:?}"
        );
    }
}

#[test]
fn a_repair_can_drop_an_equation() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let model =
        "var 1..9: x; var 1..9: y;\nconstraint x = y;\nconstraint x < 2 /\\ x < 3 /\\ y > 7 /\\ y > 8;";
    let run = with_files(&[("m.mzn", model)], |file| minizinc.explain(&["--repair", file]));
    assert!(run.lines("  ") == ["m.mzn:2: x = y"] && run.out.contains("x = 1;\ny = 9;"), "{run:?}");
}

#[test]
fn included_files_and_data_reach_the_explanation_in_the_ide() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let files = [
        ("m.mzn", "include \"rules.mzn\"; int: low; int: high;\nconstraint x < low /\\ y > high;"),
        ("rules.mzn", "var 1..9: x; var 1..9: y;\nconstraint x = y;"),
        ("data.mpc", r#"{"cmdline-data": ["high = 5"]}"#),
    ];
    let run = with_files(&files, |file| {
        minizinc.explain_as_the_ide(&[file, "-D", "low = 3", &file.replace("m.mzn", "data.mpc")])
    });
    let mut lines = run.lines("%   ");
    lines.sort_unstable();
    assert_eq!(lines, ["m.mzn:2: x < low", "m.mzn:2: y > high", "rules.mzn:2: x = y"], "{run:?}");
}

/// The second constraint can be flattened only once the first has given `k` bounds.
#[test]
fn a_model_that_takes_no_selectors_is_explained_as_flattened() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let model =
        "var 1..9: x; var int: k; constraint k = x; constraint assert(has_bounds(k), \"no bounds\", x < 3);
        constraint x > 5;";
    let run = with_files(&[("m.mzn", model)], |file| minizinc.explain(&[file]));
    assert!(run.out.starts_with("No solution satisfies these 2 constraints as flattened"), "{run:?}");
}
