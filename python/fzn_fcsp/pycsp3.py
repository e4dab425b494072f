"""Solving PyCSP3 models.

    from pycsp3 import *
    import fzn_fcsp.pycsp3

    x = VarArray(size=4, dom=range(4))
    satisfy(AllDifferent(x))
    if fzn_fcsp.pycsp3.solve() is SAT:
        print(values(x))
"""

import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import pycsp3
from pycsp3.solvers.solver import SolverProcess

__all__ = ["solve"]

#: PyCSP3 never reads a solver's standard error. This runs the command with that sent to its first argument.
_LAUNCHER = "import os, sys; os.dup2(os.open(sys.argv.pop(1), os.O_WRONLY), 2); import fzn_fcsp.__main__ as m; m.main()"


class _Command:
    """PyCSP3 appends the instance to a command and splits the whole at spaces. This one is complete, and stays so."""

    def __init__(self, words: list[str]) -> None:
        self._words = words

    def __add__(self, _: str) -> "_Command":
        return self

    def __str__(self) -> str:
        return shlex.join(self._words)

    def split(self) -> list[str]:
        return self._words


class _Process(SolverProcess):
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

    `time_limit` is in seconds, and includes compiling. `sols` is a number of solutions to find, or `pycsp3.ALL`.
    The solver's errors and warnings go to `sys.stderr`. If it refuses the model, the status is `UNKNOWN`.
    """
    compile_model: Callable[..., tuple[str, bool]] = pycsp3.compile
    start, instance = monotonic(), compile_model(filename)
    flags = ["-p", str(threads), "-r", str(seed)]
    flags += [] if time_limit is None else ["-t", str(round(1000 * (start + time_limit - monotonic())))]
    flags += [] if sols is None else ["-n", str(sols if isinstance(sols, int) else 0)]
    with TemporaryDirectory() as folder:
        errors = Path(folder, "errors")
        errors.touch()
        command = _Command([sys.executable, "-c", _LAUNCHER, str(errors), *flags, "--", instance[0]])
        # PyCSP3 asks its current solver for the results, and has no function that sets one of another kind.
        process = pycsp3._solver = _Process(name="fcsp", command=command, cp="")
        status = process.solve(instance, "" if sols is None else "limit=no", verbose=verbose)
        sys.stderr.write(errors.read_text(encoding="utf-8", errors="replace"))
    if process.last_solution is not None and process.n_solutions is None:
        # The command counts only when it lists solutions. Otherwise each that improves the objective has an `o` line.
        process.n_solutions = len(re.findall(r"^o ", Path(process.last_log).read_text(), re.MULTILINE)) or 1
    return status
