include "fcsp.mzn";

predicate fzn_cost_mdd(
  array [int] of var int: xs,
  int: N,
  array [int] of int: level,
  int: E,
  array [int] of int: from,
  array [int] of set of int: label,
  array [int] of int: cost,
  array [int] of int: to,
  var int: total_cost
) =
  let {
    array [int] of var int: symbol = array1d(xs);
    array [0..length(xs)] of var 0..N: node;
    array [1..length(xs)] of var min([0] ++ cost)..max([0] ++ cost): step;
  } in
  node[0] = 1 /\ node[length(xs)] = 0 /\ total_cost = sum (step) /\
  forall (i in 1..length(xs)) (
    fcsp_table(
      [node[i - 1], symbol[i], node[i], step[i]],
      [cell | e in 1..E where level[from[e]] = i, s in label[e] intersect dom(symbol[i]), cell in [from[e], s, to[e], cost[e]]]
    )
  );
