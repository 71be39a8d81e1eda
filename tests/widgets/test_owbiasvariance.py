import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.smoothing import Loess, RegressionSpline, RunningMean
from orangecontrib.reglab.widgets.owbiasvariance import OWBiasVariance
from tests.bench import choose, messages


def inputs(data):
    return {"Smoothers": SmootherLearner(RunningMean())}


def test_the_controls_set_the_experiment(bench):
    widget = bench.create(OWBiasVariance, inputs(None))
    widget.controls.noise.setValue(2)
    choose(widget.controls.truth, "line")
    scores = to_frame(bench.output(widget, "Scores"))
    assert_allclose(scores["variance"], 4 / scores["value"])
    assert widget.result.content.fits.variance.mean() == pytest.approx(0.4, rel=0.1)


def test_each_smoother_can_be_shown(bench):
    learners = [SmootherLearner(s) for s in (RegressionSpline((12.0, 19.0)), Loess(robust=True))]
    widget = bench.create(OWBiasVariance, {"Smoothers": learners}, n_samples=3)
    assert (widget.result.content.fits.edf, messages(widget.Warning)) == (6, "")
    choose(widget.controls.shown, widget.controls.shown.itemData(1))
    assert to_frame(bench.output(widget, "Scores"))["smoother"].nunique() == 2
    assert widget.result.content.fits.edf < 6
