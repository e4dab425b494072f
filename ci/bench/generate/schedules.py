"""A flexible job shop and a project with modes: their data, and each in XCSP3.

The MiniZinc models for the same data are in ci/bench/spellings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from random import Random
from typing import Any

from .cliffs import Instance, flat, tag, tuples, words


@dataclass
class Shop:
    steps: int
    machines: int
    job: list[int]
    # By step and machine. It is 0 where the machine cannot do the step.
    time: list[list[int]]

    def horizon(self) -> int:
        return sum(map(max, self.time))

    def options(self, step: int) -> list[tuple[int, int]]:
        return [(machine, time) for machine, time in enumerate(self.time[step]) if time]

    def precedences(self) -> list[tuple[int, int]]:
        return [(a, b) for a, b in pairwise(range(self.steps)) if self.job[a] == self.job[b]]


@dataclass
class Project:
    tasks: int
    modes: int
    renewable: int
    resources: int
    choices: list[int]
    time: list[list[int]]
    # By task, mode and resource.
    need: list[list[list[int]]]
    capacity: list[int]
    # The successors of each task, counted from 1. The last task takes no time, and follows all others.
    after: list[set[int]]

    def horizon(self) -> int:
        return sum(map(max, self.time))

    def precedences(self) -> list[tuple[int, int]]:
        return [(task, later - 1) for task, all_later in enumerate(self.after) for later in sorted(all_later)]


def shop(rng: Random, jobs: int, length: int, machines: int) -> Shop:
    def times() -> list[int]:
        able, usual = rng.sample(range(machines), rng.randint(1, 3)), rng.randint(10, 80)
        return [usual + rng.randint(0, 19) if machine in able else 0 for machine in range(machines)]

    steps = jobs * length
    return Shop(steps, machines, [step // length for step in range(steps)], [times() for _ in range(steps)])


def project(rng: Random, tasks: int) -> Project:
    """A slower mode needs less. The budgets allow about the middle one."""
    time, need = [], []
    for _ in range(tasks):
        time.append(sorted(rng.sample(range(1, 11), 3)))
        by_resource = [sorted(rng.sample(range(1, 11), 3), reverse=True) for _ in range(4)]
        need.append([list(mode) for mode in zip(*by_resource, strict=True)])
    budgets = [sum(modes[1][resource] for modes in need) for resource in (2, 3)]
    after = [{min(task + rng.randint(2, 30), tasks + 1) for _ in range(2)} for task in range(tasks)]
    time, need = [*time, [0] * 3], [*need, [[0] * 4] * 3]
    return Project(tasks + 1, 3, 2, 4, [3] * tasks + [1], time, need, [30, 32, *budgets], [*after, set()])


def dzn(data: Any) -> str:  # noqa: ANN401
    """The fields of a dataclass."""

    def text(value: object) -> str:
        if not isinstance(value, list):
            return "{}" if value == set() else str(value)
        ranges = [f"1..{len(value)}"]
        while isinstance(value[0], list):
            ranges, value = [*ranges, f"1..{len(value[0])}"], flat(value)
        return f"array{len(ranges)}d({', '.join(ranges)}, [{', '.join(map(text, value))}])"

    return "".join(f"{field.name} = {text(getattr(data, field.name))};\n" for field in fields(data))


def shop_rectangles(data: Shop) -> Instance:
    """Each step is a rectangle, which is one machine high."""
    model, steps = Instance(), range(data.steps)
    start = model.array("start", data.steps, data.horizon())
    machine = model.array("machine", data.steps, data.machines - 1)
    length = model.array("length", data.steps, max(flat(data.time)))
    for step in steps:
        model.post("extension", list=[machine[step], length[step]], supports=tuples(data.options(step)))
    model.each("le(add(%0,%1),%2)", ((start[a], length[a], start[b]) for a, b in data.precedences()))
    origins = tuples(zip(start, machine, strict=True))
    model.post("noOverlap", origins=origins, lengths=tuples((cell, 1) for cell in length))
    model.optimise("min", "maximum", [f"add({start[step]},{length[step]})" for step in steps])
    return model


def project_elements(data: Project) -> Instance:
    """Each task has an end, and looks up its length and needs."""
    model = Instance()
    start, end = (model.array(name, data.tasks, data.horizon()) for name in ("start", "end"))
    mode = model.mixed("mode", [f"0..{count - 1}" for count in data.choices])

    def lookup(name: str, table: Sequence[Sequence[int]]) -> list[str]:
        cells = model.array(name, data.tasks, max(flat(table)))
        for cell, index, row in zip(cells, mode, table, strict=True):
            model.post("element", list=list(row), index=index, value=cell)
        return cells

    length = lookup("length", data.time)
    model.each("le(%0,%1)", ((end[a], start[b]) for a, b in data.precedences()))
    for resource, capacity in enumerate(data.capacity):
        uses = lookup(f"uses{resource}", [[needs[resource] for needs in modes] for modes in data.need])
        limit = f"(le,{capacity})"
        if resource < data.renewable:
            model.post("cumulative", origins=start, lengths=length, ends=end, heights=uses, condition=limit)
        else:
            model.post("sum", tag("list", words(uses)), condition=limit)
    model.optimise("min", "maximum", end)
    return model
