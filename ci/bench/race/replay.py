"""Enters a solver in past MiniZinc Challenges, against the published runs of their real fields.

SITE is a checkout of MiniZinc/minizinc.github.io. The organisers publish when each entry found each solution,
so the field can be cut off at our own --time. The class is fixed search with --fixed, parallel with --threads 2
or more, and otherwise free search. The field ran on other machines, so a share is an estimate.
"""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .race import Row, cell, contradiction, is_closed, options, points, race, share
from .runners import Result

FULL_TIME = 1200


@dataclass
class Round:
    """One instance, and what each entry of the class had reached by the time limit."""

    row: Row
    field: dict[str, Result]


def published(data: dict[str, Any], solver: int, instance: int, goal: str, seconds: float) -> Result:
    """What an entry had reached after that many seconds. S is a solution, and C a complete search."""
    said, took = data["results"][solver][instance].strip(), data["times"][solver][instance]
    if said not in ("S", "SC", "C"):
        return Result(seconds)
    is_in_time = took <= 1000 * seconds
    if said == "C" or goal == "sat":
        return Result(took / 1000, "unsat" if said == "C" else "sat") if is_in_time else Result(seconds)
    if is_in_time:
        return Result(took / 1000, "optimum" if said == "SC" else "sat", data["objectives"][solver][instance])
    steps = zip(data["step_times"][solver][instance], data["step_obj"][solver][instance], strict=False)
    values = [value for moment, value in steps if moment <= 1000 * seconds]
    return Result(seconds, "sat", values[-1]) if values else Result(seconds)


def best_of(row: Row, results: list[Result]) -> Result:
    def rank(result: Result) -> tuple[bool, int, bool, float]:
        value = (result.value or 0) * (1 if row["goal"] == "max" else -1)
        return result.status != "unknown", value, is_closed(row, result), -result.seconds

    return max(results, key=rank)


def read_year(site: Path, year: str, category: str, each: int, seconds: float) -> list[Round]:
    root = site / "public/challenge" / year
    data = json.loads((root / "results.json").read_text())["results"]
    entries, rounds = list(enumerate(data["solvers"])), []
    for problem, kind, instances in zip(data["problems"], data["kind"], data["instances"], strict=True):
        paths = (root / f"mznc{year}_probs" / problem).rglob("*")
        files = {path.stem: path for path in paths if path.suffix in (".mzn", ".dzn", ".json")}
        present = [instance for instance in instances if data["benchmarks"][instance] in files]
        # Every other one first, since neighbours in the list tend to be alike.
        for instance in (present[::2] + present[1::2])[:each]:
            given, goal = files[data["benchmarks"][instance]], kind.lower()
            model = [] if given.suffix == ".mzn" else [next(path for path in files.values() if path.suffix == ".mzn")]
            row = {"name": f"{problem}/{given.stem}", "goal": goal}
            row["files"] = " ".join(str(path.relative_to(site)) for path in [*model, given])
            record = best_of(row, [published(data, entry, instance, goal, FULL_TIME) for entry, _ in entries])
            row |= {"known": record.status, "best": "" if record.value is None else str(record.value)}
            members = [(entry, name) for entry, name in entries if data[category][entry]]
            rounds.append(Round(row, {name: published(data, n, instance, goal, seconds) for n, name in members}))
    return rounds


def report(year: str, rounds: list[Round], us: str, ours: list[Result]) -> None:
    rows = [round.row for round in rounds]
    best = [best_of(round.row, list(round.field.values())) for round in rounds]
    print(f"\n{year:40}{'ours':28}{'best of the field':28}record")
    for row, result, other in zip(rows, ours, best, strict=True):
        print(f"{row['name'][:39]:40}{cell(result):28}{cell(other):28}{row['known']} {row['best']}")
        if problem := result.wrong or result.error:
            print(f"    {' '.join(problem.split())}")
    table = {us: ours} | {name: [round.field[name] for round in rounds] for name in rounds[0].field}

    def total(name: str) -> float:
        return sum(sum(map(points, rows, table[name], table[other])) for other in table if other != name)

    print("\n| Entry | Points | Closed | No answer | Our share |\n" + "|---" * 5 + "|")
    for name in sorted(table, key=total, reverse=True):
        closed, silent = sum(map(is_closed, rows, table[name])), sum(r.status == "unknown" for r in table[name])
        our_share = "" if name == us else f"{share(rows, ours, table[name]):.2f}"
        print(f"| {name} | {total(name):.1f} | {closed} | {silent} | {our_share} |")
    print(f"\nShare against the best of the field on each instance: {share(rows, ours, best):.2f}")


def main() -> int:
    parser = options(__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("years", nargs="+")
    parser.add_argument("--solver", default="fcsp", help="NAME or NAME:FLAGS, as in race.py")
    parser.add_argument("--each", type=int, default=5, help="instances of each problem")
    args = parser.parse_args()
    category = "fd_solvers" if args.fixed else "par_solvers" if args.threads > 1 else "free_solvers"
    is_wrong = False
    for year in args.years:
        rounds = read_year(args.site, year, category, args.each, args.time)
        rounds = [round for round in rounds if re.search(args.only, round.row["name"])]
        ours = race(args.site, [round.row for round in rounds], [args.solver], args)[args.solver]
        for round, result in zip(rounds, ours, strict=True):
            result.wrong = result.wrong or contradiction(round.row, result, [])
            is_wrong |= bool(result.wrong)
        if rounds:
            report(year, rounds, args.solver, ours)
    return int(is_wrong)


if __name__ == "__main__":
    sys.exit(main())
