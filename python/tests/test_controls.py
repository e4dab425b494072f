"""The keywords and methods that the front ends share."""

import asyncio
import pickle
import shutil
import signal
import threading
from itertools import combinations
from types import SimpleNamespace

import cpmpy as cp
import fzn_fcsp
import pytest
from fzn_fcsp import Finding, Model, Status, cp_model
from fzn_fcsp.cpmpy import CPM_fcsp


def from_file(size):
    distances = " ".join(f"sub(x[{j}],x[{i}])" for i, j in combinations(range(size), 2))
    model = Model.parse(f"""<instance format="XCSP3" type="COP">
    <variables> <array id="x" size="[{size}]"> 0..{3 * size * size} </array> </variables>
    <constraints> <allDifferent> {distances} </allDifferent>
    <ordered> <list> x[] </list> <operator> lt </operator> </ordered> </constraints>
    <objectives> <minimize> x[{size - 1}] </minimize> </objectives> </instance>""")
    return SimpleNamespace(solve=model.solve, stop=model.stop, write=model.write)


def from_cpmpy(size):
    x = cp.intvar(0, 3 * size * size, shape=size)
    distances = [later - earlier for earlier, later in combinations(x, 2)]
    solver = CPM_fcsp(cp.Model(cp.AllDifferent(distances), cp.IncreasingStrict(x), minimize=x[-1]))

    def solve(**controls):
        solver.solve(**controls)
        return solver.result

    return SimpleNamespace(solve=solve, stop=solver.stop, write=solver.write)


def from_cp_sat(size):
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_int_var(0, 3 * size * size, f"x{i}") for i in range(size)]
    distances = {pair: model.new_int_var(1, 3 * size * size, "") for pair in combinations(range(size), 2)}
    for (i, j), distance in distances.items():
        model.add(distance == x[j] - x[i])
    model.add_all_different(distances.values())
    model.minimize(x[-1])

    def solve(**controls):
        solver.solve(model, **{"threads": 1, **controls})
        return solver.result

    return SimpleNamespace(solve=solve, stop=solver.stop, write=lambda *args: solver.write(model, *args))


@pytest.fixture(params=[from_file, from_cpmpy, from_cp_sat])
def ruler(request):
    """A Golomb ruler of some size. One of 5 marks is 11 long, and a proof for 16 takes far longer than any test."""
    return request.param


def test_the_log_and_progress_show_the_gap_closing(ruler, capsys):
    lines, reports = [], []
    result = ruler(5).solve(log=lines.append, on_progress=reports.append, progress=True)
    assert (result.status, result.objective, result.bound, result.gap) == (Status.OPTIMAL, 11, 11, 0)
    assert any("best 11" in line for line in lines) and (reports[-1].objective, reports[-1].gap) == (11, 0)
    assert "\r" + str(reports[-1]) in capsys.readouterr().err
    assert result.statistics["solve_time"] >= 0 and result.statistics["variables"] > 0
    assert pickle.loads(pickle.dumps((result, reports))) == (result, reports)


@pytest.mark.parametrize("limit", [{"relative_gap": 0.99}, {"absolute_gap": 700}, {"target": 700}])
def test_an_answer_that_is_good_enough_ends_the_search(ruler, limit):
    result = ruler(16).solve(**limit)
    assert result.status is Status.SATISFIED and result.bound < result.objective


@pytest.mark.parametrize("limit", [{"time_limit": 0.05}, {"cpu_limit": 0.05}, {"memory_limit": 1}])
def test_so_does_a_limit(ruler, limit):
    assert ruler(16).solve(**limit).status in (Status.SATISFIED, Status.UNKNOWN)


def test_another_thread_stops_it_and_it_can_search_again(ruler):
    problem = ruler(16)
    for _ in range(2):
        result = problem.solve(on_progress=lambda now: now.objective and threading.Thread(target=problem.stop).start())
        assert result.status is Status.SATISFIED


def test_an_interrupt_within_a_callback_gives_the_best_answer(ruler):
    result = ruler(16).solve(on_progress=lambda now: now.objective and signal.raise_signal(signal.SIGINT))
    assert result.status is Status.SATISFIED


