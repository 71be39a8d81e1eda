import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from Orange.classification import LogisticRegressionLearner
from Orange.regression import LinearRegressionLearner, TreeLearner
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold, cross_val_predict

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.search import AutoGAMLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owcomparemodels import OWCompareModels
from tests.bench import choose, messages
from tests.tables import mixed, mixed_frame, quietly


def inputs(data):
    return {"Models": GAMLearner()(data), "Data": data}


def gam(name, formula, data, family="auto"):
    model = quietly(GAMLearner(GAM(formula, family)), data)
    model.name = name
    return model


def compared(bench, models, data=None):
    widget = bench.create(OWCompareModels, {"Models": models, "Data": data})
    return widget, to_frame(bench.output(widget, "Scores")).set_index("model")


def test_held_out_scores_are_the_normal_s_closed_forms(bench):
    models = [gam("line", "y ~ z", mixed()), gam("curve", "y ~ s(x) + z + g", mixed())]
    test = mixed(300, seed=1)
    widget, scores = compared(bench, models, test)
    logs = {}
    for model in models:
        sigma, own = model.estimator.sigma_, scores.loc[model.name]
        z = (test.Y - model(test)) / sigma
        crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
        logs[model.name] = np.log(sigma) - stats.norm.logpdf(z)
        assert own["rmse"] == pytest.approx(sigma * np.sqrt(np.mean(z**2)))
        assert own["log_score"] == pytest.approx(logs[model.name].mean(), abs=1e-6)
        assert own["crps"] == pytest.approx(sigma * crps.mean(), rel=1e-3)
        assert own["coverage"] == np.mean(np.abs(z) < stats.norm.ppf(0.95))
    paired = stats.sem(logs["line"] - logs["curve"])
    assert scores["log_score_standard_error"]["line"] == pytest.approx(paired, rel=1e-5)
    assert bench.output(widget, "Best Model") is models[1]
    assert widget.verdict.text().startswith("curve is best")
    assert "more than noise" in widget.verdict.text()


def test_training_rows_are_scored_in_folds(bench):
    frame = mixed_frame()
    x = pd.get_dummies(frame.drop(columns="y"))
    folds = KFold(5, shuffle=True, random_state=0)
    expected = frame["y"] - cross_val_predict(LinearRegression(), x, frame["y"], cv=folds)
    data = mixed()
    models = [
        LinearRegressionLearner()(data),
        gam("lines", "~ x + z + g", data),
        copy.copy(TreeLearner()(data)),
    ]
    widget, scores = compared(bench, models)
    rows = to_frame(bench.output(widget, "Data"))
    for name in ("linear regression", "lines"):
        np.testing.assert_allclose(rows[f"residual of {name}"], expected, atol=1e-8)
    assert np.isnan(scores["rmse"]["tree"])  # A copy, as from a file, has lost its learner.
    assert "tree has no scores" in messages(widget.Warning)


def test_a_search_is_repeated_in_each_fold(bench):
    model = AutoGAMLearner()(mixed(60))
    widget, _ = compared(bench, [model])
    training, test = next(KFold(5, shuffle=True, random_state=0).split(range(60)))
    expected = mixed(60).Y[test] - AutoGAMLearner()(mixed(60)[training])(mixed(60)[test])
    found = bench.output(widget, "Data").get_column("residual of Auto GAM")
    np.testing.assert_allclose(found[test], expected, atol=1e-8)


def test_a_transformed_response_is_scored_in_its_own_units(bench):
    data, test = (mixed(seed=seed, y=lambda f: np.exp(f["y"])) for seed in (0, 1))
    logged = gam("logged", "log(y) ~ s(x) + z + g", data)
    widget, scores = compared(bench, [gam("plain", "y ~ s(x) + z + g", data), logged], test)
    aic = logged.estimator.aic_ + 2 * np.log(data.Y).sum()
    assert scores["aic"]["logged"] == pytest.approx(aic, abs=1e-3)
    law = stats.lognorm(logged.estimator.sigma_, scale=logged(test))
    assert scores["log_score"]["logged"] == pytest.approx(-law.logpdf(test.Y).mean(), abs=1e-5)
    choose(widget.controls.best_by, "aic")
    assert bench.output(widget, "Best Model") is logged


