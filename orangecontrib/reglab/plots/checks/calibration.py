"""A calibration curve: the share of a class that was found, against the share predicted."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...compute.checks import Calibration
from ...compute.scatter import Axis, Points
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import PlotView


@dataclass(frozen=True)
class Shares:
    key: str
    caption: str
    event: str
    curve: Calibration


def draw_shares(view: PlotView[Any], content: Shares, show_band: bool) -> list[Key]:
    theme = view.theme
    curve = content.curve
    across = Axis(f"Predicted probability of {content.event}")
    panel = view.add_panel(content.key, across, Axis(f"Share of rows with {content.event}"))
    x, y = curve.predicted, curve.observed
    keys = []
    if show_band:
        shade = translucent(theme.text, 0.18)
        panel.add(layers.segments(x, curve.lower, x, curve.upper, shade, 12))
        panel.cover(y=[curve.lower, curve.upper])
        keys.append(Key(f"{text.percent(curve.level)} interval", "band", (shade,)))
    panel.add(layers.guide(theme, 1), layers.line(x, y, theme.fit, 1.5))
    for label, colour, groups in (
        ("Inside", theme.fit, ~curve.outside),
        ("Outside", theme.alarm, curve.outside),
    ):
        panel.add(layers.dots(x[groups], y[groups], colour, 9))
        keys.append(Key(label, "point", (colour,)))
    panel.cover(np.r_[0, x, y], np.r_[0, x, y])
    panel.scatter = Points(x, y, np.empty(0, np.intp))
    panel.describe = partial(_describe, curve)
    return [*keys, Key("A correct model", "dashed", (theme.ink(0.55),))]


def _describe(curve: Calibration, x: float, y: float) -> Lines:
    i = int(np.hypot(curve.predicted - x, curve.observed - y).argmin())
    return [
        ("Rows", f"{curve.count[i]:,}"),
        ("Predicted", f"{curve.predicted[i]:.1%}"),
        ("Found", f"{curve.observed[i]:.1%}"),
        ("Interval", f"{curve.lower[i]:.1%} to {curve.upper[i]:.1%}"),
    ]
