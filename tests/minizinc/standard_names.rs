//! FlatZinc that calls globals by their standard names, against the standard library's definitions.

use crate::common::fcsp_on;
use crate::driver::{MiniZinc, all_solutions};

/// The file that defines each call, and its arguments. In a table, `[|`, `|` and `|]` mark rows for MiniZinc.
#[rustfmt::skip]
const CALLS: &[(&str, &str)] = &[
    ("all_different", "fzn_all_different_int([a, b, c])"),
    ("alldifferent_except", "fzn_alldifferent_except([a, b, c], {1, 3})"),
    ("fzn_alldifferent_except_0", "fzn_alldifferent_except_0([a, b, c])"),
    ("circuit", "fzn_circuit([i, j, 1])"),
    ("subcircuit", "fzn_subcircuit([i, j, 2])"),
    ("inverse", "fzn_inverse([2, i, 1], [3, j, 2])"),
    ("table", "fzn_table_int([a, b], [| 0, 1 | 3, 2 | 1, 9 |])"),
    ("table", "fzn_table_bool([p, true], [| true, false | false, true |])"),
    ("regular", "fzn_regular([a, b, c], 2, 3, [| 1, 2, 0 | 0, 1, 2 |], 1, {2})"),
    ("regular", "fzn_regular_set([a, b, c], 2, 1..2, [| 1, 2 | 0, 1 |], 2, {1})"),
    ("regular_nfa", "fzn_regular_nfa([a, b, c], 2, 2, [| {1, 2}, {1} | {}, {2} |], 1, {2})"),
    ("mdd", "fzn_mdd([a, b], 3, [1, 2, 2], 4, [1, 1, 2, 3], [{0}, {1, 2}, {0, 1}, {2}], [2, 3, 0, 0])"),
    ("mdd_nondet", "fzn_mdd_nondet([a, b], 3, [1, 2, 2], 4, [1, 1, 2, 3], [{1, 2}, {2}, {1}, {3}], [2, 3, 0, 0])"),
    ("cumulative", "fzn_cumulative([a, b, 1], [2, c, 2], [1, 2, 1], 2)"),
    ("disjunctive", "fzn_disjunctive([a, b], [2, c])"),
    ("disjunctive_strict", "fzn_disjunctive_strict([a, b], [2, c])"),
    ("diffn", "fzn_diffn([a, 1], [0, b], [c, 2], [3, 1])"),
    ("diffn_nonstrict", "fzn_diffn_nonstrict([a, 1], [0, b], [c, 2], [3, 1])"),
    ("count", "fzn_count_eq([a, b, 2], b, c)"),
    ("nvalue", "fzn_nvalue(a, [a, b, c])"),
    ("global_cardinality", "fzn_global_cardinality([a, b], [0, 2], [c, 1])"),
    ("global_cardinality_closed", "fzn_global_cardinality_closed([a, b], [0, 2], [c, 1])"),
    ("global_cardinality", "fzn_global_cardinality_low_up([a, b, c], [0, 2], [0, 1], [1, 2])"),
    ("global_cardinality_closed", "fzn_global_cardinality_low_up_closed([a, b, c], [0, 2], [0, 1], [1, 2])"),
    ("bin_packing", "fzn_bin_packing(3, [a, b, c], [1, 2, 3])"),
    ("bin_packing_capa", "fzn_bin_packing_capa([3, 4, 1], [i, j, 2], [1, 2, 3])"),
    ("bin_packing_load", "fzn_bin_packing_load([c, 2, a], [i, j], [1, 2])"),
    ("lex_less", "fzn_lex_less_int([a, b], [c, 1])"),
    ("lex_lesseq", "fzn_lex_lesseq_int([a, b], [c, 1])"),
    ("lex_less", "fzn_lex_less_bool([p, true], [true, true])"),
    ("lex_lesseq", "fzn_lex_lesseq_bool([p, true], [false, true])"),
    ("value_precede", "fzn_value_precede_int(2, 0, [a, b, c])"),
    ("value_precede_chain", "fzn_value_precede_chain_int([3, 0, 2], [a, b, c])"),
    ("arg_max", "fzn_maximum_arg_int([a, b, 2], i)"),
    ("globals", "fzn_minimum_arg_int([a, b, 2], i)"),
];

const VARIABLES: [&str; 6] =
    ["var 0..3: a", "var 0..3: b", "var 0..3: c", "var bool: p", "var 1..3: i", "var 1..3: j"];

fn flatzinc(call: &str) -> String {
    let declarations = VARIABLES.map(|variable| format!("{variable} :: output_var;\n")).concat();
    let call = call.replace("[|", "[").replace("|]", "]").replace('|', ",");
    format!("{declarations}constraint {call};\nsolve satisfy;")
}

#[test]
fn each_has_its_standard_meaning_with_and_without_the_prefix() {
    let Some(minizinc) = MiniZinc::new() else { return };
    for (file, call) in CALLS {
        let model = format!("include \"{file}.mzn\"; {}; constraint {call};", VARIABLES.join(";"));
        let expected = minizinc.solutions(&model, &["-G", "std"]).unwrap();
        assert!((1..128 * 9).contains(&expected.len()), "{call} always or never holds");
        for call in [call, &call["fzn_".len()..]] {
            assert_eq!(
                all_solutions(&fcsp_on(flatzinc(call), &["-a", "-"])).as_ref(),
                Ok(&expected),
                "{call}"
            );
        }
    }
}

#[test]
fn what_flattening_has_lost_is_not_guessed() {
    for (call, message) in [
        ("fzn_circuit([a, b, c, a])", "indices in 0..3 do not fit an array over 1..4"),
        ("fzn_circuit([a, b, c])", "indices in 0..3 do not fit an array over 1..3"),
        ("fzn_circuit([i, j])", "indices in 1..3 do not fit an array over 1..2"),
        ("fzn_subcircuit([a, b])", "indices in 0..3 do not fit an array over 1..2"),
        ("fzn_inverse([a, b, 1], [i, j, 2])", "its first index is not in the file"),
        ("fzn_inverse([a, b, c, 0], [a, b, c, 1])", "its first index is not in the file"),
        ("fzn_maximum_arg_int([1, 2, 3, a], b)", "its first index is not in the file"),
        ("fzn_bin_packing_load([a, b, 1, 1], [c], [1])", "its first index is not in the file"),
        ("fzn_diffn_k([a, b, c, 0], [1, 1, 1, 1])", "the number of dimensions"),
        ("fzn_regular([a], 2, 9000000000000, [1, 2], 1, {1})", "a cell for each state and symbol"),
        ("fzn_regular([a], 1, 1, [2], 1, {1})", "a state outside 1..1"),
        ("fzn_diffn([a], [b, c], [1], [1])", "differ in length"),
    ] {
        let run = fcsp_on(flatzinc(call), &["-"]);
        assert!(
            run.status == Some(1) && run.err.contains("<stdin>:7:12") && run.err.contains(message),
            "{run:?}"
        );
    }
}
