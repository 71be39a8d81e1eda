"""Colours that follow the light or dark palette, and that colour-blind readers can tell apart."""

from dataclasses import dataclass, field

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QColor, QPalette, QPen

from .look import Look

# Okabe and Ito's colours, ordered for contrast with each background, and two more.
_ON_LIGHT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#332288", "#8c8420")
_ON_DARK = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#b9aef5", "#9adfc9")
# Tol's bright and muted schemes, which colour-blind readers can tell apart too.
_BRIGHT = ("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#999999", "#ee7733")
_MUTED = ("#332288", "#cc6677", "#117733", "#999933", "#44aa99", "#882255", "#88ccee", "#aa4499")
_MUTED_ON_DARK = (
    "#88ccee",
    "#cc6677",
    "#44aa99",
    "#ddcc77",
    "#aa4499",
    "#999933",
    "#b9aef5",
    "#5aae61",
)
_GREYS = ("#1a1a1a", "#8c8c8c", "#555555", "#b5b5b5")
_GREYS_ON_DARK = ("#f0f0f0", "#8c8c8c", "#c0c0c0", "#6a6a6a")
# On a light background and on a dark one.
PALETTES = {
    "Colour-blind safe": (_ON_LIGHT, _ON_DARK),
    "Bright": (_BRIGHT, _BRIGHT),
    "Muted": (_MUTED, _MUTED_ON_DARK),
    "Grey": (_GREYS, _GREYS_ON_DARK),
}


@dataclass(frozen=True)
class Theme:
    background: QColor
    text: QColor
    look: Look = field(default_factory=Look)

    @classmethod
    def of(cls, palette: QPalette, look: Look | None = None) -> "Theme":
        return cls(palette.color(QPalette.Base), palette.color(QPalette.Text), look or Look())

    @property
    def is_grey(self) -> bool:
        return self.look.palette == "Grey"

    @property
    def is_dark(self) -> bool:
        return bool(self.background.lightness() < 128)

    def series(self, index: int) -> QColor:
        colours = PALETTES[self.look.palette][self.is_dark]
        return QColor(colours[index % len(colours)])

    @property
    def fit(self) -> QColor:
        return self.series(0)

    @property
    def accent(self) -> QColor:
        """For what the user points at or has selected."""
        return self.series(1)

    @property
    def alarm(self) -> QColor:
        """For what falls outside its interval."""
        if self.is_grey:
            return self.ink(0.5)
        return QColor("#ff7b8a" if self.is_dark else "#b2182b")

    def ink(self, strength: float) -> QColor:
        """An opaque grey between the background (0) and the text (1)."""
        ends = np.array([self.background.getRgbF(), self.text.getRgbF()])
        return QColor.fromRgbF(*np.clip([1 - strength, strength] @ ends, 0, 1))


def translucent(colour: QColor, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def pen(colour: QColor, width: float = 1, dashed: bool = False) -> QPen:
    return pg.mkPen(colour, width=width, style=Qt.DashLine if dashed else Qt.SolidLine)
