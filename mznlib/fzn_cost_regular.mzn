include "fcsp.mzn";

predicate fzn_cost_regular(
  array [int] of var int: xs,
  int: Q,
  int: S,
  array [int, int] of int: d,
  int: q0,
  set of int: F,
  array [int, int] of int: cost,
  var int: total_cost
) =
  let {
    array [int] of var int: symbol = array1d(xs);
    array [0..length(xs)] of var 1..Q: state;
    array [1..length(xs)] of var min(cost)..max(cost): step;
    array [int] of int: rows = [cell | q in 1..Q, s in 1..S where d[q, s] > 0, cell in [q, s, d[q, s], cost[q, s]]];
  } in
  state[0] = q0 /\ state[length(xs)] in F /\ total_cost = sum (step) /\
  forall (i in 1..length(xs)) (fcsp_table([state[i - 1], symbol[i], state[i], step[i]], rows));
