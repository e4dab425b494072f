include "fcsp.mzn";

predicate fzn_maximum_arg_int(array [int] of var int: xs, var int: idx) =
  fcsp_first_position(xs, max(xs), idx, fcsp_first(index_set(xs)));
