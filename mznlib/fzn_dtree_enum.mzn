include "fcsp_graph.mzn";

predicate fzn_dtree(
  array [int] of int: from,
  array [int] of int: to,
  var int: root,
  array [int] of var bool: ns,
  array [int] of var bool: es
) =
  fcsp_from_root(from, to, root, ns, es, true);
