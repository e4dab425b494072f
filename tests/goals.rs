//! Floats, several goals and further optimal solutions, on the command line.

mod common;

use common::fcsp_on;

const PAIR: &str =
    "var 0..3: x :: output_var; var 0..3: y :: output_var; constraint int_lin_le([1, 1], [x, y], 4);";

#[test]
fn a_hierarchy_of_goals_is_followed_in_its_order_and_survives_rewriting() {
    let model = format!("{PAIR} solve :: goal_hierarchy([int_max_goal(y), max_goal(x)]) satisfy;");
    for text in [fcsp_on(&model, &["rewrite", "-"]).out, model] {
        assert_eq!(fcsp_on(text, &["-"]).out, "x = 1;\ny = 3;\n----------\n==========\n");
    }
}

#[test]
fn further_optimal_solutions_follow_the_first() {
    let model = format!("{PAIR} solve maximize x;");
    for (flags, count) in
        [(&["-a-o"][..], 2), (&["-n-o", "1"], 1), (&["-n-o", "2"], 2), (&["--num-optimal", "9"], 2)]
    {
        let (blocks, tail) = fcsp_on(&model, &[flags, &["-"]].concat()).blocks();
        assert!(
            blocks.len() == count && blocks.iter().all(|block| block.starts_with("x=3;")),
            "{flags:?} {blocks:?}"
        );
        assert_eq!(tail, "==========");
    }
}

#[test]
fn each_solution_that_is_shown_at_once_comes_after_its_statistics() {
    let run = fcsp_on(
        format!("{PAIR} solve :: int_search([x], input_order, indomain_min) maximize x;"),
        &["-i", "-s", "-"],
    );
    let blocks: Vec<_> = run.out.split("----------\n").collect();
    assert_eq!(blocks.len(), 5, "{run:?}");
    for (x, block) in blocks[..4].iter().enumerate() {
        assert!(
            block.contains(&format!("objective={x}\n"))
                && block.contains(&format!("%%%mzn-stat-end\nx = {x};"))
        );
    }
}

fn float(model: &str, flags: &[&str]) -> (Vec<f64>, String) {
    let run = fcsp_on(model, &[flags, &["-"]].concat());
    (
        run.lines("x = ").iter().map(|value| value.trim_end_matches(';').parse().unwrap()).collect(),
        run.blocks().1,
    )
}

#[test]
fn each_root_of_an_equation_is_one_solution() {
    let (mut roots, tail) =
        float("var float: x :: output_var; constraint float_times(x, x, 2.0); solve satisfy;", &["-a"]);
    roots.sort_by(f64::total_cmp);
    assert!(
        matches!(roots[..], [a, b] if (b - 2f64.sqrt()).abs() < 1e-9 && (a + b).abs() < 1e-9),
        "{roots:?}"
    );
    assert_eq!(tail, "==========");
}

#[test]
fn strict_inequalities_are_refuted_exactly() {
    let model = "var float: x :: output_var; var float: y;
        constraint float_lin_lt([0.1, -0.3], [x, y], 0.0); constraint float_lin_le([-1.0, 3.0], [x, y], 0.0); solve satisfy;";
    assert_eq!(float(model, &[]).1, "=====UNSATISFIABLE=====");
}

#[test]
fn what_only_rounding_could_decide_is_unknown() {
    let model = "var 0.0..4.0: x :: output_var; constraint float_sqrt(2.0, x); constraint float_lt(x, 1.4142135623730951); solve satisfy;";
    assert_eq!(float(model, &[]).1, "=====UNKNOWN=====");
}

#[test]
fn the_gap_can_be_set_and_a_float_search_is_followed() {
    let model = |goal: &str| {
        format!("var 0.0..3.0: a; var float: x :: output_var; constraint float_sin(a, x); solve {goal};")
    };
    let best = |gap| *float(&model("maximize x"), &["--float-gap", gap]).0.last().unwrap();
    assert!(best("1e-9") > 1.0 - 2e-9 && best("0.1") > 0.89);
    let first =
        float(&model(":: float_search([a], 0.001, input_order, indomain_reverse_split) satisfy"), &[]).0[0];
    assert!((first - 3f64.sin()).abs() < 2e-3, "{first}");
    assert_eq!(fcsp_on(model("satisfy"), &["--float-gap", "0", "-"]).status, Some(2));
}

#[test]
fn only_optima_are_listed_where_costs_are_close() {
    let model = "var 0..3: i; var 0.0..3.0: extra; var 0.0..1e8: x :: output_var;
        constraint int2float(i, extra); constraint float_plus(extra, 50000000.0, x); solve minimize x;";
    assert_eq!(float(model, &["--all-optimal"]), (vec![5e7], "==========".into()));
}

#[test]
fn a_second_goal_on_a_float_loses_no_optimum_of_the_first() {
    let model = "var -0.001..0.002: x; var bool: is_least :: output_var;
        constraint float_eq_reif(x, -0.001, is_least);
        solve :: goal_hierarchy([float_min_goal(x), float_max_goal(x)]) satisfy;";
    let (blocks, tail) = fcsp_on(model, &["--all-optimal", "-"]).blocks();
    assert!(blocks.iter().any(|block| block.contains("true")) && tail == "==========", "{blocks:?}");
}

