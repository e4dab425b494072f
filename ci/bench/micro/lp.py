"""Our simplex beside that of HiGHS, on the LP relaxations of FlatZinc or XCSP3 files.

    cargo build --release --features benchmark
    python3 -m ci.bench.micro.lp FILE...

It needs the Python package highspy. Both start from nothing, on one thread, and must agree on the optimum. HiGHS runs
with and without its presolve. A relaxation counts if it has at most 50,000 rows and takes HiGHS 20 ms either way.
"""

import argparse
import sys
import tempfile
import time
from importlib import import_module
from math import isclose
from pathlib import Path
from statistics import geometric_mean

from ..race.measure import FCSP, run

MAX_ROWS = 50_000
MIN_SECONDS = 0.02
LIMIT = 30.0


def highs(program: str, presolve: str) -> tuple[float, float]:
    """The seconds that it takes, and the optimum."""
    solver = import_module("highspy").Highs()
    options = {"output_flag": False, "solver": "simplex", "threads": 1, "presolve": presolve, "time_limit": LIMIT}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    with tempfile.NamedTemporaryFile("w", suffix=".lp") as file:
        file.write(program)
        file.flush()
        solver.readModel(file.name)
    start = time.perf_counter()
    solver.run()
    return time.perf_counter() - start, solver.getObjectiveValue()


def compare(file: Path) -> tuple[float, float] | None:
    """Prints a row, and returns our time over that of HiGHS with presolve and without."""
    ours = run([FCSP, "relax", str(file.resolve())], LIMIT)
    if not ours.output.startswith("\\ Optimal"):
        print(f"{file.name}: {'not solved in time' if ours.timed_out else ours.output[:40].strip()}", file=sys.stderr)
        return None
    seconds, value, _, rows = map(float, ours.output.partition("\n")[0].split()[2:])
    if rows > MAX_ROWS:
        return None
    (presolved, optimum), (plain, _) = (highs(ours.output, presolve) for presolve in ("on", "off"))
    if min(presolved, plain) < MIN_SECONDS:
        return None
    remark = "" if isclose(value, optimum, rel_tol=1e-5, abs_tol=1e-3) else f" OPTIMA {value} AND {optimum}"
    print(f"| {file.name} | {rows:.0f} | {seconds:.3f} | {seconds / presolved:.2f} | {seconds / plain:.2f} |{remark}")
    return seconds / presolved, seconds / plain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    files = parser.parse_args().files
    print("| File | Rows | Seconds | Time / that of HiGHS | The same without its presolve |\n|---|--:|--:|--:|--:|")
    ratios = [found for file in files if (found := compare(file))]
    presolved, plain = map(geometric_mean, zip(*ratios, strict=True))
    print(f"geometric mean of {len(ratios)}: {presolved:.2f}, and {plain:.2f} without presolve")


if __name__ == "__main__":
    main()
