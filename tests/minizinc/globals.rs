//! The cases for `mznlib`. Domains reach past alphabets and index sets, and few index sets start at 1.

#[derive(Clone, Copy)]
pub struct Case {
    /// The file to include, without its extension. All of `globals.mzn` would double the time.
    pub file: &'static str,
    pub declarations: &'static str,
    pub constraint: &'static str,
    /// The same in plain terms, where a standard library fails or errs even at the root.
    pub meaning: Option<&'static str>,
    /// Whether it has no reified form, here as in the standard library.
    pub is_root_only: bool,
}

const fn case(file: &'static str, declarations: &'static str, constraint: &'static str) -> Case {
    Case { file, declarations, constraint, meaning: None, is_root_only: false }
}

const fn at_root(file: &'static str, declarations: &'static str, constraint: &'static str) -> Case {
    Case { is_root_only: true, ..case(file, declarations, constraint) }
}

impl Case {
    const fn means(self, meaning: &'static str) -> Self {
        Self { meaning: Some(meaning), ..self }
    }
}

const X: &str = "array [3..5] of var 0..3: x;";
const SUCCESSORS: &str = "array [3..6] of var 3..6: x;";
const STRAY: &str = "array [0..2] of var -1..3: x;";
const ENUM: &str = "enum E = {A, B, C}; array [E] of var E: x;";
const OPTIONAL: &str = "array [0..2] of var opt 0..2: x;";
const EMPTY: &str = "array [1..0] of var 0..2: x; var -1..1: n;";
const BOOLS: &str = "array [0..3] of var bool: x;";
const SETS: &str = "array [0..1] of var set of 1..3: x;";
const TASKS: &str = "array [0..2] of var 0..2: s; var 0..2: d;";
const FAR_TASKS: &str = "array [0..2] of var {0, 1, 6000}: s; var 0..2: d;";
const SIGNED_TASKS: &str = "array [0..1] of var 0..2: s; var -1..2: d;";
const OPTIONAL_TASKS: &str = "array [0..2] of var opt 0..1: s; var 0..2: d;";
const SIGNED_OPTIONAL_TASKS: &str = "array [0..1] of var opt 0..2: s; var -1..2: d;";
const OPTIONS: &str = "var opt 0..1: s; var 0..2: d; array [1..2] of var opt 0..1: o;";
const PLACED_TASKS: &str = "array [1..2] of var 0..1: s; array [1..2] of var 2..3: m; var 0..2: d;";
const BOXES: &str = "array [2..3] of var 0..1: x; array [2..3] of var 0..1: y; var -1..2: d;";
/// A triangle with a tail, and a loop.
const GRAPH: &str = "array [1..4] of var bool: n; array [1..5] of var bool: e; var 0..4: r; \
    array [1..5] of int: a = [1, 2, 3, 3, 4]; array [1..5] of int: b = [2, 3, 1, 4, 4];";
const SHIFTED_GRAPH: &str = "array [3..5] of var bool: n; array [1..4] of var bool: e; var 3..5: r; \
    array [1..4] of 3..5: a = [3, 4, 5, 3]; array [1..4] of 3..5: b = [4, 5, 3, 4];";
