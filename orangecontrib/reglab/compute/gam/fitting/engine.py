"""Our own engine: least squares for a plain Gaussian model, and from there on to any other."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from ...runtime.messages import InputError, counted, notify
from ...runtime.progress import stage
from ..building import Assembled
from ..families import Family
from ..model.batch import Batch
from ..model.matrix import ModelMatrix
from ..model.structured import Matrix, Structured, restricted, work_to_factorise
from ..model.target import LeastSquaresTarget, TargetSums
from ..model.terms import Chunk
from .cholesky import factorise
from .criterion import Criterion
from .laplace import LaplaceFit, Start
from .likelihood import Likelihood
from .modes import ModeFinder
from .multistart import ROUGH, WORTHWHILE, affordable_starts, best_optimum, is_back
from .newton import nearer_start, optimise, point_at, trial_at
from .partial_likelihood import PartialLikelihood
from .penalties import Penalties
from .quadratic import Point, Quadratic
from .uncertainty import Curvature, without_negative_curvature

# A prior with a standard deviation of 1000 on a log or logit scale. It changes no
# ordinary fit, and gives separated classes a finite one.
_RIDGE = 1e-6
# With several classes, a standard error above the first marks a coefficient that no row holds
# back. It gets a prior with the second for its standard deviation.
_UNBOUNDED = 10.0
_MILD_PRIOR = 5.0
_ROWS_IN_WEAKEST_PENALTY = 3
_TOLERANCE = 1e-7
_VERY_MANY_ROWS = 3_000_000
_ROWS_FOR_START = 200_000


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
        That of the REML or ML criterion at its optimum, if the fit is at that.
    profiled : tuple of float, or None
        For a plain Gaussian model by REML or ML: its variance, and the degrees of freedom of that.
    score : float
        For the same, the criterion at its optimum, but for a constant.
    """

    beta: Floats
    theta: Floats
    information: Matrix
    inverse: Matrix
    converged: bool
    penalties: Penalties
    rho: Floats
    edf: Floats | None = None
    covariance: Floats | None = None
    curvature: Curvature | None = None
    profiled: tuple[float, float] | None = None
    score: float = np.nan


def solve(
    model: Assembled,
    family: Family,
    criterion: Criterion | None = None,
    near: Start | None = None,
) -> Solution:
    """Estimate a model and its smoothness.

    Parameters
    ----------
    model : Assembled
        The terms and their rows.
    family : Family
        The response's distribution.
    criterion : Criterion, optional
        What the smoothness minimises. The default is REML.
    near : Start, optional
        A fit of the same terms under a like loss. A quick search starts there.

    Returns
    -------
    Solution
    """
    criterion = criterion or Criterion()
    if family.is_least_squares:
        return _gaussian(model, family, criterion)
    penalties = Penalties.of(model.design, _RIDGE if family.links[0].limits else 0.0)
    if criterion.shares_smoothness:
        return _with_shared_smoothness(model, family, criterion, penalties)
    return _any_family(model, family, criterion, penalties, near)


def _with_shared_smoothness(
    model: Assembled, family: Family, criterion: Criterion, penalties: Penalties
) -> Solution:
    """Each class still reports its own smoothing parameters, as if they had been given."""
    owners = model.design.sp_across_predictors
    shared = _any_family(model, family, criterion, penalties.tied(owners), None)
    return replace(shared, penalties=penalties, rho=shared.rho[owners], curvature=None)


def _any_family(
    model: Assembled,
    family: Family,
    criterion: Criterion,
    penalties: Penalties,
    near: Start | None,
) -> Solution:
    if family.takes_classes:
        with stage(0, 0.3):
            penalties, near = _with_prior_where_separated(model, family, penalties, criterion)
    if not criterion.is_quick_for(penalties):
        near = None
    if near is None and criterion.search == "auto":
        with stage(0, 0.1):
            near = _from_some_rows(model, family, criterion, penalties)
    with stage(0.3 * family.takes_classes, 1):
        return _laplace(model, family, criterion, penalties, near)


