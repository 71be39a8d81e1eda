from itertools import pairwise

import pytest
from Orange.classification import LogisticRegressionLearner
from Orange.data import Table

from orangecontrib.reglab.widgets.owpdp import OWPDP
from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from orangecontrib.reglab.widgets.owpdpzen import OWPDPZen
from orangecontrib.reglab.widgets.owvivi import OWVIVI
from tests.bench import choose, messages
from tests.widgets import explaining
from tests.widgets.explaining import boosted, matrix_of, search

DOES_NOT_APPLY = explaining.KEEPS_INCOMPLETE_ROWS
select_some, select_none = explaining.select_some, explaining.select_none


def test_neighbours_share_an_axis(bench):
    model = boosted()
    signals = {"Model": model, "VIVI Matrix": matrix_of(model)}
    widget = bench.show(bench.create(OWPDPZen, signals, cutoff=0.6, n_pairs=45, join_paths=True))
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


@pytest.mark.parametrize("widget_class", [OWPDP, OWPDPPairs, OWPDPZen], ids=lambda cls: cls.name)
def test_it_draws_and_names_the_class_that_the_matrix_was_made_for(widget_class, bench):
    model = LogisticRegressionLearner(max_iter=500)(Table("iris"))
    scores = bench.create(OWVIVI, {"Model": model}, target_class="Iris-setosa")
    matrix = bench.output(scores, "VIVI Matrix")
    widget = bench.create(widget_class, {"Model": model, "VIVI Matrix": matrix})
    assert "Log-odds of iris = Iris-setosa" in widget.result.content.caption
    assert widget.controls.target_class.currentText() == "Iris-setosa"
    assert "made for" not in messages(widget.Warning)
    choose(widget.controls.target_class, "Iris-versicolor")
    bench.wait(widget)
    assert "made for the class 'Iris-setosa'" in messages(widget.Warning)


def test_it_opens_on_the_strongest_pairs_unless_it_was_saved_before(bench):
    model = boosted()
    signals = {"Model": model, "VIVI Matrix": matrix_of(model)}
    widget = bench.create(OWPDPZen, signals, method="strict", cutoff=0.6)
    saved = bench.create(OWPDPZen, signals, method="strict", cutoff=0.6, __version__=1)
    assert (len(widget.view.tiles), len(saved.view.tiles)) == (8, 18)
    assert "The strongest 8 of 18 pairs" in widget.view.legend.caption
    search(bench, widget, "x4")
    assert {"x4" in tile.key for tile in widget.view.tiles} == {True}
