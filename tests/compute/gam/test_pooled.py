"""The pooled method, against plain penalised fits at the smoothness that it chose."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.linear_model import RidgeCV

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.fitting import hyperprior
from orangecontrib.reglab.compute.gam.model import matrix
from tests.tables import mixed_frame


def weak_lines(n_rows, n_columns, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=(n_rows, n_columns))
    y = x @ random.normal(0, 0.3, n_columns) + random.normal(size=n_rows)
    return pd.DataFrame(x).add_prefix("x").assign(y=y)


def test_it_finds_the_mode_of_the_smoothness_s_posterior():
    frame = weak_lines(40, 4)
    x = stats.zscore(frame.drop(columns="y").to_numpy())
    contrasts = np.linalg.qr(np.c_[np.ones(40), np.eye(40)])[0][:, 1:]
    y, z = contrasts.T @ frame["y"].to_numpy(), contrasts.T @ x
    spread = hyperprior._WITHIN_POOL["line"] ** 2 * np.eye(4) + hyperprior._OF_LEVEL**2
    prior = stats.multivariate_normal(np.full(4, np.log(hyperprior._USUAL_SHARE)), spread)

    def misfit(logs):
        covariance = np.exp(logs[4]) * (np.eye(39) + z * np.exp(logs[:4]) @ z.T)
        return -stats.multivariate_normal(cov=covariance).logpdf(y) - prior.logpdf(logs[:4])

    best = optimize.minimize(misfit, np.zeros(5)).x
    beta = np.linalg.solve(x.T @ x + np.diag(np.exp(-best[:4])), x.T @ frame["y"])
    gam = GAM("y ~ .", method="pooled").fit(frame)
    assert_allclose(gam.predict(frame), frame["y"].mean() + x @ beta, atol=0.01)
    assert gam.sigma_ == pytest.approx(np.exp(best[4] / 2), rel=0.01)


def test_with_more_columns_than_rows_it_predicts_as_ridge_does():
    ratios = []
    for seed in range(6):
        frame = weak_lines(1060, 80, seed)
        (x, y), (new_x, new_y) = ((f.iloc[:, :-1], f["y"]) for f in (frame[:60], frame[60:]))
        ours = GAM("~ .", method="pooled").fit(x, y).predict(new_x)
        ridge = RidgeCV(np.logspace(-2, 3, 20)).fit(x, y).predict(new_x)
        ratios.append((new_y - ours).std() / (new_y - ridge).std())
    assert np.mean(ratios) < 1.05


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("gamma", lambda eta, r: r.gamma(3, np.exp(eta) / 3)),
        ("negative_binomial", lambda eta, r: r.poisson(r.gamma(3, np.exp(eta)))),
        ("student_t", lambda eta, r: eta + r.standard_t(4, len(eta))),
        ("tweedie", lambda eta, r: r.gamma(r.poisson(np.exp(eta / 2)) + 1e-300)),
        ("binomial", lambda eta, r: 1.0 * (eta + r.logistic(size=len(eta)) > 1)),
    ],
)
def test_with_many_rows_it_is_reml_s_fit(family, draw):
    frame = mixed_frame(1500)
    eta = np.sin(frame["x"]) + 0.5 * frame["z"] + frame["g"].cat.codes
    frame["y"] = draw(eta.to_numpy(), np.random.default_rng(1))
    formula = "y ~ s(x, bs='cr') + z + g"
    pooled, reml = (GAM(formula, family, method=m).fit(frame) for m in ("pooled", "REML"))
    apart = pooled.predict(frame, "link") - reml.predict(frame, "link")
    assert pooled.converged_
    assert np.abs(apart / reml.standard_error(frame)).max() < 1
    assert pooled.constants_ == pytest.approx(reml.constants_, rel=0.05)


def test_rows_that_are_built_for_each_pass_give_the_same_fit(monkeypatch):
    frame = mixed_frame(500).eval("y = exp(y)")
    gam = GAM("y ~ s(x) + ti(x, z) + g", "gamma", method="pooled")
    expected = gam.fit(frame).predict(frame), gam.aic_
    monkeypatch.setattr(matrix, "_MOST_VALUES_UNSTREAMED", 0)
    monkeypatch.setattr(matrix, "_ROWS_IN_BATCH", 70)
    assert_allclose(gam.fit(frame).predict(frame), expected[0], rtol=1e-8)
    assert gam.aic_ == pytest.approx(expected[1])


def test_no_class_is_favoured_for_being_the_first():
    frame = mixed_frame(90)
    frame["y"] = pd.cut(frame["y"], 3, labels=list("pqr")).cat.as_unordered()
    gam = GAM("y ~ s(x, k=5) + z", "multinomial", method="pooled")
    expected = gam.fit(frame).predict(frame)
    frame["y"] = frame["y"].cat.reorder_categories(list("rqp"))
    assert_allclose(gam.fit(frame).predict(frame)[:, ::-1], expected, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"rho": 0.3}, "autocorrelation"),
        ({"expectile": 0.3}, "expectiles"),
    ],
)
def test_what_it_cannot_fit_is_named(options, named):
    with pytest.raises(ValueError, match=f"pooled method takes no {named}"):
        GAM("y ~ s(x)", method="pooled", **options).fit(mixed_frame())
