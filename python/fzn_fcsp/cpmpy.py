"""A solver for CPMpy. Importing this module also enters it in CPMpy's list, as "fcsp".

    import cpmpy as cp
    from fzn_fcsp.cpmpy import CPM_fcsp

    x = cp.intvar(0, 9, shape=3)
    CPM_fcsp(cp.Model(cp.AllDifferent(x), maximize=cp.sum(x))).solve(time_limit=10)
"""

from collections.abc import Iterable
from math import inf
from time import monotonic
from warnings import warn

from cpmpy import Model
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, boolvar
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.solvers.utils import SolverLookup

from . import Status, __version__, _native
from ._translate import NATIVE, Item, Translator
from ._trees import Source

__all__ = ["CPM_fcsp"]

NAME = "fcsp"
EXIT_STATUS = {
    Status.OPTIMAL: ExitStatus.OPTIMAL,
    Status.ALL_SOLUTIONS: ExitStatus.OPTIMAL,
    Status.SATISFIED: ExitStatus.FEASIBLE,
    Status.UNSATISFIABLE: ExitStatus.UNSATISFIABLE,
    Status.UNKNOWN: ExitStatus.UNKNOWN,
}


def _deadline(time_limit: float | None) -> float:
    if time_limit is not None and not time_limit > 0:
        raise ValueError("Time limit must be positive")
    return inf if time_limit is None else monotonic() + time_limit


