"""Row selection: rectangles on plots, and the rows that fall in them.

A selection is stored as its rectangles, not as row numbers, so it stays small
for millions of rows and keeps its meaning when the model changes.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices, Mask
from .scatter import Points, thin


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
        left = max(region.left, self.x[0])
        right = min(region.right, self.x[-1])
        if left > right:
            return self.rows[:0]
        corners = np.r_[left, self.x[(left < self.x) & (self.x < right)], right]
        heights = np.array([np.interp(corners, self.x, y) for y in self.y]).reshape(
            -1, len(corners)
        )
        return self.rows[
            (heights.min(axis=1) <= region.top) & (heights.max(axis=1) >= region.bottom)
        ]


# For each panel's key, where every row lies in that panel, or the few that it shows.
Coordinates = Mapping[str, tuple[Floats, Floats] | Paths | Points]


class Selection(NamedTuple):
    """The selected rows, and enough of them to mark in each panel."""

    rows: Indices
    marks: dict[str, Points]


def select(regions: Iterable[Region], coordinates: Coordinates) -> Selection:
    """The rows inside any region, edges included. Regions of absent panels select nothing."""
    found = [np.empty(0, dtype=np.intp)]
    for region in regions:
        places = coordinates.get(region.panel)
        if isinstance(places, Paths):
            found.append(np.sort(places.crossing(region)))
        elif isinstance(places, Points):
            found.append(np.sort(places.rows[_inside(region, places.x, places.y)]))
        elif places is not None:
            found.append(np.flatnonzero(_inside(region, *places)))
    rows = found[1] if len(found) == 2 else np.unique(np.concatenate(found))
    marks = {}
    some = thin(rows, 1500)
    for panel, places in coordinates.items():
        if isinstance(places, Points):
            own = np.isin(places.rows, rows)
            marks[panel] = Points(places.x[own], places.y[own], places.rows[own])
        elif not isinstance(places, Paths):
            shown = some[np.isfinite(places[0][some] + places[1][some])]
            marks[panel] = Points(places[0][shown], places[1][shown], shown)
    return Selection(rows, marks)


def _inside(region: Region, x: Floats, y: Floats) -> Mask:
    return (region.left <= x) & (x <= region.right) & (region.bottom <= y) & (y <= region.top)
