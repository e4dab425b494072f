% Each mode is an optional task, and exactly one of a task's modes occurs.
include "cumulative_opt.mzn";
include "project.mzn";

array [int] of int: task = [t | t in 1..tasks, m in 1..choices[t]];
array [int] of int: mode = [m | t in 1..tasks, m in 1..choices[t]];
set of int: OPTIONS = index_set(task);
array [OPTIONS] of var opt 0..horizon: begin;
array [1..tasks] of var 0..horizon: end;

constraint forall (t in 1..tasks) (sum (o in OPTIONS where task[o] = t) (occurs(begin[o])) = 1);
constraint forall (o in OPTIONS) (
  occurs(begin[o]) -> start[task[o]] = deopt(begin[o]) /\ end[task[o]] = deopt(begin[o]) + time[task[o], mode[o]]
);
constraint forall (t in 1..tasks, u in after[t]) (end[t] <= start[u]);
constraint forall (r in 1..renewable) (
  cumulative(begin, [time[task[o], mode[o]] | o in OPTIONS], [need[task[o], mode[o], r] | o in OPTIONS], capacity[r])
);
constraint forall (r in renewable + 1..resources) (
  sum (o in OPTIONS) (need[task[o], mode[o], r] * occurs(begin[o])) <= capacity[r]
);
solve minimize max(end);
