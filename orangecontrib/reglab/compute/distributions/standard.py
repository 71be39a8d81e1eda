"""SciPy's distributions, with tails that stay finite."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..runtime.arrays import Floats, Seed
from ..runtime.public import brief
from .base import Distribution, log_complement

_UNDERFLOW = -680.0


@brief
@dataclass(frozen=True)
class Standard(Distribution):
    """One of SciPy's distributions, shifted and scaled.

    Parameters
    ----------
    name : str
        Its name in `scipy.stats`.
    shapes : tuple of ndarray of shape (n_rows,)
        Its shape parameters.
    shift, scale : float or ndarray of shape (n_rows,)
        The response is `shift + scale · X`, where X has that distribution.
    """

    name: str
    shapes: tuple[Floats, ...]
    shift: Floats | float = 0.0
    scale: Floats | float = 1.0

    def mean(self) -> Floats:
        return self.shift + self.scale * self._law.mean(*self.shapes)

    def std(self) -> Floats:
        with np.errstate(all="ignore"):  # SciPy also computes the skewness, which may be 0/0.
            return self.scale * self._law.std(*self.shapes)

    def logcdf(self, y: ArrayLike) -> Floats:
        return self._log_tail(self._law.cdf, y, side=-1)

    def logsf(self, y: ArrayLike) -> Floats:
        return self._log_tail(self._law.sf, y, side=1)

    def log_mass(self, y: ArrayLike) -> Floats | None:
        return self._log_density(self._standard(y), *self.shapes) if self._is_discrete else None

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.shift + self.scale * self._law.ppf(probability, *self.shapes)

    def sample(self, random_state: Seed = None) -> Floats:
        known = np.isfinite(np.sum(self.shapes, axis=0))
        shapes = [shape[known] for shape in self.shapes]
        if self.name in ("binom", "betabinom"):
            shapes[0] = shapes[0].astype(int)
        draws = np.full(len(known), np.nan)
        random = np.random.default_rng(random_state)
        draws[known] = self._law.rvs(*shapes, size=known.sum(), random_state=random)
        return self.shift + self.scale * draws

    @property
    def _law(self) -> stats.rv_continuous | stats.rv_discrete:
        return getattr(stats, self.name)

    @property
    def _is_discrete(self) -> bool:
        return isinstance(self._law, stats.rv_discrete)

    def _standard(self, y: ArrayLike) -> Floats:
        x = (np.asarray(y, dtype=float) - self.shift) / self.scale
        # A proportion times its trials is a whole number only up to rounding.
        return np.floor(x + 1e-6) if self._is_discrete else x

    def _log_density(self, x: Floats, *shapes: Floats) -> Floats:
        return (self._law.logpmf if self._is_discrete else self._law.logpdf)(x, *shapes)

    def _log_tail(self, tail: Callable[..., Floats], y: ArrayLike, side: int) -> Floats:
        """`side` is −1 for the lower tail, and 1 for the upper."""
        x, *shapes = np.broadcast_arrays(self._standard(y), *self.shapes)
        with np.errstate(all="ignore"):
            result = np.log(tail(x, *shapes))
            far = result < _UNDERFLOW
            if far.any():
                result[far] = self._far_tail(x[far], [shape[far] for shape in shapes], side)
        return result

    def _far_tail(self, x: Floats, shapes: list[Floats], side: int) -> Floats:
        step = 1.0 if self._is_discrete else 1e-6 * np.abs(x)
        if self._is_discrete and side > 0:
            x = x + 1  # P(Y > y) starts at the next count.
        first = self._log_density(x, *shapes)
        second = self._log_density(x + side * step, *shapes)
        return geometric_tail(first, second, step)


def geometric_tail(first: Floats, second: Floats, step: Floats | float) -> Floats:
    """Far out, a log density falls almost linearly, so two points of it give the tail's log."""
    with np.errstate(invalid="ignore", divide="ignore"):
        tail = first + np.log(step) - log_complement(second - first)
    return np.where(np.isfinite(tail), tail, first)
