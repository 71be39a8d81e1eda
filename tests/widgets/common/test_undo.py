"""Undo, Redo and Reset after clicks and drags."""

from AnyQt.QtWidgets import QToolButton

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owspline import OWSpline
from orangecontrib.reglab.widgets.owwhatif import OWWhatIf
from tests.bench import drag
from tests.tables import mixed


def press(bench, widget, name):
    (button,) = (
        each for each in widget.statusBar().findChildren(QToolButton) if each.text() == name
    )
    assert button.isEnabled()
    button.click()
    bench.wait(widget)


def test_each_drag_of_a_knot_is_one_step(bench):
    widget = bench.show(bench.create(OWSpline, {"Data": mixed()}, kind="bspline"))

    def knots():
        bench.wait(widget)
        return list(widget.result.model.estimator.knots_)

    states = [knots()]
    for place in (0, 2):
        panel = widget.view.panels[0]
        height = panel.vb.viewRect().top() + 0.02 * panel.vb.viewRect().height()
        drag(widget.view, panel, (states[-1][place], height), (states[-1][place] + 0.4, height))
        states.append(knots())
    assert states[0] != states[1] != states[2]
    for name, expected in [("Undo", 1), ("Undo", 0), ("Redo", 1), ("Reset", 0), ("Undo", 1)]:
        press(bench, widget, name)
        assert knots() == states[expected], name


def test_a_moved_point_goes_back(bench):
    widget = bench.show(bench.create(OWLoess, {"Data": mixed(30)}))
    assert not widget.undo_history.undo.isEnabled()

    def curve():
        bench.wait(widget)
        return widget.view.content.curves[0].smoother.predict([1.0, 3.0]).tolist()

    before = curve()
    points = widget.view.panels[0].scatter
    drag(widget.view, widget.view.panels[0], (points.x[0], points.y[0]), (3, 0))
    assert curve() != before
    press(bench, widget, "Undo")
    assert curve() == before


def test_an_edited_row_goes_back_with_its_slider(bench):
    widget = bench.show(bench.create(OWWhatIf, {"Model": GAMLearner()(mixed())}))
    before, position = widget.result.own.prediction, widget.editor.sliders["x"].value()
    for step in (5, 6, 7):
        widget.editor.sliders["x"].setValue(step)
    bench.wait(widget)
    press(bench, widget, "Undo")
    assert (widget.result.own.prediction, widget.editor.sliders["x"].value()) == (before, position)
