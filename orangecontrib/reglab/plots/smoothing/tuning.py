"""Cross-validation errors against wiggliness, beside the curve for the value under the pointer."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import QPointF

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Scatter
from ...compute.runtime.arrays import Floats
from ...compute.smoothing.tuning import Tuning
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView

EDF_AXIS = Axis("Effective degrees of freedom", short_title="EDF", is_log=True)


@dataclass(frozen=True)
class Candidate:
    name: str
    tuning: Tuning
    x_axis: Axis
    scatter: Scatter
    previews: list[list[Floats]]  # for each value, its curves of shape (points, 2)


@dataclass(frozen=True)
class Comparison:
    candidates: list[Candidate]
    y_axis: Axis
    best: tuple[int, int]  # a candidate, and the place of its value


class TuningPlot(PlotView[Comparison]):
    show_folds = True
    own_axis = False

    def draw(self, content: Comparison) -> None:
        knob = content.candidates[0].tuning.knob
        across = (
            Axis(knob.title, is_log=min(knob.values) > 0) if self._is_own(content) else EDF_AXIS
        )
        up = Axis(f"Mean squared error of {content.y_axis.title}", short_title="MSE")
        panel = self.add_panel("errors", across, up, place=(0, 0, 0.56, 1))
        panel.describe = partial(self._describe, content)
        panel.set_heading("Error on the held-out folds")
        keys = []
        for index, candidate in enumerate(content.candidates):
            self._draw_errors(panel, candidate.tuning, self._places(content, index), index)
            keys.append(Key(candidate.name, "line", (self.theme.series(index),)))
        best = content.candidates[content.best[0]]
        best_colour = self.theme.series(content.best[0])
        side = self.add_panel("preview", best.x_axis, content.y_axis, place=(0.56, 0, 0.44, 1))
        side.add_scatter(best.scatter)
        self._preview(*content.best)
        if self.show_folds:
            keys.append(Key("Folds", "point", (self.theme.ink(0.4),)))
        keys += [Key("± 1 standard error", "band", (translucent(best_colour, 0.15),))]
        keys += [
            Key("Least error", "point", (self.theme.text,)),
            Key("Smoothest within 1 SE", "diamond", (self.theme.text,)),
        ]
        self.set_legend(keys)

    def hover(self, panel: Panel | None, point: QPointF | None) -> None:
        if self.content is not None and self.panels:
            if panel is self.panels[0] and point is not None:
                self._preview(*self._nearest(self.content, point.x(), point.y()))
            else:
                self._preview(*self.content.best)

    def _is_own(self, content: Comparison) -> bool:
        return self.own_axis and len(content.candidates) == 1

    def _places(self, content: Comparison, index: int) -> Floats:
        tuning = content.candidates[index].tuning
        values = np.array(tuning.knob.values, float) if self._is_own(content) else tuning.edf
        return np.log10(values) if values.min() > 0 else values

    def _draw_errors(self, panel: Panel, tuning: Tuning, x: Floats, index: int) -> None:
        colour = self.theme.series(index)
        mean = tuning.mean
        error = tuning.standard_error
        if self.show_folds:
            each = np.repeat(x, tuning.errors.shape[1])
            panel.add(layers.dots(each, tuning.errors.ravel(), translucent(colour, 0.3), 4))
        # Several bands would lie on top of each other, so only the winner has one.
        if self.content is not None and index == self.content.best[0]:
            panel.add(layers.band(x, mean - error, mean + error, translucent(colour, 0.15)))
        panel.add(layers.line(x, mean, colour, 2.5))
        for place, symbol, size in (
            (tuning.minimum, "o", 12),
            (tuning.one_standard_error, "d", 17),
        ):
            panel.add(layers.marker(x[place], mean[place], self.theme.background, symbol, size + 4))
            panel.add(layers.marker(x[place], mean[place], colour, symbol, size))
        # The wiggliest fits can be wrong by any amount, which would flatten the rest.
        ceiling = max(3 * np.median(mean), 1.5 * (mean + error)[tuning.minimum])
        panel.cover(x, np.minimum(np.r_[mean - error, mean + error], ceiling))

    def _nearest(self, content: Comparison, x: float, y: float) -> tuple[int, int]:
        found = []
        for index, candidate in enumerate(content.candidates):
            distances = np.abs(self._places(content, index) - x)
            place = int(distances.argmin())
            view = self.panels[0].vb.viewRect()
            height = abs(candidate.tuning.mean[place] - y) / view.height()
            found.append((distances[place] / view.width() + height, index, place))
        return min(found)[1:]

    def _preview(self, index: int, place: int) -> None:
        assert self.content is not None
        candidate = self.content.candidates[index]
        errors, side = self.panels
        tuning = candidate.tuning
        colour = self.theme.series(index)
        errors.remove("preview")
        side.remove("preview")
        at = self._places(self.content, index)[place]
        errors.add(layers.upright(at, self.theme.ink(0.5)), group="preview")
        setting = f"{tuning.knob.title} = {text.number(tuning.knob.values[place])}"
        side.set_heading(f"{candidate.name}: {setting}, EDF {tuning.edf[place]:.1f}", setting)
        if candidate.x_axis == side.x_axis:
            side.add(layers.lines(candidate.previews[place], colour, 2.5), group="preview")

    def _describe(self, content: Comparison, x: float, y: float) -> Lines:
        index, place = self._nearest(content, x, y)
        tuning = content.candidates[index].tuning
        figures: dict[str, Any] = {
            tuning.knob.title: tuning.knob.values,
            "EDF": tuning.edf,
            "Mean squared error": tuning.mean,
            "Standard error": tuning.standard_error,
        }
        lines = [(name, text.number(values[place])) for name, values in figures.items()]
        return [("Smoother", content.candidates[index].name), *lines]
