"""Writes a ladder of classic problems in XCSP3-core, as a corpus for race.py.

Each family comes at two or three sizes. A small one left open shows a missing technique;
a large one answered badly shows a size limit. The index states only what a construction proves.
"""

import argparse
import csv
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from random import Random
from typing import TypeVar

Item = TypeVar("Item")


def words(items: Iterable[object]) -> str:
    return " ".join(map(str, items))


def flat(rows: Iterable[Iterable[Item]]) -> list[Item]:
    return [item for row in rows for item in row]


def tuples(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"({','.join(map(str, row))})" for row in rows)


def tag(name: str, text: str = "", /, **children: object) -> str:
    """An element; a child given as a list is written as words."""
    parts = (tag(key, words(value) if isinstance(value, list) else str(value)) for key, value in children.items())
    return f"<{name}> {text}{' '.join(parts)} </{name}>"


class Instance:
    def __init__(self) -> None:
        self.variables: list[str] = []
        self.constraints: list[str] = []
        self.objective = ""
        self.goal = "sat"
        self.known = "sat"  # Every construction has a solution, unless it says otherwise.
        self.best: int | None = None

    def array(self, name: str, size: int, top: int) -> list[str]:
        self.variables.append(f'<array id="{name}" size="[{size}]"> 0..{top} </array>')
        return [f"{name}[{i}]" for i in range(size)]

    def mixed(self, name: str, domains: Sequence[str]) -> list[str]:
        cells = [f"{name}[{i}]" for i in range(len(domains))]
        parts = (f'<domain for="{cell}"> {domain} </domain>' for cell, domain in zip(cells, domains, strict=True))
        self.variables.append(f'<array id="{name}" size="[{len(cells)}]"> {words(parts)} </array>')
        return cells

    def post(self, name: str, text: str = "", /, **children: object) -> None:
        self.constraints.append(tag(name, text, **children))

    def group(self, template: str, rows: Iterable[Iterable[object]]) -> None:
        self.post("group", "\n".join([template, *(tag("args", words(row)) for row in rows)]))

    def each(self, formula: str, rows: Iterable[Iterable[object]]) -> None:
        self.group(tag("intension", formula), rows)

    def optimise(self, goal: str, kind: str, terms: list[str], coeffs: list[int] | None = None) -> None:
        body = tag("list", words(terms)) + tag("coeffs", words(coeffs)) if coeffs else words(terms)
        self.goal, self.objective = goal, f'<{goal}imize type="{kind}"> {body} </{goal}imize>'

    def makespan(self, starts: Sequence[str], lengths: Sequence[object], horizon: int) -> None:
        self.variables.append(f'<var id="span"> 0..{horizon} </var>')
        self.each("le(add(%0,%1),span)", zip(starts, lengths, strict=True))
        self.goal, self.objective = "min", tag("minimize", "span")

    def xml(self) -> str:
        return "\n".join(
            [
                f'<instance format="XCSP3" type="{"COP" if self.objective else "CSP"}">',
                "<variables>",
                *self.variables,
                "</variables>",
                "<constraints>",
                *self.constraints,
                "</constraints>",
                *([tag("objectives", self.objective)] if self.objective else []),
                "</instance>\n",
            ]
        )


def draw(rng: Random, count: int, low: int, high: int) -> list[int]:
    return [rng.randint(low, high) for _ in range(count)]


def shuffled(rng: Random, count: int) -> list[int]:
    return rng.sample(range(count), count)


def points(rng: Random, count: int) -> list[tuple[int, int]]:
    return list(zip(draw(rng, count, 0, 1000), draw(rng, count, 0, 1000), strict=True))


def tour(m: Instance, places: list[tuple[int, int]]) -> list[str]:
    """A shortest circuit through all places. Returns each place's neighbour in it."""
    n = len(places)
    distances = [[round(math.dist(a, b)) for b in places] for a in places]
    link = m.mixed(
        "link",
        [words(f"{a}..{b}" if a < b else a for a, b in ((0, i - 1), (i + 1, n - 1)) if a <= b) for i in range(n)],
    )
    legs = m.array("leg", n, max(map(max, distances)))
    m.post("circuit", words(link))
    for row, index, leg in zip(distances, link, legs, strict=True):
        m.post("element", list=row, index=index, value=leg)
    m.optimise("min", "sum", legs)
    return link


