% A variable names each step's machine, and each machine has the steps as optional tasks.
include "disjunctive_opt.mzn";
include "shop.mzn";

array [1..steps] of var 1..machines: machine;
array [1..steps] of var int: length = [time[s, machine[s]] | s in 1..steps];
var 0..horizon: makespan;

constraint forall (s in 1..steps) (machine[s] in {m | m in 1..machines where time[s, m] > 0});
constraint forall (s in 1..steps) (
  start[s] + length[s] <= if s < steps /\ job[s + 1] = job[s] then start[s + 1] else makespan endif
);
constraint forall (m in 1..machines where max(time[.., m]) > 0) (
  disjunctive(
    [if machine[s] = m then start[s] else <> endif | s in 1..steps where time[s, m] > 0],
    [time[s, m] | s in 1..steps where time[s, m] > 0]
  )
);
solve minimize makespan;
