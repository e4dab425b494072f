"""Random cost function networks of five classic kinds, and their XCSP3 form."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

# The cost of what is not allowed.
FORBIDDEN = 10**9


@dataclass
class Network:
    """Each variable has a cost for each value, and each pair a matrix with a row for each value of the first."""

    unary: list[list[int]]
    binary: dict[tuple[int, int], list[list[int]]] = field(default_factory=dict)
    all_different: bool = False

    def add(self, x: int, y: int, cost: Callable[[int, int], int]) -> None:
        self.binary[x, y] = [[cost(a, b) for b in range(len(self.unary[y]))] for a in range(len(self.unary[x]))]

    def xcsp3(self) -> str:
        """Each function is a table whose last column is a term of the objective."""
        variables = [f'<var id="x{x}"> 0..{len(costs) - 1} </var>' for x, costs in enumerate(self.unary)]
        tables = [(f"x{x}", [(a, cost) for a, cost in enumerate(costs)]) for x, costs in enumerate(self.unary)]
        functions: list[tuple[str, list[tuple[int, ...]]]] = [(scope, list(rows)) for scope, rows in tables]
        for (x, y), matrix in self.binary.items():
            rows = [(a, b, cost) for a, row in enumerate(matrix) for b, cost in enumerate(row) if cost < FORBIDDEN]
            functions.append((f"x{x} x{y}", list(rows)))
        constraints: list[str] = []
        terms: list[str] = []
        for scope, cells in functions:
            costs = sorted({cell[-1] for cell in cells})
            if costs != [0]:
                terms.append(f"c{len(terms)}")
                variables.append(f'<var id="{terms[-1]}"> {" ".join(map(str, costs))} </var>')
                scope += f" {terms[-1]}"
            elif " " in scope:
                cells = [cell[:-1] for cell in cells]
            else:
                continue
            supports = "".join(f"({','.join(map(str, cell))})" for cell in cells)
            constraints.append(f"<extension><list> {scope} </list><supports> {supports} </supports></extension>")
        if self.all_different:
            constraints.append(f"<allDifferent> {' '.join(f'x{x}' for x in range(len(self.unary)))} </allDifferent>")
        goal = f'<objectives><minimize type="sum"> {" ".join(terms)} </minimize></objectives>'
        body = ["<variables>", *variables, "</variables>", "<constraints>", *constraints, "</constraints>", goal]
        return "\n".join(['<instance format="XCSP3" type="COP">', *body, "</instance>\n"])


def quadratic_assignment(rng: Random, size: int) -> Network:
    """Facilities on a grid of four columns, with flows between most pairs, after Nugent, Vollmann and Ruml."""
    network = Network([[0] * size for _ in range(size)], all_different=True)
    for x, y in itertools.combinations(range(size), 2):
        if flow := rng.choice([0, 0, 0, 1, 2, 2, 4, 5, 5, 10]):
            network.add(x, y, scaled(flow, lambda a, b: abs(a // 4 - b // 4) + abs(a % 4 - b % 4)))
    return network


def frequency_assignment(rng: Random, size: int) -> Network:
    """Transmitters in a square, with 24 channels. The nearer two are, the more channels should lie between them."""
    places, network = [(rng.random(), rng.random()) for _ in range(size)], Network([[0] * 24 for _ in range(size)])
    for x, y in itertools.combinations(range(size), 2):
        if (gap := round(14 - 20 * math.dist(places[x], places[y]))) > 0:
            network.add(x, y, scaled(rng.choice([1, 10, 100, 1000]), closer_than(gap)))
    return network


def warehouse_location(rng: Random, size: int) -> Network:
    """As many warehouses as stores, without capacities. Supply costs are not metric, which makes it hard."""
    opening = [[0, rng.randint(200, 400)] for _ in range(size)]
    network = Network(opening + [[rng.randint(20, 200) for _ in range(size)] for _ in range(size)])
    for warehouse, store in itertools.product(range(size), range(size, 2 * size)):
        network.add(warehouse, store, needs_open(warehouse))
    return network


def maximum_cut(rng: Random, size: int) -> Network:
    """A graph of mean degree eight. An edge within one side costs its weight."""
    network = Network([[0, 0] for _ in range(size)])
    for x, y in rng.sample(list(itertools.combinations(range(size), 2)), 4 * size):
        network.add(x, y, scaled(rng.randint(1, 10), closer_than(1)))
    return network


def max_csp(rng: Random, size: int) -> Network:
    """Three constraints for each variable of ten values. Each forbids four pairs in five, and costs 1 if violated."""
    network = Network([[0] * 10 for _ in range(size)])
    for x, y in rng.sample(list(itertools.combinations(range(size), 2)), 3 * size):
        network.add(x, y, lambda _a, _b: int(rng.random() < 0.8))
    return network


def scaled(weight: int, cost: Callable[[int, int], int]) -> Callable[[int, int], int]:
    return lambda a, b: weight * cost(a, b)


def closer_than(gap: int) -> Callable[[int, int], int]:
    return lambda a, b: int(abs(a - b) < gap)


def needs_open(warehouse: int) -> Callable[[int, int], int]:
    return lambda is_open, supplier: FORBIDDEN if supplier == warehouse and not is_open else 0


# Each with sizes that take toulbar2 from under a second to about a minute.
KINDS: dict[Callable[[Random, int], Network], list[int]] = {
    quadratic_assignment: [10, 12, 13],
    frequency_assignment: [14, 16, 18],
    warehouse_location: [40, 60, 80],
    maximum_cut: [50, 60, 70],
    max_csp: [30, 36, 42],
}
