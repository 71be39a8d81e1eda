"""A VIVI matrix as bars, as heatmaps and as a network."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, pyqtSignal
from AnyQt.QtGui import QColor

from ...compute.explain import VIVI
from ...compute.explain.network import Network
from ...compute.scatter import Axis, Points
from ..kit import layers, text
from ..kit.labels import Label, Labels
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.scales import Sequential
from ..kit.theme import Theme, translucent
from ..kit.view import Content, PlotView
from ..kit.viewbox import Mover

_MOST_BARS = 20
# The colours that are unlike those of importance and interaction.
_CLUSTER_SERIES = (0, 1, 3, 4, 5, 7)


def _hues(theme: Theme) -> tuple[QColor, QColor]:
    """Of importance and of interaction."""
    return theme.series(2), QColor("#b48cf2" if theme.is_dark else "#7b4fb0")


def _value(matrix: VIVI, first: str, second: str) -> tuple[str, str]:
    measure = "Importance" if first == second else "Interaction"
    value = matrix.matrix.loc[first, second]
    if {first, second} & set(matrix.unused):
        return measure, "none: the model does not use it"
    return measure, "unknown" if np.isnan(value) else text.number(value)


@dataclass(frozen=True)
class Ranking:
    matrix: VIVI
    caption: str
    measure: str  # what the importance is


class RankingPlot(PlotView[Ranking]):
    def draw(self, content: Ranking) -> None:
        table = content.matrix.to_frame().dropna(subset="value")
        hues = _hues(self.theme)
        kind = "normalised" if content.matrix.normalized else "raw"
        titles = {"importance": content.measure, "interaction": f"Friedman's H, {kind}"}
        for index, (measure, title) in enumerate(titles.items()):
            rows = table[table["measure"] == measure].iloc[:_MOST_BARS].iloc[::-1]
            pairs = list(zip(rows["feature"], rows["with"], rows["used"], strict=True))
            if index == 0:
                names = [name if used else f"{name} (unused)" for name, _, used in pairs]
            else:
                names = [f"{first} × {second}" for first, second, _ in pairs]
            up = Axis("", levels=tuple(names) or ("none",))
            panel = self.add_panel(measure, Axis(title), up, place=(index / 2, 0, 0.5, 1))
            panel.set_heading(measure.capitalize())
            values, spread = rows[["value", "spread"]].to_numpy().T
            y = np.arange(len(rows)) * 1.0
            panel.add(layers.level_bars(y, values, hues[index]))
            if np.isfinite(spread).any():
                panel.add(
                    layers.segments(values - spread, y, values + spread, y, self.theme.text, 1.5)
                )
            panel.cover(np.r_[0, values, values + spread, values - spread])
            panel.describe = partial(_describe_bar, up, values, measure.capitalize())
        keys = [
            Key(name.capitalize(), "band", (hue,)) for name, hue in zip(titles, hues, strict=True)
        ]
        if content.matrix.importance_spread is not None:
            keys.append(Key("± 1 SD over the repeats", "line", (self.theme.text,)))
        self.set_legend(keys, content.caption)


def _describe_bar(axis: Axis, values: np.ndarray, measure: str, x: float, y: float) -> Lines:
    if not len(values):
        return [(measure, "none")]
    return [
        (text.on_axis(axis, y), text.number(values[int(np.clip(round(y), 0, len(values) - 1))]))
    ]


class _MatrixView(PlotView[Content]):
    """Its selection is of cells: pairs of names, the same twice for a feature."""

    selectable = True
    importance_limit = 0.0
    interaction_limit = 0.0
    importance_floor = 0.0
    interaction_floor = 0.0
    drawn_scales: Sequence[Sequential] = ()
    cells: Sequence[Sequence[str]] = ()
    cells_changed = pyqtSignal(list)

    def scales(self, matrices: Sequence[VIVI], strongest: float = 0) -> list[Sequential]:
        most_important = max(np.nan_to_num(m.importance.to_numpy()).max() for m in matrices)
        strongest = max(
            strongest, *(np.nan_to_num(m.interaction.to_numpy()).max() for m in matrices)
        )
        limits = self.importance_limit or most_important, self.interaction_limit or strongest
        floors = self.importance_floor, self.interaction_floor
        # A floor that is not below the top would leave no scale, so it is ignored.
        return [
            Sequential(floor if floor < top else 0, max(top, 0), self.theme, hue)
            for floor, top, hue in zip(floors, limits, _hues(self.theme), strict=True)
        ]

    def choose_cells(self, cells: list[list[str]], adds: bool) -> None:
        kept = [list(cell) for cell in self.cells]
        if adds:
            cells = kept + [cell for cell in cells if cell not in kept]
        self.cells_changed.emit([] if cells == kept and not adds else cells)


@dataclass(frozen=True)
class Heatmaps:
    matrices: dict[str, VIVI]  # with the same features in the same order
    caption: str


class HeatmapPlot(_MatrixView[Heatmaps]):
    def draw(self, content: Heatmaps) -> None:
        self.drawn_scales = self.scales(list(content.matrices.values()))
        importance, interaction = self.drawn_scales
        keys = {"": importance.key("Importance"), " ": interaction.key("Interaction")}
        for title, matrix in content.matrices.items():
            names = matrix.names
            size = len(matrix.names)
            panel = self.add_panel(
                title, Axis("", levels=tuple(names)), Axis("", levels=tuple(names[::-1]))
            )
            panel.set_heading(title)
            values = matrix.matrix.to_numpy()
            pixels = np.where(
                np.eye(size, dtype=bool)[..., None],
                importance.pixels(values),
                interaction.pixels(values),
            )
            panel.add(
                layers.image(pixels[::-1].transpose(1, 0, 2).copy(), *[(-0.5, size - 0.5)] * 2)
            )
            unused = np.isin(names, matrix.unused)
            for label, is_marked, slope in (
                ("Unknown", np.isnan(values), 1),
                ("Unused", np.diag(unused), 0),
            ):
                if is_marked.any():
                    row, x = np.nonzero(is_marked)
                    y = size - 1.0 - row
                    grey = self.theme.ink(0.45)
                    panel.add(
                        layers.segments(x - 0.3, y - 0.3 * slope, x + 0.3, y + 0.3 * slope, grey, 1)
                    )
                    keys[label] = Key(label, "slash" if slope else "line", (grey,))
            for first, second in (cell for cell in self.cells if set(cell) <= set(names)):
                corner = names.index(second) - 0.5, size - 1.5 - names.index(first)
                panel.add(layers.outline(QRectF(*corner, 1, 1), self.theme.accent, 2.5))
            panel.describe = partial(_describe_cell, panel, matrix)
            panel.on_pick = partial(self._pick_cells, names)
        self.set_legend(list(keys.values()), content.caption)

    def _pick_cells(self, names: list[str], area: QRectF, adds: bool, is_click: bool) -> None:
        area = QRectF(area.center(), area.center()) if is_click else area
        columns = [n for i, n in enumerate(names) if area.left() - 0.5 <= i <= area.right() + 0.5]
        rows = [
            n for i, n in enumerate(names[::-1]) if area.top() - 0.5 <= i <= area.bottom() + 0.5
        ]
        self.choose_cells([[row, column] for row in rows[::-1] for column in columns], adds)


def _describe_cell(panel: Panel, matrix: VIVI, x: float, y: float) -> Lines:
    row = text.on_axis(panel.y_axis, y)
    column = text.on_axis(panel.x_axis, x)
    named = ("Feature", row) if row == column else ("Pair", f"{row} × {column}")
    return [named, _value(matrix, row, column)]


@dataclass(frozen=True)
class Graph:
    network: Network
    caption: str
    names_clusters: bool = False  # as the user has named them


class NetworkPlot(_MatrixView[Graph]):
    node_moved = pyqtSignal(str, float, float)

    def draw(self, content: Graph) -> None:
        network = content.network
        theme = self.theme
        matrix = network.matrix
        places = network.places
        weights = network.matrix.weights()
        self.drawn_scales = self.scales([matrix], network.strongest)
        importance, interaction = self.drawn_scales
        panel = self.add_panel("network", Axis("x"), Axis("y"))
        panel.hide_axes()
        panel.cover([-1.4, 1.4], [-1.15, 1.15])
        colours = [theme.series(index) for index in _CLUSTER_SERIES]
        for hull, colour in zip(network.hulls, itertools.cycle(colours)):
            panel.add(layers.polygon(hull, translucent(colour, 0.13), translucent(colour, 0.6)))
        x, y = places.T
        # In a few steps of strength, so that thousands of edges are a few items.
        strengths = _shares(weights[tuple(network.edges.T)], interaction)
        steps = np.ceil(24 * strengths) / 24
        for step in np.unique(steps):
            start, stop = network.edges[steps == step].T
            colour = interaction.colour(np.interp(max(step, 0.08), (0, 1), interaction.ends))
            panel.add(layers.segments(x[start], y[start], x[stop], y[stop], colour, 0.7 + 7 * step))
        values = np.nan_to_num(matrix.importance.to_numpy())
        sizes = np.round(11 + 29 * np.sqrt(_shares(values, importance)))
        chosen = np.isin(matrix.names, [name for cell in self.cells for name in cell])
        panel.add(layers.dots(x, y, theme.ink(0.55), sizes + 2))
        panel.add(layers.dots(x[chosen], y[chosen], theme.accent, sizes[chosen] + 8))
        panel.add(layers.coloured_dots(x, y, importance.pixels(values), sizes))
        panel.add(Labels(list(map(_name_label, matrix.names, places, sizes)), theme))
        panel.describe = partial(self._describe, network)
        panel.on_pick = partial(self._pick_nodes, network)
        panel.vb.grab = partial(self._grab, network)
        keys = [importance.key("Importance"), interaction.key("Interaction")]
        if content.names_clusters and len(network.clusters) <= len(colours):
            for name, colour in zip(network.clusters, colours, strict=False):
                keys.append(Key(name, "band", (translucent(colour, 0.3),)))
        elif network.hulls:
            keys.append(Key("Clusters", "band", (translucent(theme.fit, 0.2),)))
        self.set_legend(keys, content.caption)

    def _node_at(self, network: Network, point: QPointF) -> int | None:
        nodes = Points(network.places[:, 0], network.places[:, 1], np.arange(len(network.places)))
        return self.panels[0].point_near(nodes, point, reach=3)

    def _edge_at(self, network: Network, point: QPointF) -> list[str]:
        pixel = np.array(self.panels[0].vb.viewPixelSize())
        start, stop = (network.places[network.edges.T] - [point.x(), point.y()]) / pixel
        along = stop - start
        share = np.clip(-(start * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-9), 0, 1)
        near = np.flatnonzero(np.linalg.norm(start + share[:, None] * along, axis=1) < 4)
        return [network.matrix.names[node] for node in network.edges[near[-1]]] if len(near) else []

    def _cell_at(self, network: Network, point: QPointF) -> list[str]:
        node = self._node_at(network, point)
        return self._edge_at(network, point) if node is None else [network.matrix.names[node]] * 2

    def _describe(self, network: Network, x: float, y: float) -> Lines:
        cell = self._cell_at(network, QPointF(x, y))
        if not cell:
            return [("Features", f"{len(network.places)}"), ("Pairs", f"{len(network.edges):,}")]
        return [
            ("Feature" if cell[0] == cell[1] else "Pair", " × ".join(dict.fromkeys(cell))),
            _value(network.matrix, *cell),
            *(("In", name) for name, group in network.clusters.items() if set(cell) <= set(group)),
        ]

    def _pick_nodes(self, network: Network, area: QRectF, adds: bool, is_click: bool) -> None:
        if is_click:
            clicked = self._cell_at(network, area.center())
            cells = [clicked] if clicked else []
        else:
            named = zip(network.matrix.names, network.places, strict=True)
            cells = [[name, name] for name, place in named if area.contains(*place)]
        self.choose_cells(cells, adds)

    def _grab(self, network: Network, point: QPointF) -> Mover | None:
        if (node := self._node_at(network, point)) is None:
            return None
        name = network.matrix.names[node]
        return lambda to, _: self.node_moved.emit(
            name, *np.clip([to.x(), to.y()], [-1.4, -1.15], [1.4, 1.15])
        )


def _shares(values: np.ndarray, scale: Sequential) -> np.ndarray:
    """How far up the scale each value lies, from 0 to 1."""
    return np.clip((values - scale.low) / ((scale.high - scale.low) or 1), 0, 1)


def _name_label(name: str, place: np.ndarray, size: float) -> Label:
    """Above or below its node, whichever is away from the middle."""
    away = 0.5 + (0.6 + size / 32) * (1 if place[1] >= -0.01 else -1)
    return Label(name, place[0], place[1], (0.5, away), room=0.7, is_backed=True)
