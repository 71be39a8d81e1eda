"""What a lecturer does: presenting, keeping curves, changing rows, and drawing samples."""

import numpy as np
import pytest
from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QSlider
from numpy.testing import assert_allclose, assert_array_equal
from Orange.evaluation import AUC, CrossValidation

from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.smoothing import Loess, Polynomial, RunningMean
from orangecontrib.reglab.widgets.common.controls import SliderWithValue
from orangecontrib.reglab.widgets.common.visual import lecture_switch
from orangecontrib.reglab.widgets.owbiasvariance import OWBiasVariance
from orangecontrib.reglab.widgets.owcomparemodels import OWCompareModels
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from orangecontrib.reglab.widgets.owrunningsmoother import OWRunningSmoother
from orangecontrib.reglab.widgets.owspline import OWSpline
from tests.bench import choose, drag, messages
from tests.tables import example, mixed, mixed_frame
from tests.widgets.every import every_widget, inputs

every_smoother = pytest.mark.parametrize("widget_class", [OWRunningSmoother, OWLoess, OWSpline])


@pytest.fixture
def presenting(application):
    lecture_switch().setChecked(True)
    yield lecture_switch()
    lecture_switch().setChecked(False)


def curve_of(widget):
    return widget.view.content.curves[0].estimate.fit


def click(bench, widget, x, y):
    drag(widget.view, widget.view.panels[0], (x, y), (x, y))
    bench.wait(widget)


@every_widget
def test_presenting_leaves_the_picture_and_gives_the_controls_back(widget_class, bench, presenting):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    assert widget.view.isVisible()
    assert not widget.controlArea.isVisible()
    assert widget.width() <= 1366
    assert widget.height() <= 700
    sliders = [each for each in widget.lectern.findChildren(QSlider) if each.isVisible()]
    assert all(each.width() > 400 for each in sliders)
    presenting.setChecked(False)
    assert bench.show(widget).controlArea.isVisible()
    assert all(widget.controlArea.isAncestorOf(row) for row in widget.presented_rows())


@every_widget
def test_more_shows_what_is_folded_and_every_slider_grows_to_the_right(widget_class, bench):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    holders = widget.more_button._holders
    assert widget.more_button.isVisible() == bool(holders)
    assert not any(holder.isVisible() for holder in holders)
    widget.more_button.setChecked(True)
    assert not any(holder.isHidden() for holder in holders)
    assert bench.saved(widget)["shows_more"]
    for control in widget.findChildren(SliderWithValue):
        assert control._steps == sorted(control._steps)


def test_an_outlier_pulls_the_curve_until_it_is_robust_and_nothing_moves(bench, presenting):
    widget = bench.show(bench.create(OWLoess, {"Data": example("cars")}, span=0.4))
    view, (panel,) = widget.view, widget.view.panels
    true, place = curve_of(widget)[-1], (panel.vb.sceneBoundingRect(), panel.vb.viewRect())
    drag(view, panel, (25, 85), (25.2, 20))
    bench.wait(widget)
    assert widget.moves[0][3] == 25
    assert curve_of(widget)[-1] < true - 30
    assert widget.controls.robust.isVisible()
    widget.controls.robust.click()
    bench.wait(widget)
    assert curve_of(bench.show(widget))[-1] > true - 10
    assert (panel.vb.sceneBoundingRect(), panel.vb.viewRect()) == place
    assert not view.is_scrolling


def test_arrow_keys_and_a_clicker_move_the_slider(bench, presenting):
    widget = bench.show(bench.create(OWLoess, {"Data": example("cars")}, span=0.4))
    widget.activateWindow()
    assert QTest.qWaitForWindowActive(widget)
    for key, span in ((Qt.Key_Right, 0.41), (Qt.Key_PageDown, 0.5), (Qt.Key_PageUp, 0.41)):
        QTest.keyClick(widget.view, key)
        assert bench.output(widget, "Model").estimator.span == span


