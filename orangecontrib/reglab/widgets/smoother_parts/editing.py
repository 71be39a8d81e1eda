"""What clicks and drags do in a smoother's plot: changing rows, and keeping curves."""

from typing import Any

import numpy as np

from ...compute.smoothing.curve import Sample
from ...plots.smoothing.smoother import OtherCurve, Smoothed
from ..common import settings
from .what_if import Addition, Move, Removal, RowEdits, belongs_to

MOST_KEPT = 6
_NUMBER = settings.Number


def _are_curves(value: Any) -> bool:
    """Each has its name, the titles of its two axes, and its lines, of shape (points, 2)."""
    if not settings.are_records(value, str, str, str, list):
        return False
    lines = [line for curve in value for line in curve[3]]
    return all(line and settings.are_records(line, _NUMBER, _NUMBER) for line in lines)


class EditsPlot:
    """The settings of a smoother's widget that belong to its picture. No output uses them."""

    moves: list[list[Any]] = settings.records(int, *[_NUMBER] * 4)
    removals: list[list[Any]] = settings.records(int, _NUMBER, _NUMBER)
    additions: list[list[Any]] = settings.records(str, str, int, _NUMBER, _NUMBER)
    kept_curves: list[list[Any]] = settings.checked([], _are_curves, schema_only=True)

    def _edits(self) -> RowEdits:
        return RowEdits(
            [Move(*each) for each in self.moves],
            [Removal(*each) for each in self.removals],
            [Addition(*each) for each in self.additions],
        )

    def _store_move(self, true: Sample, row: int, x: float, y: float) -> None:
        if row < len(true.y):
            move = Move(row, true.x[row, true.along], true.y[row], x, _on_scale(true, y))
            self.moves = settings.with_record(self.moves, move)
        elif (place := self._place_of_added(true, row)) is not None:
            self.additions = settings.literal(self.additions)
            self.additions[place][3:] = [x, _on_scale(true, y)]

    def _store_addition(self, true: Sample, group: int, x: float, y: float) -> None:
        added = Addition(true.x_axis.title, true.y_axis.title, group, x, _on_scale(true, y))
        self.additions = settings.literal([*self.additions, added])

    def _store_removal(self, true: Sample, row: int) -> None:
        if row < len(true.y):
            removal = Removal(row, true.x[row, true.along], true.y[row])
            self.removals = settings.with_record(self.removals, removal)
        elif (place := self._place_of_added(true, row)) is not None:
            self.additions = [*self.additions[:place], *self.additions[place + 1 :]]

    def _place_of_added(self, true: Sample, row: int) -> int | None:
        own = [i for i, each in enumerate(self._edits().additions) if belongs_to(each, true)]
        return own[row - len(true.y)] if row - len(true.y) < len(own) else None

    def _store_curve(self, content: Smoothed) -> None:
        lines = [np.column_stack([curve.x, curve.estimate.fit]) for curve in content.curves]
        known = [line[np.isfinite(line).all(axis=1)] for line in lines]
        name = f"{content.name}, what-if" if content.before else content.name
        titles = content.sample.x_axis.title, content.sample.y_axis.title
        kept = settings.with_record(self.kept_curves, [name, *titles, known])
        self.kept_curves = kept[-MOST_KEPT:]

    def _curves_kept_for(self, sample: Sample) -> list[OtherCurve]:
        return [
            OtherCurve(name, [np.array(line, dtype=float) for line in lines])
            for name, along, target, lines in self.kept_curves
            if (along, target) == (sample.x_axis.title, sample.y_axis.title)
        ]


def _on_scale(sample: Sample, y: float) -> float:
    return float(y > 0.5) if sample.classes else float(y)
