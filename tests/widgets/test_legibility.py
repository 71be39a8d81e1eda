"""Every widget on a wide table with long names, on a projector, and on paper."""

import functools
import re

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QImage, QPalette
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QLineEdit,
    QMenu,
    QSlider,
    QTabBar,
)
from orangecanvas.styles import breeze_dark

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.plots.kit.export import PngWriter, SvgWriter, image_of
from orangecontrib.reglab.plots.kit.labels import Label, Labels
from orangecontrib.reglab.plots.kit.names import shortened, shortened_apart
from orangecontrib.reglab.plots.kit.ticks import round_ticks, tick_text
from orangecontrib.reglab.plots.kit.view import PlotView
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.visual import lecture_switch
from orangecontrib.reglab.widgets.owdensitycheck import OWDensityCheck
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owmodelslices import OWModelSlices
from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank
from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from orangecontrib.reglab.widgets.owwhatif import OWWhatIf
from tests.bench import hover, messages
from tests.tables import mixed
from tests.widgets.every import every_widget, inputs
from tests.widgets.lettering import illegible, lettering_of

_JARGON = re.compile(r"\b[st][ei]?\.\d+\(|\blooks?\b|a cell \(log\)")


@functools.cache
def wide_with_long_names():
    random = np.random.default_rng(0)
    stem = "Größe der überdachten Wohnfläche im"
    frame = pd.DataFrame(
        {f"{stem} {i}. Geschoss, in m²": random.normal(size=240) for i in range(16)}
    )
    frame["Baujahr"] = random.integers(1950, 2010, 240)
    districts = [f"Stadtbezirk nördlich des Flusses, Teil {i}" for i in range(14)]
    frame["Stadtbezirk des Hauses"] = pd.Categorical(random.choice(districts, 240))
    price = frame.iloc[:, :16] @ np.arange(16) + 9 * frame.iloc[:, 14] * frame.iloc[:, 15]
    price += (
        3 * frame["Stadtbezirk des Hauses"].cat.codes + frame["Baujahr"] + random.normal(size=240)
    )
    name = "Verkaufspreis des Hauses nach Abzug aller Gebühren"
    return to_table(frame.assign(**{name: 1000 * price}), "Häuser", name)


def untold(widget):
    """The controls with no tooltip of their own or of their row."""
    kinds = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider)
    for control in widget.controlArea.findChildren(kinds):
        lineage = [control]
        while lineage[-1].parentWidget() is not widget.controlArea:
            lineage.append(lineage[-1].parentWidget())
        is_part = any(
            isinstance(each, (*kinds, QTabBar)) or each.isWindow() for each in lineage[1:]
        )
        if not is_part and not any(each.toolTip() for each in lineage):
            names = [name for name, own in vars(widget.controls).items() if own is control]
            yield names[0] if names else getattr(control, "text", control.objectName)()


@every_widget
@pytest.mark.slow
def test_on_a_wide_table_with_long_names_every_label_can_be_read(widget_class, bench):
    widget = bench.show(bench.create(widget_class, inputs(widget_class, wide_with_long_names())))
    assert not messages(widget.Error)
    assert illegible(widget.view) == []
    texts = [each.text for each in lettering_of(widget.view)]
    assert len(texts) > 5
    assert not [text for text in texts if _JARGON.search(text) or re.fullmatch(r"[12],\d{3}", text)]
    assert list(untold(widget)) == []
    # At 200%, a screen of 1920 × 1080 has half as many pixels each way, less a title bar.
    widget.resize(960, 510)
    assert bench.show(widget).width() <= 960
    assert widget.height() <= 510


def test_overlapping_and_clipped_labels_are_found(bench):
    class Careless(PlotView):
        def draw(self, content):
            panel = self.add_panel("only", Axis("x"), Axis("y"))
            panel.cover([0, 1], [0, 1])
            places = {"one": 0.5, "other": 0.51, "apart": 0.2, "at the very edge": 1.04}
            panel.add(Labels([Label(text, x, 0.5) for text, x in places.items()], self.theme))

    view = Careless()
    view.resize(500, 400)
    view.show_content(object())
    assert illegible(bench.show(view)) == [
        "'at the very edge' is cut off",
        "'one' overlaps 'other'",
    ]


