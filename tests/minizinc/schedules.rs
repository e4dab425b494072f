//! The spellings that `ci/bench/race/spellings` races, on small data.

use crate::common::root;
use crate::driver::MiniZinc;

const SHOP: &str = "steps = 6; machines = 3; job = [1, 1, 2, 2, 3, 3];
    time = [| 30, 40, 0 | 0, 50, 21 | 33, 22, 47 | 25, 0, 0 | 18, 18, 0 | 0, 35, 44 |];";
const PROJECT: &str = "tasks = 5; modes = 2; renewable = 1; resources = 2; choices = [2, 2, 2, 2, 1];
    time = [| 20, 35 | 30, 50 | 10, 40 | 25, 30 | 0, 0 |];
    need = array3d(1..5, 1..2, 1..2, [4, 9, 2, 3, 3, 8, 2, 4, 5, 7, 1, 2, 3, 6, 2, 1, 0, 0, 0, 0]);
    capacity = [6, 20]; after = [{3}, {5}, {5}, {5}, {}];";

/// The parts of the schedule in the log, less its precedences, and the optimum.
fn solve(minizinc: &MiniZinc, name: &str, data: &str) -> (Vec<String>, String) {
    let model = root().join(format!("ci/bench/spellings/{name}.mzn"));
    let run = minizinc
        .run(data, &["-f", "-v", "--output-mode", "dzn", "--output-objective", model.to_str().unwrap()]);
    assert!(run.out.contains("=========="), "{name}: {}", run.err);
    let parts = run.err.lines().find_map(|line| line.strip_prefix("% schedule: ")).unwrap().split(", ");
    let optimum = run.out.lines().rfind(|line| line.starts_with("_objective")).unwrap();
    (parts.filter(|part| !part.starts_with("precedences")).map(String::from).collect(), optimum.into())
}

#[test]
fn every_spelling_gives_the_same_schedule_and_optimum() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for (names, data, parts) in [
        (["shop_optional", "shop_alternative", "shop_pairs"], SHOP, "activities 6, modes 12, resources 3"),
        (
            ["project_element", "project_optional", "project_table"],
            PROJECT,
            "activities 4, modes 8, resources 1, budgets 1",
        ),
    ] {
        let found = names.map(|name| solve(&minizinc, name, data));
        for (name, (shown, optimum)) in names.iter().zip(&found) {
            assert_eq!((&*shown.join(", "), optimum), (parts, &found[0].1), "{name}");
        }
    }
}
