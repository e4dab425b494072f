"""The constraint solver fzn-fcsp.

This module solves FlatZinc and XCSP3. To state a model in Python, use `fzn_fcsp.cpmpy` or `fzn_fcsp.pycsp3`.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike

from . import _native
from ._native import Error

__all__ = ["Error", "Model", "Result", "Solution", "Status"]
__version__ = version("fzn-fcsp")


class Status(enum.Enum):
    """What is known when a search has ended."""

    OPTIMAL = "Optimal"
    ALL_SOLUTIONS = "AllSolutions"
    SATISFIED = "Satisfied"
    UNSATISFIABLE = "Unsatisfiable"
    UNKNOWN = "Unknown"


@dataclass(frozen=True)
class Solution:
    #: By name, such as `x[2]`. A Boolean is 0 or 1.
    values: dict[str, int | float]
    #: The value of each goal, in order.
    goals: list[int | float]


@dataclass(frozen=True)
class Result:
    status: Status
    #: The last solution, which is the best.
    solution: Solution | None
    #: No solution is better than this in the first goal.
    bound: int | float | None
    seconds: float
    statistics: dict[str, int]


class Model:
    """A FlatZinc or XCSP3 instance. Bad input raises `Error`, which has a `kind`, a `line` and a `column`."""

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Model":
        """Reads a file, which may be compressed."""
        return cls(_native.Model.read(path))

    @classmethod
    def parse(cls, text: str) -> "Model":
        return cls(_native.Model.parse(text))

    def solve(
        self,
        *,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        threads: int = 1,
        seed: int = 0,
        free_search: bool = True,
        all_solutions: bool = False,
        on_solution: Callable[[Solution], object] | None = None,
    ) -> Result:
        """Searches for at most `time_limit` seconds. Ctrl-C ends it too, with the best answer so far.

        Other Python threads run meanwhile. `on_solution` is called from one of the solver's threads.
        """
        settings, names = _native.Settings(), self._native.names()
        settings.time_limit, settings.solution_limit = time_limit, solution_limit
        settings.threads, settings.seed = threads, seed
        settings.free_search, settings.all_solutions = free_search, all_solutions

        def named(values: list[int | float], goals: list[int | float]) -> Solution:
            return Solution(dict(zip(names, values, strict=True)), goals)

        relay = None if on_solution is None else lambda values, goals: on_solution(named(values, goals))
        outcome = self._native.solve(settings, relay)
        solution = None if (values := outcome.values) is None else named(values, outcome.goals)
        return Result(Status(outcome.status), solution, outcome.bound, outcome.seconds, outcome.statistics)
