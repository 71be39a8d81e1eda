"""How the error fell from one step of a search to the next."""

import textwrap
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.view import PlotView

_TOOLTIP_WIDTH = 90


@dataclass(frozen=True)
class Progress:
    steps: pd.DataFrame  # as `steps_` has them
    error_axis: Axis
    question: str  # such as "later dates"


class StepsPlot(PlotView[Progress]):
    def draw(self, content: Progress) -> None:
        steps = content.steps
        across = Axis("Step", levels=tuple(map(str, steps["step"])))
        panel = self.add_panel("steps", across, content.error_axis)
        panel.describe = partial(_describe, content)
        x, errors = np.arange(len(steps), dtype=float), steps["error"].to_numpy()
        known = np.isfinite(errors)
        panel.add(layers.line(x, errors, self.theme.fit, 2.5))
        panel.add(layers.dots(x[known], errors[known], self.theme.fit, 9))
        panel.cover(x, errors)
        key = Key(f"Error for {content.question}", "line", (self.theme.fit,))
        self.set_legend([key], "The terms were chosen on these rows, so new rows will do worse.")


def _describe(content: Progress, x: float, _: float) -> Lines:
    step = content.steps.iloc[int(np.clip(round(x), 0, len(content.steps) - 1))]
    return [
        (f"Step {step['step']}", textwrap.shorten(step["action"], _TOOLTIP_WIDTH, placeholder="…")),
        (content.error_axis.title, text.number(step["error"])),
        ("EDF", text.number(step["edf"])),
    ]
