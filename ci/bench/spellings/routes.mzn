% Vehicles of one capacity serve customers within their windows. Place 1 is the depot.
int: places; int: vehicles; int: capacity;
set of int: Place = 1..places;
set of int: Customer = 2..places;
array [Place, Place] of int: distance;
array [Place] of int: demand;
array [Place] of int: service;
array [Place] of int: opens;
array [Place] of int: closes;
