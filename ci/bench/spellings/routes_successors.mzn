% Each vehicle has a node to start from and one to end at. A stop has a successor and a predecessor, and the name of its
% vehicle and its load are passed on by equations.
include "globals.mzn";
include "routes.mzn";
set of int: Start = places + 1..places + vehicles;
set of int: End = places + vehicles + 1..places + 2 * vehicles;
set of int: Node = 2..max(End);
array [Node] of Place: place = array1d(Node, [if n in Customer then n else 1 endif | n in Node]);
array [Node] of var Node: next;
array [Node] of var Node: previous;
array [Node] of var 1..vehicles: vehicle;
array [Node] of var 0..capacity: load;
array [Node] of var 0..closes[1]: start;
function var int: leg(int: n) = distance[place[n], place[next[n]]];

constraint circuit(next) /\ inverse(next, previous);
constraint forall (v in 1..vehicles) (let { int: s = places + v; int: e = s + vehicles } in
  vehicle[s] = v /\ vehicle[e] = v /\ load[s] = 0 /\ start[s] = 0 /\ next[e] = places + v mod vehicles + 1);
constraint forall (n in Customer union Start) (
  vehicle[next[n]] = vehicle[n]
  /\ load[next[n]] = load[n] + demand[place[n]]
  /\ start[n] + service[place[n]] + leg(n) <= start[next[n]]);
constraint forall (n in Customer) (start[n] >= opens[n] /\ start[n] <= closes[n]);
solve minimize sum (n in Customer union Start) (leg(n));
