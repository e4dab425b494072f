"""A flexible shop and a project in CPMpy, and side constraints on three start times."""

import argparse
from random import Random
from typing import Any

from ...generate.schedules import Project, Shop
from .front_ends import Answer, solve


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
    return solve(model, args)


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
    return solve(model, args)


def side_constraints(solution: dict[str, list[int]], rng: Random) -> dict[str, str]:
    starts = solution["start"]
    a, b, c = rng.sample(range(1, len(starts)), 3)
    x, y, z, top = starts[a - 1], starts[b - 1], starts[c - 1], max(starts)
    rows = "|".join(f"{p},{q}" for p, q in [(x, y), *((rng.randint(0, top), rng.randint(0, top)) for _ in range(30))])
    items = [y if time == x else rng.randint(0, top) for time in range(2 * top)]
    return {
        "a sum": f"constraint start[{a}] + start[{b}] + start[{c}] = {x + y + z};",
        "a table": f'include "table.mzn"; constraint table([start[{a}], start[{b}]], [|{rows}|]);',
        "an element": f"constraint {items}[start[{a}] + 1] = start[{b}];",
    }
