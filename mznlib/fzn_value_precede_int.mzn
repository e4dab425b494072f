include "fcsp.mzn";

predicate fzn_value_precede_int(int: before, int: after, array [int] of var int: xs) =
  fcsp_precedence([before, after], xs);
