"""QQ Plot and Grid Check with several models, and at any level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.classification import KNNLearner, NaiveBayesLearner
from Orange.regression import LinearRegressionLearner, MeanLearner
from scipy import stats

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, drag, messages
from tests.tables import mixed, mixed_frame, quietly
from tests.widgets.test_checking_classifiers import binary


def two(data=None):
    data = mixed() if data is None else data
    return [LinearRegressionLearner()(data), MeanLearner()(data)]


def figures(bench, widget):
    return to_frame(bench.output(widget, widget.Outputs.figures.name))


@pytest.mark.parametrize(
    ("widget_class", "settings", "n_panels"),
    [
        (OWQQPlot, {"plot": "worm", "kind": "response"}, 1),
        (OWQQPlot, {"plot": "histogram"}, 2),
        (OWQQPlot, {"plot": "autocorrelation"}, 2),
        (OWQQPlot, {"plot": "calibration"}, 1),
        (OWGridCheck, {"variable": "x", "statistic": "sd"}, 1),
        (OWGridCheck, {"variable": "x", "second_variable": "g"}, 2),
    ],
)
def test_each_model_has_the_figures_that_it_has_alone(bench, widget_class, settings, n_panels):
    models = two()
    if settings.get("plot") == "calibration":
        models = [NaiveBayesLearner()(binary()), KNNLearner()(binary())]
    widget = bench.create(widget_class, {"Model": models}, n_simulations=20, **settings)
    assert len(widget.view.panels) == n_panels
    together = figures(bench, widget)
    widget.create_report_html()
    for model in models:
        assert model.name in widget.report_html
        alone = bench.create(widget_class, {"Model": model}, n_simulations=20, **settings)
        own = together[together["model"] == model.name].drop(columns="model")
        pd.testing.assert_frame_equal(own.reset_index(drop=True), figures(bench, alone))


def test_a_drag_selects_the_rows_of_any_curve(bench):
    widget = bench.show(bench.create(OWQQPlot, {"Model": two()}))
    area = widget.view.panels[0].vb.viewRect()
    drag(widget.view, widget.view.panels[0], (0, 1.5), (area.right(), area.bottom()))
    rows = to_frame(bench.output(widget, "Data"))
    is_high = rows.filter(like="quantile residual (") >= widget.selection[0][3]
    assert is_high.any(axis=1).sum() > is_high.sum().max()
    assert is_high.any(axis=1).tolist() == (rows["Selected"] == "Yes").tolist()


def test_the_models_share_their_rows_and_their_bins(bench):
    data = mixed(x=lambda frame: frame["x"].where(frame.index >= 10))
    models = [quietly(GAMLearner(GAM("~ x")), data), LinearRegressionLearner()(data)]
    widget = bench.create(OWGridCheck, {"Model": models}, n_simulations=20)
    assert (
        figures(bench, widget).groupby("model", observed=True)["count"].sum().tolist() == [190] * 2
    )
    assert "GAM: Left out 10 rows" in messages(widget.Warning)
    first, second = (part.content.check.bins.centres for part in widget.result.parts)
    assert set(first.ravel()) < set(second.ravel())


def test_a_model_that_cannot_be_checked_is_named_and_can_be_taken_away(bench):
    narrow = to_table(mixed_frame().drop(columns="z"), target="y")
    models = [MeanLearner()(narrow), LinearRegressionLearner()(mixed())]
    widget = bench.create(OWQQPlot, {"Model": models})
    assert messages(widget.Error).startswith("linear regression: ")
    bench.send(widget, {"Model": [models[0], None]})
    assert "model" not in figures(bench, widget)


def test_a_band_takes_any_level(bench):
    widget = bench.create(OWQQPlot, {"Model": two()[0]}, kind="uniform")
    widget.controls.level.setValue(0.873)
    ranks = np.arange(1, 201)
    expected = stats.beta.interval(0.873, ranks, 201 - ranks)
    assert_allclose(figures(bench, widget)[["lower", "upper"]].T, expected)


def test_glyphs_follow_the_kind_and_the_level_but_not_in_an_old_workflow(bench):
    inputs = {"Model": two(mixed(1500))[0]}
    stored = {"variable": "x", "second_variable": "z", "kind": "pearson", "glyph": "worm"}
    widget = bench.create(OWGridCheck, inputs, __version__=1, n_simulations=20, **stored)
    assert "Worm" not in widget.view.legend.keys[-1].label
    choose(widget.controls.glyph, "worm")
    widget.controls.level.setValue(0.7)
    bench.wait(widget)
    assert widget.view.legend.keys[-1].label == "Worm, bold outside its 70% band"
