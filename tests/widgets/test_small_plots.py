"""Sorted, turned and logarithmic small plots show and select the same rows as plain ones."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owmodelslices import OWModelSlices
from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank
from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from orangecontrib.reglab.widgets.owpdpzen import OWPDPZen
from tests.bench import drag, scene_point
from tests.tables import mixed
from tests.widgets.lettering import illegible, lettering_of

TOWNS = [f"town {code:02}" for code in range(12)]
EFFECTS = 10.0 * np.array([4, 9, 0, 7, 11, 2, 5, 10, 1, 8, 3, 6])
RISING = tuple(TOWNS[code] for code in np.argsort(EFFECTS))
KINDS = [OWModelSlices, OWPDPPairs, OWPDPZen, OWPartitionRank, OWModelBuilder]


def towns():
    """With a skewed x."""
    codes = np.arange(600) % 12
    return mixed(
        600,
        g=pd.Categorical.from_codes(codes, TOWNS),
        y=lambda f: f["x"] + f["z"] + EFFECTS[codes],
        x=lambda f: 10 ** (f["x"] / 2),
    )


def opened(bench, kind, **settings):
    signals = {"Data": towns()}
    if kind not in (OWPartitionRank, OWModelBuilder):
        signals["Model"] = GAMLearner(GAM("y ~ log(x) + z + g"))(signals["Data"])
    return bench.show(bench.create(kind, signals, **settings))


def spans_of(view, title):
    return [span for t in view.tiles for span in (t.x, t.y) if span.axis.title == title]


def click_switch(bench, widget, name):
    switch = getattr(widget.controls, name)
    assert not switch.isHidden()
    switch.click()
    bench.wait(widget)
    bench.show(widget)


@pytest.mark.parametrize("kind", KINDS)
def test_both_switches_change_every_plot_of_the_feature(bench, kind):
    widget = opened(bench, kind)
    view = widget.view
    assert {span.axis.levels for span in spans_of(view, "g")} == {RISING}
    assert {RISING[0], RISING[-1]} <= {each.text for each in lettering_of(view)}
    click_switch(bench, widget, "log_if_skewed")
    assert {span.axis.is_log for span in spans_of(view, "x")} == {True}
    assert {span.axis.is_log for span in spans_of(view, "z")} == {False}
    assert {"10", "100"} <= {each.text for each in lettering_of(view)}
    assert not illegible(view)

    view.enlarge(next(t.key for t in view.tiles if "g" in (t.x.axis.title, t.y.axis.title)))
    assert view.panels[0].y_axis.levels == RISING
    assert set(TOWNS) <= {each.text for each in lettering_of(bench.show(view))}
    view.enlarge("")
    click_switch(bench, widget, "turns_factors")
    assert {span.axis.levels for span in spans_of(view, "g")} == {tuple(TOWNS)}


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_workflow_keeps_its_levels_in_order(bench, kind):
    view = opened(bench, kind, __version__=1).view
    assert {span.axis.levels for span in spans_of(view, "g")} == {tuple(TOWNS)}


def test_switches_that_would_change_nothing_are_hidden(bench):
    controls = bench.show(bench.create(OWPartitionRank, {"Data": mixed()})).controls
    assert not controls.log_if_skewed.isVisible()
    assert not controls.turns_factors.isVisible()


def test_a_click_on_a_turned_plot_selects_the_level_under_it(bench):
    widget = opened(bench, OWPartitionRank)
    view, (turned, beside, _) = widget.view, widget.view.tiles
    assert (turned.key, turned.is_turned, beside.names) == ("g", True, (True, True))
    area = view.frames["g"].rect()
    top = area.center().x(), area.bottom() - area.height() / 24
    assert f"<b>{RISING[-1]}" in view.tooltip_at(scene_point(view.panels[0], *top))
    drag(view, view.panels[0], top, top)
    bench.wait(widget)
    assert bench.output(widget, "Selected Data").get_column("g").tolist() == [4] * 50


def test_a_drag_over_a_surface_selects_the_same_rows_with_the_switches_off(bench):
    widget = opened(bench, OWPDPPairs, log_if_skewed=True, sort_by="data")
    view, key = widget.view, "surface of g and x"
    # Codes 9, 1 and 7 have the three effects below the highest.
    drag(view, view.panels[0], view.point_in(key, 8.7, 10), view.point_in(key, 7.3, 100))
    bench.wait(widget)
    rows = bench.output(widget, "Selected Data")
    assert set(rows.get_column("g")) == {9, 1, 7}
    assert_allclose(np.percentile(rows.get_column("x"), [0, 100]), [10, 100], rtol=0.25)
    for name in ("log_if_skewed", "turns_factors"):
        click_switch(bench, widget, name)
    assert_array_equal(bench.output(widget, "Selected Data").X, rows.X)


def test_a_turned_surface_has_each_colour_at_its_level_and_value(bench):
    widget = opened(bench, OWPDPPairs, sort_by="data", hide_extrapolated=False, log_if_skewed=True)
    view = widget.view
    view.enlarge("surface of g and x")
    (image,) = (each.image for each in view.panels[0].marks() if isinstance(each, pg.ImageItem))
    surface = next(s for s in view.content.surfaces if [g.index for g in s.grids] == [2, 0])
    at_ends_of_x = surface.average[np.argsort(EFFECTS)][:, [0, -1]].T
    assert_array_equal(image[[0, -1]], view.surface_colours(view.content).pixels(at_ends_of_x))


def test_the_focal_point_is_dragged_in_the_data_s_units(bench):
    widget = opened(bench, OWModelSlices, sort_by="data", log_if_skewed=True)
    view, (x, _, g) = widget.view, widget.result.content.point
    assert_allclose(np.diff(np.log(widget.result.content.slices[0].grids[0]), 2), 0, atol=1e-9)
    drag(view, view.panels[0], view.point_in("x\tg", x, g), view.point_in("x\tg", 3, 7))
    bench.wait(widget)
    assert_allclose(widget.result.content.point[[0, 2]], [3, 7], rtol=0.05)
    view.enlarge("g")
    drag(view, bench.show(view).panels[0], (50, RISING.index("town 07")), (50, 0))
    bench.wait(widget)
    assert dict(widget.moved)["g"] == RISING[0]


def test_a_zigzag_sorts_levels_by_their_effect_where_the_rows_lie(bench):
    # The order is reversed at a large x, where few of the rows are but half of the grid.
    data = towns()
    with data.unlocked():
        data.Y[:] = EFFECTS[data.get_column("g").astype(int)] * (1 - data.get_column("x") / 170)
    model = GAMLearner(GAM("y ~ x * g"))(data)
    view = bench.show(bench.create(OWPDPZen, {"Model": model})).view
    assert {span.axis.levels for span in spans_of(view, "g")} == {RISING}


def test_a_focal_point_at_a_stray_row_stays_in_sight(bench):
    data = mixed(600, x=lambda f: np.where(f.index == 7, 90, f["x"]))
    widget = bench.create(OWModelSlices, {"Model": GAMLearner()(data)}, row=8)
    assert {span.high for span in spans_of(widget.view, "x")} == {90}


def test_the_finer_ticks_of_a_tall_plot_and_two_lines_of_levels_have_room(bench):
    grades = pd.Categorical(np.resize(["1_Good", "2_Fair", "3_Poor"], 300))
    data = mixed(300, g=grades, y=25 + np.arange(300) % 10.0)
    for options in ({}, {"of_pairs": True}):
        widget = bench.show(bench.create(OWPartitionRank, {"Data": data}, **options))
        for size in ((960, 510), (1100, 600), (1240, 760)):
            widget.resize(*size)
            assert not illegible(bench.show(widget).view)
