"""A font for the plots of a run. With no display, Qt may find none, as it does on Windows."""

import os
from importlib.util import find_spec
from pathlib import Path

from AnyQt.QtGui import QFont, QFontDatabase, QFontInfo
from AnyQt.QtWidgets import QApplication

# Windows' fonts for what Segoe UI lacks: Chinese, Japanese, Korean, the scripts of India, Thai,
# those of Africa, and symbols.
_OTHER_SCRIPTS = (
    *("msyh.ttc", "YuGothR.ttc", "malgun.ttf", "Nirmala.ttf", "Nirmala.ttc"),
    *("LeelawUI.ttf", "ebrima.ttf", "seguisym.ttf"),
)


def ensure_font() -> bool:
    """Load a font if Qt has none. Returns whether text can be drawn."""
    if _can_draw_text():
        return True
    first = next(filter(None, map(_load, _font_files())), None)
    if first is None:
        return False
    others = (_load(_windows_fonts() / name) for name in _OTHER_SCRIPTS)
    font = QFont(first, 9)
    font.setFamilies([first, *filter(None, others)])
    QApplication.setFont(font)
    return _can_draw_text()


def _load(path: Path) -> str:
    """Gives the font's family, or nothing if there is no such font."""
    number = QFontDatabase.addApplicationFont(str(path)) if path.is_file() else -1
    return str(next(iter(QFontDatabase.applicationFontFamilies(number)), ""))


def _can_draw_text() -> bool:
    """The font that Qt falls back on draws boxes, and has no name."""
    return bool(QFontInfo(QApplication.font()).family())


def _windows_fonts() -> Path:
    return Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")


def _font_files() -> list[Path]:
    """Windows' own font, and then the one that comes with matplotlib, which Orange needs."""
    files = [_windows_fonts() / "segoeui.ttf"]
    matplotlib = find_spec("matplotlib")
    if matplotlib is not None and matplotlib.origin is not None:
        files.append(Path(matplotlib.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf")
    return files