const SOLIDS: &str = "array [1..2, 1..3] of var 0..1: p; var 0..2: d;";

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    case("all_different", ENUM, "all_different(x)"),
    case("all_different", OPTIONAL, "all_different(x)"),
    case("alldifferent_except", X, "alldifferent_except(x, {0, 2})"),
    // The wrappers of 2.10 never call this file.
    case("fzn_alldifferent_except_0", "include \"fzn_alldifferent_except_0_reif.mzn\"; array [3..5] of var 0..3: x;",
        "fzn_alldifferent_except_0(x)").means("forall (v in 1..3) (sum (y in x) (y = v) <= 1)"),

    at_root("connected", SHIFTED_GRAPH, "connected(a, b, n, e)"),
    at_root("connected", GRAPH, "dconnected(a, b, n, e)"),
    at_root("reachable", GRAPH, "reachable(4, 5, a, b, r, n, e)"),
    at_root("reachable", SHIFTED_GRAPH, "reachable(a, b, r, n, e)"),
    at_root("reachable", GRAPH, "dreachable(4, 5, a, b, r, n, e)"),
    at_root("reachable", SHIFTED_GRAPH, "dreachable(a, b, r, n, e)"),
    at_root("tree", GRAPH, "tree(4, 5, a, b, r, n, e)"),
    at_root("tree", SHIFTED_GRAPH, "dtree(a, b, r, n, e)"),
    at_root("path", GRAPH, "path(4, 5, a, b, r, 4, n, e)"),
    at_root("path", SHIFTED_GRAPH, "dpath(a, b, r, 5, n, e)"),
    at_root("dag", GRAPH, "dag(a, b, n, e)"),
    at_root("steiner", GRAPH, "steiner(4, 5, a, b, [1, 2, 1, 1, 0], n, e, r)"),
    at_root("weighted_spanning_tree", GRAPH, "weighted_spanning_tree(4, 5, a, b, [1, 2, 1, 1, 0], e, r)"),

    case("circuit", SUCCESSORS, "circuit(x)"),
    case("circuit", STRAY, "circuit(x)"),
    case("circuit", ENUM, "circuit(x)"),
    case("circuit", EMPTY, "circuit(x)").means("true"),
    case("circuit", EMPTY, "circuit([n])").means("false"),
    case("circuit_opt", OPTIONAL, "circuit(x)"),
    case("subcircuit", SUCCESSORS, "subcircuit(x)"),
    case("subcircuit", STRAY, "subcircuit(x)"),
    case("subcircuit", EMPTY, "subcircuit(x) /\\ subcircuit([n])").means("n = 1"),
    case("inverse", "array [3..4] of var -1..1: f; array [-1..0] of var 2..4: g;", "inverse(f, g)"),
    case("inverse", ENUM, "inverse(x, x)"),
    case("inverse", EMPTY, "inverse(x, x) /\\ not inverse(x, [n])").means("true"),

    case("table", X, "table(x, array2d(0..3, 3..5, [0, 1, 2, 2, 2, 0, 7, 1, 1, 0, 1, 2]))"),
    case("table", ENUM, "table(x, array2d(1..2, E, [A, B, C, C, C, A]))"),
    case("table", X, "table(array1d(x) ++ array1d(x), [| 0, 1, 2, 0, 1, 2 | 1, 1, 1, 1, 1, 0 |])"),
    case("table", X, "table(x, array2d(1..0, 3..5, []))").means("false"),
    case("table", BOOLS, "table(x, array2d(2..3, 0..3, [true, false, true, true, false, false, true, false]))"),

    case("regular", X, "regular(x, 2, 2, [| 1, 2 | 0, 1 |], 1, {1})"),
    case("regular", X, "regular(x, 2, 0..1, array2d(1..2, 0..1, [1, 2, 0, 1]), 2, {1, 2})"),
    case("regular", EMPTY, "regular(x, 2, 1, [| 1 | 2 |], 1, {1}) /\\ not regular(x, 2, 0..0, array2d(1..2, 0..0, [2, 2]), 1, {2})").means("true"),
    case("regular_nfa", X, "regular_nfa(x, 2, 2, [| {1, 2}, {1} | {}, {2} |], 1, {2})"),
    case("regular_nfa", X, "regular_nfa(x, 2, 0..1, array2d(1..2, 0..1, [{1, 2}, {1}, {}, {2}]), 1, {2})"),
    case("regular_nfa", EMPTY, "regular_nfa(x, 2, 1, [| {2} | {1} |], 1, {1})").means("true"),
    at_root("cost_regular", "array [3..5] of var 0..3: x; var -2..4: c;", "cost_regular(x, 2, 2, [| 1, 2 | 0, 1 |], 1, {1}, [| 2, -1 | 7, 0 |], c)"),
    at_root("cost_mdd", "array [1..2] of var 0..3: x; var 0..6: c;", "cost_mdd(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{0}, {1, 2}, {0, 1}, {2}], [1, 4, 0, 2], [2, 3, 0, 0], c)"),
    case("mdd", "array [1..2] of var 0..3: x;", "mdd(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{0}, {1, 2}, {0, 1}, {2}], [2, 3, 0, 0])"),
    case("mdd", X, "mdd(x, 4, [1, 2, 3, 2], 4, [1, 2, 3, 1], [0..1, {2}, 1..7, {3}], [2, 3, 0, 4])").means("x[3] <= 1 /\\ x[4] = 2 /\\ x[5] >= 1"),
    case("mdd_nondet", "array [1..2] of var 0..3: x;", "mdd_nondet(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{1, 2}, {2}, {1}, {3}], [2, 3, 0, 0])"),

    case("cumulative", TASKS, "cumulative(s, array1d(0..2, [2, d, 2]), array1d(0..2, [1, 2, d]), 3)"),
    case("cumulative", TASKS, "cumulative(s, array1d(0..2, [1, 2, 0]), array1d(0..2, [1, d, 1]), s[2] - 1 + d)"),
    case("cumulative", FAR_TASKS, "cumulative([s[0], s[1], s[2]], [2, d, 1], [1, 2, 1], 2)")
        .means("forall (t in {0, 1, 6000}) ((t - s[0] in 0..1) + 2 * (s[1] <= t /\\ t < s[1] + d) + (t = s[2]) <= 2)"),
    case("cumulative_opt", OPTIONAL_TASKS, "cumulative(s, array1d(0..2, [2, d, 2]), array1d(0..2, [1, 2, 1]), 2)"),
    case("disjunctive", SIGNED_TASKS, "disjunctive(s, array1d(0..1, [2, d]))"),
    case("disjunctive_strict", SIGNED_TASKS, "disjunctive_strict(s, array1d(0..1, [2, d]))"),
    case("disjunctive_opt", SIGNED_OPTIONAL_TASKS, "disjunctive(s, array1d(0..1, [2, d]))"),
    case("disjunctive_strict_opt", SIGNED_OPTIONAL_TASKS, "disjunctive_strict(s, array1d(0..1, [2, d]))"),
    case("alternative", OPTIONS, "alternative(s, d, o, [1, 2])"),
    case("alternative", OPTIONS, "alternative(s, 1, o, [d, 1])"),
    case("span", OPTIONS, "span(s, d, o, [1, 2])"),
    case("span", OPTIONS, "span(0, 2, o, [d, 1])"),
    case("diffn", BOXES, "diffn(x, y, array1d(2..3, [2, d]), array1d(2..3, [1, 2]))"),
    case("diffn_nonstrict", BOXES, "diffn_nonstrict(x, y, array1d(2..3, [2, d]), array1d(2..3, [1, 2]))"),
    case("diffn_k", SOLIDS, "diffn_k(p, [| 1, 2, d | 2, 1, 2 |])"),
    case("diffn_nonstrict_k", SOLIDS, "diffn_nonstrict_k(p, [| 1, 2, d | 2, 1, 2 |])"),

    case("count", X, "count(x, x[3], x[5])"),
    case("count", ENUM, "count(x, x[B]) = 2"),
    case("nvalue", ENUM, "nvalue(2, x)"),
    case("nvalue", X, "nvalue(x[4], x)"),
    case("global_cardinality", X, "global_cardinality(x, [0, 2], [x[3], 1])"),
    case("global_cardinality", X, "global_cardinality(x, [1, 1], [x[3], 2])").means("x[3] = 2 /\\ x[4] = 1 /\\ x[5] = 1"),
    case("global_cardinality", ENUM, "global_cardinality(x, [A, C], [0, 1], [1, 2])"),
    case("global_cardinality_closed", X, "global_cardinality_closed(x, [0, 2], [1, x[4]])"),
    case("global_cardinality_closed", X, "global_cardinality_closed(x, [0, 2], [-1, 1], [1, 5])"),
    case("bin_packing", X, "bin_packing(3, x, array1d(3..5, [1, 2, 3]))"),
    case("bin_packing_capa", X, "bin_packing_capa(array1d(0..1, [3, 4]), x, array1d(3..5, [1, 2, 3]))"),
    case("bin_packing_load", "array [0..1] of var 1..4: b; array [2..3] of var 0..3: l;", "bin_packing_load(l, b, array1d(0..1, [1, 2]))"),

    case("lex_less", X, "lex_less(x, [x[5], 1, x[3]])"),
    case("lex_less", BOOLS, "lex_less([x[0], x[1]], [x[2], x[3], false])").means("2 * x[0] + x[1] <= 2 * x[2] + x[3]"),
    case("lex_lesseq", X, "lex_lesseq(x, [x[5], 1])").means("x[3] < x[5] \\/ x[3] = x[5] /\\ x[4] < 1"),
    case("lex_lesseq", BOOLS, "lex_lesseq(x, [x[3], true, x[0], x[1]])"),
    case("value_precede", X, "value_precede(2, 0, x)"),
    case("value_precede", OPTIONAL, "value_precede(1, 0, x)"),
    case("value_precede", SETS, "value_precede(3, 1, x)"),
    case("value_precede_chain", X, "value_precede_chain(array1d(0..2, [3, 0, 2]), x)").means("value_precede_chain([3, 0, 2], x)"),
    case("value_precede_chain", ENUM, "value_precede_chain([C, A], x)"),
    case("value_precede_chain", SETS, "value_precede_chain([2, 1, 3], x)"),
    case("seq_precede_chain", STRAY, "seq_precede_chain(x)"),
    case("seq_precede_chain", SETS, "seq_precede_chain([x[0] union {1}, x[1] union {1}])"),

    case("arg_max", STRAY, "maximum_arg(x, x[1])"),
    case("arg_max", X, "arg_max([y > 1 | y in x]) = 2"),
    case("arg_max", ENUM, "arg_max(x) = B"),
    case("arg_max", OPTIONAL, "arg_max(x) = 1"),
    case("globals", STRAY, "minimum_arg(x, x[1])"),
    case("globals", STRAY, "minimum_arg([y > 1 | y in x], x[1])"),

    case("globals", EMPTY, "all_different(x) /\\ diffn(x, x, x, x) /\\ cumulative(x, x, x, n) /\\ disjunctive_strict(x, x) \
        /\\ lex_lesseq(x, x) /\\ value_precede(1, 2, x) /\\ value_precede_chain([1, 2], x) \
        /\\ nvalue(n, x) /\\ count(x, 1, n) /\\ global_cardinality(x, [1], [n])").means("n = 0"),
    case("arg_max", EMPTY, "maximum_arg(x, n)").means("false"),

    // With constants for arguments, MiniZinc evaluates much of a decomposition itself.
    case("mdd_nondet", EMPTY, "mdd_nondet([1], 1, [1], 1, [1], [{1}], [0])").means("true"),
    case("mdd", EMPTY, "mdd([2], 1, [1], 1, [1], [{1}], [0])").means("false"),
    case("regular_nfa", EMPTY, "regular_nfa([1, n, 1, 1], 2, 1, [| {2} | {1} |], 1, {1})"),
    case("globals", EMPTY, "circuit([2, 1]) /\\ subcircuit([1, 2]) /\\ table([1, n], [| 1, 0 | 2, 1 |]) /\\ value_precede(1, 0, [1, n]) \
        /\\ regular([1, 1], 1, 1, [| 1 |], 1, {1}) /\\ maximum_arg([n, 2], 2) /\\ cumulative([0, 1, 1], [1, 1, 1], [1, 1, 1], 2)"),

    // The builtins that the `redefinitions` files pass on.
    case("stdlib", STRAY, "pow(x[0], 2) = max(x) \\/ min(x) + x[1] > 3"),
    case("stdlib", SETS, "card(x[0] intersect x[1]) = 1 /\\ x[0] < x[1]"),
];

