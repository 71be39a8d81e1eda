"""What the builders of terms work with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...runtime.arrays import Floats, distinct
from ...runtime.threads import in_threads
from ..formula import Expression
from ..model.design import Design
from ..model.matrix import ModelMatrix, StreamedMatrix
from ..model.terms import Chunk, Input, Leniency, Term
from ..model.whitened import Autocorrelation

Result = TypeVar("Result")


class Variables:
    """The complete training rows, with each variable encoded once.

    Whatever decides the model goes through `each`, `distinct`, `points` or `matrix`, which a
    subclass spreads over partitions. The `sample`, here every row, serves starts and checks.
    """

    autocorrelation: Autocorrelation | None = None  # of the rows' errors
    may_have_groups = True  # that never meet in the likelihood, and so are fitted one by one

    def __init__(
        self,
        columns: dict[Expression, pd.Series],
        y: Floats,
        weights: Floats,
        leniency: Leniency | None = None,
    ) -> None:
        self.n_rows = len(y)
        self.inputs: dict[Expression, Input] = {}
        self.sample = Chunk({}, y, weights)
        self._distinct: dict[Input, Floats] = {}
        for expression, column in columns.items():
            learned, values = Input.learn(expression, column, leniency or Leniency())
            self.inputs[expression] = learned
            self.sample.encoded[learned] = values

    def each(self, function: Callable[[Chunk], Result]) -> Iterator[Result]:
        """The function must hold on to no rows, since it may be sent to another machine."""
        yield function(self.sample)

    def mean(self, inputs: Sequence[Input], of: Callable[[Floats], Any]) -> Any:
        """Over all rows, from `of`, which gives the mean for the inputs' values at some rows."""
        return sum(self.each(lambda chunk: len(chunk.y) * of(chunk.values(inputs)))) / self.n_rows

    def distinct(self, variable: Input) -> Floats:
        if variable not in self._distinct:
            self._distinct[variable] = distinct(self.sample.encoded[variable])
        return self._distinct[variable]

    def sort(self, inputs: Sequence[Input]) -> None:
        """Find the `distinct` values of these numbers ahead, on all the cores."""
        in_threads(self.distinct, [each for each in dict.fromkeys(inputs) if not each.levels])

    def forget_distinct(self) -> None:
        """They can take as much memory as the rows, and only the bases need them."""
        self._distinct.clear()

    def points(self, inputs: Sequence[Input]) -> Floats:
        """The distinct combinations of values, in the order in which they first occur."""
        return pd.DataFrame(self.sample.values(inputs).T).drop_duplicates().to_numpy()

    def matrix(self, design: Design) -> ModelMatrix:
        return StreamedMatrix.if_large_and_cheap(design, self.sample)


def is_constant(variable: Input) -> bool:
    return len(distinct(np.array(variable.limits, dtype=float))) < 2


class Axes(NamedTuple):
    """Columns of coefficients. The free ones are orthonormal, and at right angles to the others."""

    free: Floats
    penalised: Floats
    penalties: Floats  # (penalties, penalised columns): the diagonals, which sum to one


@dataclass
class Draft:
    """A term whose penalties, |root @ β|², are not diagonal yet."""

    term: Term
    roots: list[Floats] = field(default_factory=list)
    removed_means: Floats | None = None  # of its columns, for `Term.removed_means`
    axes: Axes | None = None  # in which the penalties are diagonal, if those are known already
