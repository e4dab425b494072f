"""A search that fills in a response as CP-SAT would."""

from __future__ import annotations

from collections import deque
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from ortools.sat.python import cp_model

from . import _calls, _native, _sat_callbacks, _sat_parameters
from ._results import Number, Status

#: A core is made smaller for as long as it took to find, and at least for this many seconds.
_SHRINKING_TIME = 1.0


def serialized(model: cp_model.CpModel) -> bytes:
    """OR-Tools gives the binary form only as a file."""
    with TemporaryDirectory() as folder:
        if not model.export_to_file(str(path := Path(folder, "model.pb"))):
            raise OSError(f"OR-Tools could not write the model to {path}")
        return path.read_bytes()


class Search:
    """One call of `solve`."""

    def __init__(self, solver: cp_model.CpSolver, model: cp_model.CpModel, call: _calls.Call) -> None:
        self.response = cp_model.CpSolverResponse()
        self._solver, self._parameters, self._model, self._call = solver, solver.parameters, model, call
        self._has_objective = model.has_objective()
        self._pool = deque[list[Number]](maxlen=max(self._parameters.solution_pool_size, 1))

    def run(self, callback: cp_model.CpSolverSolutionCallback | None) -> tuple[_calls.Ending, list[str]]:
        """Also returns the names of the variables."""
        call, response = self._call, self.response
        try:
            translation = self._translate()
        except KeyboardInterrupt:
            if not call.survives_interrupt:
                raise
            translation = None
        if translation is None:
            response.wall_time = response.user_time = call.seconds()
            return _calls.Ending(call.seconds()), []
        with nullcontext() if callback is None else _sat_callbacks.reading(callback, response, call):
            ending = self._search(translation, callback)
        self._conclude(ending)
        return ending, translation["names"]

    def _translate(self) -> _native.Translation | None:
        """`None` if the model is invalid, or the call is stopped."""
        if fault := self._model.validate():
            self.response.status, self.response.solution_info = cp_model.MODEL_INVALID, fault
        if fault or self._call.is_stopped():
            return None
        data = serialized(self._model)
        translation: _native.Translation | None = self._call.compute(partial(_native.translate_cp_model, bytes=data))
        return translation

    def _search(
        self, translation: _native.Translation, callback: cp_model.CpSolverSolutionCallback | None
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
        settings.free_search = parameters.search_branching != cp_model.FIXED_SEARCH
        listens = callback is not None or parameters.fill_additional_solutions_in_response
        keeps = bool(assumptions) and settings.proof is None
        ending = call.search(
            lambda settings: model.solve(settings, hints, assumptions, keeps),
            (lambda found: self._on_solution(found, callback)) if listens else None,
            self._on_bound if listens or self._solver.best_bound_callback else None,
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
        self.response.status, self.response.objective_value = cp_model.FEASIBLE, objective
        self.response.wall_time = self.response.user_time = self._call.seconds()

    def _on_solution(self, found: _calls.Found, callback: cp_model.CpSolverSolutionCallback | None) -> None:
        self._show(found.values, self._call.convert(found.goals[0]) if found.goals else 0)
        self._pool.appendleft(found.values)
        if callback is not None:
            callback.OnSolutionCallback()

    def _on_bound(self, bound: Number) -> None:
        self.response.best_objective_bound = self._call.convert(bound)
        if self._solver.best_bound_callback is not None:
            self._solver.best_bound_callback(self.response.best_objective_bound)

    def _conclude(self, ending: _calls.Ending) -> None:
        response, counts = self.response, ending.statistics
        if ending.found is not None:
            self._show(ending.found.values, ending.found.goals[0] if ending.found.goals else 0)
        if ending.bound is not None:
            response.best_objective_bound = ending.bound
        is_enough = (
            _sat_parameters.is_within_gap(self._parameters, response)
            if self._has_objective
            else not self._call.settings.all_solutions
        )
        if ending.status in (Status.OPTIMAL, Status.ALL_SOLUTIONS) or (ending.found and is_enough):
            response.status = cp_model.OPTIMAL
        elif ending.status is Status.UNSATISFIABLE:
            response.status = cp_model.INFEASIBLE
            assumptions = self._model.proto.assumptions
            response.sufficient_assumptions_for_infeasibility.extend([assumptions[at] for at in ending.core or []])
        if self._parameters.fill_additional_solutions_in_response:
            for values in self._pool:
                response.additional_solutions.add().values.extend(values)
        response.num_branches, response.num_conflicts = int(counts["nodes"]), int(counts["failures"])
        response.num_integer_propagations, response.num_restarts = int(counts["propagations"]), int(counts["restarts"])
        response.solution_info = "fzn-fcsp"
        response.wall_time = response.user_time = self._call.seconds()
