import numpy as np
import pytest

from orangecontrib.reglab.widgets.owgam import OWGAM
from tests.bench import choose
from tests.tables import mixed

FORMULAS = ["y ~ z", "y ~ z + g", "y ~ s(x) + z + g"]


def tried(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, formula=FORMULAS[0])
    for formula in FORMULAS[1:]:
        widget.set_formula(formula)
        bench.wait(widget)
    return widget


def fitted(bench, widget):
    return bench.output(widget, "GAM Model").estimator


def column(widget, place):
    table = widget.history_table.model()
    return [table.item(row, place).text() for row in range(table.rowCount())]


def test_undo_and_redo_retrace_the_models(bench):
    widget = tried(bench)
    history = widget.history_table
    for button, place in [
        (history.undo_button, 1),
        (history.undo_button, 0),
        (history.redo_button, 1),
    ]:
        button.click()
        assert fitted(bench, widget).formula_ == FORMULAS[place]
        assert widget.editors["formula"].line.toPlainText() == FORMULAS[place]
    choose(widget.controls.family, "student_t")
    bench.wait(widget)
    assert not history.redo_button.isEnabled()
    history.undo_button.click()
    assert fitted(bench, widget).family_ == "gaussian"
    assert widget.controls.family.currentData() == "auto"


def test_undo_leaves_a_mistake(bench):
    widget = tried(bench)
    widget.set_formula("y ~ nothing")
    assert bench.output(widget, "GAM Model") is None
    widget.history_table.undo_button.click()
    assert fitted(bench, widget).formula_ == FORMULAS[2]


def test_the_history_is_saved_and_compares_only_fits_of_the_same_rows(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, **bench.saved(tried(bench)))
    best = fitted(bench, widget).aic_
    history = widget.history_table
    history.clicked.emit(history.model().index(0, 0))
    assert fitted(bench, widget).formula_ == FORMULAS[0]
    assert float(column(widget, 3)[0]) == pytest.approx(fitted(bench, widget).aic_ - best, abs=0.1)
    bench.send(widget, {"Data": mixed(100)})
    assert [bool(text) for text in column(widget, 2)] == [True, False, False]


def advised(bench, data, **settings):
    widget = bench.show(
        bench.create(OWGAM, {"Data": data}, formula="y ~ s(x, k=5) + z", **settings)
    )
    bench.until(lambda: not widget.advice.is_working)
    return widget


def test_advice_names_a_family_and_its_gain_and_a_click_takes_it(bench):
    random = np.random.default_rng(0)
    counts = mixed(y=lambda f: random.poisson(random.gamma(2, np.exp(f["y"]))))
    widget = advised(bench, counts, family="gaussian")
    sentence, before = widget.advice.label.text(), fitted(bench, widget).aic_
    widget.advice.button.click()
    gain = before - fitted(bench, widget).aic_
    assert sentence == f"These are counts: the negative binomial family lowers AIC by {gain:,.0f}."
    bench.until(lambda: not widget.advice.is_working)
    assert not widget.advice.button.isVisible()


def test_a_family_that_fits_gets_no_advice(bench):
    assert advised(bench, mixed()).advice.label.text() == ""
