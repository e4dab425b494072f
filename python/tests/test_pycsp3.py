"""PyCSP3 keeps one model for each process, so each test runs a script."""

import subprocess
import sys

HEAD = """
from pycsp3 import *
from fzn_fcsp.pycsp3 import solve

x = VarArray(size=3, dom=range(3))
satisfy(AllDifferent(x))
"""


def run(folder, script):
    (folder / "model.py").write_text(HEAD + script + "\nprint('the end')")
    result = subprocess.run([sys.executable, "model.py"], cwd=folder, capture_output=True, text=True, check=False)
    assert "the end" in result.stdout, result
    return result


def test_a_model_gets_its_values_bound_and_count(tmp_path):
    script = """
assert solve() is SAT and n_solutions() == 1
assert solve(sols=ALL) is SAT and n_solutions() == 6
assert solve(sols=2) is SAT and n_solutions() == 2
maximize(4 * x[0] + x[1])
assert solve(time_limit=60) is OPTIMUM and bound() == 9 and 1 <= n_solutions() <= 6
print("found", values(x))
"""
    assert "found [2, 1, 0]" in run(tmp_path, script).stdout


def test_the_reason_for_a_refusal_reaches_the_user(tmp_path):
    script = 'satisfy(Adhoc("unheard_of", list=x))\nassert solve() is UNKNOWN and n_solutions() is None'
    assert "<adhoc>" in run(tmp_path, script).stderr


def test_each_solution_of_a_list_is_kept_with_its_symbols(tmp_path):
    script = """
colour = Var(dom={"red", "blue"})
unused = Var(dom=range(2))
satisfy(colour != "red", x[0] == 0)
assert solve(sols=ALL) is SAT and value(colour) == "blue" and value(unused) is ANY
assert sorted(list(values(x, sol=i)) for i in range(n_solutions())) == [[0, 1, 2], [0, 2, 1]]
assert "<instantiation" in str(solution())
"""
    run(tmp_path, script)


def test_the_controls_are_those_of_the_other_front_ends(tmp_path):
    script = """
import fzn_fcsp, pytest, threading
from fzn_fcsp.pycsp3 import explain, result, stop, write

with pytest.raises(ValueError, match="seed must be a whole number"):
    solve(seed="none")
maximize(4 * x[0] + x[1])
lines, reports = [], []
assert solve(log=lines.append, on_progress=reports.append, proof="best") is OPTIMUM
assert (result().bound, result().gap, result().proved, reports[-1].objective) == (9, 0, "optimum 9", 9)
assert "best 9" in "".join(lines) and result().statistics["restarts"] >= 0
write("copy.fzn")
assert fzn_fcsp.Model.read("copy.fzn").solve().objective == 9
satisfy(x[0] + x[1] == 0)
assert len(explain().constraints) == 2 and len(explain(repair=True).constraints) == 1

unpost()
marks = VarArray(size=16, dom=range(600))
satisfy(AllDifferent(marks[j] - marks[i] for i, j in combinations(16, 2)), Increasing(marks, strict=True))
minimize(marks[-1])
assert solve(on_progress=lambda now: now.objective and threading.Thread(target=stop).start()) is SAT
"""
    run(tmp_path, script)


def test_the_path_of_the_instance_may_have_spaces_and_a_leading_dash(tmp_path):
    (tmp_path / "-my models").mkdir()
    assert "status SAT" in run(tmp_path, 'print("status", solve(filename="-my models/order.xml"))').stdout
