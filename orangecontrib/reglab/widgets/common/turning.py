"""The angles of a 3D view, as settings."""

from typing import Any

from . import settings


def angles() -> tuple[Any, Any]:
    """The settings `azimuth` and `elevation`."""
    return (
        settings.number(30.0, 0, 360, schema_only=True),
        settings.number(22.0, -90, 90, schema_only=True),
    )


def store_angles(widget: Any, azimuth: float, elevation: float) -> None:
    """For the `turned` signal of the widget's view. A turn by hand can be undone."""
    widget.azimuth = azimuth
    widget.elevation = elevation
    if not widget.spinning:
        widget.undo_history.note(is_dragging=True)
