"""Each format, run as its user would run it, gives the model's own predictions."""

import ast
import datetime
import runpy
import sqlite3
import sys
import zipfile
from contextlib import closing

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
import sqlglot
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestRegressor

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.export.checked import Export, RecipeCheck
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from survey import running_exports as running
from tests.compute.export.models import MAKERS, model, rows, trial

pytestmark = [
    pytest.mark.filterwarnings("ignore:The model has not seen", "ignore:'h' has no curve"),
    pytest.mark.xdist_group("exports"),  # They share their models.
]
needs_spreadsheet = pytest.mark.skipif(not running.spreadsheet_program(), reason="no LibreOffice")
RUNNERS = {
    "sqlite": lambda own, frame: running.in_sqlite(rl.as_sql(own), frame),
    "duckdb": lambda own, frame: running.in_duckdb(rl.as_sql(own, dialect="duckdb"), frame),
    "python": lambda own, frame: running.in_python(rl.as_function(own), frame),
}
CLOSE = 1e-4  # as a share of the predictions' standard deviation
NASTY = [
    "=1+1",
    "a'b",
    'c"d',
    "e;--f",
    "g\nh",
    "select",
    "漢字",
    "<r>x</r>",
    "i]j",
    "%s {0} ?",
    "\\",
]


@pytest.mark.parametrize("name", MAKERS)
def test_sql_and_python_predict_as_the_model_does(name):
    frame, expected, spread = trial(name)
    for language, run in RUNNERS.items():
        if language == "duckdb" and name.startswith("plate "):
            continue  # It takes seconds to plan so many knots. The plain plate has the same SQL.
        found = run(model(name), frame)["prediction"]
        assert running.largest_error(found, expected, spread) < CLOSE, language


@needs_spreadsheet
@pytest.mark.parametrize(
    "names",
    [["curves", "dates", "mars"], pytest.param(list(MAKERS), marks=pytest.mark.slow)],
    ids=["some", "all"],
)
def test_the_workbook_s_formulas_predict_as_the_model_does(names, tmp_path):
    paths = [tmp_path / f"{name}.xlsx" for name in names]
    for name, path in zip(names, paths, strict=True):
        rl.write_workbook(model(name), path, trial(name)[0])
    for name, path, sheet in zip(names, paths, running.recalculated(paths), strict=True):
        _, expected, spread = trial(name)
        for own in (sheet, pd.read_excel(path)):  # as computed, and as stored
            found = own["prediction"].reindex(range(len(expected)))
            assert running.largest_error(found, expected, spread) < CLOSE, name
            assert own["prediction"][len(expected) :].isna().all()


@pytest.mark.slow
@pytest.mark.skipif(not running.PostgreSQL.programs(), reason="no PostgreSQL")
def test_postgresql_predicts_as_the_model_does():
    with running.PostgreSQL.started() as run:
        for name in MAKERS:
            frame, expected, spread = trial(name)
            found = run(rl.as_sql(model(name), dialect="postgresql"), frame)
            assert running.largest_error(found["prediction"], expected, spread) < CLOSE, name
        gam, frame = nasty_model()
        found = run(rl.as_sql(gam, NASTY[2], "postgresql"), frame, NASTY[2])
        np.testing.assert_allclose(found["prediction"], gam.predict(frame), atol=1e-8)


@pytest.mark.parametrize("name", ["arithmetic", "dates", "multinomial", "treed"])
def test_the_query_for_sql_server_is_one_select_in_its_grammar(name):
    query = rl.as_sql(model(name), ("my]schema", "t"), "SQL Server")
    (parsed,) = sqlglot.parse(query, "tsql")
    assert parsed.named_selects[:2] == ["*", "prediction"]
    assert "FROM [my]]schema].[t]" in query
    assert "LN(" not in query


