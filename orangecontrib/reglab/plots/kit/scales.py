"""Colour scales."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from AnyQt.QtGui import QColor

from ...compute.runtime.arrays import Floats
from . import text
from .legend import Key
from .theme import Theme

# Blue to red, which colour-blind readers can tell apart, through a grey near the background.
# The diverging maps of pyqtgraph and Orange come in no such pair for light and dark palettes.
_ON_LIGHT = ("#2166ac", "#8cbfdb", "#f2f2f2", "#f2a07e", "#b2182b")
_ON_DARK = ("#7cc4fa", "#3674a5", "#383c40", "#b0513c", "#ff9a7a")
# Places along viridis. On a dark background its darkest end would vanish.
_RISING_ON_LIGHT = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
_RISING_ON_DARK = (0.14, 0.29, 0.43, 0.57, 0.78, 1.0)


class Scale(ABC):
    """Values to colours. Those beyond the ends get the ends' colours."""

    @property
    @abstractmethod
    def ends(self) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def stops(self) -> tuple[QColor, ...]: ...

    def pixels(self, values: Floats) -> np.ndarray:
        """RGBA bytes in a new last axis. NaN is transparent."""
        low, high = self.ends
        share = (np.nan_to_num(values) - low) / ((high - low) or 1)
        stops = self.stops
        colour_map = pg.ColorMap(np.linspace(0, 1, len(stops)), stops)
        rgba = colour_map.map(share, mode="byte")
        rgba[np.isnan(values)] = 0
        return rgba

    def colour(self, value: float) -> QColor:
        return QColor(*self.pixels(np.array([value]))[0].tolist())

    def key(self, label: str, ends: tuple[str, str] | None = None) -> Key:
        low, high = ends or map(text.number, self.ends)
        return Key(high, "scale", self.stops, f"{label}: {low}")


@dataclass(frozen=True)
class Diverging(Scale):
    """From blue at centre − limit to red at centre + limit."""

    limit: float
    theme: Theme
    centre: float = 0.0
    # For lines and points, whose middle values must not fade into the background.
    is_solid: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        limit = self.limit or 1
        return self.centre - limit, self.centre + limit

    @property
    def stops(self) -> tuple[QColor, ...]:
        if self.theme.is_grey:
            faintest = 0.3 if self.is_solid else 0.03
            return self.theme.ink(faintest), self.theme.ink(0.9)
        stops = list(map(QColor, _ON_DARK if self.theme.is_dark else _ON_LIGHT))
        if self.is_solid:
            stops[2] = QColor("#8f8a70" if self.theme.is_dark else "#e6d38a")
        return tuple(stops)


@dataclass(frozen=True)
class Sequential(Scale):
    """From faint at `low` to strong at `high`: in one hue, if there is one, or else in viridis."""

    low: float
    high: float
    theme: Theme
    hue: QColor | None = None

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def stops(self) -> tuple[QColor, ...]:
        if self.theme.is_grey:
            return self.theme.ink(0.05), self.theme.ink(0.9)
        if self.hue is None:
            viridis = pg.colormap.get("viridis")
            places = _RISING_ON_DARK if self.theme.is_dark else _RISING_ON_LIGHT
            return tuple(viridis.mapToQColor(place) for place in places)
        faint = self.theme.ink(0.05)
        between = QColor(*(np.add(faint.getRgb(), self.hue.getRgb()) // 2).tolist())
        strongest = self.hue.lighter(135) if self.theme.is_dark else self.hue.darker(170)
        return faint, between, self.hue, strongest
