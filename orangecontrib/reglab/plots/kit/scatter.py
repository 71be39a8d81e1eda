"""A plain scatter, with the line y = x on request."""

from dataclasses import dataclass

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Scatter
from . import layers
from .legend import Key
from .view import PlotView


@dataclass(frozen=True)
class ScatterContent:
    x: Axis
    y: Axis
    scatter: Scatter
    caption: str = ""
    diagonal: str = ""  # what the line y = x is called, if it is drawn


class ScatterPlot(PlotView[ScatterContent]):
    def draw(self, content: ScatterContent) -> None:
        panel = self.add_panel("scatter", content.x, content.y)
        panel.add_scatter(content.scatter)
        keys = [layers.cloud_key(content.scatter, self.theme, "Rows")]
        if content.diagonal:
            panel.add(layers.guide(self.theme, slope=1))
            keys.append(Key(content.diagonal, "dashed", (self.theme.ink(0.55),)))
        self.set_legend(keys, content.caption)
