"""Upright lines that can be dragged, and added or removed with a double-click."""

from collections.abc import Callable

import numpy as np
from AnyQt.QtCore import QPointF

from ...compute.runtime.arrays import Floats
from . import layers
from .panel import Panel
from .viewbox import Mover


def add_handles(
    panel: Panel, places: Floats, changed: Callable[[list[float], bool], None], can_add: bool = True
) -> None:
    """`changed` gets the sorted places, and whether the gesture has ended.

    Whatever the panel could already drag comes first.
    """
    lines = [layers.upright(x, panel.theme.accent, 1.5) for x in places]
    other_grab = panel.vb.grab
    panel.add(*lines)

    def inside(point: QPointF) -> float:
        low, high = panel.covered_x
        return float(np.clip(point.x(), low + (high - low) / 500, high - (high - low) / 500))

    def nearest(point: QPointF) -> int | None:
        distances = np.abs(places - point.x())
        is_near = len(distances) and distances.min() <= panel.vb.around(point).width() / 2
        return int(distances.argmin()) if is_near else None

    def grab(point: QPointF) -> Mover | None:
        mover, index = other_grab(point), nearest(point)
        if mover is not None or index is None:
            return mover

        def move(to: QPointF, is_done: bool) -> None:
            lines[index].setValue(inside(to))
            changed(sorted([*np.delete(places, index).tolist(), inside(to)]), is_done)

        return move

    def add_or_remove(point: QPointF) -> bool:
        index = nearest(point)
        new = np.r_[places, inside(point)] if index is None else np.delete(places, index)
        changed(sorted(new.tolist()), True)
        return True

    panel.vb.grab = grab
    if can_add:
        panel.vb.double_click = add_or_remove