def _from_some_rows(
    model: Assembled, family: Family, criterion: Criterion, penalties: Penalties
) -> Start | None:
    """Of very many rows, a small share gives a start that saves half the passes over them."""
    encoded, y, weights = model.sample
    if len(y) < _VERY_MANY_ROWS or family.is_censored or model.design.grouped is not None:
        return None
    places = np.sort(np.random.default_rng(0).choice(len(y), _ROWS_FOR_START, replace=False))
    some = Chunk({key: own[places] for key, own in encoded.items()}, y[places], weights[places])
    gram = model.gram * (len(places) / len(y))
    try:
        small = Assembled(model.design, some, ModelMatrix(model.design, some), gram)
        found = _laplace(small, family, criterion, penalties, None)
    except linalg.LinAlgError:
        return None
    return Start(found.beta, found.theta, found.rho - np.log(criterion.gamma))


def _with_prior_where_separated(
    model: Assembled, family: Family, penalties: Penalties, criterion: Criterion
) -> tuple[Penalties, Start | None]:
    """Of several classes, some can often be told apart perfectly, as the irises can.

    The probabilities would then jump from 0 to 1, with no band. A stiff fit shows where. If it
    shows nothing, a quick search starts from it.
    """
    likelihood = Likelihood(model, family)
    is_quick = criterion.is_quick_for(penalties)
    beta, theta = _start(likelihood)
    with np.errstate(all="ignore"):
        rho = penalties.balanced(likelihood.expand(beta, theta, expected=True).hessian)
        finder = ModeFinder(likelihood, penalties, 1e-3, "REML", is_wary=is_quick)
        stiff, errors = finder.rough_fit(beta, rho, theta)
    is_unbounded = penalties.is_free & ~(errors < _UNBOUNDED)
    if is_unbounded.any():
        notify(
            "The features tell some classes apart perfectly, so a mild prior keeps the effects "
            "finite. Their sizes and p-values depend on it."
        )
    ridge = np.where(is_unbounded, _MILD_PRIOR**-2, penalties.ridge)
    near = Start(beta if is_unbounded.any() else stiff, theta, rho)
    if is_unbounded.any() or criterion.shares_smoothness:
        # Where the classes can be told apart, REML would crawl on towards no smoothing at all.
        lowest = rho - np.log(max(model.matrix.n_rows / _ROWS_IN_WEAKEST_PENALTY, 1))
        near = near._replace(lowest_rho=lowest)
    return replace(penalties, ridge=ridge), near


def _gaussian(model: Assembled, family: Family, criterion: Criterion) -> Solution:
    quadratic, penalties = _least_squares(model, family)
    n_rows = _counted_rows(model, penalties, criterion)
    if criterion.method == "REML":
        n_rows -= penalties.is_free.sum()
    quadratic = replace(quadratic, residual_df=n_rows, method=criterion.method)
    balanced = penalties.balanced(quadratic.hessian)
    limits = penalties.limits(balanced)

    def descend(rho: Floats, tolerance: float) -> tuple[Point, bool]:
        start = point_at(quadratic, penalties, rho)
        return optimise(quadratic, penalties, start, limits, tolerance)

    def explore(best: Point, rho: Floats) -> Point | None:
        try:
            rough, _ = descend(rho, ROUGH)
            if is_back(rough, best):
                return None
            return descend(rough.rho, WORTHWHILE / 4)[0]
        except linalg.LinAlgError:
            return None

    start = nearer_start(quadratic, penalties, _first_finite(quadratic, penalties, balanced))
    point, converged = descend(start, _TOLERANCE)
    starts_left = itertools.count(affordable_starts(work_to_factorise(quadratic.hessian)), -1)
    best = best_optimum(
        point,
        approximation=lambda own: (quadratic, own),
        descend=explore,
        penalties=penalties,
        limits=limits,
        may_try_another=lambda: next(starts_left) > 0,
    )
    if best is not point:
        point, converged = descend(best.rho, _TOLERANCE)
    solution = Solution(
        beta=point.beta,
        theta=np.zeros(1),
        information=quadratic.hessian,
        inverse=point.inverse,
        converged=converged,
        penalties=penalties,
        rho=point.rho,
    )
    if criterion.method == "GCV":
        return solution
    misfit = quadratic.misfit(point.beta - quadratic.origin, penalties.total(point.rho))
    variance = quadratic.deviance(misfit) / (n_rows * criterion.gamma)
    curvature = Curvature.of(point, penalties)
    return replace(
        solution, curvature=curvature, profiled=(variance, n_rows), score=point.criterion
    )


