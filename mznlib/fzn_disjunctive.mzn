include "fcsp.mzn";

predicate fzn_disjunctive(array [int] of var int: start, array [int] of var int: duration) =
  forall (d in duration) (d >= 0) /\ fcsp_no_overlap(start, duration, [true | s in start], false);
