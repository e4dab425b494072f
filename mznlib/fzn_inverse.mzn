include "fcsp.mzn";

predicate fzn_inverse(array [int] of var int: f, array [int] of var int: invf) =
  fcsp_inverse(f, invf, fcsp_first(index_set(f)), fcsp_first(index_set(invf)));
