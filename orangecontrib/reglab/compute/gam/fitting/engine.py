"""Our own engine: least squares for a plain Gaussian model, and from there on to any other."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...messages import InputError, counted
from ...progress import stage
from ..building import Assembled
from ..families import Family, Gaussian
from ..model.matrix import Batch
from .laplace import LaplaceFit
from .likelihood import Likelihood
from .reml import REACH, Cholesky, Penalties, Point, Quadratic, optimise, point_at
from .uncertainty import Curvature, without_negative_curvature
from .valleys import ROUGH, WORTHWHILE, affordable, best_optimum, is_back

# A prior with a standard deviation of 1000 on a log or logit scale. It changes no
# ordinary fit, and gives separated classes a finite one.
_RIDGE = 1e-6
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Solution:
    """What an engine has estimated, at the dispersion that `theta` holds.

    Attributes
    ----------
    beta : ndarray of shape (n_coefficients,)
        The coefficients.
    theta : ndarray of shape (n_constants,)
        The family's constants, on an unbounded scale.
    information, inverse : ndarray of shape (n_coefficients, n_coefficients)
        H, and (H + S)⁻¹, where S is the total penalty.
    converged : bool
        Whether the search ended at an optimum.
    penalties : Penalties
        The parts of S.
    rho : ndarray of shape (n_penalties,)
        The logs of their weights.
    edf, covariance : ndarray or None
        Each coefficient's EDF and the covariance, where they are not those of an unconstrained fit.
    curvature : Curvature or None
        That of the REML criterion at its optimum, if the fit is at that.
    """

    beta: Floats
    theta: Floats
    information: Floats
    inverse: Floats
    converged: bool
    penalties: Penalties
    rho: Floats
    edf: Floats | None = None
    covariance: Floats | None = None
    curvature: Curvature | None = None


def solve(model: Assembled, family: Family) -> Solution:
    """Estimate a model by REML.

    Parameters
    ----------
    model : Assembled
        The terms and their rows.
    family : Family
        The response's distribution.

    Returns
    -------
    Solution
    """
    if type(family) is Gaussian and family.link_name == "identity":
        return _gaussian(model)
    return _laplace(model, family)


def _gaussian(model: Assembled) -> Solution:
    quadratic, penalties = _least_squares(model, np.asarray, is_weighted=True)
    balanced = penalties.balanced(quadratic.hessian)
    limits = balanced - REACH, balanced + REACH

    def descend(rho: Floats, tolerance: float) -> tuple[Point, bool]:
        return optimise(
            quadratic, penalties, point_at(quadratic, penalties, rho), limits, tolerance
        )

    def explore(best: Point, rho: Floats) -> Point | None:
        try:
            rough = descend(rho, ROUGH)[0]
            return None if is_back(rough, best) else descend(rough.rho, WORTHWHILE / 4)[0]
        except linalg.LinAlgError:
            return None

    point, converged = descend(balanced, _TOLERANCE)
    gambles = itertools.count(affordable(len(point.beta) ** 3), -1)
    best = best_optimum(
        point, lambda own: (quadratic, own), explore, penalties, limits, lambda: next(gambles) > 0
    )
    if best is not point:
        point, converged = descend(best.rho, _TOLERANCE)
    return Solution(
        point.beta,
        np.zeros(1),
        quadratic.hessian,
        point.inverse,
        converged,
        penalties,
        point.rho,
        curvature=Curvature.of(point, penalties),
    )


def _least_squares(
    model: Assembled, target: Callable[[Floats], Floats], is_weighted: bool
) -> tuple[Quadratic, Penalties]:
    """The first linear predictor alone, against a function of y. REML needs only cross-products."""
    design = model.design
    matrix = model.matrix
    own = model.design.of_predictor(0)
    every = Penalties.of(design)
    used = every.diagonals[:, own].any(axis=1)
    penalties = Penalties(every.diagonals[np.ix_(used, own)], every.fixed[used], every.ridge[own])
    if matrix.n_rows <= (n_free := int(penalties.is_free.sum())):
        raise InputError(
            f"The model has {counted(n_free, 'unpenalised coefficient')} and only "
            f"{counted(matrix.n_rows, 'row')}. Use fewer terms or more rows."
        )
    # Centred, so that a large offset in y does not swamp the sums of squares.
    origin = np.zeros(len(own))
    sample = model.sample
    if design.intercept(0) is not None:
        origin[0] = np.average(target(sample.y) - _offset(model, 0), weights=sample.weights)
    centre = origin[0]

    def add(batch: Batch, raw_gradient: Floats, totals: Floats) -> None:
        errors = target(batch.y) - batch.offsets[0] - centre
        weighted = np.zeros_like(batch.offsets)
        weighted[0] = errors * batch.weights if is_weighted else errors
        batch.add_transposed(weighted, raw_gradient)
        totals += weighted[0] @ errors, is_weighted and (batch.weights != 1).any()

    raw_gradient, (squares, has_weights) = matrix.total(add, matrix.raw_size, 2)
    gram = (
        design.gram_from_raw(matrix.gram(lambda batch: batch.weights))
        if has_weights
        else model.gram
    )
    gram = gram[np.ix_(own, own)]
    gradient = design.from_raw(raw_gradient)[own]
    return Quadratic(origin, gradient, gram, float(squares), matrix.n_rows - n_free), penalties


def _laplace(model: Assembled, family: Family) -> Solution:
    likelihood = Likelihood(model, family)
    penalties = Penalties.of(model.design, _RIDGE if family.links[0].limits else 0.0)
    with stage(0, 0.1):
        beta, theta = _start(likelihood)
    # A trial step may overflow, and its criterion then turns it down.
    with stage(0.1, 1), np.errstate(all="ignore"):
        search = LaplaceFit(likelihood, penalties)
        mode = search.run(beta, theta)
        curvature = search.curvature(mode)
    point = mode.point
    information = mode.model.hessian
    inverse = mode.point.inverse
    penalty = penalties.total(point.rho)
    if family.n_predictors > 1:
        information = without_negative_curvature(model.design, information, penalty)
    elif family.link_name != getattr(family, "canonical_link", ""):
        # As in mgcv, inference rests on the expected information where there is one predictor.
        information = likelihood.expand(point.beta, mode.theta, expected=True).hessian
    if information is not mode.model.hessian:
        inverse = Cholesky(information, penalty).inverse()
    return Solution(
        point.beta,
        mode.theta,
        information,
        inverse,
        mode.converged,
        penalties,
        point.rho,
        curvature=curvature,
    )


def _start(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """Least squares on the link scale or, where that is impossible, a constant."""
    model = likelihood.model
    family = likelihood.family
    _, y, w = likelihood.model.sample
    design = model.design
    link = family.links[0]
    size = float(np.average(np.abs(y), weights=w))
    beta = np.zeros(design.size)
    quadratic, penalties = _least_squares(model, lambda y: link.link(family.start(y, size)), False)
    rho = penalties.balanced(quadratic.hessian)
    start = point_at(quadratic, penalties, rho)
    rough = optimise(quadratic, penalties, start, (rho - REACH, rho + REACH), 0.1)[0]
    beta[design.of_predictor(0)] = rough.beta
    for is_constant in (False, True):
        if is_constant:
            beta[:] = 0
            _set_constant(model, beta, 0, link.link(np.average(family.start(y, size), weights=w)))
        with np.errstate(all="ignore"):
            mu = link.inverse(model.matrix.predictors(design.to_raw(beta))[0])
            constants, theta = family.start_rest(y, mu, w)
        for predictor, value in enumerate(constants, start=1):
            _set_constant(model, beta, predictor, family.links[predictor].link(value))
        if link.limits or np.isfinite(likelihood.value(beta, theta)):
            break
    return beta, theta


def _set_constant(model: Assembled, beta: Floats, predictor: int, value: float) -> None:
    design = model.design
    own = model.design.of_predictor(predictor)
    value -= np.mean(_offset(model, predictor))
    if (place := design.intercept(predictor)) is not None:
        beta[place] = value
        return
    (raw,) = model.matrix.total(
        lambda b, out: b.add_transposed(np.ones_like(b.offsets), out), model.matrix.raw_size
    )
    sums = design.from_raw(raw)
    beta[own] = value * linalg.lstsq(model.gram[np.ix_(own, own)], sums[own], cond=1e-8)[0]


def _offset(model: Assembled, predictor: int) -> Floats | float:
    return sum(
        (model.sample.encoded[each] for k, each in model.design.offsets if k == predictor), 0.0
    )
