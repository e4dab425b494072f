"""The XCSP3 and CPMpy spellings that ci/bench/race/spellings races, on small data."""

import json
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from random import Random

import fzn_fcsp
import pytest

sys.path.insert(0, str(Path(__file__).parents[2]))
from ci.bench.generate import schedules
from ci.bench.race.spellings import schedules as spellings

SHOP, PROJECT = schedules.shop(Random(0), 4, 3, 3), schedules.project(Random(0), 8)
SHOP_MODES = sum(len(SHOP.options(step)) for step in range(SHOP.steps))


@pytest.mark.parametrize(
    ("data", "in_xcsp3", "in_cpmpy", "parts"),
    [
        (SHOP, schedules.shop_rectangles, spellings.shop_cpmpy, [12, SHOP_MODES, 3, 0, 0]),
        (PROJECT, schedules.project_elements, spellings.project_cpmpy, [8, 24, 2, 2, 0]),
    ],
)
def test_xcsp3_is_read_as_the_schedule_and_cpmpy_has_its_optimum(tmp_path, data, in_xcsp3, in_cpmpy, parts):
    file = tmp_path / "schedule.xml"
    file.write_text(in_xcsp3(data).xml())
    command = [sys.executable, "-m", "fzn_fcsp", "analyze", "--json", file]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["schedule"]
    assert [found[part] for part in ("activities", "modes", "resources", "budgets", "side_constraints")] == parts
    optimum, _ = in_cpmpy(data, Namespace(time=60, seed=0))
    assert fzn_fcsp.Model.read(file).solve().solution.goals == [optimum]
