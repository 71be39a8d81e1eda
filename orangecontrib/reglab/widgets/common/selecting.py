"""The base of widgets in which rows are selected on the plot."""

from typing import Any, ClassVar, Protocol, TypeVar, cast

from Orange.data import Table
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_SIGNAL_NAME, lazy_annotated_table
from Orange.widgets.widget import Output

from ...compute.drawing.selection import Region, Selection, select
from . import controls, settings
from .slow import SlowWidget


class Selectable(Protocol):
    """A result whose rows can be selected."""

    @property
    def data(self) -> Table: ...


Rows = TypeVar("Rows", bound=Selectable)


class SelectingWidget(SlowWidget[Rows], openclass=True):  # type: ignore[call-arg]
    """Its result is `Selectable`. A subclass that has more outputs extends `send_outputs`."""

    class Outputs:
        selected_data = Output("Selected Data", Table, default=True)
        annotated_data = Output(ANNOTATED_DATA_SIGNAL_NAME, Table)

    undoable: ClassVar[tuple[str, ...]] = ("selection",)

    selection: list[list[Any]] = settings.regions()

    def __init__(self) -> None:
        super().__init__()
        self.view.regions_changed.connect(self.select_regions)

    def add_mouse_hint(self, text: str = "") -> None:
        usual = (
            "Drag: select rows\nShift+drag: select more\nCtrl+wheel: zoom\nRight-click: zoom out"
        )
        controls.hint(self.controlArea, text or usual)

    def select_regions(self, regions: list[Region]) -> None:
        self.selection = settings.literal(regions)
        self.undo_history.note()
        self._send_rows(self.result)

    def rows_in(self, regions: list[Region], result: Rows) -> Selection:
        """A result that has no `coordinates` needs its own way."""
        return select(regions, cast(Any, result).coordinates)

    def send_outputs(self, result: Rows | None) -> None:
        self._send_rows(result)

    def _send_rows(self, result: Rows | None) -> None:
        selected = annotated = None
        if result is not None:
            regions = [Region(*region) for region in self.selection]
            selection = self.rows_in(regions, result)
            self.view.show_selection(regions, selection)
            if len(selection.rows):
                selected = result.data[selection.rows]
            annotated = lazy_annotated_table(result.data, selection.rows)
        self.Outputs.selected_data.send(selected)
        self.Outputs.annotated_data.send(annotated)
