"""Logistic regression on given columns, which stays finite when the classes are separated."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special
from scipy.sparse.linalg import LinearOperator, cg

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify
from ..runtime.progress import checkpoint

# The penalty is the mean square of the fitted log-odds over twice the square of this. So it does
# not depend on the columns' units, and a few rows outweigh it.
LOG_ODDS_SCALE = 5.0


class LogisticFit(NamedTuple):
    coefficients: Floats  # (columns, classes); the softmax of their sums is the probabilities
    rank: int


def fit_logistic(
    design: Floats, codes: Indices, n_classes: int, weights: Floats, offset: Floats | float = 0.0
) -> LogisticFit:
    """`codes` are the positions of the rows' classes, and `offset` is added to their margins."""
    whitening = _whitening(design, weights)
    columns = design @ whitening
    # The margins sum to zero. With two classes, a column's one parameter is in log-odds.
    contrasts = linalg.helmert(n_classes) / np.sqrt(2)
    shape = columns.shape[1], n_classes - 1
    observed = np.eye(n_classes)[codes]
    precision = LOG_ODDS_SCALE**-2

    def margins(parameters: Floats) -> Floats:
        return columns @ (parameters.reshape(shape) @ contrasts)

    def by_parameter(by_margin: Floats) -> Floats:
        return ((columns.T * weights) @ by_margin @ contrasts.T).ravel()

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        checkpoint()
        logs = special.log_softmax(margins(parameters) + offset, axis=1)
        loss = precision * parameters @ parameters / 2 - weights @ (observed * logs).sum(axis=1)
        return float(loss), by_parameter(np.exp(logs) - observed) + precision * parameters

    def hessian(parameters: Floats) -> LinearOperator:
        chances = special.softmax(margins(parameters) + offset, axis=1)

        def times(direction: Floats) -> Floats:
            change = chances * margins(direction)
            change -= chances * change.sum(axis=1, keepdims=True)
            return by_parameter(change) + precision * direction.ravel()

        return LinearOperator((len(parameters),) * 2, times, dtype=float)

    found = optimize.minimize(
        loss_and_gradient,
        np.zeros(shape).ravel(),
        jac=True,
        hessp=lambda parameters, direction: hessian(parameters) @ direction,
        method="trust-ncg",
        options={"gtol": 1e-7 * weights.sum()},
    ).x
    # Near its minimum the loss is too flat to compare, so plain Newton steps find the last digits.
    for _ in range(2):
        found -= cg(hessian(found), loss_and_gradient(found)[1], rtol=1e-6)[0]
    return LogisticFit(whitening @ found.reshape(shape) @ contrasts, shape[0])


def warn_if_separated(margins: Floats, codes: Indices, target: object) -> None:
    if (margins.argmax(axis=1) == codes).all():
        notify(
            f"The model separates the classes of '{target}' perfectly, "
            "so its probabilities are surer than new rows will bear out."
        )


def _whitening(design: Floats, weights: Floats) -> Floats:
    """The map to columns that are orthogonal and of mean square 1, without the redundant ones."""
    triangle = np.linalg.qr(design * np.sqrt(weights / weights.sum())[:, None], mode="r")
    lengths = np.linalg.norm(triangle, axis=0)
    lengths[lengths == 0] = 1
    _, sizes, directions = np.linalg.svd(triangle / lengths, full_matrices=False)
    kept = sizes > 1e-9 * sizes[0]
    return directions[kept].T / sizes[kept] / lengths[:, None]
