import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from numpy.testing import assert_allclose
from Orange.data import Table
from Orange.modelling import RandomForestLearner
from scipy import stats

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import contributions
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.widgets.owwhatif import OWWhatIf
from tests.bench import choose, enter, messages
from tests.compute.marginal.models import FRAME, MODELS
from tests.tables import mixed, mixed_frame, quietly

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "It looks at one row: see "
    "test_a_gap_in_the_row_is_filled_and_named."
}
DATA = mixed()


def gam(formula="y ~ s(x) + z * g", family="auto", data=DATA):
    return quietly(GAMLearner(GAM(formula, family)), data)


def shares(bench, widget):
    return to_frame(bench.output(widget, "Contributions")).set_index("variable")["contribution"]


def edited_row(bench, widget):
    return to_frame(bench.output(widget, "Edited Row")).iloc[0]


def type_in(bench, widget, name, text):
    box = widget.editor.boxes[name]
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key_Return)
    bench.wait(widget)


def test_the_waterfall_has_the_row_s_exact_contributions(bench):
    model, frame = gam(), mixed_frame()
    widget = bench.create(OWWhatIf, {"Model": model}, row_number=7)
    expected = contributions(model.estimator, frame[6:7], frame).iloc[0]
    found = shares(bench, widget)
    assert_allclose(found, expected[found.index])
    assert found[:-1].abs().is_monotonic_decreasing
    assert_allclose(widget.view.content.steps, found[:-1])
    assert_allclose(edited_row(bench, widget)["prediction"], model(DATA[6:7]))


@pytest.mark.parametrize("name", ["logged", "poisson", "extra zeros", "multinomial", "tweedie"])
def test_under_a_link_they_add_up_in_the_response_s_units(name, bench):
    formula, family = MODELS[name]
    response = np.ravel(formula)[0].split(" ~")[0].removeprefix("log(").removesuffix(")")
    data = to_table(FRAME[["x", "z", "g", "exposure", response]], target=response)
    model = gam(formula, family, data)
    widget = bench.create(OWWhatIf, {"Model": model})
    expected = model(data[:1], model.Probs)[0, -1] if name == "multinomial" else model(data[:1])
    assert_allclose(shares(bench, widget).sum(), expected)
    density = widget.view.content.density
    if density.is_discrete:
        total = density.heights.sum()
    else:
        total = density.chance_of_zero + np.trapezoid(density.heights, density.x)
    assert_allclose(total, 1, atol=0.03)


def test_a_slider_and_a_list_move_the_prediction_and_its_distribution(bench):
    model = gam()
    widget = bench.show(bench.create(OWWhatIf, {"Model": model}))
    before = widget.view.content.prediction
    widget.editor.sliders["x"].setValue(15)
    choose(widget.editor.lists["g"], "c")
    row = edited_row(bench, widget)
    assert (row["x"], row["g"]) == (1.5, "c")
    assert_allclose(row["prediction"], model(bench.output(widget, "Edited Row")))
    content = widget.view.content
    law = stats.norm(row["prediction"], model.estimator.sigma_)
    assert_allclose(content.density.heights, law.pdf(content.density.x), rtol=2e-3)
    band = model.estimator.band(to_frame(bench.output(widget, "Edited Row")), 0.9, "prediction")
    assert_allclose(content.density.interval, np.ravel(band))
    assert content.before == before
    widget.create_report_html()
    assert "to 1.5" in widget.report_html
    reopened = bench.create(OWWhatIf, {"Model": model}, **bench.saved(widget))
    assert edited_row(bench, reopened).equals(row)
    widget.undo_history.reset.trigger()
    assert_allclose(edited_row(bench, widget)["prediction"], before)
    assert widget.editor.lists["g"].currentText() == mixed_frame()["g"][0]


def test_a_row_comes_from_the_table_or_a_selection_and_takes_no_edits_along(bench):
    model = gam()
    widget = bench.show(bench.create(OWWhatIf, {"Model": model}))
    baseline = shares(bench, widget)["baseline"]
    type_in(bench, widget, "x", "3")
    bench.send(widget, {"Data": DATA[[40, 41, 42]]})
    assert_allclose(edited_row(bench, widget)["prediction"], model(DATA[40:41]))
    assert shares(bench, widget)["baseline"] == baseline
    cell = widget.rows_view.visualRect(widget.rows_view.model().index(1, 1))
    QTest.mouseClick(widget.rows_view.viewport(), Qt.LeftButton, pos=cell.center())
    assert_allclose(edited_row(bench, widget)["prediction"], model(DATA[41:42]))


