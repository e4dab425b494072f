"""Races solvers on a corpus, checks every answer, and scores the first solver against the rest.

A corpus is a folder with an index.csv. Its columns are name, files (a model and its data, or an XCSP3
file), goal (sat, min or max), and, if they are known, known (sat, optimum or unsat) and best.

A solver is NAME or NAME:FLAGS, such as 'fcsp:--no-elimination'. For MiniZinc, NAME is any solver that
it knows, and Gecode must be one. For XCSP3 it is fcsp, ace, choco, cosoco or cpsat; those need Java and
the Python packages pycsp3, cosoco, cpmpy, ortools and psutil.

A wrong answer counts as none, and one from the first solver makes the exit status 1.
"""

import argparse
import csv
import hashlib
import json
import os
import queue
import re
import shlex
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

from .measure import FCSP
from .runners import Result, Seat, run_minizinc, run_xcsp3

Row = dict[str, str]
# By solver, a result for each row.
Table = dict[str, list[Result]]


def contradiction(row: Row, result: Result, others: list[Result]) -> str | None:
    """What is wrong with a claim, given the index and the other solvers' checked solutions."""
    sign = -1 if row["goal"] == "max" else 1
    witnesses = [other for other in others if other.checked]
    values = [other.value for other in witnesses if other.value is not None]
    values += [int(row["best"])] if row.get("best") else []
    if result.status == "unsat" and (witnesses or row.get("known") in ("sat", "optimum")):
        return "says unsatisfiable, but a solution is known"
    if result.status in ("sat", "optimum") and row.get("known") == "unsat" and not result.checked:
        return "gives a solution to an unsatisfiable instance"
    if result.value is None:
        return None
    if result.rechecked_value is not None and sign * result.rechecked_value > sign * result.value:
        return "claims a better objective than its solution has"
    if result.status == "optimum" and any(sign * value < sign * result.value for value in values):
        return "says optimal, but a better solution is known"
    return None


def is_closed(row: Row, result: Result) -> bool:
    return not result.wrong and result.status in ("optimum", "unsat", "sat" if row["goal"] == "sat" else "")


def points(row: Row, ours: Result, theirs: Result) -> float:
    """The MiniZinc Challenge's complete rule, with times under a second counted as one."""

    def rank(result: Result) -> tuple[int, ...]:
        if result.wrong or result.status == "unknown":
            return ()
        return is_closed(row, result), (result.value or 0) * (1 if row["goal"] == "max" else -1)

    if not rank(ours) or rank(ours) != rank(theirs):
        return float(rank(ours) > rank(theirs))
    our_time, their_time = max(ours.seconds, 1.0), max(theirs.seconds, 1.0)
    return their_time / (our_time + their_time) if is_closed(row, ours) else 0.5


def share(rows: list[Row], ours: list[Result], theirs: list[Result]) -> float:
    """Our points over both sides' points, so that 0.5 is a tie."""
    won, lost = sum(map(points, rows, ours, theirs)), sum(map(points, rows, theirs, ours))
    return won / (won + lost or 1)


def cell(result: Result) -> str:
    if result.wrong or result.status == "unknown":
        return "WRONG" if result.wrong else "error" if result.error else "-"
    return f"{result.status} {'' if result.value is None else result.value} {result.seconds:.1f}s"


def report(rows: list[Row], table: Table) -> None:
    print(f"{'instance':32}" + "".join(f"{solver[:27]:28}" for solver in table))
    for row, *results in zip(rows, *table.values(), strict=True):
        print(f"{row['name'][:31]:32}" + "".join(f"{cell(result):28}" for result in results))
        for solver, result in zip(table, results, strict=True):
            if problem := result.wrong or result.error:
                print(f"    {solver}: {' '.join(problem.split())}")
    print("\n| Solver | Closed | Wrong | Errors | Unchecked | Share of the first |\n" + "|---" * 6 + "|")
    first = next(iter(table.values()))
    for solver, results in table.items():
        counts = (
            sum(map(is_closed, rows, results)),
            sum(bool(result.wrong) for result in results),
            sum(bool(result.error) for result in results),
            sum(result.status in ("sat", "optimum") and not (result.checked or result.wrong) for result in results),
        )
        our_share = "" if results is first else f"{share(rows, first, results):.2f}"
        print(f"| {solver} | {' | '.join(map(str, counts))} | {our_share} |")


