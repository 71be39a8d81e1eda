"""Names for the array types that the statistics pass around."""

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
