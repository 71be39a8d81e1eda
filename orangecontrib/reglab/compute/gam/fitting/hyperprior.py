"""The pooled method's prior on the smoothing parameters.

A penalty of weight λ gives its part of the linear predictor a variance v, in proportion to 1/λ.
Lines and factors make one pool, curves another, and interactions a third. Within a pool, the logs
of v are normal around a common level, which is itself all but unknown. So many weak terms are
shrunk alike, as ridge regression shrinks them, and a strong one still escapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Floats
from ..model.terms import Term

# The standard deviations of log v within each pool, and of a pool's level.
_WITHIN_POOL = {"line": 1.0, "curve": 1.5, "interaction": 1.5, "fixed": 1.0}
_OF_LEVEL = 3.0
# The level that is expected: v as a share of the noise's variance.
_USUAL_SHARE = 0.01

Pool = tuple[int, str]  # a linear predictor, and a kind of penalty


@dataclass(frozen=True)
class Hyperprior:
    """A normal distribution of rho."""

    mean: Floats
    precision: Floats

    @classmethod
    def of(cls, pools: Sequence[Pool], units: Floats) -> "Hyperprior":
        """`units` holds the rho at which each penalty's v equals the noise's variance."""
        places = {pool: place for place, pool in enumerate(dict.fromkeys(pools))}
        codes = np.array([places[pool] for pool in pools])
        is_alike = codes[:, None] == codes
        variances = np.array([_WITHIN_POOL[kind] for _, kind in pools]) ** 2
        shared = 1 / (is_alike.sum(axis=1) + variances / _OF_LEVEL**2)
        precision = (np.eye(len(codes)) - is_alike * shared) / variances
        return cls(units - np.log(_USUAL_SHARE), precision)

    def cost(self, rho: Floats) -> float:
        """Minus the log density, but for a constant."""
        return float((rho - self.mean) @ self.slope(rho)) / 2

    def slope(self, rho: Floats) -> Floats:
        return self.precision @ (rho - self.mean)

    def given_first(self, known: Floats) -> "Hyperprior":
        """The distribution of the later rho, when the first ones have these values."""
        count = len(known)
        own = self.precision[count:, count:]
        pull = self.precision[count:, :count] @ (known - self.mean[:count])
        return Hyperprior(self.mean[count:] - np.linalg.solve(own, pull), own)


def pools_of(term: Term) -> list[Pool]:
    """For each of its penalties. One whose weight is fixed tells nothing of the others."""
    pools = []
    for sp, diagonal in zip(term.sp, term.diagonals, strict=True):
        if not np.isnan(sp):
            kind = "fixed"
        elif len(term.inputs) > 1:
            kind = "interaction"
        elif term.kind == "smooth" and np.count_nonzero(diagonal) > 1:
            kind = "curve"
        else:
            kind = "line"
        pools.append((term.predictor, kind))
    return pools


def log_variances(term: Term, mean_squares: Floats) -> Floats:
    """Each penalty's log v at a weight of 1, from the mean squares of the term's columns."""
    if term.is_parametric:
        # A contrast is the difference of two levels' effects, so each has half its variance.
        has_levels = any(each.levels for each in term.inputs)
        return np.full(len(term.sp), np.log(0.5 if has_levels else 1.0))
    variances = [np.sum(mean_squares[row > 0] / row[row > 0]) for row in term.diagonals]
    return np.log(np.maximum(variances, 1e-100))
