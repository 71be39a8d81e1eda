"""A view as a figure for a page: on white, with no hover marks, in a shape that suits it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from AnyQt.QtCore import QEvent, QObject, Qt
from AnyQt.QtGui import QColor, QPalette
from AnyQt.QtWidgets import QApplication

from .view import PlotView

# What a view makes for itself. Its other public attributes are its options and its content.
_OWN = {"panels", "legend", "theme", "tiles", "frames"}


@contextmanager
def as_figure(view: PlotView[Any], resolution: int = 1) -> Iterator[PlotView[Any]]:
    """A copy of the view that is never shown. It has just the view's `figure_panel`, if any.

    Lines are measured in the device's pixels, of which there will be `resolution` for each of ours.
    """
    figure = type(view)()
    try:
        _copy_options(view, figure)
        palette = QPalette(QColor("white"))
        palette.setColor(QPalette.Base, QColor("white"))
        palette.setColor(QPalette.Text, QColor("black"))
        figure.setPalette(palette)
        figure.setAttribute(Qt.WA_DontShowOnScreen)
        figure.is_figure = True
        figure.set_look(
            replace(
                view.look, is_for_lecture=False, line_percent=resolution * view.look.line_percent
            )
        )
        figure.hover(None, None)
        figure.setFixedSize(*figure.look.image_size(*figure.natural_size(*view.window_size)))
        figure.show()
        figure.zoom_as(view)
        # Axes learn the width of their labels only by being painted.
        for _ in range(2):
            figure.grab()
            QApplication.sendPostedEvents(None, QEvent.LayoutRequest)
        yield figure
    finally:
        figure.show_placeholder("")
        figure.hide()
        figure.deleteLater()


def _copy_options(view: PlotView[Any], figure: PlotView[Any]) -> None:
    of_pyqtgraph = set(view.inherited_names)
    for name, value in vars(view).items():
        is_own = name.startswith("_") or name in _OWN or name in of_pyqtgraph
        if not (is_own or isinstance(value, QObject)):
            setattr(figure, name, value)