def test_beside_a_model_of_counts_a_normal_is_scored_by_its_chance_of_each_count(bench):
    data, test = (mixed(seed=seed, y=lambda f: np.round(np.exp(f["y"] / 2))) for seed in (0, 1))
    poisson, normal = gam("poisson", "y ~ z", data, "poisson"), gam("normal", "y ~ z", data)
    _, scores = compared(bench, [poisson, normal], test)
    law = stats.norm(normal(test), normal.estimator.sigma_)
    chances = {
        "poisson": stats.poisson.pmf(test.Y, poisson(test)),
        "normal": law.cdf(test.Y + 0.5) - law.cdf(test.Y - 0.5),
    }
    for name, own in chances.items():
        assert scores["log_score"][name] == pytest.approx(-np.log(own).mean(), rel=1e-6)


def test_aics_of_different_rows_are_refused(bench):
    data = mixed(x=lambda f: f["x"].mask(f.index < 5))
    widget, scores = compared(bench, [gam("a", "y ~ z", data), gam("b", "y ~ z + x", data)])
    assert scores["aic"].isna().all()
    assert scores["p_value"].isna().all()
    assert "different rows (a 200, b 195)" in messages(widget.Warning)


def test_nested_lines_get_the_exact_f_test(bench):
    data = mixed(30)
    formulas = {"small": "y ~ z", "large": "y ~ z + g", "other": "y ~ x + g"}
    models = [gam(name, formula, data) for name, formula in formulas.items()]
    _, scores = compared(bench, models)
    small, large = (np.sum((data.Y - model(data)) ** 2) for model in models[:2])
    expected = stats.f.sf((small - large) / 2 / (large / 26), 2, 26)
    assert scores["p_value"].dropna().to_dict() == {"large": pytest.approx(expected, rel=1e-6)}


def test_classifiers_are_scored_by_their_probabilities(bench):
    data, test = (mixed(seed=seed, y=lambda f: pd.Categorical(f["y"] > 1)) for seed in (0, 1))
    models = [LogisticRegressionLearner()(data), gam("gam", "~ s(x, k=4) + z", data)]
    _, scores = compared(bench, models, test)
    for model in models:
        expected = log_loss(test.Y, model(test, model.Probs))
        assert scores["log_score"][model.name] == pytest.approx(expected)
    assert np.isfinite(compared(bench, models)[1]["log_score"]).all()


def test_training_rows_that_were_read_again_are_recognised(bench):
    models = [GAMLearner(GAM(text))(mixed()) for text in ("y ~ x", "y ~ s(x) + z")]
    widget = bench.create(OWCompareModels, {"Models": models, "Data": mixed()})
    assert "in 5 folds" in widget.view.content.caption


def test_loaded_models_are_scored_but_not_trusted_to_be_new_to_the_rows(bench):
    models = [GAMLearner(GAM(text))(mixed()) for text in ("y ~ x", "y ~ s(x) + z")]
    loaded = pickle.loads(pickle.dumps(models))
    widget = bench.create(OWCompareModels, {"Models": loaded, "Data": mixed()})
    assert "cannot tell" in messages(widget.Warning)
    assert "more than noise" not in widget.verdict.text()
    assert to_frame(bench.output(widget, "Scores"))["rmse"].gt(0).all()


def test_a_transform_with_an_infinite_slope_has_no_aic(bench):
    data = mixed(y=np.random.default_rng(0).poisson(1.5, 200))
    models = [GAMLearner(gam)(data) for gam in (GAM("sqrt(y) ~ x"), GAM("y ~ x", "poisson"))]
    widget = bench.create(OWCompareModels, {"Models": models})
    assert to_frame(bench.output(widget, "Scores"))["aic"].isna().sum() == 1
    assert "AIC" in messages(widget.Warning)
