import numpy as np
import pytest
from AnyQt.QtCore import Qt
from numpy.testing import assert_allclose, assert_array_equal

from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.added_variable import added_variable
from orangecontrib.reglab.widgets.owaddedvariable import OWAddedVariable
from tests.bench import choose, drag
from tests.tables import example, mixed, mixed_frame


def select_some(bench, widget):
    panel = bench.show(widget).view.panels[-1]
    area = panel.vb.viewRect()
    drag(
        widget.view,
        panel,
        (area.left() + area.width() / 50, area.top() + area.height() / 50),
        (area.center().x(), area.center().y()),
    )


@pytest.mark.parametrize("plot", ["partial", "augmented", "ceres", "ares", "classic"])
def test_lambda_moves_the_points_on_still_axes_with_no_refit(bench, plot):
    widget = bench.show(bench.create(OWAddedVariable, {"Data": mixed()}, plot=plot, added="g"))
    result, limits = widget.result, widget.view.panels[0].vb.viewRect()
    widget.lam_control.slider.setValue(30)
    (panel,) = widget.view.panels
    fit = added_variable(
        mixed_frame(), "y", ["x"], "g", ["z"], "partial" if plot in ("ares", "classic") else plot
    )
    expected = {"ares": fit.residuals(0.3), "classic": fit.residuals(0)}.get(plot, fit.at(0.3))
    assert_allclose(panel.scatter.y, expected)
    assert (widget.result, panel.vb.viewRect(), widget.isInvalidated()) == (result, limits, False)


def test_the_roles_are_chosen(bench):
    widget = bench.create(OWAddedVariable, {"Data": mixed()})
    choose(widget.controls.curve, "z")
    choose(widget.controls.added, "g")
    widget.other_list.item(0).setCheckState(Qt.Unchecked)
    table = to_frame(bench.output(widget, "Coefficients"))
    assert list(table["coefficient"]) == ["(Intercept)", "z", "g = b", "g = c"]
    assert list(table["without"][2:]) == [0, 0]


def test_selected_rows_stay_selected_as_they_move(bench):
    signals = {"Data": mixed(3000)}
    widget = bench.create(OWAddedVariable, signals, plot="three", added="g")
    select_some(bench, widget)
    selected = bench.output(widget, "Selected Data").ids
    assert len(widget.view.panels[0].scatter.x) == 1500
    widget.lam_control.play.click()
    bench.until(lambda: widget.lam > 0.05)
    widget.lam_control.play.click()
    reopened = bench.create(OWAddedVariable, signals, **bench.saved(widget))
    assert_array_equal(bench.output(reopened, "Selected Data").ids, selected)


def test_best_view_turns_the_box_names_the_combination_and_follows(bench):
    data = example("added_turning")
    widget = bench.show(
        bench.create(
            OWAddedVariable, {"Data": data}, curve="Z1", second_curve="Z2", plot="augmented"
        )
    )
    fit, view = widget.result.content.cloud.fit, widget.view
    widget.best_button.click()
    assert f"Best view: {fit.best_view(0).direction[0]:.2f} Z1" in view.panels[1].titleLabel.text
    space = view.spaces[0]
    across = space.projected(space._dots)[:, 0]
    assert np.corrcoef(across, view.panels[1].scatter.x)[0, 1] > 0.9999
    widget.controls.follows_best.click()
    widget.controls.lam.setValue(1)
    assert view.side_angle(widget.result.content.cloud) == pytest.approx(fit.best_view(1).angle)


def type_strip(widget, text):
    widget.strip_edit.setText(text)
    widget.strip_edit.editingFinished.emit()


def test_a_strip_has_a_frame_for_each_plot_and_lambda_on_equal_axes(bench):
    widget = bench.create(OWAddedVariable, {"Data": mixed()}, plot="three", added="g")
    result = widget.result
    type_strip(widget, "1; 0 0.1")
    for row, kind in enumerate(["partial", "augmented", "ceres"]):
        fit = added_variable(mixed_frame(), "y", ["x"], "g", ["z"], kind)
        frames = widget.view.panels[3 * row : 3 * row + 3]
        assert_allclose([each.scatter.y for each in frames], [fit.at(lam) for lam in (0, 0.1, 1)])
        assert frames[0].vb.home == frames[2].vb.home
    assert widget.result is result
    for text in ("0.5", "0, 2", "0, nan", "a, b", "0 .1 .2 .3 .4 .5 .6"):
        type_strip(widget, text)
        assert widget.Warning.bad_strip.is_shown()
    assert bench.saved(widget)["strip"] == [0, 0.1, 1]
    widget.create_report_html()
    assert "0, 0.1, 1" in widget.report_html


def test_a_strip_in_3d_shows_each_frame_from_its_best_view_and_selects_there(bench):
    settings = {"curve": "Z1", "second_curve": "Z2", "plot": "augmented", "follows_best": True}
    widget = bench.create(OWAddedVariable, {"Data": example("added_turning")}, **settings)
    widget.controls.show_strip.click()
    fit = widget.result.content.cloud.fit
    assert len(widget.view.spaces) == 4
    for panel, lam in zip(widget.view.panels[4:], (0, 0.3, 0.6, 1), strict=True):
        assert_allclose(panel.scatter.x, fit.views.across(fit.z, fit.best_view(lam)))
    select_some(bench, widget)
    _, left, right, bottom, top = widget.selection[0]
    last = widget.view.panels[-1].scatter
    is_inside = (left <= last.x) & (last.x <= right) & (bottom <= last.y) & (last.y <= top)
    assert len(bench.output(widget, "Selected Data")) == is_inside.sum() > 0
