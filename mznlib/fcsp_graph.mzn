% Constraints on a subgraph, which has the nodes in ns, numbered from first, and the edges in es between those.
include "fcsp.mzn";

% Edges lead both ways, and any node can reach any other.
predicate fcsp_connected(array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es, int: first);
% Each node can be reached from one of the roots.
predicate fcsp_rooted(array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es, int: first, array [int] of var bool: roots);
predicate fcsp_acyclic(array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es, int: first);

predicate fcsp_subgraph(array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es) =
  forall (e in index_set(es)) ((es[e] -> ns[from[e]]) /\ (es[e] -> ns[to[e]]));

predicate fcsp_connected_subgraph(array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es) =
  exists (ns) /\ fcsp_subgraph(from, to, ns, es) /\ fcsp_connected(from, to, ns, es, fcsp_first(index_set(ns)));

% A node other than the root is entered by some edge, and in a tree by exactly one.
predicate fcsp_from_root(array [int] of int: from, array [int] of int: to, var int: root, array [int] of var bool: ns, array [int] of var bool: es, bool: is_tree) =
  let { array [index_set(ns)] of var bool: roots = array1d(index_set(ns), [root = n | n in index_set(ns)]) } in
  root in index_set(ns) /\
  fcsp_subgraph(from, to, ns, es) /\
  forall (n in index_set(ns)) (
    let { array [int] of var bool: ways = [roots[n]] ++ [es[e] | e in index_set(es) where to[e] = n] } in
    if is_tree then sum (ways) = ns[n] else (roots[n] -> ns[n]) /\ (ns[n] -> exists (ways)) endif
  ) /\
  fcsp_rooted(from, to, ns, es, fcsp_first(index_set(ns)), roots);

% Where any node of a subgraph would do as its root, one that is sure to be in it, or else its first.
function var int: fcsp_some_node(array [int] of var bool: ns) =
  let { array [int] of int: sure = [n | n in index_set(ns) where is_fixed(ns[n]) /\ fix(ns[n])] } in
  if length(sure) > 0 then sure[1] else min (n in index_set(ns)) (n + (1 - ns[n]) * length(ns)) endif;
