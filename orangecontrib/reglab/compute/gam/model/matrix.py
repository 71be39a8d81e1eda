"""The sparse rows of a design, in batches that fit the cache and are shared among the cores."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint, stage
from ...runtime.threads import in_threads
from .batch import Batch
from .design import Design
from .terms import Chunk, Encoded

MAX_STORED_VALUES = 800_000_000
_MOST_VALUES_UNSTREAMED = 50_000_000
# About 1 GB. Below that, an ordinary fit has the memory to spare, and is quicker for using it.
_MOST_CHEAP_VALUES_KEPT = 100_000_000
# A larger fit keeps this share of that, in the memory that sorting its variables has freed.
_SHARE_STILL_KEPT = 0.15
_ROWS_IN_BATCH = 16_384
_VALUES_IN_BATCH = 1_000_000
# Sums are always split in this many parts, so the result does not depend on the cores.
_PARTIAL_SUMS = 4

Result = TypeVar("Result")


class ModelMatrix:
    """The training rows, built once and then passed over many times."""

    def __init__(self, design: Design, chunk: Chunk) -> None:
        encoded, y, weights = chunk
        n_rows = len(y)
        if n_rows * _width(design) > MAX_STORED_VALUES:
            raise InputError(
                f"{n_rows:,} rows of {_width(design):,} basis values each would take over 8 GB. "
                "Use bs='cr', which stores 4 values a row, or fewer rows."
            )
        self.n_rows = n_rows
        self.raw_size = design.raw_size
        self.raw_square = design.raw_square
        self.n_predictors = design.n_predictors
        self.batches = for_batches(
            design, encoded, n_rows, lambda b: replace(b, y=y[b.rows], weights=weights[b.rows])
        )

    def total(self, add: Callable[..., object], *shapes: int | tuple[int, ...]) -> list[Floats]:
        """Let `add(batch, *sums)` add every batch to sums of these shapes.

        It must hold on to no rows, since a subclass sends it to other machines.
        """

        def partial_sums(places: Sequence[int]) -> list[Floats]:
            sums: list[Floats] = [np.zeros(shape) for shape in shapes]
            for batch in map(self._batch, places):
                checkpoint()
                with np.errstate(all="ignore"):  # A trial step may be impossible; its sum shows it.
                    add(batch, *sums)
            return sums

        # A partition may have no rows, and then gives zeros.
        count = min(_PARTIAL_SUMS if self.raw_size < 1000 else 2, max(self._n_batches(), 1))
        first, *others = in_threads(
            partial_sums, [range(start, self._n_batches(), count) for start in range(count)]
        )
        for sums in others:
            for total, part in zip(first, sums, strict=True):
                total += part
        return first

    def half_gram(self, weights: Callable[[Batch], Floats] | None = None) -> Floats:
        """With its transpose, the raw XᵀWX, in which different linear predictors do not meet."""

        def add(batch: Batch, half: Floats) -> None:
            w = np.ones(len(batch.values)) if weights is None else weights(batch)
            batch.add_plain_half_gram(w, half)

        return self.total(add, self.raw_square)[0]

    def sums(self, terms: Callable[[Batch], Any], size: int = 1) -> Floats:
        """The total of the `size` numbers that `terms` gives for each batch."""
        return self.total(lambda batch, total: np.add(total, terms(batch), out=total), size)[0]

    def predictors(self, beta: Floats) -> Floats:
        """At the sample's rows."""
        eta = np.empty((self.n_predictors, self._n_own_rows))

        def fill(place: int) -> None:
            checkpoint()
            batch = self._batch(place)
            eta[:, batch.rows] = batch.predictors(beta)

        in_threads(fill, range(self._n_batches()))
        return eta

    def changed(self, change: Callable[[Batch], Batch]) -> "ModelMatrix":
        """A matrix that keeps what `change` makes of each batch."""
        matrix = copy.copy(self)
        matrix.batches = [change(batch) for batch in self.batches]
        return matrix

    @property
    def _n_own_rows(self) -> int:
        return self.batches[-1].rows.stop

    def _n_batches(self) -> int:
        return len(self.batches)

    def _batch(self, place: int) -> Batch:
        return self.batches[place]


class StreamedMatrix(ModelMatrix):
    """Rows that are built again for each pass, and so take no memory beyond `n_values_kept`."""

    def __init__(self, design: Design, chunk: Chunk, n_values_kept: int = 0) -> None:
        self.n_rows = len(chunk.y)
        self.raw_size = design.raw_size
        self.raw_square = design.raw_square
        self.n_predictors = design.n_predictors
        self._design = design
        self._chunk = chunk
        self._runs = _runs_of_rows(design, self.n_rows)
        self._n_rows_kept = n_values_kept // _width(design)
        self._kept: dict[int, Batch] = {}

    @classmethod
    def if_large(cls, design: Design, chunk: Chunk) -> ModelMatrix:
        is_large = len(chunk.y) * _width(design) > _MOST_VALUES_UNSTREAMED
        return cls(design, chunk) if is_large else ModelMatrix(design, chunk)

    @classmethod
    def if_large_and_cheap(cls, design: Design, chunk: Chunk) -> ModelMatrix:
        is_large = len(chunk.y) * _width(design) > _MOST_CHEAP_VALUES_KEPT
        is_cheap = not any(block.basis.is_costly for block in design.blocks)
        if is_large and is_cheap:
            return cls(design, chunk, int(_SHARE_STILL_KEPT * _MOST_CHEAP_VALUES_KEPT))
        return ModelMatrix(design, chunk)

    def changed(self, change: Callable[[Batch], Batch]) -> ModelMatrix:
        return ModelMatrix(self._design, self._chunk).changed(change)

    @property
    def _n_own_rows(self) -> int:
        return self.n_rows

    def _n_batches(self) -> int:
        return len(self._runs)

    def _batch(self, place: int) -> Batch:
        if place in self._kept:
            return self._kept[place]
        rows, (encoded, y, weights) = self._runs[place], self._chunk
        with stage(0, 0):
            batch = replace(Batch.of(self._design, encoded, rows), y=y[rows], weights=weights[rows])
        if rows.stop <= self._n_rows_kept:
            self._kept[place] = batch
        return batch


def for_batches(
    design: Design, encoded: Encoded, n_rows: int, use: Callable[[Batch], Result]
) -> list[Result]:
    """Build complete rows a batch at a time, and keep only what `use` makes of each."""

    def build(rows: slice) -> Result:
        checkpoint(rows.start / n_rows)
        with stage(0, 0):
            return use(Batch.of(design, encoded, rows))

    return in_threads(build, _runs_of_rows(design, n_rows))


def stored_bytes(design: Design, n_rows: int) -> float:
    """About what a `ModelMatrix` of so many rows takes."""
    return n_rows * (10 * _width(design) + 8 * design.n_predictors)


def _runs_of_rows(design: Design, n_rows: int) -> list[slice]:
    most = max(min(_ROWS_IN_BATCH, _VALUES_IN_BATCH // _width(design)), 1)
    edges = np.linspace(0, n_rows, math.ceil(n_rows / most) + 1).astype(int).tolist()
    return list(map(slice, edges[:-1], edges[1:]))


def _width(design: Design) -> int:
    return sum(block.basis.width for block in design.blocks)
