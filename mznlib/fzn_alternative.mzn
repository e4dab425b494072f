% The task that occurs is the span. As guarded equations, these tie it to the span as one interval.
predicate fzn_alternative(
  var opt int: span_start,
  var int: span_duration,
  array [int] of var opt int: start,
  array [int] of var int: duration
) =
  sum (s in start) (occurs(s)) = occurs(span_start) /\
  forall (i in index_set(start)) (occurs(start[i]) -> deopt(start[i]) = deopt(span_start)) /\
  if forall (d in duration) (is_fixed(d)) then
    span_duration = sum (i in index_set(start)) (duration[i] * occurs(start[i]))
  else
    (absent(span_start) -> span_duration = 0) /\
    forall (i in index_set(start)) (occurs(start[i]) -> span_duration = duration[i])
  endif;
