"""A series with its forecast, above its backtest and the parts of its model."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...compute.data.axis import Axis
from ...compute.distributions import Band
from ...compute.gam.inference.effects import Effect
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import Place, PlotView

_TOP = 0.62
# At first the view shows this many times as much of the past as of the future.
_PAST_IN_VIEW = 5


@dataclass(frozen=True)
class DrawnForecast:
    time: Axis
    target: Axis
    past_times: Floats
    past: Floats
    times: Floats
    prediction: Floats
    band: Band
    level: float
    backtest: pd.DataFrame
    step: str
    rival: str
    parts: list[Effect]  # the strongest first
    caption: str


class ForecastPlot(PlotView[DrawnForecast]):
    shows_whole_past = False

    def draw(self, content: DrawnForecast) -> None:
        theme, count = self.theme, 1 + len(content.parts)
        shade = translucent(theme.fit, 0.25)
        panel = self.add_panel("forecast", content.time, content.target, place=(0, 0, 1, _TOP))
        panel.describe = partial(_describe, content)
        is_known = np.isfinite(content.past)
        x, y = content.past_times[is_known], content.past[is_known]
        panel.add(layers.line(x, y, theme.ink(0.75), 1))
        joined = np.r_[x[-1], content.times]
        lower, upper = (np.r_[y[-1], end] for end in content.band)
        panel.add(layers.band(joined, lower, upper, shade))
        panel.add(layers.line(joined, np.r_[y[-1], content.prediction], theme.fit))
        first = 0 if self.shows_whole_past else -max(_PAST_IN_VIEW * len(content.times), 40)
        panel.cover(np.r_[x[first:], content.times], np.r_[y[first:], *content.band])
        places = [(place / count, _TOP, 1 / count, 1 - _TOP) for place in range(count)]
        self._draw_backtest(content, places[0])
        for part, place in zip(content.parts, places[1:], strict=True):
            self._draw_part(part, content.target, place)
        keys = [
            Key("Forecast", "line", (theme.fit,)),
            Key(f"{text.percent(content.level)} for a new value", "band", (shade,)),
            Key("Past", "line", (theme.ink(0.75),)),
            Key(content.rival.capitalize(), "line", (theme.accent,)),
            Key("Parts of the model", "line", (theme.series(2),)),
        ]
        self.set_legend(keys, content.caption)

    def _draw_backtest(self, content: DrawnForecast, place: Place) -> None:
        table = content.backtest
        steps = f"Steps of {content.step}" if " " in content.step else f"{content.step.title()}s"
        across = Axis(f"{steps} ahead", short_title="Steps ahead")
        up = Axis("Error in the backtest", short_title="Error")
        panel = self.add_panel("backtest", across, up, place=place)
        x, own, rival = table[["steps_ahead", "error", "last_season_error"]].to_numpy(float).T
        draw = layers.line if len(x) > 1 else layers.dots
        panel.add(draw(x, rival, self.theme.accent), draw(x, own, self.theme.fit))
        panel.cover(x, np.r_[0, own, rival])
        panel.describe = partial(_describe_backtest, table)

    def _draw_part(self, part: Effect, target: Axis, place: Place) -> None:
        (axis,), (x,) = part.axes, part.grid
        up = replace(target, title=f"Predicted {target.title}", short_title="Predicted")
        panel = self.add_panel(f"part {axis.title}", axis, up, place=place)
        draw = partial(layers.dots, size=7) if axis.levels else layers.line
        panel.add(draw(x, part.effect, self.theme.series(2)))
        panel.cover(x, part.effect)


def _describe(content: DrawnForecast, x: float, _: float) -> Lines:
    times = np.r_[content.past_times, content.times]
    place = int(np.abs(times - x).argmin())
    when = content.time.title, text.on_axis(content.time, times[place])
    if (ahead := place - len(content.past)) < 0:
        return [when, (content.target.title, text.number(content.past[place]))]
    ends = " to ".join(text.number(end[ahead]) for end in content.band)
    return [when, ("Forecast", text.number(content.prediction[ahead])), ("A new value", ends)]


def _describe_backtest(table: pd.DataFrame, x: float, _: float) -> Lines:
    row = table.iloc[int((table["steps_ahead"] - x).abs().argmin())]
    return [(name.replace("_", " ").capitalize(), text.number(row[name])) for name in table]
