"""A fit's predictions for the test rows of folds, with or without some of its columns.

The smoothness and the rows' curvatures stay those of the whole fit. So each fold is one weighted
ridge regression, which for least squares is exact. With V the covariance of a fold's coefficients
β, fixing those at the places j at zero leaves β − V[:, j] V[j, j]⁻¹ β[j].
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import linalg

from ..data.folds import Fold
from ..gam.fitting.pooled import PooledFit
from ..runtime.arrays import Floats, Indices
from ..runtime.progress import checkpoint


class RowColumns(Protocol):
    def take(self, rows: Indices) -> "RowColumns": ...

    def predictors(self, beta: Floats) -> Floats: ...

    def sums(self, score: Floats, curvature: Floats) -> tuple[Floats, Floats]: ...


class FoldFits:
    """Raises `LinAlgError` if a fold cannot be fitted."""

    def __init__(self, columns: RowColumns, fit: PooledFit, folds: Sequence[Fold]) -> None:
        self._folds = folds
        self._tests = [columns.take(fold.test) for fold in folds]
        self._eta = columns.predictors(fit.point.beta)
        working = fit.score + np.einsum("kmi,mi->ki", fit.curvature, self._eta)
        # A tiny ridge keeps a class or a level that a fold lacks from breaking it.
        information = np.asarray(fit.information)
        penalty = fit.penalties.total(fit.point.rho).weights + 1e-10 * information.diagonal()
        gradient = information @ fit.point.beta + penalty * fit.point.beta
        self._betas, self._covariances = [], []
        for fold in folds:
            checkpoint()
            out = np.setdiff1d(np.arange(working.shape[1]), fold.training, assume_unique=True)
            lost, lost_information = columns.take(out).sums(
                working[:, out], fit.curvature[..., out]
            )
            factor = linalg.cho_factor(information - lost_information + np.diag(penalty))
            self._covariances.append(linalg.cho_solve(factor, np.eye(len(penalty))))
            self._betas.append(self._covariances[-1] @ (gradient - lost))

    def predictors(self, without: Indices | None = None) -> Floats:
        """A row that no fold tests keeps those of the whole fit."""
        eta = self._eta.copy()
        parts = zip(self._folds, self._tests, self._betas, self._covariances, strict=True)
        for fold, test, beta, covariance in parts:
            if without is not None:
                own = covariance[np.ix_(without, without)]
                beta = beta - covariance[:, without] @ np.linalg.solve(own, beta[without])
            eta[:, fold.test] = test.predictors(beta)
        return eta