def energy(m: Instance, rng: Random, tasks: int) -> None:
    """The tasks need just more area than the resource has."""
    lengths, heights, capacity = draw(rng, tasks, 3, 9), draw(rng, tasks, 1, 4), 5
    horizon = (sum(a * b for a, b in zip(lengths, heights, strict=True)) - 1) // capacity
    starts = m.mixed("start", [f"0..{horizon - length}" for length in lengths])
    m.post("cumulative", origins=starts, lengths=lengths, heights=heights, condition=f"(le,{capacity})")
    m.known = "unsat"


def pigeons(m: Instance, rng: Random, holes: int) -> None:
    """One pigeon too many, as 0/1 sums."""
    sits = [m.array(f"pigeon{i}", holes, 1) for i in range(holes + 1)]
    m.group(tag("sum", list="%...", condition="(ge,1)"), sits)
    m.group(tag("sum", list="%...", condition="(le,1)"), zip(*sits, strict=True))
    m.known = "unsat"


def parity(m: Instance, rng: Random, count: int) -> None:
    """Two XOR chains add the same bits in different orders, and must disagree."""
    bits, ends = m.array("bit", count, 1), []
    for name in "ab":
        first, *rest = rng.sample(bits, count)
        chain = [first, *m.array(name, count - 1, 1)]
        m.each("eq(%0,xor(%1,%2))", zip(chain[1:], chain, rest, strict=False))
        ends.append(chain[-1])
    m.post("intension", f"ne({ends[0]},{ends[1]})")
    m.known = "unsat"


def colouring(m: Instance, rng: Random, nodes: int, colours: int) -> None:
    """A hidden colouring bounds the optimum from above, and a hidden clique from below."""
    rank, colour = shuffled(rng, nodes), m.array("colour", nodes, 2 * colours)
    m.each(
        "ne(%0,%1)",
        (
            (colour[i], colour[j])
            for i, j in combinations(range(nodes), 2)
            if (rank[i] - rank[j]) % colours and (max(rank[i], rank[j]) < colours or rng.random() < 0.2)
        ),
    )
    m.optimise("min", "maximum", colour)
    m.known, m.best = "optimum", colours - 1


def bins(m: Instance, rng: Random, full: int) -> None:
    """No bin takes three large items, so the odd one needs a bin that volume does not call for."""
    large = draw(rng, 2 * full + 1, 34, 44)
    sizes = large + [94 - a - b for a, b in zip(large[::2], large[1::2], strict=False)]
    rng.shuffle(sizes)
    place = m.array("bin", len(sizes), 2 * full)
    m.post("binPacking", list=place, sizes=sizes, condition="(le,100)")
    m.optimise("min", "maximum", place)
    m.known, m.best = "optimum", full


