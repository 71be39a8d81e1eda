"""The thin plate regression spline of one variable (Wood 2003), the default of `s()`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from ..arrays import Floats
from .basis import Basis, Space
from .r_random import r_sample

_MOST_KNOTS = 2000


@dataclass(frozen=True)
class ThinPlateBasis(Basis):
    """1, u and sums of δ·|u − knot|³ with u = (x − origin) / length, kept as cubic pieces."""

    origin: float
    length: float
    knots: Floats
    pieces: Floats  # (powers from 3 down to 0, knots + 1, functions)

    def matrix(self, x: Floats) -> sparse.csr_array:
        position = (x - self.origin) / self.length
        piece = np.searchsorted(self.knots, position)
        values = self.pieces[0, piece]
        for coefficients in self.pieces[1:]:
            values = values * position[:, None] + coefficients[piece]
        return sparse.csr_array(np.column_stack([np.ones(len(x)), position, values]))


def thin_plate_spline(x: Floats, k: int) -> Space:
    """The k functions that lose the least of the spline with a knot at every value."""
    origin, length = float(x.mean()), float(np.ptp(x))
    knots = pd.unique(x)
    if len(knots) > _MOST_KNOTS:
        # The answer depends on which knots are drawn, so these are the ones that mgcv draws.
        knots = knots[r_sample(len(knots), _MOST_KNOTS, seed=1)]
    knots = (np.sort(knots) - origin) / length
    values, vectors = _largest_eigenpairs(np.abs(knots[:, None] - knots) ** 3, k)
    free = linalg.null_space(np.vander(knots, 2).T @ vectors)
    # These combinations make the penalty diagonal, and so as well conditioned as it can be.
    penalty, rotation = linalg.eigh(free.T * values @ free)
    kept = penalty > 1e-14 * penalty.max()
    delta = vectors @ free @ rotation[:, kept] / np.sqrt(penalty[kept])

    # |u − knot|³ is (u − knot)³ for the knots left of u, and minus that for the rest.
    expansion = np.array([np.ones_like(knots), -3 * knots, 3 * knots**2, -(knots**3)])
    left = np.pad(np.cumsum(expansion[:, :, None] * delta, axis=1), ((0, 0), (1, 0), (0, 0)))
    pieces = 2 * left - left[:, -1:]
    pieces[:2, [0, -1]] = 0  # exactly linear beyond the data

    identity = np.eye(2 + delta.shape[1])
    basis = ThinPlateBasis(origin, length, knots, pieces)
    return Space(basis, identity[:, 1:], identity[0], np.eye(delta.shape[1]))


def _largest_eigenpairs(matrix: Floats, k: int) -> tuple[Floats, Floats]:
    if len(matrix) > 10 * k:
        start = np.random.default_rng(0).standard_normal(len(matrix))
        return eigsh(matrix, k, which="LM", v0=start)
    values, vectors = linalg.eigh(matrix)
    largest = np.argsort(np.abs(values))[-k:]
    return values[largest], vectors[:, largest]
