"""Row selection: rectangles on plots, and the rows that fall in them.

A selection is stored as its rectangles, not as row numbers, so it stays small
for millions of rows and keeps its meaning when the model changes.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices
from .scatter import Points, thin


class Region(NamedTuple):
    """A rectangle in the data coordinates of the panel with this key."""

    panel: str
    left: float
    right: float
    bottom: float
    top: float


# For each panel's key, where every row lies in that panel.
Coordinates = Mapping[str, tuple[Floats, Floats]]


class Selection(NamedTuple):
    """The selected rows, and enough of them to mark in each panel."""

    rows: Indices
    marks: dict[str, Points]


def select(regions: Iterable[Region], coordinates: Coordinates) -> Selection:
    """The rows inside any region, edges included. Regions of absent panels select nothing."""
    found = [np.empty(0, dtype=np.intp)]
    for region in regions:
        if region.panel in coordinates:
            x, y = coordinates[region.panel]
            across = (region.left <= x) & (x <= region.right)
            found.append(np.flatnonzero(across & (region.bottom <= y) & (y <= region.top)))
    rows = found[1] if len(found) == 2 else np.unique(np.concatenate(found))
    marks = {}
    for panel, (x, y) in coordinates.items():
        shown = thin(rows[np.isfinite(x[rows] + y[rows])], 1500)
        marks[panel] = Points(x[shown], y[shown], shown)
    return Selection(rows, marks)
