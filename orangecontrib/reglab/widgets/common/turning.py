"""The settings of a widget with a 3D view."""

from typing import Any

from . import settings


class Turns:
    """A mixin for a `LabWidget` whose view is a `SpaceView`, and has these among its options."""

    view: Any
    undo_history: Any

    azimuth: float = settings.number(30.0, 0, 360, schema_only=True)
    elevation: float = settings.number(22.0, -90, 90, schema_only=True)
    spinning: bool = settings.flag(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.view.turned.connect(self._store_angles)

    def _store_angles(self, azimuth: float, elevation: float) -> None:
        self.azimuth = azimuth
        self.elevation = elevation
        if not self.spinning:
            self.undo_history.note(is_dragging=True)
