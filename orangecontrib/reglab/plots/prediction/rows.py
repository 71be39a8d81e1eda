"""Predictions with their intervals: as curves through scenarios, or as a mark for each row."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...compute.data.axis import Axis
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView
from .survival import DrawnSurvival, draw_survival


@dataclass(frozen=True)
class DrawnRows:
    across: Axis
    up: Axis
    # As `predict` gives it, with `x`, the `observed` value, and the name of each row's `curve`.
    table: pd.DataFrame
    are_curves: bool
    level: float
    limit: float | None
    caption: str


class PredictionPlot(PlotView[DrawnRows | DrawnSurvival]):
    def draw(self, content: DrawnRows | DrawnSurvival) -> None:
        if isinstance(content, DrawnSurvival):
            draw_survival(self, content)
            return
        table, theme = content.table, self.theme
        panel = self.add_panel("predictions", content.across, content.up)
        panel.describe = partial(_describe, content)
        keys = []
        curves = table.groupby("curve", sort=False)
        for place, (name, own) in enumerate(curves):
            colour = theme.series(place)
            if content.are_curves and not content.across.levels and len(own) > 1:
                self._draw_curve(panel, own, place)
            else:
                shift = 0.6 * ((place + 0.5) / len(curves) - 0.5) * bool(content.across.levels)
                self._draw_marks(panel, own.assign(x=own["x"] + shift), place)
            keys.append(Key(str(name) or "Prediction", "point", (colour,)))
        level = "Interval" if np.isnan(content.level) else text.percent(content.level)
        for column, label, shade in (
            ("mean_lower", "the mean", 0.4),
            ("lower", "a new value", 0.15),
        ):
            if table[column].notna().any():
                keys.append(Key(f"{level} for {label}", "band", (translucent(theme.fit, shade),)))
        seen, noted = table.dropna(subset="observed"), table[table["note"] != ""]
        if len(seen):
            panel.add(layers.dots(*_along(seen, "observed"), theme.ink(0.6), 4))
            keys.append(Key("Observed", "point", (theme.ink(0.6),)))
        if len(noted := noted.dropna(subset="prediction")):
            panel.add(
                layers.rings(
                    *_along(noted, "prediction"), theme.alarm, 9 if content.are_curves else 16
                )
            )
            keys.append(Key("In doubt: see its note", "ring", (theme.alarm,)))
        if content.limit is not None:
            panel.add(layers.guide(theme, height=content.limit))
            panel.cover(y=[content.limit])
        heights = _arrays(
            table, "prediction", "lower", "upper", "mean_lower", "mean_upper", "observed"
        )
        panel.cover(table["x"].to_numpy(), heights)
        self.set_legend(keys, content.caption)

    def _draw_curve(self, panel: Panel, rows: pd.DataFrame, place: int) -> None:
        colour, rows = self.theme.series(place), rows.sort_values("x")
        for start, shade in (("", 0.15), ("mean_", 0.3)):
            if len(known := rows.dropna(subset=f"{start}lower")):
                x, lower, upper = _arrays(known, "x", f"{start}lower", f"{start}upper")
                panel.add(layers.band(x, lower, upper, translucent(colour, shade)))
        panel.add(layers.line(*_along(rows, "prediction"), colour))

    def _draw_marks(self, panel: Panel, rows: pd.DataFrame, place: int) -> None:
        colour, width = self.theme.series(place), float(np.clip(300 / len(rows), 1, 9))
        for start, shade in (("", 0.2), ("mean_", 0.45)):
            known = rows.dropna(subset=f"{start}lower")
            x, lower, upper = _arrays(known, "x", f"{start}lower", f"{start}upper")
            panel.add(layers.segments(x, lower, x, upper, translucent(colour, shade), width))
        known = rows.dropna(subset="prediction")
        panel.add(layers.dots(*_along(known, "prediction"), colour, 3 + width))


def _arrays(table: pd.DataFrame, *names: str) -> list[Floats]:
    return [table[name].to_numpy(float) for name in names]


def _along(table: pd.DataFrame, name: str) -> tuple[Floats, Floats]:
    return table["x"].to_numpy(float), table[name].to_numpy(float)


def _describe(content: DrawnRows, x: float, y: float) -> Lines:
    table = content.table
    places, heights = _arrays(table, "x", "prediction")
    gaps = (
        (places - x) / (np.ptp(places) or 1),
        (heights - y) / (np.ptp(np.nan_to_num(heights)) or 1),
    )
    row = table.iloc[int(np.nan_to_num(np.hypot(*gaps), nan=np.inf).argmin())]
    lines = [(content.across.title, text.on_axis(content.across, row["x"]))]
    if row["curve"]:
        lines.append(("With", row["curve"]))
    lines.append(("Prediction", text.number(row["prediction"])))
    for start, label in (("mean_", "The mean"), ("", "A new value")):
        if np.isfinite(low := row[f"{start}lower"]):
            lines.append((label, f"{text.number(low)} to {text.number(row[f'{start}upper'])}"))
    return [*lines, ("Note", row["note"])] if row["note"] else lines
