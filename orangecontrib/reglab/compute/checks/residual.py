"""Residuals of observed responses under a model's distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, Seed
from ..columns import as_response, numbers
from ..distributions import Distribution, Normal
from ..distributions.base import log_complement
from ..messages import InputError, quoted

KINDS = ("quantile", "uniform", "pearson", "response")


def residuals(
    distribution: Distribution, y: ArrayLike, kind: str = "quantile", random_state: Seed = 0
) -> Floats:
    """One residual a row, and NaN where the response or its distribution is unknown.

    Under a correct model, `quantile` residuals are standard normal and `uniform`
    ones uniform. `response` is y minus the mean, and `pearson` divides that by the
    standard deviation. `random_state` spreads the first two kinds for counts and classes.
    """
    if kind not in KINDS:
        raise InputError(f"There is no residual kind '{kind}'. The kinds are {quoted(KINDS)}.")
    values = numbers(as_response(y, len(distribution.mean())))
    if kind == "response":
        return values - distribution.mean()
    if kind == "pearson":
        return (values - distribution.mean()) / distribution.std()
    below, above = distribution.logcdf(values), distribution.logsf(values)
    if (mass := distribution.log_mass(values)) is not None:
        # Dunn and Smyth: a random share of the chance of y itself moves to the upper tail.
        moved = mass + np.log1p(-np.random.default_rng(random_state).random(len(values)))
        with np.errstate(invalid="ignore"):
            below = np.where(np.isfinite(moved), below + log_complement(moved - below), below)
            above = np.logaddexp(above, moved)
    if kind == "uniform":
        return np.exp(below)
    # The log of the nearer tail stays finite long after the probability has rounded to 0 or 1.
    return np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))


def normal_reference(predictions: Floats, y: Floats, weights: Floats) -> Normal:
    """For a model with no distribution: a normal with its residuals' standard deviation."""
    errors = y - predictions
    used = np.isfinite(errors) & (weights > 0)
    if used.sum() < 2:
        raise InputError("Fewer than two rows have both a prediction and a response.")
    centred = errors[used] - np.average(errors[used], weights=weights[used])
    sigma = float(np.sqrt(weights[used] @ centred**2 / (used.sum() - 1)))
    if sigma <= 1e-12 * np.abs(y[used]).max():
        raise InputError(
            "The model's residuals do not vary, so there is nothing to check. "
            "If it reproduces its training rows, connect held-out rows."
        )
    return Normal.weighted(predictions, sigma, weights)
