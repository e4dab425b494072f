"""From CPMpy's expressions to the solver's. Both make the nearest condition false where an operation has no value, so
the trees go over whole, without CPMpy's flattening."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Expression
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl
from cpmpy.transformations.get_variables import get_variables

from ._native import Expr, Model

Item: TypeAlias = Expr | int
#: One of CPMpy's expressions, variables or constants.
Source: TypeAlias = Any

BINARY = frozenset(["==", "!=", "<=", ">=", "<", ">", "->", "sub", "mul", "div", "mod", "pow"])
OF_LIST = frozenset(["and", "or", "xor", "sum", "min", "max", "circuit", "not", "-", "abs"])
CHAINS = {
    "allequal": "==",
    "increasing": "<=",
    "decreasing": ">=",
    "strictly_increasing": "<",
    "strictly_decreasing": ">",
}


def numbers(values: Iterable[Source]) -> list[int]:
    return [number(value) for value in values]


def number(value: Source) -> int:
    value = value.value() if isinstance(value, BoolVal) else value
    if not isinstance(value, int | np.integer | np.bool_) and not (isinstance(value, float) and value.is_integer()):
        raise NotSupportedError(f"fcsp takes integers in CPMpy's expressions, and {value!r} is none")
    return int(value)


class Translator:
    def __init__(self, model: Model) -> None:
        self.model = model
        #: The modeller's variables, in the order of their positions in the model.
        self.variables: list[Source] = []
        self.positions: dict[str, int] = {}
        self._exprs: dict[str, Expr] = {}
        self._is_decomposing = False
        #: The elements that always have a value, each by its array and indices. Many models repeat them.
        self._elements: dict[tuple[object, ...], Expr] = {}

    def item(self, source: Source) -> Item:
        if isinstance(source, _NumVarImpl):
            return self._exprs.get(source.name) or self._variable(source)
        if not isinstance(source, Expression) or isinstance(source, BoolVal):
            return number(source)
        name, args = source.name, source.args
        if name in BINARY:
            return Expr.binary(name, self.item(args[0]), self.item(args[1]))
        if name in OF_LIST:
            return Expr.of_list(name, self.items(args))
        if name in CHAINS:
            items = self.items(args)
            pairs = list(pairwise(items)) or [(item, item) for item in items if CHAINS[name] in ("==", "<=", ">=")]
            return Expr.of_list("and", [Expr.binary(CHAINS[name], *pair) for pair in pairs])
        return GLOBALS.get(name, Translator._decomposed)(self, source)

    def items(self, sources: Iterable[Source]) -> list[Item]:
        return [self.item(source) for source in sources]

    def _variable(self, variable: Source) -> Expr:
        if isinstance(variable, NegBoolView):
            expr = Expr.of_list("not", [self.item(variable._bv)])
        elif self._is_decomposing:
            expr = self.model.auxiliary(int(variable.lb), int(variable.ub))
        else:
            expr = self.model.variable(variable.name, int(variable.lb), int(variable.ub))
            self.positions[variable.name] = len(self.variables)
            self.variables.append(variable)
        self._exprs[variable.name] = expr
        return expr

    def _decomposed(self, source: Source) -> Item:
        """A global that the solver does not have. The variables that its decomposition adds are auxiliary."""
        if not hasattr(source, "decompose"):
            raise NotSupportedError(f"fcsp has no constraint like {source}")
        self.items(get_variables(source))
        (value, definitions), was_decomposing = source.decompose(), self._is_decomposing
        self._is_decomposing = True
        try:
            self.model.require(self.conjunction(definitions))
            return self.conjunction(value) if source.is_bool() else self.item(value)
        finally:
            self._is_decomposing = was_decomposing

    def conjunction(self, source: Source) -> Item:
        """Of a constraint, or of lists of them at any depth."""
        if isinstance(source, list | tuple | np.ndarray):
            return Expr.of_list("and", [self.conjunction(part) for part in source])
        return self.item(source)

    def _element(self, source: Source) -> Item:
        array, indices = np.asarray(source.args[0], dtype=object), source.args[1:]
        is_total = all(
            isinstance(index, _NumVarImpl) and 0 <= index.lb and index.ub < length
            for index, length in zip(indices, array.shape, strict=True)
        ) and not any(isinstance(cell, Expression) and not isinstance(cell, _NumVarImpl) for cell in array.flat)
        key = (array.shape, *(getattr(own, "name", own) for own in (*indices, *array.flat))) if is_total else ()
        if key in self._elements:
            return self._elements[key]
        positions = self.items(indices)
        if array.ndim == 2:
            expr = Expr.matrix_element([self.items(row) for row in array], *positions)
        else:
            expr = Expr.element(self.items(array.flat), self._flat_index(positions, array.shape))
        return self._elements.setdefault(key, self.model.define(expr)) if is_total else expr

    @staticmethod
    def _flat_index(positions: list[Item], shape: tuple[int, ...]) -> Item:
        """Each position goes through an element of its own, so that one outside its axis leaves no value."""
        if len(positions) == 1:
            return positions[0]
        strides = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
        parts = zip(positions, shape, strides, strict=True)
        return Expr.of_list("sum", [Expr.element(range(0, size * step, step), own) for own, size, step in parts])

    def _table(self, source: Source) -> Item:
        array, table = source.args
        rows = np.asarray(table, dtype=object if source.name == "short_table" else int).tolist()
        if source.name == "short_table":
            rows = [[None if isinstance(cell, str) else int(cell) for cell in row] for row in rows]
        return Expr.table(self.items(array), rows, source.name != "negative_table")

    def _automaton(self, items: Source, arcs: list[tuple[Source, ...]], start: Source, finals: Source) -> Item:
        states: dict[object, int] = {}

        def state(name: object) -> int:
            return states.setdefault(name, len(states))

        transitions = [(state(origin), number(value), state(target)) for origin, value, target in arcs]
        return Expr.automaton(self.items(items), transitions, state(start), [state(final) for final in finals])

    def _mdd(self, source: Source) -> Item:
        arcs = [(node, value, target) for node, row in source.mapping.items() for value, target in row.items()]
        return self._automaton(source.args[0], arcs, source.root_node, {arc[2] for arc in arcs})

    def _tasks(self, source: Source) -> Item:
        """Takes starts, durations, perhaps ends, for a resource demands and a capacity, perhaps presence."""
        args = list(source.args)
        present: list[Item | None] = [None] * len(args[0])
        if source.name.endswith("_optional"):
            present = [*self.items(args.pop())]
        resource = (self.item(args.pop()), self.items(args.pop())) if "cumulative" in source.name else None
        starts, durations, *ends = map(self.items, args)
        tasks = list(zip(starts, durations, present, strict=True))
        parts: list[Item] = [
            Expr.cumulative(list(zip(tasks, resource[1], strict=True)), resource[0])
            if resource
            else Expr.disjunctive(tasks, False)
        ]
        for (start, duration, condition), end in zip(tasks, ends[0], strict=True) if ends else []:
            link = Expr.binary("==", Expr.binary("+", start, duration), end)
            parts.append(link if condition is None else Expr.binary("->", condition, link))
        return Expr.of_list("and", parts)

    def _lex_chain(self, source: Source) -> Item:
        name = source.name.replace("_chain", "")
        pairs = pairwise(map(self.items, source.args))
        return Expr.of_list("and", [Expr.of_two_lists(name, *pair) for pair in pairs])

    def _if_then_else(self, source: Source) -> Item:
        condition, then, otherwise = self.items(source.args)
        return Expr.of_list("and", [Expr.binary("->", condition, then), Expr.of_list("or", [condition, otherwise])])


def _with_values(name: str) -> Callable[[Translator, Source], Item]:
    return lambda own, source: Expr.with_values(name, own.items(source.args[0]), numbers(np.ravel(source.args[1])))


def _of_two_lists(own: Translator, source: Source) -> Item:
    return Expr.of_two_lists(source.name, *map(own.items, source.args))


GLOBALS: dict[str, Callable[[Translator, Source], Item]] = {
    "wsum": lambda own, source: Expr.with_values("wsum", own.items(source.args[1]), numbers(source.args[0])),
    "alldifferent": lambda own, source: Expr.with_values("all_different", own.items(source.args), []),
    "alldifferent_except_0": _with_values("all_different"),
    "alldifferent_except_n": _with_values("all_different"),
    "nvalue": lambda own, source: Expr.with_values("n_values", own.items(source.args), []),
    "nvalue_except": _with_values("n_values"),
    "precedence": _with_values("precedence"),
    "indomain": lambda own, source: Expr.with_values("in", [own.item(source.args[0])], numbers(source.args[1])),
    "count": lambda own, source: Expr.of_two_lists("count", own.items(source.args[0]), [own.item(source.args[1])]),
    "among": lambda own, source: Expr.of_two_lists("count", *map(own.items, source.args)),
    "gcc": lambda own, source: Expr.cardinality(
        own.items(source.args[0]), own.items(source.args[1]), own.items(source.args[2]), source.closed
    ),
    "regular": lambda own, source: own._automaton(*source.args),
    "mdd": Translator._mdd,
    "ite": Translator._if_then_else,
    **dict.fromkeys(["inverse", "lex_less", "lex_lesseq"], _of_two_lists),
    **dict.fromkeys(["lex_chain_less", "lex_chain_lesseq"], Translator._lex_chain),
    **dict.fromkeys(["element", "nd_element"], Translator._element),
    **dict.fromkeys(["table", "short_table", "negative_table"], Translator._table),
    **dict.fromkeys(["cumulative", "cumulative_optional", "no_overlap", "no_overlap_optional"], Translator._tasks),
}