class CPM_fcsp(SolverInterface):
    """Constraints can be added between searches. Each search goes on from what the earlier ones have learnt."""

    supported_global_constraints = supported_reified_global_constraints = NATIVE

    @staticmethod
    def supported() -> bool:
        return True

    @staticmethod
    def version() -> str:
        return __version__

    def __init__(self, cpm_model: Source = None, subsolver: str | None = None) -> None:
        if subsolver is not None:
            raise ValueError("fcsp has no subsolvers to choose from")
        self._translated: Translator | None = None
        self._hints: list[tuple[int, int]] = []
        #: If the last search found that there is no solution: the assumptions that it used, and its settings.
        self._refuted: tuple[list[Source], _native.Settings] | None = None
        #: The seconds that the last search was given.
        self._time_limit = inf
        #: Whether the set that `get_core` has last returned is minimal.
        self.is_core_minimal = False
        #: Those of the last search: nodes, failures and the like.
        self.statistics: dict[str, int] = {}
        super().__init__(name=NAME)
        given = Model() if cpm_model is None else cpm_model
        self.objective_: Source = given.objective_
        self._given = (self.transform(given.constraints), given.objective_is_min)

    def _translate(self, deadline: float) -> Translator:
        """Translates the given model when it is first needed, since only a search tells us its time limit.

        A translation that fails or is interrupted leaves nothing behind.
        """
        if self._translated is None:
            (constraints, minimize), translator = self._given, Translator()
            translator.deadline = deadline
            for constraint in constraints:
                translator.require(constraint)
            if self.has_objective():
                translator.optimize(self.objective_, minimize)
            translator.deadline = inf
            self._user_vars.update(translator.variables)
            self._translated = translator
        return self._translated

    @property
    def _translator(self) -> Translator:
        return self._translate(inf)

    @property
    def native_model(self) -> _native.Model:
        return self._translator.model

    @property
    def user_vars(self) -> set[Source]:
        self._translate(inf)
        return self._user_vars

    @user_vars.setter
    def user_vars(self, variables: set[Source]) -> None:
        self._user_vars = variables

    def solver_var(self, cpm_var: Source) -> Item:
        return self._translator.whole(cpm_var)

    def _note_variables(self, known: int) -> None:
        self.user_vars.update(self._translator.variables[known:])

    def add(self, cpm_expr: Source) -> "CPM_fcsp":
        known = len(self._translator.variables)
        for constraint in self.transform(cpm_expr):
            self._translator.require(constraint)
        self._note_variables(known)
        return self

    __add__ = add

    def transform(self, cpm_expr: Source) -> list[Source]:
        return list(flatlist([cpm_expr]))

    def objective(self, expr: Source, minimize: bool = True) -> None:
        known = len(self._translator.variables)
        self._translator.optimize(expr, minimize)
        self.objective_ = expr
        self._note_variables(known)

    def has_objective(self) -> bool:
        return self.objective_ is not None

    def _assignment(self, variable: Source, value: int) -> tuple[int, int]:
        if isinstance(variable, NegBoolView):
            variable, value = variable._bv, 1 - value
        self._translator.item(variable)
        self.user_vars.add(variable)
        return self._translator.positions[variable.name], value

    def solution_hint(self, cpm_vars: Source, vals: Source) -> None:
        """Values to try first, in place of any earlier ones."""
        pairs = zip(flatlist([cpm_vars]), flatlist([vals]), strict=True)
        self._hints = [self._assignment(variable, int(value)) for variable, value in pairs]

    def _adopt(self, values: list[int | float] | None, goals: list[int | float]) -> None:
        for position, variable in enumerate(self._translator.variables):
            value = None if values is None else values[position]
            variable._value = bool(value) if value is not None and isinstance(variable, _BoolVarImpl) else value
        if goals and isinstance(self.objective_, FloatSum):
            # CPMpy reports only whole values here. The sum itself has the others.
            goals = [int(total) for total in [self.objective_.value()] if total == round(total)]
        self.objective_value_ = goals[0] if goals else None

    def _search(
        self,
        settings: _native.Settings,
        deadline: float,
        assumptions: Iterable[Source] | None,
        display: Source,
    ) -> int:
        """Returns the number of solutions."""
        try:
            self._translate(deadline)
        except (TimeoutError, KeyboardInterrupt):
            self.cpm_status = SolverStatus(NAME)
            self.cpm_status.exitstatus, self.cpm_status.solve_time = ExitStatus.UNKNOWN, 0.0
            return 0
        self._translator.items(self.user_vars)
        assumed = [] if assumptions is None else flatlist(list(assumptions))
        assumed = [literal for literal in assumed if not (isinstance(literal, BoolVal) and literal.value())]
        if not all(isinstance(literal, _BoolVarImpl) for literal in assumed):
            raise NotSupportedError("an assumption must be a Boolean variable or its negation")
        self._time_limit = max(deadline - monotonic(), 0)
        settings.time_limit, settings.hints = self._time_limit, self._hints
        settings.assumptions = [self._assignment(variable, 1) for variable in assumed]

        def show(values: list[int | float], goals: list[int | float]) -> None:
            self._adopt(values, goals)
            self.print_display(display)

        outcome = self.native_model.query(settings, None if display is None else show)
        status = Status(outcome.status)
        self.cpm_status, self.statistics = SolverStatus(NAME), outcome.statistics
        self.cpm_status.exitstatus, self.cpm_status.solve_time = EXIT_STATUS[status], outcome.seconds
        self._refuted = None if outcome.core is None else ([assumed[position] for position in outcome.core], settings)
        self._adopt(outcome.values, outcome.goals)
        return outcome.statistics["solutions"]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Source] | None = None,
        display: Source = None,
        *,
        threads: int = 1,
        seed: int = 0,
    ) -> bool:
        """Says whether there is a solution. Ctrl-C ends the search with the best so far.

        `assumptions` are Booleans that must be true this once. `display` is called or printed at each solution.
        """
        settings = _native.Settings()
        settings.threads, settings.seed = threads, seed
        return self._search(settings, _deadline(time_limit), assumptions, display) > 0

    def solveAll(
        self,
        display: Source = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        *,
        assumptions: Iterable[Source] | None = None,
        threads: int = 1,
        seed: int = 0,
    ) -> int:
        """Counts the solutions, or the optimal ones, and displays each. The solver can be used again afterwards."""
        assumed, deadline = list(assumptions if assumptions is not None else []), _deadline(time_limit)
        settings = _native.Settings()
        settings.all_solutions, settings.solution_limit = True, solution_limit
        settings.threads, settings.seed = threads, seed
        if isinstance(self.objective_, FloatSum):
            raise NotSupportedError("fcsp lists optimal solutions only for an integer objective")
        if self.has_objective():
            self.solve(time_limit, assumed, threads=threads, seed=seed)
            if self.cpm_status.exitstatus is not ExitStatus.OPTIMAL:
                return 0
            # Assuming the optimum leaves no worse solution to be displayed on the way to it.
            is_optimal, settings.all_optimal = boolvar(), True
            self.add(is_optimal == (self.objective_ == self.objective_value_))
            assumed.append(is_optimal)
        return self._search(settings, deadline, assumed, display)

    def get_core(self, time_limit: float | None = None) -> list[Source]:
        """Some of the last search's assumptions that leave no solution.

        It makes the set minimal within `time_limit`, by default that of the search. If that or Ctrl-C ends the work
        early, it warns, `is_core_minimal` is false, and another call goes on from the smallest set so far.
        """
        assert self._refuted is not None, "get_core(): the last search must have found that there is no solution"
        assumed, settings = self._refuted
        settings.assumptions = [self._assignment(variable, 1) for variable in assumed]
        settings.time_limit = self._time_limit if time_limit is None else max(_deadline(time_limit) - monotonic(), 0)
        positions, self.is_core_minimal = self.native_model.core(settings) or (range(len(assumed)), False)
        core = [assumed[position] for position in positions]
        self._refuted = (core, settings)
        if not self.is_core_minimal:
            warn(f"get_core(): the {len(core)} assumptions are not shown to be a minimal set", stacklevel=2)
        return list(core)


_others = SolverLookup.base_solvers
SolverLookup.base_solvers = classmethod(lambda _: [*_others(), (NAME, CPM_fcsp)])
