//! The routes that `ci/bench/race/spellings` races, on small data.

use crate::common::root;
use crate::driver::MiniZinc;

const DATA: &str = "places = 8; vehicles = 2; capacity = 20;
    array [Place] of int: across = [5, 0, 9, 3, 8, 1, 6, 10];
    array [Place] of int: up = [5, 2, 1, 9, 8, 6, 0, 5];
    distance = array2d(Place, Place, [abs(across[a] - across[b]) + abs(up[a] - up[b]) | a, b in Place]);
    demand = [0, 4, 6, 3, 7, 5, 2, 8]; service = [0, 2, 2, 2, 2, 2, 2, 2];
    opens = [0, 20, 0, 10, 25, 0, 15, 5]; closes = [90, 60, 45, 50, 65, 40, 55, 50];";

#[test]
fn every_spelling_gives_the_same_routes_and_optimum() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let optima = [("successors", 3), ("predecessors", 2), ("arcs", 2)].map(|(name, dimensions)| {
        let model = root().join(format!("ci/bench/spellings/routes_{name}.mzn"));
        let run = minizinc
            .run(DATA, &["-f", "-v", "--output-mode", "dzn", "--output-objective", model.to_str().unwrap()]);
        let expected = format!(", stops 7, vehicles 2, kinds of vehicle 1, dimensions {dimensions}");
        let is_read = run.err.lines().any(|line| line.starts_with("% routes: ") && line.ends_with(&expected));
        assert!(is_read && run.out.contains("=========="), "{name}: {}", run.err);
        run.out.lines().rfind(|line| line.starts_with("_objective")).unwrap().to_owned()
    });
    assert_eq!(optima[1..], optima[..2]);
}
