//! Floats, restarts and assumptions, through MiniZinc.

use crate::common::files;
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
