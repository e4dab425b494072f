"""Solving PyCSP3 models.

    from pycsp3 import *
    import fzn_fcsp.pycsp3

    x = VarArray(size=4, dom=range(4))
    satisfy(AllDifferent(x))
    if fzn_fcsp.pycsp3.solve() is SAT:
        print(values(x))
"""

import sys
from collections.abc import Callable
from typing import Any

import pycsp3
from pycsp3.solvers.solver import SolverProcess

__all__ = ["solve"]


class _Command(str):
    """PyCSP3 appends to a command and then splits it at spaces. This keeps the interpreter's path in one piece."""

    def __add__(self, rest: str) -> "_Command":
        return _Command(str(self) + rest)

    def split(self, *_: object, **__: object) -> list[str]:
        return [sys.executable, "-m", "fzn_fcsp", *str(self).split()]


class _Process(SolverProcess):
    def __init__(self, flags: list[str]) -> None:
        super().__init__(name="fcsp", command=_Command(" ".join(flags)), cp="")

    def parse_general_options(self, *_: object) -> str:
        return ""


def solve(
    *,
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    sols: object = None,
    filename: str | None = None,
    verbose: int = 0,
) -> Any:  # noqa: ANN401 (PyCSP3's status has no type.)
    """Compiles and solves the current model, as `pycsp3.solve` does. So `values`, `bound` and `n_solutions` then work.

    `time_limit` is in seconds. `sols` is a number of solutions to find, or `pycsp3.ALL`.
    """
    compile_model: Callable[..., tuple[str, bool]] = pycsp3.compile
    flags = ["-p", str(threads), "-r", str(seed)]
    flags += [] if time_limit is None else ["-t", str(round(1000 * time_limit))]
    flags += [] if sols is None else ["-n", str(sols if isinstance(sols, int) else 0)]
    # PyCSP3 asks its current solver for the results, and has no function that sets one of another kind.
    process = pycsp3._solver = _Process(flags)
    return process.solve(compile_model(filename), "" if sols is None else "limit=no", verbose=verbose)
