"""Writers for Save Image, in the form that Orange's widgets expect.

Orange's own pad the view, and their SVG has no clipping, so zoomed marks spill over the axes.
"""

from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QMarginsF, QRectF, QSizeF
from AnyQt.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from AnyQt.QtSvg import QSvgGenerator

from .figure import as_figure
from .view import PlotView


def _paint(view: PlotView[Any], device: QPaintDevice, filename: str) -> None:
    painter = QPainter()
    if not painter.begin(device):
        raise OSError(f"Cannot write '{filename}'.")
    # Points are otherwise stamped from a bitmap at the screen's resolution.
    items = [item for item in view.scene().items() if isinstance(item, pg.ScatterPlotItem)]
    try:
        for item in items:
            item.setExportMode(True, {"antialias": True})
        painter.setRenderHint(QPainter.Antialiasing)
        view.render(painter, QRectF(view.rect()), view.rect())
    finally:
        painter.end()
        for item in items:
            item.setExportMode(False)


class _Writer:
    EXTENSIONS: tuple[str, ...]

    @classmethod
    def write_image(cls, filename: str, view: PlotView[Any]) -> None:
        raise NotImplementedError

    @classmethod
    def write(cls, filename: str, view: Any) -> None:
        with as_figure(view) as figure:
            cls.write_image(str(filename), figure)


def image_of(view: PlotView[Any]) -> QImage:
    """At twice the screen's resolution, or at nearly 300 dots an inch if a size was chosen."""
    scale = 3 if view.look.width_cm or view.look.height_cm else 2
    with as_figure(view, scale) as figure:
        image = QImage(figure.size() * scale, QImage.Format_RGB32)
        image.setDevicePixelRatio(scale)
        _paint(figure, image, "the image")
    dots_a_metre = round(scale * 96 / 0.0254)
    image.setDotsPerMeterX(dots_a_metre)
    image.setDotsPerMeterY(dots_a_metre)
    return image


class PngWriter(_Writer):
    EXTENSIONS = (".png",)
    DESCRIPTION = "Portable Network Graphics"
    PRIORITY = 50

    @classmethod
    def write(cls, filename: str, view: Any) -> None:
        cls.write_image(str(filename), view)  # which makes a figure at its own resolution

    @classmethod
    def write_image(cls, filename: str, view: PlotView[Any]) -> None:
        if not image_of(view).save(filename, "png"):
            raise OSError(f"Cannot write '{filename}'.")


class SvgWriter(_Writer):
    EXTENSIONS = (".svg",)
    DESCRIPTION = "Scalable Vector Graphics"
    PRIORITY = 100

    @classmethod
    def write_image(cls, filename: str, view: PlotView[Any]) -> None:
        # Clipping needs SVG 1.1, which Qt writes from version 6.5.
        version = getattr(QSvgGenerator, "SvgVersion", None)
        generator = QSvgGenerator(version.Svg11) if version else QSvgGenerator()
        generator.setFileName(filename)
        generator.setResolution(view.logicalDpiX())
        generator.setSize(view.size())
        generator.setViewBox(view.rect())
        _paint(view, generator, filename)


class PdfWriter(_Writer):
    EXTENSIONS = (".pdf",)
    DESCRIPTION = "Portable Document Format"
    PRIORITY = 110

    @classmethod
    def write_image(cls, filename: str, view: PlotView[Any]) -> None:
        writer = QPdfWriter(filename)
        writer.setResolution(view.logicalDpiX())
        inches = QSizeF(view.size()) / view.logicalDpiX()
        writer.setPageSize(QPageSize(inches, QPageSize.Inch, "", QPageSize.ExactMatch))
        writer.setPageMargins(QMarginsF())
        _paint(view, writer, filename)


WRITERS = [PngWriter, SvgWriter, PdfWriter]
