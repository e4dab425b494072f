include "fcsp.mzn";

predicate fzn_nvalue(var int: n, array [int] of var int: xs) =
  fcsp_nvalue(n, xs);
