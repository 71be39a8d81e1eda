"""Estimating the correlation of neighbouring errors.

It minimises the criterion of the whitened rows, each time at their best smoothness, less the log
determinant of the whitening. A wiggly curve and correlated errors can explain the same rows, so
the criterion may have two dips, and a coarse grid comes first.
"""

import functools
from dataclasses import replace

import numpy as np
from scipy import optimize

from ...runtime.messages import InputError, notify
from ...runtime.progress import stage
from ..building import Assembled
from ..families import Family
from ..model.whitened import Autocorrelation, WhitenedMatrix
from .criterion import Criterion
from .engine import solve

_GRID = (-0.999, -0.7, -0.3, 0.0, 0.3, 0.6, 0.85, 0.97, 0.999)
_FEWEST_PAIRS = 5


def whitened_by(model: Assembled, errors: Autocorrelation) -> Assembled:
    return replace(model, whitened=WhitenedMatrix(model.design, model.sample, errors))


def best_autocorrelation(
    model: Assembled, family: Family, criterion: Criterion, errors: Autocorrelation
) -> Autocorrelation:
    if np.count_nonzero(errors.previous >= 0) < _FEWEST_PAIRS:
        raise InputError("Too few rows follow another in their series to estimate rho.")
    if criterion.method != "ML":
        criterion = Criterion()

    @functools.cache
    def score(angle: float) -> float:
        done = score.cache_info().currsize
        own = replace(errors, rho=float(np.tanh(angle)))
        with stage(done / (done + 8), (done + 1) / (done + 9)):
            solution = solve(whitened_by(model, own), family, replace(criterion, gamma=1.0))
        return solution.score - own.log_determinant(model.sample.weights)

    grid = np.arctanh([each for each in _GRID if each >= 0 or errors.may_be_negative])
    inner = range(int(errors.may_be_negative), len(grid) - 1)
    best = min(inner, key=lambda place: score(grid[place]))
    bounds = grid[max(best - 1, 0)], grid[best + 1]
    found = optimize.minimize_scalar(score, bounds=bounds, options={"xatol": 2e-3}).x
    rho = float(np.tanh(min(found, grid[best], key=score)))
    if rho > _GRID[-2] + 0.02:
        notify(
            f"The errors wander almost freely (rho = {rho:.3f}), so a trend can hardly be told "
            "from them."
        )
    return replace(errors, rho=rho)
