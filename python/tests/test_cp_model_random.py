"""Random `CpModel`s against CP-SAT, and on their way through a file or an explanation."""

import os
import re
import shutil
import subprocess

import fzn_fcsp
import pytest
from cp_models import KINDS, MAX_SOLUTIONS, Drawing, answer, compare
from fzn_fcsp import Finding, Status, cp_model

ROUNDS = int(os.environ.get("FCSP_CP_SAT_ROUNDS", "30"))
each_kind = pytest.mark.parametrize("kind", KINDS)


def models(kind, rounds):
    drawings = (Drawing(KINDS.index(kind) + len(KINDS) * turn) for turn in range(rounds))
    return [drawing.model for drawing in drawings if not drawing.model.validate()]


@each_kind
def test_answers_are_those_of_cp_sat(kind):
    agreements = [compare(model) for model in models(kind, ROUNDS)]
    assert 2 * sum(agreements) > ROUNDS


@each_kind
@pytest.mark.parametrize("format", ["flatzinc", "standard-flatzinc", "xcsp3"])
def test_a_written_model_has_the_same_answer(kind, format, tmp_path):
    for model in models(kind, ROUNDS // 3):
        solver, path = cp_model.CpSolver(), tmp_path / "model"
        if format == "xcsp3" and model.proto.has_floating_point_objective():
            with pytest.raises(fzn_fcsp.Error, match="floats cannot be written"):
                solver.write(model, path, format)
            continue
        _, best, solutions = answer(solver, model)
        solver.write(model, path, format)
        assert format != "standard-flatzinc" or "fcsp_" not in path.read_text()
        found = []
        result = fzn_fcsp.Model.read(path).solve(all_solutions=True, solution_limit=10**4, on_solution=found.append)
        if model.has_objective():
            assert result.objective == (pytest.approx(best) if solutions else None)
        elif len(solutions) < MAX_SOLUTIONS and result.status is not Status.SATISFIED:
            rows = {tuple(value for name, value in one.values.items() if name.startswith("x[")) for one in found}
            assert rows == set(solutions)


@pytest.mark.skipif(not shutil.which("fzn-gecode"), reason="it needs Gecode")
@each_kind
def test_another_solver_reads_standard_flatzinc(kind, tmp_path):
    for model in models(kind, ROUNDS // 3):
        model.clear_objective()
        _, _, solutions = answer(solver := cp_model.CpSolver(), model)
        solver.write(model, path := tmp_path / "model.fzn", "standard-flatzinc")
        # Gecode's integers have 32 bits.
        if not re.search(r"\d{7}", str(model)):
            output = subprocess.check_output(["fzn-gecode", path], text=True)
            assert ("----------" in output) == bool(solutions)


def only(model, positions):
    """The model with these constraints and assumptions."""
    part, count = model.clone(), len(model.proto.constraints)
    for position, constraint in enumerate(part.proto.constraints):
        if position not in positions:
            constraint.copy_from(type(constraint)())
    part.clear_assumptions()
    part.proto.assumptions.extend(
        [model.proto.assumptions[position - count] for position in positions if position >= count]
    )
    return part


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("no_overlap", "no_overlap_2d", "cumulative")])
def test_a_conflict_is_minimal_and_a_repair_works(kind):
    def has_solution(model):
        return cp_model.CpSolver().solve(model) == cp_model.OPTIMAL

    for model in models(kind, ROUNDS // 2):
        conflict, repair = (cp_model.CpSolver().explain(model, repair=repairs) for repairs in (False, True))
        assert (conflict.finding is Finding.SATISFIABLE) == has_solution(model)
        if conflict.finding is Finding.CONFLICT:
            members = set(conflict.constraints)
            assert conflict.is_minimal and not has_solution(only(model, members))
            assert all(has_solution(only(model, members - {member})) for member in members)
            everything = set(range(len(model.proto.constraints) + len(model.proto.assumptions)))
            assert repair.finding is Finding.REPAIR and has_solution(only(model, everything - set(repair.constraints)))
