include "fcsp.mzn";

% The standard form is false when no task occurs, though the constraint then holds.
predicate fzn_span_reif(
  var opt int: span_start,
  var int: span_duration,
  array [int] of var opt int: start,
  array [int] of var int: duration,
  var bool: b
) = b <-> fcsp_span(span_start, span_duration, start, duration);