def _counted_rows(model: Assembled, penalties: Penalties, criterion: Criterion) -> float:
    n_rows = model.matrix.n_rows / criterion.gamma
    if n_rows <= penalties.is_free.sum():
        raise InputError(f"With so few rows, gamma = {criterion.gamma:g} is too large.")
    return n_rows


def _first_finite(quadratic: Quadratic, penalties: Penalties, rho: Floats) -> Floats:
    """GCV has no value where the EDF exceeds the rows, as it can at the start under a gamma."""
    if quadratic.method == "GCV":
        for stiffer in range(0, 18, 2):
            moved = np.where(penalties.estimated, rho + stiffer, rho)
            if trial_at(quadratic, penalties, moved).criterion < np.inf:
                return moved
    return rho


def _least_squares(model: Assembled, family: Family) -> tuple[Quadratic, Penalties]:
    """The first linear predictor alone, against a function of y. REML needs only cross-products."""
    design = model.design
    matrix = model.whitened or model.matrix
    own = design.of_predictor(0)
    first_terms = tuple(term for term in design.terms if term.predictor == 0)
    penalties = Penalties.of(replace(design, terms=first_terms))
    n_free = int(penalties.is_free.sum())
    if matrix.n_rows < n_free or (matrix.n_rows == n_free and not family.has_known_variance):
        raise InputError(
            f"The model has {counted(n_free, 'unpenalised coefficient')} and only "
            f"{counted(matrix.n_rows, 'row')}. Use fewer terms or more rows."
        )
    target, raw_gradient, (squares,), (n_weighted,) = _target_sums(model, family)
    origin = np.zeros(len(own))
    origin[0] = target.centre
    gram = model.gram
    if model.whitened or (family.is_least_squares and n_weighted):
        gram = design.gram_from_half(matrix.half_gram(lambda batch: batch.weights))
    gradient = design.from_raw(raw_gradient)[own]
    residual_df = max(matrix.n_rows - n_free, 1)
    return Quadratic(
        origin, gradient, restricted(gram, own), float(squares), residual_df
    ), penalties


def _target_sums(model: Assembled, family: Family) -> TargetSums:
    known, design = model.target_sums, model.design
    if known is not None and known.target.family is family and model.whitened is None:
        return known
    target = LeastSquaresTarget.of(family, design, model.sample)
    if model.whitened is None:
        return TargetSums(target, *model.matrix.total(target.add, design.raw_size, 1, 1))
    raw_origin = design.to_raw(np.pad([target.centre], (0, design.size - 1)))

    def add(batch: Batch, *sums: Floats) -> None:
        # The intercept of whitened rows is no column of ones.
        target.add_errors(batch, batch.y - batch.predictors(raw_origin)[0], *sums)

    return TargetSums(target, *model.whitened.total(add, design.raw_size, 1, 1))


