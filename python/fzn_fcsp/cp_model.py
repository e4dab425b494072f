"""A `CpSolver` for the models of OR-Tools' CP-SAT. Every other name is that of `ortools.sat.python.cp_model`.

from fzn_fcsp import cp_model

model = cp_model.CpModel()
x = model.new_int_var(0, 9, "x")
model.maximize(x)
cp_model.CpSolver().solve(model)
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model as _ortools
from ortools.sat.python.cp_model import *

from . import _calls, _native, _sat_callbacks, _sat_parameters, _sat_pickling
from ._controls import CONTROLS, LIMITS, Controls, Limits
from ._results import Explanation, Number, Result, Status

if TYPE_CHECKING:
    from typing_extensions import Unpack

_sat_pickling.register()

#: A core is made smaller for as long as it took to find, and at least for this many seconds.
_SHRINKING_TIME = 1.0
#: The default of `absolute_gap_limit`. With that we search for the optimum itself.
_EXACT = 1e-4


def _serialized(model: _ortools.CpModel) -> bytes:
    """OR-Tools gives the binary form only as a file."""
    with TemporaryDirectory() as folder:
        if not model.export_to_file(str(path := Path(folder, "model.pb"))):
            raise OSError(f"OR-Tools could not write the model to {path}")
        return path.read_bytes()


def _validated(model: _ortools.CpModel) -> bytes:
    if fault := model.validate():
        raise ValueError(f"the model is invalid: {fault}")
    return _serialized(model)


class CpSolver(_ortools.CpSolver):  # type: ignore[no-redef]
    """OR-Tools' class, with this solver behind it."""

    def __init__(self) -> None:
        super().__init__()
        self._last: tuple[_calls.Ending, list[str]] | None = None
        self._response: _ortools.CpSolverResponse | None = None
        self._calls = _calls.Calls()

    def __getstate__(self) -> dict[str, Any]:
        """OR-Tools' own state is a lock, which this class never takes."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_CpSolver__")}

    @property
    def result(self) -> Result | None:
        """That of the last search, as the other front ends give it: with the gap, statistics and what was proved."""
        return self._last and self._last[0].result(self._last[1])

    @property
    def _checked_response(self) -> _ortools.CpSolverResponse:
        if self._response is None:
            raise RuntimeError("solve() has not been called.")
        return self._response

    def solve(
        self,
        model: _ortools.CpModel,
        solution_callback: _ortools.CpSolverSolutionCallback | None = None,
        *,
        time_limit: float | None = None,
        **controls: Unpack[Controls],
    ) -> _ortools.CpSolverStatus:
        """As CP-SAT's. The keywords are those of every front end, and take the place of `parameters`."""
        lines: list[str] = []
        given = _sat_parameters.controls(self.parameters) | {"log": self._logger(lines)} | controls
        with self._calls.new(given | ({} if time_limit is None else {"time_limit": time_limit}), CONTROLS) as call:
            call.survives_interrupt = self.parameters.catch_sigint_signal
            search = _Search(self, model, call)
            self._last = search.run(solution_callback)
        self._response, search.response.solve_log = search.response, "".join(lines)
        status: _ortools.CpSolverStatus = search.response.status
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

    def status_name(self, status: _ortools.CpSolverStatus | None = None) -> str:
        return (self._checked_response.status if status is None else status).name

    def explain(
        self,
        model: _ortools.CpModel,
        *,
        repair: bool = False,
        time_limit: float | None = None,
        **limits: Unpack[Limits],
    ) -> Explanation:
        """A minimal set of constraints that cannot hold together, or with `repair` a smallest set to drop.

        It gives their indices in `model.proto.constraints`. The assumptions count as further constraints after those.
        """
        given = _sat_parameters.controls(self.parameters) | limits
        with self._calls.new(given | ({} if time_limit is None else {"time_limit": time_limit}), LIMITS) as call:
            data = _validated(model)
            return call.explain(
                lambda settings: _native.explain_cp_model(settings, data, repair),
                lambda position: (position, _label(model, position)),
            )

    def write(self, model: _ortools.CpModel, path: str | PathLike[str], format: str | None = None) -> None:
        """As `fzn_fcsp.Model.write`. The assumptions are written as constraints."""
        data = _validated(model)
        translation = _calls.complete(lambda settings: _native.translate_cp_model(settings, data))
        translation["model"].fix(translation["assumptions"])
        _calls.write(path, format, translation["model"].write)


def _label(model: _ortools.CpModel, position: int) -> str:
    """The name of a constraint, or else how it is stated."""
    proto = model.proto

    def literal(index: int) -> str:
        variable = _ortools.IntVar(proto, max(index, ~index))
        return str(variable) if index >= 0 else f"not {variable}"

    if position >= len(proto.constraints):
        return f"assumption: {literal(proto.assumptions[position - len(proto.constraints)])}"
    constraint = proto.constraints[position]
    if constraint.name:
        return f"#{position}: {constraint.name}"
    if not constraint.has_linear():
        return f"#{position}: " + " ".join(str(constraint).split())[:100]
    variables = [_ortools.IntVar(proto, index) for index in constraint.linear.vars]
    total = _ortools.LinearExpr.weighted_sum(variables, list(constraint.linear.coeffs))
    text = _ortools.BoundedLinearExpression(total, _ortools.Domain.from_flat_intervals(list(constraint.linear.domain)))
    guards = " and ".join(map(literal, constraint.enforcement_literal))
    return f"#{position}: {text}" + (f" if {guards}" if guards else "")


