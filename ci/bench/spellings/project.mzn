% The data of a project whose tasks have modes. The first resources are renewable, and the others are budgets.
int: tasks;
int: modes;
int: renewable;
int: resources;
array [1..tasks] of 1..modes: choices;
array [1..tasks, 1..modes] of int: time;
array [1..tasks, 1..modes, 1..resources] of int: need;
array [1..resources] of int: capacity;
array [1..tasks] of set of int: after;
int: horizon = sum (t in 1..tasks) (max(time[t, ..]));
array [1..tasks] of var 0..horizon: start;
