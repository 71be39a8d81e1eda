"""Sums over the training rows, at the fitted coefficients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.progress import batches, checkpoint, stage
from ...runtime.threads import in_threads
from ..building import Assembled
from ..families.base import Family, Parameters
from ..model.batch import Batch
from ..model.matrix import ModelMatrix

_ROWS_IN_RUN = 32_768


class FittedRun(NamedTuple):
    """Some training rows. `eta` has all their linear predictors, and `offset` is the first's."""

    y: Floats
    weights: Floats
    eta: Floats
    offset: Floats | float


@dataclass(frozen=True)
class FittedRows:
    """`eta` is at the sample. Where that is every row, a sum needs no pass over the columns."""

    model: Assembled
    family: Family
    beta: Floats
    eta: Floats
    other_rows: ModelMatrix | None = None  # in place of the model's, such as its whitened ones

    def mean(self, terms: Callable[[Floats, Parameters, Floats], Sequence[Floats]]) -> Floats:
        """This is a `RowMean`."""
        family = self.family
        _, y, w = self.model.sample

        def sums(rows: FittedRun) -> list[Floats]:
            p = family.from_predictors(rows.eta)
            return [each.sum() for each in terms(rows.y, p, rows.weights)]

        size = len(terms(y[:1], family.from_predictors(self.eta[:, :1]), w[:1]))
        return self.sums(sums, size) / self.model.matrix.n_rows

    def sums(self, terms: Callable[[FittedRun], Any], size: int = 1) -> Floats:
        """The total of the `size` numbers that `terms` gives. It may travel to other machines."""
        matrix = self.other_rows or self.model.matrix
        if self.other_rows is None and matrix.n_rows == len(self.model.sample.y):
            return self._sums_in_memory(terms, size)
        raw = self.model.design.to_raw(self.beta)

        def of_batch(batch: Batch) -> Any:
            return terms(FittedRun(batch.y, batch.weights, batch.predictors(raw), batch.offsets[0]))

        return matrix.sums(of_batch, size)

    def offset(self, rows: slice = slice(None)) -> Floats | float:
        """The first linear predictor's, at these rows of the sample."""
        encoded = self.model.sample.encoded
        return sum((encoded[each][rows] for k, each in self.model.design.offsets if k == 0), 0.0)

    def _sums_in_memory(self, terms: Callable[[FittedRun], Any], size: int) -> Floats:
        _, y, w = self.model.sample

        def of_run(run: slice) -> Any:
            checkpoint()
            with np.errstate(all="ignore"):
                return terms(FittedRun(y[run], w[run], self.eta[:, run], self.offset(run)))

        with stage(0, 0):
            runs = list(batches(len(y), _ROWS_IN_RUN))
        return sum(in_threads(of_run, runs), np.zeros(size))
