"""Pasted calls, the More section, and the views of groups, classes and quantiles."""

import re

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtWidgets import QApplication
from numpy.testing import assert_allclose
from Orange.data import Table

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import SUBJECTS, OWGAMEffects
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, drag, messages
from tests.compute.gam.test_many_groups import grouped_frame
from tests.tables import example, mixed, mixed_frame
from tests.widgets.test_owgam import pick, type_formula


def three_classes():
    frame = mixed_frame().rename(columns={"y": "w"})
    return to_table(frame.assign(w=frame["w"] + 2 * np.sin(np.arange(200))), "classes", "g")


def test_a_pasted_call_sets_the_formulas_the_family_and_the_options(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, scale_formula="~ z", select=True)
    call = "m <- bam(y ~ s(x, bs='cc') + g, data=d, knots=list(x=c(0, 6.3)), gamma=1.4,\n rho=.2)"
    type_formula(widget.editors["formula"], call)
    formula = "y ~ s(x, bs='cc') + g"
    expected = GAM(formula, knots={"x": [0, 6.3]}, gamma=1.4, rho=0.2).fit(mixed_frame())
    assert_allclose(bench.output(widget, "GAM Model")(mixed()), expected.predict(mixed_frame()))
    assert widget.editors["formula"].line.toPlainText() == formula
    assert widget.more_button.text() == "More: gamma, knots, rho"
    assert widget.controls.gamma.value() == 1.4
    reopened = bench.create(OWGAM, {"Data": mixed()}, **bench.saved(widget))
    assert_allclose(bench.output(reopened, "GAM Model")(mixed()), expected.predict(mixed_frame()))

    type_formula(widget.editors["formula"], "gam(I(y + 9) ~ s(x), Gamma, d, weights=1/w)")
    gam = bench.output(widget, "GAM Model").estimator
    assert (gam.family_, gam.link_, gam.method_, gam.rho) == ("gamma", "inverse", "GCV", 0)
    assert widget.controls.link.currentText() == "inverse"
    assert "weights, 1/w, are left out" in messages(widget.Warning)

    type_formula(
        widget.editors["formula"], "gamm(y ~ s(z), weights=x, correlation=corAR1(form=~1|g))"
    )
    gam = bench.output(widget, "GAM Model").estimator
    assert (gam.rho, gam.series, gam.is_weighted_) == ("estimate", "g", True)


def test_a_pasted_call_with_a_mistake_stays_and_is_explained(bench):
    widget = bench.create(OWGAM, {"Data": mixed()})
    type_formula(widget.editors["formula"], "gam(y ~ s(x), family=gevlss)")
    assert bench.output(widget, "GAM Model") is None
    assert "no family 'gevlss'" in messages(widget.Error)
    assert widget.formula == "gam(y ~ s(x), family=gevlss)"


def test_more_is_folded_away_and_copies_the_model_as_code(bench):
    widget = bench.show(bench.create(OWGAM, {"Data": mixed()}))
    assert not widget.controls.method.isVisible()
    widget.more_button.click()
    assert widget.controls.method.isVisible()
    choose(widget.controls.method, "ML")
    model = bench.output(widget, "GAM Model")
    as_r, as_python = widget.more.copy_buttons
    as_r.click()
    assert 'method = "ML"' in QApplication.clipboard().text()
    as_python.click()
    names = {"data": mixed_frame()}
    exec(QApplication.clipboard().text(), names)
    assert_allclose(names["gam"].predict(mixed_frame()), model(mixed()))
    bench.send(widget, {"Data": None})
    assert not as_r.isEnabled()


def test_a_factor_is_marked_as_ordered_in_the_table(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, formula="~ g + s(x) + s(z)")
    table = widget.editors["formula"].table
    pick(table, 0, "kind", "Ordered factor")
    pick(table, 2, "variable", "x")
    pick(table, 2, "by", "ordered(g)")
    assert widget.formula == "~ ordered(g) + s(x) + s(x, by=ordered(g))"
    assert "ordered(g).Q" in to_frame(bench.output(widget, "Coefficients"))["coefficient"].tolist()


def test_the_irises_just_work(bench):
    iris = Table("iris")
    widget = bench.create(OWGAM, {"Data": iris})
    model = bench.output(widget, "GAM Model")
    assert np.mean(model(iris) == iris.Y) > 0.96
    added = to_frame(bench.output(widget, "Data")).filter(like="probability of")
    assert_allclose(added, model(iris, model.Probs))


def test_each_class_has_its_probabilities_and_its_check(bench):
    data = three_classes()
    model = GAMLearner()(data)
    effects = bench.create(OWGAMEffects, {"GAM Models": [model]}, subject="response")
    table = to_frame(bench.output(effects, "Effects"))
    along = table[table["term"] == "g = b along w"]
    rows = to_frame(data).median(numeric_only=True).to_dict() | {"w": along["x"]}
    assert_allclose(along["effect"], model.estimator.predict(pd.DataFrame(rows))[:, 1])
    assert (along["lower"] < along["effect"]).all()

    check = bench.create(OWQQPlot, {"Model": model}, kind="response")
    choose(check.controls.checked_class, "a")
    found = to_frame(bench.output(check, "Data"))["response residual"]
    assert_allclose(found, (data.Y == 0) - model(data, model.Probs)[:, 0])


