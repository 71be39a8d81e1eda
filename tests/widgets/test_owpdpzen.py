from itertools import pairwise

from orangecontrib.reglab.widgets.owpdpzen import OWPDPZen
from tests.bench import choose, messages
from tests.widgets import explaining
from tests.widgets.explaining import boosted, matrix_of

DOES_NOT_APPLY = explaining.KEEPS_INCOMPLETE_ROWS
select_some, select_none = explaining.select_some, explaining.select_none


def test_neighbours_share_an_axis(bench):
    model = boosted()
    signals = {"Model": model, "VIVI Matrix": matrix_of(model)}
    widget = bench.show(bench.create(OWPDPZen, signals, cutoff=0.6, join_paths=True))
    tiles = widget.view.tiles
    assert {tiles[0].x.axis.title, tiles[0].y.axis.title} == {"x1", "x2"}
    assert len({(tile.column, tile.row) for tile in tiles}) == len(tiles) > 10
    for first, second in pairwise(tiles):
        assert abs(first.column - second.column) + abs(first.row - second.row) == 1
        assert first.y == second.y if first.row == second.row else first.x == second.x
    choose(widget.controls.method, "strict")
    widget.controls.join_paths.click()
    widget.controls.cutoff.setValue(1)
    bench.wait(widget)
    assert len(widget.view.tiles) == 1


def test_one_s_own_order_is_followed_or_its_slip_named(bench):
    widget = bench.create(OWPDPZen, {"Model": boosted()}, method="own", order="x3, x1,x5")
    assert [tile.key for tile in widget.view.tiles] == [
        "surface of x3 and x1",
        "surface of x5 and x1",
    ]
    widget = bench.create(OWPDPZen, {"Model": boosted()}, method="own", order="x3, X1")
    assert "Did you mean 'x1'" in messages(widget.Error)
