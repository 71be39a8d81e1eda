import threading

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from Orange.data import Table
from Orange.evaluation import RMSE, CrossValidation

from orangecontrib.reglab.bridge.search import AutoGAMLearner
from orangecontrib.reglab.compute.search import stages
from orangecontrib.reglab.widgets.owautogam import OWAutoGAM
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import messages
from tests.tables import mixed, quietly

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "test_no_row_is_lost_to_a_gap"
}


def tick(widget, setting, name):
    widget.lists[setting].findItems(name, Qt.MatchExactly)[0].setCheckState(Qt.Checked)


def test_no_row_is_lost_to_a_gap(bench):
    data = mixed(x=lambda f: f["x"].mask(f.index < 40), g=lambda f: f["g"].mask(f.index > 170))
    model = bench.output(bench.create(OWAutoGAM, {"Data": data}), "GAM Model")
    assert model.estimator.n_rows_ == 200
    np.testing.assert_allclose(model(data), model.estimator.predict(model.predictors(data)))
    for kind, name in ((OWQQPlot, "Model"), (OWGAMEffects, "GAM Models")):
        widget = bench.create(kind, {name: model})
        assert not messages(widget.Error) + messages(widget.Warning)


def test_the_lists_force_in_and_keep_out(bench):
    widget = bench.create(OWAutoGAM, {"Data": mixed()})
    tick(widget, "kept_out", "x")
    assert bench.output(widget, "GAM Model").estimator.predictors_ == ["g", "z"]
    tick(widget, "forced", "x")
    assert widget.kept_out == []
    assert "x" in bench.output(widget, "GAM Model").estimator.predictors_


def test_a_stop_keeps_the_last_step_in_the_model_the_learner_and_the_workflow(bench, monkeypatch):
    go_on, curves = threading.Event(), stages.Search._curves

    def slow_curves(search):
        go_on.wait(60)
        yield from curves(search)

    monkeypatch.setattr(stages.Search, "_curves", slow_curves)
    widget = bench.create(OWAutoGAM)
    bench.send(widget, {"Data": mixed()}, wait=False)
    bench.until(lambda: widget.step_table.model().rowCount() == 2)
    widget.stop_button.click()
    go_on.set()
    lines = "y ~ s(g, bs='re') + x + z"
    assert bench.output(widget, "GAM Model").estimator.formula_ == lines
    assert bench.output(widget, "Learner")(mixed()).estimator.formula_ == lines
    assert "stops at step 2" in messages(widget.Information)
    reopened = bench.create(OWAutoGAM, {"Data": mixed()}, **bench.saved(widget))
    assert len(bench.output(reopened, "Steps")) == 2


def test_cross_validation_repeats_the_search_so_noise_scores_as_noise():
    random = np.random.default_rng(0)
    data = mixed(80, y=random.normal(size=80), **{f"v{i}": random.random(80) for i in range(12)})
    results = CrossValidation(k=4)(data, [AutoGAMLearner()])
    assert RMSE(results)[0] == pytest.approx(data.Y.std(), rel=0.05)


def test_classes_are_predicted_in_the_data_s_order():
    iris = Table("iris")
    assert (quietly(AutoGAMLearner(), iris)(iris) == iris.Y).mean() > 0.95


def test_the_gam_widget_starts_from_the_model_and_keeps_later_changes(bench):
    model = AutoGAMLearner()(mixed(x=lambda f: f["x"].mask(f.index < 9)))
    widget = bench.create(OWGAM, {"GAM Model": model})
    again = bench.output(widget, "GAM Model")
    np.testing.assert_allclose(again(mixed()), model(mixed()))
    assert "p-values are too small" in widget.figures.text()
    assert "after_search" in bench.output(widget, "Terms").domain
    widget.set_formula("y ~ z")
    bench.wait(widget)
    reopened = bench.create(OWGAM, {"GAM Model": model}, **bench.saved(widget))
    assert bench.output(reopened, "GAM Model").estimator.formula_ == "y ~ z"