def cactus(rows: list[Row], table: Table, limit: float, file: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(5, 3.4))
    for solver, results in table.items():
        times = sorted(result.seconds for row, result in zip(rows, results, strict=True) if is_closed(row, result))
        axes.step([0, *times, limit], [*range(len(times) + 1), len(times)], where="post", label=solver)
    axes.set(xlabel="seconds", ylabel=f"instances closed, of {len(rows)}")
    axes.legend(fontsize="small", loc="lower right", ncols=3)
    figure.tight_layout()
    figure.savefig(file, dpi=80)


def race(corpus: Path, rows: list[Row], solvers: list[str], args: argparse.Namespace) -> Table:
    build = hashlib.sha256(Path(FCSP).read_bytes()).hexdigest()
    lines = args.cache.read_text().splitlines() if args.cache and args.cache.exists() else []
    cache = {key: Result(**fields) for key, fields in map(json.loads, lines)}
    available, seats = sorted(os.sched_getaffinity(0)), queue.Queue[list[int]]()
    for start in range(0, max(len(available) - args.threads, 0) + 1, args.threads):
        seats.put(available[start : start + args.threads])

    def job(row: Row, solver: str) -> Result:
        name, _, flags = solver.partition(":")
        key = f"{row['files']} {solver} {args.time} {args.threads} {args.fixed} {build if name == 'fcsp' else ''}"
        if key in cache:
            return cache[key]
        files, cores = [str((corpus / file).resolve()) for file in row["files"].split()], seats.get()
        runner = run_minizinc if files[0].endswith(".mzn") else run_xcsp3
        try:
            with tempfile.TemporaryDirectory() as folder:
                result = runner(name, shlex.split(flags), files, Seat(cores, Path(folder), args.time, args.fixed))
        finally:
            seats.put(cores)
        print(f"{row['name']} {solver}: {cell(result)}", file=sys.stderr, flush=True)
        if args.cache:
            with args.cache.open("a") as log:
                log.write(json.dumps([key, asdict(result)]) + "\n")
        return result

    with ThreadPoolExecutor(seats.qsize()) as pool:
        jobs = {solver: [pool.submit(job, row, solver) for row in rows] for solver in solvers}
    return {solver: [future.result() for future in futures] for solver, futures in jobs.items()}


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time", type=float, default=10, help="seconds for each run")
    parser.add_argument("--threads", type=int, default=1, help="cores for each run")
    parser.add_argument("--fixed", action="store_true", help="MiniZinc: follow the model's search annotation")
    parser.add_argument("--only", default="", help="the instances whose name matches this pattern")
    parser.add_argument("--cache", type=Path, help="keep results here; ours hold until the binary changes")
    return parser


def main() -> int:
    parser = options(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--solvers", default="fcsp", help="separated by commas")
    parser.add_argument("--plot", type=Path, help="draw the instances closed over time; needs matplotlib")
    args = parser.parse_args()
    with (args.corpus / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if re.search(args.only, row["name"])]
    table = race(args.corpus, rows, args.solvers.split(","), args)
    for row, *results in zip(rows, *table.values(), strict=True):
        for result in results:
            result.wrong = result.wrong or contradiction(row, result, results)
    report(rows, table)
    if args.plot:
        cactus(rows, table, args.time, args.plot)
    ours = next(iter(table.values()))
    solved = [result for result in ours if result.status in ("sat", "optimum")]
    if solved and not any(result.checked or result.wrong for result in solved):
        sys.exit("no solution could be checked; is the checker installed?")
    return int(any(result.wrong for result in ours))


if __name__ == "__main__":
    sys.exit(main())
