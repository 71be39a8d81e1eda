from numpy.testing import assert_allclose

from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.smoothing import (
    BinnedMean,
    RunningMean,
    SmoothingSpline,
    cross_validate,
)
from orangecontrib.reglab.widgets.owtunesmoother import OWTuneSmoother
from tests.bench import choose, hover
from tests.tables import example, mixed


def inputs(data):
    return {"Data": data, "Smoothers": SmootherLearner(BinnedMean(equal="count"))}


def test_the_best_of_several_smoothers_goes_out(bench):
    data, learners = (
        example("mcycle"),
        [SmootherLearner(s) for s in (BinnedMean(), SmoothingSpline())],
    )
    widget = bench.create(OWTuneSmoother, {"Data": data, "Smoothers": learners}, folds=5, seed=4)
    tuning = cross_validate(SmoothingSpline(), data.X, data.Y, folds=5, random_state=4)
    scores = to_frame(bench.output(widget, "Scores"))
    assert_allclose(scores["mse"][-len(tuning.mean) :], tuning.mean)
    assert bench.output(widget, "Smoother").estimator.lam == tuning.knob.values[tuning.minimum]
    candidates = widget.result.content.candidates
    choose(widget.controls.rule, "one_standard_error")
    assert (
        bench.output(widget, "Model").estimator.lam_
        == tuning.knob.values[tuning.one_standard_error]
    )
    assert widget.result.content.candidates is candidates
    assert learners[1].estimator.lam is None


def test_the_pointer_previews_a_value(bench):
    signals = {"Data": mixed(), "Smoothers": SmootherLearner(RunningMean(), group="g")}
    widget = bench.show(bench.create(OWTuneSmoother, signals, own_axis=True, folds=3))
    errors, preview = widget.view.panels
    hover(widget.view, errors, 0, errors.vb.viewRect().center().y())
    assert "k = 1" in preview.titleLabel.text
    assert len(preview.marks("preview")[0].getData()[0]) == 3 * 1001
