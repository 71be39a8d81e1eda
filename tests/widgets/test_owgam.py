import pickle

import numpy as np
import pygam
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.data import Table
from Orange.evaluation import CA, RMSE
from Orange.widgets.evaluate.owpredictions import OWPredictions
from Orange.widgets.evaluate.owtestandscore import OWTestAndScore
from Orange.widgets.model.owloadmodel import OWLoadModel
from Orange.widgets.model.owsavemodel import OWSaveModel

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.gam import wrap_pygam
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, messages
from tests.tables import example, mixed, mixed_frame


def pick(table, row, choice, label):
    combo = table.control(row, choice)
    combo.setCurrentText(label)
    assert combo.currentText() == label
    combo.activated.emit(combo.currentIndex())


def type_formula(editor, text):
    editor.line.setPlainText(text)
    QTest.keyClick(editor.line, Qt.Key_Return)


def test_a_model_is_built_in_the_table_with_no_typing(bench):
    widget = bench.create(OWGAM, {"Data": mixed()})
    editor = widget.editors["formula"]
    table = editor.table
    assert [table.control(row, "variable").currentText() for row in range(3)] == ["x", "z", "g"]
    table.control(1, "remove").click()
    pick(table, 0, "by", "g")
    table.control(0, "k").stepBy(-2)
    editor.add_button.click()
    pick(table, 2, "kind", "Line or factor")
    assert not table.control(2, "k").isEnabled()
    expected = "y ~ s(x, k=8, bs='cr', by=g) + g + z"
    assert editor.line.toPlainText() == widget.formula == expected
    assert_allclose(
        bench.output(widget, "GAM Model")(mixed()),
        GAM(expected).fit(mixed_frame()).predict(mixed_frame()),
    )
    assert to_frame(bench.output(widget, "Terms"))["term"].tolist() == [
        "s(x):ga",
        "s(x):gb",
        "s(x):gc",
        "g",
        "z",
    ]


def test_a_typed_formula_fills_the_table_and_survives_its_edits(bench):
    widget = bench.create(OWGAM, {"Data": mixed()})
    editor = widget.editors["formula"]
    type_formula(editor, "y ~ s(x, bs='cc', period=6.3, sp=2) + g*I(z^2)")
    assert [editor.table.control(row, "kind").currentText() for row in (0, 3)] == [
        "Cycle",
        "Line or factor",
    ]
    assert editor.table.control(0, "period").value() == 6.3
    assert editor.table.control(3, "partner").currentText() == "I(z^2)"
    editor.table.control(0, "k").setValue(7)
    assert widget.formula == "y ~ s(x, k=7, bs='cc', period=6.3, sp=2) + g + I(z^2) + g:I(z^2)"


def test_a_mistake_is_underlined_and_nothing_typed_is_lost(bench):
    widget = bench.create(OWGAM, {"Data": mixed()})
    editor = widget.editors["scale_formula"]
    for text, at_fault in (("~ s(x, kk=3)", "kk=3"), ("~ `😀`:z + s(xx)", "`😀`")):
        type_formula(editor, text)
        assert bench.output(widget, "GAM Model") is None
        assert editor.line.extraSelections()[0].cursor.selectedText() == at_fault
        assert "of the scale formula" in messages(widget.Error)
        assert bench.saved(widget)["scale_formula"] == text
    type_formula(editor, "")
    assert bench.output(widget, "GAM Model") is not None
    assert not editor.line.extraSelections()


def test_each_parameter_has_a_tab_and_a_column(bench):
    widget = bench.create(
        OWGAM, {"Data": example("mcycle")}, formula="~ s(times, k=20)", scale_formula="~ s(times)"
    )
    assert bench.output(widget, "Data").get_column("scale").astype(float).min() < 2
    for family, tabs in (("student_t", 1), ("gaussian", 2), ("shash", 4)):
        choose(widget.controls.family, family)
        assert sum(map(widget.editor_tabs.isTabVisible, range(4))) == tabs
        assert len(bench.output(widget, "GAM Model").estimator.formulas_) == min(tabs, 3)


