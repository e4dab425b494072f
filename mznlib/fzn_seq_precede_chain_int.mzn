include "fcsp.mzn";

% No value above the length can have all its predecessors before it.
predicate fzn_seq_precede_chain_int(array [int] of var int: xs) =
  forall (x in xs) (x <= length(xs)) /\
  let {
    int: last = if length(xs) > 0 /\ forall (x in xs) (has_bounds(x)) then min(ub_array(xs), length(xs)) else length(xs) endif;
  } in fcsp_precedence([value | value in 1..last], xs);
