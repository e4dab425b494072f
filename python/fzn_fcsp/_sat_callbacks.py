"""Calling a `CpSolverSolutionCallback` of OR-Tools' own class."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ortools.sat.python import cp_model, cp_model_helper

from ._calls import Call

#: The methods that only read a field of the response.
_FIELDS = {
    "BestObjectiveBound": "best_objective_bound",
    "DeterministicTime": "deterministic_time",
    "NumBinaryPropagations": "num_binary_propagations",
    "NumBooleans": "num_booleans",
    "ObjectiveValue": "objective_value",
    "UserTime": "user_time",
    "WallTime": "wall_time",
}
#: Those that read a statistic. Gathering these for every solution would slow an enumeration.
_COUNTS = {"NumBranches": "nodes", "NumConflicts": "failures", "NumIntegerPropagations": "propagations"}


@contextmanager
def reading(
    callback: cp_model.CpSolverSolutionCallback, response: cp_model.CpSolverResponse, call: Call
) -> Iterator[None]:
    """Has the callback read `response` meanwhile.

    All that it reads goes through native methods, whose response only CP-SAT can set. Attributes of the instance hide
    those. They go again afterwards, so that the same callback still works with CP-SAT.
    """
    helper = cp_model_helper.ResponseHelper
    methods: dict[str, object] = {name: partial(getattr, response, field) for name, field in _FIELDS.items()}
    methods |= {name: partial(call.count, count) for name, count in _COUNTS.items()}
    methods |= {
        "Value": partial(helper.value, response),
        "FloatValue": partial(helper.float_value, response),
        "BooleanValue": partial(helper.boolean_value, response),
        "SolutionIntegerValue": lambda index: response.solution[index],
        "SolutionBooleanValue": lambda index: response.solution[max(index, ~index)] == (index >= 0),
        "HasResponse": lambda: response.status == cp_model.FEASIBLE,
        "Response": response.__copy__,
        "StopSearch": call.stop,
    }
    vars(callback).update(methods)
    try:
        yield
    finally:
        for name in methods:
            vars(callback).pop(name, None)
