"""Orange's Visual Settings for every plot, and the switch for a lecture hall."""

import functools
from dataclasses import asdict
from typing import Any

from AnyQt.QtGui import QFontDatabase
from AnyQt.QtWidgets import QAction, QWidget
from orangewidget.utils.visual_settings_dlg import VisualSettingsDialog

from ...plots.kit.look import Look
from ...plots.kit.theme import PALETTES
from . import settings

_USUAL_FONT = "As in Orange"
_PERCENTS = range(50, 400, 10)
_CENTIMETRES = range(100)
# Each field of a `Look`: its box, its label and its tooltip in the dialog, and what it can be.
_FIELDS: dict[str, tuple[tuple[str, str, str], Any]] = {
    "font_family": (("Text", "Font", "The font of all the text in the plot"), None),
    "font_percent": (("Text", "Size, %", "The size of all the text in the plot"), _PERCENTS),
    "title": (("Titles", "Plot", "A title above the plot"), ""),
    "x_title": (("Titles", "Horizontal axis", "In place of the usual title"), ""),
    "y_title": (("Titles", "Vertical axis", "In place of the usual title"), ""),
    "shows_caption": (("Titles", "Caption", "Say what the numbers are"), None),
    "line_percent": (("Marks", "Line width, %", "The width of all the lines"), _PERCENTS),
    "palette": (("Marks", "Palette", "The colours of curves and surfaces"), list(PALETTES)),
    "width_cm": (("Saved image", "Width, cm", "0 is automatic"), _CENTIMETRES),
    "height_cm": (("Saved image", "Height, cm", "0 is automatic"), _CENTIMETRES),
}
_DEFAULTS: dict[str, Any] = asdict(Look())


def look_setting() -> Any:
    """The fields of a `Look` that the user has changed, as a list of [name, value]."""
    return settings.checked([], _are_changes, schema_only=True)


def _are_changes(value: Any) -> bool:
    if not settings.are_records(value, str, object):
        return False
    for name, own in value:
        if name not in _FIELDS or type(own) is not type(_DEFAULTS[name]):
            return False
        allowed = _FIELDS[name][1]
        if isinstance(allowed, range) and not allowed.start <= own <= allowed.stop:
            return False
        if isinstance(allowed, list) and own not in allowed:
            return False
    return True


def changed(changes: list[Any], key: tuple[str, str, str], value: Any) -> list[Any]:
    """With what the dialog has just said."""
    name = next(name for name, (own, _) in _FIELDS.items() if own == tuple(key))
    value = "" if value == _USUAL_FONT else value
    others = [change for change in changes if change[0] != name]
    return others if value == _DEFAULTS[name] else [*others, [name, value]]


def dialog_for(widget: QWidget, changes: list[Any]) -> VisualSettingsDialog:
    present = dict(changes)
    # A workflow may come from a computer with other fonts.
    fonts = dict.fromkeys([_USUAL_FONT, present.get("font_family", _USUAL_FONT), *_font_families()])
    boxes: dict[str, dict[str, Any]] = {}
    for name, ((box, label, tooltip), allowed) in _FIELDS.items():
        control = (
            (list(fonts), _USUAL_FONT) if name == "font_family" else (allowed, _DEFAULTS[name])
        )
        boxes.setdefault(box, {})[label] = {tooltip: control}
    dialog = VisualSettingsDialog(widget, boxes)
    dialog.apply_settings((_FIELDS[name][0], value) for name, value in present.items())
    return dialog


def _font_families() -> list[str]:
    try:
        return list(QFontDatabase.families())
    except TypeError:  # Qt 5 needs an instance.
        return list(QFontDatabase().families())


@functools.cache
def lecture_switch() -> QAction:
    """One for all the widgets. It belongs to the room, so no workflow stores it."""
    switch = QAction("Present", None, checkable=True)
    switch.setToolTip(
        "For a lecture hall: every picture in large type, with just its main controls."
    )
    return switch
