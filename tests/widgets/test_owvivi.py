import numpy as np
import pytest
from numpy.testing import assert_allclose
from Orange.modelling import KNNLearner

from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.widgets import owvivi
from orangecontrib.reglab.widgets.owmodelslices import OWModelSlices
from orangecontrib.reglab.widgets.owpdp import OWPDP
from orangecontrib.reglab.widgets.owvivi import OWVIVI
from tests.bench import choose, messages
from tests.tables import example, mixed
from tests.widgets.explaining import KEEPS_INCOMPLETE_ROWS, boosted, search

DOES_NOT_APPLY = KEEPS_INCOMPLETE_ROWS


def test_lstat_and_rm_lead_and_normalising_computes_nothing(bench, monkeypatch):
    widget = bench.create(OWVIVI, {"Model": boosted(example("housing"))})
    assert set(to_frame(bench.output(widget, "Scores"))["feature"][:2]) == {"LSTAT", "RM"}
    raw = bench.output(widget, "VIVI Matrix").scores
    monkeypatch.delattr(owvivi, "vivi")
    widget.controls.normalized.click()
    normalised = bench.output(widget, "VIVI Matrix").scores.interaction
    assert_allclose(normalised * raw.joint_size, raw.interaction)


def test_a_classifier_has_a_class_and_a_scale(bench):
    widget = bench.show(bench.create(OWVIVI, {"Model": boosted(mixed(y=lambda f: f["g"]))}))
    assert bench.output(widget, "VIVI Matrix").target == "Log-odds of y = c"
    choose(widget.controls.target_class, "a")
    choose(widget.controls.scale, "probability")
    choose(widget.controls.importance, "own")
    matrix = bench.output(widget, "VIVI Matrix")
    assert matrix.target == "Probability of y = a"
    assert matrix.scores.importance["g"] == pytest.approx(1)


def test_partial_results_are_drawn_as_they_come(bench, monkeypatch):
    monkeypatch.setattr(owvivi, "_SECONDS_BETWEEN_PREVIEWS", 0)
    widget, known = bench.create(OWVIVI, grid_size=5), []
    show = widget.view.show_content
    monkeypatch.setattr(
        widget.view,
        "show_content",
        lambda c: (known.append(c.matrix.interaction.count().sum()), show(c)),
    )
    bench.send(widget, {"Model": KNNLearner()(mixed())})
    assert known == [3, 5, 7, 9, 9]


@pytest.mark.parametrize("widget_class", [OWVIVI, OWPDP, OWModelSlices])
def test_missing_values_are_counted_and_left_to_the_model(bench, widget_class):
    data = mixed(x=lambda frame: frame["x"].mask(frame.index < 3))
    widget = bench.create(widget_class, {"Model": boosted(data)})
    assert "3 rows" in messages(widget.Warning)
    assert np.array_equal(bench.outputs(widget).get("Data", data).ids, data.ids)


def test_a_search_finds_a_feature_with_its_pairs(bench):
    widget = bench.create(OWVIVI, {"Model": boosted()}, n_bars=3)
    assert "The strongest 3 of 10 features" in widget.view.legend.caption
    search(bench, widget, "x2")
    features, pairs = (panel.y_axis.levels for panel in widget.view.panels)
    assert (features, pairs[-1]) == (("x2",), "x1 × x2")
    assert all("x2" in pair for pair in pairs)
