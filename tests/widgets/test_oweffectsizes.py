import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from numpy.testing import assert_allclose
from Orange.data import Table
from Orange.modelling import RandomForestLearner
from Orange.preprocess import Discretize

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import contrasts
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from tests.bench import choose, drag, messages
from tests.tables import mixed, mixed_frame, quietly

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "A row needs no target: see "
    "test_rows_with_gaps_or_unseen_levels_are_counted."
}
DATA = mixed()


def inputs(data):
    return {"Models": GAMLearner()(data), "Data": data}


def gam(formula="y ~ s(x) + z * g", family="auto", data=DATA):
    return quietly(GAMLearner(GAM(formula, family)), data)


def table(bench, widget):
    return to_frame(bench.output(widget, "Contrasts"))


def type_in(box, text):
    box.setText(text)
    box.editingFinished.emit()


def test_every_variable_is_ranked_with_the_figures_of_the_python_function(bench):
    model = gam()
    widget = bench.create(OWEffectSizes, {"Models": model})
    found = table(bench, widget)
    assert [v.name for v in bench.output(widget, "Features")] == ["g", "x", "z"]
    expected = contrasts(model.estimator, mixed_frame(), ["g", "x", "z"], adjust=True)
    for name in ("estimate", "lower", "upper", "p_value"):
        assert_allclose(found[name], expected[name])
    assert found["sentence"].tolist() == expected["sentence"].tolist()
    assert widget.view.content.lines[:2] == ["g: a → b", "g: a → c"]
    widget.create_report_html()
    assert "averaged over 200 rows" in widget.report_html


def test_on_the_titanic_a_saturated_model_gives_the_raw_shares(bench):
    data = Table("titanic")
    model = gam("survived ~ sex * status", "binomial", data)
    widget = bench.create(OWEffectSizes, {"Models": model})
    choose(widget.controls.by, "status")
    choose(widget.controls.measure, "odds_ratio")
    found = table(bench, widget).set_index("group")
    frame = to_frame(data)
    shares = pd.crosstab(frame["status"], frame["sex"], frame["survived"] == "yes", aggfunc="mean")
    odds = (shares / (1 - shares)).loc[found.index]
    assert_allclose(found["estimate"], odds["male"] / odds["female"], rtol=1e-3)
    assert widget.view.panels[0].x_axis.title == "Averaged odds ratio of survived = yes"
    assert widget.view.legend.keys[0].label == "status = crew"


def test_a_forest_stands_beside_a_gam_with_no_intervals(bench):
    forest = RandomForestLearner(random_state=0)(DATA)
    widget = bench.create(OWEffectSizes, {"Models": [gam("y ~ s(x) + g"), forest]})
    found = table(bench, widget)
    row = found[(found["model"] == "random forest") & (found["to"] == "c")].iloc[0]
    start, end = (forest(mixed(g=pd.Categorical([own] * 200, list("abc")))) for own in "ac")
    assert_allclose(row["estimate"], (end - start).mean())
    assert np.isnan(row["lower"])
    assert "no intervals for 'random forest'" in widget.view.legend.caption
    assert found[found["variable"] == "z"]["model"].tolist() == ["random forest"]
    assert widget.controls.predicted.count() == 1
    assert widget.controls.measure.findData("odds_ratio") == -1


def test_a_click_chooses_a_variable_whose_values_can_be_typed_or_picked(bench):
    model = gam()
    widget = bench.show(bench.create(OWEffectSizes, {"Models": model}))
    choose(widget.level_list, "c")
    assert table(bench, widget)["from"].tolist()[:2] == ["c", "c"]
    drag(widget.view, bench.show(widget).view.panels[0], (0.1, 1), (0.1, 1))
    assert widget.controls.variable.currentText() == "x"
    QTest.keyClick(widget.table, Qt.Key_C, Qt.ControlModifier)
    assert QApplication.clipboard().text().startswith("When x goes from ")
    type_in(widget.ends[0], "1")
    type_in(widget.ends[1], "2.5")
    row = table(bench, widget).set_index("variable").loc["x"]
    assert_allclose(
        row["estimate"], contrasts(model.estimator, mixed_frame(), "x", (1, 2.5))["estimate"]
    )
    reopened = bench.create(OWEffectSizes, {"Models": model}, **bench.saved(widget))
    assert table(bench, reopened).equals(table(bench, widget))