def test_cancelling_a_task_stops_its_search(ruler):
    has_begun, results = threading.Event(), []

    def solve():
        results.append(ruler(16).solve(on_progress=lambda _: has_begun.set()))

    async def cancel():
        task = asyncio.create_task(fzn_fcsp.cancellable(solve))
        await asyncio.to_thread(has_begun.wait)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert len(results) == 1

    asyncio.run(cancel())


def test_a_proof_is_written_unless_the_search_is_stopped(ruler, tmp_path):
    problem = ruler(16)
    assert problem.solve(proof=tmp_path / "long", on_progress=lambda _: problem.stop()).proved is None
    assert ruler(5).solve(proof=tmp_path / "short").proved == "optimum 11"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["short.opb", "short.pbp"]


@pytest.mark.parametrize("name", ["copy.fzn", "copy.xml"])
def test_a_model_is_written_in_the_format_of_its_extension(ruler, name, tmp_path):
    ruler(5).write(tmp_path / name)
    assert Model.read(tmp_path / name).solve().objective == 11
    with pytest.raises(ValueError, match="standard-flatzinc"):
        ruler(5).write(tmp_path / name, "mps")


def test_a_wrong_keyword_or_value_names_the_right_ones(ruler):
    with pytest.raises(TypeError, match=r"Did you mean 'time_limit'\? The keywords are absolute_gap, "):
        ruler(5).solve(timelimit=3)
    with pytest.raises(ValueError, match="elimination must be 'full', 'affine' or 'off', not 'none'"):
        ruler(5).solve(elimination="none")


def test_a_name_stays_a_comment_in_a_written_model(tmp_path):
    solver = CPM_fcsp(cp.Model(cp.intvar(2, 3, name="a --> <b>\nsolve satisfy;") > 2))
    for name in "copy.fzn", "copy.xml":
        solver.write(tmp_path / name)
        assert next(iter(Model.read(tmp_path / name).solve().solution.values.values())) == 3


def test_a_file_is_explained_and_pickled():
    text = "var 1..3: x;\nconstraint int_lt(x, 2);\nconstraint int_ne(x, 2);\nconstraint int_lt(1, x);\nsolve satisfy;"
    explanation = pickle.loads(pickle.dumps(Model.parse(text, "small.fzn"))).explain()
    assert explanation.constraints == ["small.fzn:2: int_lt(x, 2)", "small.fzn:4: int_lt(1, x)"]
    assert explanation.is_minimal and str(explanation).startswith("No solution satisfies these 2 constraints")


def test_cpmpy_constraints_are_explained_and_a_solver_is_pickled():
    x, y = cp.intvar(0, 9, shape=2)
    wishes = [x // y == 3, x != 5, y == 0, cp.AllDifferent(x, y)]
    solver = CPM_fcsp(cp.Model(wishes[:2], maximize=x))
    solver.solve()
    copy = pickle.loads(pickle.dumps(solver))
    assert copy.result == solver.result and copy.solve() and copy.objective_value() == 9
    solver += wishes[2:]
    assert [*map(id, solver.explain().constraints)] == [id(wishes[0]), id(wishes[2])]
    assert solver.explain(repair=True).finding is Finding.REPAIR
    assert [*map(id, CPM_fcsp.mus_native(wishes[1:], hard=wishes[:1]))] == [id(wishes[2])]


@pytest.mark.skipif(not shutil.which("veripb"), reason="it needs VeriPB")
def test_cpmpy_verifies_a_proof_and_notices_a_false_one(tmp_path):
    solver = CPM_fcsp(cp.Model(cp.AllDifferent(cp.intvar(1, 3, shape=4))), proof=str(tmp_path / "pigeons"))
    assert not solver.solve() and solver.verify()
    (tmp_path / "pigeons.opb").write_text("1 x1 >= 1;\n")
    assert not solver.verify()


def test_a_callback_cannot_change_the_solver_that_calls_it():
    x = cp.intvar(0, 9)
    solver = CPM_fcsp(cp.Model(x > 2))
    with pytest.raises(RuntimeError, match="the solver is searching"):
        solver.solve(display=lambda: solver.add(x > 5))
    assert solver.add(x > 8).solve() and x.value() == 9