def test_a_tooltip_keeps_away_from_the_local_fit(bench):
    view = bench.show(bench.create(OWLoess, {"Data": example("cars")})).view
    for share in (0.2, 0.9):
        pointer = QPoint(round(share * view.width()), view.height() // 2)
        assert abs(view.tooltip_place(pointer).x() - pointer.x()) > view.width() / 3


def test_kept_and_connected_curves_stand_in_one_plot(bench):
    data = example("cars")
    widget = bench.create(OWLoess, {"Data": data}, span=0.3)
    wiggly = curve_of(widget)
    widget.keep_button.click()
    widget.controls.span.setValue(1)
    other = SmootherLearner(Polynomial(1))
    other.name = "A line"
    signals = {"Data": data, "Other Smoothers": [other]}
    reopened = bench.create(OWLoess, signals, **bench.saved(widget))
    assert {"Span 0.3", "Span 1", "A line"} <= {key.label for key in reopened.view.legend.keys}
    assert_array_equal(reopened.view.kept[0].lines[0][:, 1], wiggly)
    x, y = reopened.view.content.others[0].lines[0].T
    assert_allclose(y, np.polyval(np.polyfit(data.X[:, 0], data.Y, 1), x))
    bench.send(reopened, {"Data": example("mcycle")})
    assert not reopened.view.kept
    widget.undo_history.reset.trigger()
    bench.wait(widget)
    assert not widget.view.kept


def test_clicks_add_and_remove_points_of_a_what_if(bench):
    data = example("cars")
    options = {"kind": "polynomial", "highest_power": 1}
    widget = bench.show(bench.create(OWSpline, {"Data": data}, **options))
    true = bench.output(widget, "Curve").X
    click(bench, widget, 6, 100)
    assert widget.view.content.before is None
    widget.edit_button.click()
    for point in ((6, 100), (24, 120), (10, 80), (10, 80)):
        click(bench, widget, *point)
    ((*_, x, y),) = widget.additions
    assert (x, y) == pytest.approx((6, 100), abs=0.5)
    line = np.polyfit(np.r_[np.delete(data.X, 48), x], np.r_[np.delete(data.Y, 48), y], 1)
    reopened = bench.create(OWSpline, {"Data": data}, **bench.saved(widget))
    assert_allclose(curve_of(reopened), np.polyval(line, reopened.view.content.curves[0].x))
    assert_array_equal(bench.output(reopened, "Curve").X, true)
    drag(widget.view, widget.view.panels[0], (x, y), (15, 5))
    assert widget.additions[0][3:] == pytest.approx([15, 5], abs=0.5)


@every_smoother
def test_a_yes_or_a_no_gets_a_chance_that_other_widgets_can_use(bench, widget_class):
    frame = mixed_frame(400)
    frame["y"] = (frame["y"] > frame["y"].median()).map({True: "yes", False: "no"})
    data = to_table(frame.astype({"y": "category"}), target="y")
    widget = bench.create(widget_class, {"Data": data}, predictors=["x"], show_residuals=True)
    assert widget.view.panels[0].y_axis.title == "Chance of y = yes"
    curve, model = to_frame(bench.output(widget, "Curve")), bench.output(widget, "Model")
    assert curve[["lower", "fit", "upper"]].stack().between(0, 1).all()
    assert_allclose(bench.output(widget, "Data").get_column("fit"), model(data, model.Probs)[:, 1])
    assert AUC(CrossValidation(k=3)(data, [bench.output(widget, "Smoother")]))[0] > 0.7
    for other in (
        bench.create(OWQQPlot, {"Model": model}),
        bench.create(OWCompareModels, {"Models": [model]}),
    ):
        assert other.view.panels, messages(other.Error)


def test_a_new_running_smoother_follows_the_tail_of_a_skewed_column(bench):
    x = np.random.default_rng(0).lognormal(0, 1.2, 200)
    widget = bench.create(OWRunningSmoother, {"Data": mixed(x=x, y=2 * x)}, predictors=["x"])
    assert widget.view.panels[0].x_axis.is_log
    assert curve_of(widget)[-1] == pytest.approx(2 * x.max())


def test_the_trend_of_a_line_s_residuals_bends_as_the_truth_does(bench):
    data = mixed(y=lambda frame: frame["x"] ** 2)
    options = {"predictors": ["x"], "rule": "df", "df": 2.0, "show_residuals": True}
    widget = bench.create(OWSpline, {"Data": data}, **options)
    assert widget.view.panels[1].x_axis.title == "Fitted value"
    first, middle, last = widget.view.content.residuals.trend[[0, 25, -1], 1]
    assert first > 0 > middle
    assert last > 0


def test_bias_variance_has_its_own_slider_until_the_smoother_changes(bench):
    widget = bench.create(OWBiasVariance, {"Smoothers": [SmootherLearner(RunningMean(5))]})
    assert widget.result.content.setting == "k = 5"
    widget.controls.wiggliness.setValue(25)
    bench.wait(widget)
    assert widget.result.content.setting == "k = 25"
    assert widget.result.content.figures["variance"] == pytest.approx(0.25 / 25, rel=0.1)
    signals = {"Smoothers": [SmootherLearner(RunningMean(5))]}
    assert bench.create(OWBiasVariance, signals, **bench.saved(widget)).result.value == 25
    bench.send(widget, {"Smoothers": [SmootherLearner(Loess(0.3))]})
    assert widget.result.content.setting == "span = 0.3"
    assert widget.controls.wiggliness.value() == 0.3


def test_samples_are_drawn_one_at_a_time_on_still_axes(bench):
    widget = bench.show(bench.create(OWBiasVariance, inputs(OWBiasVariance)))
    panel, experiment = widget.view.panels[0], widget.result.content.experiment
    area = panel.vb.viewRect()
    for index in range(3):
        widget.new_button.click()
        assert_array_equal(panel.scatter.y, experiment.sample(index))
        assert_array_equal(panel.marks()[-2].getData()[1], widget.result.content.fits.curves[index])
    assert panel.vb.viewRect() == area
    choose(widget.controls.truth, "line")
    widget.all_button.click()
    assert widget.view.n_drawn == 0


def test_a_long_warning_can_be_read_whole(bench):
    widget = bench.show(bench.create(OWLoess, {"Data": mixed()}))
    assert not widget.message_strip.isVisible()
    text = "<b>This warning is far too long for the status bar. " * 3
    widget.Warning.notices(text)
    bench.until(widget.message_strip.isVisible)
    assert text in widget.message_strip.toPlainText()
    widget.Warning.clear()
    bench.until(lambda: not widget.message_strip.isVisible())
