"""How the whole run grows on problems that elimination decides (the paper's corollary 2).

Half the variables form a spine of bijections and the rest are many-to-one leaves. Two more tables
for each variable keep one hidden solution. Names and order are shuffled.
"""

import argparse
import random
import tempfile

from ..race.measure import FCSP, run

VALUES = 20
SIZES = (5_000, 50_000)


def problem(size: int, rng: random.Random) -> str:
    names = rng.sample(range(size), size)
    hidden, tables = [0], []
    for variable in range(1, size):
        source = variable - 1 if variable < size // 2 else variable - size // 2
        images = rng.sample(range(VALUES), VALUES)
        if variable >= size // 2:
            images = [image // 2 for image in images]
        hidden.append(images[hidden[source]])
        tables.append((source, variable, list(enumerate(images))))
    pairs = [(x, y) for x in range(VALUES) for y in range(VALUES)]
    for _ in range(2 * size):
        x, y = rng.sample(range(size), 2)
        tables.append((x, y, sorted({*rng.sample(pairs, 120), (hidden[x], hidden[y])})))
    rng.shuffle(tables)
    constraints = "".join(
        f"<extension><list>x[{names[x]}] x[{names[y]}]</list>"
        f"<supports>{''.join(f'({a},{b})' for a, b in rows)}</supports></extension>\n"
        for x, y, rows in tables
    )
    variables = f'<variables><array id="x" size="[{size}]">0..{VALUES - 1}</array></variables>'
    return f'<instance format="XCSP3" type="CSP">{variables}<constraints>{constraints}</constraints></instance>'


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    times = []
    for size in SIZES:
        with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
            file.write(problem(size, random.Random(size)))
            file.flush()
            best = min((run([FCSP, "-s", file.name], 300) for _ in range(3)), key=lambda result: result.seconds)
        assert "s SATISFIABLE" in best.output
        times.append(best.seconds)
        print(f"{size} variables: {best.seconds:.2f} s, {best.statistic('failures'):.0f} failures")
    print(f"ratio: {times[-1] / times[0]:.1f}")


if __name__ == "__main__":
    main()
