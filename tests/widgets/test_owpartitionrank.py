import numpy as np
import pytest
from AnyQt.QtCore import Qt
from numpy.testing import assert_allclose, assert_array_equal
from Orange.modelling import ConstantLearner, TreeLearner

from orangecontrib.reglab.bridge.tables import to_frame, to_table, with_columns
from orangecontrib.reglab.compute.partition import ranking, relevance
from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank
from tests.bench import choose, drag, messages
from tests.tables import example, mixed, mixed_frame
from tests.widgets.explaining import search

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "A row stays in for the features "
    "that it has: see test_incomplete_rows_are_counted_apart."
}


def click(bench, widget, key, x, y, modifiers=Qt.NoModifier):
    view = bench.show(widget).view
    drag(view, view.panels[0], *[view.point_in(key, x, y)] * 2, modifiers)


def select_some(bench, widget):
    choose(widget.controls.target, "response")
    bench.wait(widget)
    tile = widget.view.tiles[0]
    click(bench, widget, tile.key, *(0.7 * span.low + 0.3 * span.high for span in (tile.x, tile.y)))


def select_none(bench, widget):
    drag(widget.view, widget.view.panels[0], (2, -2), (2, -2))


def scores(bench, widget):
    return to_frame(bench.output(widget, "Scores")).set_index("feature")


def test_the_hour_leads_and_sorting_orders_the_plots(bench):
    widget = bench.create(OWPartitionRank, {"Data": example("bike_rentals")})
    order = [variable.name for variable in bench.output(widget, "Features")]
    assert order[:4] == ["hour", "feels_like", "temperature", "day_of_year"]
    assert [tile.key for tile in widget.view.tiles] == order
    widget.table.horizontalHeader().sectionClicked.emit(1)
    bench.wait(widget)
    assert widget.view.tiles[0].key == widget.table.model().index(0, 0).data() != "hour"


