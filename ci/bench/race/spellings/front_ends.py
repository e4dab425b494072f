"""Solves a model through MiniZinc, as XCSP3 or through CPMpy."""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ...generate import schedules
from ...generate.cliffs import Instance
from ..measure import FCSP
from ..runners import MINIZINC

MODELS = Path(__file__).parents[2] / "spellings"
# The objective, and the values of the other variables by their names.
Answer = tuple[int, dict[str, list[int]]]


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def minizinc(name: str, data: Any, args: argparse.Namespace, extra: str = "") -> Answer:  # noqa: ANN401
    """The time is that of the solver alone."""
    with tempfile.TemporaryDirectory() as folder:
        output(FCSP, "register", "--dir", folder)
        Path(folder, "data.mzn").write_text(schedules.dzn(data) + extra)
        flags = ["--solver", f"{folder}/fcsp.msc", "-f", "-r", args.seed, "--solver-time-limit", args.time * 1000]
        flags += ["--output-mode", "json", "--output-objective"]
        text = output(MINIZINC, *flags, MODELS / f"{name}.mzn", f"{folder}/data.mzn")
    solution = json.loads(text.split("----------")[0])
    return solution["_objective"], solution


def xcsp3(model: Instance, args: argparse.Namespace) -> Answer:
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        print(model.xml(), file=file, flush=True)
        text = output(FCSP, "-t", f"{args.time}s", "-r", args.seed, file.name)
    return int(re.findall(r"^o (\d+)", text, re.MULTILINE)[-1]), {}


def solve(model: Any, args: argparse.Namespace) -> Answer:  # noqa: ANN401
    from fzn_fcsp.cpmpy import CPM_fcsp

    solver = CPM_fcsp(model)
    solver.solve(time_limit=args.time, seed=args.seed)
    if not all(constraint.value() for constraint in solver.transform(model.constraints)):
        raise SystemExit("CPMpy rejects a solution")
    return solver.objective_value(), {}
