"""One frame of the added variable plots, or a strip of several."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF

from ...compute.added_variable import View
from ...compute.added_variable.frames import Cloud, Moving
from ...compute.added_variable.model import between
from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.runtime.arrays import Floats
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Panel
from ..kit.space import Dots, Sheet, SpaceView
from ..kit.theme import translucent
from ..kit.tiles import AxisRange
from ..kit.view import Place


@dataclass(frozen=True)
class Animation:
    """Flat plots, or else a cloud."""

    added: str
    caption: str
    plots: list[Moving] = field(default_factory=list)
    cloud: Cloud | None = None

    @property
    def is_still(self) -> bool:
        return any(plot.key == "classic" for plot in self.plots)


def combination(cloud: Cloud, view: View) -> str:
    first, second = view.direction
    a, b = (axis.title for axis in cloud.axes[:2])
    return f"{first:.2f} {a} {'−' if second < 0 else '+'} {abs(second):.2f} {b}"


class AddedVariablePlot(SpaceView[Animation]):
    """A selection's key also has the λ and the angle at which it was made."""

    selectable = True
    lam = 0.0
    show_smooth = True
    own_scales = False
    follows_best = False
    show_strip = False
    strip: Sequence[float] = ()

    def draw(self, content: Animation) -> None:
        is_strip = self.show_strip and not content.is_still
        if is_strip:
            self._draw_strip(content)
        elif content.cloud is not None:
            if self.follows_best:
                self._face_best(content.cloud)
            self._draw_box(content.cloud, self.lam, "cloud", (0, 0, 0.58, 1))
            angle = self.side_angle(content.cloud)
            self._draw_side(content.cloud, self.lam, angle, "side", (0.58, 0, 0.42, 1))
        else:
            for index, plot in enumerate(content.plots):
                place = _cell(index, 0, len(content.plots), 1)
                panel = self._draw_flat(plot, self.lam, plot.key, place)
                panel.set_heading(plot.title, plot.title.split()[0])
        keys = [Key("Rows", "point", (self.theme.ink(0.5),), is_minor=True)]
        if self.show_smooth:
            keys.append(Key("Smooth", "line", (self.theme.fit,)))
        if content.cloud is not None:
            keys.append(Key("Fitted surface", "band", (translucent(self.theme.fit, 0.35),)))
        stage = f"λ = {self.lam:.2f}, between 0 without '{content.added}' and 1 with it."
        if is_strip:
            stage = f"λ goes from 0, without {content.added}, to 1, with it."
            if len(content.plots) == 1:
                stage = f"{content.plots[0].title}: {stage}"
        self.set_legend(keys, f"{stage} {content.caption}")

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

    def _draw_strip(self, content: Animation) -> None:
        """A column for each λ and a row for each plot, as in Seo's figures."""
        if content.cloud is not None:
            self._draw_strip_in_3d(content.cloud)
        # One plot in a long row would be all height.
        is_folded = len(content.plots) == 1 and len(self.strip) > 3
        n_columns = math.ceil(len(self.strip) / 2) if is_folded else len(self.strip)
        n_rows = 2 if is_folded else len(content.plots)
        for index, (plot, lam) in enumerate(itertools.product(content.plots, self.strip)):
            if len(content.plots) > 1:  # Their headings have no room to tell the rows apart.
                up = Axis(plot.title, short_title=plot.title.split()[0])
                plot = replace(plot, axes=(plot.axes[0], up))
            row, column = divmod(index, n_columns)
            place = _cell(column, row, n_columns, n_rows)
            self._draw_flat(plot, lam, f"{plot.key} at {lam}", place).set_heading(f"λ = {lam:g}")

    def _draw_strip_in_3d(self, cloud: Cloud) -> None:
        """The boxes in two columns, since their labels need room, and the side views in a third."""
        n_rows = math.ceil(len(self.strip) / 2)
        for index, lam in enumerate(self.strip):
            row, column = divmod(index, 2)
            box = self._draw_box(cloud, lam, f"cloud at {lam}", _cell(column, row, 3, n_rows))
            box.set_heading(f"λ = {lam:g}")
        for index, lam in enumerate(self.strip):
            angle = cloud.views.best(lam).angle if self.follows_best else self.side_angle(cloud)
            place = _cell(2, index, 3, len(self.strip))
            side = self._draw_side(cloud, lam, angle, f"side at {lam}", place)
            # Stacked, they have room for one title below, and the boxes name the height.
            side.getAxis("bottom").showLabel(index == len(self.strip) - 1)
            side.getAxis("left").showLabel(False)
            view = cloud.views.at(angle, lam)[0]
            stage = f"λ = {lam:g}"
            words = f"{stage}: {combination(cloud, view)}"
            side.set_heading(words, f"{stage}, from the side at {view.angle:.0f}°", stage)

    def _draw_flat(self, plot: Moving, lam: float, key: str, place: Place) -> Panel:
        panel = self.add_panel(key, *plot.axes, place=place)
        points = plot.points(lam)
        panel.cover(*((points.x, points.y) if self.own_scales else plot.limits))
        if plot.key in ("ares", "classic"):
            panel.add(layers.guide(self.theme))
        self._draw_points(panel, points, plot.smooth(lam), f"{plot.key}\t{lam}")
        return panel

    def _draw_box(self, cloud: Cloud, lam: float, key: str, place: Place) -> Panel:
        spans = [
            AxisRange(axis, grid[0], grid[-1])
            for axis, grid in zip(cloud.axes, cloud.grids, strict=False)
        ]
        panel, space = self.add_space(
            key, [*spans, AxisRange(cloud.axes[2], *cloud.heights)], place
        )
        points = cloud.from_the_side(0, lam)
        places = np.vstack([cloud.fit.z[cloud.shown].T, points.y])
        chosen = self._chosen(points)
        size = 6 if len(chosen) < 300 else 3.5
        dots = [
            Dots(places[:, ~chosen], translucent(self.theme.text, 0.6), size),
            Dots(places[:, chosen], self.theme.accent, size + 1),
        ]
        heights = between(cloud.surfaces, lam)
        margin = 0.1 * np.ptp(cloud.heights)
        heights = np.where(
            (heights > cloud.heights[0] - margin) & (heights < cloud.heights[1] + margin),
            heights,
            np.nan,
        )
        glass = np.broadcast_to(translucent(self.theme.fit, 0.35).getRgb(), (*heights.shape, 4))
        space.show_marks([Sheet(*cloud.grids, heights, glass)], dots)
        return panel

    def _draw_side(self, cloud: Cloud, lam: float, angle: float, key: str, place: Place) -> Panel:
        across = Axis("Both variables, standardised", short_title="Combination")
        side = self.add_panel(key, across, cloud.axes[2], place=place)
        view, *smooth = cloud.views.at(angle, lam)
        is_best = view.angle == cloud.views.best(lam).angle
        words = f"{combination(cloud, view)}, R² {view.explained:.2f}"
        side.set_heading(f"Best view: {words}" if is_best else words, words)
        points = cloud.from_the_side(angle, lam)
        heights = points.y if self.own_scales else cloud.heights
        side.cover(np.array([-1, 1]) * np.abs(cloud.views.x).max(), heights)
        self._draw_points(side, points, np.array(smooth), f"side\t{lam}\t{view.angle}")
        return side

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
            panel.mark_cut_off(smooth[0], smooth[1])
        panel.on_pick = partial(self._pick_rows, panel, key)

    def _pick_rows(self, panel: Panel, key: str, area: QRectF, adds: bool, is_click: bool) -> None:
        region = panel.region(area, is_click)
        self.choose(region and region._replace(panel=key), adds, is_click)


def _cell(column: int, row: int, n_columns: int, n_rows: int) -> Place:
    return column / n_columns, row / n_rows, 1 / n_columns, 1 / n_rows
