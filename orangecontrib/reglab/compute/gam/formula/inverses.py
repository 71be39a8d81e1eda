"""Turning a transformed response, such as `log(y + 1)`, back into its own units."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .expressions import Arithmetic, Column, Expression, Function, Total

# The functions that a response may be put through, and how to undo each.
INVERSES: dict[str, Callable[[Any], Any]] = {
    "log": np.exp,
    "log10": lambda value: 10**value,
    "log1p": np.expm1,
    "log2": np.exp2,
    "sqrt": lambda value: np.maximum(value, 0) ** 2,
}

Step = Callable[[Any], Any]


def steps_back(expression: Expression) -> list[Step] | None:
    """What leads from the expression's values to its column's, or None if nothing does."""
    if isinstance(expression, Column):
        return []
    varying = [part for part in expression.parts() if any(part.columns())]
    if len(varying) != 1:
        return None
    first = _step_back(expression, varying[0])
    rest = steps_back(varying[0])
    if first is None or rest is None:
        return None
    return [first, *rest]


def _step_back(expression: Expression, varying: Expression) -> Step | None:
    """To its one part that is not a constant."""
    match expression:
        case Function(function="I"):
            return np.positive
        case Function():
            return INVERSES.get(expression.function)
        case Total():
            signed = [(1 if is_added else -1, term) for is_added, term in expression.terms]
            shift = sum(sign * _constant(term) for sign, term in signed if term is not varying)
            return _line_back(next(sign for sign, term in signed if term is varying), shift)
        case Arithmetic(operator="*"):
            other = expression.right if expression.left is varying else expression.left
            return _line_back(_constant(other), 0.0)
        case Arithmetic(operator="/") if expression.left is varying:
            divisor = _constant(expression.right)
            return _line_back(1 / divisor, 0.0) if divisor else None
    return None


def _line_back(slope: float, shift: float) -> Step | None:
    if slope == 0 or not np.isfinite([slope, shift]).all():
        return None
    return lambda values: (values - shift) / slope


def _constant(expression: Expression) -> float:
    with np.errstate(all="ignore"):
        return float(expression.compute(pd.DataFrame()))
