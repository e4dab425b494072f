"""What the CPMpy solver keeps from one search to the next, its hints and its cores."""

import random

import cpmpy as cp
import pytest
from fzn_fcsp.cpmpy import CPM_fcsp


def refuted_if(switch):
    """Random clauses, far too many to have a solution, which count only if `switch` is true. That takes search."""
    rng, booleans = random.Random(1), list(cp.boolvar(shape=120))
    clauses = ([rng.choice([boolean, ~boolean]) for boolean in rng.sample(booleans, 3)] for _ in range(700))
    return [cp.any([~switch, *clause]) for clause in clauses]


@pytest.mark.parametrize("is_assumed", [False, True])
def test_a_broken_hint_is_repaired(is_assumed):
    shifts, is_sick = cp.intvar(0, 29, shape=30), cp.boolvar()
    plan = random.Random(1).sample(range(30), 30)
    solver = CPM_fcsp(cp.Model(cp.AllDifferent(shifts), is_sick.implies(shifts[11] != plan[11])))
    solver.solution_hint(shifts, plan)
    assert solver.solve() and list(shifts.value()) == plan
    if not is_assumed:
        solver += is_sick
    assert solver.solve(assumptions=[is_sick] if is_assumed else [])
    changed = [person for person in range(30) if shifts[person].value() != plan[person]]
    assert 11 in changed and len(changed) <= 4


def test_what_is_learnt_outlives_a_search_and_a_new_constraint():
    switch, other = cp.boolvar(shape=2)
    solver = CPM_fcsp(cp.Model(refuted_if(switch), switch | other))
    assert not solver.solve(assumptions=[switch])
    failures = solver.statistics["failures"]
    assert not solver.solve(assumptions=[switch]) and 4 * solver.statistics["failures"] < failures
    solver += switch | ~other | cp.boolvar()
    assert not solver.solve(assumptions=[switch]) and 4 * solver.statistics["failures"] < failures
    assert solver.solve(assumptions=[~switch]) and other.value()


@pytest.mark.filterwarnings("error:get_core")
def test_a_core_that_is_not_shown_minimal_warns_and_another_call_goes_on():
    switch, other = cp.boolvar(shape=2)
    # The two assumptions contradict each other at once, and only search shows that the first is enough.
    solver = CPM_fcsp(cp.Model(refuted_if(switch), switch.implies(~other)))
    assert not solver.solve(assumptions=[switch, other])
    with pytest.warns(UserWarning, match="the 2 assumptions are not shown to be a minimal set"):
        assert len(solver.get_core(time_limit=1e-9)) == 2
    assert not solver.is_core_minimal
    assert list(map(str, solver.get_core())) == [str(switch)] and solver.is_core_minimal
