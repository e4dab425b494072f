% No global constraint: of two steps on the same machine, one ends before the other starts.
include "shop.mzn";

array [1..steps] of var 1..machines: machine;
array [1..steps] of var 0..horizon: end;

constraint forall (s in 1..steps) (time[s, machine[s]] > 0 /\ end[s] = start[s] + time[s, machine[s]]);
constraint forall (s in 2..steps where job[s - 1] = job[s]) (start[s] >= end[s - 1]);
constraint forall (a, b in 1..steps where a < b /\ exists (m in 1..machines) (time[a, m] * time[b, m] > 0)) (
  machine[a] = machine[b] -> end[a] <= start[b] \/ end[b] <= start[a]
);
solve minimize max(end);
