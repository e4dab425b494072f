include "fcsp_graph.mzn";

predicate fzn_reachable(
  array [int] of int: from,
  array [int] of int: to,
  var int: root,
  array [int] of var bool: ns,
  array [int] of var bool: es
) =
  ns[root] /\ fcsp_connected_subgraph(from, to, ns, es);
