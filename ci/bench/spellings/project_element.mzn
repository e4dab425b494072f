% A variable names each task's mode, and the last task comes after all others.
include "cumulative.mzn";
include "project.mzn";

array [1..tasks] of var 1..modes: mode;
array [1..tasks] of var int: length = [time[t, mode[t]] | t in 1..tasks];

constraint forall (t in 1..tasks) (mode[t] <= choices[t]);
constraint forall (t in 1..tasks, u in after[t]) (start[t] + length[t] <= start[u]);
constraint forall (r in 1..renewable) (cumulative(start, length, [need[t, mode[t], r] | t in 1..tasks], capacity[r]));
constraint forall (r in renewable + 1..resources) (sum (t in 1..tasks) (need[t, mode[t], r]) <= capacity[r]);
solve minimize start[tasks];
