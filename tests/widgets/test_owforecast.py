import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from Orange.regression import LinearRegressionLearner

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from orangecontrib.reglab.widgets.owforecast import OWForecast
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, messages
from tests.compute.prediction.test_forecaster import days

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "test_gaps_are_counted"
}


def inputs(data):
    """The table's target, on one day after another."""
    target = data.domain.class_var
    frame = to_frame(data, data.domain.class_vars)
    frame["date"] = pd.date_range("2000", periods=len(data))
    return {
        "Data": to_table(
            frame, "days", target and target.name, weights=data.W if data.has_weights() else None
        )
    }


def table(frame):
    return to_table(frame, "days", "y" if "y" in frame else None)


def forecast(bench, widget):
    return to_frame(bench.output(widget, "Forecast"))


def test_it_forecasts_at_once_as_python_does(bench):
    widget = bench.create(OWForecast, {"Data": table(days())})
    forecaster = rl.Forecaster().fit(days(), "y")
    assert_allclose(forecast(bench, widget).iloc[:, 1:], forecaster.predict(28).iloc[:, 1:])
    assert_allclose(to_frame(bench.output(widget, "Backtest")), forecaster.backtest_)
    assert widget.verdict.text() == forecaster.verdict_
    widget.controls.horizon.setValue(3)
    widget.controls.horizon.editingFinished.emit()
    assert len(forecast(bench, widget)) == 3


def test_gaps_are_counted(bench):
    widget = bench.create(
        OWForecast, {"Data": table(days().assign(y=lambda f: f["y"][3:]).drop(9))}
    )
    assert "Left out 3 rows" in messages(widget.Warning)
    assert "no value at 1 step" in widget.view.content.caption


def test_its_model_works_in_the_other_widgets(bench):
    model = bench.output(bench.create(OWForecast, {"Data": table(days())}), "Model")
    sizes = to_frame(bench.output(bench.create(OWEffectSizes, {"Models": model}), "Contrasts"))
    assert_allclose(sizes.set_index("to")["estimate"][["Tue", "Sun"]], [0, -5], atol=0.2)
    assert len(bench.create(OWGAMEffects, {"GAM Models": model}).view.content.panels) == 2
    assert not messages(bench.create(OWQQPlot, {"Model": model}).Error)


def test_future_data_gives_the_other_columns_and_the_horizon(bench):
    x = np.random.default_rng(1).normal(size=300)
    frame = days().assign(x=x, y=lambda f: f["y"] + 3 * x)
    widget = bench.create(OWForecast, {"Data": table(frame[:290])})
    assert "Left out 'x'" in messages(widget.Warning)
    for learner in (None, LinearRegressionLearner()):
        bench.send(
            widget, {"Future Data": table(frame[290:].drop(columns="y")), "Learner": learner}
        )
        assert_allclose(forecast(bench, widget)["prediction"], frame["y"][290:], atol=1)
        assert not messages(widget.Warning)
    widget.controls.horizon.setValue(11)
    widget.controls.horizon.editingFinished.emit()
    bench.wait(widget)
    assert "end after 10 steps" in messages(widget.Error)


def test_repeated_dates_are_found_to_be_several_series(bench):
    parts = {"a": days(), "b": days(seed=1).assign(y=lambda f: -f["y"])}
    frame = pd.concat(parts, names=["shop"]).reset_index("shop").astype({"shop": "category"})
    widget = bench.create(OWForecast, {"Data": table(frame)})
    assert forecast(bench, widget)["shop"].value_counts().to_dict() == {"a": 28, "b": 28}
    choose(widget.controls.shown, "b")
    bench.wait(widget)
    assert widget.view.content.prediction.max() < 0


def test_a_table_with_no_date_is_refused_and_forgotten(bench):
    widget = bench.create(OWForecast, {"Data": table(days().drop(columns="date"))})
    assert "no column of dates" in messages(widget.Error)
    assert set(bench.outputs(widget).values()) == {None}
    bench.send(widget, {"Data": table(days())})
    assert not messages(widget.Error)