def test_intervals_and_quantiles_join_the_data(bench):
    widget = bench.create(
        OWGAM, {"Data": example("cars")}, family="gamma", add_intervals=True, quantiles="0.025, .5"
    )
    frame = to_frame(bench.output(widget, "Data"))
    # The interval also allows for the uncertainty of the fit.
    assert (frame["prediction_lower"] < frame["quantile 0.025"]).all()
    gam = bench.output(widget, "GAM Model").estimator
    assert_allclose(frame["prediction_lower"], rl.predict(gam, frame)["lower"])
    assert (
        np.diff(frame[["prediction_lower", "lower", "fit", "upper", "prediction_upper"]]) > 0
    ).all()
    assert "Quantiles are" in messages(
        bench.create(OWGAM, {"Data": example("cars")}, quantiles="90%").Error
    )


def test_a_small_basis_is_warned_of_until_it_grows(bench):
    widget = bench.create(OWGAM, {"Data": example("mcycle")})
    assert "'s(times)' may be too small" in messages(widget.Warning)
    widget.editors["formula"].table.control(0, "k").setValue(20)
    bench.wait(widget)
    assert not messages(widget.Warning)


def test_a_shape_has_a_p_value_unless_a_stored_workflow_keeps_pygam(bench):
    widget = bench.create(OWGAM, {"Data": example("cars")})
    pick(widget.editors["formula"].table, 0, "shapes", "increasing, convex")
    assert bench.output(widget, "Terms").get_column("p_value") < 1e-6
    stored = {"formula": widget.formula, "__version__": 1}
    widget = bench.create(OWGAM, {"Data": example("cars")}, **stored)
    assert np.isnan(bench.output(widget, "Terms").get_column("p_value")).all()
    assert "pyGAM" in widget.figures.text()


@pytest.mark.filterwarnings(
    "ignore:Left out", "ignore:The fit is all but certain", "ignore:To predict"
)
def test_a_binary_target_gives_a_classifier_for_orange_s_widgets(bench, tmp_path):
    data = Table("heart_disease")
    widget = bench.create(OWGAM, {"Data": data})
    model = bench.output(widget, "GAM Model")
    with pytest.warns(RepairWarning, match="To predict 6 rows, a typical value stands in"):
        classes, probabilities = model(data, model.ValueProbs)
    assert np.mean(classes == data.Y) > 0.85
    assert_allclose(probabilities.sum(axis=1), 1)

    scoring = bench.create(
        OWTestAndScore, {"Data": data, "Learner": bench.output(widget, "Learner")}
    )
    assert CA(bench.output(scoring, "Evaluation Results"))[0] > 0.78

    saver, loader = bench.create(OWSaveModel, {"Model": model}), bench.create(OWLoadModel)
    saver.filename = str(tmp_path / "gam.pkcls")
    saver.do_save()
    loader.add_path(saver.filename)
    loader.open_file()
    loaded = bench.output(loader, "Model")
    assert_array_equal(loaded(data, loaded.Probs), probabilities)
    predictions = bench.create(OWPredictions, {"Data": data, "Predictors": loaded})
    assert_array_equal(
        bench.output(predictions, "Evaluation Results").probabilities[0], probabilities
    )
    assert bench.create(OWQQPlot, {"Model": loaded, "Data": data}).view.panels


def test_a_transformed_response_is_predicted_in_its_own_units(bench):
    data = example("cars")
    widget = bench.create(OWGAM, {"Data": data}, formula="log(dist) ~ s(speed)")
    model = pickle.loads(pickle.dumps(bench.output(widget, "GAM Model")))
    assert_allclose(
        np.log(model(data)), bench.output(widget, "Data").get_column("fit").astype(float)
    )
    scoring = bench.create(
        OWTestAndScore, {"Data": data, "Learner": bench.output(widget, "Learner")}
    )
    assert RMSE(bench.output(scoring, "Evaluation Results"))[0] < 18