def test_quantile_curves_are_added_to_the_data_and_drawn(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, family="quantile", tau="0.25, 0.75")
    added = to_frame(bench.output(widget, "Data"))
    assert np.mean(added["y"] < added["quantile 0.75"]) == pytest.approx(0.75, abs=0.03)
    model = bench.output(widget, "GAM Model")
    effects = bench.create(OWGAMEffects, {"GAM Models": [model]}, subject="centiles")
    assert {"centile 25", "centile 75"} <= set(to_frame(bench.output(effects, "Effects")))


def test_random_effects_are_ranked_and_a_drag_selects_their_rows(bench):
    data = example("chicks")
    model = GAMLearner(GAM("weight ~ s(day) + s(chick, bs='re')"))(data)
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": [model]}, subject="random"))
    effect = model.estimator.effect("s(chick)").sort_values("effect")
    table = to_frame(bench.output(widget, "Effects"))
    assert_allclose(table["effect"], np.tile(effect["effect"], 2))
    ranked = widget.view.panels[0]
    drag(widget.view, ranked, (48.5, 0), (50.5, effect["effect"].max() + 1))
    assert set(to_frame(bench.output(widget, "Selected Data"))["chick"]) == set(
        effect["chick"][-2:]
    )


@pytest.mark.parametrize("subject", ["link", "response", "random"])
def test_terms_of_very_many_groups_are_drawn(bench, subject):
    frame = grouped_frame(4000, 700)[["x", "z", "g", "h", "y"]]
    data = to_table(frame, "groups", "y")
    models = [
        GAMLearner(GAM(f"y ~ s(x) + {term}"))(data)
        for term in ("s(g, bs='re')", "s(z, g, bs='fs', k=3)")
    ]
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": models}, subject=subject))
    assert not messages(widget.Error)
    table = to_frame(bench.output(widget, "Effects"))
    ranked = table[table["term"] == "s(g), ranked"]
    assert ranked["effect"].max() == pytest.approx(
        models[0].estimator.effect("s(g)")["effect"].max()
    )
    assert ("s(z,g)" in set(table["term"])) == (subject != "random")


def test_the_autocorrelation_view_suggests_a_rho_that_removes_it(bench):
    data = example("chicks")
    gam = GAM("log(weight) ~ s(day) + s(chick, bs='re')")
    widget = bench.create(OWQQPlot, {"Model": GAMLearner(gam)(data)}, plot="autocorrelation")
    assert widget.controls.series.currentText() == "chick"
    rho = float(re.search(r"rho = (0\.\d+)", widget.figures.text())[1])
    before = to_frame(bench.output(widget, "Quantiles"))["correlation"][0]
    assert rho == pytest.approx(before, abs=0.005)
    bench.send(widget, {"Model": GAMLearner(gam.set_params(rho=rho, series="chick"))(data)})
    assert to_frame(bench.output(widget, "Quantiles"))["correlation"][0] < before - 0.15


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize("target", ["z", "classes"])
def test_a_model_that_fills_gaps_has_whole_curves(bench, target, subject):
    frame = mixed_frame()
    frame["classes"] = pd.qcut(frame["y"], 3, ["low", "middle", "high"]).cat.as_unordered()
    frame.loc[::7, "x"] = frame.loc[::9, "g"] = np.nan
    gam = GAM("~ s(x) + is.na(x) + s(g, bs='re')", "auto", method="pooled", fill_gaps=True)
    model = GAMLearner(gam)(to_table(frame[["x", "g", target]], "gaps", target))
    widget = bench.create(OWGAMEffects, {"GAM Models": [model]}, subject=subject)
    assert not widget.Error.failed.is_shown()
    if (effects := bench.output(widget, "Effects")) is None:
        assert subject in ("differences", "ratios") or (target, subject) == ("classes", "centiles")
        return
    table = to_frame(effects)
    assert np.isfinite(table["ratio" if subject == "ratios" else "effect"]).all()
    if subject in ("response", "centiles"):
        assert_allclose(table["x"].agg(["min", "max"]), frame["x"].agg(["min", "max"]))
    if subject == "response":
        assert {*frame["g"].dropna(), "(missing)"} <= set(table["level"])


def test_centiles_along_a_number_that_is_a_factor_stay_at_its_levels(bench):
    frame = mixed_frame()[["x", "y"]].assign(months=np.resize([36.0, 60.0], 200))
    model = GAMLearner(GAM("~ x + factor(months)"))(to_table(frame, "loans", "y"))
    widget = bench.create(OWGAMEffects, {"GAM Models": [model]}, subject="centiles")
    table = to_frame(bench.output(widget, "Effects"))
    assert table[table["term"] == "centiles along months"]["x"].tolist() == [36, 60]
    assert not widget.Warning.active


def test_only_a_new_widget_lets_its_classes_share_smoothness(bench):
    iris = Table("iris")
    settings = {"formula": "~ s(`sepal width`, k=5)"}
    stored = bench.create(OWGAM, {"Data": iris}, __version__=1, **settings)
    old = bench.output(stored, "GAM Model").estimator
    assert (old.search, old.shares_smoothness_) == ("thorough", False)

    widget = bench.create(OWGAM, {"Data": iris})
    new = bench.output(widget, "GAM Model").estimator
    assert (new.search, new.shares_smoothness_) == ("auto", True)
    assert not widget.controls.shares_smoothness.isHidden()
    widget.controls.shares_smoothness.click()
    assert not bench.output(widget, "GAM Model").estimator.shares_smoothness_
    bench.send(widget, {"Data": Table("housing")[:100]})
    assert widget.controls.shares_smoothness.isHidden()
