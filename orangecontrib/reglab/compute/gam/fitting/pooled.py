"""The pooled method, which is made for predicting: every term is shrunk, with a `hyperprior`.

Each round expands the likelihood at the present coefficients, and takes the best smoothness and
coefficients of that quadratic model (Breslow and Clayton 1993). The hyperprior leaves it one clear
optimum, unless the terms tell little alone and nearly all together. Only then is there a second
start.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint, stage
from ..model.design import Design
from ..model.structured import Matrix
from .hyperprior import Hyperprior, Pool, log_variances, pools_of
from .newton import Limits, optimise, point_at, trial_at
from .penalties import Penalties, Penalty
from .quadratic import Point, Quadratic, Trial
from .row_likelihood import RowLikelihood
from .uncertainty import Shrinkage

_MOST_ROUNDS = 40
_TOLERANCE = 0.01
# How far rho may go from the hyperprior's mean: to an exact fit, and to no term at all.
_RHO_DOWN = 22.0
_RHO_UP = 15.0
_FAR_FEWER_SQUARES = 0.3
# On a log or logit scale: a prior that keeps an intercept finite, and a row's longest move.
_RIDGE = 1e-6
_LONGEST_STEP = 8.0


class Columns(Protocol):
    """The columns of a design at the training rows, however they are stored."""

    @property
    def design(self) -> Design: ...

    @property
    def mean_squares(self) -> Floats: ...

    def predictors(self, beta: Floats) -> Floats: ...

    def sums(self, score: Floats, curvature: Floats) -> tuple[Floats, Matrix]:
        """The gradient and minus the Hessian in the coefficients, from those in the predictors."""


@dataclass(frozen=True)
class PooledFit:
    """`point` is the optimum of the last quadratic model, which takes the dispersion for 1/`scale`
    of what it is. `score` and `curvature` are each row's in that model, at that optimum.
    """

    beta: Floats
    theta: Floats
    point: Point
    score: Floats
    curvature: Floats
    information: Matrix
    penalties: Penalties
    scale: float
    edf: Floats  # of each coefficient
    converged: bool


def pooled_penalties(columns: Columns, rows: RowLikelihood) -> Penalties:
    """With their hyperprior. Where the classes are mixed, they all share the first's rho."""
    design = columns.design
    if rows.mixes_classes:
        design = replace(design, terms=tuple(t for t in design.terms if t.predictor == 0))
    penalties = Penalties.of(design, _RIDGE if rows.family.links[0].limits else 0.0)
    pools: dict[int, Pool] = {}
    units = np.zeros(len(penalties.fixed))
    for (term, place), own in zip(design.places(), design.sp_places, strict=True):
        variances = log_variances(term, columns.mean_squares[place])
        units[own] = variances + rows.log_precisions[term.predictor]
        pools.update(zip(own, pools_of(term), strict=True))
    penalties = replace(penalties, hyperprior=Hyperprior.of(list(pools.values()), units))
    if not rows.mixes_classes:
        return penalties
    count = design.n_predictors
    diagonals = np.tile(penalties.diagonals, count)
    return replace(penalties, diagonals=diagonals, ridge=np.tile(penalties.ridge, count))


