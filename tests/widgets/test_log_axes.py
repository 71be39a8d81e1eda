"""A logarithmic axis moves the marks, and leaves the model and the outputs in the data's units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owdensitycheck import OWDensityCheck
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owspline import OWSpline
from tests.bench import choose, drag, hover
from tests.tables import mixed


def skewed():
    return mixed(600, x=lambda f: 10 ** (f["x"] / 2))


def switched(bench, widget):
    bench.show(widget)
    assert widget.controls.logs_skewed.isVisible()
    widget.controls.logs_skewed.click()
    bench.wait(widget)
    bench.show(widget)
    assert widget.view.panels[0].x_axis.is_log
    return widget.view.panels[0]


def test_a_smoother_keeps_its_fit_and_is_drawn_finely_at_the_low_end(bench):
    data = skewed()
    widget = bench.create(
        OWLoess, {"Data": data}, predictors=["x"], show_kernel=True, logs_skewed=False
    )
    before = bench.output(widget, "Curve").X
    panel = switched(bench, widget)
    assert_array_equal(bench.output(widget, "Curve").X, before)
    assert_allclose(panel.scatter.x, np.log10(data.X[:, 0]))
    x, fit = panel.marks()[-1].getData()
    assert_allclose(np.diff(x), np.ptp(x) / (len(x) - 1))
    assert_allclose(fit, bench.output(widget, "Model").estimator.predict(10**x))
    hover(widget.view, panel, 2, 1)
    assert panel.marks("window")[-1].getData()[0] == pytest.approx([2], abs=0.01)
    assert float(panel.describe(2, 1)[0][1]) == pytest.approx(100, rel=0.03)


def test_dragged_rows_and_knots_are_stored_in_the_data_s_units(bench):
    options = {"predictors": ["x"], "kind": "natural", "knots": [10.0], "knots_along": "x"}
    widget = bench.create(OWSpline, {"Data": skewed()}, logs_skewed=False, **options)
    panel = switched(bench, widget)
    low = panel.covered_y[0]
    drag(widget.view, panel, (1, low), (2, low))
    assert widget.knots == pytest.approx([100], rel=0.02)
    bench.wait(widget)
    panel = widget.view.panels[0]
    drag(widget.view, panel, (panel.scatter.x[0], panel.scatter.y[0]), (1, 0))
    assert widget.moves[0][3] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("kind", "output"), [(OWGridCheck, "Bins"), (OWDensityCheck, "Densities")])
def test_a_check_spreads_its_bins_and_selects_the_rows_under_the_pointer(bench, kind, output):
    data = skewed()
    model = GAMLearner(GAM("y ~ s(log(x)) + z + g"))(data)
    widget = bench.create(kind, {"Model": model}, variable="x")
    panel = switched(bench, widget)
    places = np.unique(bench.output(widget, output).get_column("x"))
    assert np.median(places) == pytest.approx(10**1.5, rel=0.3)
    drag(widget.view, panel, (1, panel.covered_y[0]), (2, panel.covered_y[1]))
    selected = bench.output(widget, "Selected Data").get_column("x")
    assert len(selected) > 150
    assert 8 < selected.min() < selected.max() < 120
    choose(widget.controls.variable, "z")
    bench.wait(widget)
    assert not widget.view.panels[0].x_axis.is_log
    assert not widget.controls.logs_skewed.isVisible()
