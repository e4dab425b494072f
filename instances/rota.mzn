% Three shifts in a row, and a break, that do not fit the day. Try: fzn-fcsp explain rota.mzn
include "alldifferent.mzn";

array [1..3] of int: length = [3, 4, 2];
array [1..3] of var 0..12: start;
var 0..12: break;

constraint :: "own times" alldifferent(start ++ [break]);
constraint :: "first shift" start[1] >= 2;
constraint forall (i in 1..2) (start[i] + length[i] <= start[i + 1]);
constraint :: "closing time" start[3] + length[3] <= 10;
constraint :: "late break" break > start[2];
