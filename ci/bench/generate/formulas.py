"""Families of formulas in conjunctive normal form: circuits, combinatorial designs, planning and random clauses."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise, product

Word = list[int]


class Formula:
    """Literals are signed numbers, as in DIMACS. Gates are Tseitin encodings, and words start at their lowest bit."""

    def __init__(self) -> None:
        self.variables = 1
        self.true = 1
        self.clauses = [[self.true]]

    def new(self, count: int) -> Word:
        self.variables += count
        return list(range(self.variables - count + 1, self.variables + 1))

    def add(self, *literals: int) -> None:
        self.clauses.append(list(literals))

    def at_most_one(self, literals: Iterable[int]) -> None:
        self.clauses += [[-a, -b] for a, b in combinations(literals, 2)]

    def one(self, literals: Sequence[int]) -> None:
        self.add(*literals)
        self.at_most_one(literals)

    def either(self, *inputs: int) -> int:
        [output] = self.new(1)
        self.clauses += [[-literal, output] for literal in inputs] + [[*inputs, -output]]
        return output

    def both(self, a: int, b: int) -> int:
        return -self.either(-a, -b)

    def xor(self, a: int, b: int) -> int:
        [c] = self.new(1)
        self.clauses += [[-a, -b, -c], [a, b, -c], [a, -b, c], [-a, b, c]]
        return c

    def plus(self, left: Word, right: Word) -> Word:
        carry, total = -self.true, []
        for a, b in zip(left, right, strict=True):
            half = self.xor(a, b)
            total.append(self.xor(half, carry))
            carry = self.either(self.both(a, b), self.both(half, carry))
        return total

    def times(self, left: Word, right: Word, width: int) -> Word:
        total = [-self.true] * width
        for shift, b in enumerate(right):
            row = ([self.both(a, b) for a in left] + [-self.true] * width)[: width - shift]
            total[shift:] = self.plus(total[shift:], row)
        return total

    def fix(self, word: Word, value: int) -> None:
        self.clauses += [[bit if value >> place & 1 else -bit] for place, bit in enumerate(word)]

    def differ(self, left: Word, right: Word) -> None:
        self.add(*map(self.xor, left, right))


def uniform(f: Formula, rng: random.Random, width: int, size: int, ratio: float) -> None:
    variables = f.new(size)
    for _ in range(int(ratio * size)):
        f.add(*(rng.choice((-1, 1)) * variable for variable in rng.sample(variables, width)))


def factoring(f: Formula, rng: random.Random, bits: int) -> None:
    """A prime of twice as many bits has no two factors of that many."""
    candidates = iter(lambda: rng.getrandbits(2 * bits - 2) | 1 << 2 * bits - 2 | 1, None)
    prime = next(n for n in candidates if all(pow(base, n - 1, n) == 1 for base in (2, 3, 5, 7)))
    f.fix(f.times(f.new(bits), f.new(bits), 2 * bits), prime)


def commuting(f: Formula, _: random.Random, bits: int) -> None:
    a, b = f.new(bits), f.new(bits)
    f.differ(f.times(a, b, bits), f.times(b, a, bits))


def adding(f: Formula, rng: random.Random, bits: int) -> None:
    """Five words have one sum, in whatever order they are added."""
    words, totals = [f.new(bits) for _ in range(5)], []
    for _ in range(2):
        total, *rest = rng.sample(words, len(words))
        for word in rest:
            total = f.plus(total, word)
        totals.append(total)
    f.differ(*totals)


def sorting(f: Formula, rng: random.Random, size: int) -> None:
    """Bubble sort gives the same bits from shuffled inputs."""
    inputs = f.new(size)
    networks = [inputs, rng.sample(inputs, size)]
    for wires, end in product(networks, range(size - 1, 0, -1)):
        for i in range(end):
            wires[i : i + 2] = f.both(*wires[i : i + 2]), f.either(*wires[i : i + 2])
    f.differ(*networks)


def hashing(f: Formula, rng: random.Random, bits: int) -> None:
    """A preimage under six rounds of add, rotate and xor."""
    a, b = f.new(bits), f.new(bits)
    key = f.new(bits)
    for _ in range(6):
        a = list(map(f.xor, f.plus(a[3:] + a[:3], b), key))
        b = list(map(f.xor, b[-2:] + b[:-2], a))
        key = f.plus(key[1:] + key[:1], a)
    f.fix(a + b, rng.getrandbits(2 * bits))
    f.fix(list(range(2, 2 + bits)), 0)


def colouring(f: Formula, rng: random.Random, size: int) -> None:
    nodes = [f.new(4) for _ in range(size)]
    for colours in nodes:
        f.one(colours)
    for _ in range(int(4.5 * size)):
        for a, b in zip(*rng.sample(nodes, 2), strict=True):
            f.add(-a, -b)


def progressions(f: Formula, _: random.Random, length: int) -> None:
    """Van der Waerden: in two colours, no progression of 3 numbers in the one or of `length` in the other."""
    size = {9: 77, 10: 97, 11: 114, 12: 135, 13: 160}[length]
    red = f.new(size)
    for (count, sign), start, step in product(((3, -1), (length, 1)), range(size), range(1, size)):
        if len(run := red[start::step][:count]) == count:
            f.add(*(sign * number for number in run))


def langford(f: Formula, _: random.Random, size: int) -> None:
    places: list[Word] = [[] for _ in range(2 * size)]
    for gap in range(2, size + 2):
        starts = f.new(2 * size - gap)
        f.one(starts)
        for start, literal in enumerate(starts):
            places[start].append(literal)
            places[start + gap].append(literal)
    for takers in places:
        f.one(takers)


def quasigroup(f: Formula, rng: random.Random, size: int) -> None:
    """A Latin square with holes."""
    holes = round(1.7 * size**0.55)
    rows, columns, symbols = (rng.sample(range(size), size) for _ in range(3))
    square = {(a, b): symbols[(rows[a] + columns[b]) % size] for a, b in product(range(size), repeat=2)}
    empty = {(row, column) for row in range(size) for column in rng.sample(range(size), holes)}
    missing = [{(cell[axis], square[cell]) for cell in empty} for axis in range(2)]
    lines = defaultdict(list)
    for (a, b), c in product(sorted(empty), range(size)):
        if (a, c) in missing[0] and (b, c) in missing[1]:
            [literal] = f.new(1)
            for line in ((a, b, None), (a, None, c), (None, b, c)):
                lines[line].append(literal)
    for literals in lines.values():
        f.one(literals)


def sliding(f: Formula, rng: random.Random, steps: int) -> None:
    """A plan for the 15-puzzle, from a position that is far from the goal."""
    position = list(range(16))
    near = [[b for b in range(16) if abs(a // 4 - b // 4) + abs(a % 4 - b % 4) == 1] for a in range(16)]
    hole = last = 0
    for _ in range(steps + 8):
        target = rng.choice([cell for cell in near[hole] if cell != last])
        position[hole], position[target], last, hole = position[target], position[hole], hole, target
    boards = [[f.new(16) for _ in range(16)] for _ in range(steps + 1)]
    for cell, tile in enumerate(position):
        f.add(boards[0][cell][tile])
        f.add(boards[-1][cell][cell])
    for board, cell in product(boards, range(16)):
        f.one(board[cell])
    for (now, then), cell in product(pairwise(boards), range(16)):
        f.add(-now[cell][0], *(then[other][0] for other in near[cell]))
        for tile in range(1, 16):
            f.add(-now[cell][tile], then[cell][0], then[cell][tile])
            for other in near[cell]:
                f.add(-now[cell][0], -then[other][0], -now[other][tile], then[cell][tile])


def tour(f: Formula, rng: random.Random, size: int) -> None:
    """A Hamiltonian path in a sparse random graph, by positions."""
    at = [f.new(size) for _ in range(size)]
    edges = {frozenset((node, *rng.sample(range(size), 1))) for node in range(size)}
    edges |= {frozenset(pair) for pair in zip(*(rng.sample(range(size), size) for _ in range(2)), strict=True)}
    for node in range(size):
        f.one(at[node])
        f.one([places[node] for places in at])
        near = [other for other in range(size) if other != node and frozenset((node, other)) in edges]
        for place in range(size - 1):
            f.add(-at[node][place], *(at[other][place + 1] for other in near))


FAMILIES: dict[str, Callable[[Formula, random.Random, int], None]] = {
    "random3": lambda f, rng, size: uniform(f, rng, 3, size, 4.26),
    "random5": lambda f, rng, size: uniform(f, rng, 5, size, 21.1),
    "factoring": factoring,
    "commuting": commuting,
    "adding": adding,
    "sorting": sorting,
    "hashing": hashing,
    "colouring": colouring,
    "progressions": progressions,
    "langford": langford,
    "quasigroup": quasigroup,
    "sliding": sliding,
    "tour": tour,
}


def generate(name: str) -> Formula:
    """`name` is a family and a size, as in `factoring-18`, and also seeds the random choices."""
    family, size = name.split("-")
    formula = Formula()
    FAMILIES[family](formula, random.Random(name), int(size))
    return formula
