"""Time and memory until search starts, on generated files of 10 MB and 100 MB.

Each solver runs until it says that search starts, and ours takes the best of three runs. CoSoCo is the
Python package `cosoco`. Chuffed (`fzn-chuffed` on the path) says no such thing, so it runs to the end
of a problem that is easy. A peer that is not installed is left out.
"""

import argparse
import random
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ..race.measure import FCSP, packaged, run

MEGABYTES = (10, 100)
LIMIT = 40
HEAD = """<instance format="XCSP3" type="CSP">
<variables><array id="x" size="[{}]"> 0..{} </array></variables><constraints>
"""
TAIL = "</constraints></instance>\n"


def tables(size: int, rng: random.Random) -> Iterator[str]:
    """Tables of five columns and 5,000 rows, each on its own variables."""
    count = size // 72_500
    yield HEAD.format(5 * count, 29)
    values = [str(value) for value in range(30)]
    for table in range(count):
        cells = rng.choices(values, k=25_000)
        rows = "".join(f"({','.join(cells[start : start + 5])})" for start in range(0, len(cells), 5))
        yield f"<extension><list> x[{5 * table}..{5 * table + 4}] </list><supports> {rows} </supports></extension>\n"
    yield TAIL


def triples(count: int, variables: int, rng: random.Random, shuffled: bool) -> Iterator[tuple[int, int, int]]:
    """A modelling tool writes constraints in the order of its loops. Shuffled, each one misses the cache."""
    for position in range(count):
        first = rng.randrange(variables - 200) if shuffled else position * (variables - 200) // count
        yield first, first + rng.randrange(1, 100), first + rng.randrange(100, 200)


def intension(size: int, rng: random.Random, shuffled: bool = False) -> Iterator[str]:
    """Groups of orderings and of sums, with twenty constraints for each variable."""
    count = size // 42
    yield HEAD.format(count // 20, 99)
    for template in ("le(add(%0,%1),add(%2,%3))", "le(%0,add(%1,%2,%3))"):
        yield f"<group><intension> {template} </intension>\n"
        for x, y, z in triples(count // 2, count // 20, rng, shuffled):
            yield f"<args>x[{x}] x[{y}] x[{z}] {rng.randrange(1, 50)}</args>\n"
        yield "</group>\n"
    yield TAIL


def shuffled_intension(size: int, rng: random.Random) -> Iterator[str]:
    return intension(size, rng, shuffled=True)


def linear(size: int, rng: random.Random) -> Iterator[str]:
    """The same kind of model in FlatZinc."""
    count = size // 59
    yield from (f"var 0..99: x{variable};\n" for variable in range(count // 20))
    for x, y, z in triples(count, count // 20, rng, shuffled=False):
        yield f"constraint int_lin_le([1,1,-1],[x{x},x{y},x{z}],{rng.randrange(1, 50)});\n"
    yield "solve satisfy;\n"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cosoco, chuffed = packaged("cosoco_bin", "cosoco"), shutil.which("fzn-chuffed")
    kinds: list[tuple[Callable[[int, random.Random], Iterator[str]], str, str | None, str | None]] = [
        (tables, "xml", cosoco, "restarts enabled|^s "),
        (intension, "xml", cosoco, "restarts enabled|^s "),
        (shuffled_intension, "xml", cosoco, "restarts enabled|^s "),
        (linear, "fzn", chuffed, None),
    ]
    print(
        "| File | MB | Search starts (s) | Peak (MiB) | Peer | Time / peer's | Memory / peer's |\n" + "|---" * 7 + "|"
    )
    for write, extension, peer, started in kinds:
        for megabytes in MEGABYTES:
            with tempfile.NamedTemporaryFile("w", suffix=f".{extension}") as file:
                file.writelines(write(megabytes * 1_000_000, random.Random(0)))
                file.flush()
                tries = [run([FCSP, "-v", file.name], LIMIT, "^% search") for _ in range(3)]
                ours = min(tries, key=lambda result: result.seconds)
                theirs = run([peer, file.name], LIMIT, started) if peer else None
                size = Path(file.name).stat().st_size / 1e6
            start, comparison = ours.seconds, "none | | "
            if peer and theirs:
                below = "< " if theirs.timed_out else ""
                ratios = f"{below}{start / theirs.seconds:.2f} | {below}{ours.mebibytes / theirs.mebibytes:.2f}"
                comparison = f"{Path(peer).name} | {ratios}"
            print(f"| {write.__name__} | {size:.0f} | {start:.2f} | {ours.mebibytes:.0f} | {comparison} |", flush=True)


if __name__ == "__main__":
    main()