def test_a_row_unlike_any_in_the_data_gets_a_warning_with_its_cause(bench):
    data = mixed(z=lambda frame: frame["x"] + 0.1 * frame["z"])
    widget = bench.show(bench.create(OWWhatIf, {"Model": gam("y ~ x + z", data=data)}))
    x = mixed_frame()["x"][0]
    type_in(bench, widget, "x", f"{x + 0.2:.2f}")
    assert not messages(widget.Warning)
    type_in(bench, widget, "x", "0.5")
    assert "unlike any in the data: none is near x = 0.5 together with z" in messages(
        widget.Warning
    )
    type_in(bench, widget, "x", "50")
    assert "x = 50 lies outside the data" in messages(widget.Warning)
    type_in(bench, widget, "x", "much")
    assert "'x' needs a number, not 'much'" in messages(widget.Error)
    type_in(bench, widget, "x", "4")
    assert edited_row(bench, widget)["x"] == 4


def test_any_classifier_s_probability_is_explained(bench):
    iris = Table("iris")
    forest = RandomForestLearner(random_state=0)(iris)
    widget = bench.create(OWWhatIf, {"Model": forest}, row_number=71)
    choose(widget.controls.target_class, "Iris-versicolor")
    found = shares(bench, widget)
    probabilities = forest(iris, forest.Probs)
    assert_allclose(
        [found.sum(), found["baseline"]], [probabilities[70, 1], probabilities[:, 1].mean()]
    )
    assert_allclose(widget.view.content.density.heights, probabilities[70])


def test_a_wide_table_sums_up_the_small_steps_but_shows_an_edited_one(bench):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 20))).add_prefix("v")
    frame.loc[0] = 1.0
    frame["y"] = frame @ np.arange(1, 21) + np.resize([0.01, -0.01], 200)
    widget = bench.create(OWWhatIf, {"Model": gam("y ~ .", data=to_table(frame, target="y"))})
    widget.editor.sliders["v0"].setValue(20)
    found = shares(bench, widget)
    content = widget.view.content
    assert [name.split(" =")[0] for name in content.names[-2:]] == ["v0", "8 other variables"]
    assert_allclose(content.prediction, found.sum())


def test_a_gap_in_the_row_is_filled_and_named(bench):
    model, rows = gam(), mixed(3, x=[np.nan, 1, 2])
    widget = bench.create(OWWhatIf, {"Model": model, "Data": rows})
    assert "The row has no value of 'x'" in messages(widget.Warning)
    with pytest.warns(RepairWarning, match="a typical value stands in for a missing 'x'"):
        assert_allclose(shares(bench, widget).sum(), model(rows[:1]))


def test_the_bar_searches_the_steps_and_the_editors(bench):
    widget = bench.create(OWWhatIf, {"Model": gam()})
    widget.controls.search.setText("g")
    widget.controls.search.returnPressed.emit()
    bench.wait(widget)
    content = widget.view.content
    assert [name.split(" =")[0] for name in content.names] == ["g", "2 other variables"]
    assert content.prediction == pytest.approx(gam()(DATA)[0])
    assert [*widget.editor.lists, *widget.editor.sliders] == ["g"]


def test_the_best_settings_are_listed_and_one_is_explained(bench):
    widget = bench.create(OWWhatIf, {"Model": gam("y ~ s(x) + z + g")})
    assert bench.output(widget, "Best Settings") is None
    choose(widget.controls.goal, "highest")
    bench.wait(widget)
    widget.best_box.values.item(1, 1).setText("0")
    best = to_frame(bench.output(widget, "Best Settings"))
    assert best["x"][0] == pytest.approx(np.pi / 2, abs=0.3)
    assert set(best["z"]) == {0}
    widget.answers.clicked.emit(widget.answers.model().index(1, 0))
    row = to_frame(bench.output(widget, "Edited Row"))
    assert row.loc[0, ["x", "prediction"]].tolist() == pytest.approx(
        best.loc[1, ["x", "prediction"]].tolist()
    )
    choose(widget.controls.goal, "surely")
    enter(widget.controls.goal_value, "99")
    bench.wait(widget)
    assert "No settings that the data support reach 99" in messages(widget.Warning)
