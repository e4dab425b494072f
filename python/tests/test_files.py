"""The module on files, and the command that comes with it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import fzn_fcsp
import pytest
from fzn_fcsp import Model, Status

INSTANCES = Path(__file__).parents[2] / "instances"
COMMAND = shutil.which("fzn-fcsp", path=sysconfig.get_path("scripts"))
DISTANCES = " ".join(f"sub(x[{j}],x[{i}])" for j in range(16) for i in range(j))
# A proof takes far longer than any test.
GOLOMB = f"""<instance format="XCSP3" type="COP"> <variables> <array id="x" size="[16]"> 0..600 </array> </variables>
<constraints> <allDifferent> {DISTANCES} </allDifferent> <ordered> <list> x[] </list> <operator> lt </operator>
</ordered> </constraints> <objectives> <minimize> x[15] </minimize> </objectives> </instance>"""


def test_a_file_is_solved_with_its_names():
    seen = []
    result = Model.read(INSTANCES / "shipping.fzn").solve(on_solution=seen.append)
    assert (result.status, result.solution.values["cost"], result.bound) == (Status.OPTIMAL, 28, 28)
    assert seen[-1] == result.solution and result.statistics["solutions"] == len(seen)


def test_floats_are_floats():
    text = "var 0.0..9.0: x; var 1..2: n; constraint float_times(x, x, 6.25); solve maximize n;"
    assert Model.parse(text).solve().solution.values == {"x": pytest.approx(2.5), "n": 2}


def test_a_time_limit_that_is_used_up_lets_no_search_of_a_long_float_sum_begin():
    count = 2000
    names = ",".join(f"x{i}" for i in range(count))
    weights, gains = (",".join(f"{1 + i * step % 800 / 100}" for i in range(count)) for step in (37, 91))
    text = "".join(f"var 0.0..1000.0: x{i};" for i in range(count)) + (
        f"var float: gain; constraint float_lin_le([{weights}],[{names}],100.0);"
        f"constraint float_lin_eq([{gains},-1.0],[{names},gain],0.0); solve maximize gain;"
    )
    result = Model.parse(text).solve(time_limit=0)
    assert (result.status, result.statistics["nodes"], result.statistics["propagations"]) == (Status.UNKNOWN, 0, 0)


def test_an_error_has_its_kind_and_position():
    with pytest.raises(fzn_fcsp.Error, match="`y` is not declared") as caught:
        Model.parse("var 1..3: x;\nsolve minimize y;")
    assert (caught.value.kind, caught.value.line, caught.value.column) == ("Malformed", 2, 16)


def test_an_exception_in_the_callback_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        Model.parse(GOLOMB).solve(on_solution=lambda _: 1 / 0)


def test_another_thread_runs_meanwhile_and_its_interrupt_gives_the_best_answer():
    has_solution = threading.Event()
    interrupter = threading.Thread(target=lambda: has_solution.wait() and signal.raise_signal(signal.SIGINT))
    interrupter.start()
    result = Model.parse(GOLOMB).solve(on_solution=lambda _: has_solution.set())
    interrupter.join()
    assert result.status is Status.SATISFIED and result.solution.goals == [result.solution.values["x[15]"]]


def test_the_command_solves_and_fails_as_the_binary_does():
    assert "s OPTIMUM FOUND" in subprocess.check_output([COMMAND, INSTANCES / "jobshop.xml"], text=True)
    assert subprocess.run([COMMAND, "no/such/file"], capture_output=True, check=False).returncode == 1
    assert subprocess.run([COMMAND, "--no-such-flag"], capture_output=True, check=False).returncode == 2


def test_minizinc_is_told_of_the_command_and_not_of_the_interpreter(tmp_path):
    subprocess.check_output([sys.executable, "-m", "fzn_fcsp", "register", "--dir", tmp_path])
    assert os.path.samefile(json.loads((tmp_path / "fcsp.msc").read_text())["executable"], COMMAND)
    if shutil.which("minizinc"):
        command = ["minizinc", "--solver", tmp_path / "fcsp.msc", INSTANCES / "queens.mzn"]
        assert "----------" in subprocess.check_output(command, text=True)
