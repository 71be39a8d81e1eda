"""A QQ curve or a worm in its band, binned afresh on zoom; bars of counts; and a correlogram."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...compute.arrays import Floats
from ...compute.checks import QQ, Correlogram, Histogram, QQCurve
from ...compute.scatter import Axis, Points
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.theme import translucent
from ..kit.view import PlotView
from .calibration import Shares, draw_shares

_MOST_SIMULATED_CURVES = 100
_BAND_NAMES = {
    "pointwise": "pointwise band",
    "ks": "Kolmogorov–Smirnov band",
    "simulated": "simulated band",
}


@dataclass(frozen=True)
class QQContent:
    key: str
    caption: str
    residual: str  # the axis title
    qq: QQ
    whole: QQCurve
    is_worm: bool


@dataclass(frozen=True)
class Bars:
    key: str
    caption: str
    title: str
    histogram: Histogram
    hanging: bool


@dataclass(frozen=True)
class Lags:
    key: str
    caption: str
    title: str
    correlogram: Correlogram


class QQPlot(PlotView[QQContent | Bars | Lags | Shares]):
    selectable = True
    redraws_on_zoom = True
    show_band = True
    show_simulations = False

    def draw(self, content: QQContent | Bars | Lags | Shares) -> None:
        if isinstance(content, QQContent):
            keys = self._draw_curve(content)
        elif isinstance(content, Bars):
            keys = self._draw_bars(content)
        elif isinstance(content, Shares):
            keys = draw_shares(self, content, self.show_band)
        else:
            keys = self._draw_lags(content)
        self.set_legend(keys, content.caption)

    def _draw_lags(self, content: Lags) -> list[Key]:
        lags = content.correlogram
        x = lags.lags.astype(float)
        axis = Axis("Lag, in rows", levels=tuple(map(str, lags.lags))) if len(x) < 8 else None
        if axis is not None:  # A short axis of numbers would have ticks between the lags.
            x -= 1
        panel = self.add_panel(content.key, axis or Axis("Lag, in rows"), Axis(content.title))
        keys = [Key("Correlation", "band", (self.theme.fit,))]
        if self.show_band:
            shade = translucent(self.theme.text, 0.15)
            panel.add(layers.bars(x, 1.0, -lags.limits, lags.limits, shade))
            keys.append(Key(f"{text.percent(lags.level)} of independent rows", "band", (shade,)))
        panel.add(
            layers.guide(self.theme), layers.bars(x, 0.5, 0 * x, lags.correlations, self.theme.fit)
        )
        panel.cover([x[0] - 0.5, x[-1] + 0.5], [lags.correlations, -lags.limits, lags.limits])
        panel.describe = partial(_describe_lag, lags, x)
        return keys

    def _draw_curve(self, content: QQContent) -> list[Key]:
        qq = content.qq
        theme = self.theme
        whole = content.whole
        title = (
            f"{content.residual} less its expected value" if content.is_worm else content.residual
        )
        panel = self.add_panel(content.key, Axis("Expected under the model"), Axis(title))
        curve = qq.curve(window=panel.vb.viewRange()[0]) if panel.vb.is_zoomed else whole
        slope = float(content.is_worm)  # of the line that is taken off
        x = curve.theoretical
        y = curve.observed - slope * curve.theoretical
        binned = curve.count.max() > 1
        keys = [Key("Residuals, binned" if binned else "Residuals", "point", (theme.fit,))]
        panel.cover(whole.theoretical, whole.observed - slope * whole.theoretical)
        edges = []
        if self.show_band:
            # A Kolmogorov–Smirnov band is open at its ends.
            reach = 10 * np.abs([whole.theoretical, whole.observed]).max()
            edges = [
                np.clip(edge, -reach, reach) - slope * x for edge in (curve.lower, curve.upper)
            ]
            shade = translucent(theme.text, 0.15)
            panel.add(layers.band(x, edges[0], edges[1], shade))
            panel.cover(y=np.array([whole.lower, whole.upper]) - slope * whole.theoretical)
            keys.append(Key(f"{text.percent(qq.level)} {_BAND_NAMES[qq.band]}", "band", (shade,)))
        if self.show_simulations and len(qq.simulated):
            along = qq.expected(qq.ranks)
            shown = qq.simulated[:_MOST_SIMULATED_CURVES]
            lines = [np.column_stack([along, values - slope * along]) for values in shown]
            panel.add(layers.lines(lines, translucent(theme.text, 0.2)))
            keys.append(Key(f"{len(shown)} simulations", "line", (theme.ink(0.3),)))
        panel.add(layers.guide(theme, 1 - slope), layers.dots(x, y, theme.fit, 5 if binned else 6))
        # With many rows the band is narrower than the points that cover it.
        panel.add(*(layers.line(x, edge, theme.ink(0.6), 1) for edge in edges))
        # Binned points stand for several rows, so a click takes all that lie near it.
        panel.scatter = Points(x, y, np.empty(0, np.intp))
        panel.snaps_to_points = not binned
        panel.describe = partial(_describe_curve, curve)
        return [*keys, Key("A correct model", "dashed", (theme.ink(0.55),))]

    def _draw_bars(self, content: Bars) -> list[Key]:
        bars = content.histogram
        theme = self.theme
        x = content.histogram.centres
        figures = np.array([bars.observed, bars.expected, bars.lower, bars.upper])
        # For each count, so that the wider bars of the tail go on from the narrow ones.
        widths = bars.widths
        has_merged = bars.widths.max() > 1
        observed, expected, lower, upper = np.sqrt(figures / widths) if content.hanging else figures
        up = "√rows for each count" if has_merged else "√rows"
        panel = self.add_panel(
            content.key, Axis(content.title), Axis(up if content.hanging else "Rows")
        )
        bottom = expected - observed if content.hanging else np.zeros(len(x))
        fill = translucent(theme.fit, 0.55)
        panel.add(layers.bars(x, 0.9 * widths, bottom, bottom + observed, fill))
        keys = [Key("Observed, hanging" if content.hanging else "Observed", "band", (fill,))]
        if self.show_band:
            # Where a bar's free end should lie.
            limits = (expected - upper, expected - lower) if content.hanging else (lower, upper)
            shade = translucent(theme.text, 0.22)
            panel.add(layers.bars(x, widths, limits[0], limits[1], shade))
            panel.cover(y=limits)
            keys.append(Key(f"{text.percent(bars.level)} interval", "band", (shade,)))
        panel.add(layers.guide(theme), layers.line(x, expected, theme.text))
        panel.cover(bars.edges, [bottom, bottom + observed, expected])
        panel.describe = partial(_describe_bar, content)
        panel.select_columns(x, widths)
        return [*keys, Key("Expected", "line", (theme.text,))]


def _describe_curve(curve: QQCurve, x: float, _: float) -> Lines:
    i = int(np.abs(curve.theoretical - x).argmin())
    return [
        ("Expected", text.number(curve.theoretical[i])),
        ("Observed", text.number(curve.observed[i])),
        ("Band", f"{text.number(curve.lower[i])} to {text.number(curve.upper[i])}"),
        ("Rows in this point", f"{curve.count[i]:,}"),
    ]


def _describe_bar(content: Bars, x: float, _: float) -> Lines:
    bars = content.histogram
    i = int(np.searchsorted(bars.edges[1:-1], x))
    ends = bars.edges[i : i + 2] + (np.array([0.5, -0.5]) if content.hanging else 0)
    interval = f"{text.number(bars.lower[i])} to {text.number(bars.upper[i])}"
    return [
        (content.title, " to ".join(dict.fromkeys(map(text.number, ends)))),
        ("Rows", f"{bars.observed[i]:,}"),
        ("Expected", f"{text.number(bars.expected[i])} ({interval})"),
    ]


def _describe_lag(lags: Correlogram, places: Floats, x: float, _: float) -> Lines:
    i = int(np.abs(places - x).argmin())
    return [("Lag", str(lags.lags[i])), ("Correlation", text.number(lags.correlations[i]))]
