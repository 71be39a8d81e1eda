"""Fits to many samples over the truth, and their bias and variance along x and by wiggliness."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.smoothing.bias_variance import Experiment, Fits
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Panel
from ..kit.theme import translucent
from ..kit.view import Place, PlotView
from .tuning import EDF_AXIS

_MOST_CURVES = 60
_LEFT = 0.54  # of the width
_MEAN_ERROR = Axis("Mean squared error", short_title="Error")
PARTS = {"squared_bias": ("Bias²", 1), "variance": ("Variance", 2), "error": ("Their sum", 3)}


ERRORS = {"training_error": ("Training error", 4), "test_error": ("Test error", 5)}


@dataclass(frozen=True)
class Tradeoff:
    """The panels along x show one smoother. That along the EDF has the sums of the others too."""

    name: str
    setting: str  # such as "k = 5"
    experiment: Experiment
    fits: Fits
    paths: dict[str, pd.DataFrame]

    @property
    def figures(self) -> dict[str, float]:
        """At the present setting, and named as the columns of the paths are."""
        parts = self.fits.mean_parts
        test = parts["error"] + self.experiment.noise**2
        return parts | {"training_error": self.fits.training_error, "test_error": test}


class TradeoffPlot(PlotView[Tradeoff]):
    show_sample = True
    n_drawn = 0  # of the samples, one at a time. With 0, all are drawn at once.
    legend_lines = 2

    def draw(self, content: Tradeoff) -> None:
        # A class gets a taller picture of the fits, in which the bias along x shows too.
        is_brief = self.look.is_for_lecture
        keys = self._draw_fits(content, (0, 0, _LEFT, 1 if is_brief else 0.6))
        if not is_brief:
            self._draw_parts_along_x(content.fits)
        upper = self.add_panel("by EDF", EDF_AXIS, _MEAN_ERROR, place=(_LEFT, 0, 1 - _LEFT, 0.5))
        keys += self._draw_paths(upper, content, PARTS) + self._draw_rivals(upper, content)
        lower = self.add_panel("errors", EDF_AXIS, _MEAN_ERROR, place=(_LEFT, 0.5, 1 - _LEFT, 0.5))
        keys += self._draw_paths(lower, content, ERRORS)
        lower.cover(upper.covered_x)
        for panel in self.panels:
            panel.getAxis("left").setWidth(62)
        self.set_legend([*keys, Key("As set now", "point", (self.theme.text,), is_minor=True)])

    def _draw_fits(self, content: Tradeoff, place: Place) -> list[Key]:
        fits, theme, experiment = content.fits, self.theme, content.experiment
        panel = self.add_panel("fits", Axis("x"), Axis("y"), place=place)
        count = min(self.n_drawn or _MOST_CURVES, len(fits.curves))
        curves = fits.curves[:count]
        drawn = f"sample {count}" if self.n_drawn else f"fits to {count} samples"
        setting = f"{content.setting}, EDF {fits.edf:.1f}"
        panel.set_heading(f"{content.name}, {setting}: {drawn}", f"{setting}: {drawn}", setting)
        # The limits hold for every sample, so that a new one moves nothing.
        reach = 2.8 * experiment.noise
        panel.cover(fits.x, [fits.truth.min() - reach, fits.truth.max() + reach])
        if self.show_sample:
            y = experiment.sample(count - 1 if self.n_drawn else 0)
            panel.scatter = Points(experiment.x, y, np.arange(len(y)))
            panel.add(layers.cloud(panel.scatter, theme))
        faint = translucent(theme.fit, 0.3 if self.n_drawn else 0.14)
        panel.add(*(layers.line(fits.x, curve, faint, 1) for curve in curves))
        panel.add(layers.line(fits.x, curves[-1] if self.n_drawn else fits.mean, theme.fit, 3))
        panel.add(layers.line(fits.x, fits.truth, theme.text, 2, dashed=True))
        label = "This sample's fit" if self.n_drawn else "Mean fit"
        return [Key("Truth", "dashed", (theme.text,)), Key(label, "line", (theme.fit,))]

    def _draw_parts_along_x(self, fits: Fits) -> None:
        parts = fits.parts
        up = Axis("Squared error", short_title="Error")
        panel = self.add_panel("along x", Axis("x"), up, place=(0, 0.6, _LEFT, 0.4))
        panel.cover(fits.x, [0, parts["error"].max()])
        for part, (_, series) in PARTS.items():
            panel.add(layers.line(fits.x, parts[part], self.theme.series(series)))

    def _draw_paths(
        self, panel: Panel, content: Tradeoff, parts: dict[str, tuple[str, int]]
    ) -> list[Key]:
        path, now = content.paths[content.name], content.figures
        x, at = np.log10(path["edf"].to_numpy()), float(np.log10(content.fits.edf))
        highest = path[list(parts)[-1]].to_numpy()
        ceiling = min(highest.max(), (8 if parts is PARTS else 2.5) * highest.min())
        panel.cover(x, [0, ceiling])
        keys = []
        for part, (label, series) in parts.items():
            colour = self.theme.series(series)
            panel.add(layers.line(x, path[part].to_numpy(), colour))
            # The sum's dot is the smallest, since it often lies on one of its parts.
            panel.add(layers.marker(at, now[part], colour, size=7 if part == "error" else 12))
            panel.cover(at, now[part])
            keys.append(Key(label, "line", (colour,)))
        return keys

    def _draw_rivals(self, panel: Panel, content: Tradeoff) -> list[Key]:
        keys = []
        rivals = {name: path for name, path in content.paths.items() if name != content.name}
        for index, (name, path) in enumerate(rivals.items()):
            x, colour = np.log10(path["edf"].to_numpy()), self.theme.series(6 + index)
            panel.cover(x, path["error"].min())
            panel.add(layers.line(x, path["error"].to_numpy(), colour, 1.5, dashed=True))
            keys.append(Key(f"Sum for {name}", "dashed", (colour,)))
        return keys
