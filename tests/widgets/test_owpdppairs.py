import numpy as np
from numpy.testing import assert_allclose

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.explain import partial_dependence
from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from tests.bench import choose, double_click
from tests.tables import mixed
from tests.widgets import explaining
from tests.widgets.explaining import boosted, brush
from tests.widgets.lettering import lettering_of

DOES_NOT_APPLY = explaining.KEEPS_INCOMPLETE_ROWS
select_some, select_none = explaining.select_some, explaining.select_none


def test_brushed_rows_light_up_everywhere_and_a_double_click_enlarges(bench):
    data = mixed()
    widget = bench.show(bench.create(OWPDPPairs, {"Model": boosted(data)}, sort_by="data"))
    tiles = {(tile.column, tile.row): tile for tile in widget.view.tiles}
    assert [tiles[cell].key for cell in [(1, 0), (1, 1), (0, 1)]] == [
        "surface of z and x",
        "curves of z",
        "rows of x and z",
    ]
    brush(bench, widget, tiles[0, 2], (0.005, 0.7), (0.995, 0.99))
    selected = bench.output(widget, "Selected Data")
    assert np.array_equal(selected.ids, data.ids[data.X[:, 2] == 2])
    assert {len(marks.x) for marks in widget.view.selection.marks.values()} == {len(selected)}
    middle = widget.view.frames[tiles[1, 0].key].rect().center()
    double_click(widget.view, widget.view.panels[0], middle.x(), middle.y())
    (panel,) = widget.view.panels
    assert (panel.x_axis.title, panel.y_axis.title) == ("z", "x")


def test_the_colours_span_the_surfaces_or_all(bench):
    widget = bench.create(OWPDPPairs, {"Model": boosted(mixed())})
    narrow = widget.view.colours(widget.result.content).limit
    widget.view.limits = "all"
    assert widget.view.colours(widget.result.content).limit > narrow


def test_surfaces_of_accumulated_effects_are_drawn_and_output(bench):
    data = mixed(y=lambda frame: frame["x"] * frame["z"])
    model = boosted(data)
    widget = bench.create(OWPDPPairs, {"Model": model}, n_features=2, sort_by="data")
    assert "interaction" not in bench.output(widget, "Dependence").domain
    choose(widget.controls.measure, "interaction")
    table = to_frame(bench.output(widget, "Dependence")).dropna(subset="interaction")
    expected = partial_dependence(explained(model).subject, None, ["z", "x"], 15, accumulated=True)
    assert_allclose(table["accumulated"], expected.accumulated.ravel())
    tile = next(tile for tile in widget.view.tiles if tile.key.startswith("surface"))
    z, x = (grid.values[7] for grid in expected.grids)
    assert tile.describe(z, x)[-1] == ("Interaction, in y", f"{expected.interaction[7, 7]:.4g}")
    assert widget.view.surface_colours(widget.result.content).centre == 0


def test_both_ends_of_the_colours_can_be_typed(bench):
    widget = bench.create(OWPDPPairs, {"Model": boosted(mixed())}, n_features=2)
    choose(widget.controls.limits, "own")
    for texts, is_refused in ((("-1", "2,5"), False), (("3", "1"), True), (("", "1"), True)):
        for edit, text in zip(widget.end_edits, texts, strict=True):
            edit.setText(text)
        widget.end_edits[1].editingFinished.emit()
        assert widget.Warning.bad_ends.is_shown() == is_refused
        assert widget.view.colours(widget.result.content).ends == (-1, 2.5)
    assert bench.saved(widget)["ends"] == [-1, 2.5]
    widget.create_report_html()
    assert "-1 to 2.5" in widget.report_html


def test_every_feature_has_ticks_and_years_have_no_comma(bench):
    data = mixed(x=lambda frame: 1990 + 5 * frame["x"], z=lambda frame: 500 + 30 * frame["z"])
    widget = bench.show(bench.create(OWPDPPairs, {"Model": boosted(data)}))
    texts = [each.text for each in lettering_of(widget.view)]
    assert {"2000", "2010", "500", "a", "b", "c"} <= set(texts)
