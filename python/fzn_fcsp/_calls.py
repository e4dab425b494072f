"""Attending to the native module's jobs: callbacks, the log, limits, and every way of being stopped."""

import asyncio
import os
import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from math import inf
from pathlib import Path
from threading import Event
from time import monotonic, process_time
from typing import Any, NamedTuple, ParamSpec, TypeVar

from . import _native
from ._controls import Settings, checked, cores
from ._results import Explanation, Finding, Number, Progress, Result, Solution, Status

#: The seconds between two looks at the limits, and at most between two reports of progress.
TICK, REPORT_INTERVAL = 0.01, 0.25
#: The seconds that a job gets to end by itself once it is stopped. It is then left to wind down on its own thread.
GRACE = 0.08

_cancellation: ContextVar[Event | None] = ContextVar("cancellation", default=None)
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Start = Callable[[Settings], _native.Job]


async def cancellable(
    function: Callable[Arguments, Returned], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Returned:
    """Calls `function` on another thread. Cancelling the task stops each search in it, and waits until it returns."""
    context, cancellation = copy_context(), Event()
    context.run(_cancellation.set, cancellation)
    future = asyncio.get_running_loop().run_in_executor(None, lambda: context.run(function, *args, **kwargs))
    try:
        return await asyncio.shield(future)
    except asyncio.CancelledError:
        cancellation.set()
        await asyncio.gather(future, return_exceptions=True)
        raise


class Found(NamedTuple):
    """A solution, with its values by position."""

    values: list[Number]
    goals: list[Number]
    text: str


@dataclass
class Ending:
    """How a search has ended. By default it never began."""

    seconds: float
    statistics: dict[str, Number] = field(default_factory=lambda: _statistics([], 0))
    status: Status = Status.UNKNOWN
    found: Found | None = None
    bound: Number | None = None
    core: list[int] | None = None
    proved: str | None = None

    def result(self, names: Sequence[str]) -> Result:
        solution = None if self.found is None else named(self.found, names)
        return Result(self.status, solution, self.bound, self.seconds, self.statistics, self.proved)


def named(found: Found, names: Sequence[str]) -> Solution:
    return Solution(dict(zip(names, found.values, strict=True)), found.goals)


@lru_cache(maxsize=1024)
def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), name)


def _statistics(entries: Sequence[tuple[str, str]], solutions: int) -> dict[str, Number]:
    counts = dict[str, Number](nodes=0, failures=0, restarts=0, propagations=0, eliminated_variables=0)
    counts |= {_snake_case(name): int(text) if text.lstrip("-").isdigit() else float(text) for name, text in entries}
    return counts | {"solutions": solutions}


