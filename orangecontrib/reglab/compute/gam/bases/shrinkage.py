"""Penalties that can remove a whole term (Marra and Wood 2011)."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from .basis import Space


def shrunk(space: Space, n_free: int, graded: bool = False) -> Space:
    """The penalty extended to the `n_free` functions that it left free.

    They get a tenth of the penalty of the smoothest other function. If it is `graded`, the line
    gets a tenth and the constant a hundredth; in mgcv, rounding shares those two out.
    """
    _, sizes, axes = linalg.svd(space.root)
    sizes = sizes[: len(axes) - n_free]
    powers: Floats = np.ones(n_free)
    if graded:
        powers = np.arange(1.0, n_free + 1)
        free = axes[-n_free:]
        constant_first = linalg.qr(free.sum(axis=1, keepdims=True))[0]
        axes[-n_free:] = (constant_first.T @ free)[::-1]
    sizes = np.r_[sizes, sizes[-1] * np.sqrt(0.1**powers)]
    return replace(space, root=sizes[:, None] * axes)
