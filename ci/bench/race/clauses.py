"""Pure clause models beside a SAT solver: the time to the answer, and conflicts each second.

    python3 -m ci.bench.race.clauses [--peer kissat] [NAME...]

The peer, Kissat or CaDiCaL, reads DIMACS. We read the same clauses as FlatZinc, with every variable an output.
"""

import argparse
import re
import tempfile
from pathlib import Path
from statistics import geometric_mean

from ..generate.formulas import Formula, generate
from .measure import FCSP, run

# Of each family, the first one or two sizes that take Kissat from 1 to 20 seconds.
SIZES = {
    "random3": (240, 280),
    "random5": (60,),
    "factoring": (16, 17),
    "commuting": (9, 10),
    "adding": (24, 32),
    "sorting": (20, 22),
    "hashing": (14, 15),
    "colouring": (180,),
    "progressions": (10, 11),
    "langford": (10,),
    "quasigroup": (36,),
    "sliding": (22, 24),
    "tour": (48, 54),
}
NAMES = [f"{family}-{size}" for family, sizes in SIZES.items() for size in sizes]
LIMIT = 120


def dimacs(formula: Formula) -> str:
    lines = (" ".join(map(str, clause)) + " 0\n" for clause in formula.clauses)
    return f"p cnf {formula.variables} {len(formula.clauses)}\n" + "".join(lines)


def flatzinc(formula: Formula) -> str:
    def side(clause: list[int], sign: int) -> str:
        return ",".join(f"x{sign * literal}" for literal in clause if sign * literal > 0)

    variables = (f"var bool: x{number} :: output_var;\n" for number in range(1, formula.variables + 1))
    clauses = (f"constraint bool_clause([{side(clause, 1)}],[{side(clause, -1)}]);\n" for clause in formula.clauses)
    return "".join(variables) + "".join(clauses) + "solve satisfy;\n"


def compare(name: str, peer: str, folder: Path) -> float:
    """Prints a row, and returns our time over the peer's."""
    formula, cnf, fzn = generate(name), folder / f"{name}.cnf", folder / f"{name}.fzn"
    cnf.write_text(dimacs(formula))
    fzn.write_text(flatzinc(formula))
    theirs, ours = run([peer, "-n", str(cnf)], LIMIT), run([FCSP, "-s", str(fzn)], LIMIT)
    is_refuted = "s UNSATISFIABLE" in theirs.output
    assert ours.timed_out or theirs.timed_out or ("=UNSATISFIABLE=" in ours.output) == is_refuted, name
    conflicts = int(re.findall(r"^c conflicts: +(\d+)", theirs.output, re.MULTILINE)[-1])
    pace = (ours.statistic("failures") / ours.seconds) / (conflicts / theirs.seconds)
    ratio, cut = ours.seconds / theirs.seconds, "> " * ours.timed_out
    print(f"| {name} | {theirs.seconds:.1f} | {cut}{ratio:.2f} | {pace:.2f} |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=NAMES, help="a family of formulas.py and a size")
    parser.add_argument("--peer", default="kissat")
    args = parser.parse_args()
    print("| Formula | Peer (s) | Time / peer's | Conflicts a second / peer's |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        ratios = [compare(name, args.peer, Path(folder)) for name in args.names]
    print(f"geometric mean: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
