include "fcsp.mzn";

predicate fzn_minimum_arg_int(array [int] of var int: xs, var int: idx) =
  fcsp_first_position(xs, min(xs), idx, fcsp_first(index_set(xs)));
