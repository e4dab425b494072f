"""Vehicle routes with capacities and windows: their data, and the problem in XCSP3.

The MiniZinc models for the same data are in ci/bench/spellings.
"""

import math
from dataclasses import dataclass
from random import Random

from .cliffs import Instance, flat, tag, tuples


@dataclass
class Routes:
    """The first place is the depot."""

    places: int
    vehicles: int
    capacity: int
    distance: list[list[int]]
    demand: list[int]
    service: list[int]
    opens: list[int]
    closes: list[int]

    def nodes(self) -> list[int]:
        """The place of each node of a giant tour, which has a copy of the depot for each vehicle."""
        return [*range(self.places), *[0] * (self.vehicles - 1)]

    def distances(self) -> list[list[int]]:
        return [[self.distance[a][b] for b in self.nodes()] for a in self.nodes()]


def routes(rng: Random, customers: int) -> Routes:
    """A vehicle holds about twelve customers, and a window is up to a third of the day."""
    points = [(500, 500), *((rng.randint(0, 1000), rng.randint(0, 1000)) for _ in range(customers))]
    distance, day, service = [[round(math.dist(a, b)) for b in points] for a in points], 5000, 100
    opens, closes = [0], [day]
    for way in distance[0][1:]:
        middle, half = rng.randint(way, day - way - service), rng.randint(100, 800)
        opens.append(max(0, middle - half))
        closes.append(min(day - way - service, middle + half))
    demand, services = [0, *(rng.randint(1, 30) for _ in range(customers))], [0, *[service] * customers]
    return Routes(customers + 1, customers // 9 + 4, 190, distance, demand, services, opens, closes)


def positions(data: Routes) -> Instance:
    """The nodes in the order of the giant tour, with the time and the load at each position."""
    model, nodes, day = Instance(), data.nodes(), data.closes[0]
    count = len(nodes) + 1
    at = model.mixed("at", ["0", *[f"1..{count - 2}"] * (count - 2), "0"])
    model.post("allDifferent", " ".join(at[:-1]))

    def lookup(name: str, by_place: list[int]) -> list[str]:
        cells = model.array(name, count, max(by_place))
        for cell, index in zip(cells, at, strict=True):
            model.post("element", list=[by_place[place] for place in nodes], index=index, value=cell)
        return cells

    demand, service = lookup("demand", data.demand), lookup("service", data.service)
    opens, closes = lookup("opens", data.opens), lookup("closes", data.closes)
    leg = model.array("leg", count - 1, max(flat(data.distance)))
    rows = tuples((a, b, way) for a, row in enumerate(data.distances()) for b, way in enumerate(row))
    model.group(tag("extension", list="%0 %1 %2", supports=rows), zip(at[:-1], at[1:], leg, strict=True))
    arrival, leaving = (model.array(name, count, day) for name in ("arrival", "leaving"))
    load = model.array("load", count, data.capacity)
    model.each("eq(%0,0)", [[leaving[0]], [load[0]]])
    for p in range(1, count):
        model.post("intension", f"eq({arrival[p]},add({leaving[p - 1]},{leg[p - 1]}))")
        model.post("intension", f"le({arrival[p]},{closes[p]})")
        served = f"add(max({arrival[p]},{opens[p]}),{service[p]})"
        model.post("intension", f"imp(gt({demand[p]},0),ge({leaving[p]},{served}))")
        model.post("intension", f"eq({load[p]},if(eq({demand[p]},0),0,add({load[p - 1]},{demand[p]})))")
    model.optimise("min", "sum", leg)
    return model
