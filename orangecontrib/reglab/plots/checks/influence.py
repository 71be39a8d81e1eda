"""Each row's or group's Cook's distance, beside the curve that changes most without some."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...compute.checks.influence import MovedCurve
from ...compute.data.axis import Axis
from ...compute.drawing.scatter import MOST_POINTS, Points
from ...compute.runtime.arrays import Floats, Indices
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.view import PlotView


@dataclass(frozen=True)
class Influence:
    key: str
    caption: str
    axis: Axis  # of the rows or the groups
    places: Floats
    distances: Floats
    left_out: Indices  # among those
    left_out_name: str
    curve: MovedCurve


def draw_influence(view: PlotView[Any], content: Influence, name: str) -> list[Key]:
    theme, curve = view.theme, content.curve
    panel = view.add_panel(content.key, content.axis, Axis("Cook's distance"))
    # Of very many rows only the largest matter, and the others would be a line along the floor.
    shown = np.argsort(-np.nan_to_num(content.distances))[:MOST_POINTS]
    shown = shown[np.isfinite(content.distances[shown])]
    x, y = content.places[shown], content.distances[shown]
    panel.add(layers.segments(x, 0 * y, x, y, theme.ink(0.25), 1), layers.dots(x, y, theme.fit, 6))
    gone = content.left_out
    panel.add(layers.rings(content.places[gone], content.distances[gone], theme.accent))
    panel.cover(content.places, np.r_[0, y])
    panel.scatter = Points(x, y, np.empty(0, np.intp))
    panel.describe = partial(_describe, content.axis, x, y)
    if name:
        panel.set_heading(name)

    panel = view.add_panel(f"{content.key} | curve", curve.axis, Axis(curve.title))
    draw = partial(layers.dots, size=11) if curve.axis.levels else partial(layers.line, width=2)
    panel.add(draw(curve.x, curve.with_all, theme.fit), draw(curve.x, curve.without, theme.accent))
    panel.cover(curve.x, [curve.with_all, curve.without])
    panel.describe = partial(_describe_curve, curve)
    return [
        Key("With all the rows", "line", (theme.fit,)),
        Key(f"Without {content.left_out_name}", "line", (theme.accent,)),
    ]


def _describe(axis: Axis, places: Floats, distances: Floats, x: float, y: float) -> Lines:
    gaps = (places - x) / (np.ptp(places) or 1), (distances - y) / (distances.max() or 1)
    i = int(np.hypot(*gaps).argmin())
    return [(axis.title, axis.text(places[i])), ("Cook's distance", text.number(distances[i]))]


def _describe_curve(curve: MovedCurve, x: float, _: float) -> Lines:
    i = int(np.abs(curve.x - x).argmin())
    return [
        (curve.axis.title, text.on_axis(curve.axis, curve.x[i])),
        ("With all the rows", text.number(curve.with_all[i])),
        ("Without", text.number(curve.without[i])),
    ]
