"""Solves a flexible shop, a project and vehicle routes in five spellings each, and then with side constraints.

The side constraints hold in the best solution of the first spelling.
It needs MiniZinc, and this project's Python package with CPMpy.
"""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from random import Random
from typing import Any

from ...generate.cliffs import Instance
from ...generate.routes import positions, routes
from ...generate.schedules import project, project_elements, shop, shop_rectangles
from . import routes as of_routes
from . import schedules as of_schedules
from .front_ends import Answer, minizinc, xcsp3


@dataclass
class Problem:
    generate: Callable[[Random], Any]
    in_minizinc: list[str]
    in_xcsp3: Callable[[Any], Instance]
    in_cpmpy: Callable[[Any, argparse.Namespace], Answer]
    side_constraints: Callable[[dict[str, list[int]], Random], dict[str, str]]


PROBLEMS = {
    "shop": Problem(
        lambda rng: shop(rng, 30, 10, 10),
        ["shop_optional", "shop_alternative", "shop_pairs"],
        shop_rectangles,
        of_schedules.shop_cpmpy,
        of_schedules.side_constraints,
    ),
    "project": Problem(
        lambda rng: project(rng, 120),
        ["project_element", "project_optional", "project_table"],
        project_elements,
        of_schedules.project_cpmpy,
        of_schedules.side_constraints,
    ),
    "routes": Problem(
        lambda rng: routes(rng, 100),
        ["routes_successors", "routes_predecessors", "routes_arcs"],
        positions,
        of_routes.routes_cpmpy,
        of_routes.side_constraints,
    ),
}


def race(pool: ProcessPoolExecutor, problem: Problem, data: object, args: argparse.Namespace) -> None:
    names = problem.in_minizinc
    runs: dict[str, Future[Answer]] = {name: pool.submit(minizinc, name, data, args) for name in names}
    runs["XCSP3"] = pool.submit(xcsp3, problem.in_xcsp3(data), args)
    runs["CPMpy"] = pool.submit(problem.in_cpmpy, data, args)
    base, solution = runs[names[0]].result()
    for name, extra in problem.side_constraints(solution, Random(args.seed)).items():
        runs[f"with {name}"] = pool.submit(minizinc, names[0], data, args, extra)
    for name, run in runs.items():
        value = run.result()[0]
        print(f"{name:20}{value:8}{value / base - 1:+8.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time", type=int, default=20, help="seconds for each run")
    parser.add_argument("--seed", type=int, default=0, help="of the data and of the search")
    parser.add_argument("--only", choices=PROBLEMS, help="one of the problems")
    args = parser.parse_args()
    rng = Random(args.seed)
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for name, problem in PROBLEMS.items():
            data = problem.generate(rng)
            if args.only in (None, name):
                race(pool, problem, data, args)


if __name__ == "__main__":
    main()
