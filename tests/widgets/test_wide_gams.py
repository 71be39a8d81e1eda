"""GAM and GAM Effects on a table of many variables, one with many levels."""

import functools

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.plots.kit.export import image_of
from orangecontrib.reglab.plots.kit.layers import CutOffMarks
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from tests.bench import choose, drag
from tests.tables import mixed, quietly
from tests.widgets.lettering import lettering_of


@functools.cache
def wide():
    """The later a number, the stronger. The districts matter most, and one has a single odd row."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.uniform(size=(1000, 30))).add_prefix("v")
    codes = np.r_[12, random.integers(0, 12, 999)]
    frame["district"] = pd.Categorical.from_codes(codes, [f"district {c}" for c in "ABCDEFGHIJKLM"])
    effects = np.r_[random.permutation(12) * 5, 900]
    frame["y"] = (
        frame.iloc[:, :30] @ 1.1 ** np.arange(30) + effects[codes] + random.normal(size=1000)
    )
    return to_table(frame, "wide", "y")


@functools.cache
def model():
    return quietly(GAMLearner(GAM("y ~ .")), wide())


def effects(bench, **settings):
    return bench.show(bench.create(OWGAMEffects, {"GAM Models": model()}, **settings))


def names(widget):
    return [panel.name_in_words.split(":")[0].split(",")[0] for panel in widget.view.panels]


@pytest.mark.parametrize("subject", ["predictions", "link"])
def test_it_opens_on_the_strongest_that_fit_and_can_search_sort_and_show_more(subject, bench):
    widget = effects(bench, subject=subject)
    result = widget.result
    assert names(widget) == ["district", *(f"v{i}" for i in range(29, 18, -1))]
    assert "The strongest 12 of 31 plots." in widget.view.legend.caption
    assert not widget.view_area.verticalScrollBar().isVisible()
    choose(widget.controls.sort_by, "name")
    widget.controls.n_panels.setValue(4)
    assert names(widget) == ["district", "v0", "v1", "v2"]
    widget.controls.search.setText("V27, v13")
    QTest.keyClick(widget.controls.search, Qt.Key_Return)
    assert names(widget) == ["v13", "v27"]
    assert widget.result is result


def test_a_saved_widget_has_all_in_their_order_and_builds_them_as_they_come_into_view(bench):
    widget = bench.show(
        bench.create(OWGAMEffects, {"GAM Models": GAMLearner()(mixed())}, __version__=1)
    )
    bench.send(widget, {"GAM Models": model()})
    bar = bench.show(widget).view_area.verticalScrollBar()
    assert bar.isVisible()
    assert names(widget)[:3] == ["v0", "v1", "v2"]
    assert len(widget.view.panels) < 20
    bar.setValue(bar.maximum())
    last = bench.show(widget).view.panels[-1]
    assert names(widget)[-1] == "district"
    assert last.geometry().bottom() <= bar.maximum() + widget.view_area.viewport().height()
    image = image_of(widget.view)
    assert 1 < image.width() / image.height() < 1.6


def test_a_rare_level_and_the_residuals_do_not_set_the_axis_and_are_marked(bench):
    widget = effects(bench, subject="link", search="district")
    (panel,) = widget.view.panels
    assert np.ptp(panel.vb.viewRange()[0]) < 2 * 55
    marks = next(item for item in panel.marks() if isinstance(item, CutOffMarks))
    assert set(marks.beyond()[1].round()) == {12}  # A level's rows are jittered.
    assert "Cut off" in [key.label for key in widget.view.legend.keys]
    noisy = GAMLearner(GAM("y ~ x"))(mixed(2000, y=lambda f: f["x"] + 10 * f["z"]))
    bench.send(widget, {"GAM Models": noisy})
    widget = bench.create(OWGAMEffects, {"GAM Models": noisy}, subject="link")
    assert np.ptp(widget.view.panels[0].covered_y) < 15


def test_long_levels_lie_sideways_in_order_of_effect_and_a_click_selects_one(bench):
    widget = effects(bench, search="district")
    (panel,) = widget.view.panels
    means = to_frame(wide()).groupby("district", observed=True)["y"].mean()
    assert list(panel.y_axis.levels) == means.sort_values().index.tolist()
    x = panel.vb.viewRect().center().x()
    drag(widget.view, panel, (x, 2), (x, 2))
    selected = to_frame(bench.output(widget, "Selected Data"))
    assert set(selected["district"]) == {panel.y_axis.levels[2]}
    widget.undo_history.undo.trigger()
    assert bench.output(widget, "Selected Data") is None
    assert effects(bench).view.panels[0].name_in_words == "district: 7 of 13 levels"


def test_a_skewed_axis_can_be_logarithmic_and_the_table_stays_as_it_was(bench):
    data = mixed(x=lambda frame: np.exp(frame["x"]))
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": GAMLearner()(data)}, search="x"))
    before = to_frame(bench.output(widget, "Effects"))
    widget.controls.logs_skewed.click()
    assert to_frame(bench.output(widget, "Effects")).equals(before)
    assert {"10", "100"} <= {each.text for each in lettering_of(bench.show(widget).view)}
    drag(widget.view, widget.view.panels[0], (1, 1), (2, 1.1))
    x = bench.output(widget, "Selected Data").get_column("x")
    assert (x.min(), x.max()) == pytest.approx((10, 100), rel=0.1)


def column(table, index):
    return [table.model().item(row, index).text() for row in range(table.model().rowCount())]


def test_the_summary_has_each_term_s_importance_and_sorts_by_any_column(bench):
    widget = bench.create(OWGAM, {"Data": wide()}, formula="y ~ .")
    table, frame = widget.term_table, to_frame(wide())
    assert column(table, 0)[:3] == ["district", "v29", "v28"]
    expected = 1.1**29 * (frame["v29"] - frame["v29"].mean()).abs().mean()
    assert float(column(table, 1)[1]) == pytest.approx(expected, rel=0.02)
    table.sortByColumn(1, Qt.AscendingOrder)
    assert np.all(np.diff([float(text) for text in column(table, 1)]) >= 0)


def test_a_second_formula_s_terms_have_plain_names(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, formula="y ~ x", scale_formula="~ s(z) + g")
    assert set(zip(column(widget.term_table, 0), column(widget.term_table, 1), strict=True)) == {
        ("x", "mean"),
        ("s(z)", "scale"),
        ("g", "scale"),
    }
    assert column(widget.coefficient_table, 0)[2:] == ["(Intercept)", "g = b", "g = c"]
    shown = bench.create(OWGAMEffects, {"GAM Models": widget.result.model}, subject="link")
    assert {panel.label for panel in shown.view.content.panels} == {"x", "s(z): scale", "g: scale"}