def test_a_shortened_name_keeps_what_tells_it_apart(application):
    metrics = QLineEdit().fontMetrics()
    names = [f"Area of the roofed space on floor {i} in square metres" for i in (1, 2, 12)]
    texts = shortened_apart([*names, "Year"], metrics, 110)
    assert [re.sub(r"\D", "", text) for text in texts] == ["1", "2", "12", ""]
    assert all(re.fullmatch(r"Area of.*…\d+…", text) for text in texts[:3])
    pair = shortened(f"{names[0]} × Year of the last renovation", metrics, 200)
    assert re.fullmatch(r"Area.*… ?.* × Year.*", pair)
    assert max(map(metrics.horizontalAdvance, [*texts, pair])) <= 200


@pytest.fixture
def lecture(application):
    yield lecture_switch()
    lecture_switch().setChecked(False)


def height_of(view, text):
    return (
        next(each.outline for each in lettering_of(view) if each.text == text)
        .boundingRect()
        .height()
    )


def fit_width(view):
    widths = (getattr(item, "opts", {}).get("pen") for item in view.panels[0].marks())
    return max(pen.widthF() for pen in widths if pen is not None)


def test_one_switch_gives_every_widget_large_type_but_no_saved_image(bench, lecture):
    first = bench.show(bench.create(OWLoess, {"Data": mixed()}))
    first.view.setFixedSize(700, 480)  # A saved image has the view's size.
    usual, thin, image = height_of(first.view, "Fit"), fit_width(first.view), image_of(first.view)
    lecture.setChecked(True)
    second = bench.create(OWLoess, {"Data": mixed()})
    for widget in map(bench.show, (first, second)):
        assert height_of(widget.view, "Fit") == pytest.approx(1.5 * usual)
        assert fit_width(widget.view) == 2 * thin
        assert illegible(widget.view) == []
    assert image_of(first.view) == image
    assert bench.saved(first)["look"] == []


def test_visual_settings_are_drawn_saved_and_reset(bench, tmp_path):
    widget = bench.show(bench.create(OWLoess, {"Data": mixed()}))
    thin, colour = fit_width(widget.view), widget.view.theme.fit
    widget.openVisualSettingsClicked.emit()
    controls = {
        each.toolTip(): each
        for each in widget.visual_dialog.findChildren(object)
        if hasattr(each, "toolTip")
    }
    controls["A title above the plot"].setText("<b>Figure 1")
    controls["In place of the usual title"].setText("Height, in m")
    controls["The width of all the lines"].setValue(200)
    controls["The colours of curves and surfaces"].setCurrentText("Grey")
    widget.set_visual_settings(("Saved image", "Width, cm", "0 is automatic"), 12)
    reopened = bench.show(bench.create(OWLoess, {"Data": mixed()}, **bench.saved(widget)))
    assert {"<b>Figure 1", "Height, in m"} <= {each.text for each in lettering_of(reopened.view)}
    assert fit_width(reopened.view) == 2 * thin
    assert reopened.view.theme.fit.saturation() == 0 < colour.saturation()
    PngWriter.write(tmp_path / "figure.png", reopened.view)
    image = QImage(str(tmp_path / "figure.png"))
    assert image.width() / image.dotsPerMeterX() == pytest.approx(0.12, abs=0.001)
    controls["The width of all the lines"].setValue(100)
    assert "line_percent" not in dict(widget.look)


def test_a_saved_image_is_on_white_with_no_hover_marks(bench, application):
    widget = bench.show(bench.create(OWLoess, {"Data": mixed()}))
    plain, shown = image_of(widget.view), widget.view.grab().toImage()
    hover(widget.view, widget.view.panels[0], 3, 1)
    assert widget.view.grab().toImage() != shown
    assert image_of(widget.view) == plain
    light = QPalette(application.palette())
    try:
        application.setPalette(breeze_dark())
        bench.until(lambda: widget.view.theme.is_dark)
        assert image_of(bench.show(widget).view) == plain
    finally:
        application.setPalette(light)


def test_one_panel_of_many_can_be_saved_alone(bench, tmp_path, monkeypatch):
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": GAMLearner()(mixed())}))
    chosen = str(tmp_path / "panel.svg"), SvgWriter, ""
    monkeypatch.setattr(
        "orangewidget.utils.filedialogs.open_filename_dialog_save", lambda *_: chosen
    )
    widget.save_graph()
    menu = next(each for each in widget.findChildren(QMenu) if each.isVisible())
    assert [action.text() for action in menu.actions()] == ["All Plots", "g", "x", "z"]
    menu.actions()[2].trigger()
    menu.close()
    picture = (tmp_path / "panel.svg").read_text("utf-8")
    assert ">x <" in picture
    assert ">z <" not in picture
    assert len(widget.view.panels) == 3


