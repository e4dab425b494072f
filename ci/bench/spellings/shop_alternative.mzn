% Each step is an alternative of optional tasks.
include "alternative.mzn";
include "disjunctive_opt.mzn";
include "shop.mzn";

array [int] of int: step = [s | s in 1..steps, m in 1..machines where time[s, m] > 0];
array [int] of int: machine = [m | s in 1..steps, m in 1..machines where time[s, m] > 0];
set of int: OPTIONS = index_set(step);
array [OPTIONS] of int: takes = [time[step[o], machine[o]] | o in OPTIONS];
array [OPTIONS] of var opt 0..horizon: begin;
array [1..steps] of var 0..max(time): length;

constraint forall (s in 1..steps) (
  alternative(start[s], length[s], [begin[o] | o in OPTIONS where step[o] = s], [takes[o] | o in OPTIONS where step[o] = s])
);
constraint forall (s in 2..steps where job[s - 1] = job[s]) (start[s - 1] + length[s - 1] <= start[s]);
constraint forall (m in 1..machines) (
  disjunctive([begin[o] | o in OPTIONS where machine[o] = m], [takes[o] | o in OPTIONS where machine[o] = m])
);
solve minimize max (s in 1..steps) (start[s] + length[s]);
