include "fcsp.mzn";

predicate fzn_regular_nfa(
  array [int] of var int: xs,
  int: Q,
  int: S,
  array [int, int] of set of int: d,
  int: q0,
  set of int: F
) =
  fcsp_automaton(
    xs,
    [q | q in 1..Q, s in 1..S, r in d[q, s]],
    [{s} | q in 1..Q, s in 1..S, r in d[q, s]],
    [r | q in 1..Q, s in 1..S, r in d[q, s]],
    q0,
    [q | q in F]
  );
