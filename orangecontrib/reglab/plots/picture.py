"""The canvas's plots with no window: for a notebook, a script or a report."""

import os
import sys
import threading
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from AnyQt.QtCore import QBuffer, QIODevice
from AnyQt.QtWidgets import QApplication

from ..compute.marginal.curves import model_curves, subject_and_means
from ..compute.models import adapter_of
from ..compute.models.subject import class_code
from ..compute.runtime.files import FileName, extension_of, write_whole
from ..compute.runtime.messages import InputError, check_level
from .kit.export import WRITERS, image_of
from .kit.fonts import ensure_font
from .kit.look import Look
from .results import view_of

__all__ = ["Picture", "plot"]

_MOST_PANELS = 12


class Picture:
    """A plot that shows itself in a notebook, and can be saved.

    Parameters
    ----------
    result : object
        What `plot` can draw.
    title : str, optional
        A line above it.
    size : tuple of two ints, optional
        Its width and height in centimetres. A zero leaves that side to the plot.
    """

    def __init__(self, result: Any, title: str = "", size: tuple[int, int] = (0, 0)) -> None:
        if threading.current_thread() is not threading.main_thread():
            raise InputError("Plots can only be drawn in the main thread.")
        _application()
        self.view = view_of(result)
        self.view.set_look(Look(title=title, width_cm=size[0], height_cm=size[1]))

    def save(self, path: FileName) -> None:
        """Write it to a file, whole or not at all.

        Parameters
        ----------
        path : str or Path
            A name that ends in .png, .svg or .pdf.
        """
        writers = {writer.EXTENSIONS[0]: writer for writer in WRITERS}
        extension = extension_of(path, writers)
        with TemporaryDirectory() as folder:
            draft = Path(folder, f"plot{extension}")
            writers[extension].write(str(draft), self.view)
            write_whole(path, draft.read_bytes())

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """With the width at which a notebook should show it, since it has more dots than that."""
        image, buffer = image_of(self.view), QBuffer()
        buffer.open(QIODevice.WriteOnly)
        image.save(buffer, "png")
        return bytes(buffer.data()), {"width": round(image.width() / image.devicePixelRatio())}

    def __repr__(self) -> str:
        return f"<Picture of {len(self.view.panels)} plots. Use save() to write it to a file.>"


def plot(
    subject: Any,
    frame: Any = None,
    *,
    variables: Any = None,
    level: float = 0.95,
    target_class: object = None,
    sample_weight: Any = None,
    title: str = "",
    size: tuple[int, int] = (0, 0),
) -> Picture:
    """Draw a model or a result as the canvas does, with no window.

    Parameters
    ----------
    subject : object
        Any fitted model, which gets its average prediction along each variable. Or what one of our
        functions has returned, such as a check, a partial dependence or a table of contrasts.
    frame : DataFrame, optional
        For a model: the rows to average over.
    variables : str or sequence of str, optional
        For a model: those to draw. The default is the strongest twelve.
    level : float, default 0.95
        For a model: how often its bands should hold.
    target_class : object, optional
        For a classifier: the class whose probability is drawn. The default is the last.
    sample_weight : array of shape (n_rows,), optional
        For a model: how much each row counts.
    title : str, optional
        A line above the plot.
    size : tuple of two ints, optional
        The width and the height in centimetres.

    Returns
    -------
    Picture
    """
    if frame is None:
        return Picture(subject, title, size)
    check_level(level)
    adapter = adapter_of(subject).given(frame)
    studied, observed = subject_and_means(
        adapter, frame, class_code(adapter, target_class), sample_weight
    )
    curves = model_curves(studied, adapter.name, observed, level)
    panels = curves.panels[:_MOST_PANELS]
    if variables is not None:
        names = [variables] if isinstance(variables, str) else variables
        wanted = [studied.names[studied.index(name)] for name in names]
        panels = [
            panel for name in wanted for panel in curves.panels if panel.axes[0].title == name
        ]
    if not panels:
        raise InputError("The model uses none of these variables, so there is nothing to draw.")
    return Picture(replace(curves, panels=panels), title, size)


@cache
def _application() -> QApplication:
    """Windows has its fonts only on its own platform, where an unshown view opens no window."""
    if (running := QApplication.instance()) is not None:
        return running
    is_chosen = sys.platform == "win32" or "QT_QPA_PLATFORM" in os.environ
    application = QApplication(["reglab", *([] if is_chosen else ["-platform", "offscreen"])])
    ensure_font()
    return application
