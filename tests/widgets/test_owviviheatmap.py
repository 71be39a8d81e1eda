from dataclasses import replace

from AnyQt.QtCore import Qt

from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.widgets.owviviheatmap import OWVIVIHeatmap
from tests.bench import drag, messages, scene_point
from tests.tables import mixed
from tests.widgets.explaining import additive_matrix, boosted, matrix_of, search, wide_square
from tests.widgets.lettering import illegible, lettering_of


def inputs(data):
    return {"VIVI Matrices": additive_matrix(data)}


def names(bench, widget):
    return [variable.name for variable in bench.output(widget, "Features")]


def test_models_share_an_order_and_cells_select_features(bench):
    whole = matrix_of(boosted())
    part = replace(whole, scores=whole.scores.select(["x4", "x2"]))
    widget = bench.show(bench.create(OWVIVIHeatmap, {"VIVI Matrices": [whole, part]}, most=4))
    first, second = widget.view.panels
    assert first.x_axis == second.x_axis
    assert set(names(bench, widget)[:2]) == {"x1", "x2"}
    assert "unknown" in widget.view.tooltip_at(scene_point(second, 1, 3))
    drag(widget.view, first, (1, 3), (1, 3))
    drag(widget.view, first, (3, 0), (3, 0), Qt.ShiftModifier)
    chosen = names(bench, widget)
    assert chosen == [first.x_axis.levels[index] for index in (0, 1, 3)]
    reopened = bench.create(OWVIVIHeatmap, {"VIVI Matrices": [whole, part]}, **bench.saved(widget))
    assert names(bench, reopened) == chosen
    widget.controls.importance_limit.setValue(8)
    assert widget.view.legend.keys[0].label == "8"


def test_a_square_table_is_drawn_and_another_refused(bench):
    scores = matrix_of(boosted()).scores
    widget = bench.create(OWVIVIHeatmap, {"Square Table": to_table(scores.matrix)})
    assert names(bench, widget) == scores.order()
    bench.send(widget, {"Square Table": mixed()})
    assert "must be square" in messages(widget.Error)


def test_no_name_is_skipped_however_many_are_shown(bench):
    widget = bench.create(OWVIVIHeatmap, {"Square Table": wide_square()})
    assert "The strongest 20 of 40 features" in widget.view.legend.caption
    widget.controls.most.setValue(40)
    bench.wait(widget)
    texts = [each.text for each in lettering_of(bench.show(widget).view)]
    assert {texts.count(f"feature {index}") for index in range(40)} == {2}
    assert illegible(widget.view) == []
    search(bench, widget, "feature 7, feature 8")
    assert set(names(bench, widget)) == {"feature 7", "feature 8"}
