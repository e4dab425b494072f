include "fcsp.mzn";

predicate fzn_diffn_nonstrict_k(
  array [int, int] of var int: box_posn,
  array [int, int] of var int: box_size
) =
  if length(box_posn) = 0 then
    card(index_set_1of2(box_posn)) < 2
  else
    fcsp_no_overlap(array1d(box_posn), array1d(box_size), [true | i in index_set_1of2(box_posn)], false)
  endif;
