"""Columns of weights, exposure, groups and time, from a model's widget to those downstream."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.classification import NaiveBayesLearner
from Orange.data import Table
from Orange.modelling import RandomForestLearner, TreeLearner

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.partition.validation import WHOLE_GROUPS
from orangecontrib.reglab.widgets.comparison_parts.job import Folding, compare, measure
from orangecontrib.reglab.widgets.owautogam import OWAutoGAM
from orangecontrib.reglab.widgets.owcomparemodels import OWCompareModels
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owmars import OWMARS
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from orangecontrib.reglab.widgets.owtunesmoother import OWTuneSmoother
from tests.bench import choose, drag, messages
from tests.tables import grouped_frame, mixed, mixed_frame, quietly, serial_frame


def model_of(bench, widget):
    outputs = bench.outputs(widget)
    return outputs.get("GAM Model") or outputs["Model"]


def grouped(**options):
    return to_table(grouped_frame(**options), "grouped", "y", metas=["subject"])


def claims():
    random = np.random.default_rng(0)
    years, x = random.uniform(0.2, 5, 400), random.uniform(size=400)
    return pd.DataFrame({"x": x, "years": years, "claims": random.poisson(years * np.exp(x))})


@pytest.mark.parametrize("widget_class", [OWGAM, OWAutoGAM, OWMARS, OWLoess])
@pytest.mark.parametrize("metas", [[], ["w"]])
def test_a_column_of_weights_is_as_the_table_s_own(widget_class, metas, bench):
    w = np.random.default_rng(0).uniform(0.1, 3, 200)
    data = to_table(mixed_frame().assign(w=w), "with a column", "y", metas)
    widget = bench.create(widget_class, {"Data": data})
    choose(widget.roles_box.lists["weights"], "w")
    weighted = to_table(mixed_frame(), "weighted", "y", weights=w)
    models = (
        model_of(bench, widget),
        model_of(bench, bench.create(widget_class, {"Data": weighted})),
    )
    assert_allclose(models[0](data), models[1](data))
    assert bench.saved(widget)["roles"] == {"weights": ["w"]}
    saved = pickle.loads(pickle.dumps(models[0]))
    inputs = {"Models": saved, "Data": data}, {"Models": models[1]}
    sizes = [to_frame(bench.output(bench.create(OWEffectSizes, i), "Contrasts")) for i in inputs]
    assert list(sizes[0]["sentence"]) == list(sizes[1]["sentence"])


@pytest.mark.parametrize("widget_class", [OWGAM, OWAutoGAM])
def test_with_an_exposure_effects_are_rates(widget_class, bench):
    data = to_table(claims(), "claims", "claims")
    model = model_of(
        bench, bench.create(widget_class, {"Data": data}, roles={"exposure": ["years"]})
    )
    sizes = bench.create(OWEffectSizes, {"Models": model}, chosen=[["x", "0.1", "0.9"]])
    (row,) = to_frame(bench.output(sizes, "Contrasts")).itertuples()
    assert "claims per years" in row.sentence
    assert (row.prediction_from, row.prediction_to) == pytest.approx(np.exp([0.1, 0.9]), rel=0.12)
    assert model(data).sum() == pytest.approx(data.Y.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"roles": {"weights": ["z"]}}, "'z' holds the weights, but it is negative"),
        ({"roles": {"weights": ["g"]}}, "'g' is not numeric"),
        ({"roles": {"groups": ["gone"]}}, "It should hold the groups"),
        ({"roles": {"exposure": ["x"]}, "family": "gaussian"}, "needs the log link"),
    ],
)
def test_a_column_that_does_not_suit_its_role_is_named(settings, said, bench):
    assert said in messages(bench.create(OWGAM, {"Data": mixed()}, **settings).Error)


def test_one_click_gives_a_gam_its_groups(bench):
    widget = bench.create(OWGAM, {"Data": grouped()}, formula="y ~ s(x) + age")
    assert "40 groups of 'subject'" in messages(widget.Warning)
    before = model_of(bench, widget).estimator.coefficients_["standard_error"].iloc[1]
    widget.roles_box.offer.click()
    assert model_of(bench, widget).estimator.coefficients_["standard_error"].iloc[1] > 2 * before
    assert not widget.Warning.dependent.is_shown()


def test_a_stored_auto_gam_keeps_its_model_warns_and_can_be_told(bench):
    frame = serial_frame()
    widget = bench.create(OWAutoGAM, {"Data": to_table(frame, "days", "y")}, __version__=1)
    old = rl.AutoGAMRegressor(predicts="rows", edition=1).fit(frame[["date", "x"]], frame["y"])
    assert model_of(bench, widget).estimator.formula_ == old.gam_.formula_
    assert "along 'date'" in messages(widget.Warning)
    widget.roles_box.offer.click()
    assert model_of(bench, widget).roles.time == "date"
    assert widget.result.progress.question == "later dates"


def test_a_forest_that_has_memorised_the_subjects_loses_for_new_ones(bench):
    data = grouped()
    true = rl.GAMLearner(rl.GAM("y ~ s(x)"))(data)
    forest = RandomForestLearner(n_estimators=20, random_state=0)(data)
    widget = bench.create(OWCompareModels, {"Models": [true, forest]})
    assert bench.output(widget, "Best Model") is forest
    widget.roles_box.offer.click()
    assert bench.output(widget, "Best Model") is true
    assert "best for new groups of subject" in widget.verdict.text()


def test_folds_follow_a_model_s_own_roles_and_a_search_is_repeated_for_that_use(bench):
    data = to_table(serial_frame(), "days", "y")
    models = [quietly(learner, data) for learner in (rl.AutoGAMLearner(), TreeLearner())]
    widget = bench.create(OWCompareModels, {"Models": models}, folds=3)
    assert "200 rows, in 3 folds forward along date" in widget.view.content.caption
    assert to_frame(bench.output(widget, "Scores"))["rmse"].notna().all()


def test_any_model_that_came_from_a_learner_is_fitted_again(bench):
    data = Table("iris")
    models = [TreeLearner(max_depth=1)(data), NaiveBayesLearner()(data)]
    scores = to_frame(bench.output(bench.create(OWCompareModels, {"Models": models}), "Scores"))
    assert list(scores["model"]) == ["naive bayes", "tree"]
    assert scores["rmse"][1] > 0.38  # A stump cannot tell three classes apart.


@pytest.mark.slow
@pytest.mark.parametrize("role", ["groups", "time"])
def test_noise_is_seldom_called_a_real_difference(role):
    """Each model has one of two equally useless features, which are as dependent as the errors."""
    calls = []
    for seed in range(200):
        if role == "groups":
            frame, roles = grouped_frame(seed), rl.ColumnRoles(groups=("subject",))
        else:
            age, height = (serial_frame(seed + k)["y"] for k in (1000, 2000))
            frame = serial_frame(seed).assign(age=age, height=height)
            roles = rl.ColumnRoles(time="date")
        data = to_table(frame, "noise", "y")
        models = [rl.GAMLearner(rl.GAM(f"y ~ x + {name}"))(data) for name in ("age", "height")]
        found = measure(models, None, Folding(5, 0, "auto", roles))
        calls.append("more than noise" in compare(lambda found=found: found, "").sentences[0])
    assert np.mean(calls) <= 0.06


def test_tuning_by_group_chooses_a_smoother_curve(bench):
    data, edfs = grouped(), []
    for roles in ({}, {"groups": ["subject"]}):
        smoother = bench.output(bench.create(OWLoess, predictors=["age"], roles=roles), "Smoother")
        widget = bench.create(OWTuneSmoother, {"Data": data, "Smoothers": smoother})
        edfs.append(bench.output(widget, "Model").estimator.edf_)
    assert edfs[1] < edfs[0] / 3
    assert "new groups of subject" in widget.figures.text()


def test_model_builder_can_hold_out_whole_groups(bench):
    settings = {"split_column": "subject", "split_level": WHOLE_GROUPS}
    widget = bench.create(OWModelBuilder, {"Data": grouped()}, **settings)
    counts = to_frame(bench.output(widget, "Model").original_data)["subject"].value_counts()
    assert (len(counts), set(counts)) == (28, {8})


def test_the_most_influential_row_is_found_and_a_selection_is_left_out(bench):
    frame = mixed_frame(60)
    frame.loc[17, ["z", "y"]] = 6, -9
    gam = rl.GAM("y ~ z")
    model = rl.GAMLearner(gam)(to_table(frame, "one far row", "y"))
    widget = bench.show(bench.create(OWQQPlot, {"Model": model}, plot="influence"))
    curve, rows = widget.result.content.curve, pd.DataFrame({"z": widget.result.content.curve.x})
    assert widget.result.content.left_out_name == "row 18"
    assert_allclose(curve.without, gam.fit(frame.drop(17)).predict(rows))
    panel = widget.view.panels[0]
    drag(widget.view, panel, (0.5, panel.vb.viewRange()[1][0] * 0.9), (10.5, 1))
    assert len(bench.output(widget, "Selected Data")) == 10
    assert_allclose(widget.result.content.curve.without, gam.fit(frame[10:]).predict(rows))


def test_with_groups_it_shows_the_influence_of_each(bench):
    model = model_of(bench, bench.create(OWGAM, {"Data": grouped()}, roles={"groups": ["subject"]}))
    widget = bench.show(bench.create(OWQQPlot, {"Model": model}, plot="influence"))
    assert len(bench.output(widget, "Quantiles")) == 40
    assert widget.result.content.left_out_name.startswith("subject '")


def test_each_row_with_no_group_has_its_own_influence(bench):
    frame = grouped_frame()
    frame.loc[[20, 121], "subject"] = None
    data = to_table(frame, "gaps", "y", metas=["subject"])
    model = model_of(bench, bench.create(OWGAM, {"Data": data}, roles={"groups": ["subject"]}))
    widget = bench.create(OWQQPlot, {"Model": model}, plot="influence")
    names = to_frame(bench.output(widget, "Quantiles"))["subject"]
    assert list(names[:2]) == ["? (row 122)", "? (row 21)"]


def test_a_row_with_no_exposure_is_not_scored(bench):
    frame = claims()
    frame.loc[1, ["years", "claims"]] = 0
    inputs, roles = {"Data": to_table(frame, "claims", "claims")}, {"exposure": ["years"]}
    widgets = [bench.create(each, inputs, roles=roles) for each in (OWGAM, OWAutoGAM)]
    assert all("The exposure is zero in 1 row" in messages(each.Warning) for each in widgets)
    compared = bench.create(OWCompareModels, {"Models": [model_of(bench, w) for w in widgets]})
    assert "on 399 rows" in compared.view.content.caption
    assert to_frame(bench.output(compared, "Scores"))["rmse"].notna().all()


def test_rates_do_not_share_an_axis_with_counts(bench):
    data = to_table(claims(), "claims", "claims")
    gam = model_of(bench, bench.create(OWGAM, {"Data": data}, roles={"exposure": ["years"]}))
    forest = RandomForestLearner(random_state=0)(data)
    table = to_frame(
        bench.output(bench.create(OWEffectSizes, {"Models": [gam, forest]}), "Contrasts")
    )
    of_gam, of_forest = table.loc[table["variable"] == "x", "prediction_to"]
    assert of_gam == pytest.approx(of_forest, rel=0.3)


def test_an_id_among_a_forest_s_predictors_is_pointed_out(bench):
    forest = RandomForestLearner()(to_table(grouped_frame(), "grouped", "y"))
    widget = bench.create(OWCompareModels, {"Models": [forest]}, roles={"groups": ["subject"]})
    assert "'subject' is a predictor in 'random forest'" in messages(widget.Warning)


def weeks():
    dates = pd.Series(pd.date_range("2021", periods=400))
    noise = np.random.default_rng(0).normal(0, 0.3, 400)
    y = np.arange(400) / 100 - 5 * (dates.dt.dayofweek > 4) + noise
    return pd.DataFrame({"date": dates, "y": y})


def test_a_time_among_the_metas_gives_terms(bench):
    data = to_table(weeks(), "weeks", "y", metas=["date"])
    model = model_of(bench, bench.create(OWAutoGAM, {"Data": data}, roles={"time": ["date"]}))
    assert "day_of_week(date)" in model.estimator.formula_


def test_a_weekly_cycle_does_not_blur_the_curve_along_a_date(bench):
    gam = rl.GAM("y ~ date + day_of_week(date)")
    model = rl.GAMLearner(gam)(to_table(weeks(), "weeks", "y"))
    widget = bench.create(OWGAMEffects, {"GAM Models": model}, subject="predictions")
    (effect,) = widget.view.content.panels[0].effects.values()
    assert (np.diff(effect.effect) > 0).all()
    sizes = bench.create(OWEffectSizes, {"Models": model})
    assert to_frame(bench.output(sizes, "Contrasts"))["estimate"][0] == pytest.approx(2, abs=0.15)
    assert "holds the day of week of 'date' fixed" in messages(sizes.Warning)
