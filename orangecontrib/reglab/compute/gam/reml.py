"""Smoothness by restricted maximum likelihood for a Gaussian model (Wood 2011).

Everything here works on the p×p cross-products, and never touches the rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Floats, Indices
from ..messages import InputError, counted
from ..progress import checkpoint

_MOST_STEPS = 200
_LONGEST_STEP = 4.0
# How far log λ may move from its start. At either end the fit has stopped changing.
_REACH = 30.0
_FLAT_GRADIENT = 1e-6


@dataclass(frozen=True)
class Penalty:
    """A positive definite penalty on a block of coefficients that no other penalty shares."""

    block: slice
    matrix: Floats


@dataclass(frozen=True)
class CrossProducts:
    """XᵀWX, XᵀWy and yᵀWy."""

    gram: Floats
    moment: Floats
    total: float
    n_rows: int

    def subset(self, columns: Indices) -> "CrossProducts":
        gram = self.gram[np.ix_(columns, columns)]
        return CrossProducts(gram, self.moment[columns], self.total, self.n_rows)


@dataclass(frozen=True)
class PenalisedFit:
    """The fit at one choice of log λ, with the REML criterion and its derivatives there."""

    log_smoothing: Floats
    coefficients: Floats
    inverse: Floats  # (XᵀWX + S)⁻¹
    sensitivity: Floats  # dβ / d log λ
    criterion: float
    gradient: Floats
    hessian: Floats


def fit_reml(products: CrossProducts, penalties: list[Penalty]) -> tuple[PenalisedFit, bool]:
    """Minimise the criterion by Newton's method. Also says whether it converged."""
    n_free = len(products.gram) - sum(len(penalty.matrix) for penalty in penalties)
    if products.n_rows <= n_free:
        raise InputError(
            f"The model has {counted(n_free, 'unpenalised coefficient')} and only "
            f"{counted(products.n_rows, 'row')}. Use fewer terms or more rows."
        )
    residual_df = products.n_rows - n_free
    start = np.array([_balanced_start(products.gram, penalty) for penalty in penalties])
    low, high = start - _REACH, start + _REACH
    fit = _evaluate(products, penalties, residual_df, start)
    for step_number in range(_MOST_STEPS):
        checkpoint(step_number / (step_number + 10))
        at, gradient = fit.log_smoothing, fit.gradient
        held = np.where(gradient > 0, at <= low, at >= high)
        moving = ~held & (np.abs(gradient) > _FLAT_GRADIENT)
        if not moving.any():
            return fit, True
        step = np.zeros(len(at))
        step[moving] = _newton_step(gradient[moving], fit.hessian[np.ix_(moving, moving)])
        for halvings in range(20):
            checkpoint()
            try:
                trial = np.clip(at + step / 2**halvings, low, high)
                better = _evaluate(products, penalties, residual_df, trial)
            except linalg.LinAlgError:
                continue
            if better.criterion < fit.criterion:
                fit = better
                break
        else:
            # What is left to gain is lost in rounding, unless the slope is still steep.
            exact = _deviance(products, fit.coefficients) < 1e-9 * products.total
            return fit, bool(exact or np.abs(gradient[moving]).max() < 1e-2)
    return fit, False


def _balanced_start(gram: Floats, penalty: Penalty) -> float:
    """The log λ at which data and penalty typically weigh the same."""
    data = np.diag(gram)[penalty.block]
    return float(np.median(np.log(np.maximum(data, 1e-12 * data.max()) / np.diag(penalty.matrix))))


def _newton_step(gradient: Floats, hessian: Floats) -> Floats:
    """Downhill even where the criterion curves the wrong way, and of bounded length."""
    curvature, directions = linalg.eigh(hessian)
    curvature = np.maximum(np.abs(curvature), 1e-9)
    step = -directions @ (directions.T @ gradient / curvature)
    return step * min(1.0, _LONGEST_STEP / np.abs(step).max())


def _deviance(products: CrossProducts, coefficients: Floats) -> float:
    """RSS plus the penalty, kept above the rounding error of its own subtraction."""
    deviance = products.total - float(coefficients @ products.moment)
    return max(deviance, 1e-13 * products.total, 1e-300)


def _evaluate(
    products: CrossProducts, penalties: list[Penalty], residual_df: int, log_smoothing: Floats
) -> PenalisedFit:
    """Half of: residual_df · log(deviance) + log|XᵀWX + S| − log|S|₊, with σ profiled out."""
    blocks = [penalty.block for penalty in penalties]
    weighted = [np.exp(rho) * p.matrix for rho, p in zip(log_smoothing, penalties, strict=True)]
    matrix = products.gram.copy()
    for block, penalty in zip(blocks, weighted, strict=True):
        matrix[block, block] += penalty
    factor = linalg.cho_factor(matrix)
    beta = linalg.cho_solve(factor, products.moment)
    inverse = linalg.cho_solve(factor, np.eye(len(matrix)))
    deviance = _deviance(products, beta)

    # Column j of `pull` is λⱼSⱼβ, and `shrinkage` is (XᵀWX + S)⁻¹S.
    pull, membership = np.zeros((2, len(beta), len(blocks)))
    shrinkage = np.zeros_like(matrix)
    for j, (block, penalty) in enumerate(zip(blocks, weighted, strict=True)):
        pull[block, j] = penalty @ beta[block]
        shrinkage[:, block] = inverse[:, block] @ penalty
        membership[block, j] = 1
    sensitivity = -inverse @ pull
    ranks, traces = membership.sum(axis=0), np.diag(shrinkage) @ membership
    shares = beta @ pull / deviance
    deviance_hessian = (
        np.diag(shares) + 2 * pull.T @ sensitivity / deviance - np.outer(shares, shares)
    )
    determinant_hessian = np.diag(traces) - membership.T @ (shrinkage * shrinkage.T) @ membership
    log_determinant = 2 * np.log(np.diag(factor[0])).sum()
    return PenalisedFit(
        log_smoothing,
        beta,
        inverse,
        sensitivity,
        criterion=(residual_df * np.log(deviance) + log_determinant - ranks @ log_smoothing) / 2,
        gradient=(residual_df * shares + traces - ranks) / 2,
        hessian=(residual_df * deviance_hessian + determinant_hessian) / 2,
    )
