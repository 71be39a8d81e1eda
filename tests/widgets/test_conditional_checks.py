"""Density Check and Grid Check."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.modelling import RandomForestLearner
from Orange.regression import LinearRegressionLearner

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owdensitycheck import OWDensityCheck
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, drag, hover, messages
from tests.compute.gam.test_estimator import FAMILIES, simulated
from tests.tables import example, mixed

BOTH = pytest.mark.parametrize("widget_class", [OWDensityCheck, OWGridCheck])


@pytest.mark.parametrize("family", FAMILIES)
def test_all_checks_take_every_family(bench, family):
    model = GAMLearner(GAM("~ s(x, bs='cr')", family))(
        to_table(simulated(family, 500, 0), target="y")
    )
    for widget_class in (OWQQPlot, OWDensityCheck, OWGridCheck):
        widget = bench.create(widget_class, {"Model": model}, kind="deviance", n_simulations=20)
        assert not messages(widget.Error)
        assert (
            0.5
            < bench.output(widget, "Data").get_column("deviance residual").astype(float).std()
            < 1.5
        )


@BOTH
def test_find_patterns_shows_what_it_finds_for_any_model(bench, widget_class):
    widget = bench.create(
        widget_class, {"Model": LinearRegressionLearner()(example("wrong_variance"))}
    )
    widget.finder.button.click()
    bench.until(lambda: widget.finder.patterns)
    first = widget.finder.list.topLevelItem(0)
    assert (
        " ".join(first.text(0).split()) == "The spread changes with x: add it to the scale formula."
    )
    widget.finder.list.itemClicked.emit(first, 0)
    bench.wait(widget)
    assert widget.view.panels[0].x_axis.title == widget.controls.variable.currentText() == "x"
    assert getattr(widget, "statistic", "sd") == "sd"
    assert widget.finder.patterns
    bench.send(widget, {"Model": None})
    assert (widget.finder.list.topLevelItemCount(), widget.finder.button.isEnabled()) == (0, False)


@BOTH
def test_factors_dates_and_held_out_rows(bench, widget_class):
    def dated(seed):
        return mixed(
            400, seed, x=lambda f: pd.Timestamp("2020-01-01") + pd.to_timedelta(f["x"] * 50, "D")
        )

    widget = bench.show(
        bench.create(widget_class, {"Model": RandomForestLearner()(dated(0)), "Data": dated(1)})
    )
    assert "training" not in widget.view.legend.caption
    for name, is_date, levels in (("x", True, ()), ("g", False, ("a", "b", "c"))):
        choose(widget.controls.variable, name)
        bench.wait(widget)
        axis = widget.view.panels[0].x_axis
        assert (axis.is_date, axis.levels) == (is_date, levels)


def test_a_setting_does_not_predict_again(bench, monkeypatch):
    model = LinearRegressionLearner()(mixed())
    widget = bench.create(OWGridCheck, {"Model": model})
    monkeypatch.setattr(type(model), "__call__", None)
    choose(widget.controls.statistic, "sd")
    assert bench.output(widget, "Bins").get_column("expected")[10] == pytest.approx(1, abs=0.1)


def test_the_side_panel_follows_the_pointer(bench):
    model = LinearRegressionLearner()(example("wrong_variance"))
    widget = bench.show(bench.create(OWDensityCheck, {"Model": model}, variable="x"))
    main, side = widget.view.panels
    peaks = []
    for x in (-2.5, 2.5):
        hover(widget.view, main, x, 0)
        peaks.append([line.getData()[0].max() for line in side.marks("column")])
    (reference, narrow), (_, wide) = peaks
    assert narrow > 1.5 * reference > 1.8 * wide


@pytest.mark.parametrize("second", ["", "z", "g"])
def test_a_click_on_a_bin_outputs_its_rows(bench, second):
    model = GAMLearner()(mixed(1000))
    widget = bench.show(
        bench.create(OWGridCheck, {"Model": model}, variable="x", second_variable=second, bins=6)
    )
    bins = to_frame(bench.output(widget, "Bins"))
    fullest = bins["count"].argmax()
    position = widget.result.content.check.position[fullest]
    point = (position[0], position[1] if second else bins["observed"][fullest])
    drag(widget.view, widget.view.panels[0], point, point)
    selected = bench.output(widget, "Selected Data")
    assert len(selected) == bins["count"][fullest]
    assert_allclose(np.mean(selected.get_column("quantile residual")), bins["observed"][fullest])


@pytest.mark.parametrize("glyph", ["worm", "density"])
def test_glyphs_lie_over_the_hexagons(bench, glyph):
    widget = bench.show(
        bench.create(
            OWGridCheck, {"Model": GAMLearner()(mixed(3000))}, variable="x", second_variable="z"
        )
    )
    plain = len(widget.view.panels[0].marks())
    choose(widget.controls.glyph, glyph)
    bench.wait(widget)
    assert len(widget.view.panels[0].marks()) > plain
    assert glyph in widget.view.legend.keys[-1].label.lower()


def test_a_pattern_along_the_fitted_value_gets_advice_that_can_be_followed(bench):
    data = mixed(2000, y=lambda f: np.exp(f["y"]))
    widget = bench.create(OWGridCheck, {"Model": GAMLearner(GAM("y ~ s(x) + z + g"))(data)})
    widget.finder.button.click()
    bench.until(lambda: widget.finder.patterns)
    sentences = [each.sentence for each in widget.finder.patterns if "fitted" in each.finding]
    assert sentences
    assert not any("formula" in each for each in sentences)