def boxes(m: Instance, rng: Random, count: int) -> None:
    """Strip packing of the pieces of a square."""
    side = 8 * math.isqrt(count)
    pieces = [(side, side)]
    while len(pieces) < count:
        pieces.sort(key=math.prod)
        w, h = pieces.pop()
        cut = rng.randint(max(w, h) // 4, max(w, h) // 2)
        pieces += [(cut, h), (w - cut, h)] if w > h else [(w, cut), (w, h - cut)]
    rng.shuffle(pieces)
    xs, ys = m.mixed("x", [f"0..{side - w}" for w, _ in pieces]), m.array("y", count, 3 * side)
    m.post("noOverlap", origins=tuples(zip(xs, ys, strict=True)), lengths=tuples(pieces))
    m.makespan(ys, [h for _, h in pieces], 3 * side)
    m.known, m.best = "optimum", side


def tsp(m: Instance, rng: Random, cities: int) -> None:
    tour(m, points(rng, cities))


def routing(m: Instance, rng: Random, customers: int) -> None:
    """Capacitated vehicles, as one tour through a copy of the depot for each. A link points backwards."""
    demands, capacity = draw(rng, customers, 1, 20), 100
    vehicles = sum(demands) // (capacity - max(demands)) + 1
    previous = tour(m, points(rng, customers) + [(500, 500)] * vehicles)
    loads = m.mixed("load", [f"{demand}..{capacity}" for demand in demands] + ["0"] * vehicles)
    before = m.array("before", customers, capacity)
    m.group(tag("element", list="load[]", index="%0", value="%1"), zip(previous, before, strict=False))
    m.each("eq(%0,add(%1,%2))", zip(loads, before, demands, strict=False))


def shop(m: Instance, rng: Random, jobs: int, machines: int) -> tuple[list[list[str]], list[list[int]]]:
    """Each job visits each machine once. Returns starts and lengths, by job and machine."""
    lengths = [draw(rng, machines, 1, 99) for _ in range(jobs)]
    horizon = sum(map(sum, lengths))
    starts = [m.array(f"job{j}", machines, horizon) for j in range(jobs)]
    for k in range(machines):
        m.post("noOverlap", origins=[row[k] for row in starts], lengths=[row[k] for row in lengths])
    m.makespan(flat(starts), flat(lengths), horizon)
    return starts, lengths


def jobshop(m: Instance, rng: Random, jobs: int, machines: int) -> None:
    m.each(
        "le(add(%0,%1),%2)",
        [
            (starts[a], lengths[a], starts[b])
            for starts, lengths in zip(*shop(m, rng, jobs, machines), strict=True)
            for a, b in pairwise(shuffled(rng, machines))
        ],
    )


def openshop(m: Instance, rng: Random, size: int) -> None:
    for starts, lengths in zip(*shop(m, rng, size, size), strict=True):
        m.post("noOverlap", origins=starts, lengths=lengths)


def flexshop(m: Instance, rng: Random, jobs: int, machines: int) -> None:
    """Each operation picks one of three machines, which sets its length."""
    count = jobs * machines
    starts, lengths = m.array("start", count, 20 * count), m.array("length", count, 20)
    options: list[list[tuple[str, int, str]]] = [[] for _ in range(machines)]
    for i in range(count):
        picks, times = m.array(f"pick{i}", 3, 1), draw(rng, 3, 1, 20)
        m.post("sum", list=picks, condition="(eq,1)")
        m.post("sum", list=picks, coeffs=times, condition=f"(eq,{lengths[i]})")
        for machine, time, pick in zip(shuffled(rng, machines), times, picks, strict=False):
            options[machine].append((starts[i], time, pick))
    for tasks in filter(None, options):
        origins, spans, heights = map(words, zip(*tasks, strict=True))
        m.post("cumulative", origins=origins, lengths=spans, heights=heights, condition="(le,1)")
    m.each("le(add(%0,%1),%2)", ((starts[i], lengths[i], starts[i + 1]) for i in range(count) if (i + 1) % machines))
    m.makespan(starts, lengths, 20 * count)


def rcpsp(m: Instance, rng: Random, tasks: int) -> None:
    lengths = draw(rng, tasks, 1, 10)
    starts = m.array("start", tasks, sum(lengths))
    m.each(
        "le(add(%0,%1),%2)",
        ((starts[i], lengths[i], starts[j]) for j in range(5, tasks) for i in rng.sample(range(max(0, j - 40), j), 2)),
    )
    for _ in range(4):
        users = sorted(rng.sample(range(tasks), 3 * tasks // 4))
        m.post(
            "cumulative",
            origins=[starts[i] for i in users],
            lengths=[lengths[i] for i in users],
            heights=draw(rng, len(users), 1, 10),
            condition=f"(le,{rng.randint(16, 24)})",
        )
    m.makespan(starts, lengths, sum(lengths))


def cover(m: Instance, rng: Random, elements: int, sets: int) -> None:
    taken = m.array("taken", sets, 1)
    m.group(tag("sum", list="%...", condition="(ge,1)"), (rng.sample(taken, sets // 50) for _ in range(elements)))
    m.optimise("min", "sum", taken, draw(rng, sets, 1, 100))


def knapsack(m: Instance, rng: Random, items: int, dimensions: int) -> None:
    """Profits follow the weights, as in Chu and Beasley's instances."""
    taken, weights = m.array("taken", items, 1), [draw(rng, items, 1, 1000) for _ in range(dimensions)]
    for row in weights:
        m.post("sum", list=taken, coeffs=row, condition=f"(le,{sum(row) // 4})")
    m.optimise(
        "max", "sum", taken, [sum(column) // dimensions + rng.randint(1, 500) for column in zip(*weights, strict=True)]
    )


def facilities(m: Instance, rng: Random, sites: int, customers: int) -> None:
    """Capacitated location with one supplier for each customer."""
    demands, places = draw(rng, customers, 5, 35), points(rng, sites)
    capacity = 3 * sum(demands) // sites + max(demands)
    opened, serves = m.array("open", sites, 1), [m.array(f"customer{c}", sites, 1) for c in range(customers)]
    m.group(tag("sum", list="%...", condition="(eq,1)"), serves)
    m.each("le(%0,%1)", (pair for row in serves for pair in zip(row, opened, strict=True)))
    for site, column in zip(opened, zip(*serves, strict=True), strict=True):
        m.post("sum", list=[*column, site], coeffs=[*demands, -capacity], condition="(le,0)")
    trips = [round(math.dist(home, place)) + 1 for home in points(rng, customers) for place in places]
    m.optimise("min", "sum", opened + flat(serves), draw(rng, sites, 500, 1500) + trips)


def qap(m: Instance, rng: Random, rows: int, columns: int) -> None:
    """Quadratic assignment on a grid."""
    n = rows * columns
    distances = [
        [abs(a // columns - b // columns) + abs(a % columns - b % columns) for b in range(n)] for a in range(n)
    ]
    place = m.array("place", n, n - 1)
    pairs = [pair for pair in combinations(place, 2) if rng.random() < 0.6]
    apart = m.array("apart", len(pairs), rows + columns - 2)
    m.post("allDifferent", words(place))
    m.group(
        tag("element", matrix=tuples(distances), index="%0 %1", value="%2"),
        ((*pair, distance) for pair, distance in zip(pairs, apart, strict=True)),
    )
    m.optimise("min", "sum", apart, draw(rng, len(pairs), 1, 10))


def maxcut(m: Instance, rng: Random, nodes: int) -> None:
    edges = rng.sample(list(combinations(m.array("side", nodes, 1), 2)), 5 * nodes)
    m.optimise("max", "sum", [f"ne({a},{b})" for a, b in edges], draw(rng, len(edges), 1, 10))


LADDER: dict[Callable[..., None], str] = {
    energy: "14 50",
    pigeons: "14 40",
    parity: "50 300",
    colouring: "80x14 400x30",
    bins: "12 60",
    boxes: "25 1000",
    tsp: "60 600",
    routing: "20 100",
    jobshop: "20x15 190x5 250x5",
    openshop: "8 20",
    flexshop: "10x6 50x10",
    rcpsp: "60 300 1000",
    cover: "200x1000 1000x5000",
    knapsack: "50x5 250x30",
    facilities: "15x50 50x200",
    qap: "3x4 5x6",
    maxcut: "50 800",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with open(args.out / "index.csv", "w", newline="") as file:
        index = csv.writer(file, lineterminator="\n")
        index.writerow(["name", "files", "goal", "known", "best", "source"])
        for family, sizes in LADDER.items():
            for size in sizes.split():
                name, m = f"{family.__name__}-{size}", Instance()
                family(m, Random(f"{name} {args.seed}"), *map(int, size.split("x")))
                # The seed is in the file's name because race.py's cache goes by that name.
                path = args.out / f"{name}-s{args.seed}.xml"
                path.write_text(m.xml())
                index.writerow([name, path.name, m.goal, m.known, m.best, "cliffs"])


if __name__ == "__main__":
    main()
