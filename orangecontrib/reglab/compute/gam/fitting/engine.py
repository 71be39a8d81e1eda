"""Our own engine: least squares for a plain Gaussian model, and from there on to any other."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...messages import InputError, counted
from ...progress import stage
from ..building import Assembled
from ..families import Family, Gaussian
from .laplace import LaplaceFit
from .likelihood import Likelihood
from .reml import REACH, Factor, Penalties, Point, Quadratic, optimise, point_at

# A prior with a standard deviation of 1000 on a log or logit scale. It changes no
# ordinary fit, and gives separated classes a finite one.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Solution:
    """Coefficients, with the information and the penalty at the dispersion of `theta`."""

    beta: Floats
    theta: Floats
    information: Floats
    inverse: Floats  # of the information plus the penalty
    converged: bool
    rho: Floats
    # What the estimation of the smoothness adds to the EDF in AIC, at that dispersion.
    smoothing_variance: float = 0.0
    # Where it is not that of the unconstrained fit: each coefficient's EDF, and the covariance.
    edf: Floats | None = None
    covariance: Floats | None = None


def solve(model: Assembled, family: Family, y: Floats, weights: Floats) -> Solution:
    try:
        if type(family) is Gaussian and family.link_name == "identity":
            point, information, converged = _least_squares(model, y, weights)
            spread = _smoothing_variance(point, information, Penalties.of(model.design))
            return Solution(
                point.beta, np.zeros(1), information, point.inverse, converged, point.rho, spread
            )
        return _laplace(model, family, y, weights)
    except linalg.LinAlgError as error:
        raise InputError(
            "The model cannot be fitted: its likelihood has no proper maximum for this data. "
            "Try fewer terms, a smaller k, or another family or link."
        ) from error


def _least_squares(
    model: Assembled, y: Floats, weights: Floats | None, tolerance: float = 1e-7
) -> tuple[Point, Floats, bool]:
    """Fit the first linear predictor alone. After one pass, REML needs only the cross-products."""
    design, matrix, own = model.design, model.matrix, model.design.of_predictor(0)
    every = Penalties.of(design)
    used = every.diagonals[:, own].any(axis=1)
    penalties = Penalties(every.diagonals[np.ix_(used, own)], every.fixed[used], every.ridge[own])
    if len(y) <= (n_free := int(penalties.is_free.sum())):
        raise InputError(
            f"The model has {counted(n_free, 'unpenalised coefficient')} and only "
            f"{counted(len(y), 'row')}. Use fewer terms or more rows."
        )
    if weights is not None and (weights == 1).all():
        weights = None
    gram = model.gram if weights is None else design.gram_from_raw(matrix.gram(weights))
    gram = gram[np.ix_(own, own)]

    # Centred, so that a large offset in y does not swamp the sums of squares.
    origin, errors = np.zeros(len(own)), y - _offset(model, 0)
    if design.intercept(0) is not None:
        origin[0] = np.average(errors, weights=weights)
        errors -= origin[0]
    weighted = np.zeros((design.n_predictors, len(y)))
    weighted[0] = errors if weights is None else weights * errors
    gradient = design.from_raw(matrix.transposed(weighted))[own]
    quadratic = Quadratic(
        origin, gradient, gram, float((weighted[0] * errors).sum()), len(y) - n_free
    )
    rho = penalties.balanced(gram)
    start = point_at(quadratic, penalties, rho)
    point, converged = optimise(quadratic, penalties, start, (rho - REACH, rho + REACH), tolerance)
    return point, gram, converged


def _laplace(model: Assembled, family: Family, y: Floats, weights: Floats) -> Solution:
    likelihood = Likelihood(model, family, y, weights)
    penalties = Penalties.of(model.design, _RIDGE if family.links[0].limits else 0.0)
    with stage(0, 0.1):
        beta, theta = _start(likelihood)
    with stage(0.1, 1):
        mode, converged = LaplaceFit(likelihood, penalties).run(beta, theta)
    point, information, inverse = mode.point, mode.model.hessian, mode.point.inverse
    if family.n_predictors == 1 and family.link_name != getattr(family, "canonical_link", ""):
        # As in mgcv, inference rests on the expected information where there is one predictor.
        information = likelihood.expand(point.beta, mode.theta, expected=True).hessian
        inverse = Factor(information, penalties.total(point.rho)).inverse()
    spread = _smoothing_variance(point, information, penalties)
    return Solution(point.beta, mode.theta, information, inverse, converged, point.rho, spread)


def _start(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """Least squares on the link scale or, where that is impossible, a constant."""
    model, family, y, w = likelihood.model, likelihood.family, likelihood.y, likelihood.weights
    design, link = model.design, family.links[0]
    nudged, beta = family.start(y, w), np.zeros(design.size)
    beta[design.of_predictor(0)] = _least_squares(model, link.link(nudged), None, 0.1)[0].beta
    for is_constant in (False, True):
        if is_constant:
            beta[:] = 0
            _set_constant(model, beta, 0, link.link(np.average(nudged, weights=w)))
        with np.errstate(all="ignore"):
            mu = link.inverse(model.matrix.predictors(design.to_raw(beta))[0])
            constants, theta = family.start_rest(y, mu, w)
        for predictor, value in enumerate(constants, start=1):
            _set_constant(model, beta, predictor, family.links[predictor].link(value))
        if link.limits or np.isfinite(likelihood.value(beta, theta)):
            break
    return beta, theta


def _set_constant(model: Assembled, beta: Floats, predictor: int, value: float) -> None:
    design, own = model.design, model.design.of_predictor(predictor)
    value -= np.mean(_offset(model, predictor))
    if (place := design.intercept(predictor)) is not None:
        beta[place] = value
        return
    sums = design.from_raw(
        model.matrix.transposed(np.ones((design.n_predictors, model.matrix.n_rows)))
    )
    beta[own] = value * linalg.lstsq(model.gram[np.ix_(own, own)], sums[own], cond=1e-8)[0]


def _offset(model: Assembled, predictor: int) -> Floats | float:
    return sum((model.encoded[each] for k, each in model.design.offsets if k == predictor), 0.0)


def _smoothing_variance(point: Point, information: Floats, penalties: Penalties) -> float:
    """The first-order correction of Wood, Pya and Säfken (2016)."""
    free = penalties.estimated
    sensitivity, hessian = point.sensitivity[:, free], point.hessian[np.ix_(free, free)]
    spread = sensitivity.T @ information @ sensitivity
    return max(float(np.sum(spread * np.linalg.pinv(hessian, hermitian=True))), 0.0)
