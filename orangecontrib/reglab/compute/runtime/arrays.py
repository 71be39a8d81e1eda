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

_VALUES_IN_RUN = 65_536


def kron(matrices: Iterable[Floats]) -> Floats:
    """The Kronecker product of them all."""
    return functools.reduce(np.kron, matrices)


def distinct(x: Floats) -> Floats:
    """Sorted values, of which those that differ only by rounding count once."""
    return distinct_of_sorted(np.sort(x))


def distinct_of_sorted(values: Floats) -> Floats:
    is_new = np.ones(len(values), dtype=bool)
    for start in range(0, len(values), _VALUES_IN_RUN):  # so that it needs no more long arrays
        run = values[start : start + _VALUES_IN_RUN + 1]
        is_new[start + 1 : start + len(run)] = np.diff(run) > 1e-14 * np.abs(run[1:])
    return values if is_new.all() else values[is_new]