@pytest.mark.parametrize("language", RUNNERS)
def test_every_class_and_quantile_has_a_column_and_no_step_has(language):
    frame = rows()[:20].astype({"g": object, "yes": object, "grade": object})
    for name, expected in [
        ("ordinal", model("ordinal").predict_proba(frame)),
        ("quantiles", model("quantiles").predict(frame)),
    ]:
        found = RUNNERS[language](model(name), frame).drop(columns=list(frame), errors="ignore")
        assert found.columns[0] == "prediction"
        np.testing.assert_allclose(found.iloc[:, 1:], expected, atol=1e-5)


def test_another_class_can_be_the_prediction():
    frame = trial("logit")[0]
    found = running.in_python(rl.as_function(model("logit"), target_class="no"), frame)
    np.testing.assert_allclose(found["prediction"], 1 - trial("logit")[1], atol=1e-5)


def nasty_model():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({name: random.normal(size=150) for name in NASTY[1:]})
    frame[NASTY[0]] = random.choice(NASTY, 150)
    y = pd.Series(frame[NASTY[4]] + frame[NASTY[0]].map(NASTY.index), name="coding: x\n=y")
    return rl.GAMRegressor("~ .").fit(frame, y), frame


def test_names_and_levels_stay_text_in_code():
    gam, frame = nasty_model()
    for found in (
        running.in_sqlite(rl.as_sql(gam, NASTY[3], frame=frame), frame, NASTY[3]),
        running.in_duckdb(rl.as_sql(gam, NASTY[2], "duckdb"), frame, NASTY[2]),
        running.in_python(rl.as_function(gam), frame),
    ):
        np.testing.assert_allclose(found["prediction"], gam.predict(frame), atol=1e-8)


@needs_spreadsheet
def test_names_and_levels_stay_text_in_a_workbook_and_a_typed_row_gets_its_prediction(tmp_path):
    gam, frame = nasty_model()
    rl.write_workbook(gam, path := tmp_path / "model.xlsx", rows=frame[:30])
    book = openpyxl.load_workbook(path)
    first, *others = book.worksheets
    assert [cell.value for cell in first[1]][: 1 + frame.shape[1]] == ["prediction", *frame]
    assert not [cell for sheet in others for row in sheet for cell in row if cell.data_type == "f"]
    for row in (32, 33):
        for column, value in enumerate(frame.iloc[99], start=2):
            first.cell(row, column, value).data_type = "s" if isinstance(value, str) else "n"
    first.cell(33, 2, "1,5 kg")
    book.save(path)
    (sheet,) = running.recalculated([path])
    assert sheet[NASTY[0]][:30].tolist() == frame[NASTY[0]][:30].tolist()
    expected = gam.predict(frame.iloc[[*range(30), 99]])
    np.testing.assert_allclose(sheet["prediction"][:31].astype(float), expected, atol=1e-8)
    assert sheet["prediction"][31] == "needs a number or a date"


def test_each_term_has_a_sheet_with_a_chart_and_there_is_no_macro(tmp_path):
    sentence = rl.write_workbook(model("by"), path := tmp_path / "model.xlsx", rows())
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:7] == ["Predict", "About", "h", "s(x), h", "s(k) z", "s(g)", "s(z,g)"]
    assert sentence.startswith("On 400 rows")
    assert sentence in [cell.value for cell in book["About"]["A"]]
    parts = zipfile.ZipFile(path).namelist()
    assert sum(name.startswith("xl/charts/chart") for name in parts) == 5
    assert not any("vba" in name.lower() for name in parts)


def loaded(source, folder):
    (path := folder / "model.py").write_text(source, "utf-8")
    return runpy.run_path(str(path))["predict"]


def test_the_function_needs_only_the_standard_library_and_refuses_what_is_no_value(tmp_path):
    source = rl.as_function(model("curves"))
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import)]
    assert {node.names[0].name for node in imports} <= sys.stdlib_module_names
    predict, row = loaded(source, tmp_path), rows().iloc[0].to_dict()
    assert predict(row | {"when": str(row["when"]), "x": str(row["x"])}) == predict(row)
    assert predict(row | {"x": pd.NA}) is predict(row | {"when": pd.NaT}) is None
    with pytest.raises(ValueError, match="'x' needs a number, not '1,5'"):
        predict(row | {"x": "1,5"})
    with pytest.raises(KeyError):
        predict({})


