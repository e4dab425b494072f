% What a model needs once its constraints have selectors.
include "fcsp.mzn";

annotation fcsp_trail(string: trail);
predicate fcsp_select(var bool: selector);

% A free Boolean. Being total, the function is flattened at the root, so the solver always hears of the selector.
function var bool: fcsp_selector(string: trail) :: promise_total =
  let { var bool: selector; constraint fcsp_select(selector) :: fcsp_trail(trail); } in selector;

% One step of a trail, as a JSON array.
function string: fcsp_step(int: site, string: name, array [int] of string: indices) =
  "[\(site)," ++ showJSON(name) ++ "," ++ showJSON(join(", ", [index | index in indices where index != ""])) ++ "]";
