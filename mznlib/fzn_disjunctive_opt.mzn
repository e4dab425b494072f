include "fcsp.mzn";

predicate fzn_disjunctive_opt(array [int] of var opt int: start, array [int] of var int: duration) =
  fcsp_machine(start, duration, false);
