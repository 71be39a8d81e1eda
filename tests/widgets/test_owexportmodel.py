from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from AnyQt.QtCore import QPoint
from AnyQt.QtGui import QContextMenuEvent
from AnyQt.QtWidgets import QApplication, QFileDialog, QMenu
from Orange.modelling import RandomForestLearner
from Orange.preprocess import Continuize, Impute, Normalize

import orangecontrib.reglab as rl
from orangecontrib.reglab import tutorials
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from orangecontrib.reglab.widgets.owexportmodel import OWExportModel
from survey import running_exports as running
from tests.bench import messages
from tests.tables import mixed, mixed_frame, quietly
from tests.workflow.running import reglab

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "An export leaves no row out: "
    "test_gaps_are_filled_as_the_model_fills_them.",
}


@pytest.fixture
def save(monkeypatch, tmp_path):
    def click(widget, name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / name), ""))
        widget.save_button.click()

    return click


def with_gaps():
    frame = mixed_frame()
    frame.loc[[3, 50], "x"], frame.loc[[5, 50], "g"] = np.nan, np.nan
    return to_table(frame, target="y")


@pytest.mark.parametrize(
    "learner", [rl.GAMLearner(), rl.GAMLearner(preprocessors=[Impute()]), rl.MARSLearner()]
)
def test_gaps_are_filled_as_the_model_fills_them(learner, bench, save, tmp_path):
    data = with_gaps()
    model = quietly(learner, data)
    widget = bench.create(OWExportModel, {"Model": model}, format="sql", table="my rows")
    assert not list(tmp_path.iterdir())
    assert 'FROM "my rows"' in widget.result.file.decode()
    assert widget.check.text().startswith(f"On {len(data)} rows")
    save(widget, "model")
    found = running.in_sqlite(
        (tmp_path / "model.sql").read_text("utf-8"), to_frame(data), "my rows"
    )
    np.testing.assert_allclose(found["prediction"], quietly(model, data), atol=1e-4)
    assert "Saved as 'model.sql'" in messages(widget.Information)


def test_the_rows_stay_out_of_a_workbook_on_request(bench, save, tmp_path):
    widget = bench.create(OWExportModel, {"Model": quietly(rl.GAMLearner(), mixed())})
    save(widget, "with.xlsx")
    widget.controls.has_rows.click()
    bench.wait(widget)
    save(widget, "without.xlsx")
    assert pd.read_excel(tmp_path / "with.xlsx")["x"].count() == len(mixed())
    assert pd.read_excel(tmp_path / "without.xlsx")["x"].count() == 0
    assert "IF(" in openpyxl.load_workbook(tmp_path / "without.xlsx").active["A2"].value


def test_the_tables_output_rebuilds_a_line(bench):
    model = rl.GAMLearner(rl.GAM("y ~ x"))(mixed())
    table = to_frame(bench.output(bench.create(OWExportModel, {"Model": model}), "Tables"))
    intercept, at_start, slope = table["coefficient"]
    x = mixed_frame()["x"]
    np.testing.assert_allclose(intercept + at_start + slope * (x - x.min()), model(mixed()))


def test_a_forest_opens_on_its_report_and_is_refused_a_workbook(bench, save, tmp_path):
    data = mixed()
    forest = RandomForestLearner(n_estimators=5, random_state=0)(data[:-60])
    widget = bench.create(OWExportModel, {"Model": forest, "Data": data[-60:]})
    assert (
        "Accuracy on 60 rows that the model had not seen, on a separate"
        in widget.preview.toPlainText()
    )
    save(widget, "forest.html")
    assert "<img" in (tmp_path / "forest.html").read_text("utf-8")
    widget = bench.create(OWExportModel, {"Model": forest}, format="workbook")
    assert "only its report can be exported" in messages(widget.Error)
    assert not widget.save_button.isEnabled()


def test_what_earlier_steps_compute_is_named(bench):
    upstream = quietly(rl.GAMLearner(), Normalize()(mixed()))
    widget = bench.create(OWExportModel, {"Model": upstream}, format="python")
    assert "An earlier widget made or changed 'x'" in messages(widget.Warning)
    assert "An earlier widget" in widget.preview.toPlainText()
    inside = quietly(rl.MARSLearner(preprocessors=[Continuize()]), mixed())
    assert "is made by the learner's preprocessor" in messages(
        bench.create(OWExportModel, {"Model": inside}).Error
    )


def test_a_file_that_cannot_be_written_is_a_message_and_the_next_try_works(bench, save):
    widget = bench.create(
        OWExportModel, {"Model": quietly(rl.GAMLearner(), mixed())}, format="rating"
    )
    save(widget, "absent/rating.docx")
    assert "There is no folder" in messages(widget.Error)
    save(widget, "rating.docx")
    assert not messages(widget.Error)


def test_any_table_is_copied_as_a_table_with_its_texts_inert(bench):
    frame = mixed_frame().rename(columns={"x": "=x<b>"})
    names = [rl.GAMLearner()(to_table(frame, target="y")) for _ in range(2)]
    names[0].name, names[1].name = "=first", "1-2"
    widget = bench.show(bench.create(OWEffectSizes, {"Models": names}))
    viewport, point = widget.table.viewport(), QPoint(10, 10)
    QApplication.sendEvent(
        viewport, QContextMenuEvent(QContextMenuEvent.Mouse, point, viewport.mapToGlobal(point))
    )
    menu = next(each for each in widget.findChildren(QMenu) if each.isVisible())
    menu.actions()[0].trigger()
    menu.close()
    content = QApplication.clipboard().mimeData()
    lines = [line.split("\t") for line in content.text().splitlines()]
    assert len(lines) == 1 + widget.table.model().rowCount() == content.html().count("<tr>")
    assert [line[0] for line in lines[:3]] == ["Model", "'=first", "1-2"]
    assert "=x&lt;b&gt;" in content.html()
    QApplication.clipboard().clear()


@pytest.mark.slow
def test_a_run_writes_each_export_into_its_folder(tmp_path):
    reglab(Path(tutorials.__file__).parent / "20-handing-over.ows", tmp_path)
    written = {each.name.partition("--")[2] for each in tmp_path.iterdir()}
    assert {"workbook.xlsx", "rating.xlsx", "report.docx", "report.html"} <= written
    assert "--report.docx" in (tmp_path / "run.json").read_text("utf-8")
