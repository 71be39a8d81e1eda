"""Survival curves, as steps with their bands."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...compute.data.axis import Axis
from ...compute.prediction.survival import SurvivalCurves
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import PlotView

MOST_DRAWN = 8


@dataclass(frozen=True)
class DrawnSurvival:
    curves: SurvivalCurves
    caption: str


def draw_survival(view: PlotView[Any], content: DrawnSurvival) -> None:
    curves, theme = content.curves, view.theme
    panel = view.add_panel("survival", Axis(curves.time), Axis("Share without the event"))
    parts = list(curves.table.groupby("curve", sort=False))[:MOST_DRAWN]
    keys = []
    for place, (name, own) in enumerate(parts):
        colour, x = theme.series(place), np.repeat(own["time"].to_numpy(), 2)[1:]
        steps = np.repeat(own[["survival", "lower", "upper", "observed"]].to_numpy(), 2, axis=0)
        survival, lower, upper, observed = steps[:-1].T
        panel.add(layers.band(x, lower, upper, translucent(colour, 0.15)))
        if (is_seen := np.isfinite(observed)).any():
            panel.add(layers.line(x[is_seen], observed[is_seen], translucent(colour, 0.8), 1))
        panel.add(layers.line(x, survival, colour, 2.5))
        panel.cover(x, [0, 1])
        keys.append(Key(str(name), "line", (colour,)))
    keys.append(Key(f"{text.percent(curves.level)} band", "band", (translucent(theme.fit, 0.15),)))
    panel.describe = partial(_describe, curves.time, parts)
    has_observed = curves.table["observed"].notna().any()
    view.set_legend(
        keys,
        content.caption
        + (" Thin lines are the observed Kaplan–Meier curves." if has_observed else ""),
    )


def _describe(time: str, parts: list[Any], x: float, _: float) -> Lines:
    lines = [(time, text.number(max(x, 0)))]
    for name, own in parts:
        row = own.iloc[max(int(np.searchsorted(own["time"], x, "right")) - 1, 0)]
        lines.append(
            (str(name), "{:.1%} ({:.1%} to {:.1%})".format(*row[["survival", "lower", "upper"]]))
        )
    return lines
