"""Histograms of residuals, and rootograms of counts, against what the model expects."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..distributions import Distribution
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level
from ..runtime.public import brief, renamed
from .residual import Residuals
from .simulation import interval, simulate

_MOST_BARS = 60
_SINGLE_COUNTS = 30
_NORMAL_INTERDECILE = 2.56


@brief
@dataclass(frozen=True)
class Histogram:
    """Rows counted in bars. The first and the last bar also hold all that lie beyond them.

    Attributes
    ----------
    edges : ndarray of shape (n_bars + 1,)
        Where the bars begin and end.
    observed, expected : ndarray of shape (n_bars,)
        The counts, as found and under a correct model.
    lower, upper : ndarray of shape (n_bars,)
        The interval in which each count should lie.
    level : float
        Its level.
    """

    edges: Floats
    observed: Indices
    expected: Floats
    lower: Floats
    upper: Floats
    level: float

    @property
    def centres(self) -> Floats:
        """The middle of each bar."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def widths(self) -> Floats:
        """The width of each bar."""
        return np.diff(self.edges)

    def centre_of(self, values: Floats) -> Floats:
        """The middle of each value's bar.

        Parameters
        ----------
        values : ndarray of shape (n_rows,)
            Residuals, or counts.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN for a missing value.
        """
        centres = self.centres[_bars(np.nan_to_num(values), self.edges)]
        return np.where(np.isnan(values), np.nan, centres)

    def to_frame(self) -> pd.DataFrame:
        """The bars as a table.

        Returns
        -------
        DataFrame
            A row for each bar, with `from`, `to`, `observed`, `expected`, `lower` and `upper`.
        """
        figures = {name: getattr(self, name) for name in ("observed", "expected", "lower", "upper")}
        return pd.DataFrame({"from": self.edges[:-1], "to": self.edges[1:], **figures})


def histogram(r: Residuals | ArrayLike, level: float = 0.95, n_simulations: int = 100) -> Histogram:
    """A histogram of residuals, against a correct model's.

    Parameters
    ----------
    r : Residuals or array of shape (n_rows,)
        The residuals. A plain array is taken for quantile residuals.
    level : float, default 0.95
        The chance with which the band should hold.
    n_simulations : int, default 100
        How many simulations to use for residuals with no known distribution.

    Returns
    -------
    Histogram
    """
    check_level(level)
    source = Residuals.coerce(r)
    known = source.values[np.isfinite(source.values)]
    if len(known) == 0:
        raise InputError("There are no finite residuals.")
    low, high = (0.0, 1.0) if source.kind == "uniform" else plotted_range(known)
    edges = np.linspace(low, high, int(np.clip(2 * len(known) ** (1 / 3), 8, _MOST_BARS)) + 1)
    if source.law is None:
        simulated = source.simulations(lambda values: _counts(values, edges), n_simulations)
        return _against(edges, known, np.array(list(simulated)), level)
    chances = np.diff(np.r_[0, source.law.cdf(edges[1:-1]), 1])
    lower, upper = stats.binom.interval(level, len(known), chances)
    return Histogram(edges, _counts(known, edges), len(known) * chances, lower, upper, level)


@renamed(seed="random_state")
def rootogram(
    distribution: Distribution,
    y: ArrayLike,
    level: float = 0.95,
    n_simulations: int = 100,
    random_state: int = 0,
) -> Histogram:
    """How often each count occurs, against simulations (Kleiber and Zeileis 2016).

    Parameters
    ----------
    distribution : Distribution
        Each row's distribution under the model, as its `distribution` method gives it.
    y : array of shape (n_rows,)
        The observed counts.
    level : float, default 0.95
        The chance with which the band should hold.
    n_simulations : int, default 100
        How many simulations.
    random_state : int, default 0
        Their seed.

    Returns
    -------
    Histogram
    """
    check_level(level)
    values = np.asarray(y, dtype=float)
    known = np.isfinite(values + distribution.mean())
    mass = distribution.log_mass(np.ones(len(values)))
    if not known.any() or mass is None or not np.isfinite(mass).any() or (values[known] % 1).any():
        raise InputError(
            "A rootogram needs counts, and a GAM with a family for counts, such as Poisson."
        )
    largest = int(np.ceil(np.quantile(values[known], 0.999)))
    edges = _count_edges(largest, has_small=values[known].min() < _SINGLE_COUNTS) - 0.5
    simulated = simulate(
        lambda random: _counts(distribution.sample(random)[known], edges),
        n_simulations,
        random_state,
        len(values),
    )
    return _against(edges, values[known], np.array(list(simulated)), level)


def _count_edges(largest: int, has_small: bool) -> Indices:
    """The first count of each bar. Small counts have one each, or an excess of zeros would hide."""
    start = _SINGLE_COUNTS if has_small and largest >= _MOST_BARS else 0
    width = math.ceil((largest + 1 - start) / (_MOST_BARS - start))
    return np.r_[np.arange(start), np.arange(start, largest + width + 1, width)]


def plotted_range(residuals: Floats) -> tuple[float, float]:
    """Wide enough for a normal's tails, but not stretched by a few wild values."""
    sample = residuals[:: 1 + len(residuals) // 100_000]
    lowest, low, middle, high, highest = np.quantile(sample, [0.0005, 0.1, 0.5, 0.9, 0.9995])
    sd = (high - low) / _NORMAL_INTERDECILE or np.abs(sample).max() or 1.0
    start = np.clip(lowest, middle - 10 * sd, middle - 3.3 * sd)
    return float(start), float(np.clip(highest, middle + 3.3 * sd, middle + 10 * sd))


def _against(edges: Floats, observed: Floats, simulated: Floats, level: float) -> Histogram:
    lower, upper = interval(simulated, level)
    return Histogram(edges, _counts(observed, edges), simulated.mean(axis=0), lower, upper, level)


def _bars(values: Floats, edges: Floats) -> Indices:
    if not np.allclose(np.diff(edges), edges[1] - edges[0], atol=0):
        return np.searchsorted(edges[1:-1], values, side="right")
    position = (values - edges[0]) / (edges[1] - edges[0])
    return np.clip(position, 0, len(edges) - 2).astype(np.intp)


def _counts(values: Floats, edges: Floats) -> Indices:
    return np.bincount(_bars(values[~np.isnan(values)], edges), minlength=len(edges) - 1)
