"""The constraint solver fzn-fcsp.

This module solves FlatZinc and XCSP3. To state a model in Python, use `fzn_fcsp.cp_model`, `fzn_fcsp.cpmpy` or
`fzn_fcsp.pycsp3`.
"""

from importlib.metadata import version

from ._calls import cancellable
from ._files import Model
from ._native import Error
from ._results import Explanation, Finding, Progress, Result, Solution, Status

__all__ = ["Error", "Explanation", "Finding", "Model", "Progress", "Result", "Solution", "Status", "cancellable"]
__version__ = version("fzn-fcsp")
