import numpy as np
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owmodelslices import OWModelSlices
from tests.bench import drag
from tests.tables import mixed
from tests.widgets import explaining

DOES_NOT_APPLY = explaining.KEEPS_INCOMPLETE_ROWS
select_none = explaining.select_none


def select_some(bench, widget):
    explaining.brush(bench, widget, widget.view.tiles[0], (0.02, 0.02), (0.4, 0.98))


def test_slices_are_the_model_s_through_a_row(bench):
    data = mixed(y=lambda f: f["y"] + 9 * (f.index == 4))
    model = GAMLearner()(data)
    widget = bench.create(OWModelSlices, {"Model": model}, sort_by="data")
    widget.controls.row.setValue(5)
    bench.wait(widget)
    along_x, *_, pair = widget.result.content.slices
    rows = np.tile(data.X[4], (80, 1))
    rows[:, 0] = along_x.grids[0]
    assert_allclose(along_x.values, model(rows))
    assert pair.values[3, 1] == pytest.approx(model([[data.X[4, 0], pair.grids[0][3], 1]])[0])
    assert (along_x.rows.rows[-1], along_x.nearness[-1], along_x.is_missed[-1]) == (4, 1, True)
    assert (data.X[along_x.rows.rows[-40:], 2] == data.X[4, 2]).all()


def test_the_point_is_dragged_saved_and_sent_to_a_row(bench):
    data = mixed()
    signals = {"Model": GAMLearner()(data)}
    widget = bench.show(bench.create(OWModelSlices, signals, sort_by="data"))
    view, (x, _, g) = widget.view, widget.result.content.point
    drag(view, view.panels[0], view.point_in("x\tg", x, g), view.point_in("x\tg", 1, (g + 1) % 3))
    bench.wait(widget)
    reopened = bench.create(OWModelSlices, signals, **bench.saved(widget))
    assert_allclose(reopened.result.content.point[[0, 2]], [1, (g + 1) % 3], atol=0.05)
    rows = widget.result.content.slices[0].rows
    drag(view, view.panels[0], *[view.point_in("x", rows.x.max(), rows.y[rows.x.argmax()])] * 2)
    bench.wait(widget)
    assert_allclose(widget.result.content.point, data.X[rows.rows[rows.x.argmax()]])


def test_it_opens_on_the_strongest_features_unless_it_was_saved_before(bench):
    signals = {"Model": explaining.boosted()}
    assert set(bench.create(OWModelSlices, signals).result.shown) == {"x1", "x2", "x4"}
    assert bench.create(OWModelSlices, signals, __version__=1).result.shown == ["x1", "x2", "x3"]


def test_a_far_row_is_cut_off_and_a_move_to_it_undone(bench):
    data = mixed(y=lambda frame: frame["y"] + 60 * (frame.index == 4))
    widget = bench.create(OWModelSlices, {"Model": GAMLearner()(data)})
    typical = widget.result.content.point
    widget.controls.row.setValue(5)
    bench.wait(widget)
    assert widget.result.content.scores.high < 30
    assert "Beyond the axis" in [key.label for key in widget.view.legend.keys]
    widget.undo_history.undo.trigger()
    bench.wait(widget)
    assert_allclose(widget.result.content.point, typical)


def test_the_nearest_rows_are_near_in_the_features_that_matter(bench):
    columns = np.random.default_rng(99).uniform(size=(20, 600))
    noise = {f"n{i}": column for i, column in enumerate(columns)}
    data = mixed(600, **noise, y=lambda f: f["y"] + 30 * f["z"])
    formula = f"y ~ s(x) + z + {' + '.join(noise)}"
    signals = {"Model": GAMLearner(GAM(formula))(data)}

    def spread_of_z(**settings):
        widget = bench.create(OWModelSlices, signals, features=["x"], **settings)
        return data.get_column("z")[widget.result.content.slices[0].rows.rows].std()

    assert spread_of_z() < 0.15 * data.get_column("z").std() < 0.3 * spread_of_z(__version__=1)
