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


def test_so_does_that_for_a_bad_option(tmp_path):
    assert "--random-seed" in run(tmp_path, 'assert solve(seed="none") is UNKNOWN').stderr


def test_the_path_of_the_instance_may_have_spaces_and_a_leading_dash(tmp_path):
    (tmp_path / "-my models").mkdir()
    assert "status SAT" in run(tmp_path, 'print("status", solve(filename="-my models/order.xml"))').stdout
