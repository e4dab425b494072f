"""Solves a flexible shop and a project in five spellings each, and then with side constraints on three start times.

The side constraints hold in the best solution of the first spelling.
It needs MiniZinc, and this project's Python package with CPMpy.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from random import Random
from typing import Any

from ..generate import schedules
from ..generate.cliffs import Instance
from ..generate.schedules import Project, Shop
from .measure import FCSP
from .runners import MINIZINC

MODELS = Path(__file__).parent.parent / "spellings"
# The objective, and the start of each step or task.
Answer = tuple[int, list[int]]


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def minizinc(name: str, data: Shop | Project, args: argparse.Namespace, extra: str = "") -> Answer:
    """The time is that of the solver alone."""
    with tempfile.TemporaryDirectory() as folder:
        output(FCSP, "register", "--dir", folder)
        Path(folder, "data.mzn").write_text(schedules.dzn(data) + extra)
        flags = ["--solver", f"{folder}/fcsp.msc", "-f", "-r", args.seed, "--solver-time-limit", args.time * 1000]
        flags += ["--output-mode", "json", "--output-objective"]
        text = output(MINIZINC, *flags, MODELS / f"{name}.mzn", f"{folder}/data.mzn")
    solution = json.loads(text.split("----------")[0])
    return solution["_objective"], solution["start"]


def xcsp3(model: Instance, args: argparse.Namespace) -> Answer:
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        print(model.xml(), file=file, flush=True)
        text = output(FCSP, "-t", f"{args.time}s", "-r", args.seed, file.name)
    return int(re.findall(r"^o (\d+)", text, re.MULTILINE)[-1]), []


def solve(model: Any, start: Any, args: argparse.Namespace) -> Answer:  # noqa: ANN401
    from fzn_fcsp.cpmpy import CPM_fcsp

    solver = CPM_fcsp(model)
    solver.solve(time_limit=args.time, seed=args.seed)
    if not all(constraint.value() for constraint in solver.transform(model.constraints)):
        raise SystemExit("CPMpy rejects a solution")
    return solver.objective_value(), start.value().tolist()


def shop_cpmpy(data: Shop, args: argparse.Namespace) -> Answer:
    """A Boolean for each option, and optional tasks that share the step's start and end."""
    import cpmpy as cp

    model, tasks = cp.Model(), dict[int, list[Any]]()
    start, end = (cp.intvar(0, data.horizon(), shape=data.steps) for _ in range(2))
    for step in range(data.steps):
        picks = [cp.boolvar() for _ in data.options(step)]
        model += cp.sum(picks) == 1
        for pick, (machine, time) in zip(picks, data.options(step), strict=True):
            tasks.setdefault(machine, []).append((start[step], time, end[step], pick))
    model += [cp.NoOverlapOptional(*map(list, zip(*rows, strict=True))) for rows in tasks.values()]
    model += [end[a] <= start[b] for a, b in data.precedences()]
    model.minimize(cp.max(end))
    return solve(model, start, args)


def project_cpmpy(data: Project, args: argparse.Namespace) -> Answer:
    """A Boolean for each mode, of which lengths and needs are sums."""
    import cpmpy as cp

    model, tasks = cp.Model(), range(data.tasks)
    start, end = (cp.intvar(0, data.horizon(), shape=data.tasks) for _ in range(2))
    picks = [[cp.boolvar() for _ in range(count)] for count in data.choices]
    model += [cp.sum(row) == 1 for row in picks]
    length = [cp.sum(time * pick for time, pick in zip(data.time[t], picks[t], strict=False)) for t in tasks]
    for r, capacity in enumerate(data.capacity):
        uses = [cp.sum(need[r] * pick for need, pick in zip(data.need[t], picks[t], strict=False)) for t in tasks]
        model += cp.Cumulative(start, length, end, uses, capacity) if r < data.renewable else cp.sum(uses) <= capacity
    model += [end[a] <= start[b] for a, b in data.precedences()]
    model.minimize(cp.max(end))
    return solve(model, start, args)


def side_constraints(starts: list[int], rng: Random) -> dict[str, str]:
    a, b, c = rng.sample(range(1, len(starts)), 3)
    x, y, z, top = starts[a - 1], starts[b - 1], starts[c - 1], max(starts)
    rows = "|".join(f"{p},{q}" for p, q in [(x, y), *((rng.randint(0, top), rng.randint(0, top)) for _ in range(30))])
    items = [y if time == x else rng.randint(0, top) for time in range(2 * top)]
    return {
        "a sum": f"constraint start[{a}] + start[{b}] + start[{c}] = {x + y + z};",
        "a table": f'include "table.mzn"; constraint table([start[{a}], start[{b}]], [|{rows}|]);',
        "an element": f"constraint {items}[start[{a}] + 1] = start[{b}];",
    }


def race(pool: ProcessPoolExecutor, names: list[str], data: Any, args: argparse.Namespace) -> None:  # noqa: ANN401
    is_shop = isinstance(data, Shop)
    in_xcsp3: Callable[[Any], Instance] = schedules.shop_rectangles if is_shop else schedules.project_elements
    in_cpmpy: Callable[[Any, argparse.Namespace], Answer] = shop_cpmpy if is_shop else project_cpmpy
    runs: dict[str, Future[Answer]] = {name: pool.submit(minizinc, name, data, args) for name in names}
    runs["XCSP3"] = pool.submit(xcsp3, in_xcsp3(data), args)
    runs["CPMpy"] = pool.submit(in_cpmpy, data, args)
    base, starts = runs[names[0]].result()
    for name, extra in side_constraints(starts, Random(args.seed)).items():
        runs[f"with {name}"] = pool.submit(minizinc, names[0], data, args, extra)
    for name, run in runs.items():
        value = run.result()[0]
        print(f"{name:20}{value:8}{value / base - 1:+8.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time", type=int, default=20, help="seconds for each run")
    parser.add_argument("--seed", type=int, default=0, help="of the data and of the search")
    args = parser.parse_args()
    rng = Random(args.seed)
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        race(pool, ["shop_optional", "shop_alternative", "shop_pairs"], schedules.shop(rng, 30, 10, 10), args)
        race(pool, ["project_element", "project_optional", "project_table"], schedules.project(rng, 120), args)


if __name__ == "__main__":
    main()
