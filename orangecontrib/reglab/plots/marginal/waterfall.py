"""One row's prediction as steps from a baseline, above its whole distribution."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtGui import QColor

from ...compute.data.axis import Axis
from ...compute.distributions.predictive_density import PredictiveDensity
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.labels import Label, Labels
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView

_UPPER_SHARE = 0.7
_AXIS_HEIGHT = 50
_LINE_HEIGHT = 15
_NAMES_WIDTH = 240
_ROOM_FOR_FIGURES = 0.14  # as a share of the range


@dataclass(frozen=True)
class Waterfall:
    axis: Axis  # of the prediction
    baseline: float
    names: list[str]  # of the steps, with the row's values
    steps: Floats
    before: float | None  # the prediction for the row as it is in the data, if it is edited
    response: Axis
    density: PredictiveDensity | None
    density_before: PredictiveDensity | None
    caption: str

    @property
    def prediction(self) -> float:
        return self.baseline + float(self.steps.sum())

    @property
    def labels(self) -> list[str]:
        return ["Baseline", *self.names, "Prediction"]


class WaterfallPlot(PlotView[Waterfall]):
    def draw(self, content: Waterfall) -> None:
        share = 1.0 if content.density is None else _UPPER_SHARE
        # The lowest panel sets the view's height, so it asks for what gives the steps their room.
        needed = _AXIS_HEIGHT + _LINE_HEIGHT * len(content.labels)
        self.lowest_strip = max(needed if share == 1 else round(needed / share * (1 - share)), 105)
        self._draw_steps(content, share)
        keys = [
            Key("Raises it", "band", (self.theme.series(0),)),
            Key("Lowers it", "band", (self.theme.series(1),)),
        ]
        if content.density is not None:
            self._draw_density(content, content.density, share)
        if content.before is not None:
            keys.append(Key("Before your changes", "dashed", (self.theme.ink(0.6),)))
        self.set_legend(keys, content.caption)

    def _draw_steps(self, content: Waterfall, share: float) -> None:
        n_lines = len(content.labels)
        # The names change at each step of a slider, and would make a new panel each time.
        up = Axis("", levels=tuple(map(str, range(n_lines))))
        panel = self.add_panel("steps", content.axis, up, place=(0, 0, 1, share))
        names = panel.getAxis("left")
        names.widest_name = _NAMES_WIDTH
        names.rename(tuple(reversed(content.labels)))
        panel.describe = partial(_describe_step, content)
        ends = content.baseline + np.r_[0, np.cumsum(content.steps)]
        y = np.arange(n_lines - 1, -1, -1.0)
        panel.add(layers.segments(ends, y[:-1], ends, y[1:], self.theme.ink(0.45), 1))
        for place, is_own in enumerate((content.steps >= 0, content.steps < 0)):
            if is_own.any():
                across = np.c_[ends[:-1], ends[1:]][is_own]
                heights = y[1:-1][is_own, None] + [-0.35, 0.35]
                panel.add(layers.boxes(across, heights, self.theme.series(place)))
        panel.add(layers.dots(ends[[0, -1]], y[[0, -1]], self.theme.text, 10))
        covered = ends
        if content.before is not None:
            panel.add(layers.upright(content.before, self.theme.ink(0.6), 1.5))
            covered = np.r_[ends, content.before]
        rights = np.r_[ends[0], np.maximum(ends[:-1], ends[1:]), ends[-1]]
        figures = [text.number(ends[0]), *map(_signed, content.steps), text.number(ends[-1])]
        labels = [
            Label(f"  {figure}", float(right), float(height), (0, 0.5))
            for figure, right, height in zip(figures, rights, y, strict=True)
        ]
        panel.add(Labels(labels, self.theme))
        panel.cover(np.r_[covered, covered.max() + _ROOM_FOR_FIGURES * np.ptp(covered)])

    def _draw_density(self, content: Waterfall, density: PredictiveDensity, top: float) -> None:
        up = Axis("Probability", short_title="P") if density.is_discrete else Axis("Density")
        panel = self.add_panel("density", content.response, up, place=(0, top, 1, 1 - top))
        panel.describe = partial(_describe_density, content.response, density)
        panel.cover(y=[0])
        colour = self.theme.series(2)
        if density.is_discrete:
            width = 0.8 * _spacing(density.x)
            bottoms = np.zeros(len(density.x))
            panel.add(
                layers.bars(density.x, width, bottoms, density.heights, translucent(colour, 0.7))
            )
            panel.cover(np.r_[density.x - width / 2, density.x + width / 2], density.heights)
        else:
            shade = translucent(colour, layers.BAND_OPACITY)
            panel.add(layers.band(density.x, np.zeros(len(density.x)), density.heights, shade))
            panel.add(layers.line(density.x, density.heights, colour))
            panel.cover(density.x, density.heights)
        if content.density_before is not None:
            _draw_outline(panel, content.density_before, self.theme.ink(0.6))


def _draw_outline(panel: Panel, density: PredictiveDensity, colour: QColor) -> None:
    x, heights = density.x, density.heights
    if density.is_discrete:
        x = (x[:, None] + 0.4 * _spacing(x) * np.array([-1, -1, 1, 1, np.nan])).ravel()
        heights = (heights[:, None] * [0, 1, 1, 0, 0]).ravel()
    panel.add(layers.line(x, heights, colour, 1.5, dashed=True))
    panel.cover(x, heights)


def _spacing(x: Floats) -> float:
    return float(np.abs(np.diff(x)).min()) if len(x) > 1 else 1.0


def _signed(step: float) -> str:
    size = f"{abs(step):.3g}" if abs(step) < 1000 else text.number(abs(step))
    return f"−{size}" if step < 0 else f"+{size}"


def _describe_step(content: Waterfall, _: float, y: float) -> Lines:
    figures = [text.number(content.baseline), *map(_signed, content.steps)]
    figures.append(text.number(content.prediction))
    line = int(np.clip(len(figures) - 1 - round(y), 0, len(figures) - 1))
    return [(content.labels[line], figures[line])]


def _describe_density(axis: Axis, density: PredictiveDensity, x: float, _: float) -> Lines:
    nearest = int(np.abs(density.x - x).argmin())
    height = "Probability" if density.is_discrete else "Density"
    return [
        (axis.title, text.on_axis(axis, density.x[nearest])),
        (height, text.number(density.heights[nearest])),
    ]
