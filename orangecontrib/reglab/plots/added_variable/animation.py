"""One frame of the added variable plots, on axes that stay still."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF

from ...compute.added_variable import View
from ...compute.added_variable.frames import Cloud, Moving
from ...compute.added_variable.model import between
from ...compute.arrays import Floats
from ...compute.scatter import Axis, Points
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Panel
from ..kit.space import Dots, Sheet, SpaceView
from ..kit.theme import translucent
from ..kit.tiles import AxisRange


@dataclass(frozen=True)
class Animation:
    """Flat plots, or else a cloud."""

    added: str
    caption: str
    plots: list[Moving] = field(default_factory=list)
    cloud: Cloud | None = None


def combination(cloud: Cloud, view: View) -> str:
    first, second = view.direction
    a, b = (axis.title for axis in cloud.axes[:2])
    return f"{first:.2f} {a} {'−' if second < 0 else '+'} {abs(second):.2f} {b}"


class AddedVariablePlot(SpaceView[Animation]):
    """A selection's key also has the λ and the angle at which it was made."""

    selectable = True
    lam = 0.0
    show_smooth = True
    follows_best = False

    def draw(self, content: Animation) -> None:
        if content.cloud is not None:
            self._draw_cloud(content.cloud)
        for index, plot in enumerate(content.plots):
            place = index / len(content.plots), 0, 1 / len(content.plots), 1
            panel = self.add_panel(plot.key, *plot.axes, place=place)
            panel.set_heading(plot.title, plot.title.split()[0])
            panel.cover(*plot.limits)
            if plot.key in ("ares", "classic"):
                panel.add(layers.guide(self.theme))
            self._draw_points(
                panel, plot.points(self.lam), plot.smooth(self.lam), f"{plot.key}\t{self.lam}"
            )
        keys = [Key("Rows", "point", (self.theme.ink(0.5),))]
        if self.show_smooth:
            keys.append(Key("Smooth", "line", (self.theme.fit,)))
        if content.cloud is not None:
            keys.append(Key("Fitted surface", "band", (translucent(self.theme.fit, 0.35),)))
        self.set_legend(
            keys, f"λ = {self.lam:.2f} of the way to adding {content.added}. {content.caption}"
        )

    def side_angle(self, cloud: Cloud) -> float:
        """Among the standardised variables, that of the screen's horizontal."""
        turn = np.radians(self.azimuth)
        return float(
            np.degrees(np.arctan2(*(np.array([np.cos(turn), np.sin(turn)]) / cloud.stretch)[::-1]))
        )

    def turn_to_best(self) -> None:
        if self.content is not None and self.content.cloud is not None:
            self._face_best(self.content.cloud)
            self.turn_to(self.azimuth, self.elevation)

    def turn_to(self, azimuth: float, elevation: float) -> None:
        super().turn_to(azimuth, elevation)
        self.redraw()

    def _face_best(self, cloud: Cloud) -> None:
        across, away = cloud.views.best(self.lam).direction * cloud.stretch
        self.azimuth = float(np.degrees(np.arctan2(away, across)) % 360)

    def _draw_cloud(self, cloud: Cloud) -> None:
        if self.follows_best:
            self._face_best(cloud)
        spans = [
            AxisRange(axis, grid[0], grid[-1])
            for axis, grid in zip(cloud.axes, cloud.grids, strict=False)
        ]
        _, space = self.add_space(
            "cloud", [*spans, AxisRange(cloud.axes[2], *cloud.heights)], (0, 0, 0.58, 1)
        )
        angle = self.side_angle(cloud)
        points = cloud.from_the_side(angle, self.lam)
        view, *smooth = cloud.views.at(angle, self.lam)
        places = np.vstack([cloud.fit.z[cloud.shown].T, points.y])
        chosen = self._chosen(points)
        size = 6 if len(chosen) < 300 else 3.5
        dots = [
            Dots(places[:, ~chosen], translucent(self.theme.text, 0.6), size),
            Dots(places[:, chosen], self.theme.accent, size + 1),
        ]
        heights = between(cloud.surfaces, self.lam)
        margin = 0.1 * np.ptp(cloud.heights)
        heights = np.where(
            (heights > cloud.heights[0] - margin) & (heights < cloud.heights[1] + margin),
            heights,
            np.nan,
        )
        glass = np.broadcast_to(translucent(self.theme.fit, 0.35).getRgb(), (*heights.shape, 4))
        space.show_marks([Sheet(*cloud.grids, heights, glass)], dots)

        side = self.add_panel(
            "side",
            Axis("Both variables, standardised", short_title="Combination"),
            cloud.axes[2],
            place=(0.58, 0, 0.42, 1),
        )
        is_best = view.angle == cloud.views.best(self.lam).angle
        words = f"{combination(cloud, view)}, R² {view.explained:.2f}"
        side.set_heading(f"Best view: {words}" if is_best else words, words)
        side.cover(np.array([-1, 1]) * np.abs(cloud.views.x).max(), cloud.heights)
        self._draw_points(side, points, np.array(smooth), f"side\t{self.lam}\t{view.angle}")

    def _chosen(self, points: Points) -> np.ndarray:
        rows = self.selection.rows if self.selection else np.empty(0, dtype=int)
        places = np.minimum(np.searchsorted(rows, points.rows), len(rows) - 1)
        return rows[places] == points.rows if len(rows) else np.zeros(len(points.rows), dtype=bool)

    def _draw_points(self, panel: Panel, points: Points, smooth: Floats, key: str) -> None:
        panel.scatter = points
        chosen = self._chosen(points)
        panel.add(
            layers.cloud(points, self.theme),
            layers.dots(points.x[chosen], points.y[chosen], self.theme.accent),
        )
        if self.show_smooth:
            panel.add(layers.line(smooth[0], smooth[1], self.theme.fit, 2.5))
        panel.on_pick = partial(self._pick_rows, panel, key)

    def _pick_rows(self, panel: Panel, key: str, area: QRectF, adds: bool, is_click: bool) -> None:
        region = panel.region(area, is_click)
        self.choose(region and region._replace(panel=key), adds, is_click)
