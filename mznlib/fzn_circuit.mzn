include "fcsp.mzn";

predicate fzn_circuit(array [int] of var int: xs) =
  fcsp_circuit(xs, fcsp_first(index_set(xs)));
