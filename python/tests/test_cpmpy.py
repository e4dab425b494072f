"""The CPMpy solver, against CPMpy's own evaluation of each constraint."""

from itertools import product

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import argval
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import mus
from fzn_fcsp.cpmpy import CPM_fcsp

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
]


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=str)
def test_a_constraint_is_true_where_cpmpy_says(constraint):
    truth, expected = cp.boolvar(name="truth"), set()
    for values in product(*[range(-1, 4)] * 3, [False, True]):
        for variable, value in zip([*X, P], values, strict=True):
            variable._value = value
        expected.add((*values, bool(argval(constraint))))
    for posted, wanted in [(truth == constraint, expected), ([constraint, truth], {own for own in expected if own[4]})]:
        found, solver = [], CPM_fcsp(cp.Model(posted, cp.sum(X) + P >= -3))
        solver.solveAll(display=lambda found=found: found.append((*X.value(), P.value(), truth.value())))
        assert sorted(found) == sorted(wanted)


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


def test_assumptions_hold_once_and_have_a_core():
    wishes = cp.boolvar(shape=3)
    solver = CPM_fcsp(cp.Model(wishes[0].implies(X[0] < 1), wishes[1].implies(X[1] > 0), wishes[2] | (X[0] > 1)))
    assert not solver.solve(assumptions=[wishes[0], wishes[1], ~wishes[2]]) and X[0].value() is None
    assert list(map(str, solver.get_core())) == [str(wishes[0]), str(~wishes[2])]
    assert solver.solve()


def test_cpmpy_explains_with_it():
    soft = [X[0] < X[1], X[2] != 1, X[1] < X[2], cp.sum(X) <= -1]
    assert set(map(str, mus(soft, solver="fcsp"))) == {str(soft[position]) for position in (0, 2, 3)}
