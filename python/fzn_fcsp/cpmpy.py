"""A solver for CPMpy. Importing this module also enters it in CPMpy's list, as "fcsp".

import cpmpy as cp
from fzn_fcsp.cpmpy import CPM_fcsp

x = cp.intvar(0, 9, shape=3)
CPM_fcsp(cp.Model(cp.AllDifferent(x), maximize=cp.sum(x))).solve(time_limit=10)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any
from warnings import warn

from cpmpy import Model
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, boolvar
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.solvers.utils import SolverLookup
from cpmpy.tools.verify import verify_prooflog

from . import __version__, _calls, _native
from ._controls import CONTROLS, LIMITS, Controls, Limits
from ._results import Explanation, Finding, Number, Result, Status
from ._translate import NATIVE, Item, Translator
from ._trees import Source

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["CPM_fcsp"]

NAME = "fcsp"
KEYWORDS = (*CONTROLS, "assumptions", "display")
EXIT_STATUS = {
    Status.OPTIMAL: ExitStatus.OPTIMAL,
    Status.ALL_SOLUTIONS: ExitStatus.OPTIMAL,
    Status.SATISFIED: ExitStatus.FEASIBLE,
    Status.UNSATISFIABLE: ExitStatus.UNSATISFIABLE,
    Status.UNKNOWN: ExitStatus.UNKNOWN,
}


def _timed(time_limit: float | None) -> dict[str, Any]:
    """CPMpy's solvers refuse a limit of 0 too."""
    if isinstance(time_limit, int | float) and not time_limit > 0:
        raise ValueError("Time limit must be positive")
    return {"time_limit": time_limit}


def _explain(
    call: _calls.Call, soft: list[Source], hard: list[Source], repair: bool, label: Callable[[Source], str]
) -> Explanation:
    def describe(position: int) -> tuple[Source, str]:
        return soft[position], label(soft[position])

    translator = Translator()
    translator.is_over = call.is_over
    try:
        for constraint in hard:
            translator.require(constraint)
        conditions = [*map(translator.condition, soft)]
    except TimeoutError:
        return _calls.explanation(None, describe)
    return call.explain(lambda settings: translator.model.explain(settings, conditions, repair), describe)


