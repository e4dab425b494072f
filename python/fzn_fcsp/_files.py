"""FlatZinc and XCSP3."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING

from . import _calls
from ._controls import CONTROLS, LIMITS, Controls, Limits
from ._native import Instance
from ._results import Explanation, Result, Solution

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """A FlatZinc or XCSP3 instance. Bad input raises `Error`, which has a `kind`, a `line` and a `column`."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._calls = instance, _calls.Calls()

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Model:
        """Reads a file, which may be compressed."""
        return cls(_calls.complete(lambda settings: Instance.read(settings, path)))

    @classmethod
    def parse(cls, text: str, name: str = "<text>") -> Model:
        """Messages call the text by `name`."""
        return cls(_calls.complete(lambda settings: Instance.parse(settings, name, text)))

    def __reduce__(self) -> tuple[object, tuple[str, str]]:
        name, text = self._instance.source()
        return type(self).parse, (text, name)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        free_search: bool = True,
        all_solutions: bool = False,
        on_solution: Callable[[Solution], object] | None = None,
        **controls: Unpack[Controls],
    ) -> Result:
        """Searches for at most `time_limit` seconds. `stop` and Ctrl-C end it too, with the best answer so far.

        Other Python threads run meanwhile. Callbacks run on this one.
        """
        own: dict[str, object] = {"solution_limit": solution_limit, "on_solution": on_solution}
        own |= {"free_search": free_search, "all_solutions": all_solutions}
        with self._calls.new({"time_limit": time_limit, **own, **controls}, (*CONTROLS, *own)) as call:
            names = self._instance.names()
            relay = None if on_solution is None else lambda found: on_solution(_calls.named(found, names))
            return call.search(self._instance.solve, relay).result(names)

    def stop(self) -> None:
        """Ends the searches of this model that are under way. Any thread may call it, and so may a callback."""
        self._calls.stop()

    def explain(
        self, *, repair: bool = False, time_limit: float | None = None, **limits: Unpack[Limits]
    ) -> Explanation:
        """A minimal set of constraints that cannot hold together, or with `repair` a smallest set to drop."""
        with self._calls.new({"time_limit": time_limit, **limits}, LIMITS) as call:
            return call.explain(lambda settings: self._instance.explain(settings, repair))

    def write(self, path: str | PathLike[str], format: str | None = None) -> None:
        """As "flatzinc", "standard-flatzinc" or "xcsp3". By default `.fzn` is the first, and `.xml` the last."""
        _calls.write(path, format, self._instance.write)
