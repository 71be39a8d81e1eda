"""Names for the array types that the statistics pass around, and two small helpers."""

import functools
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | None


def kron(matrices: Iterable[Floats]) -> Floats:
    """The Kronecker product of them all."""
    return functools.reduce(np.kron, matrices)


def distinct(x: Floats) -> Floats:
    """Sorted values, of which those that differ only by rounding count once."""
    values = np.sort(x)
    is_new = np.diff(values) > 1e-14 * np.abs(values[1:])
    return values[np.r_[True, is_new]]
