"""A `CpSolver` for the models of OR-Tools' CP-SAT. Every other name is that of `ortools.sat.python.cp_model`.

from fzn_fcsp import cp_model

model = cp_model.CpModel()
x = model.new_int_var(0, 9, "x")
model.maximize(x)
cp_model.CpSolver().solve(model)
"""

from typing import TYPE_CHECKING

# A type checker keeps the first meaning of a name, and Python the last.
if TYPE_CHECKING:
    from ._sat_solver import CpSolver as CpSolver  # noqa: PLC0414 (That exports it.)

from ortools.sat.python.cp_model import *  # type: ignore[assignment]

from . import _sat_pickling
from ._sat_solver import CpSolver as CpSolver  # noqa: PLC0414 (That exports it.)

_sat_pickling.register()
