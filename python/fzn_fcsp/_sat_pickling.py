"""Lets OR-Tools' models, variables and responses be pickled, which they cannot be by themselves."""

import copyreg
import operator
from typing import Any

from ortools.sat.python import cp_model


def _message(kind: type, text: str) -> object:
    message = kind()
    message.parse_text_format(text)
    return message


def _reduce_message(message: object) -> tuple[Any, ...]:
    return _message, (type(message), str(message))


def _reduce_model(model: cp_model.CpModel) -> tuple[Any, ...]:
    """The functions among its attributes are the old names of its methods, which a new model has too."""
    return cp_model.CpModel, (model.proto,), {name: value for name, value in vars(model).items() if not callable(value)}


def _reduce_negation(literal: cp_model.NotBooleanVariable) -> tuple[Any, ...]:
    return operator.invert, (~literal,)


def register() -> None:
    for kind in cp_model.CpModelProto, cp_model.SatParameters, cp_model.CpSolverResponse:
        copyreg.pickle(kind, _reduce_message)
    copyreg.pickle(cp_model.CpModel, _reduce_model)
    copyreg.pickle(cp_model.NotBooleanVariable, _reduce_negation)
