% No variable names a mode: a table lists the lengths and needs that go together.
include "cumulative.mzn";
include "table.mzn";
include "project.mzn";

array [1..tasks] of var 0..max(time): length;
array [1..tasks, 1..resources] of var 0..max(need): uses;
var 0..horizon: makespan;

constraint forall (t in 1..tasks) (
  table(
    [length[t]] ++ uses[t, ..],
    array2d(1..choices[t], 1..resources + 1, [
      if r = 0 then time[t, m] else need[t, m, r] endif | m in 1..choices[t], r in 0..resources
    ])
  )
);
constraint forall (t in 1..tasks) (makespan >= start[t] + length[t]);
constraint forall (t in 1..tasks, u in after[t]) (start[u] - start[t] >= length[t]);
constraint forall (r in 1..resources) (
  if r <= renewable then cumulative(start, length, uses[.., r], capacity[r]) else sum(uses[.., r]) <= capacity[r] endif
);
solve minimize makespan;
