% A Boolean for each arc, and big Ms for times and loads, as for a MIP solver.
include "routes.mzn";
array [Place, Place] of var 0..1: x;
array [Customer] of var 0..capacity: load;
array [Customer] of var int: start;
int: big = 2 * closes[1];

constraint forall (i in Place) (x[i, i] = 0);
constraint forall (i in Customer) (sum (j in Place) (x[i, j]) = 1 /\ sum (j in Place) (x[j, i]) = 1);
constraint sum (j in Customer) (x[1, j]) <= vehicles;
constraint forall (i in Customer) (
  load[i] >= demand[i] /\ start[i] in opens[i]..closes[i]
  /\ start[i] >= distance[1, i] * x[1, i]
  /\ start[i] + service[i] + distance[i, 1] <= closes[1] + big * (1 - x[i, 1]));
constraint forall (i, j in Customer where i != j) (
  load[j] >= load[i] + demand[j] - capacity * (1 - x[i, j])
  /\ start[j] >= start[i] + service[i] + distance[i, j] - big * (1 - x[i, j]));
solve minimize sum (i, j in Place) (distance[i, j] * x[i, j]);
