"""Each term's hazard ratio along time, beside the one ratio that a Cox model has."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...compute.checks.hazards import HazardCheck
from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import PlotView

MOST_TERMS = 6


@dataclass(frozen=True)
class Hazards:
    key: str
    caption: str
    check: HazardCheck


def draw_hazards(view: PlotView[Any], content: Hazards, name: str) -> list[Key]:
    check, theme = content.check, view.theme
    shade = translucent(theme.fit, 0.3)
    for test in check.tests.nsmallest(MOST_TERMS, "p_value").itertuples():
        own = check.stretches[check.stretches["term"] == test.term].dropna()
        up = Axis("Hazard ratio", is_ratio=True)
        panel = view.add_panel(f"{content.key} | {test.term}", Axis(check.time), up)
        x = own["time"].to_numpy()
        y, lower, upper = np.log(own[["ratio", "lower", "upper"]].to_numpy().T)
        panel.add(layers.guide(theme), layers.segments(x, lower, x, upper, shade, 8))
        ends = np.array([0, 1.05 * check.stretches["time"].max()])
        panel.add(layers.line(ends, np.full(2, np.log(test.ratio)), theme.accent))
        panel.add(layers.dots(x, y, theme.fit, 9))
        panel.cover(ends, np.r_[lower, upper, 0])
        p = text.p_value(test.p_value)
        heading = f"{test.term}, p {p if p.startswith('<') else f'= {p}'}"
        panel.set_heading(f"{name}: {heading}" if name else heading)
        panel.describe = partial(_describe, own, check.time)
    return [
        Key("In the model", "line", (theme.accent,)),
        Key("In a stretch of time", "point", (theme.fit,)),
        Key(f"{text.percent(check.level)} interval", "band", (shade,)),
    ]


def _describe(stretches: pd.DataFrame, time: str, x: float, _: float) -> Lines:
    if stretches.empty:
        return []
    row = stretches.iloc[(stretches["time"] - x).abs().argmin()]
    ratio, lower, upper = map(text.number, row[["ratio", "lower", "upper"]])
    return [(time, text.number(row["time"])), ("Hazard ratio", f"{ratio} ({lower} to {upper})")]
