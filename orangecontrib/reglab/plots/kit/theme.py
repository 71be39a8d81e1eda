"""Colours that follow the light or dark palette, and that colour-blind readers can tell apart."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QColor, QPalette, QPen

# Okabe and Ito's colours, ordered for contrast with each background, and two more.
_ON_LIGHT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#332288", "#8c8420")
_ON_DARK = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#b9aef5", "#9adfc9")


@dataclass(frozen=True)
class Theme:
    background: QColor
    text: QColor

    @classmethod
    def of(cls, palette: QPalette) -> "Theme":
        return cls(palette.color(QPalette.Base), palette.color(QPalette.Text))

    @property
    def is_dark(self) -> bool:
        return bool(self.background.lightness() < 128)

    def series(self, index: int) -> QColor:
        colours = _ON_DARK if self.is_dark else _ON_LIGHT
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
