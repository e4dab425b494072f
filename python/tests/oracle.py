"""CPMpy's own evaluation of a constraint, which says what it means, and two globals of a user's."""

from itertools import product

import cpmpy as cp
from cpmpy.expressions.globalconstraints import GlobalConstraint
from cpmpy.expressions.globalfunctions import GlobalFunction
from cpmpy.expressions.utils import argval, get_bounds
from fzn_fcsp.cpmpy import CPM_fcsp


class Half(GlobalFunction):
    """Rounded down. Its decomposition defines new variables."""

    def __init__(self, item):
        super().__init__("half", (item,))

    def get_bounds(self):
        return tuple(bound // 2 for bound in get_bounds(self.args[0]))

    def decompose(self):
        half, rest = cp.intvar(*self.get_bounds()), cp.intvar(0, 1)
        return half, [2 * half + rest == self.args[0]]

    def value(self):
        return argval(self.args[0]) // 2


class Even(GlobalConstraint):
    """Its decomposition has a global that is decomposed in turn."""

    def __init__(self, item):
        super().__init__("even", (item,))

    def decompose(self):
        rest = cp.intvar(0, 1)
        return [rest == 0], [2 * Half(self.args[0]) + rest == self.args[0]]

    def value(self):
        return argval(self.args[0]) % 2 == 0


def solutions(constraint, variables):
    solver, found = CPM_fcsp(cp.Model(constraint, [variable >= variable.lb for variable in variables])), []
    solver.solveAll(display=lambda: found.append(tuple(variable.value() for variable in variables)))
    return sorted(found)


def assert_agrees_with_cpmpy(constraint, variables):
    """At the root, negated and reified."""
    truths = {}
    for values in product(*[range(variable.lb, variable.ub + 1) for variable in variables]):
        for variable, value in zip(variables, values, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        truths[values] = bool(argval(constraint))
    assert solutions(constraint, variables) == [values for values in truths if truths[values]]
    assert solutions(~constraint, variables) == [values for values in truths if not truths[values]]
    truth = cp.boolvar()
    assert solutions(truth == constraint, [*variables, truth]) == [(*values, truths[values]) for values in truths]
