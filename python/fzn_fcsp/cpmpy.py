"""A solver for CPMpy. Importing this module also enters it in CPMpy's list, as "fcsp".

    import cpmpy as cp
    from fzn_fcsp.cpmpy import CPM_fcsp

    x = cp.intvar(0, 9, shape=3)
    CPM_fcsp(cp.Model(cp.AllDifferent(x), maximize=cp.sum(x))).solve(time_limit=10)
"""

from collections.abc import Iterable
from time import monotonic

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, boolvar
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.solvers.utils import SolverLookup

from . import Status, __version__, _native
from ._translate import BINARY, CHAINS, GLOBALS, OF_LIST, Item, Source, Translator

__all__ = ["CPM_fcsp"]

NAME = "fcsp"
EXIT_STATUS = {
    Status.OPTIMAL: ExitStatus.OPTIMAL,
    Status.ALL_SOLUTIONS: ExitStatus.OPTIMAL,
    Status.SATISFIED: ExitStatus.FEASIBLE,
    Status.UNSATISFIABLE: ExitStatus.UNSATISFIABLE,
    Status.UNKNOWN: ExitStatus.UNKNOWN,
}


class CPM_fcsp(SolverInterface):
    """Constraints can be added between searches. Each search compiles the model afresh."""

    supported_global_constraints = supported_reified_global_constraints = BINARY | OF_LIST | {*CHAINS, *GLOBALS}

    @staticmethod
    def supported() -> bool:
        return True

    @staticmethod
    def version() -> str:
        return __version__

    def __init__(self, cpm_model: Source = None, subsolver: str | None = None) -> None:
        if subsolver is not None:
            raise ValueError("fcsp has no subsolvers to choose from")
        self._model = _native.Model()
        self._translator = Translator(self._model)
        self._hints: list[tuple[int, int]] = []
        #: The assumptions of the last search with its settings, if it found that there is no solution.
        self._refuted: tuple[list[Source], _native.Settings] | None = None
        self.objective_: Source = None
        #: Those of the last search: nodes, failures and the like.
        self.statistics: dict[str, int] = {}
        super().__init__(name=NAME, cpm_model=cpm_model)

    @property
    def native_model(self) -> _native.Model:
        return self._model

    def solver_var(self, cpm_var: Source) -> Item:
        return self._translator.item(cpm_var)

    def _note_variables(self, known: int) -> None:
        self.user_vars.update(self._translator.variables[known:])

    def add(self, cpm_expr: Source) -> "CPM_fcsp":
        known = len(self._translator.variables)
        for constraint in self.transform(cpm_expr):
            self._model.require(self._translator.item(constraint))
        self._note_variables(known)
        return self

    __add__ = add

    def transform(self, cpm_expr: Source) -> list[Source]:
        return list(flatlist([cpm_expr]))

    def objective(self, expr: Source, minimize: bool = True) -> None:
        known = len(self._translator.variables)
        if isinstance(expr, FloatSum):
            factors, variables, _ = expr.components()
            terms = zip(map(float, factors), self._translator.items(variables), strict=True)
            self._model.optimize_float(list(terms), not minimize)
        else:
            self._model.optimize(self._translator.item(expr), not minimize)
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
            goals = [int(own) for own in [self.objective_.value()] if own == round(own)]
        self.objective_value_ = goals[0] if goals else None

    def _search(
        self,
        settings: _native.Settings,
        time_limit: float | None,
        assumptions: Iterable[Source] | None,
        display: Source,
    ) -> _native.Outcome:
        if time_limit is not None and time_limit <= 0:
            raise ValueError("Time limit must be positive")
        self._translator.items(self.user_vars)
        assumed = [] if assumptions is None else flatlist(list(assumptions))
        assumed = [own for own in assumed if not (isinstance(own, BoolVal) and own.value())]
        if not all(isinstance(own, _BoolVarImpl) for own in assumed):
            raise NotSupportedError("an assumption must be a Boolean variable or its negation")
        settings.time_limit, settings.hints = time_limit, self._hints
        settings.assumptions = [self._assignment(variable, 1) for variable in assumed]

        def show(values: list[int | float], goals: list[int | float]) -> None:
            self._adopt(values, goals)
            self.print_display(display)

        outcome = self._model.solve(settings, None if display is None else show)
        status = Status(outcome.status)
        self.cpm_status, self.statistics = SolverStatus(NAME), outcome.statistics
        self.cpm_status.exitstatus, self.cpm_status.solve_time = EXIT_STATUS[status], outcome.seconds
        self._refuted = (assumed, settings) if status is Status.UNSATISFIABLE else None
        self._adopt(outcome.values, outcome.goals)
        return outcome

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
        return self._search(settings, time_limit, assumptions, display).values is not None

    def solveAll(
        self,
        display: Source = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        *,
        assumptions: Iterable[Source] | None = None,
        seed: int = 0,
    ) -> int:
        """Counts the solutions, or the optimal ones, and displays each. The solver can be used again afterwards."""
        assumed, start = list(assumptions if assumptions is not None else []), monotonic()
        settings = _native.Settings()
        settings.all_solutions, settings.solution_limit, settings.seed = True, solution_limit, seed
        if isinstance(self.objective_, FloatSum):
            raise NotSupportedError("fcsp lists optimal solutions only for an integer objective")
        if self.has_objective():
            self.solve(time_limit, assumed, seed=seed)
            if self.cpm_status.exitstatus is not ExitStatus.OPTIMAL:
                return 0
            # Assuming the optimum leaves no worse solution to be displayed on the way to it.
            is_optimal, settings.all_optimal = boolvar(), True
            self.add(is_optimal == (self.objective_ == self.objective_value_))
            assumed.append(is_optimal)
            time_limit = time_limit and max(time_limit - (monotonic() - start), 1e-3)
        return self._search(settings, time_limit, assumed, display).statistics["solutions"]

    def get_core(self) -> list[Source]:
        """A minimal set of the last search's assumptions that leaves no solution."""
        assert self._refuted is not None, "get_core(): the last search must have found that there is no solution"
        assumed, settings = self._refuted
        core = self._model.core(settings)
        return assumed if core is None else [assumed[position] for position in core]


_others = SolverLookup.base_solvers
SolverLookup.base_solvers = classmethod(lambda _: [*_others(), (NAME, CPM_fcsp)])
