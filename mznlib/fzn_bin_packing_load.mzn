include "fcsp.mzn";

predicate fzn_bin_packing_load(
  array [int] of var int: load,
  array [int] of var int: bin,
  array [int] of int: weight
) =
  fcsp_bin_packing(load, bin, weight, fcsp_first(index_set(load)));
