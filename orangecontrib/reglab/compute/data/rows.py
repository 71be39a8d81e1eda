"""A table as floats along its columns' axes, with a weight for each row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError
from .axis import Axis
from .columns import missing_column
from .typical import typical_place


class Background(NamedTuple):
    """The rows that predictions are averaged over. Their weights add up to 1."""

    rows: Indices
    x: Floats
    weights: Floats


@dataclass(frozen=True)
class CodedRows:
    """`take` gives some rows and `column` one whole feature, so the data is never copied."""

    axes: tuple[Axis, ...]
    take: Callable[[Indices], Floats]
    column: Callable[[int], Floats]
    weights: Floats  # zero for a row that cannot be used
    given_weights: Floats  # A row that lacks one feature still tells of the others' values.

    @property
    def names(self) -> list[str]:
        return [axis.title for axis in self.axes]

    def index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(missing_column(name, self.names))
        return self.names.index(name)

    def restricted(self, counts: Mask) -> Self:
        """The same rows, of which only these keep their weight."""
        weights, given = np.where(counts, [self.weights, self.given_weights], 0)
        return replace(self, weights=weights, given_weights=given)

    def known(self, feature: int) -> tuple[Floats, Floats]:
        """A feature's values in the rows that have one, with their weights."""
        column = self.column(feature)
        is_known = np.isfinite(column) & (self.given_weights > 0)
        return column[is_known], self.given_weights[is_known]

    def typical_row(self) -> Floats:
        """Each number's weighted median, and each factor's commonest level."""
        return np.array([typical_place(axis, *self.known(j)) for j, axis in enumerate(self.axes)])
