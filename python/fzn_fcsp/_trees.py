"""Walks over CPMpy's expressions. A loop can nest those deeper than Python can recurse."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import Any, TypeAlias

import numpy as np
from cpmpy.expressions.core import BoolVal, Expression
from cpmpy.expressions.variables import _NumVarImpl, cpm_array

#: One of CPMpy's expressions, variables or constants.
Source: TypeAlias = Any


def operands(args: Iterable[Source], skipped: tuple[type, ...] = (_NumVarImpl, BoolVal)) -> list[Source]:
    """The expressions among arguments, which may be lists and arrays, other than those of the `skipped` types."""
    found = []
    for arg in args:
        if isinstance(arg, Expression):
            if not isinstance(arg, skipped):
                found.append(arg)
        elif isinstance(arg, (list, tuple)):
            found += operands(arg, skipped)
        elif isinstance(arg, np.ndarray) and arg.dtype == object:
            found += operands(arg.flat, skipped)
    return found


def post_order(root: Source, is_done: Callable[[Source], bool]) -> Iterator[tuple[Source, list[Source]]]:
    """Each part that is not done, with its operands and after them. The caller gets it done before the next."""
    stack: list[tuple[Source, list[Source] | None]] = [(root, None)]
    while stack:
        source, below = stack.pop()
        if below is not None:
            yield source, below
        elif not is_done(source):
            below = operands(source.args)
            stack.append((source, below))
            for operand in reversed(below):
                stack.append((operand, None))


def substituted(source: Source, replacements: dict[int, Source]) -> Source:
    """A copy in which operands are replaced. They are looked up by `id`."""

    def replaced(arg: Source) -> Source:
        if isinstance(arg, (list, tuple)):
            return [replaced(item) for item in arg]
        if isinstance(arg, np.ndarray) and arg.dtype == object:
            return cpm_array([replaced(item) for item in arg.flat]).reshape(arg.shape)
        return replacements.get(id(arg), arg)

    result = copy(source)
    result.update_args(replaced(source.args))
    return result
