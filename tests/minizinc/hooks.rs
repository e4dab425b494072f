//! Floats, restarts, assumptions and explanations, through MiniZinc.

use crate::common::{fcsp, files, root};
use crate::driver::MiniZinc;

#[test]
fn float_models_have_their_answers() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for case in files("tests/cases/minizinc/float", "mzn") {
        let model = std::fs::read_to_string(&case).unwrap();
        if model.contains("ceil(") && !minizinc.is_recent() {
            // 2.6.4 rounds only constants.
            continue;
        }
        let expected: Vec<_> = model.lines().next().unwrap().split(' ').skip(2).collect();
        match expected[..] {
            ["solutions", count] => {
                assert_eq!(minizinc.solutions(&model, &[]).unwrap().len().to_string(), count)
            }
            ["optimum", value] => {
                let run = minizinc.run(&model, &[]);
                let found: f64 = run.lines("objective = ")[0].trim_end_matches(';').parse().unwrap();
                assert!(
                    (found / value.parse::<f64>().unwrap() - 1.0).abs() < 1e-6 && run.out.ends_with("==\n"),
                    "{run:?}"
                );
            }
            _ => assert_eq!(minizinc.run(&model, &[]).blocks().0.len(), 1, "{}", case.display()),
        }
    }
}

#[test]
fn restarts_and_assumptions_reach_the_solver() {
    let Some(minizinc) = MiniZinc::new().filter(MiniZinc::is_recent) else { return };
    for case in files("tests/cases/minizinc/goals", "mzn") {
        let model = std::fs::read_to_string(&case).unwrap();
        let optimum = model.lines().next().unwrap().strip_prefix("% expect: optimum ").unwrap();
        assert_eq!(minizinc.run(&model, &[]).lines("objective = "), [format!("{optimum};")]);
    }
    let model =
        "include \"experimental/assume.mzn\"; var 1..9: x; constraint assume([x < 3, x != 5, x > 8]);";
    assert_eq!(minizinc.run(model, &[]).lines("%%%mzn-core: "), ["[x < 3, x > 8]"]);
}

const CONFLICT: [&str; 4] = [
    "rota.mzn:9 \"first shift\": start[1] >= 2",
    "rota.mzn:10 (i=1): start[i] + length[i] <= start[i + 1]",
    "rota.mzn:10 (i=2): start[i] + length[i] <= start[i + 1]",
    "rota.mzn:11 \"closing time\": start[3] + length[3] <= 10",
];

#[test]
fn a_conflict_is_traced_to_the_lines_and_loops_of_the_model() {
    let Some(minizinc) = MiniZinc::new() else { return };
    assert_eq!(fcsp(&["explain", "instances/rota.mzn"]).lines("  "), CONFLICT);
    let repaired = fcsp(&["explain", "--repair", "instances/rota.mzn"]);
    assert!(
        repaired.lines("  rota.mzn:").len() == 1 && repaired.lines("start = [").len() == 1,
        "{repaired:?}"
    );
    // The IDE writes each extra parameter, with its value, into a parameter file.
    let configuration = std::fs::read(minizinc.solvers().join("fcsp.msc")).unwrap();
    let entry = &serde_json::from_slice::<serde_json::Value>(&configuration).unwrap()["extraFlags"][0];
    assert_eq!(entry[2], "string");
    let flags = minizinc.solvers().join("ide.mpc");
    std::fs::write(&flags, format!("{{{}: {}}}", entry[0], entry[3])).unwrap();
    let run = minizinc.run(
        "",
        &["--param-file", flags.to_str().unwrap(), root().join("instances/rota.mzn").to_str().unwrap()],
    );
    assert!(run.out.starts_with("=====UNSATISFIABLE=====\n") && run.lines("%   ") == CONFLICT, "{run:?}");
}
