import numpy as np
import pytest
from AnyQt.QtCore import Qt
from numpy.testing import assert_allclose
from Orange.data import Table
from Orange.regression import RandomForestRegressionLearner

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.widgets.owcomparemodels import OWCompareModels
from orangecontrib.reglab.widgets.owpredict import OWPredict
from orangecontrib.reglab.widgets.owwhatif import OWWhatIf
from tests.bench import choose, enter, messages
from tests.tables import grouped_frame, mixed, mixed_frame, quietly

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "test_no_row_is_lost_to_a_gap"
}
COLUMNS = ["prediction", "mean_lower", "mean_upper", "lower", "upper"]


def predicted(bench, widget):
    return to_frame(bench.output(widget, "Data"))


def forest(data):
    return RandomForestRegressionLearner(n_estimators=20, random_state=0)(data)


def test_new_rows_get_the_numbers_of_python_and_their_centiles(bench):
    model = rl.GAMLearner()(mixed())
    widget = bench.create(OWPredict, {"Model": model, "Data": mixed(30, seed=1)}, level=0.8)
    enter(widget.controls.quantiles, "25%, 0.9")
    enter(widget.controls.limit, "1.5")
    found = predicted(bench, widget)
    options = {"quantiles": [0.25, 0.9], "limit": 1.5}
    expected = rl.predict(model.estimator, mixed_frame(30, 1), 0.8, **options).drop(columns="note")
    assert_allclose(found[list(expected)], expected)
    assert ((found["centile"] > 90) == (found["y"] > found["upper"])).all()
    enter(widget.controls.limit, "high")
    bench.wait(widget)
    assert "limit must be numeric" in messages(widget.Error)


def test_no_row_is_lost_to_a_gap(bench):
    data = mixed(x=lambda f: f["x"].mask(f.index < 3))
    widget = bench.create(OWPredict, {"Model": rl.GAMLearner()(mixed()), "Data": data})
    assert (bench.output(widget, "Data").ids == data.ids).all()
    assert predicted(bench, widget)["upper"].notna().all()
    assert "about 3 rows. Most often, x is missing" in messages(widget.Warning)


def test_scenarios_are_every_combination_with_the_rest_typical(bench):
    model = rl.GAMLearner()(mixed())
    widget = bench.create(OWPredict, {"Model": model})
    choose(widget.controls.rows, "scenarios")
    bench.wait(widget)
    widget.values.item(0, 1).setText("1, 2.5")
    widget.values.item(2, 0).setCheckState(Qt.Checked)
    found = predicted(bench, widget)
    assert list(zip(found["x"], found["g"], strict=True)) == [
        (x, g) for g in "abc" for x in (1, 2.5)
    ]
    assert found["z"].to_numpy() == pytest.approx(mixed_frame()["z"].median(), abs=0.02)
    assert_allclose(found[COLUMNS], rl.predict(model.estimator, found)[COLUMNS])
    assert [key.label for key in widget.view.legend.keys][:3] == ["g = a", "g = b", "g = c"]


def test_totals_add_up_and_are_surer_than_their_rows_limits(bench):
    widget = bench.create(OWPredict, {"Model": rl.GAMLearner()(mixed())}, totals_by="g")
    sums = predicted(bench, widget).groupby("g", observed=True)[COLUMNS].sum()
    totals = to_frame(bench.output(widget, "Totals"))
    assert_allclose(totals["total"], sums["prediction"])
    assert (
        np.ptp(totals[["total_lower", "total_upper"]], axis=1) < np.ptp(sums, axis=1).min() / 3
    ).all()


def test_a_new_group_has_a_wider_interval(bench):
    model = rl.GAMLearner(rl.GAM("y ~ s(x) + (1 | subject)"))(to_table(grouped_frame(), "g", "y"))
    widget = bench.create(OWPredict, {"Model": model})
    known = predicted(bench, widget).eval("upper - lower")
    widget.controls.new_group.click()
    assert (predicted(bench, widget).eval("upper - lower") > 2 * known).all()


def test_a_class_has_a_probability_and_an_expected_count(bench):
    data = Table("heart_disease")
    model = quietly(rl.GAMLearner(rl.GAM("~ s(age) + gender", "auto")), data)
    widget = bench.create(OWPredict, {"Model": model}, target_class="0")
    found, totals = predicted(bench, widget), to_frame(bench.output(widget, "Totals"))
    assert_allclose(found["prediction"], model(data, model.Probs)[:, 0])
    assert found["prediction"].between(found["mean_lower"], found["mean_upper"]).all()
    assert totals["total_lower"][0] < (data.Y == 0).sum() < totals["total_upper"][0]


@pytest.mark.parametrize("calibration", [None, mixed(400, seed=2)])
def test_a_forest_s_intervals_cover(calibration, bench):
    signals = {"Model": forest(mixed(400)), "Data": mixed(2000, seed=1)}
    widget = bench.create(OWPredict, signals | {"Calibration Data": calibration}, level=0.9)
    found = predicted(bench, widget)
    assert 0.87 <= found["y"].between(found["lower"], found["upper"]).mean() <= 0.94


def test_training_rows_are_refused_for_calibration(bench):
    data = mixed()
    widget = bench.create(OWPredict, {"Model": forest(data), "Calibration Data": data[:50]})
    assert "fitted to 50 rows of the Calibration Data" in messages(widget.Error)


@pytest.mark.parametrize("fit", [forest, rl.GAMLearner()])
def test_what_if_and_compare_models_use_the_same_intervals(fit, bench):
    signals = {"Model": fit(mixed()), "Data": mixed(300, seed=1)}
    found = predicted(bench, bench.create(OWPredict, signals, level=0.9))
    interval = bench.create(OWWhatIf, signals).result.own.density.interval
    assert interval == pytest.approx(found.loc[0, ["lower", "upper"]].tolist())
    compared = bench.create(
        OWCompareModels, {"Models": [signals["Model"]], "Data": signals["Data"]}
    )
    coverage = to_frame(bench.output(compared, "Scores"))["coverage"][0]
    assert coverage == pytest.approx(
        found["y"].between(found["lower"], found["upper"]).mean(), abs=0.03
    )
