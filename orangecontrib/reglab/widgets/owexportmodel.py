"""The Export Model widget."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from AnyQt.QtCore import QSize, QStandardPaths, Qt
from AnyQt.QtWidgets import QApplication, QFileDialog, QMessageBox
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Msg, Output

from orangecontrib.reglab.bridge.models import model_name, traits_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.documents.document import Document
from orangecontrib.reglab.compute.export.rating import MOST_BANDS
from orangecontrib.reglab.compute.export.sql import DIALECTS
from orangecontrib.reglab.compute.runtime.files import WriteError, write_whole
from orangecontrib.reglab.plots.gam.effects import EffectsPlot
from orangecontrib.reglab.plots.reports import drawn
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.base import LabWidget
from orangecontrib.reglab.widgets.common.model_input import TakesModel
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.explain_parts.model import ClassChoice
from orangecontrib.reglab.widgets.export_parts.job import (
    EXTENSIONS,
    FORMATS,
    Exported,
    WantedExport,
    checked_export,
    exported,
)
from orangecontrib.reglab.widgets.export_parts.preview import ExportPreview

BANDS = (2, MOST_BANDS)
_KINDS_OF_FILE = {
    ".xlsx": "Excel workbook",
    ".docx": "Word document",
    ".html": "Web page",
    ".sql": "SQL",
    ".py": "Python",
}
_SETTINGS_OF = {
    "workbook": ["has_rows"],
    "sql": ["dialect", "table"],
    "rating": ["bands"],
    "report": ["report_title", "level"],
}


class OWExportModel(TakesModel, SlowWidget[Exported]):
    name = "Export Model"
    description = "How does the model get to a spreadsheet, a database, Python or a report?"
    icon = "icons/export-model.svg"
    keywords = "export, excel, sql, python, word, report, rating table, scorecard, deploy, save"
    priority = 100
    settings_version = 1
    view_type = EffectsPlot
    view_options = ("enlarged",)

    class Inputs(TakesModel.Inputs):
        pass

    class Outputs:
        tables = Output("Tables", Table)

    class Error(LabWidget.Error):
        not_saved = Msg("{}")

    class Information(LabWidget.Information):
        saved = Msg("Saved as '{}'.")

    # Until one is chosen, a model with terms gets the workbook, and any other the report.
    format: str = settings.choice("", ("", *FORMATS), schema_only=True)
    target_class: str = settings.text()
    has_rows: bool = settings.flag(True)
    dialect: str = settings.choice("sqlite", DIALECTS)
    table: str = settings.text("data")
    bands: int = settings.number(8, *BANDS)
    report_title: str = settings.text()
    level: float = settings.level()
    enlarged: str = settings.text()

    def __init__(self) -> None:
        super().__init__()
        self._folder = Path(QStandardPaths.writableLocation(QStandardPaths.DocumentsLocation))
        self.view.selectable = False
        box = gui.vBox(self.controlArea, "Export as")
        tip = "Any model has a report. The rest need one of Regression Lab's."
        controls.choice(box, self, "format", "", FORMATS, self.start_over, tip)
        self.classes = ClassChoice(box, self)
        tip = "The first 1,000 rows, as examples. Untick this if the data is confidential."
        label = "Include the data's rows"
        gui.checkBox(gui.hBox(box), self, "has_rows", label, callback=self.refresh, tooltip=tip)
        titles = {key: each.title for key, each in DIALECTS.items()}
        controls.choice(
            box, self, "dialect", "Database:", titles, self.refresh, "Where the query will run."
        )
        controls.line(
            box,
            self,
            "table",
            "Table:",
            self.refresh,
            "data",
            "The name of the table or view that has the rows.",
        )
        tip = "The most bands of one number. More bands lose less accuracy."
        controls.spin(box, self, "bands", "Most bands:", BANDS, self.refresh, tooltip=tip)
        controls.line(
            box,
            self,
            "report_title",
            "Title:",
            self.refresh,
            "automatic",
            "The report's first line.",
        )
        controls.level_choice(box, self, self.refresh)
        box.setMinimumWidth(230)
        self.check = controls.plain_label(self.controlArea)
        gui.rubber(self.controlArea)
        tip = "Choose a file, and write the export to it."
        self.save_button = gui.button(
            self.buttonsArea, self, "Save…", self._ask_and_save, autoDefault=False, tooltip=tip
        )
        self.preview = ExportPreview()
        controls.stacked(self.mainArea, self.view_area, self.preview, heights=[415, 215])
        self.handleNewSignals()

    @property
    def _format(self) -> str:
        return self.format or (
            "workbook" if self.model is None or traits_of(self.model).has_recipe else "report"
        )

    def prepare(self) -> None:
        self.classes.show(self.model)
        self.controls.format.show_key(self._format)
        self.view.share_axis = self._format != "rating"
        for format, names in _SETTINGS_OF.items():
            for name in names:
                control = (
                    self.controls.level.parent()
                    if name == "level"
                    else getattr(self.controls, name)
                )
                controls.set_row_visible(control, format == self._format)
        self._checked = once(partial(checked_export, self.model, self.data, self.classes.current))

    def refresh(self) -> None:
        self.save_button.setEnabled(False)  # What it has is no longer what the controls say.
        super().refresh()

    def apply(self) -> None:
        self.save_button.setEnabled(False)
        self.Information.saved.clear()
        super().apply()

    def job(self) -> Job[Exported]:
        wanted = WantedExport(
            format=self._format,
            target_class=self.classes.current,
            table=self.table,
            dialect=self.dialect,
            bands=self.bands,
            title=self.report_title,
            level=self.level,
            has_rows=self.has_rows,
        )
        return partial(exported, self.model, self.data, self._checked, wanted)

    def show_result(self, result: Exported) -> None:
        self.view.show_content(result.content)
        self.preview.show_page(result.preview)
        self.check.setText(result.check)
        self.save_button.setEnabled(True)

    def clear_result(self) -> None:
        self.preview.clear()
        self.check.clear()
        self.save_button.setEnabled(False)

    def send_outputs(self, result: Exported | None) -> None:
        has_tables = result is not None and result.tables is not None
        self.Outputs.tables.send(
            to_table(result.tables, "tables") if result and has_tables else None
        )

    def report_figures(self, result: Exported) -> Iterable[tuple[str, object]]:
        yield "Model", model_name(self.model)
        yield "Export", FORMATS[result.format]
        if result.check:
            yield "Check", result.check

    def write_exports(self, stem: Path) -> list[Path]:
        """Each kind of file that the chosen format has. `reglab run` calls this."""
        if self.result is None:
            return []
        name = f"{stem.name}--{self.result.format}"
        paths = [stem.with_name(name + extension) for extension in EXTENSIONS[self.result.format]]
        self._write(self.result, paths)
        return paths

    def save_as(self, path: Path) -> None:
        if self.result is None:
            return
        self.Error.not_saved.clear()
        self.Information.saved.clear()
        QApplication.setOverrideCursor(Qt.WaitCursor)
        try:
            self._write(self.result, [path])
        except WriteError as error:
            self.Error.not_saved(str(error))
        else:
            self.Information.saved(path.name)
        finally:
            QApplication.restoreOverrideCursor()

    @staticmethod
    def _write(result: Exported, paths: list[Path]) -> None:
        content = drawn(result.file) if isinstance(result.file, Document) else result.file
        for path in paths:
            if isinstance(content, Document):
                content.save(path)
            else:
                write_whole(path, content)

    def _ask_and_save(self) -> None:
        assert self.result is not None
        extensions = EXTENSIONS[self.result.format]
        filters = {f"{_KINDS_OF_FILE[each]} (*{each})": each for each in extensions}
        # Python can import no module with a space in its name.
        name = re.sub(
            r"\W+",
            "_",
            f"{model_name(self.model)} {self.result.format}".removesuffix(" python").lower(),
        )
        start = str(self._folder / f"{name}{extensions[0]}")
        chosen, kind = QFileDialog.getSaveFileName(self, "Export Model", start, ";;".join(filters))
        if not chosen:
            return
        path = Path(chosen)
        if path.suffix.lower() not in extensions:
            path = path.with_name(path.name + filters.get(kind, extensions[0]))
            # The dialog has asked about another name.
            if (
                path.exists()
                and QMessageBox.question(self, "Export Model", "That file exists. Replace it?")
                != QMessageBox.Yes
            ):
                return
        self._folder = path.parent
        self.save_as(path)

    def sizeHint(self) -> QSize:
        return QSize(1100, 680)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWExportModel).run(set_model=samples.gam())
