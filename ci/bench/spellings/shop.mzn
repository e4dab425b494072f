% The data of a flexible job shop. Each step of a job runs on one of several machines, and a time of 0 means that it cannot.
int: steps;
int: machines;
array [1..steps] of int: job;
array [1..steps, 1..machines] of int: time;
int: horizon = sum (s in 1..steps) (max(time[s, ..]));
array [1..steps] of var 0..horizon: start;
