% Each stop names the one before it. A vehicle arrives, waits if it is early, and leaves.
include "globals.mzn";
include "routes.mzn";
set of int: Node = 1..places + vehicles - 1;
array [Node] of Place: place = [if n in Customer then n else 1 endif | n in Node];
array [Node] of var Node: before;
array [Node] of var int: driven = [distance[place[before[n]], place[n]] | n in Node];
array [Node] of var 0..closes[1]: departure;
array [Node] of var 0..capacity: free;

constraint circuit(before);
constraint forall (n in Node) (let { var int: arrival = departure[before[n]] + driven[n] } in
  arrival <= closes[place[n]] /\
  if n in Customer
  then departure[n] = max(arrival, opens[n]) + service[n] /\ free[n] = free[before[n]] - demand[n]
  else departure[n] = 0 /\ free[n] = capacity endif);
solve minimize sum(driven);
