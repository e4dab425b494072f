include "fcsp.mzn";

predicate fzn_cumulative_opt(
  array [int] of var opt int: start,
  array [int] of var int: duration,
  array [int] of var int: resource,
  var int: capacity
) =
  if length(start) = 0 then
    true
  else
    fcsp_cumulative([deopt(s) | s in start], duration, [occurs(start[i]) * resource[i] | i in index_set(start)], capacity)
  endif;
