import numpy as np

from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from tests.tables import mixed
from tests.widgets import explaining
from tests.widgets.explaining import boosted, brush

DOES_NOT_APPLY = explaining.KEEPS_INCOMPLETE_ROWS
select_some, select_none = explaining.select_some, explaining.select_none


def test_brushed_rows_light_up_everywhere_and_a_click_enlarges(bench):
    data = mixed()
    widget = bench.show(bench.create(OWPDPPairs, {"Model": boosted(data)}))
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
    brush(bench, widget, tiles[1, 0], (0.5, 0.5), (0.5, 0.5))
    (panel,) = widget.view.panels
    assert (panel.x_axis.title, panel.y_axis.title) == ("z", "x")


def test_the_colours_span_the_surfaces_or_all(bench):
    widget = bench.create(OWPDPPairs, {"Model": boosted(mixed())})
    narrow = widget.view.colours(widget.result.content).limit
    widget.view.limits = "all"
    assert widget.view.colours(widget.result.content).limit > narrow
