% The global constraints that the solver takes whole. FlatZinc arrays lose their index sets, so the
% first index comes as an argument wherever values refer to it.

predicate fcsp_all_different(array [int] of var int: xs, set of int: except);
predicate fcsp_inverse(array [int] of var int: f, array [int] of var int: g, int: f_first, int: g_first);
predicate fcsp_circuit(array [int] of var int: xs, int: first);
predicate fcsp_subcircuit(array [int] of var int: xs, int: first);
predicate fcsp_table(array [int] of var int: xs, array [int] of int: rows);
predicate fcsp_negative_table(array [int] of var int: xs, array [int] of int: rows);

% Transition i leads from from[i] to to[i] on any value in label[i].
predicate fcsp_automaton(
  array [int] of var int: xs,
  array [int] of int: from,
  array [int] of set of int: label,
  array [int] of int: to,
  int: start,
  array [int] of int: finals
);

predicate fcsp_cumulative(
  array [int] of var int: start,
  array [int] of var int: duration,
  array [int] of var int: resource,
  var int: capacity
);

% Origins and lengths come box after box. Unless strict, a box with a zero side may lie anywhere.
predicate fcsp_no_overlap(
  array [int] of var int: origin,
  array [int] of var int: size,
  array [int] of var bool: present,
  bool: strict
);

predicate fcsp_count(array [int] of var int: xs, var int: value, var int: n);
predicate fcsp_cardinality(array [int] of var int: xs, array [int] of int: cover, array [int] of var int: counts, bool: closed);
predicate fcsp_nvalue(var int: n, array [int] of var int: xs);
predicate fcsp_bin_packing(array [int] of var int: load, array [int] of var int: bin, array [int] of int: weight, int: first);
predicate fcsp_lex(array [int] of var int: xs, array [int] of var int: ys, bool: strict);
predicate fcsp_precedence(array [int] of int: order, array [int] of var int: xs);
predicate fcsp_first_position(array [int] of var int: xs, var int: value, var int: idx, int: first);

% The least of an index set, which may be empty.
function int: fcsp_first(set of int: indices) = if card(indices) = 0 then 1 else min(indices) endif;

% One machine, whose tasks may be optional.
predicate fcsp_machine(array [int] of var opt int: start, array [int] of var int: duration, bool: strict) =
  forall (d in duration) (d >= 0) /\
  fcsp_no_overlap([deopt(s) | s in start], duration, [occurs(s) | s in start], strict);

% An automaton given as a table: a row for each state from 1, a column for each symbol, and in each cell
% the next states. Cells are found by position, since the table's own index sets may start anywhere.
predicate fcsp_regular(array [int] of var int: xs, set of int: symbols, array [int] of set of int: next, int: q0, set of int: F) =
  let {
    array [int] of int: symbol = [s | s in symbols];
    int: width = card(symbols);
  } in fcsp_automaton(
    xs,
    [(cell - 1) div width + 1 | cell in index_set(next), q in next[cell]],
    [{symbol[(cell - 1) mod width + 1]} | cell in index_set(next), q in next[cell]],
    [q | cell in index_set(next), q in next[cell]],
    q0,
    [q | q in F]
  );

% The cells of a deterministic table, which has 0 for "reject".
function array [int] of set of int: fcsp_next_states(array [int, int] of int: d) = [{q} diff {0} | q in array1d(d)];

% A task from the first start of those that occur to their last end. That end is a maximum itself, so that precedences
% can speak of it.
predicate fcsp_span(var opt int: first, var int: size, array [int] of var opt int: start, array [int] of var int: duration) =
  (occurs(first) <-> exists (s in start) (occurs(s))) /\
  (absent(first) -> size = 0) /\
  if length(start) = 0 then
    true
  else
    occurs(first) -> deopt(first) = min(start) /\ deopt(first) + size = max([start[i] ~+ duration[i] | i in index_set(start)])
  endif;
