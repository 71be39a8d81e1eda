"""A calibration curve: the share of a class that was found, against the share predicted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...compute.checks import Calibration
from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import PlotView
from .compared import describe_each, draw_verdicts, outside_key


@dataclass(frozen=True)
class ClassShares:
    key: str
    caption: str
    event: str
    curve: Calibration


def draw_shares(
    view: PlotView[Any], parts: Mapping[str, ClassShares], show_band: bool
) -> list[Key]:
    theme = view.theme
    first = next(iter(parts.values()))
    event = " or ".join(dict.fromkeys(part.event for part in parts.values()))
    across = Axis(f"Predicted probability of {event}")
    panel = view.add_panel(first.key, across, Axis(f"Share of rows with {event}"))
    grey = translucent(theme.text, 0.18)
    keys = []
    if show_band:
        keys.append(Key(f"{text.percent(first.curve.level)} interval", "band", (grey,)))
    panel.add(layers.guide(theme, 1))
    for index, (name, part) in enumerate(parts.items()):
        curve, colour = part.curve, theme.series(index)
        x, y = curve.predicted, curve.observed
        if show_band:
            shade = translucent(colour, 0.22) if name else grey
            panel.add(layers.segments(x, curve.lower, x, curve.upper, shade, 8 if name else 12))
            panel.cover(y=[curve.lower, curve.upper])
        panel.add(layers.line(x, y, colour, 1.5))
        keys += draw_verdicts(panel, x, y, curve.outside, name, colour)
        panel.cover(np.r_[0, x, y], np.r_[0, x, y])
    points = np.hstack([[part.curve.predicted, part.curve.observed] for part in parts.values()])
    panel.scatter = Points(points[0], points[1], np.empty(0, np.intp))
    panel.describe = partial(describe_each, _describe, parts)
    if len(parts) > 1:
        keys.append(outside_key(theme))
    return [*keys, Key("A correct model", "dashed", (theme.ink(0.55),))]


def _describe(content: ClassShares, x: float, y: float) -> Lines:
    curve = content.curve
    i = int(np.hypot(curve.predicted - x, curve.observed - y).argmin())
    return [
        ("Rows", f"{curve.count[i]:,}"),
        ("Predicted", f"{curve.predicted[i]:.1%}"),
        ("Found", f"{curve.observed[i]:.1%}"),
        ("Interval", f"{curve.lower[i]:.1%} to {curve.upper[i]:.1%}"),
    ]
