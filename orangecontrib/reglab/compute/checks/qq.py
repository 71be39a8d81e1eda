"""The normal QQ curve, binned along its arc length (Fasiolo et al. 2020, section 3.1)."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, Indices
from ..messages import InputError, check_level, counted, notify
from ..progress import checkpoint


@dataclass(frozen=True)
class QQCurve:
    """Points of the curve, each the mean of `count` neighbouring residuals.

    Under a correct model, each point lies between `lower` and `upper` with probability `level`.
    """

    theoretical: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    count: Indices
    level: float

    @property
    def outside(self) -> float:
        """The share of the residuals whose point lies outside the band."""
        beyond = (self.observed < self.lower) | (self.observed > self.upper)
        return float(self.count[beyond].sum() / self.count.sum())

    def to_frame(self) -> pd.DataFrame:
        names = "theoretical", "observed", "lower", "upper", "count"
        return pd.DataFrame({name: getattr(self, name) for name in names})


def qq_curve(r: ArrayLike, bins: int = 1000, level: float = 0.95) -> QQCurve:
    """Sorted residuals against standard normal quantiles, in at most `bins` points.

    The smallest and the largest residual keep a point of their own.
    """
    check_level(level)
    if not isinstance(bins, Integral) or bins < 3:
        raise InputError(f"A QQ curve needs a whole number of at least 3 bins, not {bins!r}.")
    values = np.ravel(np.asarray(r, dtype=float))
    observed = values[np.isfinite(values)]
    n = len(observed)
    if n == 0:
        raise InputError("There are no finite residuals.")
    if n < len(values):
        notify(f"Left out {counted(len(values) - n, 'missing or infinite residual')}.")
    observed.sort()
    checkpoint(0.5)
    theoretical = _normal_quantiles(n)
    starts = np.arange(n) if n <= bins else _arc_length_bins(theoretical, observed, bins)
    count = np.diff(starts, append=n)
    theoretical = np.add.reduceat(theoretical, starts) / count
    # The i-th smallest of n uniform values is Beta(i, n + 1 − i), exactly and in the tails too.
    rank = n * special.ndtr(theoretical) + 0.5
    tail = (1 - level) / 2
    return QQCurve(
        theoretical=theoretical,
        observed=np.add.reduceat(observed, starts) / count,
        lower=special.ndtri(special.betaincinv(rank, n + 1 - rank, tail)),
        upper=-special.ndtri(special.betaincinv(n + 1 - rank, rank, tail)),
        count=count,
        level=level,
    )


def normal_scores(r: Floats) -> Floats:
    """Where each row lies along the QQ plot's theoretical axis; NaN if it has no residual."""
    rows = np.flatnonzero(np.isfinite(r))
    scores = np.full(len(r), np.nan)
    scores[rows[np.argsort(r[rows], kind="stable")]] = _normal_quantiles(len(rows))
    return scores


def _normal_quantiles(n: int) -> Floats:
    return special.ndtri((np.arange(n) + 0.5) / n)


def _arc_length_bins(theoretical: Floats, observed: Floats, bins: int) -> Indices:
    """The first point of each bin that is not empty."""
    # Measured between the two extremes, or one wild residual would take up all the length.
    arc = np.cumsum(np.hypot(np.diff(theoretical[1:-1]), np.diff(observed[1:-1])))
    steps = np.linspace(0, arc[-1], bins - 2, endpoint=False)[1:]
    return np.unique(np.r_[0, 1, 2 + np.searchsorted(arc, steps), len(observed) - 1])
