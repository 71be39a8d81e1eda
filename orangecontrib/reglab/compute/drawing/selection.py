"""Row selection: rectangles on plots, and the rows that fall in them.

A selection is stored as its rectangles, not as row numbers, so it stays small
for millions of rows and keeps its meaning when the model changes.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from .scatter import Points, thin

_MOST_MARKS = 1500


class Region(NamedTuple):
    """A rectangle in the data coordinates of the panel with this key."""

    panel: str
    left: float
    right: float
    bottom: float
    top: float


class Paths(NamedTuple):
    """Rows that are drawn as lines through common x values."""

    rows: Indices
    x: Floats
    y: Floats  # (rows, x)

    def crossing(self, region: Region) -> Indices:
        """The rows whose lines pass through the region."""
        left = max(region.left, self.x[0])
        right = min(region.right, self.x[-1])
        if left > right:
            return self.rows[:0]
        corners = np.r_[left, self.x[(left < self.x) & (self.x < right)], right]
        heights = np.reshape([np.interp(corners, self.x, y) for y in self.y], (-1, len(corners)))
        is_crossing = (heights.min(axis=1) <= region.top) & (heights.max(axis=1) >= region.bottom)
        return self.rows[is_crossing]


# For each panel's key, where every row lies in that panel, or the few that it shows.
Coordinates = Mapping[str, tuple[Floats, Floats] | Paths | Points]


class Selection(NamedTuple):
    """The selected rows, and enough of them to mark in each panel."""

    rows: Indices
    marks: dict[str, Points]


def select(regions: Iterable[Region], coordinates: Coordinates) -> Selection:
    """The rows inside any region, edges included. Regions of absent panels select nothing."""
    found = [
        _rows_in(each, coordinates[each.panel]) for each in regions if each.panel in coordinates
    ]
    if len(found) == 1:
        rows = found[0]  # Sorted already, which matters for millions.
    else:
        rows = np.unique(np.concatenate([np.empty(0, dtype=np.intp), *found]))
    marks = {}
    some = thin(rows, _MOST_MARKS)
    for panel, places in coordinates.items():
        if isinstance(places, Points):
            own = np.isin(places.rows, rows)
            marks[panel] = Points(places.x[own], places.y[own], places.rows[own])
        elif not isinstance(places, Paths):
            x, y = places
            shown = some[np.isfinite(x[some] + y[some])]
            marks[panel] = Points(x[shown], y[shown], shown)
    return Selection(rows, marks)


def _rows_in(region: Region, places: tuple[Floats, Floats] | Paths | Points) -> Indices:
    if isinstance(places, Paths):
        return np.sort(places.crossing(region))
    if isinstance(places, Points):
        return np.sort(places.rows[_inside(region, places.x, places.y)])
    return np.flatnonzero(_inside(region, *places))


def _inside(region: Region, x: Floats, y: Floats) -> Mask:
    return (region.left <= x) & (x <= region.right) & (region.bottom <= y) & (y <= region.top)
