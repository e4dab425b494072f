include "fcsp.mzn";

predicate fzn_lex_lesseq_int(array [int] of var int: xs, array [int] of var int: ys) =
  fcsp_lex(xs, ys, false);
