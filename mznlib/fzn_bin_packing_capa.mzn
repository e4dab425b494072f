include "fcsp.mzn";

predicate fzn_bin_packing_capa(
  array [int] of int: capacity,
  array [int] of var int: bin,
  array [int] of int: weight
) =
  fcsp_bin_packing(
    [let { var int: load; constraint load <= c; } in load | c in capacity],
    bin,
    weight,
    fcsp_first(index_set(capacity))
  );
