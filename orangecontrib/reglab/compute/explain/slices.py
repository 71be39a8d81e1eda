"""A model's slices through one point, with the rows that lie near each slice."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..columns import usable_rows
from ..messages import InputError
from ..scatter import Axis, Points
from .dependence import MOST_LEVELS
from .subject import MOST_BACKGROUND, Subject

_STEPS = {1: 80, 2: 24}
# A row is missed if its residual is beyond this many root mean squares.
MISS = 2


@dataclass(frozen=True)
class Slice:
    """Along one feature or two, with the others held at the focal point."""

    features: tuple[int, ...]
    grids: tuple[Floats, ...]
    values: Floats
    rows: Points  # the nearest; along one feature, their y is the response
    observed: Floats
    nearness: Floats  # 1 on the slice, falling to 0
    is_missed: Mask


class Slicer:
    """Holds a sample of rows with their residuals, so that moving the point costs little."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        target = subject.target()
        self._sample = subject.background(
            MOST_BACKGROUND, 0, usable_rows([target], subject.weights)
        )
        x = self._sample.x
        self._y = target.to_numpy()[self._sample.rows]
        predicted = subject.predictor.at(x)
        residuals = self._y - predicted
        self._is_missed = np.abs(residuals) > MISS * np.sqrt(self._sample.weights @ residuals**2)
        self.range = (
            float(min(self._y.min(), predicted.min())),
            float(max(self._y.max(), predicted.max())),
        )
        known = [
            column[np.isfinite(column)] if np.isfinite(column).any() else np.zeros(1)
            for column in x.T
        ]
        self.limits = [
            _limits(axis, column) for axis, column in zip(subject.axes, known, strict=True)
        ]
        self.typical = np.array(
            [
                np.bincount(c.astype(int)).argmax() if a.levels else np.median(c)
                for a, c in zip(subject.axes, known, strict=True)
            ],
            float,
        )

    def point(self, given: Mapping[str, float | str], row: int | None = None) -> Floats:
        """From numbers and names of levels; else from a row; else the median or commonest level."""
        own = self.typical if row is None else self.subject.take(np.array([row]))[0]
        point = np.where(np.isnan(own), self.typical, own)
        for index, axis in enumerate(self.subject.axes):
            value = given.get(axis.title)
            if isinstance(value, str) and value in axis.levels:
                point[index] = axis.levels.index(value)
            elif isinstance(value, int | float) and not axis.levels:
                point[index] = value
        return point

    def slices(self, point: Floats, features: Sequence[int], n_near: int) -> list[Slice]:
        """Along each feature, and then along each pair."""
        axes = self.subject.axes
        predictor = self.subject.predictor
        if crowded := [axes[j].title for j in features if len(axes[j].levels) > MOST_LEVELS]:
            raise InputError(f"'{crowded[0]}' has more than {MOST_LEVELS} levels.")
        # Distances are in shares of each range, and another level is as far as can be.
        gaps = np.abs(self._sample.x - point) / np.where(
            [bool(a.levels) for a in axes], 1, np.ptp(self.limits, axis=1)
        )
        squares = np.minimum(np.nan_to_num(gaps, nan=0.5), 1) ** 2 * predictor.used
        total = squares.sum(axis=1)
        found = []
        batch = []
        sets = [*itertools.combinations(features, 1), *itertools.combinations(features, 2)]
        grids = [tuple(self._grid(index, _STEPS[len(own)]) for index in own) for own in sets]
        for own, grid in zip(sets, grids, strict=True):
            rows = np.tile(point, (int(np.prod([len(each) for each in grid])), 1))
            rows[:, own] = np.column_stack(
                [each.ravel() for each in np.meshgrid(*grid, indexing="ij")]
            )
            batch.append(rows)
        values = np.split(predictor.at(np.vstack(batch)), np.cumsum([len(rows) for rows in batch]))
        for own, grid, scores in zip(sets, grids, values, strict=False):
            x = self._sample.x[:, own]
            distances = np.sqrt(np.maximum(total - squares[:, own].sum(axis=1), 0))
            near = np.argsort(
                np.where(np.isnan(x).any(axis=1), np.inf, distances.round(6)), kind="stable"
            )
            near = near[: min(n_near, np.isfinite(x).all(axis=1).sum())][::-1]
            rows_near = Points(
                x[near, 0], x[near, 1] if len(own) == 2 else self._y[near], self._sample.rows[near]
            )
            figures = self._y[near], np.exp(-((distances[near] / 0.5) ** 2)), self._is_missed[near]
            found.append(
                Slice(own, grid, scores.reshape([len(each) for each in grid]), rows_near, *figures)
            )
        return found

    def _grid(self, index: int, steps: int) -> Floats:
        levels = self.subject.axes[index].levels
        return np.arange(len(levels)) * 1.0 if levels else np.linspace(*self.limits[index], steps)


def _limits(axis: Axis, values: Floats) -> tuple[float, float]:
    if axis.levels:
        return -0.5, len(axis.levels) - 0.5
    margin = 0.5 * (np.ptp(values) == 0)
    return float(values.min() - margin), float(values.max() + margin)
