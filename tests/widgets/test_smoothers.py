"""Running Smoother and Spline, and what they share with LOESS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.evaluation import RMSE, CrossValidation

from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.smoothing import (
    BinnedMean,
    RegressionSpline,
    RunningLine,
    RunningMean,
    SmoothingSpline,
)
from orangecontrib.reglab.widgets.common.player import PlayButton
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owrunningsmoother import OWRunningSmoother
from orangecontrib.reglab.widgets.owspline import OWSpline
from tests.bench import choose, double_click, drag, hover
from tests.tables import example, mixed, mixed_frame

every_smoother = pytest.mark.parametrize("widget_class", [OWRunningSmoother, OWLoess, OWSpline])


@pytest.mark.parametrize(
    ("widget_class", "choices", "number", "expected"),
    [
        (OWRunningSmoother, {"method": "width"}, ("bins", 4), BinnedMean(4)),
        (OWRunningSmoother, {"method": "count"}, ("bins", 4), BinnedMean(4, "count")),
        (OWRunningSmoother, {"method": "mean"}, ("k", 20), RunningMean(20)),
        (OWRunningSmoother, {"method": "line"}, ("k", 20), RunningLine(20)),
        (OWSpline, {}, ("lam", 1e-5), SmoothingSpline(1e-5)),
        (OWSpline, {"rule": "df"}, ("df", 7.5), SmoothingSpline(df=7.5)),
        (OWSpline, {"rule": "loo"}, None, SmoothingSpline(criterion="loo")),
        (OWSpline, {"kind": "natural"}, ("n_knots", 2), RegressionSpline(2, "natural")),
        (OWSpline, {"kind": "truncated", "degree": 1}, None, RegressionSpline(3, "truncated", 1)),
    ],
)
def test_the_controls_make_the_smoother(bench, widget_class, choices, number, expected):
    data = example("cars")
    widget = bench.create(widget_class, {"Data": data})
    for name, key in choices.items():
        choose(getattr(widget.controls, name), key)
    if number:
        getattr(widget.controls, number[0]).setValue(number[1])
    assert_allclose(
        bench.output(widget, "Model")(data), expected.fit(data.X, data.Y).predict(data.X)
    )


@every_smoother
def test_groups_get_curves_that_score_and_check(bench, widget_class):
    data = mixed()
    widget = bench.show(bench.create(widget_class, {"Data": data}))
    pooled = bench.output(widget, "Smoother")
    choose(widget.controls.group, "g")
    assert list(to_frame(bench.output(widget, "Curve"))["g"].unique()) == ["a", "b", "c"]
    assert "g = b" in [key.label for key in widget.view.legend.keys]
    errors = RMSE(CrossValidation(k=3)(data, [pooled, bench.output(widget, "Smoother")]))
    assert errors[1] < 0.75 * errors[0]
    assert bench.create(OWGridCheck, {"Model": bench.output(widget, "Model")}).view.panels


@every_smoother
def test_a_dragged_point_bends_the_curve_and_nothing_else(bench, widget_class):
    data = example("cars")
    before = data.copy()
    widget = bench.show(bench.create(widget_class, {"Data": data}))
    true, outputs = widget.view.content.curves[0].estimate.fit, bench.output(widget, "Curve")
    drag(widget.view, widget.view.panels[0], (24, 120), (24, 10))
    assert_array_equal(bench.output(widget, "Curve").X, outputs.X)
    assert widget.view.content.curves[0].estimate.fit[-1] < true[-1] - 5
    assert_array_equal(data.Y, before.Y)
    reopened = bench.create(widget_class, {"Data": data}, **bench.saved(widget))
    assert reopened.view.content.changed.tolist() == [48]
    bench.send(reopened, {"Data": example("mcycle")})
    assert reopened.view.content.before is None
    widget.undo_history.reset.trigger()
    bench.wait(widget)
    assert_array_equal(widget.view.content.curves[0].estimate.fit, true)


@every_smoother
def test_the_kernel_under_the_pointer_gives_the_fit(bench, widget_class):
    data = example("cars")
    widget = bench.create(widget_class, {"Data": data}, show_kernel=True, show_residuals=True)
    main, kernel, residuals = bench.show(widget).view.panels
    hover(widget.view, main, 17.2, 40)
    (_, fit), (_, shares) = main.marks("window")[-1].getData(), kernel.marks("kernel")[-1].getData()
    assert shares @ data.Y == pytest.approx(fit[0])
    assert_allclose(residuals.scatter.y, data.Y - widget.result.model(data))
    drag(widget.view, main, (8, 100), (12, 100))
    assert kernel.vb.viewRange()[0] == pytest.approx(main.vb.viewRange()[0])


@every_smoother
def test_play_sweeps_from_left_to_right(bench, widget_class):
    widget = bench.show(bench.create(widget_class, {"Data": example("mcycle")}))
    play = next(button for button in widget.findChildren(PlayButton) if button.isVisible())
    slider = play.parentWidget().slider
    slider.setValue(slider.maximum())
    smoothest = bench.output(widget, "Model").estimator.edf_
    play.click()
    bench.until(lambda: widget.result.model.estimator.edf_ > 30)
    slider.setValue(slider.maximum() - 2)
    bench.until(lambda: not play.isChecked())
    assert bench.output(widget, "Model").estimator.edf_ == smoothest < 4


def test_knots_are_dragged_added_removed_and_saved(bench):
    data = example("cars")
    widget = bench.show(bench.create(OWSpline, {"Data": data}, kind="bspline"))
    view, panel = widget.view, widget.view.panels[0]

    def knots(source=widget):
        return bench.output(source, "Model").estimator.knots_

    drag(view, panel, (12, 110), (9, 110))
    assert_allclose(knots(), [9, 15, 19], atol=0.1)
    double_click(view, panel, 22, 5)
    assert_allclose(knots(), [9, 15, 19, 22], atol=0.1)
    double_click(view, panel, 15, 110)
    assert_allclose(knots(), [9, 19, 22], atol=0.1)
    assert_array_equal(
        knots(bench.create(OWSpline, {"Data": data}, **bench.saved(widget))), knots()
    )
    widget.controls.n_knots.setValue(1)
    assert_allclose(knots(), [15])


def test_the_loss_and_the_basis_are_shown(bench):
    widget = bench.create(OWSpline, {"Data": example("cars")}, show_loss=True, show_basis=True)
    spline = bench.output(widget, "Model").estimator
    assert widget.controls.lam.value() == pytest.approx(spline.lam_, rel=1e-3)
    path, dot = widget.view.panels[1].marks()
    assert_allclose(dot.getData(), [[np.log10(spline.penalty_ / spline.lam_)], [spline.misfit_]])
    bending, misfit = path.getData()
    assert (np.diff(bending) < 0).all()
    assert (np.diff(misfit) > 0).all()
    assert len(widget.view.panels[0].marks()) > 21


def test_a_date_can_be_dragged(bench):
    frame = mixed_frame(30)
    frame["x"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(30), "D")
    widget = bench.show(bench.create(OWSpline, {"Data": to_table(frame, target="y")}))
    points = widget.view.panels[0].scatter
    drag(widget.view, widget.view.panels[0], (points.x[9], points.y[9]), (points.x[20], 0))
    bench.wait(widget)
    assert widget.view.content.scatter.x[9] == pytest.approx(points.x[20], abs=20_000)