@pytest.fixture(scope="module")
def of_dates(tmp_path_factory):
    return loaded(rl.as_function(model("dates")), tmp_path_factory.mktemp("dates"))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2250, 1, 1)))
def test_the_parts_of_any_date_are_the_calendar_s(of_dates, moment):
    for own in (moment, moment.replace(month=12, day=31, hour=0, minute=0, second=0)):
        own = own.replace(microsecond=0)
        expected = model("dates").predict(pd.DataFrame({"when": [own]}))[0]
        assert of_dates({"when": own}) == pytest.approx(expected, abs=1e-5)


def test_dates_in_a_time_zone_are_read_from_their_clock():
    frame = rows()[["when", "y"]].assign(when=rows()["when"].dt.tz_localize("+05:30"))
    gam = rl.GAM("y ~ s(when, k=5) + s(hour_of_day(when), k=5)").fit(frame)
    found = running.in_python(rl.as_function(gam), frame)["prediction"]
    np.testing.assert_allclose(found, gam.predict(frame), atol=1e-5)


def test_an_export_states_its_error_and_warns_of_a_large_one(monkeypatch):
    assert "It was not checked" in rl.as_sql(model("logit"))
    assert "On 400 rows, its largest difference" in rl.as_function(model("logit"), frame=rows())
    adapter = rl.adapter_of(model("logged"))
    monkeypatch.setattr(adapter, "predict", lambda own: np.exp(model("logged").predict(own)) + 0.5)
    with collect_notices() as notices:
        assert Export.of(adapter, rows()).check.largest_error == pytest.approx(0.5, abs=1e-4)
    assert notices[0].startswith("The export is not exact.")
    assert not RecipeCheck.of(np.array([1.0, 2, 3]), np.array([1, 2, np.nan])).passes


def test_what_cannot_be_exported_is_refused_by_name():
    frame = rows()
    refused = {
        "RandomForestRegressor has no tables": RandomForestRegressor(2).fit(
            frame[["x"]], frame["y"]
        ),
        "LOESS of several predictors": rl.Loess().fit(frame[["x", "z"]], frame["y"]),
        r"te\(x,z\) cannot be exported": rl.GAM("y ~ te(x, z, bs='gp', k=3)").fit(frame),
        "cannot tell the columns 'x', 'X' apart": rl.GAM("y ~ x + X").fit(
            frame.assign(X=frame["z"])
        ),
    }
    for words, own in refused.items():
        with pytest.raises(rl.InputError, match=words):
            rl.as_sql(own)
    with pytest.raises(rl.InputError, match="no dialect 'oracle'"):
        rl.as_sql(model("logit"), dialect="oracle")


def test_a_csv_file_s_yes_and_no_and_its_empty_cells_are_read_as_the_model_reads_them(tmp_path):
    frame = rows().assign(g=lambda f: f["h"].astype(object).mask(f.index % 7 == 0))[
        ["y", "yes", "g"]
    ]
    gam = rl.GAM("y ~ yes + g", fill_gaps=True).fit(frame)
    frame.to_csv(path := tmp_path / "rows.csv", index=False)
    with duckdb.connect() as database:
        database.read_csv(str(path)).create("data")
        found = database.execute(rl.as_sql(gam, dialect="duckdb")).df()["prediction"]
    np.testing.assert_allclose(found, gam.predict(frame))
    texts = pd.read_csv(path, keep_default_na=False)
    with closing(sqlite3.connect(":memory:")) as database:
        texts.to_sql("data", database)
        found = pd.read_sql(rl.as_sql(gam), database)["prediction"]
    np.testing.assert_allclose(found, gam.predict(frame))
    (tmp_path / "model.py").write_text(rl.as_function(gam), "utf-8")
    predict = runpy.run_path(str(tmp_path / "model.py"))["predict"]
    np.testing.assert_allclose([*map(predict, texts.to_dict("records"))], gam.predict(frame))
