"""P-values of terms. Smooths follow Wood (2013, Biometrika 100, 221–228)."""

import numpy as np
from scipy import linalg, special

from ..arrays import Floats

_QUADRATURE_NODES = 48


def parametric_p_value(beta: Floats, covariance: Floats, residual_df: float) -> float:
    """The Wald test that all of a term's coefficients are zero."""
    statistic = beta @ linalg.pinvh(covariance) @ beta
    return float(special.fdtrc(len(beta), residual_df, statistic / len(beta)))


def smooth_p_value(
    beta: Floats, covariance: Floats, gram: Floats, rank: float, residual_df: float
) -> float:
    """The Wald test on the `rank` best determined directions of a smooth's fitted values.

    `rank` need not be whole: the last whole direction and the next then share the remainder.
    """
    sizes, axes = linalg.eigh(gram)
    root = (axes * np.sqrt(np.maximum(sizes, 0))).T
    variances, directions = linalg.eigh(root @ covariance @ root.T)
    usable = np.flatnonzero(variances > 1e-14 * variances.max())[::-1]
    scores = directions[:, usable].T @ root @ beta / np.sqrt(variances[usable])
    whole, fraction = divmod(float(np.clip(rank, 1, len(scores))), 1)
    k = int(whole)
    statistic = float(scores[:k] @ scores[:k])
    if fraction == 0:
        return float(special.fdtrc(k, residual_df, statistic / k))
    statistic += fraction * scores[k] ** 2
    # The directions' signs are arbitrary, so average over both signs of their product.
    cross = np.sqrt(2 * fraction * (1 - fraction)) * scores[k - 1] * scores[k]
    tails = [_tail(statistic + sign * cross, k, fraction, residual_df) for sign in (1, -1)]
    return float(np.mean(tails))


def _tail(statistic: float, k: int, fraction: float, residual_df: float) -> float:
    """P(χ²ₖ₋₁ + aχ²₁ + bχ²₁ > statistic · χ²ᵣ / r), for r residual degrees of freedom.

    The left side is χ²ₖ₊₁ times an independent factor that depends on a direction.
    Averaging F tails over the directions keeps even tiny p-values accurate.
    """
    middle, spread = (1 + fraction) / 2, np.sqrt(1 - fraction**2) / 2
    angles = (np.arange(_QUADRATURE_NODES) + 0.5) * np.pi / _QUADRATURE_NODES
    in_plane = middle + spread * np.cos(angles)
    # The share of the squared length in the plane of the last two is Beta(1, (k − 1) / 2).
    share, weights = np.ones(1), np.ones(1)
    if k > 1:
        nodes, weights = special.roots_jacobi(_QUADRATURE_NODES, (k - 3) / 2, 0)
        share = (nodes + 1) / 2
    factor = 1 + share[:, None] * (in_plane - 1)
    tails = special.fdtrc(k + 1, residual_df, max(statistic, 0) / ((k + 1) * factor))
    return float(np.average(tails.mean(axis=1), weights=weights))
