"""A model's slices through one point, with the rows that lie near each slice."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.columns import usable_rows
from ..drawing.scatter import Points, crowded_range, is_skewed, limits_of, without_strays
from ..models.subject import MOST_BACKGROUND, Subject
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError
from .sensitivity import influence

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

    def nearest_to(self, x: Floats, y: Floats) -> Floats:
        """Of a pair: the values at the grid points that are nearest to each x with each y."""
        places = (
            np.abs(own[:, None] - grid).argmin(axis=1)
            for own, grid in zip((x, y), self.grids, strict=True)
        )
        return self.values[np.ix_(*places)]


class Slicer:
    """Holds a sample of rows with their residuals, so that moving the point costs little."""

    def __init__(self, subject: Subject, weighs_features: bool = False) -> None:
        """With `weighs_features`, a row is near if it is so in the features that matter."""
        self.subject = subject
        self._weighs_features = weighs_features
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
        # Of nearly all the rows, for an axis that a few far ones must not stretch.
        low, high = np.percentile(np.r_[self._y, predicted], [2, 98])
        self.usual_range = (float(low), float(high)) if low < high else self.range
        self.limits = []
        self.crowded = []
        self.are_skewed = []
        self._level_effects: dict[int, Floats] = {}
        self.typical = np.nan_to_num(subject.typical_row())
        for index, axis in enumerate(subject.axes):
            known = x[np.isfinite(x[:, index]), index]
            if not len(known):
                known = np.zeros(1)
            self.limits.append(limits_of(axis, known.min(), known.max()))
            self.crowded.append(crowded_range(known))
            self.are_skewed.append(not (axis.levels or axis.is_date) and is_skewed(known))

    @cached_property
    def strengths(self) -> Floats:
        """How much each feature matters to the model."""
        return influence(self.subject.predictor, self._sample)

    def level_effects(self, index: int) -> Floats:
        """A factor's slice through the typical point, which stays as the focal point moves."""
        if index not in self._level_effects:
            rows = _moved(self.typical, (index,), (self._grid(index, 0, False),))
            self._level_effects[index] = self.subject.predictor.at(rows)
        return self._level_effects[index]

    def point(self, given: Mapping[str, float | str], row: int | None = None) -> Floats:
        """From numbers and names of levels; else from a row; else the median or commonest level."""
        own = self.typical if row is None else self.subject.take(np.array([row]))[0]
        point = np.where(np.isnan(own), self.typical, own)
        for index, axis in enumerate(self.subject.axes):
            value = given.get(axis.title)
            if axis.levels and value is not None:
                with contextlib.suppress(InputError):  # The level may be gone.
                    point[index] = axis.place_of(value)
            elif isinstance(value, int | float):
                point[index] = value
        return point

    def slices(
        self, point: Floats, features: Sequence[int], n_near: int, log_if_skewed: bool = False
    ) -> list[Slice]:
        """Along each feature, and then along each pair."""
        sets = [*itertools.combinations(features, 1), *itertools.combinations(features, 2)]
        grids = [
            tuple(self._grid(index, _STEPS[len(own)], log_if_skewed) for index in own)
            for own in sets
        ]
        rows = [_moved(point, own, grid) for own, grid in zip(sets, grids, strict=True)]
        # One call for all the slices, since a call to a model can be slow.
        ends = np.cumsum([len(each) for each in rows])
        scores = np.split(self.subject.predictor.at(np.vstack(rows)), ends[:-1])
        squares = self._squared_distances(point)
        return [
            self._slice(own, grid, values, squares, n_near)
            for own, grid, values in zip(sets, grids, scores, strict=True)
        ]

    def _squared_distances(self, point: Floats) -> Floats:
        """Of each row along each feature, in shares of its range. Another level is at 1."""
        is_factor = [bool(axis.levels) for axis in self.subject.axes]
        gaps = np.abs(self._sample.x - point) / np.where(is_factor, 1, np.ptp(self.limits, axis=1))
        squares = np.minimum(np.nan_to_num(gaps, nan=0.5), 1) ** 2
        if self._weighs_features and self.strengths.max() > 0:
            return squares * (np.maximum(self.strengths, 0) / self.strengths.max()) ** 2
        return np.where(self.subject.predictor.used, squares, 0)

    def _slice(
        self,
        features: tuple[int, ...],
        grids: tuple[Floats, ...],
        scores: Floats,
        squares: Floats,
        n_near: int,
    ) -> Slice:
        x = self._sample.x[:, features]
        distances = np.sqrt(np.maximum(squares.sum(axis=1) - squares[:, features].sum(axis=1), 0))
        drawable = np.flatnonzero(np.isfinite(x).all(axis=1))
        by_distance = drawable[np.argsort(distances[drawable].round(6), kind="stable")]
        near = by_distance[:n_near][::-1]  # The nearest are drawn last, on top.
        up = x[near, 1] if len(features) == 2 else self._y[near]
        return Slice(
            features=features,
            grids=grids,
            values=scores.reshape([len(grid) for grid in grids]),
            rows=Points(x[near, 0], up, self._sample.rows[near]),
            observed=self._y[near],
            nearness=np.exp(-((distances[near] / 0.5) ** 2)),
            is_missed=self._is_missed[near],
        )

    def _grid(self, index: int, steps: int, log_if_skewed: bool) -> Floats:
        if levels := self.subject.axes[index].levels:
            return np.arange(float(len(levels)))
        if log_if_skewed and self.are_skewed[index]:
            return np.geomspace(*self.limits[index], steps)
        # A small plot shows only the crowded stretch, and an enlarged one the whole range.
        inner = without_strays(self.limits[index], self.crowded[index])
        return np.union1d(*(np.linspace(*ends, steps) for ends in (inner, self.limits[index])))


def _moved(point: Floats, features: tuple[int, ...], grids: tuple[Floats, ...]) -> Floats:
    """The point with these features at every combination of their grids."""
    values = np.column_stack([each.ravel() for each in np.meshgrid(*grids, indexing="ij")])
    rows = np.tile(point, (len(values), 1))
    rows[:, features] = values
    return rows
