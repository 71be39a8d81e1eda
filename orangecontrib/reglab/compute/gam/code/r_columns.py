"""The columns of a data frame in R. mgcv cannot take every name, so each gets a plain one."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...data.columns import column_of, is_date, is_numeric
from ...data.levels import level_codes
from ..formula import Column, Expression
from ..formula.expressions import Speller
from ..formula.fixed_curves import FixedCurve

# R's own words, and the names that the code around the columns uses.
_TAKEN = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break", "pi", "T", "F"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_"),
    *("NA_complex_", "row_weights", "starts_series"),
}


@dataclass(frozen=True)
class _Verbatim(Expression):
    code: str

    def spell(self, name: Speller) -> str:
        return self.code

    def compute(self, frame: pd.DataFrame) -> Any:
        raise NotImplementedError("It is R's to compute.")


class RColumns:
    """Collects the `definitions` of the columns that are asked for, from those of `data`."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self.names = list(frame.columns)  # of `data`
        self._plain_names: dict[Expression, str] = {}
        self.definitions: dict[str, str] = {}

    def variable(self, expression: Expression) -> Expression:
        """What stands for it in the formula. A factor becomes a column, with our levels."""
        if isinstance(expression, FixedCurve):
            return replace(expression, argument=self.variable(expression.argument))
        if is_numeric(expression.values(self._frame)):
            return _Verbatim(expression.spell(lambda name: self.column(Column(name))))
        return _Verbatim(self.column(expression))

    def column(self, expression: Expression) -> str:
        if expression not in self._plain_names:
            self._plain_names[expression] = self.add(expression.label, self.values(expression))
        return self._plain_names[expression]

    def add(self, label: str, code: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9._]+", "_", label).strip("_.")[:60]
        name = stem if stem[:1].isalpha() else f"x{stem}"
        while name in _TAKEN or name in self.definitions:
            name += "_"
        self.definitions[name] = code
        return name

    def values(self, expression: Expression, as_classes: bool = False) -> str:
        code = expression.spell(lambda name: f"data[[{r_text(name)}]]")
        column = expression.values(self._frame)
        if is_date(column):
            return f'as.numeric(as.POSIXct(as.character({code}), tz = "UTC"))'
        if is_numeric(column) and not as_classes:
            return code
        if pd.api.types.is_bool_dtype(column):
            return f"factor(as.logical({code}))"
        levels = ", ".join(map(r_text, level_codes(column)[1]))
        order = ", ordered = TRUE" if getattr(column.dtype, "ordered", False) else ""
        return f"factor(as.character({code}), levels = c({levels}){order})"

    def source(self, name: str) -> pd.Series:
        return column_of(self._frame, name)


def r_text(text: str) -> str:
    """A string in R's quotes, in ASCII, so that it reads alike in any locale."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", escaped) + '"'