def _laplace(
    model: Assembled,
    family: Family,
    criterion: Criterion,
    penalties: Penalties,
    near: Start | None,
) -> Solution:
    """The search divides the likelihood and the penalty by gamma, and the solution does not."""
    gamma = criterion.gamma
    likelihood = (PartialLikelihood if family.has_risk_sets else Likelihood)(model, family)
    searched = likelihood if gamma == 1 else replace(likelihood, gamma=gamma)
    tempered = replace(
        penalties, fixed=penalties.fixed - np.log(gamma), ridge=penalties.ridge / gamma
    )
    is_quick = criterion.is_quick_for(penalties)
    if near is None:
        with stage(0, 0.1):
            near = Start(*_start(likelihood))
    if family.has_dispersion:
        _counted_rows(model, penalties, criterion)
    # A trial step may overflow, and its criterion then turns it down.
    with stage(0.1, 1), np.errstate(all="ignore"):
        search = LaplaceFit(searched, tempered, criterion.method, is_quick)
        mode = search.run(near)
        curvature = None if criterion.method == "GCV" else search.curvature(mode)
    beta, theta = mode.point.beta, mode.theta
    rescale = gamma
    if mode.model.squares is not None:  # GCV has left the dispersion at its start.
        growth = max(mode.model.squares / mode.model.residual_df, 1e-100)
        theta = theta + np.log(growth)
        rescale /= growth
    rho = mode.point.rho + np.log(rescale)
    penalty = penalties.total(rho)
    information = mode.model.hessian * rescale
    is_sound = family.n_predictors == 1 or family.takes_classes
    if family.infers_from_expected_information:
        information = likelihood.expand(beta, theta, expected=True).hessian
    elif not (is_sound or isinstance(information, Structured)):
        information = without_negative_curvature(model.design, information, penalty)
    inverse = factorise(information, penalty).inverse()
    return Solution(
        beta, theta, information, inverse, mode.converged, penalties, rho, curvature=curvature
    )


def _start(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """Coefficients and theta: from least squares on the link scale, or else from a constant."""
    model, family = likelihood.model, likelihood.family
    _, y, w = model.sample
    link = family.links[0]
    quadratic, penalties = _least_squares(model, family)
    rho = penalties.balanced(quadratic.hessian)
    start = point_at(quadratic, penalties, rho)
    rough, _ = optimise(quadratic, penalties, start, penalties.limits(rho), tolerance=0.1)
    beta = np.zeros(model.design.size)
    beta[model.design.of_predictor(0)] = rough.beta
    theta = _start_the_rest(model, family, beta)
    # A link with limits keeps every mean inside its range. Others may not.
    if link.limits or np.isfinite(likelihood.value(beta, theta)):
        return beta, theta
    beta[:] = 0
    size = float(np.average(np.abs(y), weights=w))
    set_constant(model, beta, 0, link.link(np.average(family.start(y, size), weights=w)))
    return beta, _start_the_rest(model, family, beta)


def _start_the_rest(model: Assembled, family: Family, beta: Floats) -> Floats:
    """Set the later predictors in `beta` to suit its first, and return theta."""
    if family.has_known_variance:  # It has no rest, which saves a pass over the rows.
        return np.empty(0)
    _, y, w = model.sample
    with np.errstate(all="ignore"):
        mu = family.links[0].inverse(model.matrix.predictors(model.design.to_raw(beta))[0])
        constants, theta = family.start_rest(y, mu, w)
    for predictor, value in enumerate(constants, start=1):
        set_constant(model, beta, predictor, family.links[predictor].link(value))
    return theta


def set_constant(model: Assembled, beta: Floats, predictor: int, value: float) -> None:
    """Bring a linear predictor, whose coefficients in `beta` are zero, near to this value."""
    design = model.design
    value -= np.mean(_offset(model, predictor))
    intercept = design.intercept(predictor)
    if intercept is not None:
        beta[intercept] = value
        return

    # With no intercept, regress a column of ones on the terms.
    def add_column_sums(batch: Batch, sums: Floats) -> None:
        batch.add_transposed(np.ones_like(batch.offsets), sums)

    (raw_sums,) = model.matrix.total(add_column_sums, model.matrix.raw_size)
    own = design.of_predictor(predictor)
    sums = design.from_raw(raw_sums)[own]
    beta[own] = value * linalg.lstsq(model.gram[np.ix_(own, own)], sums, cond=1e-8)[0]


def _offset(model: Assembled, predictor: int) -> Floats | float:
    offsets = (each for owner, each in model.design.offsets if owner == predictor)
    return sum((model.sample.encoded[each] for each in offsets), 0.0)