def test_a_wrapped_pygam_model_reaches_our_plots(bench):
    data = mixed()
    theirs = pygam.LinearGAM(pygam.te(0, 1) + pygam.f(2)).fit(data.X, data.Y)
    model = wrap_pygam(theirs, data)
    assert_allclose(model(data), theirs.predict(data.X), atol=1e-8)
    assert len(bench.show(bench.create(OWGAMEffects, {"GAM Models": model})).view.panels) == 3
    assert bench.create(OWQQPlot, {"Model": model}).view.panels


@pytest.mark.parametrize(
    ("key", "setting", "formula", "family"),
    [
        ("wrong_mean", "formula", "y ~ s(x, bs='cr')", "auto"),
        ("wrong_variance", "scale_formula", "~ s(x, bs='cr')", "auto"),
        ("wrong_skewness", "skew_formula", "~ s(x, bs='cr')", "shash"),
    ],
)
def test_one_click_on_a_suggestion_adds_the_term_and_refits(bench, key, setting, formula, family):
    widget = bench.create(OWGAM, {"Data": example(key, size=3000)}, formula="y ~ x")
    before = bench.output(widget, "GAM Model").estimator.aic_
    widget.finder.button.click()
    bench.until(lambda: widget.finder.patterns)
    strength = widget.finder.patterns[0].score
    widget.finder.list.itemClicked.emit(widget.finder.list.topLevelItem(0), 0)
    assert (getattr(widget, setting), widget.family) == (formula, family)
    assert bench.output(widget, "GAM Model").estimator.aic_ < before - 100
    bench.until(lambda: widget.finder.patterns)
    assert widget.finder.patterns[0].score < strength / 2


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ("bases.size.MAX_COEFFICIENTS", "coefficients"),
        ("fitting.laplace._MOST_OUTER_STEPS", "does not converge"),
    ],
)
def test_a_suggestion_that_makes_the_fit_fail_is_taken_back(limit, reason, bench, monkeypatch):
    data = example("wrong_skewness", size=3000)
    widget = bench.create(OWGAM, {"Data": data}, formula="y ~ x")
    widget.finder.button.click()
    bench.until(lambda: widget.finder.patterns)
    value = 5 if "COEFFICIENTS" in limit else 0
    monkeypatch.setattr(f"orangecontrib.reglab.compute.gam.{limit}", value)
    widget.finder.list.itemClicked.emit(widget.finder.list.topLevelItem(0), 0)
    assert widget.family == "shash"
    assert bench.output(widget, "GAM Model").estimator.formulas_ == ["y ~ x"]
    assert (widget.family, widget.skew_formula, messages(widget.Error)) == ("auto", "", "")
    assert reason in str(widget.Warning.taken_back)
    widget.set_formula("y ~ 1")
    assert not widget.Warning.taken_back.is_shown()


def test_a_scale_formula_does_not_inflate_what_is_explained(bench):
    widget = bench.create(OWGAM, {"Data": example("mcycle")}, formula="accel ~ s(times, k=20)")
    widget.set_formula("~ s(times)", "scale_formula")
    rows = to_frame(bench.output(widget, "Data"))
    explained = 1 - (rows["residual"] ** 2).mean() / rows["accel"].var(ddof=0)
    assert f"{explained:.1%} of deviance explained" in widget.figures.text()


def test_a_smooth_becomes_a_factor_when_its_variable_does_and_no_meta_is_added(bench):
    data = to_table(mixed_frame().assign(row=np.arange(200.0)), "mixed", "y", metas=["row"])
    widget = bench.create(OWGAM, {"Data": data}, formula="y ~ s(x) + z")
    editor = widget.editors["formula"]
    pick(editor.table, 0, "variable", "g")
    editor.add_button.click()
    editor.add_button.click()
    assert widget.formula.startswith("y ~ g + z + s(x, bs='cr')")
    assert "row" not in widget.formula
