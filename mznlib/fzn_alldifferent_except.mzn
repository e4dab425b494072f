include "fcsp.mzn";

predicate fzn_alldifferent_except(array [int] of var int: xs, set of int: except) =
  fcsp_all_different(xs, except);
