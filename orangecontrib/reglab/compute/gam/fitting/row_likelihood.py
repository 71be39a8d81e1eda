"""The likelihood of rows in memory, as the pooled method sees it.

Several classes get their log-odds against the first. Shrinking those one by one would favour the
first class. So each class has its own effects, all shrunk alike, which gives the log-odds the
covariance (I + 11ᵀ) / 2. The predictors here are independent ones, which its root mixes into those.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ...runtime.arrays import Floats
from ..families import Family
from .newton import can_move, newton_step

_ROWS_FOR_THETA = 4000
_THETA_STEPS = 2
_DIFFERENCE = 0.01


class RowLikelihood:
    """Its `constants` are the linear predictors with no terms, and `first_theta` goes with them.

    A dispersion that is the family's only constant is profiled out, and counts as 1 here. The rows
    count as 1/`gamma` as many. The `offset` is added to the first predictor, and should be centred.
    """

    def __init__(
        self,
        family: Family,
        y: Floats,
        weights: Floats,
        mixes_classes: bool,
        gamma: float = 1.0,
        offset: Floats | None = None,
    ) -> None:
        self.gamma = gamma
        self._offsets: Floats | float = 0.0
        if offset is not None:
            self._offsets = np.outer(np.eye(family.n_predictors)[0], offset)
        self.family = family
        self.y = y
        self.weights = weights
        self.mixes_classes = mixes_classes
        constants, self.first_theta = _constant_fit(family, y, weights)
        self.mixing = np.eye(family.n_predictors)
        if mixes_classes:
            variances, axes = np.linalg.eigh((self.mixing + 1) / 2)
            self.mixing = axes * np.sqrt(variances) @ axes.T
        self.constants = np.linalg.solve(self.mixing, constants)
        self.profiles_dispersion = family.has_dispersion and len(self.first_theta) == 1
        self._theta_limits = family.theta_limits(self.first_theta)
        _, curvature = self.derivatives(np.outer(self.constants, np.ones(len(y))), self.first_theta)
        precisions = np.einsum("kki->k", curvature) / len(y)
        if mixes_classes:
            precisions[:] = precisions.mean()
        # Of an average row's noise, on the scale of each predictor.
        self.log_precisions = np.log(precisions)

    def parameters(self, eta: Floats) -> list[Floats]:
        return self.family.from_predictors(self.mixing @ eta + self._offsets)

    def value(self, eta: Floats, theta: Floats) -> float:
        """Without the normaliser. NaN where the predictors are impossible."""
        with np.errstate(all="ignore"):
            values = self.family.unnormalised_log_likelihood(
                self.y, self.parameters(eta), self._in_use(theta), self.weights
            )
        return float(values.sum() / self.gamma)

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """Each row's score and expected curvature."""
        with np.errstate(all="ignore"):
            score, curvature = self.family.in_predictors(
                self.y,
                self.mixing @ eta + self._offsets,
                self.parameters(eta),
                self._in_use(theta),
                self.weights,
                expected=True,
            )
        score, curvature = score / self.gamma, curvature / self.gamma
        if not self.mixes_classes:
            return score, curvature
        return self.mixing @ score, self.mixing @ np.tensordot(self.mixing, curvature, 1)

    def better_theta(self, eta: Floats, theta: Floats, edf: float) -> Floats:
        """Newton steps on the likelihood, less what log|H + S| / 2 gains as the rows sharpen."""
        if self.profiles_dispersion or not len(theta):
            return theta
        some = slice(None, None, 1 + len(self.y) // _ROWS_FOR_THETA)
        y, w, p = self.y[some], self.weights[some], [own[some] for own in self.parameters(eta)]
        family = self.family
        sharpness = family.information(p, theta, w)[0, 0]

        def misfit(other: Floats) -> float:
            growth = np.mean(family.information(p, other, w)[0, 0] / sharpness)
            values = family.unnormalised_log_likelihood(y, p, other, w) + family.normaliser(
                y, other, w
            )
            return float(edf * growth / 2 - values.mean() * len(self.y) / self.gamma)

        with np.errstate(all="ignore"):
            for _ in range(_THETA_STEPS):
                theta = _downhill(misfit, theta, self._theta_limits)
        return theta

    def _in_use(self, theta: Floats) -> Floats:
        return np.zeros(1) if self.profiles_dispersion else theta


def _constant_fit(family: Family, y: Floats, w: Floats) -> tuple[Floats, Floats]:
    constants = family.constant_fit(y, w)
    if constants is not None:
        return np.array(constants), np.empty(0)
    size = float(np.average(np.abs(y), weights=w))
    mean = float(np.average(y if family.mean_fits_best else family.start(y, size), weights=w))
    others, theta = family.start_rest(y, np.full(len(y), mean), w)
    values = zip(family.links, [mean, *others], strict=True)
    return np.array([link.link(value) for link, value in values]), theta


def _downhill(
    misfit: Callable[[Floats], float], at: Floats, limits: tuple[Floats, Floats]
) -> Floats:
    """One Newton step by differences. None is taken that would gain next to nothing."""
    here = misfit(at)
    shifts = _DIFFERENCE * np.eye(len(at))
    ups, downs = (np.array([misfit(at + sign * shift) for shift in shifts]) for sign in (1, -1))
    gradient = (ups - downs) / (2 * _DIFFERENCE)
    hessian = np.diag(ups + downs - 2 * here)
    for i, j in itertools.combinations(range(len(at)), 2):
        hessian[[i, j], [j, i]] = misfit(at + shifts[i] + shifts[j]) - ups[i] - ups[j] + here
    if not np.isfinite(hessian).all():
        return at
    step = newton_step(gradient, hessian / _DIFFERENCE**2, can_move(at, gradient, limits), 1.5)
    for share in (1, 0.3, 0.1):
        moved = np.clip(at + share * step, *limits)
        if misfit(moved) < here - 0.01:
            return moved
    return at
