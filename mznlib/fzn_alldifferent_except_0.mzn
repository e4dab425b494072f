include "fcsp.mzn";

predicate fzn_alldifferent_except_0(array [int] of var int: vs) =
  fcsp_all_different(vs, {0});