/// Forms that MiniZinc 2.10 has and 2.6.4 lacks.
#[rustfmt::skip]
pub const RECENT_CASES: &[Case] = &[
    case("regular", ENUM, "regular(x, array2d(E, B..C, [B, <>, A, C, C, A]), A, {C})"),
    case("regular", X, "regular(x, array2d(0..1, 1..2, [0, 1, <>, 0]), 0, {1})").means("regular(x, 2, 2, [| 1, 2 | 0, 1 |], 1, {2})"),
    case("regular_nfa", ENUM, "regular_nfa(x, array2d(B..C, A..B, [{B, C}, {B}, {}, {C}]), B, {C})")
        .means("regular_nfa([y | y in x], 2, 2, [| {1, 2}, {1} | {}, {2} |], 1, {2})"),
    case("cumulatives", PLACED_TASKS, "cumulatives(s, [d, 2], [1, 2], m, array1d(2..3, [2, d]), true)"),
    case("cumulatives", PLACED_TASKS, "cumulatives(s, [d, 2], [-1, 2], m, array1d(2..3, [1, d]), true)"),
    case("cumulatives", PLACED_TASKS, "cumulatives(s, [d, 2], [1, 2], m, array1d(2..3, [3, d]), false)"),
    case("nvalue", OPTIONAL, "nvalue(2, x)"),
    case("global_cardinality", OPTIONAL, "global_cardinality(x, [0, 2], [1, 1])"),
    case("inverse", OPTIONAL, "inverse(x, x)"),
];
