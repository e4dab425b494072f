"""The CPMpy solver, against CPMpy's own evaluation of each constraint."""

import signal
from time import sleep

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalconstraints import Reservoir
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import mus
from fzn_fcsp.cpmpy import CPM_fcsp
from oracle import Even, Half, assert_agrees_with_cpmpy

X = cp.intvar(-1, 3, shape=3, name="x")
P = cp.boolvar(name="p")
CUBE = cp.cpm_array([[[1, 2], [3, 0]], [[0, 2], [1, 1]]])
CONSTRAINTS = [
    (X[0] // X[1] == X[2]) | P,
    (X[0] % X[1] + abs(X[2]) ** 2 > 2) ^ P,
    cp.cpm_array([2, X[0], 0])[X[1]] < X[2],
    CUBE[0][X[0], X[1]] == X[2],
    CUBE[X[0], X[1], X[2]] > P,
    cp.AllDifferentExcept0(X),
    cp.AllEqual(X),
    cp.AllEqualExceptN(X, 0),
    cp.Circuit(X),
    cp.Inverse(X[:2], [X[2], P]),
    cp.Table(X, [[0, 1, 2], [3, 3, 1]]),
    cp.ShortTable(X, [[0, "*", 2]]),
    cp.ShortTable(X[:2], np.array([[1, "*"], [2, 3]])),
    cp.NegativeTable(X[:2], [[0, 1]]),
    cp.Regular(X, [("a", 0, "b"), ("b", 1, "a"), ("a", 2, "a")], "a", ["a"]),
    cp.MDD(X[:2], [("r", 0, "m"), ("r", 1, "n"), ("m", 2, "t"), ("n", 3, "t")]),
    cp.IfThenElse(P, X[0] > 1, X[1] > 1),
    cp.InDomain(X[0] + X[1], [0, 4]),
    cp.Cumulative([0, X[0]], [2, X[1]], [2, X[2]], [2, 1], 2),
    cp.CumulativeOptional(start=[0, X[0]], duration=[2, X[1]], demand=[2, X[2]], capacity=3, is_present=[True, P]),
    cp.NoOverlap([0, X[0]], [2, X[1]]),
    cp.NoOverlapOptional([0, X[0]], [2, X[1]], [2, X[2]], [True, P]),
    cp.Precedence(X, [0, 1]),
    cp.GlobalCardinalityCount(X[:2], [0, 1], [X[2], 1], closed=True),
    cp.DecreasingStrict(X),
    cp.LexChainLessEq([[X[0], X[1]], [X[2], 1]]),
    cp.Count(X, 1) + cp.Among(X, [2, 3]) + cp.NValueExcept(X, 0) == cp.max(X) - 2 * cp.min(X),
    # An argument without a value makes a global false, even one that the global need not look at.
    cp.AllEqualExceptN([X[0] % X[1], X[1]], 0),
    cp.AllEqualExceptN([cp.Element([1, 2], X[0]), X[1]], 3),
    Reservoir([cp.cpm_array([1, 3])[X[0]], X[1]], [-1, 1], 0, 1),
    (X[1] == 0) | Even(X[0] // X[1]),
    Half(X[0] // X[1]) != X[2],
    cp.NoOverlapOptional([0, X[0]], [2, 1], [2, X[1] // X[2]], [True, P]),
    cp.IncreasingStrict([X[0] // X[1]]),
    cp.LexChainLess([[X[0] // X[1], X[2]]]),
]


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=str)
def test_a_constraint_is_true_where_cpmpy_says(constraint):
    assert_agrees_with_cpmpy(constraint, [*X, P])


@pytest.mark.parametrize(
    "constraint",
    [
        (P & (X[0] > 0)).implies((X[0] + 1 <= X[1]) | (X[1] + 2 <= X[0])),
        ~P | (X[0] - X[1] != -X[2]),
        X[0] * X[1] + X[2] >= 2,
        (X[0] < X[1]) == P,
    ],
    ids=str,
)
def test_plain_operators_on_known_variables_mean_the_same(constraint):
    def count(*constraints):
        return CPM_fcsp(cp.Model(*constraints)).solveAll()

    names_all = cp.sum(X) + P >= -3
    assert 0 < count(names_all, constraint) == count(constraint, names_all) < count(names_all)


def test_a_solver_can_be_hinted_extended_and_optimised():
    solver = cp.SolverLookup.get("fcsp", cp.Model(cp.AllDifferent(X)))
    solver.solution_hint(X, [3, -1, 2])
    assert solver.solve() and list(X.value()) == [3, -1, 2]
    solver += X[0] < X[1]
    solver.maximize(3 * X[0] + X[1] - X[2])
    assert solver.solve(time_limit=60, threads=2) and solver.objective_value() == 10
    assert solver.status().exitstatus is ExitStatus.OPTIMAL
    solver.minimize(FloatSum([0.5, -0.25], X[:2]))
    assert solver.solve() and list(X[:2].value()) == [-1, 3]
    with pytest.raises(NotSupportedError):
        solver.solveAll()


def test_with_an_objective_only_the_optimal_solutions_are_listed():
    solver, seen = CPM_fcsp(cp.Model(cp.AllDifferent(X), maximize=cp.sum(X))), []
    assert solver.solveAll(display=lambda: seen.append(sorted(X.value()))) == 6 and seen == 6 * [[1, 2, 3]]
    solver += cp.max(X) < 3
    assert (solver.solveAll(), solver.objective_value(), solver.solveAll(solution_limit=2)) == (6, 3, 2)


def test_listing_solutions_takes_the_keywords_of_solving():
    assert cp.Model(cp.AllDifferent(X)).solveAll(solver="fcsp", threads=2, seed=1) == 5 * 4 * 3
    assert cp.Model(cp.AllDifferent(X), maximize=cp.sum(X)).solveAll(solver="fcsp", threads=2) == 6


class Eventful(Even):
    """Something happens while it is translated."""

    def __init__(self, item, event):
        super().__init__(item)
        self.event = event

    def decompose(self):
        self.event()
        return super().decompose()


@pytest.mark.parametrize("method", ["solve", "solveAll"])
def test_the_time_limit_ends_the_translation(method):
    reached = []
    model = cp.Model(Eventful(X[0], lambda: sleep(0.02)), Eventful(X[1], lambda: reached.append(True)))
    assert not getattr(model, method)(solver="fcsp", time_limit=0.01) and not reached
    assert model.status().exitstatus is ExitStatus.UNKNOWN


def test_an_interrupt_ends_the_translation_and_leaves_the_solver_whole():
    signals = [signal.SIGINT]
    solver = CPM_fcsp(cp.Model(Eventful(X[0], lambda: signals and signal.raise_signal(signals.pop())), X[1] > X[0]))
    assert not solver.solve() and solver.status().exitstatus is ExitStatus.UNKNOWN
    assert solver.solveAll() == 3 + 1


def test_a_model_that_cannot_be_translated_is_never_solved_in_part():
    solver = CPM_fcsp(cp.Model(X[0] > 0, X[1] < 0.5))
    for _ in range(2):
        with pytest.raises(NotSupportedError, match="0.5"):
            solver.solve()


def test_assumptions_hold_once_and_have_a_core():
    wishes = cp.boolvar(shape=3)
    solver = CPM_fcsp(cp.Model(wishes[0].implies(X[0] < 1), wishes[1].implies(X[1] > 0), wishes[2] | (X[0] > 1)))
    assert not solver.solve(assumptions=[wishes[0], wishes[1], ~wishes[2]]) and X[0].value() is None
    assert list(map(str, solver.get_core())) == [str(wishes[0]), str(~wishes[2])]
    assert solver.solve()


def test_cpmpy_explains_with_it():
    soft = [X[0] < X[1], X[2] != 1, X[1] < X[2], cp.sum(X) <= -1]
    assert set(map(str, mus(soft, solver="fcsp"))) == {str(soft[position]) for position in (0, 2, 3)}
