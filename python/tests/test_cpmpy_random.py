"""Random models with partial functions under each of CPMpy's globals. FCSP_CPMPY_ROUNDS sets how many for each."""

import os
import sys
from random import Random

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.expressions import globalconstraints, globalfunctions
from cpmpy.expressions.core import Operator
from oracle import Even, Half, assert_agrees_with_cpmpy

ROUNDS = int(os.environ.get("FCSP_CPMPY_ROUNDS", "8"))
X = cp.intvar(-1, 2, shape=3, name="x")
P = cp.boolvar(name="p")
ARCS = [("a", 0, "b"), ("b", 1, "a"), ("a", 2, "a"), ("b", 0, "b")]


class Draw(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.drawn, self.budget = list(X), self.randint(1, 5)

    def number(self):
        """An integer expression. While the budget lasts it is often partial, and sometimes it is an earlier one."""
        if self.budget <= 0 or self.random() < 0.4:
            return self.choice(self.drawn)
        self.budget -= 1
        kind = self.random()
        if kind < 0.55:
            result = FUNCTIONS[self.choice(["Division", "Modulo", "Element", "NDElement"])](self)
        elif kind < 0.7:
            result = self.choice([*FUNCTIONS.values()])(self)
        elif kind < 0.8:
            result = self.choice([-1, 1, 2]) * self.number() + self.item()
        elif kind < 0.9:
            # CPMpy's `value` of a product, a minimum and some others overlooks that a condition always has a value,
            # unless a logical operator stands between.
            result = Operator("and", [self.condition()]) + self.choice(X)
        else:
            result = self.number()
            for _ in range(self.choice([9, 9, 9, 101])):
                result = cp.Maximum([-result, -2])
        try:
            result.get_bounds()
        except ZeroDivisionError:  # CPMpy refuses a divisor that is always zero.
            return self.choice(X)
        self.drawn.append(result)
        return result

    def item(self):
        return self.randint(0, 2) if self.random() < 0.2 else self.number()

    def items(self, count=None):
        """The first is no constant, which some of CPMpy's constructors need."""
        return [self.number(), *(self.item() for _ in range((count or self.randint(1, 3)) - 1))]

    def values(self, count=None):
        return [self.randint(-1, 2) for _ in range(count or self.randint(1, 3))]

    def condition(self):
        if self.budget > 0 and self.random() < 0.3:
            self.budget -= 1
            return self.choice([*CONSTRAINTS.values()])(self)
        return self.choice([P, ~P]) if self.random() < 0.5 else self.comparison(self.number())

    def conditions(self, count):
        return [self.condition() for _ in range(count)]

    def comparison(self, number):
        return self.choice([number.__eq__, number.__ne__, number.__le__, number.__gt__])(self.item())

    def ends(self):
        return self.choice([None, self.items(2)])

    def short_rows(self):
        rows = [[self.choice(["*", -1, 0, 1, 2]) for _ in range(2)] for _ in range(3)]
        return self.choice([rows, np.array(rows)])

    def matrix(self):
        return [self.items(2) for _ in range(self.randint(1, 3))]

    def nd_element(self):
        shape = self.choice([(2, 2), (1, 3), (2, 1, 2)])
        return cp.cpm_array(self.items(np.prod(shape))).reshape(shape)[tuple(self.number() for _ in shape)]


FUNCTIONS = {
    "Abs": lambda draw: cp.Abs(draw.number()),
    "Among": lambda draw: cp.Among(draw.items(), draw.values()),
    "Count": lambda draw: cp.Count(draw.items(), draw.item()),
    "Division": lambda draw: cp.Division(draw.item(), draw.number()),
    "Element": lambda draw: cp.Element(draw.items(), draw.number()),
    "Half": lambda draw: Half(draw.number()),
    "Maximum": lambda draw: cp.Maximum(draw.items()),
    "Minimum": lambda draw: cp.Minimum(draw.items()),
    "Modulo": lambda draw: cp.Modulo(draw.item(), draw.number()),
    "Multiplication": lambda draw: cp.Multiplication(draw.item(), draw.number()),
    "NDElement": Draw.nd_element,
    "NValue": lambda draw: cp.NValue(draw.items()),
    "NValueExcept": lambda draw: cp.NValueExcept(draw.items(), 0),
    "Power": lambda draw: cp.Power(draw.number(), draw.randint(0, 3)),
}
CONSTRAINTS = {
    "AllDifferent": lambda draw: cp.AllDifferent(draw.items()),
    "AllDifferentExcept0": lambda draw: cp.AllDifferentExcept0(draw.items()),
    "AllDifferentExceptN": lambda draw: cp.AllDifferentExceptN(draw.items(), draw.values()),
    "AllEqual": lambda draw: cp.AllEqual(draw.items()),
    "AllEqualExceptN": lambda draw: cp.AllEqualExceptN(draw.items(), draw.values()),
    "Circuit": lambda draw: cp.Circuit(draw.items(draw.randint(2, 3))),
    "Cumulative": lambda draw: cp.Cumulative(draw.items(2), draw.items(2), draw.ends(), draw.items(2), draw.item()),
    # Where all tasks are absent, CPMpy's `value` may overlook a negative capacity.
    "CumulativeOptional": lambda draw: cp.CumulativeOptional(
        draw.items(2), draw.items(2), draw.ends(), draw.items(2), abs(draw.item()), draw.conditions(2)
    ),
    "Decreasing": lambda draw: cp.Decreasing(draw.items()),
    "DecreasingStrict": lambda draw: cp.DecreasingStrict(draw.items()),
    "Even": lambda draw: Even(draw.number()),
    "GlobalCardinalityCount": lambda draw: cp.GlobalCardinalityCount(
        draw.items(), draw.values(2), draw.items(2), closed=draw.random() < 0.5
    ),
    "IfThenElse": lambda draw: cp.IfThenElse(*draw.conditions(3)),
    "InDomain": lambda draw: cp.InDomain(draw.number(), draw.values()),
    "Increasing": lambda draw: cp.Increasing(draw.items()),
    "IncreasingStrict": lambda draw: cp.IncreasingStrict(draw.items()),
    "Inverse": lambda draw: cp.Inverse(draw.items(2), draw.items(2)),
    "LexChainLess": lambda draw: cp.LexChainLess(draw.matrix()),
    "LexChainLessEq": lambda draw: cp.LexChainLessEq(draw.matrix()),
    "LexLess": lambda draw: cp.LexLess(draw.items(2), draw.items(2)),
    "LexLessEq": lambda draw: cp.LexLessEq(draw.items(2), draw.items(2)),
    "MDD": lambda draw: cp.MDD([draw.number(), draw.number()], [("r", 0, "m"), ("r", 1, "m"), ("m", 0, "t")]),
    "NegativeTable": lambda draw: cp.NegativeTable(draw.items(2), [draw.values(2) for _ in range(4)]),
    "NoOverlap": lambda draw: cp.NoOverlap(draw.items(2), draw.items(2), draw.ends()),
    "NoOverlapOptional": lambda draw: cp.NoOverlapOptional(
        draw.items(2), draw.items(2), draw.ends(), draw.conditions(2)
    ),
    "Precedence": lambda draw: cp.Precedence(draw.items(), draw.values()),
    "Regular": lambda draw: cp.Regular([draw.number(), draw.number()], ARCS, "a", [draw.choice("ab")]),
    "Reservoir": lambda draw: globalconstraints.Reservoir(draw.items(3), draw.values(3), -1, 2),
    "ReservoirOptional": lambda draw: globalconstraints.ReservoirOptional(
        draw.items(2), draw.values(2), 0, 2, draw.conditions(2)
    ),
    "ShortTable": lambda draw: cp.ShortTable(draw.items(2), draw.short_rows()),
    "Table": lambda draw: cp.Table(draw.items(2), [draw.values(2) for _ in range(4)]),
    "Xor": lambda draw: cp.Xor(draw.conditions(draw.randint(1, 3))),
}


@pytest.fixture(autouse=True)
def deep_recursion():
    """CPMpy evaluates recursively."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(5000)
    yield
    sys.setrecursionlimit(limit)


def test_every_global_of_cpmpy_is_drawn():
    bases = (globalconstraints.GlobalConstraint, globalfunctions.GlobalFunction)
    members = vars(globalconstraints) | vars(globalfunctions)
    names = {name for name, member in members.items() if isinstance(member, type) and issubclass(member, bases)}
    assert names - {base.__name__ for base in bases} == {*FUNCTIONS, *CONSTRAINTS} - {"Even", "Half"}


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("name", [*FUNCTIONS, *CONSTRAINTS])
def test_a_global_over_partial_functions_is_true_where_cpmpy_says(name, seed):
    draw = Draw(f"{name} {seed}")
    constraint = CONSTRAINTS[name](draw) if name in CONSTRAINTS else draw.comparison(FUNCTIONS[name](draw))
    assert_agrees_with_cpmpy(constraint, [*X, P])
