"""What a report says, held against the rows themselves."""

import io
import re
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.reporting.report import ReportRequest, model_report
from tests.compute.export.models import model, rows
from tests.tables import quietly

pytestmark = pytest.mark.usefixtures("application")


def report(fitted, frame, **request):
    return model_report(rl.adapter_of(fitted), frame, ReportRequest(**request)).document


def words(document):
    return " ".join(str(document).split())


def table_with(document, column):
    return next(table for table in document.tables if column in table)


def straight(seed=0, n=400):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": random.uniform(0, 1, n), "z": random.normal(size=n)})
    return frame.assign(y=3 * frame["x"] + random.normal(size=n))


def test_an_odds_ratio_and_a_rate_ratio_are_those_of_the_two_by_two_table():
    frame = rows()
    odds = frame.groupby("h")["yes"].apply(lambda own: (own == "yes").sum() / (own == "no").sum())
    rates = frame.groupby("h")["count"].sum() / frame.groupby("h")["years"].sum()
    for gam, title, own in [
        (rl.GAM("yes ~ h", "binomial"), "Odds ratio", odds),
        (rl.GAM("count ~ h + offset(log(years))", "poisson"), "Rate ratio", rates),
    ]:
        (line,) = table_with(report(gam.fit(frame), frame), f"{title} (95% interval)").to_numpy()
        assert line[1] == "v against u"
        assert float(line[2].split()[0]) == pytest.approx(own["v"] / own["u"], abs=0.006)


def test_it_counts_the_rows_left_out_and_cites_what_it_uses():
    frame = straight()
    frame.loc[:4, "y"], frame.loc[3:9, "x"] = np.nan, np.nan
    text = words(report(quietly(rl.GAM("y ~ s(x) + z").fit, frame), frame))
    assert "400 rows, of which 390 were used" in text
    assert "5 with no value of y; 5 with no value of x" in text
    assert "Wood, S. N. (2011). Fast stable" in text
    assert "Friedman" not in text
    assert f"NumPy {np.__version__}" in text


def test_the_checks_pass_a_true_model_and_name_what_is_wrong_with_a_false_one():
    frame = straight()
    assert "found no fault" in words(report(rl.GAM("y ~ x + z").fit(frame), frame))
    bent = frame.assign(y=frame["y"] + frame["z"] ** 2)
    assert "the mean changes with z" in words(report(rl.GAM("y ~ x + z").fit(bent), bent))
    wild = frame.assign(y=frame["x"] + np.random.default_rng(1).standard_t(2, len(frame)))
    assert "The errors do not follow" in words(report(rl.GAM("y ~ x").fit(wild), wild))


def test_the_accuracy_is_that_of_the_held_out_rows():
    frame, new = straight(), straight(1, 200)
    gam = rl.GAM("y ~ x").fit(frame)
    table = table_with(report(gam, frame, held_out=new), "Measure")
    expected = np.sqrt(np.mean((gam.predict(new) - new["y"]) ** 2))
    assert float(table["Model"][0]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("estimator", [rl.AutoGAMRegressor(), rl.MARS()], ids=["auto", "mars"])
def test_a_search_is_run_again_without_the_response_among_its_columns(estimator):
    frame = straight(n=200)
    estimator.fit(frame[["x", "z"]], frame["y"])
    assert 0.85 < float(table_with(report(estimator, frame), "Measure")["Model"][0]) < 1.15


@pytest.mark.parametrize(
    "name",
    ["zeros", "ordinal", "quantiles", "logged", "dates", "treed", "grouped", "only an intercept"],
)
@pytest.mark.slow
def test_every_kind_of_model_has_every_part(name):
    document = report(model(name), rows())
    assert "could not be measured" not in words(document)
    assert not re.search(r"\bnan\b", words(document))
    assert re.findall(
        r"^(Summary|Data|Methods|Effects|Checks|Limits|References)$", str(document), re.M
    ) == [*("Summary", "Data", "Methods", "Effects", "Checks", "Limits", "References")]


def test_another_library_s_model_is_written_as_word_and_html_with_its_names_as_text(tmp_path):
    frame = straight().rename(columns={"x": "<script>x\x07 & $a$"})
    pipeline = make_pipeline(StandardScaler(), LinearRegression()).fit(
        frame.iloc[:, :2], frame["y"]
    )
    with pytest.raises(rl.InputError, match="Give it as y"):
        rl.write_report(pipeline, frame, tmp_path / "report.html")
    for name in ("report.html", "report.docx"):
        rl.write_report(pipeline, frame, tmp_path / name, y="y", groups=np.arange(400) // 8)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "each group of groups wholly on one side" in page
    assert re.findall(r'src="(.{21})', page) == ["data:image/png;base64"] * 2
    word = docx.Document(tmp_path / "report.docx")
    assert len(word.inline_shapes) == 2
    assert word.tables[0].cell(2, 0).text == "<script>x\ufffd & $a$"
    with pytest.raises(rl.InputError, match=r"must end in \.docx or \.html"):
        rl.write_report(pipeline, frame, tmp_path / "report.pdf", y="y")


@pytest.mark.parametrize("name", ["by", "auto", "mars of three", "treed", "loess", "grouped"])
@pytest.mark.xdist_group("exports")
def test_a_summary_prints_as_text_and_shows_as_tables(name):
    summary = model(name).summary()
    page = ElementTree.parse(io.StringIO(f"<div>{summary._repr_html_()}</div>"))
    cells = [cell.text or "" for cell in page.iter("td")]
    assert cells
    assert all(cell in repr(summary) for cell in cells)
    assert repr(summary).split("\n")[0].endswith((" of y", " of grade"))


def test_a_level_that_separates_the_classes_is_reported_and_flagged_in_the_rating_table():
    frame = rows().assign(g=lambda f: f["h"].astype(object).mask(f.index == 0))
    gam = quietly(rl.GAM("yes ~ g", "binomial", fill_gaps=True).fit, frame)
    assert "perfect separation" in words(report(gam, frame))
    rating = words(rl.rating_table(gam, frame))
    assert "perfect separation" in rating
    assert "Fewer than 10 rows lie behind 'g: (missing)'" in rating


def test_a_panel_s_errors_are_followed_within_each_series_and_failed_intervals_are_named():
    random = np.random.default_rng(0)
    walks = random.normal(size=(4, 120)).cumsum(axis=1)
    dates = pd.date_range("2020-01-01", periods=120)
    frame = pd.DataFrame({"city": np.repeat([*"abcd"], 120), "date": np.tile(dates, 4)})
    frame["y"] = walks.ravel()
    gam = rl.GAM("y ~ city + date").fit(frame)
    text = words(report(gam, frame, held_out=frame.assign(y=frame["y"] + 5)))
    assert "along date, within each city, are alike" in text
    assert re.search(r"intervals held only \d+%", text)
    assert "holds for later dates" not in text


def test_a_smoother_of_a_series_finds_its_column_in_a_table():
    frame = straight()
    loess = rl.Loess().fit(frame["x"], frame["y"])
    np.testing.assert_allclose(rl.predict(loess, frame)["prediction"], loess.predict(frame["x"]))
