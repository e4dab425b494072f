"""Races fzn-fcsp against toulbar2 on random cost function networks. It needs the Python package `pytoulbar2`.

Our time is that of a whole run on the XCSP3 file. toulbar2 is handed the network, and only its search is timed.
"""

import argparse
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from itertools import repeat
from pathlib import Path
from random import Random

from ..generate.cost_networks import FORBIDDEN, KINDS, Network
from .measure import FCSP, run


@dataclass
class Result:
    cost: int | None
    is_optimal: bool
    seconds: float

    def __str__(self) -> str:
        return f"{self.cost} in {self.seconds:.1f} s" if self.is_optimal else f"{self.cost}, open"

    def points(self, other: "Result") -> float:
        """The MiniZinc Challenge's rule, with times under a second counted as one."""
        ours, theirs = ((one.is_optimal, -FORBIDDEN if one.cost is None else -one.cost) for one in (self, other))
        if ours != theirs or not self.is_optimal:
            return 0.5 if ours == theirs else float(ours > theirs)
        return max(other.seconds, 1) / (max(self.seconds, 1) + max(other.seconds, 1))


def ours(network: Network, limit: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.xml")
        file.write_text(network.xcsp3())
        done = run([FCSP, str(file)], limit)
    costs = re.findall(r"^o (\d+)", done.output, re.MULTILINE)
    return Result(int(costs[-1]) if costs else None, "s OPTIMUM" in done.output, done.seconds)


def toulbar2(network: Network, limit: int) -> Result:
    problem = import_module("pytoulbar2").CFN(FORBIDDEN)
    for x, costs in enumerate(network.unary):
        problem.AddVariable(f"x{x}", range(len(costs)))
        problem.AddFunction([x], costs)
    for pair, matrix in network.binary.items():
        problem.AddFunction(list(pair), [cost for row in matrix for cost in row])
    if network.all_different:
        problem.AddAllDifferent(list(range(len(network.unary))))
    start = time.monotonic()
    found = problem.Solve(timeLimit=limit)
    seconds = time.monotonic() - start
    # `Solve` does not say whether the limit has ended it.
    return Result(round(found[1]) if found else None, seconds < limit, seconds)


def race(network: Network, limit: int) -> tuple[Result, Result]:
    pair = ours(network, limit), toulbar2(network, limit)
    costs = [result.cost for result in pair if result.cost is not None]
    assert all(result.cost == min(costs) for result in pair if result.is_optimal), f"a false optimum: {pair}"
    return pair


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=int, default=60, help="seconds for each run")
    parser.add_argument("--seed", type=int, default=0, help="for the networks")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    networks = [make(Random(f"{args.seed} {size}"), size) for make, sizes in KINDS.items() for size in sizes]
    print("| Problem | Sizes | fzn-fcsp | toulbar2 | Share |\n|---|---|---|---|---|")
    # toulbar2 keeps its state in globals, so each network gets a process.
    with ProcessPoolExecutor(args.jobs, max_tasks_per_child=1) as pool:
        results = pool.map(race, networks, repeat(args.time))
        for make, sizes in KINDS.items():
            pairs = [next(results) for _ in sizes]
            share = sum(ours.points(theirs) for ours, theirs in pairs) / len(pairs)
            columns = ["; ".join(map(str, column)) for column in (sizes, *zip(*pairs, strict=True))]
            print(f"| {make.__name__.replace('_', ' ')} | {' | '.join(columns)} | {share:.2f} |", flush=True)


if __name__ == "__main__":
    main()
