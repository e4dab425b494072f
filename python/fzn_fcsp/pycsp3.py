"""Solving PyCSP3 models.

    from pycsp3 import *
    import fzn_fcsp.pycsp3

    x = VarArray(size=4, dom=range(4))
    satisfy(AllDifferent(x))
    if fzn_fcsp.pycsp3.solve() is SAT:
        print(values(x))

PyCSP3 has one model for the process, so these are functions, as its own are.
"""

from __future__ import annotations

import sys
from os import PathLike
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import pycsp3
from pycsp3.classes.entities import EVar, VarEntities
from pycsp3.classes.main.variables import Variable, VariableInteger
from pycsp3.solvers.solver import Instantiation, SolverProcess
from pycsp3.tools.utilities import ANY, flatten

from . import _calls
from ._controls import CONTROLS, LIMITS, Controls, Limits
from ._files import Model
from ._native import Error, Instance
from ._results import Explanation, Result, Status

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["explain", "result", "solve", "stop", "write"]

_CALLS = _calls.Calls()
_STATUS = {
    Status.OPTIMAL: pycsp3.OPTIMUM,
    Status.ALL_SOLUTIONS: pycsp3.SAT,
    Status.SATISFIED: pycsp3.SAT,
    Status.UNSATISFIABLE: pycsp3.UNSAT,
    Status.UNKNOWN: pycsp3.UNKNOWN,
}


class _Record(SolverProcess):
    """PyCSP3 asks its current solver for the results. This one only holds them."""

    def __init__(self) -> None:
        super().__init__(name="fcsp", command="", cp="")
        self.status = pycsp3.UNKNOWN
        self.result: Result | None = None
        self._has_history = False

    def add(self, found: _calls.Found) -> None:
        """Gives each variable its value, and appends that to its history."""
        text = found.text.removeprefix("v ").strip()
        root = ElementTree.fromstring(text)
        names, words = ((part.text or "").split() for part in root)
        variables = [variable for name in names for variable in _variables(name)]
        values: list[object] = []
        for variable, word in zip(variables, words, strict=True):
            values.append(ANY if word == "*" else int(word) if isinstance(variable, VariableInteger) else word)
            if variable is not None:
                variable.value, variable.values = values[-1], variable.values if self._has_history else []
                variable.values.append(values[-1])
        self.last_solution, self._has_history = Instantiation(root, variables, values, text), True


def _variables(name: str) -> list[Any]:
    """Those that a name such as `x[][]` stands for, with `None` for a hole in an array."""
    item = VarEntities.get_item_with_name(name)
    return [item.variable] if isinstance(item, EVar) else list(flatten(item.variables, keep_none=True))


def _gather(array: Any) -> object:  # noqa: ANN401 (PyCSP3's arrays have no types.)
    """Gives an array, and each of its rows, the values of its variables."""
    if array is None or isinstance(array, Variable):
        return getattr(array, "value", None)
    array.values = [_gather(item) for item in array]
    return array.values


def _compiled(filename: str | None) -> str:
    path: str = pycsp3.compile(filename)[0]
    return path


def solve(
    *,
    time_limit: float | None = None,
    sols: object = None,
    filename: str | None = None,
    verbose: int = 0,
    **controls: Unpack[Controls],
) -> Any:  # noqa: ANN401 (PyCSP3's status has no type.)
    """Compiles and solves the current model, as `pycsp3.solve` does. So `values`, `bound` and `n_solutions` then work.

    `time_limit` is in seconds, and includes compiling. `sols` is a number of solutions to find, or `pycsp3.ALL`.
    A positive `verbose` shows the log. If the solver refuses the model, the status is `UNKNOWN` and the reason goes to
    `sys.stderr`.
    """
    if not (sols is None or sols is pycsp3.ALL or (isinstance(sols, int) and sols >= 0)):
        raise ValueError(f"sols must be a number of solutions or pycsp3.ALL, not {sols!r}")
    with _CALLS.new({"time_limit": time_limit, "log": verbose > 0, **controls}, CONTROLS) as call:
        call.settings.shows, call.settings.all_solutions = True, sols is not None
        call.settings.solution_limit = sols if isinstance(sols, int) and sols > 0 else None
        path, record = _compiled(filename), _Record()
        # PyCSP3 has no function that sets a current solver of another kind.
        pycsp3._solver = record
        try:
            if (instance := call.compute(lambda settings: Instance.read(settings, path))) is None:
                return record.status
            keeps_history = sols is not None and sols != 1
            ending = call.search(instance.solve, record.add if keeps_history else None)
        except Error as error:
            print(error, file=sys.stderr)
            return record.status
        record.status, record.result = _STATUS[ending.status], ending.result(instance.names())
    if ending.found is not None:
        if not keeps_history:
            record.add(ending.found)
        record.n_solutions, record.bound = ending.statistics["solutions"], record.result.objective
        for array in Variable.arrays:
            _gather(array)
    return record.status


def result() -> Result | None:
    """That of the last `solve`, with the bound, the gap and the statistics. PyCSP3's `bound` is the best value."""
    return pycsp3._solver.result if isinstance(pycsp3._solver, _Record) else None


def stop() -> None:
    """Ends the search that is under way. Any thread may call it."""
    _CALLS.stop()


def explain(*, repair: bool = False, time_limit: float | None = None, **limits: Unpack[Limits]) -> Explanation:
    """As `Model.explain`, for the current model. It names lines of the compiled file."""
    with _CALLS.new({"time_limit": time_limit, **limits}, LIMITS) as call:
        path = _compiled(None)
        if (instance := call.compute(lambda settings: Instance.read(settings, path))) is None:
            return _calls.explanation(None, None)
        return call.explain(lambda settings: instance.explain(settings, repair))


def write(path: str | PathLike[str], format: str | None = None) -> None:
    """As `Model.write`, for the current model."""
    Model.read(_compiled(None)).write(path, format)
