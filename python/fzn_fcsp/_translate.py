"""From CPMpy's expressions to the solver's. Both make the nearest condition false where an operation has no value, so
the trees go over whole, without CPMpy's flattening."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Comparison, Expression, Operator
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import is_star
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl, boolvar, intvar

from ._native import Expr, Model, PlainReader
from ._trees import Source, operands, post_order, substituted

Item: TypeAlias = Expr | int

#: A part that is nested deeper than this is remembered, so that a loop which constrains each of its steps is translated
#: in linear time. The others are not, since the solver gives a variable to each part that is held elsewhere too.
SHALLOW = 16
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


@dataclass(slots=True)
class Part:
    """A translated expression that is neither a variable nor a constant."""

    #: Holding it keeps its `id` from being reused.
    source: Source
    item: Item
    depth: int
    #: Whether it may have no value. A condition always has one.
    is_partial: bool


class Translator:
    def __init__(self) -> None:
        self.model = Model()
        #: Once this is true, translating raises `TimeoutError`.
        self.is_over: Callable[[], bool] = lambda: False
        #: The modeller's variables, in the order of their positions in the model.
        self.variables: list[Source] = []
        self.positions: dict[str, int] = {}
        self._exprs: dict[str, Expr] = {}
        self._plain = PlainReader(self._exprs, _NumVarImpl, [Operator, Comparison])
        self._is_decomposing = False
        #: The elements that always have a value, each by its array and indices. Many models repeat them.
        self._elements: dict[tuple[object, ...], Expr] = {}
        #: By the `id` of their sources.
        self._parts: dict[int, Part] = {}
        #: The keys of those that are forgotten after the current constraint.
        self._shallow: list[int] = []
        #: A variable with the bounds of a deep part, by the `id` of that part.
        self._stand_ins: dict[int, Source] = {}

    def require(self, constraint: Source) -> None:
        self.model.require(self.condition(constraint))

    def condition(self, constraint: Source) -> Item:
        self._check_time()
        return self._plain.read(constraint) or self.whole(constraint)

    def optimize(self, goal: Source, minimize: bool) -> None:
        if isinstance(goal, FloatSum):
            factors, variables, constant = goal.components()
            terms = zip(map(float, factors), map(self.whole, variables), strict=True)
            self.model.optimize_float(list(terms), float(constant), not minimize)
        else:
            self.model.optimize(self.whole(goal), not minimize)

    def whole(self, source: Source) -> Item:
        """Translates an expression that is no part of another."""
        try:
            return self.item(source)
        finally:
            while self._shallow:
                del self._parts[self._shallow.pop()]

    def item(self, source: Source) -> Item:
        if isinstance(source, _NumVarImpl):
            return self._exprs.get(source.name) or self._variable(source)
        if not isinstance(source, Expression) or isinstance(source, BoolVal):
            return number(source)
        return (self._parts.get(id(source)) or self._new_part(source)).item

    def _new_part(self, root: Source) -> Part:
        parts = self._parts
        for source, below in post_order(root, lambda source: id(source) in parts):
            self._check_time()
            depth, is_partial = 1, source.name not in TOTAL
            for operand in below:
                part = parts[id(operand)]
                depth, is_partial = max(depth, part.depth + 1), is_partial or part.is_partial
            parts[id(source)] = Part(source, self._operation(source), depth, is_partial and not source.is_bool())
            if depth <= SHALLOW:
                self._shallow.append(id(source))
        return parts[id(root)]

    def _is_deep(self, source: Source) -> bool:
        return id(source) in self._parts and self._parts[id(source)].depth > SHALLOW

    def _check_time(self) -> None:
        if self.is_over():
            raise TimeoutError

    def _operation(self, source: Source) -> Item:
        name, args = source.name, source.args
        if name in BINARY:
            return Expr.binary(name, self.item(args[0]), self.item(args[1]))
        if name in OF_LIST:
            return Expr.of_list(name, self.items(args))
        if name in CHAINS:
            links: list[Item] = [Expr.binary(CHAINS[name], *pair) for pair in pairwise(self.items(args))]
            return Expr.of_list("and", links or self._have_values(args))
        return GLOBALS.get(name, Translator._decomposed)(self, source)

    def _have_values(self, args: Iterable[Source]) -> list[Item]:
        """Conditions that all hold where each argument has a value, since only then does it equal itself."""
        parts = [self._parts[id(operand)] for operand in operands(args)]
        return [Expr.binary("==", part.item, part.item) for part in parts if part.is_partial]

    def items(self, sources: Iterable[Source]) -> list[Item]:
        return [self.item(source) for source in sources]

    def _variable(self, variable: Source) -> Expr:
        self._check_time()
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
        """A global that the solver does not have. The variables that its decomposition adds are auxiliary.

        A decomposition takes it that each argument has a value. Where one has none, its definitions are not required,
        and the global is false or has no value either.
        """
        if not hasattr(source, "decompose"):
            raise NotSupportedError(f"fcsp has no constraint like {source.name}")
        self.items(operands(source.args, skipped=()))
        guards, deep = self._have_values(source.args), [*filter(self._is_deep, operands(source.args))]
        links = [self._stand_in(arg) == arg for arg in deep]
        value, definitions = (substituted(source, self._stand_ins) if deep else source).decompose()
        was_decomposing, self._is_decomposing = self._is_decomposing, True
        try:
            defining = self.conjunction([links, definitions])
            result = self.conjunction(value) if source.is_bool() else self.item(value)
        finally:
            self._is_decomposing = was_decomposing
        if not guards:
            self.model.require(defining)
            return result
        is_defined = Expr.of_list("and", guards)
        self.model.require(Expr.binary("->", is_defined, defining))
        if source.is_bool():
            return Expr.of_list("and", [is_defined, result])
        # The index is 1, and so outside the list, where an argument has no value.
        return Expr.element([result], Expr.of_list("not", [is_defined]))

    def _stand_in(self, root: Source) -> Source:
        """A variable for a deep part. A decomposition may ask for its bounds, which CPMpy would find recursively."""
        for source, _ in post_order(root, lambda part: id(part) in self._stand_ins or not self._is_deep(part)):
            self._stand_ins[id(source)] = (
                boolvar() if source.is_bool() else intvar(*substituted(source, self._stand_ins).get_bounds())
            )
        return self._stand_ins[id(root)]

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
        key = (array.shape, *(getattr(cell, "name", cell) for cell in (*indices, *array.flat))) if is_total else ()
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
        """Each position goes through a separate element, so that one outside its axis leaves no value."""
        if len(positions) == 1:
            return positions[0]
        strides = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
        parts = zip(positions, shape, strides, strict=True)
        return Expr.of_list("sum", [Expr.element(range(0, size * step, step), index) for index, size, step in parts])

    def _table(self, source: Source) -> Item:
        array, table = source.args
        rows = np.asarray(table, dtype=object if source.name == "short_table" else int).tolist()
        if source.name == "short_table":
            rows = [[None if is_star(cell) else int(cell) for cell in row] for row in rows]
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
        # The end of an absent task is free, but must have a value.
        return Expr.of_list("and", parts + self._have_values(args[2:] if source.name.endswith("_optional") else []))

    def _lex_chain(self, source: Source) -> Item:
        name = source.name.replace("_chain", "")
        links: list[Item] = [Expr.of_two_lists(name, *pair) for pair in pairwise(map(self.items, source.args))]
        return Expr.of_list("and", links or self._have_values(source.args))

    def _if_then_else(self, source: Source) -> Item:
        condition, then, otherwise = self.items(source.args)
        return Expr.of_list("and", [Expr.binary("->", condition, then), Expr.of_list("or", [condition, otherwise])])


def _with_values(name: str) -> Callable[[Translator, Source], Item]:
    return lambda self, source: Expr.with_values(name, self.items(source.args[0]), numbers(np.ravel(source.args[1])))


def _of_two_lists(self: Translator, source: Source) -> Item:
    return Expr.of_two_lists(source.name, *map(self.items, source.args))


GLOBALS: dict[str, Callable[[Translator, Source], Item]] = {
    "wsum": lambda self, source: Expr.with_values("wsum", self.items(source.args[1]), numbers(source.args[0])),
    "alldifferent": lambda self, source: Expr.with_values("all_different", self.items(source.args), []),
    "alldifferent_except_0": _with_values("all_different"),
    "alldifferent_except_n": _with_values("all_different"),
    "nvalue": lambda self, source: Expr.with_values("n_values", self.items(source.args), []),
    "nvalue_except": _with_values("n_values"),
    "precedence": _with_values("precedence"),
    "indomain": lambda self, source: Expr.with_values("in", [self.item(source.args[0])], numbers(source.args[1])),
    "count": lambda self, source: Expr.of_two_lists("count", self.items(source.args[0]), [self.item(source.args[1])]),
    "among": lambda self, source: Expr.of_two_lists("count", *map(self.items, source.args)),
    "gcc": lambda self, source: Expr.cardinality(
        self.items(source.args[0]), self.items(source.args[1]), self.items(source.args[2]), source.closed
    ),
    "regular": lambda self, source: self._automaton(*source.args),
    "mdd": Translator._mdd,
    "ite": Translator._if_then_else,
    **dict.fromkeys(["inverse", "lex_less", "lex_lesseq"], _of_two_lists),
    **dict.fromkeys(["lex_chain_less", "lex_chain_lesseq"], Translator._lex_chain),
    **dict.fromkeys(["element", "nd_element"], Translator._element),
    **dict.fromkeys(["table", "short_table", "negative_table"], Translator._table),
    **dict.fromkeys(["cumulative", "cumulative_optional", "no_overlap", "no_overlap_optional"], Translator._tasks),
}
#: The names of all that needs no decomposition.
NATIVE = BINARY | OF_LIST | {*CHAINS, *GLOBALS}
#: Those that have a value wherever their arguments have.
TOTAL = NATIVE - {"div", "mod", "element", "nd_element"}
