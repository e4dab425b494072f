"""Routes in CPMpy, and side constraints on the successor model."""

import argparse
from itertools import permutations
from random import Random

from ...generate.routes import Routes
from .front_ends import Answer, solve


def routes_cpmpy(data: Routes, args: argparse.Namespace) -> Answer:
    """A circuit, with an implication for each arc."""
    import cpmpy as cp

    nodes, distances = data.nodes(), data.distances()
    following = cp.intvar(0, len(nodes) - 1, shape=len(nodes))
    start = [cp.intvar(data.opens[place], data.closes[place]) for place in nodes]
    load = [cp.intvar(data.demand[place], data.capacity) for place in nodes]
    model = cp.Model(cp.Circuit(following))
    for a, b in permutations(range(len(nodes)), 2):
        ready, carried = (start[a] + data.service[nodes[a]], load[a]) if nodes[a] else (0, 0)
        fits = load[b] >= carried + data.demand[nodes[b]]
        model += (following[a] == b).implies((start[b] >= ready + distances[a][b]) & fits)
    model.minimize(cp.sum(cp.cpm_array(row)[node] for row, node in zip(distances, following, strict=True)))
    return solve(model, args)


def side_constraints(solution: dict[str, list[int]], rng: Random) -> dict[str, str]:
    """The arrays begin at node 2."""
    vehicle, start, following = (dict(enumerate(solution[name], 2)) for name in ("vehicle", "start", "next"))
    customers = range(2, len(vehicle) + 2 - 2 * max(vehicle.values()))
    apart = [(a, b) for a, b in permutations(customers, 2) if vehicle[a] != vehicle[b]]
    a, b, c = rng.sample(customers, 3)
    rows = [(following[a], following[b]), *(rng.sample(customers, 2) for _ in range(30))]
    table = "|".join(f"{first},{second}" for first, second in rows)
    apart = rng.sample(apart, len(customers))
    return {
        "stops apart": "".join(f"constraint vehicle[{p}] != vehicle[{q}];" for p, q in apart),
        "a sum of times": f"constraint start[{a}] + start[{b}] + start[{c}] = {start[a] + start[b] + start[c]};",
        "a table": f"constraint table([next[{a}], next[{b}]], [|{table}|]);",
    }
