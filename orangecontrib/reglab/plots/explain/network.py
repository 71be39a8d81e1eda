"""A VIVI matrix as a network."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, pyqtSignal

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.explain.network import Network
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.scales import Sequential
from ..kit.theme import translucent
from ..kit.viewbox import Mover
from .node_names import NodeNames
from .vivi import MatrixView, cell_value

# The colours that are unlike those of importance and interaction.
_CLUSTER_SERIES = (0, 1, 3, 4, 5, 7)


@dataclass(frozen=True)
class Graph:
    network: Network
    caption: str
    names_clusters: bool = False  # as the user has named them


class NetworkPlot(MatrixView[Graph]):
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
        panel.cover([-1.65, 1.65], [-1.15, 1.15])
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
        panel.add(NodeNames(matrix.names, places, sizes, theme))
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
            cell_value(network.matrix, *cell),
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
