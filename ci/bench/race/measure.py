"""What the benchmark scripts share: running one process under a clock, and finding the peers."""

import importlib.util
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

FCSP = str(Path(os.environ.get("FCSP", Path(__file__).parents[3] / "target/release/fzn-fcsp")).resolve())


@dataclass
class Run:
    output: str
    seconds: float
    mebibytes: float
    timed_out: bool

    def statistic(self, name: str) -> float:
        """A FlatZinc or XCSP3 statistic, or 0 if the solver printed none."""
        found = re.findall(rf"^(?:%%%mzn-stat: |d ){name}[= ]+([\d.]+)", self.output, re.MULTILINE)
        return float(found[-1]) if found else 0.0


def run(command: list[str], limit: float, until: str | None = None) -> Run:
    """Runs a command to its end, to `limit` seconds, or to the first line that matches `until`."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert child.stdout is not None
        timer = threading.Timer(limit, os.kill, (child.pid, signal.SIGTERM))
        timer.start()
        lines = []
        for line in child.stdout:
            lines.append(line)
            if until and re.search(until, line):
                os.kill(child.pid, signal.SIGKILL)
                break
        seconds = time.monotonic() - start
        timer.cancel()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        child.stdout.close()
    return Run("".join(lines), min(seconds, limit), usage.ru_maxrss / 1024, seconds >= limit)


def fcsp(*arguments: object) -> str:
    return subprocess.run([FCSP, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def packaged(package: str, pattern: str) -> str | None:
    """A file inside an installed Python package, which is how the XCSP3 peers are distributed."""
    spec = importlib.util.find_spec(package)
    folders = spec.submodule_search_locations or [] if spec else []
    return next((str(path) for folder in folders for path in sorted(Path(folder).glob(pattern))), None)