def test_a_typed_value_that_is_far_or_no_number_is_named_and_can_be_mended(bench):
    widget = bench.show(bench.create(OWEffectSizes, {"Models": gam()}, variable="x"))
    type_in(widget.ends[1], "60")
    bench.wait(widget)
    assert "x = 60 lies outside the data" in messages(widget.Warning)
    type_in(widget.ends[1], "many")
    bench.wait(widget)
    assert "'x' needs a number, not 'many'" in messages(widget.Warning)
    meanwhile = table(bench, widget)
    type_in(widget.ends[1], "")
    assert table(bench, widget).equals(meanwhile)
    assert not messages(widget.Warning)


def test_pairs_a_class_and_the_spread_can_be_chosen(bench):
    widget = bench.create(OWEffectSizes, {"Models": gam(["y ~ s(x) + g", "~ g"], "gaussian")})
    widget.controls.pairwise.click()
    choose(widget.controls.predicted, "spread")
    found = table(bench, widget)
    assert (found["from"] + found["to"]).tolist()[:3] == ["ab", "ac", "bc"]
    assert found["sentence"].iloc[-1].split(", ")[1].endswith("deviation of y does not change")
    iris = Table("iris")
    model = gam("iris ~ `sepal width`", data=iris)
    bench.send(widget, {"Models": model})
    choose(widget.controls.predicted, "class Iris-setosa")
    expected = contrasts(model.estimator, to_frame(iris), target_class="Iris-setosa")
    assert_allclose(table(bench, widget)["estimate"], expected["estimate"])


def test_a_preprocessed_gam_is_compared_in_the_original_variables(bench):
    model = quietly(GAMLearner(preprocessors=[Discretize()]), DATA)
    row = (
        table(bench, bench.create(OWEffectSizes, {"Models": model})).set_index("variable").loc["x"]
    )
    start, end = (model(mixed(x=float(row[side]))) for side in ("from", "to"))
    assert_allclose(row["estimate"], (end - start).mean())
    assert row["lower"] < row["estimate"]


def test_a_wide_table_shows_its_strongest_and_outputs_all(bench):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(600, 14))).add_prefix("v")
    frame["g"] = pd.Categorical(np.r_[0, 0, random.integers(1, 30, 598)])
    frame["y"] = frame.iloc[:, :14] @ (1.5 ** np.arange(14)) + 60.0 * frame["g"].astype(int)
    frame["y"] += random.normal(0, 0.1, 600)
    model = gam("y ~ .", data=to_table(frame, target="y"))
    widget = bench.create(OWEffectSizes, {"Models": model})
    assert widget.view.content.variables == ["g"] * 9 + [f"v{i}" for i in range(13, 4, -1)]
    assert "strongest 10 of 15 variables" in widget.view.legend.caption
    found = table(bench, widget)
    assert len(found) == 14 + 29
    assert found["from"][0] == str(frame["g"].mode()[0])  # The first level has only two rows.
    choose(widget.controls.variable, "g")
    assert widget.view.content.variables.count("g") == 29


def test_a_large_effect_of_very_few_rows_does_not_come_first(bench):
    is_odd = np.arange(200) < 2
    data = mixed(odd=pd.Categorical(is_odd), y=lambda frame: frame["y"] + 4 * is_odd)
    found = table(bench, bench.create(OWEffectSizes, {"Models": gam("y ~ odd + g", data=data)}))
    assert found["variable"].tolist() == ["g", "g", "odd"]
    assert found["estimate"].idxmax() == 2
    assert found["share_of_rows"][2] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"x": lambda f: f["x"][3:]}, "Left out 3 rows with missing or infinite values in 'x'"),
        ({"g": lambda f: f["g"].cat.rename_categories({"c": "new"})}, "not seen 'new' in 'g'"),
    ],
)
def test_rows_with_gaps_or_unseen_levels_are_counted(change, said, bench):
    widget = bench.create(OWEffectSizes, {"Models": gam(), "Data": mixed(**change)})
    assert said in messages(widget.Warning)
    assert table(bench, widget)["estimate"].notna().all()
