include "fcsp.mzn";

predicate fzn_diffn_nonstrict(
  array [int] of var int: x,
  array [int] of var int: y,
  array [int] of var int: dx,
  array [int] of var int: dy
) =
  fcsp_no_overlap(
    [[x[i], y[i]][axis] | i in index_set(x), axis in 1..2],
    [[dx[i], dy[i]][axis] | i in index_set(x), axis in 1..2],
    [true | i in index_set(x)],
    false
  );
