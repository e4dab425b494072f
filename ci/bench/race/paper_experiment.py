"""The paper's experiment: random problems with n = d = 50 and e = 710, with and without elimination.

Prints Markdown tables and writes a plot, which needs matplotlib. Chuffed (`fzn-chuffed` on the path)
and ACE (from the Python package `pycsp3`) get the original and the rewritten file, if installed.
"""

import argparse
import os
import re
import shutil
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import matplotlib.pyplot as plt

from .measure import FCSP, Run, fcsp, packaged, run

SHAPE = (50, 50, 710)
FUNCTIONAL = range(6, 13)
# The peers are slow on these files, so they get the two that the paper singles out.
PEER_FUNCTIONAL = (9, 12)
VERDICT = r"^(?:-{10}|=====UNSATISFIABLE|s SATISFIABLE|s UNSATISFIABLE)"

# Runs by solver, tightness, number of functions, and whether variables were eliminated.
Results = dict[tuple[str, float, int, bool], list[Run]]


def verdict(result: Run) -> bool | None:
    """Whether the problem has a solution, if the run found out."""
    found = re.search(VERDICT, re.sub(r"\x1b\[[0-9;]*m", "", result.output), re.MULTILINE)
    return "UNSAT" not in found[0] if found else None


def solve(tightness: float, functional: int, seed: int, args: argparse.Namespace) -> dict[tuple[str, bool], Run]:
    problem, runs = (*SHAPE, functional, tightness, "--seed", seed), {}
    chuffed, ace = shutil.which("fzn-chuffed"), packaged("pycsp3", "solvers/ace/ACE*.jar")
    peers = [("Chuffed", "flatzinc", [chuffed, "-f"])] if chuffed else []
    peers += [("ACE", "xcsp3", ["java", "-jar", ace])] if ace else []
    with tempfile.TemporaryDirectory() as folder:
        native = Path(folder, "native.fzn")
        native.write_text(fcsp("generate", *problem, "--format", "flatzinc", "--native"))
        for search, flags in (("paper's order", []), ("free search", ["-f"])):
            for eliminated in (False, True):
                scope = [] if eliminated else ["--no-elimination"]
                runs[search, eliminated] = run([FCSP, "-s", *flags, *scope, str(native)], args.cap)
        with_peers = seed < args.peer_seeds and tightness == args.tightness[0] and functional in PEER_FUNCTIONAL
        for name, form, command in peers if with_peers else []:
            file = Path(folder, "problem.xml" if form == "xcsp3" else "problem.fzn")
            file.write_text(fcsp("generate", *problem, "--format", form))
            runs[name, False] = run([*command, str(file)], args.peer_cap)
            file.write_text(fcsp("rewrite", file))
            runs[name, True] = run([*command, str(file)], args.peer_cap)
    verdicts = {verdict(result) for result in runs.values()} - {None}
    assert len(verdicts) <= 1, f"the solvers disagree on {problem}"
    return runs


def seconds(runs: list[Run]) -> float:
    """Ours are those of elimination and search. The peers are timed as a whole."""
    reported = (result.statistic("eliminationTime") + result.statistic("solveTime") for result in runs)
    return geometric_mean(time or result.seconds for time, result in zip(reported, runs, strict=True))


def failures(runs: list[Run]) -> float:
    return geometric_mean(result.statistic("failures") + 1 for result in runs) - 1


def report(results: Results) -> None:
    print("| Search | t | nf | Decided | Failures | Seconds | Speed-up |\n" + "|---" * 7 + "|")
    for solver, tightness, functional in sorted({key[:3] for key in results}):
        pair = [results[solver, tightness, functional, eliminated] for eliminated in (False, True)]
        decided = " → ".join(str(sum(verdict(result) is not None for result in runs)) for runs in pair)
        counted = " → ".join(f"{failures(runs):.0f}" for runs in pair) if any(map(failures, pair)) else ""
        times = " → ".join(f"{seconds(runs):.2f}" for runs in pair)
        ratio = seconds(pair[0]) / seconds(pair[1])
        cells = (solver, tightness, functional, f"{decided} of {len(pair[0])}", counted, times, f"{ratio:.1f}")
        print("| " + " | ".join(map(str, cells)) + " |")


def plot(results: Results, tightnesses: list[float], file: Path) -> None:
    figure, axes = plt.subplots(
        2, len(tightnesses), figsize=(3.2 * len(tightnesses), 5), sharex=True, sharey="row", squeeze=False
    )
    for column, tightness in enumerate(sorted(tightnesses)):
        for row, measure in enumerate((failures, seconds)):
            for colour, search in (("C0", "paper's order"), ("C1", "free search")):
                for eliminated in (False, True):
                    values = [
                        measure(results[search, tightness, count, eliminated]) + (row == 0) for count in FUNCTIONAL
                    ]
                    label = f"{search}, {'with' if eliminated else 'without'}"
                    axes[row][column].semilogy(FUNCTIONAL, values, colour + ("o-" if eliminated else "x:"), label=label)
            axes[row][0].set_ylabel("failures + 1" if row == 0 else "seconds")
        axes[0][column].set_title(f"t = {tightness}")
        axes[1][column].set_xlabel("functional constraints")
    axes[0][0].legend(fontsize="small")
    figure.tight_layout()
    figure.savefig(file, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--tightness", type=float, nargs="+", default=[0.75, 0.8], help="peers get the first")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cap", type=float, default=2, help="seconds for each run of ours")
    parser.add_argument("--peer-seeds", type=int, default=1)
    parser.add_argument("--peer-cap", type=float, default=25)
    parser.add_argument("--plot", type=Path, default=Path("experiment.png"))
    args = parser.parse_args()
    problems = [(t, count, seed) for t in args.tightness for count in FUNCTIONAL for seed in range(args.seeds)]
    results: Results = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = {(t, count, seed): pool.submit(solve, t, count, seed, args) for t, count, seed in problems}
        for (t, count, _), job in jobs.items():
            for (solver, eliminated), result in job.result().items():
                results[solver, t, count, eliminated].append(result)
    report(results)
    plot(results, args.tightness, args.plot)


if __name__ == "__main__":
    main()
