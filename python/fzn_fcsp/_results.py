"""What searches and explanations give back. All of it can be pickled."""

import enum
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Number: TypeAlias = int | float


class Status(enum.Enum):
    """What is known when a search has ended."""

    OPTIMAL = "Optimal"
    ALL_SOLUTIONS = "AllSolutions"
    SATISFIED = "Satisfied"
    UNSATISFIABLE = "Unsatisfiable"
    UNKNOWN = "Unknown"


def gap(objective: Number | None, bound: Number | None) -> float | None:
    """Their difference as a part of the larger, which is what `relative_gap` limits."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else abs(objective - bound) / max(abs(objective), abs(bound))


@dataclass(frozen=True)
class Solution:
    #: By name, such as `x[2]`. A Boolean is 0 or 1.
    values: dict[str, Number]
    #: The value of each goal, in order.
    goals: list[Number]


@dataclass(frozen=True)
class Result:
    status: Status
    #: The last solution, which is the best.
    solution: Solution | None
    #: No solution is better than this in the first goal.
    bound: Number | None
    seconds: float
    #: Those of `fzn-fcsp -s` in snake case, and the number of `solutions`.
    statistics: dict[str, Number]
    #: What the proof shows, such as "optimum 28", if one was asked for and written.
    proved: str | None = None

    @property
    def objective(self) -> Number | None:
        """The first goal in the best solution."""
        return self.solution.goals[0] if self.solution and self.solution.goals else None

    @property
    def gap(self) -> float | None:
        return gap(self.objective, self.bound)


@dataclass(frozen=True)
class Progress:
    """Where a search stands. It prints as the status line of the log."""

    seconds: float
    objective: Number | None
    bound: Number | None
    line: str = field(repr=False)

    @property
    def gap(self) -> float | None:
        return gap(self.objective, self.bound)

    def __str__(self) -> str:
        return self.line


class Finding(enum.Enum):
    """What an explanation says."""

    #: The constraints cannot hold together.
    CONFLICT = "Conflict"
    #: Without the constraints there is a solution.
    REPAIR = "Repair"
    SATISFIABLE = "Satisfiable"
    UNKNOWN = "Unknown"


@dataclass(frozen=True)
class Explanation:
    """Why a model has no solution. It prints as `fzn-fcsp explain` does."""

    finding: Finding
    #: In the terms of the front end: lines of a file, CPMpy's expressions, or indices in CP-SAT's model.
    constraints: list[Any]
    #: Whether it is shown that each constraint of a conflict is needed, or that no repair is smaller.
    is_minimal: bool
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text
