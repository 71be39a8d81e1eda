import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.evaluation import CA, CrossValidation
from Orange.preprocess import Normalize

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.mars import MARSLearner
from orangecontrib.reglab.bridge.models import assess
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.mars import MARS
from orangecontrib.reglab.widgets.owmars import OWMARS
from tests.bench import choose, drag, messages
from tests.compute.mars.test_mars import interacting
from tests.tables import mixed

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "It keeps the rows that lack a "
    "feature: see test_gaps_are_counted_and_every_row_is_predicted."
}


def test_the_controls_are_the_estimator_s_options(bench):
    frame, y = interacting()
    data = to_table(frame.assign(y=y), target="y")
    widget = bench.create(OWMARS, {"Data": data, "Preprocessor": Normalize()})
    choose(widget.controls.degree, 2)
    widget.controls.most_terms.setValue(7)
    widget.controls.penalty.setValue(0)
    expected = MARS(2, 7, penalty=0).fit(frame, y)
    assert_allclose(bench.output(widget, "Model")(data), expected.predict(frame))
    assert widget.equation_text.toPlainText() == expected.equation_
    assert list(to_frame(bench.output(widget, "Terms"))["term"]) == list(expected.terms_["term"])
    assert "limit of 7 terms" in messages(widget.Information)
    widget.create_report_html()
    assert "Of two features" in widget.report_html
    assert expected.terms_["term"][1] in widget.report_html


def test_a_click_on_the_path_chooses_the_size_for_the_learner_too(bench):
    data = mixed()
    widget = bench.show(bench.create(OWMARS, {"Data": data}))
    best = len(bench.output(widget, "Terms"))
    drag(widget.view, widget.view.panels[0], (2, 0.5), (2, 0.5))
    assert len(bench.output(widget, "Terms")) == widget.controls.kept_terms.value() == 3 < best
    assert len(bench.output(widget, "Learner")(data).estimator.terms_) == 3
    drag(bench.show(widget).view, widget.view.panels[0], (best - 1, 0.5), (best - 1, 0.5))
    assert len(bench.output(widget, "Terms")) == best
    assert bench.saved(widget)["kept_terms"] == 0
    widget.controls.kept_terms.setValue(99)
    bench.wait(widget)
    assert "cannot keep 99" in messages(widget.Warning)


def test_gaps_are_counted_and_every_row_is_predicted(bench):
    data = mixed(x=lambda f: f["x"].mask(f.index < 2), y=lambda f: f["y"].mask(f.index == 7))
    widget = bench.create(OWMARS, {"Data": data})
    assert "Left out 1 row" in messages(widget.Warning)
    assert "In 2 rows" in messages(widget.Warning)
    assert np.isfinite(bench.output(widget, "Model")(data)).all()


@pytest.mark.parametrize("classes", ["ba", "cab"])
def test_classes_are_predicted_checked_and_explained_by_name(classes):
    def classed(frame):
        found = pd.qcut(frame["y"] + np.cos(frame.index), len(classes), list(classes))
        return found.cat.set_categories(["absent", *classes])

    data = mixed(300, y=classed)
    model = MARSLearner()(data)
    chances = model(data, model.Probs)
    assert not chances[:, 0].any()
    assert CA(CrossValidation(k=2)(data, [MARSLearner()]))[0] > 1.4 / len(classes)
    checked = assess(model, data)
    assert_allclose(checked.distribution.mean(), chances[:, -1])
    assert_allclose(checked.y, len(classes) == data.Y)
    predictor = explained(model).subject.predictor
    assert not predictor.can_interact(0, 1)
    assert_allclose(predictor.expected(predictor.encode(data.X)), chances[:, -1])


def test_fitting_again_chooses_among_all_the_features():
    model = MARSLearner()(mixed(y=lambda f: f["x"]))
    other = mixed(y=lambda f: f["z"])
    assert_allclose(model.refitted(other)(other), other.Y, atol=1e-9)
