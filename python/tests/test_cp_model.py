"""What programs for CP-SAT ask of its solver and its callbacks."""

import pickle
import random

import pytest
from fzn_fcsp import cp_model
from ortools.sat.python import cp_model as ortools


def knapsack(size=40):
    rng, model = random.Random(1), ortools.CpModel()
    model.taken = [model.new_bool_var(f"item {item}") for item in range(size)]
    for _ in range(5):
        model.add(sum(rng.randint(10, 99) * item for item in model.taken) <= 20 * size)
    model.gain = sum(rng.randint(10, 99) * item for item in model.taken) + 7
    model.maximize(model.gain)
    return model


class Recorder(ortools.CpSolverSolutionCallback):
    def __init__(self, expression, limit=None):
        super().__init__()
        self.expression, self.limit, self.seen = expression, limit, []

    def on_solution_callback(self):
        self.seen.append((self.value(self.expression), self.objective_value, self.best_objective_bound))
        assert self.num_conflicts >= 0 and self.wall_time >= 0
        if len(self.seen) == self.limit:
            self.stop_search()


def test_one_callback_serves_both_solvers():
    model = knapsack(15)
    recorder, optima = Recorder(model.gain), []
    for solver in ortools.CpSolver(), cp_model.CpSolver(), ortools.CpSolver():
        recorder.seen.clear()
        assert solver.solve(model, recorder) == ortools.OPTIMAL and solver.status_name(ortools.OPTIMAL) == "OPTIMAL"
        assert all(value == objective <= bound for value, objective, bound in recorder.seen)
        assert recorder.seen[-1][0] == solver.value(model.gain) == solver.best_objective_bound
        optima.append(solver.objective_value)
    assert len(set(optima)) == 1


def test_a_callback_that_stops_sees_nothing_further():
    model, solver = ortools.CpModel(), cp_model.CpSolver()
    recorder = Recorder(model.new_int_var(0, 99, "x"), limit=3)
    solver.parameters.enumerate_all_solutions = solver.parameters.fill_additional_solutions_in_response = True
    assert solver.solve(model, recorder) == ortools.FEASIBLE and len(recorder.seen) == 3
    assert solver.value(recorder.expression) == recorder.seen[-1][0]
    assert {one.values[0] for one in solver.response_proto.additional_solutions} == {seen[0] for seen in recorder.seen}


def test_a_gap_makes_a_solution_optimal_and_bounds_are_called_back():
    solver, bounds = cp_model.CpSolver(), []
    solver.parameters.relative_gap_limit, solver.best_bound_callback = 0.1, bounds.append
    assert solver.solve(knapsack(300)) == ortools.OPTIMAL
    assert 0 < solver.best_objective_bound - solver.objective_value <= 0.1 * solver.objective_value
    assert bounds == sorted(bounds, reverse=True) and bounds[-1] >= solver.best_objective_bound


def test_the_log_goes_where_the_parameters_say(capsys):
    solver, lines = cp_model.CpSolver(), []
    parameters, solver.log_callback = solver.parameters, lines.append
    solver.solve(knapsack(5))
    assert not lines
    parameters.log_search_progress, parameters.log_to_response, parameters.log_prefix = True, True, "> "
    solver.solve(knapsack(5))
    assert lines[0].startswith("> ") and capsys.readouterr().out == solver.solve_log == "\n".join(lines) + "\n"


def test_the_core_has_only_the_assumptions_that_conflict():
    model, solver = ortools.CpModel(), cp_model.CpSolver()
    x, (low, odd, high) = model.new_int_var(0, 9, "x"), [model.new_bool_var(name) for name in ("low", "odd", "high")]
    model.add(x <= 3).only_enforce_if(low)
    model.add(x != 4).only_enforce_if(odd)
    model.add(x >= 6).only_enforce_if(~high).with_name("late")
    model.add_assumptions([low, odd, ~high])
    assert solver.solve(model) == ortools.INFEASIBLE
    assert solver.sufficient_assumptions_for_infeasibility() == [low.index, (~high).index]
    lines = str(solver.explain(model)).splitlines()[1:]
    assert lines == ["  #0: x <= 3 if low", "  #2: late", "  assumption: low", "  assumption: not high"]


def test_a_fixed_search_follows_the_strategy_and_hints_can_be_fixed():
    model, solver = ortools.CpModel(), cp_model.CpSolver()
    x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
    model.add(x + y <= 12)
    model.add_decision_strategy([y, x], ortools.CHOOSE_FIRST, ortools.SELECT_MAX_VALUE)
    solver.parameters.search_branching, solver.parameters.num_workers = ortools.FIXED_SEARCH, 1
    assert solver.solve(model) == ortools.OPTIMAL and solver.result.solution.values == {"x": 3, "y": 9}
    model.add_hint(x, 8)
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model) == ortools.OPTIMAL and (solver.value(x), solver.value(y)) == (8, 4)


def test_an_objective_has_its_scale_and_its_domain():
    model, solver = ortools.CpModel(), cp_model.CpSolver()
    model.minimize(model.new_int_var(0, 9, "x"))
    objective = model.proto.objective
    objective.offset, objective.scaling_factor = 0.5, -3
    objective.domain.extend([2, 5])
    assert solver.solve(model) == ortools.OPTIMAL
    assert solver.objective_value == solver.best_objective_bound == solver.result.objective == -7.5


def test_a_parameter_is_ignored_if_it_only_tunes_and_else_refused_by_name():
    solver = cp_model.CpSolver()
    solver.parameters.linearization_level, solver.parameters.stop_after_presolve = 2, False
    solver.parameters.stop_after_first_solution = True
    assert solver.solve(knapsack(300)) == ortools.FEASIBLE and solver.result.statistics["solutions"] == 1
    solver.parameters.max_number_of_conflicts = 10
    with pytest.raises(NotImplementedError, match="max_number_of_conflicts"):
        solver.solve(knapsack())


def test_an_invalid_model_has_its_status_and_reason():
    model, solver = ortools.CpModel(), cp_model.CpSolver()
    model.new_int_var(3, 1, "x")
    assert solver.solve(model) == ortools.MODEL_INVALID and solver.solution_info() == model.validate() != ""
    with pytest.raises(ValueError, match="the model is invalid"):
        solver.explain(model)


def test_a_model_and_a_solver_can_be_pickled():
    model, solver = knapsack(10), cp_model.CpSolver()
    del model.gain
    solver.parameters.random_seed = 5
    solver.solve(model)
    copy, left_out, other = pickle.loads(pickle.dumps((model, ~model.taken[0], solver)))
    assert (other.objective_value, other.parameters.random_seed, other.result) == (
        solver.objective_value,
        5,
        solver.result,
    )
    copy.add_bool_or([left_out])
    copy.add(copy.taken[1] == 1)
    assert other.solve(copy) == ortools.OPTIMAL and [other.value(item) for item in copy.taken[:2]] == [0, 1]
