"""The three checks, given Orange's classifiers and our own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange import classification
from Orange.data import Table
from Orange.regression import LinearRegressionLearner
from scipy import special

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owdensitycheck import OWDensityCheck
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, drag, messages
from tests.tables import mixed, quietly


def binary(n=400, seed=0):
    def outcome(frame):
        is_yes = np.random.default_rng(seed + 99).random(n) < special.expit(2 * frame["z"] ** 2 - 2)
        return pd.Categorical.from_codes(is_yes.astype(int), ["no", "yes"])

    return mixed(n, seed, y=outcome)


@pytest.mark.parametrize("name", ["RandomForest", "Tree", "NaiveBayes", "KNN"])
def test_every_check_keeps_every_held_out_row(bench, name):
    model = getattr(classification, f"{name}Learner")()(binary())
    held_out = binary(seed=1)
    for widget_class in (OWQQPlot, OWDensityCheck, OWGridCheck):
        widget = bench.create(widget_class, {"Model": model, "Data": held_out}, n_simulations=20)
        assert np.isfinite(bench.output(widget, "Data").metas[:, 0].astype(float)).all()
        assert "training" not in widget.view.legend.caption
        chances = model(held_out, model.Probs)[:, 1]
        is_ever_wrong = (np.abs(held_out.Y - chances) == 1).any()
        assert ("certain, but wrong" in messages(widget.Warning)) == is_ever_wrong


def test_binned_residuals_are_observed_minus_predicted_shares(bench):
    titanic = Table("titanic")
    model = classification.LogisticRegressionLearner()(titanic)
    widget = bench.create(OWGridCheck, {"Model": model}, variable="status")
    errors = pd.Series(titanic.Y - model(titanic, model.Probs)[:, 1])
    expected = errors.groupby(titanic.get_column("status")).mean()
    assert_allclose(bench.output(widget, "Bins").get_column("observed"), expected)
    assert (
        widget.view.panels[0].y_axis.title == "Observed minus predicted share with survived = yes"
    )
    assert "training rows" in widget.view.legend.caption
    choose(widget.controls.checked_class, "no")
    assert_allclose(bench.output(widget, "Bins").get_column("observed"), -expected)


@pytest.mark.parametrize(
    ("learner", "target"),
    [
        (classification.NaiveBayesLearner(), "g"),
        (GAMLearner(GAM("~ x + z", "multinomial")), "g"),
        (GAMLearner(GAM("~ x + z", "ordinal")), "g"),
        (GAMLearner(GAM("~ x + z", "binomial")), "two"),
    ],
)
def test_a_calibration_is_of_the_chosen_class(bench, learner, target):
    def outcome(frame):
        return pd.qcut(frame["y"], 3 if target == "g" else 2, labels=False).astype("category")

    data = mixed(y=outcome)
    model = quietly(learner, data)
    widget = bench.create(OWQQPlot, {"Model": model})
    choose(widget.controls.plot, "calibration")
    choose(widget.controls.checked_class, "0")
    table = to_frame(bench.output(widget, "Quantiles"))
    assert table["count"] @ table["observed"] == pytest.approx((data.Y == 0).sum())
    total = model(data, model.Probs)[:, 0].sum()
    assert table["count"] @ table["predicted"] == pytest.approx(total, abs=0.01)


def test_a_classifier_opens_on_its_calibration_where_a_click_selects_a_group(bench):
    model = classification.KNNLearner()(binary())
    widget = bench.show(bench.create(OWQQPlot, {"Model": model}))
    assert widget.controls.plot.currentData() == "calibration"
    group = to_frame(bench.output(widget, "Quantiles")).iloc[2]
    point = group["predicted"], group["observed"]
    drag(widget.view, widget.view.panels[0], point, point)
    selected = bench.output(widget, "Selected Data")
    assert (len(selected), selected.Y.mean()) == (group["count"], group["observed"])
    bench.send(widget, {"Model": LinearRegressionLearner()(mixed())})
    assert widget.controls.plot.currentData() == "qq"
    choose(widget.controls.plot, "calibration")
    bench.wait(widget)
    assert "needs a classifier" in messages(widget.Error)


def test_the_scan_finds_the_bend_that_a_logistic_regression_misses(bench):
    model = classification.LogisticRegressionLearner()(binary(1000))
    widget = bench.create(OWGridCheck, {"Model": model})
    widget.finder.button.click()
    bench.until(lambda: widget.finder.patterns)
    assert "errors for y = yes change with z:" in widget.finder.list.topLevelItem(0).text(0)
    assert "held-out" in widget.finder.verdict.text()
