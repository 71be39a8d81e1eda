"""The variables that a plot or a check runs along: numbers, dates or factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, counted, notify
from .axis import Axis
from .columns import as_frame, misread_numbers

MOST_LEVELS = 200


@dataclass(frozen=True)
class Covariate:
    """A factor's values are the positions of its levels. Missing ones are NaN."""

    axis: Axis
    values: Floats
    limits: tuple[float, float]

    @classmethod
    def of(cls, column: pd.Series) -> "Covariate":
        axis, values = Axis.learn(column)
        if len(axis.levels) > MOST_LEVELS:
            raise InputError(
                misread_numbers(column.name, axis.levels[:1000])
                or f"'{column.name}' has {len(axis.levels):,} levels; the most is {MOST_LEVELS}."
            )
        low = float(np.fmin.reduce(values, initial=np.nan))
        high = float(np.fmax.reduce(values, initial=np.nan))
        if np.isnan(low):
            raise InputError(f"Every value of '{column.name}' is missing.")
        # Levels and small whole numbers each get a full step, so that bins can line up with them.
        is_whole = high - low < MOST_LEVELS and not np.nansum(values[:1000] % 1)
        margin = 0.5 if is_whole or low == high else 0
        return cls(axis, values, (low - margin, high + margin))

    @property
    def unit(self) -> Floats:
        """The values on a scale from 0 to 1."""
        return (self.values - self.limits[0]) / (self.limits[1] - self.limits[0])


def covariates(x: Any, residuals: Floats, most: int) -> tuple[list[Covariate], Mask]:
    """The columns of `x`, and the rows that have them all and a residual."""
    frame = as_frame(x)
    if len(frame) != len(residuals) or not 1 <= frame.shape[1] <= most:
        raise InputError(
            f"The check takes up to {counted(most, 'column')} of {len(residuals):,} rows."
        )
    found = [Covariate.of(frame[name]) for name in frame]
    rows = np.isfinite(residuals)
    for covariate in found:
        gaps = rows & np.isnan(covariate.values)
        if lost := int(gaps.sum()):
            notify(f"Left out {counted(lost, 'further row')} that lack '{covariate.axis.title}'.")
            rows &= ~gaps
    if rows.sum() < 2:
        raise InputError("Fewer than two rows have both a residual and the variables.")
    return found, rows
