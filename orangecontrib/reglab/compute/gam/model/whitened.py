"""Rows that have been transformed so that their errors are independent and alike.

For AR(1) errors, each error is ρ times the one before plus fresh noise. Then
(eᵢ − ρ eᵢ₋₁) / √(1 − ρ²) is that noise at the errors' own variance. The same map is applied to the
response and to the columns.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...runtime.arrays import Floats, Indices
from .batch import Batch
from .design import Design
from .matrix import ModelMatrix, for_batches
from .terms import Chunk


@dataclass(frozen=True)
class Autocorrelation:
    """`previous` has the row before each row in its series, or −1 for the first of a series."""

    rho: float
    previous: Indices
    steps: Floats | float = 1.0  # from the row before

    @property
    def may_be_negative(self) -> bool:
        return not np.any(np.mod(self.steps, 1))

    @property
    def with_previous(self) -> Floats:
        """Each row's correlation with the one before."""
        return np.where(self.previous < 0, 0, self.rho**self.steps)

    def log_determinant(self, weights: Floats) -> float:
        """Of the map, by which the likelihood of the rows exceeds that of the whitened ones."""
        return float(np.log(weights).sum() - np.log1p(-(self.with_previous**2)).sum()) / 2


class WhitenedMatrix(ModelMatrix):
    """Each row holds its own raw values and those of the row before, and has a weight of one."""

    def __init__(self, design: Design, chunk: Chunk, errors: Autocorrelation) -> None:
        encoded, y, weights = chunk
        previous = np.where(errors.previous < 0, np.arange(len(y)), errors.previous)
        lagged = {each: values[previous] for each, values in encoded.items()}
        rho = errors.with_previous
        of_own = np.sqrt(weights / (1 - rho**2))
        of_previous = -rho * np.sqrt(weights[previous] / (1 - rho**2))

        def whiten(batch: Batch) -> Batch:
            rows = batch.rows
            before = Batch.of(design, lagged, rows)
            own, other = of_own[rows], of_previous[rows]
            return replace(
                batch,
                places=_interleaved(batch.places, before.places),
                columns=_interleaved(batch.columns, before.columns),
                values=_interleaved(batch.values * own[:, None], before.values * other[:, None]),
                bounds=2 * batch.bounds,
                fours=2 * batch.bounds[1:],  # Interleaving has broken up their runs.
                dense=tuple(
                    now._replace(values=now.values * own[:, None] + then.values * other[:, None])
                    for now, then in zip(batch.dense, before.dense, strict=True)
                ),
                offsets=own * batch.offsets + other * before.offsets,
                y=own * y[rows] + other * y[previous[rows]],
                weights=np.ones(len(own)),
            )

        self.n_rows = len(y)
        self.raw_size = design.raw_size
        self.raw_square = design.raw_square
        self.n_predictors = design.n_predictors
        self.batches = for_batches(design, encoded, len(y), whiten)


def divided_rows(matrix: ModelMatrix, spreads: Floats) -> ModelMatrix:
    """Each row's response, offsets and columns, over its spread."""

    def divided(batch: Batch) -> Batch:
        own = spreads[batch.rows]
        return replace(
            batch,
            values=batch.values / own[:, None],
            dense=tuple(each._replace(values=each.values / own[:, None]) for each in batch.dense),
            offsets=batch.offsets / own,
            y=batch.y / own,
        )

    return matrix.changed(divided)


def _interleaved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.stack([first, second], axis=2).reshape(len(first), -1)