class _Search:
    """One call of `solve`, which fills in a response as CP-SAT would."""

    def __init__(self, solver: CpSolver, model: _ortools.CpModel, call: _calls.Call) -> None:
        self.response = _ortools.CpSolverResponse()
        self._solver, self._parameters, self._model, self._call = solver, solver.parameters, model, call
        self._has_objective = model.has_objective()
        self._is_within_gap = False
        self._pool = deque[list[Number]](maxlen=max(self._parameters.solution_pool_size, 1))

    def run(self, callback: _ortools.CpSolverSolutionCallback | None) -> tuple[_calls.Ending, list[str]]:
        """Also returns the names of the variables."""
        call, response = self._call, self.response
        if fault := self._model.validate():
            response.status, response.solution_info = _ortools.MODEL_INVALID, fault
            return _calls.Ending(call.seconds()), []
        data = _serialized(self._model)
        translation = call.compute(lambda settings: _native.translate_cp_model(settings, data))
        if translation is None:
            response.wall_time = response.user_time = call.seconds()
            return _calls.Ending(call.seconds()), []
        with nullcontext() if callback is None else _sat_callbacks.reading(callback, response, call):
            ending = self._search(translation, callback)
        self._conclude(ending)
        return ending, translation["names"]

    def _search(
        self, translation: _native.Translation, callback: _ortools.CpSolverSolutionCallback | None
    ) -> _calls.Ending:
        call, settings, parameters = self._call, self._call.settings, self._parameters
        model, hints, assumptions = translation["model"], translation["hints"], translation["assumptions"]
        factor, constant = translation["factor"], translation["constant"]
        self.response.best_objective_bound = factor * translation["bound"] + constant
        if (factor, constant) != (1, 0):
            call.convert = lambda value: factor * value + constant
            settings.target = None if settings.target is None else (settings.target - constant) / factor
            settings.absolute_gap = None if settings.absolute_gap is None else settings.absolute_gap / factor
        if parameters.fix_variables_to_their_hinted_value:
            model.fix(hints)
        settings.all_solutions = parameters.enumerate_all_solutions and not self._has_objective
        settings.solution_limit = 1 if parameters.stop_after_first_solution else None
        settings.free_search = parameters.search_branching != _ortools.FIXED_SEARCH
        has_gap = self._has_objective and (parameters.relative_gap_limit > 0 or parameters.absolute_gap_limit > _EXACT)
        listens = has_gap or callback is not None or parameters.fill_additional_solutions_in_response
        keeps = bool(assumptions) and settings.proof is None
        ending = call.search(
            lambda settings: model.solve(settings, hints, assumptions, keeps),
            (lambda found: self._on_solution(found, callback, has_gap)) if listens else None,
            (lambda bound: self._on_bound(bound, has_gap)) if listens or self._solver.best_bound_callback else None,
        )
        if core := ending.core:
            call.deadline = min(call.deadline, monotonic() + max(call.seconds(), _SHRINKING_TIME))
            smaller = call.compute(lambda settings: model.core(settings, [assumptions[at] for at in core]))
            ending.core = core if smaller is None else [core[at] for at in smaller[0]]
        found = ending.found and ending.found._replace(goals=[*map(call.convert, ending.found.goals)])
        return replace(ending, found=found, bound=None if ending.bound is None else call.convert(ending.bound))

    def _show(self, values: list[Number], objective: Number) -> None:
        self.response.solution.clear()
        self.response.solution.extend(values)
        self.response.status, self.response.objective_value = _ortools.FEASIBLE, objective
        self.response.wall_time = self.response.user_time = self._call.seconds()

    def _on_solution(
        self, found: _calls.Found, callback: _ortools.CpSolverSolutionCallback | None, has_gap: bool
    ) -> None:
        self._show(found.values, self._call.convert(found.goals[0]) if found.goals else 0)
        self._pool.appendleft(found.values)
        if callback is not None:
            callback.OnSolutionCallback()
        if has_gap:
            self._test_gap()

    def _on_bound(self, bound: Number, has_gap: bool) -> None:
        self.response.best_objective_bound = self._call.convert(bound)
        if self._solver.best_bound_callback is not None:
            self._solver.best_bound_callback(self.response.best_objective_bound)
        if has_gap:
            self._test_gap()

    def _test_gap(self) -> None:
        if self.response.status == _ortools.FEASIBLE and _sat_parameters.is_within_gap(self._parameters, self.response):
            self._is_within_gap = True
            self._call.stop()

    def _conclude(self, ending: _calls.Ending) -> None:
        response, counts = self.response, ending.statistics
        if ending.found is not None:
            self._show(ending.found.values, ending.found.goals[0] if ending.found.goals else 0)
        is_done = ending.status in (Status.OPTIMAL, Status.ALL_SOLUTIONS) or self._is_within_gap
        if is_done or (ending.found and not self._has_objective and not self._call.settings.all_solutions):
            response.status = _ortools.OPTIMAL
        elif ending.status is Status.UNSATISFIABLE:
            response.status = _ortools.INFEASIBLE
            assumptions = self._model.proto.assumptions
            response.sufficient_assumptions_for_infeasibility.extend([assumptions[at] for at in ending.core or []])
        if ending.bound is not None:
            response.best_objective_bound = ending.bound
        if self._parameters.fill_additional_solutions_in_response:
            for values in self._pool:
                response.additional_solutions.add().values.extend(values)
        response.num_branches, response.num_conflicts = int(counts["nodes"]), int(counts["failures"])
        response.num_integer_propagations, response.num_restarts = int(counts["propagations"]), int(counts["restarts"])
        response.solution_info = "fzn-fcsp"
        response.wall_time = response.user_time = self._call.seconds()
