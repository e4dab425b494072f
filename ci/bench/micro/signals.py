"""How soon SIGTERM is answered, at twenty moments of a run on a 100 MB file and of a hard search."""

import argparse
import itertools
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable

from ..race.measure import FCSP, run
from .reading import intension

MOMENTS = 20
MARKS = 16


def golomb_ruler() -> list[str]:
    """Solutions come at once, and a proof takes days."""
    distances = " ".join(f"sub(x[{j}],x[{i}])" for i, j in itertools.combinations(range(MARKS), 2))
    return [
        f'<instance format="XCSP3" type="COP"><variables><array id="x" size="[{MARKS}]">0..600</array></variables>',
        f"<constraints><allDifferent>{distances}</allDifferent>",
        "<ordered><list>x[]</list><operator>lt</operator></ordered></constraints>",
        f"<objectives><minimize>x[{MARKS - 1}]</minimize></objectives></instance>",
    ]


def interrupt(file: str, moment: float, threads: int) -> tuple[float, float, str]:
    """The seconds from the signal to the last line and to the end of the process, and the status."""
    with subprocess.Popen([FCSP, "-p", str(threads), file], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        time.sleep(moment)
        start = answered = time.monotonic()
        child.terminate()
        output = ""
        for line in child.stdout:
            output, answered = output + line, time.monotonic()
    ended = time.monotonic()
    (status,) = re.findall("^s (.*)$", output, re.MULTILINE)
    assert child.returncode == 0
    if status != "UNKNOWN":
        subprocess.run([FCSP, "check", file, "-"], input=output, text=True, check=True, stdout=subprocess.DEVNULL)
    return answered - start, ended - start, status


def measure(name: str, text: Iterable[str], threads: int) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.writelines(text)
        file.flush()
        span = run([FCSP, "-v", file.name], 60, "^% search").seconds + 1
        results = [interrupt(file.name, span * (step + 1) / MOMENTS, threads) for step in range(MOMENTS)]
    answered, ended, statuses = zip(*results, strict=True)
    solved = MOMENTS - statuses.count("UNKNOWN")
    print(f"| {name} | {span:.1f} | {solved} | {1000 * max(answered):.0f} | {1000 * max(ended):.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    threads = parser.parse_args().threads
    print("| Run | Last moment (s) | With a solution | Slowest answer (ms) | Slowest exit (ms) |\n" + "|---" * 5 + "|")
    measure("100 MB of intension", intension(100_000_000, random.Random(0)), threads)
    measure("Golomb ruler", golomb_ruler(), threads)


if __name__ == "__main__":
    main()
