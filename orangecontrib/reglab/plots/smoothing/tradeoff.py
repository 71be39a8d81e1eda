"""Fits to many samples over the truth, and their bias and variance along x and by wiggliness."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.smoothing.bias_variance import Fits
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Panel
from ..kit.theme import translucent
from ..kit.view import PlotView
from .tuning import EDF_AXIS

_MOST_CURVES = 60
PARTS = {"squared_bias": ("Bias²", 1), "variance": ("Variance", 2), "error": ("Their sum", 3)}


@dataclass(frozen=True)
class Tradeoff:
    """The panels along x show one smoother. That along the EDF has the sums of the others too."""

    name: str
    sample: Points
    fits: Fits
    paths: dict[str, pd.DataFrame]


class TradeoffPlot(PlotView[Tradeoff]):
    show_sample = True

    def draw(self, content: Tradeoff) -> None:
        fits, theme = content.fits, self.theme
        panel = self.add_panel("fits", Axis("x"), Axis("y"), place=(0, 0, 0.56, 0.6))
        curves = fits.curves[:_MOST_CURVES]
        drawn = f"fits to {len(curves)} of {len(fits.curves):,} samples"
        if len(curves) == len(fits.curves):
            drawn = f"fits to all {len(curves)} samples"
        panel.set_heading(f"{content.name}, EDF {fits.edf:.1f}: {drawn}", drawn.capitalize())
        keys = [
            Key("Truth", "dashed", (theme.text,)),
            Key("Fits, and their mean", "line", (theme.fit,)),
        ]
        panel.cover(content.sample.x, content.sample.y)
        if self.show_sample:
            panel.add_scatter(content.sample)
            keys.append(Key("One sample", "point", (theme.ink(0.5),)))
        panel.add(
            *(layers.line(fits.x, curve, translucent(theme.fit, 0.18), 1) for curve in curves)
        )
        panel.mark_cut_off(fits.x, [np.min(curves, axis=0), np.max(curves, axis=0)])
        panel.add(layers.line(fits.x, fits.mean, theme.fit, 3))
        panel.add(layers.line(fits.x, fits.truth, theme.text, 2, dashed=True))

        parts = fits.parts
        along = self.add_panel(
            "along x", Axis("x"), Axis("Squared error"), place=(0, 0.6, 0.56, 0.4)
        )
        along.cover(fits.x, [0, parts["error"].max()])
        for part, (label, series) in PARTS.items():
            along.add(layers.line(fits.x, parts[part], theme.series(series)))
            keys.append(Key(label, "line", (theme.series(series),)))
        for stacked in (panel, along):
            stacked.getAxis("left").setWidth(62)

        side = self.add_panel(
            "by EDF", EDF_AXIS, Axis("Squared error, mean over x"), place=(0.56, 0, 0.44, 1)
        )
        keys += self._draw_paths(side, content)
        self.set_legend(keys)

    def _draw_paths(self, panel: Panel, content: Tradeoff) -> list[Key]:
        keys = [Key("As set now", "point", (self.theme.text,))]
        panel.set_heading("From smooth to wiggly")
        for index, (name, path) in enumerate(content.paths.items()):
            x = np.log10(path["edf"].to_numpy())
            errors = path["error"].to_numpy()
            panel.cover(x, [0, min(errors.max(), 6 * errors.min())])
            panel.mark_cut_off(x, errors)
            if name != content.name:
                colour = self.theme.series(4 + index % 4)
                panel.add(layers.line(x, errors, colour, 1.5, dashed=True))
                keys.append(Key(f"Sum for {name}", "dashed", (colour,)))
                continue
            at = float(np.log10(content.fits.edf))
            now = content.fits.mean_parts
            panel.cover(at, now["error"])
            for part, (_, series) in PARTS.items():
                colour = self.theme.series(series)
                panel.add(
                    layers.line(x, path[part].to_numpy(), colour),
                    layers.marker(at, now[part], colour),
                )
        return keys