def _print_line(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class Call:
    """One call of the user's, which may take several jobs. Its limits count from when it is made."""

    def __init__(self, given: Mapping[str, Any], known: Collection[str]) -> None:
        controls = checked(given, known)
        self.start, self._cpu_start = monotonic(), process_time()
        self.settings = Settings(**{key.name: controls[key.name] for key in fields(Settings) if key.name in controls})
        self.settings.threads = self.settings.threads or cores()
        self.deadline: float = self.start + controls.get("time_limit", inf)
        #: Whether Ctrl-C only stops the call. If not, it is raised.
        self.survives_interrupt = True
        #: Sets the objective and the bound of each report of progress in the user's terms.
        self.convert: Callable[[Number], Number] = lambda value: value
        self._log = _print_line if controls.get("log") is True else controls.get("log") or None
        self._on_progress = controls.get("on_progress")
        self._shows_progress, self._shown_width = controls.get("progress", False), 0
        self._reported: tuple[float, object] = (-inf, None)
        self._job: _native.Job | None = None
        self._is_stopped, self._cancellation = False, _cancellation.get()

    def stop(self) -> None:
        self._is_stopped = True

    def is_stopped(self) -> bool:
        return self._is_stopped or (self._cancellation is not None and self._cancellation.is_set())

    def is_over(self) -> bool:
        return self.is_stopped() or monotonic() > self.deadline

    def seconds(self) -> float:
        return monotonic() - self.start

    def count(self, name: str) -> int:
        """One of the statistics of the search that is under way."""
        return int(_statistics(self._job.statistics() if self._job else [], 0)[name])

    def _remaining(self) -> Settings:
        cpu_limit = self.settings.cpu_limit
        return replace(
            self.settings,
            time_limit=0.0 if self.is_stopped() else self.deadline - monotonic(),
            cpu_limit=None if cpu_limit is None else cpu_limit - (process_time() - self._cpu_start),
            logs=self._log is not None,
        )

    def _attend(self, job: _native.Job, listeners: Mapping[str, Callable[[Any], object]]) -> bool:
        """Says whether the job has ended. If not, it was slow to stop. The time limit does not end a proof."""
        last_moment = inf
        try:
            while monotonic() < last_moment:
                try:
                    if self.is_stopped() or (self.is_over() and self.settings.proof is None):
                        job.stop()
                        last_moment = min(last_moment, monotonic() + GRACE)
                    kind, content = job.next(TICK)
                    if kind == "end":
                        self._report(job)
                        return True
                    if kind == "line" and self._log is not None:
                        self._erase()
                        self._log(content)
                    elif kind in listeners:
                        listeners[kind](content)
                    self._report(job)
                    if kind in listeners and not self.is_stopped():
                        job.resume()
                except KeyboardInterrupt:
                    if not self.survives_interrupt:
                        raise
                    self.stop()
            return False
        finally:
            job.stop()
            self._erase()

    def _report(self, job: _native.Job) -> None:
        if not (self._on_progress or self._shows_progress) or (state := job.progress()) is None:
            return
        (*values, line), (time, earlier) = state, self._reported
        is_due = monotonic() >= time + REPORT_INTERVAL
        if is_due or values != earlier:
            self._reported = (monotonic(), values)
            objective, bound = (None if value is None else self.convert(value) for value in state[:2])
            if self._shows_progress:
                print("\r" + line.ljust(self._shown_width), end="", file=sys.stderr, flush=True)
                self._shown_width = len(line)
            if self._on_progress:
                self._on_progress(Progress(self.seconds(), objective, bound, line))

    def _erase(self) -> None:
        """It takes carriage returns and spaces, since a notebook knows no other way."""
        if self._shown_width:
            print("\r" + " " * self._shown_width, end="\r", file=sys.stderr, flush=True)
            self._shown_width = 0

    def compute(self, start: Start) -> Any:  # noqa: ANN401 (Each job has a result of its own kind.)
        """The result of a job that has nothing to show if it is stopped. That is then `None`."""
        job = start(self._remaining())
        return job.result() if self._attend(job, {}) else None

    def search(
        self,
        start: Start,
        on_solution: Callable[[Found], object] | None = None,
        on_bound: Callable[[Number], object] | None = None,
    ) -> Ending:
        listeners: dict[str, Callable[[Any], object]] = {} if on_bound is None else {"bound": on_bound}
        if on_solution is not None:
            listeners["solution"] = lambda content: on_solution(Found(*content))
        settings = self._remaining()
        settings.announces_solutions, settings.announces_bounds = "solution" in listeners, "bound" in listeners
        job = self._job = start(settings)
        outcome = job.result() if self._attend(job, listeners) else None
        latest, count = job.latest()
        found = None if latest is None else Found(*latest)
        ending = Ending(self.seconds(), _statistics(job.statistics(), count), found=found)
        if outcome is None:
            status, state = Status.UNKNOWN if latest is None else Status.SATISFIED, job.progress()
            return replace(ending, status=status, bound=None if state is None else state[1])
        return replace(
            ending, status=Status(outcome.status), bound=outcome.bound, core=outcome.core, proved=outcome.proved
        )

    def explain(self, start: Start, describe: Callable[[int], tuple[Any, str]] | None = None) -> Explanation:
        """`describe` gives the constraint at a position, and its label. By default both are the native label."""
        job = start(self._remaining())
        return explanation(job.result() if self._attend(job, {}) else job.latest()[0], describe)


def explanation(native: _native.Explanation | None, describe: Callable[[int], tuple[Any, str]] | None) -> Explanation:
    native = native or _native.Explanation()
    finding, positions, labels, is_minimal = native.parts()
    pairs = [(label, label) for label in labels] if describe is None else [*map(describe, positions)]
    text = native.describe([label for _, label in pairs]).rstrip("\n")
    return Explanation(Finding(finding), [constraint for constraint, _ in pairs], is_minimal, text)


def uncontrolled() -> Call:
    """A call that takes no controls. It has no best answer so far to give, so Ctrl-C is raised."""
    call = Call({}, ())
    call.survives_interrupt = False
    return call


def complete(start: Start) -> Any:  # noqa: ANN401 (Each job has a result of its own kind.)
    """The result of a job that takes no controls. Ctrl-C is raised, and so is a cancellation."""
    if (result := uncontrolled().compute(start)) is None:
        raise InterruptedError("the call was cancelled")
    return result


def write(path: str | os.PathLike[str], format: str | None, start: Callable[[Settings, str], _native.Job]) -> None:
    """By default the format follows from the extension."""
    if (chosen := format or {".fzn": "flatzinc", ".xml": "xcsp3"}.get(Path(path).suffix.lower())) is None:
        raise ValueError("the path must end in .fzn or .xml, or format be 'flatzinc', 'standard-flatzinc' or 'xcsp3'")
    Path(path).write_text(complete(lambda settings: start(settings, chosen)), encoding="utf-8")


class Calls:
    """The calls of one solver that are under way. A copy or a pickle has none."""

    def __init__(self) -> None:
        self._running: list[Call] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Calls, ()

    @contextmanager
    def new(self, given: Mapping[str, Any], known: Collection[str]) -> Iterator[Call]:
        self._running.append(call := Call(given, known))
        try:
            yield call
        finally:
            self._running.remove(call)

    def stop(self) -> None:
        for call in list(self._running):
            call.stop()
