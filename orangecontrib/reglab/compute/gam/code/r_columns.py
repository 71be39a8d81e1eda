"""The columns of a data frame in R. mgcv cannot take every name, so each gets a plain one."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...data.columns import column_of, is_date, is_duration, is_numeric
from ...data.levels import PLAIN_NUMBER
from ...runtime.messages import InputError
from ..formula import Column, Expression
from ..formula.expressions import AsFactor, Speller
from ..formula.fixed_curves import FixedCurve
from .files import level_read_as_gap, levels_in_file

# R's own words, and the names that the code around the columns uses.
_TAKEN = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break", "pi", "T", "F"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_"),
    *("NA_complex_", "row_weights", "starts_series"),
}


_TRUTHS_TO_R = {"T", "F", "TRUE", "FALSE", "True", "False", "true", "false"}
# as.POSIXct() tries one format for all, and drops whatever that leaves over.
AS_SECONDS = r"""as_seconds <- function(x) {
  x <- sub("^(\\d+:)", "1970-01-01 \\1", sub("T", " ", sub("([+-]\\d\\d):(\\d\\d)$", "\\1\\2", x)))
  formats <- paste0("%Y-%m-%d", c(" %H:%M:%OS%z", " %H:%M%z", " %H:%M:%OS", " %H:%M", ""))
  read <- lapply(formats, function(format) as.numeric(strptime(x, format, "UTC")))
  Reduce(function(a, b) ifelse(is.na(a), b, a), read)
}"""


@dataclass(frozen=True)
class Verbatim(Expression):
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
        self.has_dates = False  # which need `AS_SECONDS`

    def variable(self, expression: Expression) -> Expression:
        """What stands for it in the formula. A factor becomes a column, with our levels."""
        if isinstance(expression, FixedCurve):
            return replace(expression, argument=self.variable(expression.argument))
        if is_numeric(expression.values(self._frame)):
            return Verbatim(expression.spell(lambda name: self.column(Column(name))))
        return Verbatim(self.column(expression))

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
        """Code that gives them back, from what `read.csv` makes of their columns."""
        if isinstance(expression, Column | AsFactor):
            code = f"data[[{r_text(next(expression.columns()).name)}]]"
        else:
            code = expression.spell(lambda name: self.values(Column(name)))
        column = expression.values(self._frame)
        if is_duration(column):
            raise InputError(f"R reads no durations. For R code, make '{column.name}' a number.")
        if is_date(column):
            self.has_dates = True
            return f"as_seconds({code})"
        if is_numeric(column) and not as_classes:
            has_gaps = isinstance(expression, Column) and column.isna().any()
            return f"suppressWarnings(as.numeric({code}))" if has_gaps else code
        return _as_factor(code, column)

    def source(self, name: str) -> pd.Series:
        return column_of(self._frame, name)


def _as_factor(code: str, column: pd.Series) -> str:
    levels = levels_in_file(column)
    names = f"c({', '.join(map(r_text, levels))})"
    order = ", ordered = TRUE" if getattr(column.dtype, "ordered", False) else ""
    if all(PLAIN_NUMBER.fullmatch(level) for level in levels):
        code = f"suppressWarnings(as.numeric(as.character({code})))"
        return f"factor({code}, as.numeric({names}), {names}{order})"
    if set(levels) <= _TRUTHS_TO_R:
        return f"factor(as.logical({code}), as.logical({names}), {names}{order})"
    if level_read_as_gap(column, ["NA"]):
        code = f'ifelse(is.na({code}), "NA", {code})'
    return f"factor(trimws({code}), trimws({names}){order})"


def r_text(text: str) -> str:
    """A string in R's quotes, in ASCII, so that it reads alike in any locale."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", escaped) + '"'
