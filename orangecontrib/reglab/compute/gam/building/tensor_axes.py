"""The coefficients in which a tensor's penalties are diagonal, from its small margins alone.

Penalty j is I ⊗ … ⊗ Sⱼ ⊗ … ⊗ I, so the products of the margins' eigenvectors are eigenvectors of
every penalty. To centre one of them, subtract an unpenalised function, which changes no penalty.
"""

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, kron
from ..bases.basis import Space
from .draft import Axes
from .scaling import of_unit_norm

# As shares of a root's largest singular value. One between these could be a penalty or rounding.
_ROUNDING, _CLEARLY_PENALISED = 1e-13, 1e-5
# Centring with free functions whose means are a smaller share than this would cost digits.
_SMALLEST_FREE_MEANS = 1e-3


def tensor_axes(spaces: list[Space], means: Floats | None) -> Axes | None:
    """Those at right angles to the functions' `means`, if any. None if they would be inexact."""
    margins = [_eigenvectors(of_unit_norm(space.root)) for space in spaces]
    for sizes, _ in margins:
        if ((sizes > 0) & (sizes < _CLEARLY_PENALISED * sizes.max())).any():
            return None
    grids = np.meshgrid(*(sizes**2 for sizes, _ in margins), indexing="ij")
    penalties = np.array([grid.ravel() for grid in grids])
    total = penalties.sum(axis=0)
    is_free = total == 0
    columns = kron([vectors for _, vectors in margins])
    axes = Axes(
        free=columns[:, is_free],
        penalised=columns[:, ~is_free] / np.sqrt(total[~is_free]),
        penalties=penalties[:, ~is_free] / total[~is_free],
    )
    return axes if means is None else _centred(axes, means)


def _eigenvectors(root: Floats) -> tuple[Floats, Floats]:
    """The square roots of a penalty's eigenvalues, and its eigenvectors as columns."""
    _, sizes, axes = np.linalg.svd(root)
    sizes[sizes <= _ROUNDING * sizes.max(initial=0)] = 0
    return np.pad(sizes, (0, len(axes) - len(sizes))), axes.T


def _centred(axes: Axes, means: Floats) -> Axes | None:
    free_means = means @ axes.free
    if np.linalg.norm(free_means) <= _SMALLEST_FREE_MEANS * np.linalg.norm(means):
        return None
    of_mean_one = axes.free @ free_means / (free_means @ free_means)
    return axes._replace(
        free=axes.free @ linalg.null_space(free_means[None]),
        penalised=axes.penalised - np.outer(of_mean_one, means @ axes.penalised),
    )
