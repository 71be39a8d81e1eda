"""A survival table through the widgets."""

import numpy as np
import pytest
from Orange.data import Domain, Table

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.gam import GAMLearner, GAMModel
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.widgets.owcomparemodels import OWCompareModels
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owpredict import OWPredict
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, drag, enter, messages
from tests.widgets.every import WIDGETS, each

LIVER = rl.EXAMPLES["liver"].load()
TABLE = to_table(LIVER, target="years")
FORMULA = "Surv(years, died) ~ age + s(bilirubin) + oedema + strata(sex)"


def model(formula=FORMULA, family="cox"):
    return GAMLearner(rl.GAM(formula, family))(TABLE)


def test_the_role_and_the_add_on_s_table_give_the_model_of_the_formula(bench):
    widget = bench.create(OWGAM, {"Data": TABLE}, formula="age + albumin")
    choose(widget.roles_box.lists["event"], "died")
    bench.wait(widget)
    assert "161 events (died = yes)" in widget.figures.text()
    expected = rl.GAM("Surv(years, died) ~ age + albumin", "cox").fit(LIVER).predict(LIVER)
    np.testing.assert_allclose(bench.output(widget, "Data").get_column("hazard ratio"), expected)

    marked = to_table(LIVER[["age", "albumin", "years", "died"]])
    *features, time, event = marked.domain.attributes
    time.attributes["_time_to_event_var"], event.attributes["_time_to_event_var"] = "time", "event"
    marked = Table.from_table(Domain(features, [event, time]), marked)
    fitted = bench.output(bench.create(OWGAM, {"Data": marked}, formula="."), "GAM Model")
    predicted = bench.output(bench.create(OWPredict, {"Model": fitted}), "Data")
    np.testing.assert_allclose(predicted.get_column("hazard ratio"), expected)


def test_values_under_a_limit_need_no_formula(bench):
    frame = LIVER.assign(
        albumin=LIVER["albumin"].clip(lower=3.3), seen=(LIVER["albumin"] > 3.3) * 1.0
    )
    settings = {"family": "censored_normal", "roles": {"event": ["seen"]}, "formula": "1"}
    widget = bench.create(OWGAM, {"Data": to_table(frame, target="albumin")}, **settings)
    choose(widget.controls.censoring, "left")
    bench.wait(widget)
    assert bench.output(widget, "Data").get_column("fit")[0] == pytest.approx(
        LIVER["albumin"].median(), abs=0.02
    )


def test_the_reference_of_a_ratio_curve_is_typed_or_dragged(bench):
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": model()}, subject="ratios"))

    def reference():
        bench.wait(widget)
        table = to_frame(bench.output(widget, "Effects"))
        return table["value"][table["lower"] == table["upper"]].item()

    assert reference() == LIVER["age"].quantile(0.5, "lower")
    enter(widget.reference_line, "40")
    assert reference() == 40
    drag(widget.view, widget.view.panels[0], (40, 0.5), (65, 0.5))
    assert reference() == pytest.approx(65, abs=0.3)
    assert float(widget.reference_line.text()) == reference()


def test_effects_are_hazard_ratios_and_groups_get_curves_and_the_hazards_are_checked(bench):
    fitted = model()
    sizes = to_frame(bench.output(bench.create(OWEffectSizes, {"Models": fitted}), "Contrasts"))
    expected = np.exp(fitted.estimator.coefficients_["estimate"].iloc[-1])
    assert sizes["estimate"][sizes["variable"] == "oedema"].item() == pytest.approx(expected)
    curves = to_frame(
        bench.output(bench.create(OWPredict, {"Model": fitted}, totals_by="sex"), "Totals")
    )
    assert set(curves["curve"]) == {"sex = man", "sex = woman"}
    assert (curves["survival"] - curves["observed"])[curves["time"] < 6].abs().max() < 0.06
    assert "changes with time" in bench.create(OWQQPlot, {"Model": fitted}).figures.text()


def test_models_are_compared_by_concordance_and_the_brier_score(bench):
    weak = model("Surv(years, died) ~ age", "censored_lognormal")
    weak.name = "Weak"
    widget = bench.create(OWCompareModels, {"Models": [weak, model()]}, best_by="concordance")
    table = to_frame(bench.output(widget, "Scores"))
    assert table["model"].tolist() == ["GAM", "Weak"]
    assert table["concordance"].tolist() == pytest.approx([0.82, 0.61], abs=0.03)
    assert table["brier"].is_monotonic_increasing
    assert "above that of Weak" in widget.verdict.text()
    assert "more than noise" in widget.verdict.text()


def model_inputs(widget_class):
    return [
        own.name for own in widget_class.get_signals("inputs") if issubclass(GAMModel, own.type)
    ]


@each(list(filter(model_inputs, WIDGETS)))
def test_every_widget_draws_a_cox_model_or_says_why_not(widget_class, bench):
    data = {"Data": TABLE} if hasattr(widget_class.Inputs, "data") else {}
    widget = bench.show(bench.create(widget_class, {model_inputs(widget_class)[0]: model()} | data))
    assert "censoring hides" in messages(widget.Error) or widget.view.panels
