"""A term that is fitted group by group gives what the dense fit does. And autocorrelated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.bases import size
from tests.tables import quietly


def grouped_frame(n_rows=600, n_groups=60):
    random = np.random.default_rng(0)
    g, h = random.integers(n_groups, size=n_rows), random.integers(5, size=n_rows)
    x, z = random.random((2, n_rows))
    level, wave = 0.3 * random.normal(size=(2, n_groups))[:, g]
    eta = np.sin(6 * x) + level + wave * np.sin(4 * z) + 0.1 * h
    y = random.normal(eta, 0.7)
    columns = {
        "x": x,
        "z": z,
        "y": y,
        "count": random.poisson(np.exp(eta)),
        "amount": np.exp(y / 2),
    }
    return pd.DataFrame(columns | {"g": pd.Categorical(g), "h": pd.Categorical(h)})


FRAME = grouped_frame()
MODELS = [
    GAM("y ~ s(x) + s(g, bs='re') + z"),
    GAM("y ~ s(g, bs='re') + s(x, bs='bs', m=c(3, 2, 1, 0))", method="ML"),
    GAM("y ~ s(x) + s(z, g, bs='fs', k=4)"),
    GAM("y ~ s(x, bs='ts') + s(h, g, bs='re', by=z)", gamma=1.3),
    GAM("count ~ s(x) + s(g, z, bs='re')", "negative_binomial"),
    GAM("amount ~ s(x) + s(g, bs='re')", "gamma", method="GCV"),
    GAM(["y ~ s(x) + s(g, bs='re')", "~ s(z)"]),
    GAM("y ~ s(x) + s(g, bs='re')", rho=0.3, series="g"),
]


@pytest.mark.parametrize("gam", MODELS, ids=str)
def test_the_grouped_fit_is_the_dense_one(gam, monkeypatch):
    dense = pickle.loads(pickle.dumps(gam.fit(FRAME)))
    monkeypatch.setattr(size, "MOST_UNGROUPED", 50)
    grouped = pickle.loads(pickle.dumps(gam.fit(FRAME)))
    assert dense.fit_.design.grouped is None
    term = grouped.fit_.design.grouped[0].label
    rows = pd.concat([FRAME[:50], FRAME[:2].assign(g="unseen")])
    for method in ("predict", "standard_error"):
        ours, plain = (quietly(getattr(each, method), rows) for each in (grouped, dense))
        assert_allclose(ours, plain, rtol=1e-5, atol=1e-6)
    assert_allclose(np.asarray(grouped.covariance_), dense.covariance_, rtol=1e-4, atol=1e-7)
    assert_allclose(
        grouped.effect(term, n_points=5)["upper"],
        dense.effect(term, n_points=5)["upper"],
        atol=1e-5,
    )
    assert_allclose(grouped.terms_["edf"], dense.terms_["edf"], atol=1e-4)
    assert_allclose(
        grouped.variance_components_["upper"], dense.variance_components_["upper"], rtol=1e-4
    )
    for exclude in (term, grouped.terms_["term"].str.extract(r"(s\(x\))")[0].dropna().iloc[0]):
        ours, plain = (each.standard_error(FRAME[:9], exclude=exclude) for each in (grouped, dense))
        assert_allclose(ours, plain, rtol=1e-5)
    # These leave out what lies between the groups.
    assert grouped.aic_ == pytest.approx(dense.aic_, abs=0.2)
    assert_allclose(*(np.log(each.terms_["p_value"] + 1e-8) for each in (grouped, dense)), atol=0.2)
    widened = (each.standard_error(FRAME, unconditional=True) for each in (grouped, dense))
    assert_allclose(*widened, rtol=0.01)
    if gam.family == "gaussian":
        spread = grouped.posterior_draws(FRAME[:5], n_draws=400).std(axis=0)
        assert_allclose(spread, dense.standard_error(FRAME[:5]), rtol=0.15)


def test_seventy_thousand_groups_give_the_variances_of_their_analysis_of_variance():
    random = np.random.default_rng(0)
    y = 2 * random.normal(size=(70_000, 1)) + random.normal(size=(70_000, 2))
    frame = pd.DataFrame({"g": pd.Categorical(np.arange(70_000).repeat(2)), "y": y.ravel()})
    within = y.var(axis=1, ddof=1).mean()
    between = y.mean(axis=1).var(ddof=1) - within / 2
    gam = GAM("y ~ s(g, bs='re')").fit(frame)
    assert_allclose(gam.variance_components_["sd"], np.sqrt([between, within]), rtol=1e-4)
    shrunk = y.mean() + (y.mean(axis=1) - y.mean()) * between / (between + within / 2)
    assert_allclose(gam.predict(frame[-2000::2]), shrunk[-1000:], atol=1e-4)


def test_nested_groups_fit_as_their_own_labels_do():
    frame = FRAME.assign(school=pd.Categorical(FRAME["g"].cat.codes // 4))
    nested, plain = (GAM(f"y ~ x + s({g}, bs='re')").fit(frame) for g in ("school, g", "g"))
    assert_allclose(nested.predict(frame), plain.predict(frame), atol=1e-4)


def test_autocorrelated_rows_give_generalised_least_squares():
    frame = FRAME[:120].assign(w=np.linspace(0.5, 2, 120))
    gam = GAM("y ~ x + offset(z)", rho=0.6, series="h").fit(frame, sample_weight=frame["w"])
    place = frame.groupby("h", observed=True).cumcount().to_numpy()
    h = frame["h"].to_numpy()
    covariance = 0.6 ** np.abs(place[:, None] - place) * (h[:, None] == h)
    covariance /= np.sqrt(np.outer(frame["w"], frame["w"]))
    x, y = np.c_[np.ones(120), frame["x"]], frame["y"] - frame["z"]
    precision = linalg.inv(covariance)
    beta = linalg.solve(x.T @ precision @ x, x.T @ precision @ y)
    squares = (y - x @ beta) @ precision @ (y - x @ beta)
    assert_allclose(gam.coefficients_["estimate"], beta)
    errors = np.sqrt(np.diag(linalg.inv(x.T @ precision @ x)) * squares / 118)
    assert_allclose(gam.coefficients_["standard_error"], errors)
    law = stats.multivariate_normal(x @ beta, covariance * squares / 120)
    assert gam.log_likelihood_ == pytest.approx(law.logpdf(y))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rho": 1}, "between −1 and 1"),
        ({"rho": 0.5, "family": "poisson"}, "take the Gaussian family"),
        ({"rho": 0.5, "series": "subject"}, "no column 'subject'"),
        ({"method": "AIC"}, "no method 'AIC'"),
        ({"gamma": 0}, "positive number"),
        ({"gamma": 1000}, "too large"),
        ({"tau": 0.5}, "tau is for the family 'quantile'"),
        ({"family": "quantile", "tau": [0.5, 1]}, "between 0 and 1"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        GAM("count ~ s(x)", **options).fit(FRAME)
