"""A panel for each score, with a row for each model."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...compute.comparison.table import TITLES
from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.view import PlotView


@dataclass(frozen=True)
class ModelScores:
    table: pd.DataFrame  # as `score_table` gives it
    caption: str
    best_by: str
    level: float  # that the intervals should have
    clear: float  # how many standard errors are more than noise


class ScoresPlot(PlotView[ModelScores]):
    def draw(self, content: ModelScores) -> None:
        table = content.table[::-1]  # The best goes on top.
        titles = {name: title[0].upper() + title[1:] for name, title in TITLES.items()}
        titles |= {"coverage": f"Share in the {content.level:.0%} interval", "edf": "EDF"}
        for score, title in titles.items():
            if score not in table:
                continue
            if np.isfinite(table[score]).sum() >= min(len(table), 2) or score == content.best_by:
                self._draw_score(table, score, title, content)
        keys = [
            Key("Best model", "point", (self.theme.accent,)),
            Key(
                f"± {content.clear:.2g} standard errors of the difference from it",
                "line",
                (self.theme.fit,),
            ),
        ]
        self.set_legend(keys, content.caption)

    def _draw_score(
        self, table: pd.DataFrame, score: str, title: str, content: ModelScores
    ) -> None:
        panel = self.add_panel(score, Axis(title), Axis("", levels=tuple(table["model"])))
        panel.describe = partial(_describe, table, score, title)
        is_known = np.isfinite(table[score]).to_numpy()
        x, y = table[score].to_numpy()[is_known], np.flatnonzero(is_known).astype(float)
        reach = np.zeros(len(x))
        if score != "edf":
            reach = content.clear * np.nan_to_num(
                table[f"{score}_standard_error"].to_numpy()[is_known]
            )
            aim = content.level if score == "coverage" else x[-1]
            panel.add(layers.upright(aim, self.theme.ink(0.5)))
            panel.cover([aim])
        panel.add(layers.segments(x - reach, y, x + reach, y, self.theme.fit, 2.5))
        panel.add(layers.dots(x, y, self.theme.fit, 10))
        if is_known[-1]:
            panel.add(layers.marker(x[-1], y[-1], self.theme.accent))
        panel.cover(np.r_[x - reach, x + reach], y)


def _describe(table: pd.DataFrame, score: str, title: str, _: float, y: float) -> Lines:
    row = table.iloc[int(np.clip(round(y), 0, len(table) - 1))]
    lines = [("Model", row["model"]), (title, text.number(row[score]))]
    if score != "edf":
        lines.append(("Difference", text.number(row[f"{score}_difference"])))
        lines.append(("Its standard error", text.number(row[f"{score}_standard_error"])))
    return lines