class CPM_fcsp(SolverInterface):
    """Constraints can be added between searches. Each search goes on from what the earlier ones have learnt."""

    supported_global_constraints = supported_reified_global_constraints = NATIVE

    @staticmethod
    def supported() -> bool:
        return True

    @staticmethod
    def version() -> str:
        return __version__

    def __init__(self, cpm_model: Source = None, subsolver: str | None = None, proof: str | None = None) -> None:
        """Each search writes a `proof` with this name, unless it is given another."""
        if subsolver is not None:
            raise ValueError("fcsp has no subsolvers to choose from")
        self._translated: Translator | None = None
        self._calls = _calls.Calls()
        self._hints: list[tuple[Source, int]] = []
        #: If the last search found that there is no solution: the assumptions that it used, and its controls.
        self._refuted: tuple[list[Source], dict[str, Any]] | None = None
        #: How the last search has ended, and the variables by their positions in its solution.
        self._last: tuple[_calls.Ending, list[Source]] | None = None
        self._proof, self._written_proof = proof, ""
        #: Whether the set that `get_core` has last returned is minimal.
        self.is_core_minimal = False
        #: Those of the last search: nodes, failures and the like.
        self.statistics: dict[str, Number] = {}
        super().__init__(name=NAME)
        given = Model() if cpm_model is None else cpm_model
        self.objective_: Source = given.objective_
        self._constraints, self._minimizes = self.transform(given.constraints), given.objective_is_min

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the model and the last result, and has learnt nothing."""
        return vars(self) | {"_translated": None}

    def _translate(self, is_over: Callable[[], bool] = lambda: False) -> Translator:
        """Translates the model when it is first needed, since only a search tells us its time limit.

        A translation that fails or is interrupted leaves nothing behind.
        """
        if self._translated is None:
            translator = Translator()
            translator.is_over = is_over
            for constraint in self._constraints:
                translator.require(constraint)
            if self.has_objective():
                translator.optimize(self.objective_, self._minimizes)
            translator.is_over = lambda: False
            self._user_vars.update(translator.variables)
            self._translated = translator
        return self._translated

    @property
    def _translator(self) -> Translator:
        return self._translate()

    @property
    def native_model(self) -> _native.Model:
        return self._translator.model

    @property
    def user_vars(self) -> set[Source]:
        self._translate()
        return self._user_vars

    @user_vars.setter
    def user_vars(self, variables: set[Source]) -> None:
        self._user_vars = variables

    def solver_var(self, cpm_var: Source) -> Item:
        return self._translator.whole(cpm_var)

    def _note_variables(self, known: int) -> None:
        self.user_vars.update(self._translator.variables[known:])

    def add(self, cpm_expr: Source) -> CPM_fcsp:
        known = len(self._translator.variables)
        for constraint in self.transform(cpm_expr):
            self._translator.require(constraint)
            self._constraints.append(constraint)
        self._note_variables(known)
        return self

    __add__ = add

    def transform(self, cpm_expr: Source) -> list[Source]:
        return list(flatlist([cpm_expr]))

    def objective(self, expr: Source, minimize: bool = True) -> None:
        known = len(self._translator.variables)
        self._translator.optimize(expr, minimize)
        self.objective_, self._minimizes = expr, minimize
        self._note_variables(known)

    def has_objective(self) -> bool:
        return self.objective_ is not None

    def _assignment(self, variable: Source, value: int) -> tuple[int, int]:
        if isinstance(variable, NegBoolView):
            variable, value = variable._bv, 1 - value
        self._translator.item(variable)
        self.user_vars.add(variable)
        return self._translator.positions[variable.name], value

    def _assignments(self, pairs: Iterable[tuple[Source, int]]) -> list[tuple[int, int]]:
        return [self._assignment(variable, value) for variable, value in pairs]

    def solution_hint(self, cpm_vars: Source, vals: Source) -> None:
        """Values to try first, in place of any earlier ones."""
        pairs = zip(flatlist([cpm_vars]), flatlist([vals]), strict=True)
        self._hints = [(variable, int(value)) for variable, value in pairs]

    def _adopt(self, found: _calls.Found | None) -> None:
        for position, variable in enumerate(self._translator.variables):
            value = None if found is None else found.values[position]
            variable._value = bool(value) if value is not None and isinstance(variable, _BoolVarImpl) else value
        goals = [] if found is None else found.goals
        if goals and isinstance(self.objective_, FloatSum):
            # CPMpy reports only whole values here. The sum itself has the others.
            goals = [int(total) for total in [self.objective_.value()] if total == round(total)]
        self.objective_value_ = goals[0] if goals else None

    def _search(self, call: _calls.Call, assumptions: Iterable[Source] | None, display: Source) -> int:
        """Returns the number of solutions."""
        assumed = [] if assumptions is None else flatlist(list(assumptions))
        assumed = [literal for literal in assumed if not (isinstance(literal, BoolVal) and literal.value())]
        if not all(isinstance(literal, _BoolVarImpl) for literal in assumed):
            raise NotSupportedError("an assumption must be a Boolean variable or its negation")
        try:
            translator = self._translate(call.is_over)
        except (TimeoutError, KeyboardInterrupt):
            return self._conclude(_calls.Ending(call.seconds()), [])
        translator.items(self._user_vars)
        hints, fixed = self._assignments(self._hints), self._assignments((literal, 1) for literal in assumed)
        proof = call.settings.proof = call.settings.proof or self._proof

        def show(found: _calls.Found) -> None:
            self._adopt(found)
            self.print_display(display)

        ending = call.search(
            lambda settings: translator.model.solve(settings, hints, fixed, proof is None),
            None if display is None else show,
        )
        self._adopt(ending.found)
        count = self._conclude(ending, list(translator.variables))
        if ending.core is not None:
            controls = {name: getattr(call.settings, name) for name in ("time_limit", "threads", "seed", "elimination")}
            self._refuted = ([assumed[position] for position in ending.core], controls)
        self._written_proof = "" if proof is None or ending.proved is None else fspath(proof)
        return count

    def _conclude(self, ending: _calls.Ending, variables: list[Source]) -> int:
        self.cpm_status, self.statistics = SolverStatus(NAME), ending.statistics
        self.cpm_status.exitstatus, self.cpm_status.solve_time = EXIT_STATUS[ending.status], ending.seconds
        self._last, self._refuted, self._written_proof = (ending, variables), None, ""
        return int(ending.statistics["solutions"])

    @property
    def result(self) -> Result | None:
        """That of the last search, as the other front ends give it: with the bound, the gap and what was proved."""
        return self._last and self._last[0].result([variable.name for variable in self._last[1]])

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Source] | None = None,
        display: Source = None,
        **controls: Unpack[Controls],
    ) -> bool:
        """Says whether there is a solution. `stop` and Ctrl-C end the search with the best so far.

        `assumptions` are Booleans that must be true this once. `display` is called or printed at each solution.
        """
        with self._calls.new(_timed(time_limit) | controls, KEYWORDS) as call:
            return self._search(call, assumptions, display) > 0

    def solveAll(
        self,
        display: Source = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        *,
        assumptions: Iterable[Source] | None = None,
        **controls: Unpack[Controls],
    ) -> int:
        """Counts the solutions, or the optimal ones, and displays each. The solver can be used again afterwards."""
        if isinstance(self.objective_, FloatSum):
            raise NotSupportedError("fcsp lists optimal solutions only for an integer objective")
        assumed, given = list(assumptions if assumptions is not None else []), {"solution_limit": solution_limit}
        with self._calls.new(_timed(time_limit) | given | controls, (*KEYWORDS, *given)) as call:
            settings = replace(call.settings, all_solutions=True, all_optimal=self.has_objective())
            if self.has_objective():
                call.settings.solution_limit = None
                self._search(call, assumed, None)
                if self.cpm_status.exitstatus is not ExitStatus.OPTIMAL:
                    return 0
                # Assuming the optimum leaves no worse solution to be displayed on the way to it.
                assumed.append(is_optimal := boolvar())
                self.add(is_optimal == (self.objective_ == self.objective_value_))
            call.settings = settings
            return self._search(call, assumed, display)

    def stop(self) -> None:
        """Ends the search that is under way. Any thread may call it, and so may a callback."""
        self._calls.stop()

    def get_core(self, time_limit: float | None = None) -> list[Source]:
        """Some of the last search's assumptions that leave no solution.

        It makes the set minimal within `time_limit`, by default that of the search. If that or Ctrl-C ends the work
        early, it warns, `is_core_minimal` is false, and another call goes on from the smallest set so far.
        """
        assert self._refuted is not None, "get_core(): the last search must have found that there is no solution"
        assumed, controls = self._refuted
        with self._calls.new(controls | ({} if time_limit is None else _timed(time_limit)), LIMITS) as call:
            fixed = self._assignments((literal, 1) for literal in assumed)
            smaller = call.compute(lambda settings: self.native_model.core(settings, fixed))
        positions, self.is_core_minimal = smaller or (range(len(assumed)), False)
        core = [assumed[position] for position in positions]
        self._refuted = (core, controls)
        if not self.is_core_minimal:
            warn(f"get_core(): the {len(core)} assumptions are not shown to be a minimal set", stacklevel=2)
        return list(core)

    def explain(
        self, *, repair: bool = False, time_limit: float | None = None, **limits: Unpack[Limits]
    ) -> Explanation:
        """A minimal set of the constraints that cannot hold together, or with `repair` a smallest set to drop."""
        with self._calls.new(_timed(time_limit) | limits, LIMITS) as call:
            return _explain(call, self._constraints, [], repair, str)

    @classmethod
    def mus_native(cls, soft: Source, hard: Source = ()) -> list[Source]:
        """A minimal subset of `soft` that has no solution together with `hard`."""
        explanation = _explain(_calls.uncontrolled(), flatlist([soft]), flatlist([hard]), False, lambda _: "")
        assert explanation.finding is not Finding.SATISFIABLE, "MUS: model must be UNSAT"
        if not explanation.is_minimal:
            raise InterruptedError("the search for a MUS has ended early")
        return explanation.constraints

    def get_proof_files(self) -> list[str]:
        """The formula and the proof that the last search has written."""
        if not self._written_proof:
            raise ValueError("the last search has written no proof: pass proof=NAME to the solver or to solve()")
        return [f"{self._written_proof}.opb", f"{self._written_proof}.pbp"]

    def verify(self, verifier: str = "veripb", **options: Source) -> bool:
        """Has VeriPB check those files. The options, and `verify_status` afterwards, are those of `verify_prooflog`."""
        self.verify_status = verify_prooflog(verifier, self.get_proof_files(), **options)
        return bool(self.verify_status["result"])

    def write(self, path: str | PathLike[str], format: str | None = None) -> None:
        """As `fzn_fcsp.Model.write`."""
        _calls.write(path, format, self.native_model.write)


_others = SolverLookup.base_solvers
SolverLookup.base_solvers = classmethod(lambda _: [*_others(), (NAME, CPM_fcsp)])
