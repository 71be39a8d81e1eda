"""A VIVI matrix as bars: the features by importance, and the pairs by interaction."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtGui import QFontMetrics

from ...compute.data.axis import Axis
from ...compute.drawing.shortlist import Shortlist
from ...compute.explain import VIVI
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.names import shortened_apart
from ..kit.panel import Lines, Panel
from ..kit.view import PlotView
from .vivi import hues

# In pixels.
_BAR_HEIGHT = 16
_AROUND_BARS = 90
_NAME_WIDTH = 160
_PAIRED_NAME_WIDTH = 115
_IMPORTANCE_SHARE = 0.44  # of the view's width


@dataclass(frozen=True)
class Ranking:
    matrix: VIVI
    caption: str
    measure: str  # what the importance is


class RankingPlot(PlotView[Ranking]):
    shortlist = Shortlist(20, "strength")

    def draw(self, content: Ranking) -> None:
        matrix = content.matrix
        features = self.shortlist.of(matrix.names, matrix.importance)
        pairs, n_pairs = self._strongest_pairs(matrix)
        self.lowest_strip = _BAR_HEIGHT * max(len(features), len(pairs)) + _AROUND_BARS
        self._draw_importance(content, features)
        self._draw_interaction(matrix, pairs, n_pairs)
        keys = [
            Key(name, "band", (hue,))
            for name, hue in zip(("Importance", "Interaction"), hues(self.theme), strict=True)
        ]
        if matrix.importance_spread is not None:
            keys.append(Key("± 1 standard deviation of the repeats", "line", (self.theme.text,)))
        words = self.shortlist.words(len(features), len(matrix.names), "features")
        self.set_legend(keys, f"{content.caption}. {words}" if words else content.caption)

    def _strongest_pairs(self, matrix: VIVI) -> tuple[list[list[int]], int]:
        """Of those that have a feature that was searched for; and how many interact at all."""
        weights = np.triu(matrix.weights())
        pairs = np.argwhere(weights > 0)
        found = Shortlist(search=self.shortlist.search).of(matrix.names)
        wanted = pairs[np.isin(pairs, found).any(axis=1)]
        order = np.argsort(-weights[tuple(wanted.T)], kind="stable")
        return wanted[order[: self.shortlist.count]].tolist(), len(pairs)

    def _draw_importance(self, content: Ranking, features: list[int]) -> None:
        matrix = content.matrix
        names = matrix.importance.index[features]
        titles = [f"{name} (unused)" if name in matrix.unused else name for name in names]
        values = matrix.importance.to_numpy()[features]
        axis = Axis(content.measure, short_title="Importance")
        panel = self._bars("importance", axis, titles, self._apart(titles, _NAME_WIDTH), values)
        panel.set_heading("Importance")
        if matrix.importance_spread is not None:
            spread = matrix.importance_spread.to_numpy()[features]
            y = _heights(values)
            panel.add(layers.segments(values - spread, y, values + spread, y, self.theme.text, 1.5))
            panel.cover(np.r_[values - spread, values + spread])

    def _draw_interaction(self, matrix: VIVI, pairs: list[list[int]], n_pairs: int) -> None:
        names = matrix.names
        paired = list({names[index] for pair in pairs for index in pair})
        short = dict(zip(paired, self._apart(paired, _PAIRED_NAME_WIDTH), strict=True))
        titles = [f"{names[first]} × {names[second]}" for first, second in pairs]
        labels = [f"{short[names[first]]} × {short[names[second]]}" for first, second in pairs]
        weights = matrix.weights()
        values = np.array([weights[first, second] for first, second in pairs])
        kind = "Share of the pair's effect" if matrix.normalized else "Strength"
        axis = Axis(f"{kind} (Friedman's H)", short_title="Friedman's H")
        panel = self._bars("interaction", axis, titles, labels, values)
        if len(pairs) < n_pairs:
            panel.set_heading(f"Interaction: {len(pairs)} of {n_pairs:,} pairs", "Interaction")
        else:
            panel.set_heading("Interaction" if pairs else "No interaction found")

    def _bars(
        self, key: str, axis: Axis, titles: list[str], labels: list[str], values: Floats
    ) -> Panel:
        """The first is on top. The `labels` are the `titles`, shortened."""
        is_left = key == "importance"
        share = _IMPORTANCE_SHARE
        place = (0, 0, share, 1) if is_left else (share, 0, 1 - share, 1)
        up = Axis("", levels=tuple(titles[::-1]) or ("none",))
        panel = self.add_panel(key, axis, up, place=place)
        names = panel.getAxis("left")
        names.widest_name = 3 * _PAIRED_NAME_WIDTH
        names.rename(tuple(labels[::-1]) or up.levels)
        panel.add(layers.level_bars(_heights(values), values, hues(self.theme)[not is_left]))
        panel.cover(np.r_[0, values] if len(values) else [0, 1])
        panel.describe = partial(_describe_bar, up, values[::-1], key.capitalize())
        return panel

    def _apart(self, names: list[str], width: int) -> list[str]:
        """Large type leaves less room."""
        room = width / max(self.look.magnification, 1)
        return shortened_apart(names, QFontMetrics(self.scene().font()), room)


def _heights(values: Floats) -> Floats:
    return np.arange(len(values) - 1, -1, -1.0)


def _describe_bar(axis: Axis, values: np.ndarray, measure: str, x: float, y: float) -> Lines:
    if not len(values):
        return [(measure, "none")]
    return [
        (text.on_axis(axis, y), text.number(values[int(np.clip(round(y), 0, len(values) - 1))]))
    ]
