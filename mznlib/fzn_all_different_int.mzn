include "fcsp.mzn";

predicate fzn_all_different_int(array [int] of var int: xs) =
  fcsp_all_different(xs, {});
