"""The routes that ci/bench/race/spellings races in XCSP3 and CPMpy, on small data."""

import json
import subprocess
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from random import Random

import fzn_fcsp

sys.path.insert(0, str(Path(__file__).parents[2]))
from ci.bench.generate import routes
from ci.bench.race.spellings.routes import routes_cpmpy


def test_xcsp3_is_read_as_the_routes_and_cpmpy_has_their_optimum(tmp_path):
    data, file = replace(routes.routes(Random(1), 6), vehicles=2), tmp_path / "routes.xml"
    file.write_text(routes.positions(data).xml())
    command = [sys.executable, "-m", "fzn_fcsp", "analyze", "--json", file]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["routes"]
    assert [found[part] for part in ("stops", "vehicles", "dimensions", "other_costs")] == [6, 2, 2, 0]
    optimum, _ = routes_cpmpy(data, Namespace(time=60, seed=0))
    assert fzn_fcsp.Model.read(file).solve().solution.goals == [optimum]