#[test]
fn a_float_in_json_may_pass_64_bits() {
    let model = r#"{ "variables": { "x": { "type": "float" }, "y": { "type": "float", "domain": [[0.5, 1.0]] } },
        "arrays": {}, "constraints": [{ "id": "float_lin_eq", "args": [[1.0, -1e+25], ["x", "y"], -0.0] },
            { "id": "float_set_in", "args": ["x", { "set": [[0.0, 8e+24]] }] }],
        "output": ["x"], "solve": { "method": "maximize", "objective": "x" } }"#;
    assert_eq!(float(model, &[]), (vec![8e24], "==========".into()));
}

#[test]
fn check_loses_no_small_quantity_and_gives_a_big_m_no_slack() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let model = "var 0.0..1.0: x :: output_var; var 0..1: on :: output_var; var float: switch;
        constraint int2float(on, switch); constraint float_le(x, 0.0000003);
        constraint float_lin_le([-1.0, 1000000.0], [x, switch], 999999.9999998); solve satisfy;";
    std::fs::write(&file, model).unwrap();
    let status = |x: &str| {
        fcsp_on(format!("x = {x};\non = 1;\n----------\n"), &["check", file.path().to_str().unwrap(), "-"])
            .status
    };
    assert_eq!(["2e-7", "1e-7", "4e-7"].map(status), [Some(0), Some(1), Some(1)]);
}

#[test]
fn floats_are_read_from_json_and_checked() {
    let model = r#"{ "variables": { "x": { "type": "float", "domain": [[0.5, 1.0], [2.5, 3.0]] } }, "arrays": {},
        "constraints": [{ "id": "float_le", "args": ["x", 2.0] }], "output": ["x"], "solve": { "method": "maximize", "objective": "x" } }"#;
    assert_eq!(float(model, &[]), (vec![1.0], "==========".into()));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, model).unwrap();
    let check = |value: &str| {
        fcsp_on(format!("x = {value};\n----------\n"), &["check", file.path().to_str().unwrap(), "-"])
    };
    assert_eq!(
        (check("0.75").out, check("2.75").status, check("1.5").status),
        ("OK 0.75\n".into(), Some(1), Some(1))
    );
}

/// Each restart may move only one of two variables, in turn, from where the last solution had them.
#[test]
fn restart_hooks_describe_a_neighbourhood() {
    let model = "var 0..2: x :: output_var; var 0..2: y :: output_var; var 0..4: total;
        var 1..5: status; var 0..2: old_x; var 0..2: old_y; var bool: turn; var bool: old_turn; var bool: later; var bool: done;
        var bool: keeps_x; var bool: keeps_y; var 3..4: draw;
        constraint int_plus(x, y, total);
        constraint fzn_on_restart_status(status); constraint fzn_on_restart_uniform_int(3, 4, draw);
        constraint fzn_on_restart_sol_int(x, old_x); constraint fzn_on_restart_sol_int(y, old_y);
        constraint fzn_on_restart_last_val_bool(turn, old_turn); constraint bool_not(old_turn, turn);
        constraint int_ne_reif(status, 1, later);
        constraint int_eq_imp(x, old_x, keeps_x); constraint bool_clause([keeps_x, turn], [later]);
        constraint int_eq_imp(y, old_y, keeps_y); constraint bool_clause([keeps_y], [later, turn]);
        constraint int_le_reif(3, total, done); constraint fzn_on_restart_complete(done);
        solve :: int_search([x, y], input_order, indomain_min) maximize total;";
    let (blocks, tail) = fcsp_on(model, &["-i", "-"]).blocks();
    assert!(blocks.len() == 4 && blocks[0] == "x=0;y=0;" && blocks[2] == "x=1;y=1;", "{blocks:?}");
    assert_eq!(tail, "==========");
}

/// Round `k` fixes `x` to `k`, and the fourth round calls `complete()`.
#[test]
fn the_round_that_completes_the_search_is_the_last() {
    let solve = |goal: &str| {
        let model = format!(
            "var 1..9: x :: output_var; var 1..9: round; var 0..8: previous; var 1..5: status;
            var bool: is_first; var bool: is_one; var bool: done;
            constraint fzn_on_restart_status(status); constraint fzn_on_restart_last_val_int(round, previous);
            constraint int_eq_reif(status, 1, is_first); constraint int_eq_reif(round, 1, is_one);
            constraint bool_clause([is_one], [is_first]); constraint int_plus(previous, 1, round);
            constraint int_eq_reif(round, 4, done); constraint fzn_on_restart_complete(done);
            constraint int_eq(x, round); solve {goal};"
        );
        let (blocks, tail) = fcsp_on(model, &["-a", "-t", "20s", "-"]).blocks();
        blocks.concat() + &tail
    };
    assert_eq!(solve("maximize x"), "x=1;x=2;x=3;x=4;==========");
    assert_eq!(solve("satisfy"), "x=1;x=2;x=3;x=4;==========");
    assert_eq!(solve("minimize x"), "x=1;==========");
}
