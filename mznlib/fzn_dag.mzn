include "fcsp_graph.mzn";

predicate fzn_dag(
  array [int] of int: from,
  array [int] of int: to,
  array [int] of var bool: ns,
  array [int] of var bool: es
) =
  forall (e in index_set(es)) (es[e] -> ns[to[e]]) /\
  fcsp_acyclic(from, to, [true | n in ns], es, fcsp_first(index_set(ns)));
