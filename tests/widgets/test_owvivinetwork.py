import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy

from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.widgets.owvivinetwork import OWVIVINetwork
from tests.bench import choose, drag, messages
from tests.widgets.explaining import additive_matrix, boosted, matrix_of, wide_square
from tests.widgets.lettering import illegible, lettering_of


def inputs(data):
    return {"VIVI Matrix": additive_matrix(data)}


def test_the_threshold_filters_the_output(bench):
    widget = bench.create(OWVIVINetwork, {"VIVI Matrix": matrix_of(boosted())}, clustered=True)
    choose(widget.controls.threshold_kind, "share")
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


NAMES = list("abcdefg")


def square():
    """Its 21 interactions are the numbers from 1 to 21."""
    values = np.zeros((7, 7))
    values[np.triu_indices(7, 1)] = np.random.default_rng(3).permutation(21) + 1
    return pd.DataFrame(values + values.T + np.diag(np.arange(7.0)), NAMES, NAMES)


def of_square(bench, **settings):
    return bench.create(OWVIVINetwork, {"Square Table": to_table(square())}, **settings)


def shown(bench, widget):
    bench.wait(widget)
    return widget.result.content.network


@pytest.mark.parametrize(
    ("kind", "control", "value", "weakest"),
    [
        ("share", "threshold", 0.5, 11),
        ("quantile", "threshold", 0.9, 19),
        ("quantile", "threshold", 1, 21),
        ("value", "threshold_value", 6.5, 7),
    ],
)
def test_the_threshold_is_a_share_a_quantile_or_a_value(bench, kind, control, value, weakest):
    widget = of_square(bench)
    choose(widget.controls.threshold_kind, kind)
    getattr(widget.controls, control).setValue(value)
    kept = bench.output(widget, "VIVI Matrix").scores.weights()
    assert np.unique(kept).tolist() == [0, *range(weakest, 22)]


@pytest.mark.parametrize("count", [2, 4])
def test_hierarchical_clusters_are_those_of_average_linkage(bench, count):
    widget = of_square(bench, clustered=True, threshold_kind="share", threshold=0.8)
    choose(widget.controls.cluster_method, "hierarchical")
    widget.controls.n_clusters.setValue(count)
    tree = hierarchy.linkage(30 - square().to_numpy()[np.triu_indices(7, 1)], "average")
    labels = hierarchy.fcluster(tree, count, "maxclust")
    groups = [set(np.array(NAMES)[labels == label]) for label in set(labels)]
    found = shown(bench, widget).clusters.values()
    assert set(map(frozenset, found)) == {frozenset(each) for each in groups if len(each) > 1}


def test_features_that_do_not_interact_are_never_clustered():
    matrix = VIVI.from_scores(dict.fromkeys("abcde", 1), {("a", "c"): 2, ("b", "e"): 1})
    assert matrix.clusters(1) == [["a", "c"], ["b", "e"], ["d"]]
    assert len(matrix.clusters(9)) == 5


def test_a_table_names_the_clusters_and_gathers_them(bench):
    widget = of_square(bench)
    frame = pd.DataFrame({"size": range(6), "name": list("abcdez"), "topic": list("xyxyxy")})
    bench.send(widget, {"Clusters": to_table(frame)})
    found = shown(bench, widget)
    assert {k: sorted(v) for k, v in found.clusters.items()} == {"x": [*"ace"], "y": [*"bd"]}
    assert all("".join(group) in "".join(found.matrix.names) for group in found.clusters.values())
    assert "no 'topic' for 'f', 'g'" in messages(widget.Warning)
    assert {"x", "y"} < {key.label for key in widget.view.legend.keys}
    for bad, cause in (
        (frame[["size", "topic"]], "no column of names"),
        (frame[["name"]], "needs a column of clusters"),
        (frame.assign(name="a"), "'a' in more than one"),
    ):
        bench.send(widget, {"Clusters": to_table(bad)})
        assert cause in messages(widget.Error)


def test_a_colour_scale_has_both_ends(bench):
    widget = of_square(bench)
    widget.controls.interaction_floor.setValue(5)
    widget.controls.interaction_limit.setValue(12)
    key = widget.view.legend.keys[1]
    assert (key.start, key.label) == ("Interaction: 5", "12")
    widget.controls.interaction_floor.setValue(15)
    assert "interaction starts at 0" in messages(widget.Warning)
    assert widget.view.legend.keys[1].start == "Interaction: 0"


def test_it_opens_readable_unless_it_was_saved_before(bench):
    signals = {"Square Table": wide_square()}
    widget = bench.show(bench.create(OWVIVINetwork, signals))
    strongest = {f"feature {index}" for index in range(25, 40)}
    assert strongest <= {each.text for each in lettering_of(widget.view)}
    assert (len(shown(bench, widget).places), len(shown(bench, widget).edges)) == (15, 20)
    saved = bench.show(bench.create(OWVIVINetwork, signals, __version__=1))
    assert len(shown(bench, saved).edges) == 40 * 39 / 2
    assert illegible(saved.view) == []


def test_a_threshold_and_a_dragged_node_are_undone(bench):
    widget = bench.show(of_square(bench, n_edges=5))
    drag(widget.view, widget.view.panels[0], (0, 1), (0.3, 0.2))
    bench.wait(widget)
    widget.controls.n_edges.setValue(2)
    assert len(shown(bench, widget).edges) == 2
    widget.undo_history.undo.trigger()
    assert len(shown(bench, widget).edges) == widget.controls.n_edges.value() == 5
    assert_allclose(shown(bench, widget).places[0], [0.3, 0.2], atol=0.01)
    widget.undo_history.reset.trigger()
    assert_allclose(shown(bench, widget).places[0], [0, 1])
