from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias

_Item: TypeAlias = Expr | int
_Items: TypeAlias = Sequence[_Item]
_Interval: TypeAlias = tuple[_Item, _Item, _Item | None]

class Error(Exception):
    kind: str
    line: int | None
    column: int | None

class Expr:
    @staticmethod
    def binary(name: str, left: _Item, right: _Item) -> Expr: ...
    @staticmethod
    def of_list(name: str, items: _Items) -> Expr: ...
    @staticmethod
    def with_values(name: str, items: _Items, values: Sequence[int]) -> Expr: ...
    @staticmethod
    def of_two_lists(name: str, first: _Items, second: _Items) -> Expr: ...
    @staticmethod
    def element(items: _Items, index: _Item) -> Expr: ...
    @staticmethod
    def matrix_element(rows: Sequence[_Items], row: _Item, column: _Item) -> Expr: ...
    @staticmethod
    def cardinality(items: _Items, values: _Items, counts: _Items, closed: bool) -> Expr: ...
    @staticmethod
    def table(items: _Items, rows: Sequence[Sequence[int | None]], allowed: bool) -> Expr: ...
    @staticmethod
    def automaton(
        items: _Items, transitions: Sequence[tuple[int, int, int]], start: int, finals: Sequence[int]
    ) -> Expr: ...
    @staticmethod
    def cumulative(tasks: Sequence[tuple[_Interval, _Item]], capacity: _Item) -> Expr: ...
    @staticmethod
    def disjunctive(tasks: Sequence[_Interval], strict: bool) -> Expr: ...

class Settings:
    time_limit: float | None
    solution_limit: int | None
    threads: int
    seed: int
    free_search: bool
    all_solutions: bool
    all_optimal: bool
    hints: list[tuple[int, int]]
    assumptions: list[tuple[int, int]]

class Outcome:
    status: str
    values: list[int | float] | None
    goals: list[int | float]
    bound: int | float | None
    core: list[int] | None
    seconds: float
    statistics: dict[str, int]

class Model:
    @staticmethod
    def read(path: str | PathLike[str]) -> Model: ...
    @staticmethod
    def parse(text: str) -> Model: ...
    def names(self) -> list[str]: ...
    def variable(self, name: str, min: int, max: int) -> Expr: ...
    def auxiliary(self, min: int, max: int) -> Expr: ...
    def require(self, condition: _Item) -> None: ...
    def define(self, expr: _Item) -> Expr: ...
    def optimize(self, expr: _Item, maximize: bool) -> None: ...
    def optimize_float(self, terms: Sequence[tuple[float, _Item]], maximize: bool) -> None: ...
    def solve(
        self, settings: Settings, on_solution: Callable[[list[int | float], list[int | float]], object] | None
    ) -> Outcome: ...
    def query(
        self, settings: Settings, on_solution: Callable[[list[int | float], list[int | float]], object] | None
    ) -> Outcome: ...
    def core(self, settings: Settings) -> tuple[list[int], bool] | None: ...

def main(script: str | PathLike[str], arguments: Sequence[str]) -> int: ...
