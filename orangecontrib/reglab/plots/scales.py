"""Colour scales."""

from dataclasses import dataclass

import numpy as np
from AnyQt.QtGui import QColor

from ..compute.arrays import Floats
from . import text
from .legend import Key
from .theme import Theme

# Blue to red, which colour-blind readers can tell apart, through a grey near the background.
_ON_LIGHT = ("#2166ac", "#8cbfdb", "#f2f2f2", "#f2a07e", "#b2182b")
_ON_DARK = ("#7cc4fa", "#3674a5", "#383c40", "#b0513c", "#ff9a7a")


@dataclass(frozen=True)
class Diverging:
    """From blue at −limit to red at +limit."""

    limit: float
    theme: Theme

    def pixels(self, values: Floats) -> np.ndarray:
        """RGBA bytes in a new last axis. NaN is transparent."""
        stops = np.array([colour.getRgb() for colour in self._stops])
        share = np.nan_to_num(values) / (self.limit or 1)
        rgba = np.stack([np.interp(share, np.linspace(-1, 1, len(stops)), c) for c in stops.T], -1)
        return (rgba * ~np.isnan(values)[..., None]).astype(np.uint8)

    def key(self, label: str, ends: tuple[str, str] | None = None) -> Key:
        low, high = ends or (text.number(-self.limit), text.number(self.limit))
        return Key(high, "scale", self._stops, f"{label}: {low}")

    @property
    def _stops(self) -> tuple[QColor, ...]:
        return tuple(map(QColor, _ON_DARK if self.theme.is_dark else _ON_LIGHT))
