//! `explain` and `--explain` on files, and the cores of `assume`.

mod common;

use common::fcsp_on;

const SHIFTS: &str = r#"<instance format="XCSP3" type="CSP">
  <variables> <array id="x" size="[4]"> 0..2 </array> </variables>
  <constraints>
    <intension id="late"> ge(x[0],1) </intension>
    <allDifferent> x[1..3] </allDifferent>
    <group id="order">
      <intension> lt(%0,%1) </intension>
      <args> x[0] x[1] </args>
      <args> x[1] x[2] </args>
    </group>
  </constraints>
</instance>"#;

#[test]
fn a_conflict_is_given_by_lines_and_ids() {
    let expected = "No solution satisfies these 3 constraints, and each of them is needed for that:
  <stdin>:4 \"late\": <intension id=\"late\"> ge(x[0],1) </intension>
  <stdin>:8 \"order\": <args> x[0] x[1] </args>
  <stdin>:9 \"order\": <args> x[1] x[2] </args>
";
    for line_end in ["\n", "\r\n", "\r"] {
        assert_eq!(fcsp_on(SHIFTS.replace('\n', line_end), &["explain", "-"]).out, expected);
    }
    let commented: String = expected.lines().map(|line| format!("c {line}\n")).collect();
    assert_eq!(fcsp_on(SHIFTS, &["--explain", "-"]).out, format!("s UNSATISFIABLE\n{commented}"));
    assert_eq!(fcsp_on(SHIFTS.replace("ge(", "le("), &["explain", "-"]).out, "The model has a solution.\n");
}

#[test]
fn a_repair_comes_with_a_solution() {
    let run = fcsp_on(SHIFTS, &["explain", "--repair", "-"]);
    assert!(
        run.out.starts_with("There is a solution without this constraint. No smaller set will do:\n"),
        "{run:?}"
    );
    assert_eq!((run.lines("  <stdin>:").len(), run.lines("v ").len()), (1, 1));
}

#[test]
fn a_shared_definition_comes_along_and_is_not_listed() {
    let model = r#"var 1..3: x; var 1..3: y; var 1..9: z :: var_is_introduced;
        constraint int_times(x, y, z) :: defines_var(z) :: mzn_constraint_name("loose");
        constraint int_le(z, 8) :: mzn_constraint_name("loose");
        constraint int_eq(z, 5) :: mzn_constraint_name("prime");
        solve satisfy;"#;
    assert_eq!(fcsp_on(model, &["explain", "-"]).lines("  "), ["<stdin>:4 \"prime\": int_eq(z, 5)"]);
}

/// Counting refutes the pigeons at once, and all 1,770 of their pairs would have to be tested.
#[test]
fn a_time_limit_gives_the_smallest_set_so_far() {
    let args: String =
        (0..60).flat_map(|a| (0..a).map(move |b| format!("<args> x[{a}] x[{b}] </args>"))).collect();
    let model = format!(
        r#"<instance format="XCSP3" type="CSP"> <variables> <array id="x" size="[60]"> 1..59 </array> </variables>
        <constraints> <group> <intension> ne(%0,%1) </intension> {args} </group> </constraints> </instance>"#
    );
    let run = fcsp_on(model, &["explain", "-t", "2s", "-"]);
    let first = run.out.lines().next().unwrap();
    let is_unfinished = first.ends_with("may not be minimal:") || first.starts_with("It is not known");
    assert!(run.status == Some(0) && is_unfinished, "{first}");
}

#[test]
fn assumptions_hold_and_have_a_core() {
    let model = |goal: &str, assumed: &str| {
        format!(
            "var 1..9: x :: output_var; var bool: low; var bool: high; var bool: odd;
            constraint int_le_imp(x, 3, low); constraint int_le_imp(6, x, high); constraint int_ne_imp(x, 8, odd);
            constraint fzn_assume([{assumed}]); solve {goal};"
        )
    };
    assert_eq!(
        fcsp_on(model("satisfy", "low, odd, high"), &["-"]).out,
        "%%%mzn-core: [low, high]\n=====UNSATISFIABLE=====\n"
    );
    assert_eq!(
        fcsp_on(model("maximize x", "odd, low"), &["-"]).out,
        "x = 3;\n----------\n%%%mzn-core: [low, x > 3]\n==========\n"
    );
}
