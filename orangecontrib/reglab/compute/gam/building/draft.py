"""What the builders of terms work with."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...messages import InputError
from ..formula import Expression
from ..terms import Encoded, Input, Term

MAX_COEFFICIENTS = 4000
MAX_RAW_COLUMNS = 8000


class Variables:
    """The complete training rows, with each variable encoded once."""

    def __init__(self, columns: dict[Expression, pd.Series], n_rows: int) -> None:
        self.n_rows = n_rows
        self.inputs: dict[Expression, Input] = {}
        self.encoded: Encoded = {}
        self._distinct: dict[Input, Floats] = {}
        for expression, column in columns.items():
            learned, values = Input.learn(expression, column)
            self.inputs[expression], self.encoded[learned] = learned, values

    def values(self, inputs: Iterable[Input]) -> Floats:
        rows = [self.encoded[each] for each in inputs]
        return rows[0][None] if len(rows) == 1 else np.array(rows)

    def distinct(self, variable: Input) -> Floats:
        if variable not in self._distinct:
            self._distinct[variable] = distinct(self.encoded[variable])
        return self._distinct[variable]


def distinct(x: Floats) -> Floats:
    """Sorted values, of which those that differ only by rounding count once."""
    values = np.sort(x)
    return values[np.r_[True, np.diff(values) > 1e-14 * np.abs(values[1:])]]


def is_constant(variable: Input) -> bool:
    return len(distinct(np.array(variable.limits, dtype=float))) < 2


def check_size(coefficients: Iterable[int], raw_columns: Iterable[int]) -> None:
    """Refuse a product of margins that is too large, before its matrices are made."""
    if (size := math.prod(coefficients)) > MAX_COEFFICIENTS:
        raise InputError(
            f"This makes {size:,} coefficients; a model can have {MAX_COEFFICIENTS:,}."
        )
    if (size := math.prod(raw_columns)) > MAX_RAW_COLUMNS:
        raise InputError(
            f"This makes {size:,} basis columns; a model can have {MAX_RAW_COLUMNS:,}."
        )


@dataclass
class Draft:
    """A term whose penalties, |root @ β|², are not diagonal yet."""

    term: Term
    roots: list[Floats] = field(default_factory=list)
