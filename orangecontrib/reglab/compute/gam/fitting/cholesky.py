"""Solving with H + S."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...arrays import Floats
from .penalties import Penalty


class Cholesky:
    """The Cholesky factor of H + S. Raises `LinAlgError` unless that is positive definite."""

    def __init__(self, hessian: Floats, penalty: Penalty) -> None:
        matrix = penalty.added_to(hessian)
        self._upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
        if failed or not np.isfinite(np.diag(self._upper)).all():
            raise linalg.LinAlgError("The penalised Hessian is not positive definite.")
        self.log_determinant = 2 * float(np.log(np.diag(self._upper)).sum())

    def solve(self, vector: Floats) -> Floats:
        return lapack.dpotrs(self._upper, vector)[0]

    def inverse(self) -> Floats:
        upper = lapack.dpotri(self._upper)[0]
        inverse = upper.T + upper
        inverse.flat[:: len(inverse) + 1] /= 2
        return inverse
