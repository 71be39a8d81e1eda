import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QEvent, Qt
from AnyQt.QtWidgets import QApplication
from numpy.testing import assert_allclose
from Orange.data import Table
from Orange.preprocess import Normalize

from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.drawing.scatter import Density, Points
from orangecontrib.reglab.compute.smoothing import Loess
from orangecontrib.reglab.plots.smoothing.smoother import Sketch
from orangecontrib.reglab.widgets.owloess import OWLoess
from tests.bench import choose, drag, hover, messages
from tests.tables import example, mixed, mixed_frame


def test_the_controls_reach_every_output(bench):
    data = example("mcycle")
    widget = bench.create(OWLoess, {"Data": data})
    widget.controls.span.setValue(0.3)
    choose(widget.controls.degree, 1)
    choose(widget.controls.weighting, "triangular")
    widget.controls.level.setValue(0.83)
    widget.controls.robust.click()
    expected = Loess(0.3, 1, robust=True, weighting="triangular").fit(data.X, data.Y)
    outputs = bench.outputs(widget)
    assert_allclose(outputs["Model"](data), expected.predict(data.X))
    assert_allclose(outputs["Smoother"](data)(data), expected.predict(data.X))
    assert_allclose(
        outputs["Data"].get_column("residual").astype(float), data.Y - expected.predict(data.X)
    )
    curve = to_frame(outputs["Curve"])
    assert_allclose(
        curve["prediction_upper"], expected.band(curve["times"], 0.83, "prediction").upper
    )
    assert f"EDF {expected.edf_:.2f}" in widget.figures.text()


def test_the_curve_follows_a_slider_that_never_rests(bench):
    widget = bench.create(OWLoess, {"Data": example("wave", size=20_000)})
    slider, drawn = widget.span_control.slider, set()

    def step():
        slider.setValue(10 + (slider.value() - 9) % 80)
        drawn.add(widget.figures.text())
        return len(drawn) > 4

    bench.until(step)
    assert bench.output(widget, "Model").estimator.span == (slider.value() + 2) / 100


def test_one_to_four_predictors_can_be_ticked(bench):
    widget = bench.create(OWLoess, {"Data": example("housing")}, predictors=["CRIM"])
    items = [widget.variable_list.item(row) for row in range(13)]
    items[0].setCheckState(Qt.Unchecked)
    assert items[0].checkState() == Qt.Checked
    for row in (5, 7, 12):
        items[row].setCheckState(Qt.Checked)
    assert not items[1].flags() & Qt.ItemIsEnabled
    choose(widget.controls.along, "LSTAT")
    assert bench.output(widget, "Model").estimator.predictors_ == ["CRIM", "RM", "DIS", "LSTAT"]
    assert widget.view.panels[0].x_axis.title == "LSTAT"
    assert "RM = 6.208" in widget.view.legend.caption
    widget.variable_list.itemDoubleClicked.emit(items[5])
    assert bench.output(widget, "Model").estimator.predictors_ == ["RM"]


def test_chosen_predictors_outlast_other_data(bench):
    widget = bench.create(OWLoess, {"Data": example("cars")}, predictors=["z"])
    assert bench.output(widget, "Model").estimator.predictors_ == ["speed"]
    bench.send(widget, {"Data": mixed()})
    assert bench.output(widget, "Model").estimator.predictors_ == ["z"]


def test_hovering_shows_the_window_the_weights_and_the_local_fit(bench):
    widget = bench.show(bench.create(OWLoess, {"Data": example("mcycle")}, span=0.2))
    panel = widget.view.panels[0]
    hover(widget.view, panel, 30, 0)
    _, area, points, _, local_fit, _ = panel.marks("window")
    assert area.rect().center().x() == pytest.approx(30, abs=0.2)
    sizes = points.data["size"][np.argsort(np.abs(points.data["x"] - area.rect().center().x()))]
    assert 20 <= len(sizes) <= 26
    assert (np.diff(sizes) <= 0).all()
    assert sizes[0] > 2 * sizes[-1]
    assert np.interp(30, *local_fit.getData()) == pytest.approx(
        widget.result.model([[30]])[0], abs=3
    )
    QApplication.sendEvent(widget.view, QEvent(QEvent.Leave))
    assert not panel.marks("window")


