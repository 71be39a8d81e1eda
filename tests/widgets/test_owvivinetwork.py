from numpy.testing import assert_allclose

from orangecontrib.reglab.widgets.owvivinetwork import OWVIVINetwork
from tests.bench import choose, drag
from tests.widgets.explaining import additive_matrix, boosted, matrix_of


def inputs(data):
    return {"VIVI Matrix": additive_matrix(data)}


def test_the_threshold_filters_the_output(bench):
    widget = bench.create(OWVIVINetwork, {"VIVI Matrix": matrix_of(boosted())}, clustered=True)
    widget.controls.threshold.setValue(0.95)
    widget.controls.hide_isolated.click()
    assert set(bench.output(widget, "VIVI Matrix").scores.names) == {"x1", "x2"}
    assert len(widget.result.content.network.hulls) == 1


def test_nodes_are_selected_dragged_and_saved(bench):
    signals = {"VIVI Matrix": matrix_of(boosted())}
    widget = bench.show(bench.create(OWVIVINetwork, signals, arrangement="star"))
    view, leader = widget.view, widget.result.matrix.scores.names[0]
    drag(view, view.panels[0], (0, 0), (0, 0))
    assert [variable.name for variable in bench.output(widget, "Features")] == [leader]
    drag(view, view.panels[0], (0, 0), (0.3, -0.2))
    bench.wait(widget)
    reopened = bench.create(OWVIVINetwork, signals, **bench.saved(widget))
    assert_allclose(reopened.result.content.network.places[0], [0.3, -0.2], atol=0.01)
    choose(reopened.controls.arrangement, "circle")
    bench.wait(reopened)
    assert_allclose(reopened.result.content.network.places[0], [0, 1])
