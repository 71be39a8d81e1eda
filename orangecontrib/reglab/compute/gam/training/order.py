"""Which row follows which, for autocorrelated errors."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ...data.columns import column_of, is_date, is_numeric, numbers
from ...data.series import previous_rows, series_codes
from ...data.text_dates import with_dates_read
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import InputError, counted
from ..families import Family
from ..model.whitened import Autocorrelation

ESTIMATE = "estimate"
# Months and the days on which clocks change are unequal, but each is one step.
_NEARLY_WHOLE = 0.12


@dataclass(frozen=True)
class RowOrder:
    rho: float | str
    series: pd.Series  # a number for each row's
    time: pd.Series | None

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        rho: float | str,
        series: str | None,
        time: str | None,
        family: Family,
    ) -> "RowOrder | None":
        """None if the errors are independent."""
        if not (rho == ESTIMATE or (isinstance(rho, Real) and -1 < float(rho) < 1)):
            raise InputError(f"rho is a correlation between −1 and 1, or 'estimate', not {rho!r}.")
        if not rho:
            return None
        if not family.is_least_squares:
            raise InputError(
                "Autocorrelated errors (rho) take the Gaussian family, its identity link and one "
                "formula."
            )
        codes = series_codes(column_of(frame, series)) if series else np.zeros(len(frame))
        times = with_dates_read(column_of(frame, time).to_frame())[time] if time else None
        if times is not None and not is_numeric(times):
            raise InputError(f"The time '{time}' must hold dates or numbers.")
        return cls(rho, pd.Series(np.where(codes < 0, np.nan, codes), name=series or ""), times)

    @property
    def needed(self) -> list[pd.Series]:
        return [self.series] if self.time is None else [self.series, self.time]

    def autocorrelation(self, rows: Mask) -> Autocorrelation:
        """Among these rows. One that is to be estimated starts at zero."""
        series = self.series.to_numpy()[rows]
        rho = 0.0 if self.rho == ESTIMATE else float(self.rho)
        if self.time is None and self.rho != ESTIMATE:  # As in mgcv, which closes up any gaps.
            return Autocorrelation(rho, previous_rows(series))
        own = self.series.groupby(self.series).cumcount() if self.time is None else self.time
        times = numbers(own)[rows]
        order = np.argsort(times, kind="stable")
        previous = np.empty_like(order)
        previous[order] = np.r_[order, -1][previous_rows(series[order])]
        follows = previous >= 0
        steps = np.ones(len(times))
        if follows.any():
            steps[follows] = self._in_steps((times - times[previous])[follows])
        errors = Autocorrelation(rho, previous, steps)
        if rho < 0 and not errors.may_be_negative:
            raise InputError(f"A negative rho needs whole steps, which '{own.name}' does not have.")
        return errors

    def _in_steps(self, gaps: Floats) -> Floats:
        """A step is 1 among whole numbers, as in nlme, and otherwise the usual gap."""
        if self.time is None:
            return gaps
        if ties := int((gaps == 0).sum()):
            raise InputError(
                f"In {counted(ties, 'row')}, '{self.time.name}' is the same as in another row of "
                "the series. Say which column tells the series apart."
            )
        if not is_date(self.time) and gaps.min() == 1 and not (gaps % 1).any():
            return gaps
        steps = gaps / np.quantile(gaps, 0.5, method="lower")
        is_regular = np.abs(steps - steps.round()) < _NEARLY_WHOLE * steps.round()
        return steps.round() if is_date(self.time) and is_regular.all() else steps
