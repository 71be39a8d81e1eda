"""What least squares fits first: the response, or a start for it on the link scale."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ..families.base import Family
from .batch import Batch
from .design import Design
from .terms import Chunk


@dataclass(frozen=True)
class LeastSquaresTarget:
    """It holds no rows, so it may travel to other machines."""

    family: Family
    size: float  # the mean of |y|
    centre: float  # taken off, so that a large offset in y does not swamp the sums of squares

    @classmethod
    def of(cls, family: Family, design: Design, sample: Chunk) -> "LeastSquaresTarget":
        encoded, y, weights = sample
        size = 0.0 if family.is_least_squares else float(np.average(np.abs(y), weights=weights))
        target = cls(family, size, 0.0)
        if design.intercept(0) is None:
            return target
        offset = sum((encoded[each] for owner, each in design.offsets if owner == 0), 0.0)
        return replace(target, centre=float(np.average(target.at(y) - offset, weights=weights)))

    def at(self, y: Floats) -> Floats:
        if self.family.is_least_squares:
            return y
        return self.family.links[0].link(self.family.start(y, self.size))

    def add(self, batch: Batch, *sums: Floats) -> None:
        """Add these rows to the arrays of `TargetSums`."""
        self.add_errors(batch, self.at(batch.y) - batch.offsets[0] - self.centre, *sums)

    def add_errors(
        self, batch: Batch, errors: Floats, gradient: Floats, squares: Floats, n_weighted: Floats
    ) -> None:
        """A start for another family leaves the weights out."""
        weighted = np.zeros_like(batch.offsets)
        weighted[0] = errors * batch.weights if self.family.is_least_squares else errors
        batch.add_transposed(weighted, gradient)
        squares += weighted[0] @ errors
        n_weighted += np.count_nonzero(batch.weights != 1)


class TargetSums(NamedTuple):
    """Over all the rows, with e for the centred target less its offset."""

    target: LeastSquaresTarget
    raw_gradient: Floats  # XᵀWe
    squares: Floats  # eᵀWe, of shape (1,)
    n_weighted: Floats  # the rows whose weight is not 1, of shape (1,)