def fit_pooled(
    columns: Columns, rows: RowLikelihood, beta: Floats, theta: Floats, rho: Floats | None = None
) -> PooledFit:
    """From these starting values. A NaN in `rho` starts at the hyperprior's mean."""
    penalties = pooled_penalties(columns, rows)
    assert penalties.hyperprior is not None
    centre = penalties.hyperprior.mean
    limits = centre - _RHO_DOWN, centre + _RHO_UP
    is_cold = rho is None
    rho = centre if rho is None else np.where(np.isnan(rho), centre, np.clip(rho, *limits))
    rho = np.where(penalties.estimated, rho, penalties.fixed)
    eta = columns.predictors(beta)
    is_exact = rows.family.is_least_squares  # Its likelihood is the quadratic.
    for count in range(_MOST_ROUNDS):
        checkpoint(count / (count + 4))
        score, curvature = rows.derivatives(eta, theta)
        model = _quadratic(columns, rows, penalties, beta, score, curvature)
        with stage(0, 0):
            start = point_at(model, penalties, rho)
            most_steps = 100 if is_exact else 2 + count
            point, is_settled = optimise(model, penalties, start, limits, _TOLERANCE, most_steps)
            if is_exact and is_cold and (other := _barely_shrunk(model, penalties, point, limits)):
                point, is_settled = other
        rho = point.rho
        penalty = penalties.total(rho)
        edf = Shrinkage.of(point.inverse, penalty).edf(penalties)
        step = point.beta - beta
        scale = 1.0
        if model.squares is not None:
            scale = model.deviance(model.misfit(step, penalty)) / model.residual_df
        eta_step = columns.predictors(point.beta) - eta
        score = score - np.einsum("kmi,mi->ki", curvature, eta_step)
        if is_exact:
            beta = point.beta
            break
        share = _share_uphill(rows, penalty, theta, (beta, step), (eta, eta_step))
        beta, eta = beta + share * step, eta + share * eta_step
        theta, before = rows.better_theta(eta, theta, float(edf.sum())), theta
        is_settled &= step @ (model.hessian @ step) / scale < _TOLERANCE * (1 + edf.sum())
        is_settled &= np.abs(theta - before).max(initial=0) < 0.1
        if is_settled:
            break
    if rows.profiles_dispersion:
        theta = np.log([scale])
    return PooledFit(
        beta, theta, point, score, curvature, model.hessian, penalties, scale, edf, bool(is_settled)
    )


def _barely_shrunk(
    model: Quadratic, penalties: Penalties, found: Point, limits: Limits
) -> tuple[Point, bool] | None:
    """A better optimum with far less shrinkage, as for a small difference of large columns."""
    if model.squares is None or 2 * len(found.beta) > model.residual_df:
        return None

    def squares_at(point: Point | Trial, rho: Floats) -> float:
        return model.deviance(model.misfit(point.beta - model.origin, penalties.total(rho)))

    rho = np.where(penalties.estimated, limits[0] + _RHO_DOWN / 4, found.rho)
    try:
        trial = trial_at(model, penalties, rho)
        if squares_at(trial, rho) > _FAR_FEWER_SQUARES * squares_at(found, found.rho):
            return None
        point, is_settled = optimise(model, penalties, trial.point(), limits, _TOLERANCE, 100)
    except np.linalg.LinAlgError:
        return None
    return (point, is_settled) if point.criterion < found.criterion else None


def _quadratic(
    columns: Columns,
    rows: RowLikelihood,
    penalties: Penalties,
    beta: Floats,
    score: Floats,
    curvature: Floats,
) -> Quadratic:
    model = Quadratic(beta, *columns.sums(score, curvature))
    if not rows.profiles_dispersion:
        return model
    pearson = float(np.sum(score**2 / curvature[0]))
    residual_df = max(len(rows.y) / rows.gamma - int(penalties.is_free.sum()), 1)
    return replace(model, squares=pearson, residual_df=residual_df)


def _share_uphill(
    rows: RowLikelihood,
    penalty: Penalty,
    theta: Floats,
    betas: tuple[Floats, Floats],
    etas: tuple[Floats, Floats],
) -> float:
    """How much of a step raises the penalised likelihood. Each pair is a start and its step."""

    def value(share: float) -> float:
        roughness = penalty.of(betas[0] + share * betas[1])
        return rows.value(etas[0] + share * etas[1], theta) - roughness / 2

    before = value(0)
    is_unitless = [link.limits is not None for link in rows.family.links]
    longest = _LONGEST_STEP / np.abs(etas[1][is_unitless]).max(initial=_LONGEST_STEP)
    return next((share for share in longest * 0.5 ** np.arange(20) if value(share) >= before), 0.0)
