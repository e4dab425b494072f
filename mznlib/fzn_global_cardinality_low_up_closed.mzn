include "fcsp.mzn";

predicate fzn_global_cardinality_low_up_closed(
  array [int] of var int: xs,
  array [int] of int: cover,
  array [int] of int: lower_bound,
  array [int] of int: upper_bound
) =
  fcsp_cardinality(
    xs,
    cover,
    [let { var int: n; constraint n in lower_bound[i]..upper_bound[i]; } in n | i in index_set(cover)],
    true
  );
