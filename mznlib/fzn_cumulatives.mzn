include "fcsp.mzn";

% With upper bounds and no production, each machine is a cumulative whose tasks are optional.
predicate fzn_cumulatives(
  array [int] of var int: start,
  array [int] of var int: duration,
  array [int] of var int: resource,
  array [int] of var int: machine,
  array [int] of var int: bound,
  bool: is_upper_bound,
  int: min_machine
) =
  if is_upper_bound /\ lb_array(resource) >= 0 /\ lb_array(bound) >= 0 then
    forall (m in index_set(bound)) (
      let {
        array [int] of int: tasks = [i | i in index_set(start) where m in dom(machine[i])];
      } in length(tasks) = 0 \/ fcsp_cumulative(
        [start[i] | i in tasks],
        [duration[i] | i in tasks],
        [(machine[i] = m) * resource[i] | i in tasks],
        bound[m]
      )
    )
  else
    fcsp_machine_loads(start, duration, resource, machine, bound, is_upper_bound)
  endif;

predicate fzn_cumulatives_reif(
  array [int] of var int: start,
  array [int] of var int: duration,
  array [int] of var int: resource,
  array [int] of var int: machine,
  array [int] of var int: bound,
  bool: is_upper_bound,
  int: min_machine,
  var bool: b
) = b <-> fcsp_machine_loads(start, duration, resource, machine, bound, is_upper_bound);

% A machine's load changes only where one of its tasks starts or ends, and is free while it is idle.
predicate fcsp_machine_loads(
  array [int] of var int: start,
  array [int] of var int: duration,
  array [int] of var int: resource,
  array [int] of var int: machine,
  array [int] of var int: bound,
  bool: is_upper_bound
) =
  forall (j in index_set(start), time in [start[j], start[j] + duration[j]]) (
    let {
      array [int] of var bool: runs =
        [machine[i] = machine[j] /\ start[i] <= time /\ time < start[i] + duration[i] | i in index_set(start)];
      array [int] of var int: needs = [r | r in resource];
      var int: excess = sum (i in index_set(runs)) (runs[i] * needs[i]) - bound[machine[j]];
    } in exists(runs) -> if is_upper_bound then excess <= 0 else excess >= 0 endif
  );
