"""Whether each residual resembles those before it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..data.series import previous_rows, series_codes
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level
from ..runtime.public import brief

_FEWEST_PAIRS = 5


@brief
@dataclass(frozen=True)
class Correlogram:
    """The residuals' correlation with those some rows before.

    Attributes
    ----------
    lags : ndarray of int, of shape (n_lags,)
        How many rows before: 1, 2 and so on.
    correlations : ndarray of shape (n_lags,)
        The correlation at each.
    limits : ndarray of shape (n_lags,)
        Independent residuals stay between these and their negatives, at the `level`.
    level : float
        The chance with which each limit holds.
    suggested_rho : float
        The correlation at lag 1, before any `rho` was taken out.
    """

    lags: Indices
    correlations: Floats
    limits: Floats
    level: float
    suggested_rho: float

    def to_frame(self) -> pd.DataFrame:
        """The plotted values.

        Returns
        -------
        DataFrame
            A row for each `lag`, with its `correlation` and the limits `lower` and `upper`.
        """
        columns = {"correlation": self.correlations, "lower": -self.limits, "upper": self.limits}
        return pd.DataFrame({"lag": self.lags, **columns})


def correlogram(
    r: ArrayLike, series: ArrayLike | None = None, rho: float = 0.0, level: float = 0.95
) -> Correlogram:
    """The autocorrelation of residuals, in the order of their rows.

    For one series it is R's `acf`. For several, only pairs within a series count, and a sum over
    them is scaled up to as many pairs as one long series would have.

    Parameters
    ----------
    r : array of shape (n_rows,)
        The residuals. Missing ones are skipped.
    series : array of shape (n_rows,), optional
        Each row's series, such as its subject. Of True and False, each True begins a series.
    rho : float, default 0
        An AR(1) correlation that the model allows for, and that is taken out first.
    level : float, default 0.95
        The chance with which each limit should hold.

    Returns
    -------
    Correlogram
    """
    check_level(level)
    values = np.asarray(r, dtype=float)
    codes = np.zeros(len(values), int) if series is None else series_codes(pd.Series(series))
    known = np.isfinite(values) & (codes >= 0)
    values = values[known]
    previous = previous_rows(codes[known])
    if np.count_nonzero(previous >= 0) < _FEWEST_PAIRS or not np.ptp(values):
        raise InputError("Too few rows follow another in their series to show an autocorrelation.")
    fresh = np.where(previous < 0, values, (values - rho * values[previous]) / np.sqrt(1 - rho**2))
    correlations, n_pairs = _by_lag(fresh, previous, int(10 * np.log10(len(values))))
    limits = special.ndtri((1 + level) / 2) / np.sqrt(n_pairs)
    suggested = float(_by_lag(values, previous, 1)[0][0])
    return Correlogram(np.arange(1, len(limits) + 1), correlations, limits, level, suggested)


def _by_lag(values: Floats, previous: Indices, most_lags: int) -> tuple[Floats, Floats]:
    """The correlations, and the number of pairs behind each."""
    values = values - values.mean()
    n = len(values)
    correlations, counts = [], []
    rows = earlier = np.arange(n)
    for lag in range(1, most_lags + 1):
        has_earlier = previous[earlier] >= 0
        rows, earlier = rows[has_earlier], previous[earlier[has_earlier]]
        if len(rows) < _FEWEST_PAIRS:
            break
        products = values[rows] @ values[earlier] * (n - lag) / len(rows)
        correlations.append(np.clip(products / (values @ values), -1, 1))
        counts.append(len(rows))
    return np.array(correlations), np.array(counts, dtype=float)
