"""QQ curves, binned along their arc length (Fasiolo et al. 2020, section 3.1)."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level, counted, notify, quoted
from ..runtime.progress import checkpoint
from ..runtime.public import brief
from .residual import Law, Residuals
from .simulation import interval
from .sorting import sorted_values

BANDS = ("pointwise", "ks", "simulated")
# The curve is monotone, so this many points along each axis measure its length closely.
_OUTLINE_POINTS = 2000
_SIMULATED_RANKS = 500
_POINTS_IN_MEAN = 16


@brief
@dataclass(frozen=True)
class QQCurve:
    """Sorted residuals against a correct model's, in bins of equal length along the curve.

    Attributes
    ----------
    theoretical, observed : ndarray of shape (n_points,)
        Each bin's mean, as expected and as found.
    lower, upper : ndarray of shape (n_points,)
        The band in which `observed` should lie.
    count : ndarray of shape (n_points,)
        How many residuals each bin has.
    level : float
        The band's level.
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
        """The curve as a table.

        Returns
        -------
        DataFrame of shape (n_points, 5)
            Its columns are the five arrays.
        """
        names = "theoretical", "observed", "lower", "upper", "count"
        return pd.DataFrame({name: getattr(self, name) for name in names})


@brief
@dataclass(frozen=True)
class QQ:
    """Residuals sorted once, from which a curve of any stretch is quickly binned.

    Attributes
    ----------
    observed : ndarray of shape (n_rows,)
        The finite residuals, sorted.
    law : Law or None
        Their distribution under a correct model, where that is known.
    band : {"pointwise", "ks", "simulated"}
        The kind of band.
    level : float
        Its level.
    ranks : ndarray of shape (n_ranks,)
        The ranks, from 0, at which simulations are kept. Other bands have none.
    simulated : ndarray of shape (n_simulations, n_ranks)
        The simulated residuals of those ranks.
    summary : ndarray of shape (3, n_ranks)
        Their mean, and the two ends of their interval.
    """

    observed: Floats
    law: Law | None
    band: str
    level: float
    ranks: Indices
    simulated: Floats
    summary: Floats

    @classmethod
    def of(
        cls,
        r: Residuals | ArrayLike,
        level: float = 0.95,
        band: str = "pointwise",
        n_simulations: int = 100,
    ) -> "QQ":
        """Sort the residuals, and simulate if the band needs that.

        Parameters
        ----------
        r : Residuals or array of shape (n_rows,)
            The residuals. A plain array is taken for quantile residuals.
        level : float, default 0.95
            The chance with which the band should hold.
        band : {"pointwise", "ks", "simulated"}, default "pointwise"
            The Kolmogorov–Smirnov band, "ks", holds the whole curve; the others hold each point.
            Residuals with no known distribution always get the simulated one.
        n_simulations : int, default 100
            How many simulations that band takes.

        Returns
        -------
        QQ
        """
        check_level(level)
        if band not in BANDS:
            raise InputError(f"There is no band '{band}'. They are {quoted(BANDS)}.")
        source = Residuals.coerce(r)
        observed = sorted_values(source.values)
        first_finite = np.searchsorted(observed, -np.inf, "right")
        observed = observed[first_finite : np.searchsorted(observed, np.inf)]
        n = len(observed)
        if n == 0:
            raise InputError("There are no finite residuals.")
        if n < len(source.values) and source is not r:
            notify(f"Left out {counted(len(source.values) - n, 'missing or infinite residual')}.")
        checkpoint()
        if source.law is not None and band != "simulated":
            no_simulations = np.empty(0, np.intp), np.empty((0, 0)), np.empty((3, 0))
            return cls(observed, source.law, band, level, *no_simulations)
        ranks = _spread_ranks(n, _SIMULATED_RANKS)
        simulated = np.array(list(source.simulations(lambda v: np.sort(v)[ranks], n_simulations)))
        summary = np.vstack([simulated.mean(axis=0), interval(simulated, level)])
        return cls(observed, source.law, "simulated", level, ranks, simulated, summary)

    def expected(self, ranks: Floats | Indices) -> Floats:
        """Where a correct model puts the residuals of some ranks.

        Parameters
        ----------
        ranks : ndarray
            Counted from 0. They need not be whole.

        Returns
        -------
        ndarray
            It has the shape of `ranks`.
        """
        if self.law is None:
            return np.interp(ranks, self.ranks, self.summary[0])
        return self.law.ppf((ranks + 0.5) / len(self.observed))

    def curve(self, bins: int = 1000, window: tuple[float, float] | None = None) -> QQCurve:
        """Bin the curve. The first and the last residual keep a point of their own.

        Parameters
        ----------
        bins : int, default 1000
            The most points that it may have.
        window : tuple of (float, float), optional
            The stretch of the theoretical axis to show, if not all.

        Returns
        -------
        QQCurve
        """
        if not isinstance(bins, Integral) or bins < 3:
            raise InputError(f"A QQ curve needs a whole number of at least 3 bins, not {bins!r}.")
        first = 0
        last = len(self.observed) - 1
        if window is not None:
            low, high = self._rank_of(np.array(window))
            first, last = (int(np.clip(end, 0, last)) for end in (low - 1, high + 2))
        if last - first < bins:
            starts = np.arange(first, last + 1)
        else:
            starts = self._arc_bins(first, last, bins)
        count = np.diff(starts, append=last + 1)
        observed = np.add.reduceat(self.observed[: last + 1], starts) / count
        # A bin's mean is exact up to a few rows, and beyond that from evenly spread ones.
        taken = np.minimum(count, _POINTS_IN_MEAN)
        steps = np.arange(_POINTS_IN_MEAN)[:, None]
        ranks = starts - 0.5 + (np.minimum(steps, taken - 1) + 0.5) * count / taken
        theoretical = self.expected(ranks).mean(axis=0, where=steps < taken)
        middle = starts + (count - 1) / 2 if self.law is None else self._rank_of(theoretical)
        lower, upper = self._limits(middle)
        return QQCurve(theoretical, observed, lower, upper, count, self.level)

    def positions(self, values: Floats) -> Floats:
        """Where each row lies along the theoretical axis.

        Parameters
        ----------
        values : ndarray of shape (n_rows,)
            The same residuals, in the order of the rows.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        rows = np.flatnonzero(np.isfinite(values))
        positions = np.full(len(values), np.nan)
        positions[rows[np.argsort(values[rows])]] = self.expected(np.arange(len(rows)))
        return positions

    def _rank_of(self, theoretical: Floats) -> Floats:
        if self.law is None:
            return np.interp(theoretical, self.summary[0], self.ranks)
        return self.law.cdf(theoretical) * len(self.observed) - 0.5

    def _limits(self, ranks: Floats) -> Floats:
        n = len(self.observed)
        tail = (1 - self.level) / 2
        if self.band == "simulated" or self.law is None:
            return np.array([np.interp(ranks, self.ranks, edge) for edge in self.summary[1:]])
        if self.band == "ks":
            # Stephens's correction makes the limiting distribution hold for few rows too.
            distance = special.kolmogi(2 * tail) / (np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n))
            return self.law.ppf(np.clip([(ranks + 1) / n - distance, ranks / n + distance], 0, 1))
        # The i-th smallest of n uniform values is Beta(i, n + 1 − i), in the tails too.
        ends = [_beta_quantile(ranks + 1, n - ranks, p) for p in (tail, 1 - tail)]
        return self.law.ppf(np.array(ends))

    def _arc_bins(self, first: int, last: int, bins: int) -> Indices:
        """The first rank of each bin that is not empty."""
        # Measured between the two extremes, or one wild residual would take up all the length.
        ends = np.array([first + 1, last - 1])
        shares = np.linspace(0, 1, _OUTLINE_POINTS)
        across = self._rank_of(np.interp(shares, [0, 1], self.expected(ends)))
        up = np.searchsorted(self.observed, np.interp(shares, [0, 1], self.observed[ends]))
        outline = np.unique(np.clip(np.r_[ends, np.round(across).astype(int), up - 1, up], *ends))
        steps = np.hypot(np.diff(self.expected(outline)), np.diff(self.observed[outline]))
        arc = np.r_[0, np.cumsum(steps)]
        cuts = np.interp(np.linspace(0, arc[-1], bins - 2, endpoint=False)[1:], arc, outline)
        return np.unique(np.r_[first, first + 1, np.ceil(cuts).astype(int), last])


def qq_curve(
    r: Residuals | ArrayLike, bins: int = 1000, level: float = 0.95, band: str = "pointwise"
) -> QQCurve:
    """Sorted residuals against a correct model's, with a band.

    Parameters
    ----------
    r : Residuals or array of shape (n_rows,)
        The residuals. A plain array is taken for quantile residuals.
    bins : int, default 1000
        The most points that the curve may have.
    level : float, default 0.95
        The chance with which the band should hold.
    band : {"pointwise", "ks", "simulated"}, default "pointwise"
        The Kolmogorov–Smirnov band, "ks", holds the whole curve; the others hold each point.

    Returns
    -------
    QQCurve

    Examples
    --------
    >>> too_wide = 2 * np.random.default_rng(0).standard_normal(10_000)
    >>> qq_curve(too_wide).outside > 0.9
    True
    """
    return QQ.of(r, level, band).curve(bins)


def _spread_ranks(n: int, most: int) -> Indices:
    """Evenly spread in normal scores, so that the tails keep every rank."""
    if n <= most:
        return np.arange(n)
    reach = -special.ndtri(0.5 / n)
    return np.unique(np.round(special.ndtr(np.linspace(-reach, reach, most)) * n - 0.5).astype(int))


def _beta_quantile(a: Floats, b: Floats, probability: float) -> Floats:
    """For large shapes the exact inverse is slow, and the Cornish–Fisher one is as good."""
    total = a + b
    z = special.ndtri(probability)
    spread = np.sqrt(a * b / (total + 1)) / total
    quantile = a / total + spread * z + (b - a) / (total * (total + 2)) * (z * z - 1) / 3
    small = np.minimum(a, b) < 500
    quantile[small] = special.betaincinv(a[small], b[small], probability)
    return quantile