def test_a_narrow_axis_has_two_ticks():
    def ticks(low, high, length):
        return round_ticks(low, high, length, lambda label: 8 * len(label), 55)[1]

    assert ticks(50_000, 350_000, 100) == [100_000, 300_000]
    assert ticks(3, 100, 150) == [20, 80]  # A label at 100 would be cut.


def test_billions_are_not_spelt_out():
    assert tick_text(16e9, 1e9, 17e9) == "16×10⁹"
    assert tick_text(1_700_000_001, 1, 1_700_000_005) == "1,700,000,001"


def test_wide_columns_do_not_squeeze_a_table_s_names_away(bench):
    table = ResultTable()
    table.resize(300, 200)
    table.show_frame(pd.DataFrame({"term": ["s(prestige)"], "of": ["pretty happy " * 3]}))
    table.show()
    QTest.qWait(10)
    table.hide()
    assert table.columnWidth(0) >= table.fontMetrics().horizontalAdvance("s(prestige)")


def test_a_table_that_is_filled_again_never_sizes_a_column_that_is_gone(bench, monkeypatch):
    table, counts = ResultTable(), []
    header = table.horizontalHeader()
    monkeypatch.setattr(header, "setSectionResizeMode", lambda *_: counts.append(header.count()))
    table.show()
    for rows in (50, 2, 50):
        table.show_frame(pd.DataFrame({"term": ["x"] * rows}))
        QTest.qWait(10)
    table.hide()
    assert set(counts) == {1}


@pytest.mark.parametrize("kind", [OWModelSlices, OWPDPPairs, OWPartitionRank])
def test_a_small_plot_of_many_levels_names_the_highest_and_the_lowest(bench, kind):
    codes = np.arange(600) % 40
    places = pd.Categorical([f"town {code:02}" for code in codes])
    data = mixed(600, g=places, y=lambda f: f["x"] + 9 * (codes == 5) - 9 * (codes == 33))
    signals = {"Data": data}
    if kind is not OWPartitionRank:
        signals["Model"] = GAMLearner(GAM("y ~ x + z + g"))(data)
    view = bench.show(bench.create(kind, signals, turns_factors=False)).view
    assert {"town 05", "town 33"} <= {each.text for each in lettering_of(view)}
    assert not illegible(view)


def test_a_label_at_the_very_end_of_an_axis_moves_inwards(bench):
    class Wide(PlotView):
        def draw(self, content):
            self.add_panel("only", Axis("x"), Axis("y")).cover([20_000, 580_000], [0, 1])

    view = Wide()
    view.resize(600, 300)
    view.show_content(object())
    assert "600,000" in [each.text for each in lettering_of(bench.show(view))]
    assert illegible(view) == []


def test_a_table_s_headings_keep_what_tells_them_apart(bench):
    widget = bench.create(OWWhatIf, inputs(OWWhatIf, wide_with_long_names()))
    model, header = widget.rows_view.model(), widget.rows_view.horizontalHeader()
    headings = [model.headerData(i, Qt.Horizontal) for i in range(model.columnCount())]
    assert len(set(headings)) == len(headings)
    assert max(map(header.fontMetrics().horizontalAdvance, headings)) < header.sectionSize(0)
    header.resizeSection(0, 400)
    assert model.headerData(0, Qt.Horizontal).endswith("des Hauses nach Abzug aller Gebühren")


def test_a_long_list_of_variables_can_be_searched(bench):
    widget = bench.create(OWLoess, {"Data": wide_with_long_names()}, predictors=["Baujahr"])
    names = bench.show(widget).variable_list
    assert names.search.isVisible()
    names.search.setText(" 12. g")
    listed = [item.text() for item in map(names.item, range(names.count())) if not item.isHidden()]
    assert listed == ["Größe der überdachten Wohnfläche im 12. Geschoss, in m²", "Baujahr"]
    bench.send(widget, {"Data": mixed()})
    assert not names.search.isVisible()
    assert not any(names.isRowHidden(row) for row in range(names.count()))


def test_a_density_check_of_few_rows_says_that_chance_colours_it(bench):
    def caption(n_rows):
        widget = bench.create(OWDensityCheck, {"Model": GAMLearner()(mixed(n_rows))})
        return widget.view.content.caption

    assert "chance" in caption(40)
    assert "chance" not in caption(400)
