"""Bins along one variable or two, and the statistics of the residuals in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..data.covariates import Covariate
from ..runtime.arrays import Floats, Indices, Mask

# Each statistic, with the fewest rows that a bin needs for it.
STATISTICS = {"mean": 1, "sd": 3, "skewness": 5, "kurtosis": 8}

_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_HEXAGON = np.array([[0, -2], [3, -1], [3, 1], [0, 2], [-3, 1], [-3, -1]]) / 6


@dataclass(frozen=True)
class Bins:
    """The bins that hold rows."""

    of_row: Indices  # −1 for a row that is in none
    centres: Floats  # (bins, variables)
    counts: Indices
    outline: Floats  # (corners, variables), about a centre

    @classmethod
    def rectangular(
        cls, variables: Sequence[Covariate], rows: Mask, sizes: Sequence[int]
    ) -> "Bins":
        """Equal steps along a number, and a step for each level of a factor."""
        sizes = [len(each.axis.levels) or size for each, size in zip(variables, sizes, strict=True)]
        steps = [
            np.minimum(each.unit[rows] * n, n - 1).astype(np.intp)
            for each, n in zip(variables, sizes, strict=True)
        ]
        centres = (np.indices(sizes).reshape(len(sizes), -1).T + 0.5) / sizes
        outline = _SQUARE[: 2 * len(sizes), : len(sizes)] / sizes
        return cls._occupied(variables, rows, np.ravel_multi_index(steps, sizes), centres, outline)

    @classmethod
    def hexagonal(cls, variables: Sequence[Covariate], rows: Mask, across: int) -> "Bins":
        """A row goes to the nearer centre of two lattices, one shifted by half a step."""
        up = max(round(across / np.sqrt(3) * 0.8), 1)
        u = variables[0].unit[rows] * across
        v = variables[1].unit[rows] * up
        plain_u, plain_v = np.round(u), np.round(v)
        shifted_u = np.minimum(np.floor(u), across - 1)
        shifted_v = np.minimum(np.floor(v), up - 1)
        # A step up is √3 times as long as a step across.
        to_plain = (u - plain_u) ** 2 + 3 * (v - plain_v) ** 2
        to_shifted = (u - shifted_u - 0.5) ** 2 + 3 * (v - shifted_v - 0.5) ** 2
        is_shifted = to_shifted < to_plain
        steps = (
            is_shifted,
            np.where(is_shifted, shifted_u, plain_u),
            np.where(is_shifted, shifted_v, plain_v),
        )
        shape = (2, across + 1, up + 1)
        places = np.ravel_multi_index([step.astype(np.intp) for step in steps], shape)
        shift, *lattice = np.indices(shape).reshape(3, -1)
        sizes = np.array([across, up])
        centres = (np.transpose(lattice) + shift[:, None] / 2) / sizes
        return cls._occupied(variables, rows, places, centres, _HEXAGON / sizes)

    @classmethod
    def _occupied(
        cls,
        variables: Sequence[Covariate],
        rows: Mask,
        places: Indices,
        centres: Floats,
        outline: Floats,
    ) -> "Bins":
        counts = np.bincount(places, minlength=len(centres))
        of_row = np.full(len(rows), -1, dtype=np.intp)
        of_row[rows] = (np.cumsum(counts > 0) - 1)[places]
        lows, highs = np.transpose([each.limits for each in variables])
        return cls(
            of_row,
            lows + centres[counts > 0] * (highs - lows),
            counts[counts > 0],
            outline * (highs - lows),
        )

    def means(self, values: Floats) -> Floats:
        return self._powers(values, np.zeros(len(self.counts)))[:, 0] / self.counts

    def summariser(self, statistic: str | Callable[[Floats], float]) -> Callable[[Floats], Floats]:
        """A function from all rows' residuals to each bin's statistic."""
        if callable(statistic):
            groups = self.groups()
            return lambda values: np.array(
                [statistic(values[rows]) for rows in groups], dtype=float
            )

        def summarise(values: Floats) -> Floats:
            if statistic == "mean":
                return self.means(values)
            return moments(self._powers(values, self.means(values)), self.counts)[statistic]

        return summarise

    def groups(self) -> list[Indices]:
        """The rows of each bin."""
        order = np.argsort(self.of_row.astype(np.int32), kind="stable")
        return np.split(order[len(order) - self.counts.sum() :], np.cumsum(self.counts)[:-1])

    def _powers(self, values: Floats, centres: Floats) -> Floats:
        from ._loops import add_powers

        sums = np.zeros((len(self.counts), 4))
        add_powers(self.of_row, values, centres, sums)
        return sums


def moments(power_sums: Floats, counts: Indices) -> dict[str, Floats]:
    """The statistics from sums of the first four powers, which lie in the last axis.

    Kurtosis is in excess of a normal's. A bin with too few rows has NaN.
    """
    mean, second, third, fourth = np.moveaxis(power_sums, -1, 0) / counts
    variance = np.maximum(second - mean**2, 0)
    central_third = third - 3 * mean * second + 2 * mean**3
    central_fourth = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    with np.errstate(divide="ignore", invalid="ignore"):
        positive_variance = np.where(variance > 1e-12 * second, variance, np.nan)
        values = {
            "mean": mean,
            "sd": np.sqrt(variance * counts / (counts - 1)),
            "skewness": central_third / positive_variance**1.5,
            "kurtosis": central_fourth / positive_variance**2 - 3,
        }
    return {
        name: np.where(counts >= STATISTICS[name], value, np.nan) for name, value in values.items()
    }
