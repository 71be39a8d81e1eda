"""A QQ curve or a worm in its band, binned afresh on zoom; bars of counts; and a correlogram."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtGui import QColor

from ...compute.checks import QQ, Correlogram, Histogram, QQCurve
from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView
from .calibration import ClassShares, draw_shares
from .compared import ModelChecks, describe_each, parts_of
from .hazards import Hazards, draw_hazards
from .influence import Influence, draw_influence

_MOST_SIMULATED_CURVES = 100
_BAND_NAMES = {
    "pointwise": "pointwise band",
    "ks": "Kolmogorov–Smirnov band",
    "simulated": "simulated band",
    "": "band",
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


Check = QQContent | Bars | Lags | ClassShares | Influence | Hazards


class QQPlot(PlotView[Check | ModelChecks[Check]]):
    """Several models' curves share a panel. Their bars would hide each other, so those do not."""

    selectable = True
    redraws_on_zoom = True
    show_band = True
    show_simulations = False

    def draw(self, content: Check | ModelChecks[Check]) -> None:
        parts: Mapping[str, Any] = parts_of(content)
        first = next(iter(parts.values()))
        if isinstance(first, QQContent):
            keys = self._draw_curves(parts)
        elif isinstance(first, ClassShares):
            keys = draw_shares(self, parts, self.show_band)
        elif isinstance(first, Hazards):
            keys = [draw_hazards(self, part, name) for name, part in parts.items()][-1]
        elif isinstance(first, Influence):
            keys = [draw_influence(self, part, name) for name, part in parts.items()][-1]
        else:
            for name, part in parts.items():
                keys = self._draw_bars(part) if isinstance(part, Bars) else self._draw_lags(part)
                if name:
                    self.panels[-1].set_heading(name)
            for panel in self.panels:
                panel.cover(y=[other.covered_y for other in self.panels])
        self.set_legend(keys, content.caption)

    def _draw_lags(self, content: Lags) -> list[Key]:
        lags = content.correlogram
        x = lags.lags.astype(float)
        axis = Axis("Lag, in rows", levels=tuple(map(str, lags.lags))) if len(x) < 8 else None
        if axis is not None:  # A short axis of numbers would have ticks between the lags.
            x -= 1
        up = Axis(content.title, short_title="Autocorrelation")
        panel = self.add_panel(content.key, axis or Axis("Lag, in rows"), up)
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

    def _draw_curves(self, parts: Mapping[str, QQContent]) -> list[Key]:
        theme = self.theme
        first = next(iter(parts.values()))
        title = f"{first.residual} less its expected value" if first.is_worm else first.residual
        up = Axis(title, short_title=title.partition(" of ")[0])
        panel = self.add_panel(first.key, Axis("Expected under the model"), up)
        slope = float(first.is_worm)  # of the line that is taken off
        curves = {name: part.whole for name, part in parts.items()}
        if panel.vb.is_zoomed:
            window = panel.vb.viewRange()[0]
            curves = {name: part.qq.curve(window=window) for name, part in parts.items()}
        binned = any(curve.count.max() > 1 for curve in curves.values())
        colours = {name: theme.series(index) for index, name in enumerate(parts)}
        unnamed = "Residuals, binned" if binned else "Residuals"
        keys = [Key(name or unnamed, "point", (colour,)) for name, colour in colours.items()]
        # Residuals with a known law have the same reference under every model.
        if len(parts) == 1 or first.qq.law is not None:
            references = {next(iter(parts)): theme.text}
        else:
            references = colours
        edges = []
        for name, colour in references.items():
            edges += self._draw_reference(panel, parts[name], curves[name], colour)
        if self.show_band:
            label = f"{text.percent(first.qq.level)} {_BAND_NAMES[first.qq.band]}"
            keys.append(Key(label, "band", (translucent(theme.text, 0.15),)))
        if self.show_simulations and len(first.qq.simulated):
            n_shown = min(len(first.qq.simulated), _MOST_SIMULATED_CURVES)
            keys.append(Key(f"{n_shown} simulations", "line", (theme.ink(0.3),)))
        panel.add(layers.guide(theme, 1 - slope))
        points = []
        for name, curve in curves.items():
            whole = parts[name].whole
            x, y = curve.theoretical, curve.observed - slope * curve.theoretical
            panel.add(layers.dots(x, y, colours[name], 5 if binned or name else 6))
            panel.cover(whole.theoretical, whole.observed - slope * whole.theoretical)
            points.append([x, y])
        # With many rows the band is narrower than the points that cover it.
        panel.add(*edges)
        # Binned points stand for several rows, so a click takes all that lie near it.
        x, y = np.hstack(points)
        panel.scatter = Points(x, y, np.empty(0, np.intp))
        panel.snaps_to_points = not binned
        panel.describe = partial(describe_each, _describe_curve, curves)
        return [*keys, Key("A correct model", "dashed", (theme.ink(0.55),))]

    def _draw_reference(
        self, panel: Panel, content: QQContent, curve: QQCurve, colour: QColor
    ) -> list[Any]:
        """The band and the simulations. Returns the band's edges, to be drawn last."""
        qq, whole, x = content.qq, content.whole, curve.theoretical
        slope = float(content.is_worm)
        edges = []
        if self.show_band:
            # A Kolmogorov–Smirnov band is open at its ends.
            reach = 10 * np.abs([whole.theoretical, whole.observed]).max()
            edges = [np.clip(end, -reach, reach) - slope * x for end in (curve.lower, curve.upper)]
            panel.add(layers.band(x, edges[0], edges[1], translucent(colour, 0.15)))
            panel.cover(y=np.array([whole.lower, whole.upper]) - slope * whole.theoretical)
        if self.show_simulations and len(qq.simulated):
            along = qq.expected(qq.ranks)
            shown = qq.simulated[:_MOST_SIMULATED_CURVES]
            lines = [np.column_stack([along, values - slope * along]) for values in shown]
            panel.add(layers.lines(lines, translucent(colour, 0.2)))
        return [layers.line(x, edge, translucent(colour, 0.6), 1) for edge in edges]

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
