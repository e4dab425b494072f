"""Long runs on one core: the best solution, the bound and the memory over time.

    python3 -m ci.bench.race.long_runs LOGS FILE... [--time 1200] [--plot long-runs.png]

Each file leaves a log in the folder LOGS, and one that has a log there is not run again. It needs Linux.
"""

import argparse
import json
import re
import subprocess
import time
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from .measure import FCSP

MEMORY_LIMIT = 6144
Log = dict[str, Any]


def solve(file: Path, seconds: int) -> Log:
    command = [FCSP, "-f", "-v", "-t", f"{seconds}s", "--memory-limit", str(MEMORY_LIMIT), str(file)]
    start, points = time.monotonic(), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        assert child.stdout is not None
        is_closed = False
        for line in child.stdout:
            is_closed |= line.strip() in ("==========", "s OPTIMUM FOUND")
            if found := re.search(r"search, .* best (-?\d+), bound (-?\d+)", line):
                resident = re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{child.pid}/status").read_text())
                mebibytes = int(resident[0]) / 1024 if resident else None
                points.append((time.monotonic() - start, *map(int, found.groups()), mebibytes))
    return {"is_closed": is_closed, "seconds": time.monotonic() - start, "points": points}


def plot(logs: dict[str, Log], path: Path) -> None:
    figure, panels = plt.subplots((len(logs) + 3) // 4, 4, figsize=(14, 6), layout="constrained", squeeze=False)
    for panel, (name, log) in zip(panels.flat, logs.items(), strict=False):
        seconds, best, bound, mebibytes = zip(*log["points"], strict=True)
        panel.step(seconds, best, where="post", label="solution")
        panel.step(seconds, bound, where="post", label="bound")
        reach = max(2 * abs(best[-1] - bound[-1]), abs(best[-1]) / 2)
        panel.set(title=name, xlabel="seconds", xscale="log", ylim=(best[-1] - reach, best[-1] + reach))
        memory = panel.twinx()
        memory.plot(seconds, mebibytes, color="grey", linestyle=":")
        memory.set(ylabel="MiB (dotted)", ylim=0)
    panels[0][0].legend()
    figure.savefig(path, dpi=70)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("logs", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--time", type=int, default=1200)
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    args.logs.mkdir(parents=True, exist_ok=True)
    logs = {}
    for file in args.files:
        saved = args.logs / f"{file.stem}.json"
        if not saved.exists():
            saved.write_text(json.dumps(solve(file, args.time)))
        log = logs[file.stem] = json.loads(saved.read_text())
        (_, best, bound, _), peak = log["points"][-1], max(point[3] or 0 for point in log["points"])
        outcome = f"closed in {log['seconds']:.1f} s" if log["is_closed"] else f"bound {bound}"
        print(f"| {file.stem} | {best} | {outcome} | {peak:.0f} MiB |", flush=True)
    if args.plot:
        plot(logs, args.plot)


if __name__ == "__main__":
    main()
