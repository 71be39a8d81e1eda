"""The backward pass: it prunes, and never looks at the rows again."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint
from .candidates import first_best
from .forward import EXACT, Grown


@dataclass(frozen=True)
class Pruned:
    """The least squares fit of some of the grown terms."""

    kept: list[int]
    coefficients: Floats  # (terms, responses)
    rss: float
    rises: Floats  # of the RSS, if each term were dropped and the others fitted again


def pruning_path(grown: Grown) -> list[Pruned]:
    """A fit of each size, from the constant alone to all the terms."""
    kept = list(range(len(grown.terms)))
    triangle, fitted, rss = grown.triangle, grown.fitted, grown.rss
    path: list[Pruned] = []
    while True:
        checkpoint(len(path) / len(grown.terms))
        inverse = linalg.solve_triangular(triangle, np.eye(len(kept)))
        coefficients = inverse @ fitted
        rises = (coefficients**2).sum(axis=1) / (inverse**2).sum(axis=1)
        path.append(Pruned(kept, coefficients, rss, rises))
        # Of terms that add nothing to an exact fit, the latest goes first. The constant stays.
        floor = EXACT * (rss + (fitted[1:] ** 2).sum())
        from_the_end = first_best(-np.maximum(rises[:0:-1], floor))
        if from_the_end is None:
            return path[::-1]
        weakest = len(kept) - 1 - from_the_end
        kept = kept[:weakest] + kept[weakest + 1 :]
        rotation, triangle = np.linalg.qr(np.delete(triangle, weakest, axis=1))
        fitted = rotation.T @ fitted
        rss += float(rises[weakest])


def effective_size(n_terms: Floats | int, penalty: float) -> Floats | float:
    """The coefficients, and `penalty` for each knot, of which a pair of terms has one."""
    return n_terms + penalty * (n_terms - 1) / 2


def gcv(rss: Floats, n_rows: int, penalty: float) -> Floats:
    """For the sizes 1, 2 and so on. Infinite where the model uses up the rows."""
    spare = 1 - np.asarray(effective_size(np.arange(1.0, len(rss) + 1), penalty)) / n_rows
    return np.divide(rss / n_rows, spare**2, out=np.full(len(rss), np.inf), where=spare > 0)


def best_size(scores: Floats) -> int:
    """The smallest of those with the least GCV. Exact fits tie, whatever their rounding."""
    return int(np.argmax(scores <= max(scores.min(), 100 * EXACT * scores[0]))) + 1
