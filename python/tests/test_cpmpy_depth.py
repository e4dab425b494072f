"""Expressions that a loop has nested, far beyond Python's limit on recursion."""

import cpmpy as cp
import pytest
from cpmpy.expressions.globalconstraints import Reservoir
from fzn_fcsp.cpmpy import CPM_fcsp
from oracle import Half, solutions

STEPS = 5000
X = cp.intvar(0, 3, name="x")


def nested(step, start):
    for _ in range(STEPS):
        start = step(start)
    return start


@pytest.mark.parametrize("steps", [120, STEPS])
def test_the_end_of_a_chain_of_jobs_is_minimised(steps):
    end, *releases = cp.intvar(0, 3, shape=steps)
    for release in releases:
        end = cp.max([end, release]) + 1
    solver = CPM_fcsp(cp.Model(minimize=end))
    assert solver.solve() and solver.objective_value() == steps - 1


@pytest.mark.parametrize("is_always_bounded", [False, True])
def test_a_running_level_is_bounded(is_always_bounded):
    inflows, level, solver = cp.intvar(0, 5, shape=120), 0, CPM_fcsp()
    for inflow in inflows:
        level = cp.max([level + inflow - 3, 0])
        solver += [level <= 6] if is_always_bounded else []
    solver += level <= 6
    solver.maximize(cp.sum(inflows))
    assert solver.solve() and solver.objective_value() == 3 * 120 + 6


def test_a_loop_may_constrain_each_of_its_steps():
    level, solver = 0, CPM_fcsp()
    for _ in range(STEPS):
        level = cp.max([level + X - 1, 0])
        solver += level <= STEPS
    assert solver.solveAll() == 3


def test_each_step_may_use_the_last_one_twice():
    result, total = cp.intvar(0, 3 * STEPS), nested(lambda last: cp.min([last + 1, cp.max([last, 0]) + X]), X)
    assert solutions(result == total, [X, result]) == [(x, x + STEPS * min(x, 1)) for x in range(4)]


def test_a_zero_divisor_deep_down_makes_the_nearest_condition_false():
    total = nested(lambda last: cp.max([last, 0]), 6 // X)
    assert solutions(~(total > 2), [X]) == [(0,), (3,)]


def test_a_decomposed_global_may_have_a_deep_argument():
    start = nested(lambda last: cp.min([last, cp.max([last, 1])]), 6 // X)
    assert solutions(~Reservoir([start, 3], [-1, 1], 0, 1), [X]) == [(0,), (3,)]


def test_decomposed_globals_may_be_nested():
    assert solutions(nested(lambda last: Half(last + 3), X) == 2, [X]) == [(0,), (1,), (2,)]
