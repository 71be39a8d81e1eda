"""How uncertain an ordinal model's cuts are, and how its coefficients move with them."""

import numpy as np

from ...runtime.arrays import Floats
from ..building import Assembled
from ..model.batch import Batch
from ..model.fit import Fit

_STEP = 1e-3


def constants_root(fit: Fit, model: Assembled) -> Floats:
    """R, with RRᵀ what estimating the constants θ adds to the covariance of β and θ.

    With I the observed information and V the covariance of β at a known θ, β moves with θ at the
    rate J = −V·I_βθ, and θ has the precision I_θθ + I_θβ·J.
    """
    family, theta = fit.family, fit.theta
    raw_beta = fit.design.to_raw(fit.beta)
    steps = _STEP * np.eye(len(theta))

    def add(batch: Batch, raw_cross: Floats, own: Floats) -> None:
        eta = batch.predictors(raw_beta)
        p = family.from_predictors(eta)

        def score(step: Floats) -> Floats:
            return family.in_predictors(batch.y, eta, p, theta + step, batch.weights)[0]

        def likelihood(step: Floats) -> float:
            return float(family.log_likelihood(batch.y, p, theta + step, batch.weights).sum())

        for j, first in enumerate(steps):
            batch.add_transposed((score(-first) - score(first)) / (2 * _STEP), raw_cross[j])
            for k, second in enumerate(steps[: j + 1]):
                together = likelihood(first + second) + likelihood(-first - second)
                apart = likelihood(first - second) + likelihood(second - first)
                own[j, k] += (apart - together) / (4 * _STEP**2)

    raw_cross, own = model.matrix.total(add, (len(theta), len(raw_beta)), steps.shape)
    cross = fit.design.from_raw(raw_cross.T)
    rates = -(fit.covariance @ cross)
    precisions, directions = np.linalg.eigh(own + cross.T @ rates, UPLO="L")
    # A cut that has run off to its limit has no curvature, and is taken for known.
    is_curved = precisions > 1e-8
    root = directions[:, is_curved] / np.sqrt(precisions[is_curved])
    return np.vstack([rates @ root, root])
