"""The keywords that every front end takes, and what they make of a search."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from math import isnan
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

from ._results import Progress


class Limits(TypedDict, total=False):
    """The controls that bear on an explanation too. `docs/python.md` describes each. `None` is the default."""

    cpu_limit: float | None
    memory_limit: int | None
    threads: int
    seed: int
    deterministic: bool
    elimination: Literal["full", "affine", "off"]
    log: bool | Callable[[str], object] | None
    progress: bool


class Controls(Limits, total=False):
    absolute_gap: float | None
    relative_gap: float | None
    target: float | None
    on_progress: Callable[[Progress], object] | None
    proof: str | os.PathLike[str] | None


@dataclass
class Settings:
    """The native module reads these."""

    time_limit: float | None = None
    cpu_limit: float | None = None
    memory_limit: int | None = None
    solution_limit: int | None = None
    absolute_gap: float | None = None
    relative_gap: float | None = None
    target: float | None = None
    threads: int = 1
    seed: int = 0
    deterministic: bool = False
    elimination: str = "full"
    proof: str | os.PathLike[str] | None = None
    free_search: bool = True
    all_solutions: bool = False
    all_optimal: bool = False
    logs: bool = False
    announces_solutions: bool = False
    announces_bounds: bool = False
    shows: bool = False


#: The test of a value, and the words for those that pass it.
Rule = tuple[Callable[[Any], bool], str]


def _whole(least: int, most: int, words: str) -> Rule:
    return lambda value: isinstance(value, Integral) and least <= int(value) <= most, words


def _amount(words: str) -> Rule:
    return lambda value: isinstance(value, Real) and float(value) >= 0, words


_FLAG: Rule = (lambda value: isinstance(value, Integral) and value in (0, 1), "True or False")
_SECONDS = _amount("a number of seconds that is at least 0")
_FUNCTION: Rule = (callable, "a function")
_RULES: dict[str, Rule] = {
    "time_limit": _SECONDS,
    "cpu_limit": _SECONDS,
    "memory_limit": _whole(1, 2**44, "a whole number of mebibytes"),
    "solution_limit": _whole(0, 2**64 - 1, "a whole number that is at least 0"),
    "absolute_gap": _amount("a number that is at least 0"),
    "relative_gap": _amount("a part that is at least 0, such as 0.01 for 1%"),
    "target": (lambda value: isinstance(value, Real) and not isnan(value), "a number"),
    "threads": _whole(0, 2**16 - 1, "a whole number up to 65535, or 0 for all cores"),
    "seed": _whole(0, 2**64 - 1, "a whole number from 0 to 2**64 - 1"),
    "elimination": (lambda value: value in ("full", "affine", "off"), "'full', 'affine' or 'off'"),
    "log": (lambda value: isinstance(value, bool) or callable(value), "True, False or a function"),
    "proof": (lambda value: isinstance(value, str | os.PathLike), "a path without an extension"),
    **dict.fromkeys(["deterministic", "progress", "free_search", "all_solutions", "all_optimal"], _FLAG),
    **dict.fromkeys(["on_progress", "on_solution"], _FUNCTION),
}
LIMITS = ("time_limit", *Limits.__annotations__)
CONTROLS = ("time_limit", *Controls.__annotations__)


def checked(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The keywords that are not `None`. Unless all are `known` and valid, an error names the right ones."""
    for name, value in given.items():
        if name not in known:
            guess = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, list(known), n=1))
            raise TypeError(f"there is no keyword {name!r}.{guess} The keywords are {', '.join(sorted(known))}.")
        is_valid, words = _RULES[name]
        if value is not None and not is_valid(value):
            raise ValueError(f"{name} must be {words}, not {value!r}")
    return {name: bool(value) if _RULES[name] is _FLAG else value for name, value in given.items() if value is not None}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
