"""Each criterion against its plain definition, and its derivatives against differences."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam.fitting.newton import point_at
from orangecontrib.reglab.compute.gam.fitting.penalties import Mixture, Penalties
from orangecontrib.reglab.compute.gam.fitting.quadratic import Quadratic

ROWS = 30


def plain(method, is_gaussian, x, y, penalty):
    """The first coefficient is free."""
    precision = x.T @ x + penalty
    beta = np.linalg.solve(precision, x.T @ y)
    squares = np.sum((y - x @ beta) ** 2)
    if method == "GCV":
        edf = np.trace(np.linalg.solve(precision, x.T @ x))
        if is_gaussian:
            return ROWS / 2 * np.log(squares / (ROWS - edf) ** 2)
        return (squares - y @ y) / 2 + edf
    squares += beta @ penalty @ beta
    integrated = precision[1:, 1:] if method == "ML" else precision
    determinants = np.linalg.slogdet(integrated)[1] - np.linalg.slogdet(penalty[1:, 1:])[1]
    return ((ROWS * np.log(squares) if is_gaussian else squares - y @ y) + determinants) / 2


@given(st.integers(0, 99), st.sampled_from(["REML", "ML", "GCV"]), st.booleans())
def test_a_criterion_with_diagonal_and_mixed_penalties(seed, method, is_gaussian):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(ROWS, 7)), random.normal(size=ROWS)
    mixed = random.normal(size=(6, 4))
    diagonals = np.zeros((4, 13))
    diagonals[0, 1:3] = 1, 3
    diagonals[1:, 7:] = np.repeat(np.eye(3), 2, axis=1)
    mixtures = (Mixture(slice(3, 7), slice(7, 13), mixed),)
    penalties = Penalties(diagonals, np.full(4, np.nan), np.zeros(7), mixtures)
    squares = y @ y if is_gaussian else None
    model = Quadratic(np.zeros(7), x.T @ y, x.T @ x, squares, ROWS, method=method)
    rho = random.uniform(-1, 4, 4)

    directions = np.vstack([np.eye(7), np.pad(mixed, ((0, 0), (3, 0)))])
    penalty = directions.T * (np.exp(rho) @ diagonals) @ directions
    point = point_at(model, penalties, rho)
    assert_allclose(point.criterion, plain(method, is_gaussian, x, y, penalty), atol=1e-9)
    for j, shift in enumerate(1e-5 * np.eye(4)):
        up, down = (point_at(model, penalties, rho + sign * shift) for sign in (1, -1))
        assert_allclose(point.gradient[j], (up.criterion - down.criterion) / 2e-5, atol=1e-6)
        assert_allclose(point.hessian[j], (up.gradient - down.gradient) / 2e-5, atol=1e-6)
