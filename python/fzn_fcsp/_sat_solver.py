"""The solver's class for CP-SAT's models."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model

from . import _calls, _native, _sat_parameters
from ._controls import CONTROLS, LIMITS, Controls, Limits
from ._results import Explanation, Result
from ._sat_search import Search, serialized

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _validated(model: cp_model.CpModel) -> bytes:
    if fault := model.validate():
        raise ValueError(f"the model is invalid: {fault}")
    return serialized(model)


class CpSolver(cp_model.CpSolver):
    """OR-Tools' class, with this solver behind it."""

    def __init__(self) -> None:
        super().__init__()
        self._last: tuple[_calls.Ending, list[str]] | None = None
        self._response: cp_model.CpSolverResponse | None = None
        self._calls = _calls.Calls()

    def __getstate__(self) -> dict[str, Any]:
        """OR-Tools' own state is a lock, which this class never takes."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_CpSolver__")}

    @property
    def result(self) -> Result | None:
        """That of the last search, as the other front ends give it: with the gap, statistics and what was proved."""
        return self._last and self._last[0].result(self._last[1])

    @property
    def _checked_response(self) -> cp_model.CpSolverResponse:
        if self._response is None:
            raise RuntimeError("solve() has not been called.")
        return self._response

    def _limits(self, time_limit: float | None) -> dict[str, Any]:
        return _sat_parameters.limits(self.parameters) | ({} if time_limit is None else {"time_limit": time_limit})

    def solve(
        self,
        model: cp_model.CpModel,
        solution_callback: cp_model.CpSolverSolutionCallback | None = None,
        *,
        time_limit: float | None = None,
        **controls: Unpack[Controls],
    ) -> cp_model.CpSolverStatus:
        """As CP-SAT's. The keywords are those of every front end, and take the place of `parameters`."""
        lines: list[str] = []
        given = self._limits(time_limit) | _sat_parameters.gaps(self.parameters)
        given |= {"log": self._logger(lines), **controls}
        with self._calls.new(given, CONTROLS) as call:
            call.survives_interrupt = self.parameters.catch_sigint_signal
            search = Search(self, model, call)
            self._last = search.run(solution_callback)
        self._response, search.response.solve_log = search.response, "".join(lines)
        status: cp_model.CpSolverStatus = search.response.status
        return status

    def _logger(self, kept: list[str]) -> Callable[[str], None] | None:
        def log(line: str) -> None:
            line = self.parameters.log_prefix + line
            if self.parameters.log_to_stdout:
                print(line, flush=True)
            if self.parameters.log_to_response:
                kept.append(line + "\n")
            if self.log_callback is not None:
                self.log_callback(line)

        return log if self.parameters.log_search_progress else None

    def stop_search(self) -> None:
        """Ends the search that is under way. Any thread may call it, and so may a callback."""
        self._calls.stop()

    stop = stop_search

    def status_name(self, status: cp_model.CpSolverStatus | None = None) -> str:
        return (self._checked_response.status if status is None else status).name

    def explain(
        self,
        model: cp_model.CpModel,
        *,
        repair: bool = False,
        time_limit: float | None = None,
        **limits: Unpack[Limits],
    ) -> Explanation:
        """A minimal set of constraints that cannot hold together, or with `repair` a smallest set to drop.

        It gives their indices in `model.proto.constraints`. The assumptions count as further constraints after those.
        """
        with self._calls.new(self._limits(time_limit) | limits, LIMITS) as call:
            data = _validated(model)
            return call.explain(
                lambda settings: _native.explain_cp_model(settings, data, repair),
                lambda position: (position, _label(model, position)),
            )

    def write(self, model: cp_model.CpModel, path: str | PathLike[str], format: str | None = None) -> None:
        """As `fzn_fcsp.Model.write`. The assumptions are written as constraints."""
        data = _validated(model)
        translation = _calls.complete(lambda settings: _native.translate_cp_model(settings, data))
        translation["model"].fix(translation["assumptions"])
        _calls.write(path, format, translation["model"].write)


def _label(model: cp_model.CpModel, position: int) -> str:
    """The name of a constraint, or else how it is stated."""
    proto = model.proto

    def literal(index: int) -> str:
        variable = cp_model.IntVar(proto, max(index, ~index))
        return str(variable) if index >= 0 else f"not {variable}"

    if position >= len(proto.constraints):
        return f"assumption: {literal(proto.assumptions[position - len(proto.constraints)])}"
    constraint = proto.constraints[position]
    if constraint.name:
        return f"#{position}: {constraint.name}"
    if not constraint.has_linear():
        return f"#{position}: " + " ".join(str(constraint).split())[:100]
    variables = [cp_model.IntVar(proto, index) for index in constraint.linear.vars]
    total = cp_model.LinearExpr.weighted_sum(variables, list(constraint.linear.coeffs))
    text = cp_model.BoundedLinearExpression(total, cp_model.Domain.from_flat_intervals(list(constraint.linear.domain)))
    guards = " and ".join(map(literal, constraint.enforcement_literal))
    return f"#{position}: {text}" + (f" if {guards}" if guards else "")
