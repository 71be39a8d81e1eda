"""A font for the plots of a run. With no display, Qt may find none, as it does on Windows."""

import os
from importlib.util import find_spec
from pathlib import Path

from AnyQt.QtGui import QFont, QFontDatabase, QFontInfo
from AnyQt.QtWidgets import QApplication


def ensure_font() -> bool:
    """Load a font if Qt has none. Returns whether text can be drawn."""
    if _can_draw_text():
        return True
    for path in filter(Path.is_file, _font_files()):
        families = QFontDatabase.applicationFontFamilies(
            QFontDatabase.addApplicationFont(str(path))
        )
        if families:
            QApplication.setFont(QFont(families[0], 9))
            return _can_draw_text()
    return False


def _can_draw_text() -> bool:
    """The font that Qt falls back on draws boxes, and has no name."""
    return bool(QFontInfo(QApplication.font()).family())


def _font_files() -> list[Path]:
    """Windows' own font, and then the one that comes with matplotlib, which Orange needs."""
    files = [Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts", "segoeui.ttf")]
    matplotlib = find_spec("matplotlib")
    if matplotlib is not None and matplotlib.origin is not None:
        files.append(Path(matplotlib.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf")
    return files