@pytest.mark.parametrize("arrangement", ["domain", "frequency"])
def test_a_click_gives_a_region_s_rows_and_its_features(bench, arrangement):
    data = mixed()
    widget = bench.create(
        OWPartitionRank, {"Data": data}, of_pairs=True, plot_depth=1, arrangement=arrangement
    )
    tile = next(tile for tile in widget.view.tiles if set(tile.key.split("\t")) == {"x", "g"})
    click(
        bench, widget, tile.key, *(0.95 * span.low + 0.05 * span.high for span in (tile.x, tile.y))
    )
    own = data[data.X[:, 2] == 0]
    assert set(bench.output(widget, "Selected Data").ids) == set(
        own.ids[np.argsort(own.X[:, 0])[: len(own) // 2]]
    )
    assert {variable.name for variable in bench.output(widget, "Features")} == {"x", "g"}


@pytest.mark.parametrize("target", ["residual", "absolute", "difference", "variance"])
def test_targets_come_from_models_or_from_columns(bench, target):
    data = mixed()
    models = [TreeLearner(max_depth=2)(data), ConstantLearner()(data)]
    a, b = (model(data) for model in models)
    expected = {
        "residual": data.Y - a,
        "absolute": abs(data.Y - a),
        "difference": abs(data.Y - a) - abs(data.Y - b),
        "variance": np.var([a, b], axis=0),
    }
    expected = relevance(mixed_frame().drop(columns="y"), expected[target], adjusted=True)[4]
    widget = bench.create(OWPartitionRank, {"Data": data}, target=target, predictions=["a", "b"])
    assert "Connect Models, or tick columns" in messages(widget.Error)
    for signals in ({"Models": models}, {"Data": with_columns(data, {"a": a, "b": b})}):
        bench.send(widget, signals)
        assert_allclose(scores(bench, widget)["depth 4"][expected.index], expected)


def test_a_binary_target_on_validation_rows(bench):
    data, other = (mixed(400, seed, y=lambda f: f["y"] > 1) for seed in (0, 1))
    widget = bench.create(OWPartitionRank, {"Data": data, "Validation Data": other})
    frames = [to_frame(table) for table in (data, other)]
    expected = relevance(frames[0].iloc[:, :3], data.Y, validation=(frames[1], other.Y))[2]
    assert_allclose(scores(bench, widget)["depth 2"][expected.index], expected)
    assert_array_equal(bench.output(widget, "Data").ids, other.ids)
    bench.send(widget, {"Models": TreeLearner(max_depth=3)(data)})
    choose(widget.controls.target, "residual")
    assert scores(bench, widget)["depth 2"].max() < expected.max() / 2


def test_it_ranks_by_plain_r2_of_medians(bench):
    widget = bench.create(OWPartitionRank, {"Data": mixed()})
    widget.controls.adjusted.click()
    choose(widget.controls.ranking_model, "median")
    frame = mixed_frame()
    expected = relevance(frame, frame.pop("y"), model="median")[4]
    assert_allclose(scores(bench, widget)["depth 4"][expected.index], expected)
    assert "by plain R²" in widget.view.legend.caption
    widget.create_report_html()
    assert "Piecewise median" in widget.report_html


def test_incomplete_rows_are_counted_apart(bench):
    data = mixed(x=lambda f: f["x"].mask(f.index < 2), y=lambda f: f["y"].mask(f.index == 7))
    widget = bench.create(OWPartitionRank, {"Data": data})
    assert "Left out 1 row" in messages(widget.Warning)
    assert "missing in 2 rows" in messages(widget.Warning)
    select_some(bench, widget)
    assert_array_equal(bench.output(widget, "Data").ids, data.ids)


def test_of_many_features_only_those_in_sight_are_drawn_and_pairs_can_stop(bench, monkeypatch):
    frame = mixed_frame(300).join(to_frame(mixed(300, 1))[["z"] * 120].set_axis(range(120), axis=1))
    widget = bench.show(
        bench.create(OWPartitionRank, {"Data": to_table(frame, target="y")}, n_plots=500)
    )
    assert len(widget.view.frames) <= 15 < len(widget.view.tiles)
    widget.view.scroll_bar.setValue(widget.view.scroll_bar.maximum())
    assert widget.view.tiles[-1].key in widget.view.frames
    assert widget.view.tiles[0].key not in widget.view.frames

    scores_of = ranking.Ranker.scores
    monkeypatch.setattr(
        ranking.Ranker, "scores", lambda *a: (widget._stop.set() or b for b in scores_of(*a))
    )
    widget.tabs.setCurrentIndex(1)
    assert len(bench.output(widget, "Scores")) == 123 + 200
    assert "Stopped after 200 of 7,503 pairs" in messages(widget.Warning)


def test_a_pair_of_long_names_keeps_its_sign_in_the_table(bench):
    frame = to_frame(mixed()).rename(columns={name: f"{name} " + "long " * 12 for name in "xzg"})
    data = to_table(frame, "long", "y")
    model = bench.show(bench.create(OWPartitionRank, {"Data": data}, of_pairs=True)).table.model()
    shown = model.index(0, 0).data()
    assert "…" in shown
    assert [part[0] for part in shown.split(" × ")] == [name[0] for name in model.names(0)]


def test_it_opens_on_twelve_plots_and_the_table_reaches_the_rest(bench):
    signals = {"Data": example("housing")}
    widget = bench.create(OWPartitionRank, signals)
    assert "The strongest 12 of 13 features" in widget.view.legend.caption
    widget.table.row_clicked.emit(last := widget.table.model().names(12))
    assert [tile.key for tile in widget.view.tiles[12:]] == last
    search(bench, widget, "tax, lstat")
    assert [widget.table.model().names(row) for row in (0, 1)] == [["LSTAT"], ["TAX"]]
    assert len(bench.output(widget, "Scores")) == 13
    assert len(bench.create(OWPartitionRank, signals, __version__=1).view.tiles) == 13
