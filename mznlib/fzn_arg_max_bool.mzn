include "fzn_arg_max_int.mzn";

predicate fzn_maximum_arg_bool(array [int] of var bool: xs, var int: idx) =
  fzn_maximum_arg_int(array1d(index_set(xs), [bool2int(x) | x in xs]), idx);

predicate fzn_maximum_arg_bool_reif(array [int] of var bool: xs, var int: idx, var bool: b) =
  fzn_maximum_arg_int_reif(array1d(index_set(xs), [bool2int(x) | x in xs]), idx, b);
