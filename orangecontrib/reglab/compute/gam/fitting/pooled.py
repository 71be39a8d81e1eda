"""The pooled method, which is made for predicting: every term is shrunk, with a `hyperprior`.

Each round expands the likelihood at the present coefficients, and takes the best smoothness and
coefficients of that quadratic model (Breslow and Clayton 1993). The hyperprior leaves it one clear
optimum, so there are no further starts.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...arrays import Floats
from ...progress import checkpoint, stage
from ..model.design import Design
from ..model.structured import Matrix
from .hyperprior import Hyperprior, log_variances, pools_of
from .newton import optimise, point_at
from .penalties import Penalties
from .quadratic import Point, Quadratic
from .row_likelihood import RowLikelihood

_MOST_ROUNDS = 40
_TOLERANCE = 0.01
# How far rho may go from the hyperprior's mean: to an exact fit, and to no term at all.
_RHO_DOWN = 30.0
_RHO_UP = 15.0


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
    """`point`, `information` and `penalties` are at a dispersion of `scale` times theta's."""

    point: Point
    theta: Floats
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
    penalties = Penalties.of(design)
    pools: list[object] = list(range(len(penalties.fixed)))
    units = np.zeros(len(pools))
    for (term, place), own in zip(design.places(), design.sp_places, strict=True):
        variances = log_variances(term, columns.mean_squares[place])
        units[own] = variances + rows.log_precisions[term.predictor]
        for j, pool in zip(own, pools_of(term), strict=True):
            if penalties.estimated[j]:
                pools[j] = term.predictor, pool
    penalties = replace(penalties, hyperprior=Hyperprior.of(pools, units))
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
    rho = centre if rho is None else np.where(np.isnan(rho), centre, np.clip(rho, *limits))
    rho = np.where(penalties.estimated, rho, penalties.fixed)
    eta = columns.predictors(beta)
    for count in range(_MOST_ROUNDS):
        checkpoint(count / (count + 4))
        model = _quadratic(columns, rows, penalties, beta, eta, theta)
        with stage(0, 0):
            start = point_at(model, penalties, rho)
            most_steps = 100 if rows.family.is_least_squares else 2 + count
            point, is_settled = optimise(model, penalties, start, limits, _TOLERANCE, most_steps)
        rho = point.rho
        penalty = penalties.total(rho)
        edf = 1 - penalties.directions.shared_out(
            penalty.weights * penalties.directions.covariance(point.inverse).diagonal()
        )
        step = point.beta - beta
        scale = 1.0
        if model.squares is not None:
            scale = model.deviance(model.misfit(step, penalty)) / model.residual_df
        if rows.family.is_least_squares:
            break
        is_settled &= step @ (model.hessian @ step) / scale < _TOLERANCE * (1 + edf.sum())
        beta, eta = _uphill(columns, rows, penalties, point, beta, eta, theta)
        theta, before = rows.better_theta(eta, theta, float(edf.sum())), theta
        is_settled &= np.abs(theta - before).max(initial=0) < 0.1
        if is_settled:
            break
    if model.squares is not None:
        theta = np.log([scale])
    if not is_settled and not rows.family.is_least_squares:
        point = replace(point, beta=beta)
    return PooledFit(point, theta, model.hessian, penalties, scale, edf, bool(is_settled))


def _quadratic(
    columns: Columns,
    rows: RowLikelihood,
    penalties: Penalties,
    beta: Floats,
    eta: Floats,
    theta: Floats,
) -> Quadratic:
    score, curvature = rows.derivatives(eta, theta)
    model = Quadratic(beta, *columns.sums(score, curvature))
    if not rows.profiles_dispersion:
        return model
    pearson = float(np.sum(score**2 / curvature[0]))
    residual_df = max(len(rows.y) - int(penalties.is_free.sum()), 1)
    return replace(model, squares=pearson, residual_df=residual_df)


def _uphill(
    columns: Columns,
    rows: RowLikelihood,
    penalties: Penalties,
    target: Point,
    beta: Floats,
    eta: Floats,
    theta: Floats,
) -> tuple[Floats, Floats]:
    """As far towards the target as raises the penalised likelihood; with the predictors there."""
    penalty = penalties.total(target.rho)
    before = rows.value(eta, theta) - penalty.of(beta) / 2
    eta_step = columns.predictors(target.beta) - eta
    for share in 0.5 ** np.arange(20):
        moved = beta + share * (target.beta - beta)
        if rows.value(eta + share * eta_step, theta) - penalty.of(moved) / 2 >= before:
            return moved, eta + share * eta_step
    return beta, eta
