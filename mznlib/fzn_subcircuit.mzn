include "fcsp.mzn";

predicate fzn_subcircuit(array [int] of var int: xs) =
  fcsp_subcircuit(xs, fcsp_first(index_set(xs)));