def test_a_pan_outlasts_the_slider_until_a_right_click(bench):
    widget = bench.show(bench.create(OWLoess, {"Data": example("cars")}))
    panel = widget.view.panels[0]
    home = panel.vb.viewRect()
    drag(widget.view, panel, (10, 50), (15, 50))
    widget.controls.span.setValue(0.5)
    bench.wait(widget)
    assert panel.vb.viewRect().left() == pytest.approx(home.left() - 5, abs=0.2)
    drag(widget.view, panel, (10, 50), (10, 50), button=Qt.RightButton)
    assert panel.vb.viewRect() == home


@pytest.mark.parametrize(("size", "kind"), [(4000, Points), (4001, Density)])
def test_many_rows_become_a_density(bench, size, kind):
    widget = bench.create(OWLoess, {"Data": example("wave", size=size)})
    assert isinstance(widget.view.panels[0].scatter, kind)


def test_a_slow_fit_shows_a_sketch_first(bench, monkeypatch):
    widget = bench.create(OWLoess, predictors=["x", "z"])
    shown, show = [], widget.view.show_content
    monkeypatch.setattr(widget.view, "show_content", lambda c: (shown.append(c), show(c)))
    bench.send(widget, {"Data": mixed(1500)})
    assert isinstance(shown[0], Sketch)
    curve = shown[1].curves[0]
    assert_allclose(shown[0].fit, np.interp(shown[0].x, curve.x, curve.estimate.fit), atol=1e-3)


def test_dates_stay_dates(bench):
    frame = mixed_frame()
    frame["x"] = pd.Timestamp("2020-01-01") + pd.to_timedelta((frame["x"] * 100).round(), "D")
    widget = bench.show(bench.create(OWLoess, {"Data": to_table(frame, target="y")}))
    assert bench.output(widget, "Curve").domain["x"].is_time
    panel = widget.view.panels[0]
    assert "2020-10" in widget.view.tooltip_at(panel.vb.sceneBoundingRect().center())
    assert "DateAxisItem" in [cls.__name__ for cls in type(panel.getAxis("bottom")).__mro__]


def test_a_normalising_preprocessor_leaves_the_axis_in_the_data_s_units(bench):
    widget = bench.create(OWLoess, {"Data": example("cars"), "Preprocessor": Normalize()})
    assert bench.output(widget, "Curve").get_column("speed")[[0, -1]].tolist() == [4, 25]


def test_seven_points_get_no_band_and_a_reason(bench):
    widget = bench.show(bench.create(OWLoess, {"Data": mixed(7)}, span=0.6, show_prediction=True))
    assert "no degrees of freedom" in messages(widget.Warning)
    assert [key.label for key in widget.view.legend.keys if key.shape == "band"] == ["Its weights"]


def test_data_with_no_numbers_is_explained(bench):
    widget = bench.create(OWLoess, {"Data": Table("titanic")})
    assert "no numeric features" in messages(widget.Error)


@pytest.mark.parametrize("weighting", ["triangular", "uniform"])
def test_the_window_shows_its_weight_function(bench, weighting):
    data = example("wave")
    widget = bench.show(bench.create(OWLoess, {"Data": data}, span=0.3, weighting=weighting))
    curve, panel = widget.result.content.curves[0], widget.view.panels[0]
    centre = np.median(curve.x)
    x, weights = curve.window(centre).weighting.T
    expected = 1 - np.abs(x - centre) / (x[-1] - centre) if weighting == "triangular" else 1
    assert_allclose(weights, expected, atol=1e-5)
    hover(widget.view, panel, centre, 0)
    drawn = panel.marks("window")[0].path().boundingRect()
    assert (drawn.left(), drawn.right()) == pytest.approx(x[[0, -1]], abs=0.05)
    assert drawn.height() == pytest.approx(0.18 * panel.vb.viewRect().height())
