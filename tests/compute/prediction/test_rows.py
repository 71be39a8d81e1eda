"""Predictions for new rows: their intervals cover, and their notes and totals are right."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.prediction.totals import totals
from tests.tables import grouped_frame, mixed_frame, quietly

DRAWS = {
    "gaussian": lambda random, x: random.normal(x),
    "gamma": lambda random, x: random.gamma(4, np.exp(x) / 4),
    "student_t": lambda random, x: x + random.standard_t(5, len(x)),
    "beta": lambda random, x: random.beta(8 / (1 + np.exp(-x)), 8 / (1 + np.exp(x))),
    "tweedie": lambda random, x: random.gamma(random.poisson(6 * np.exp(x)), 0.2),
}


def covered(found, y):
    return np.mean((found["lower"] <= y) & (y <= found["upper"]))


def line_and_errors(frame, new):
    """By least squares: the design of the new rows, the coefficients, their covariance, and σ²."""
    x, at = (np.column_stack([np.ones(len(each)), each["z"]]) for each in (frame, new))
    beta, (squares,) = np.linalg.lstsq(x, frame["y"], rcond=None)[:2]
    variance = squares / (len(x) - 2)
    return at, beta, variance * np.linalg.inv(x.T @ x), variance


def test_a_line_has_the_textbook_s_intervals_quantiles_and_chances():
    frame, new = mixed_frame(30), mixed_frame(5, seed=1).assign(z=np.linspace(-1, 1, 5))
    at, beta, covariance, variance = line_and_errors(frame, new)
    of_mean = np.sum(at @ covariance * at, axis=1)
    mean, value = (stats.t(28, at @ beta, np.sqrt(each)) for each in (of_mean, of_mean + variance))
    found = rl.predict(rl.GAM("y ~ z").fit(frame), new, 0.9, quantiles=[0.3], limit=1)
    assert_allclose(found[["mean_lower", "mean_upper"]].T, mean.interval(0.9), rtol=1e-6)
    assert_allclose(found[["lower", "upper"]].T, value.interval(0.9), rtol=1e-6)
    assert_allclose(found["quantile 0.3"], value.ppf(0.3), rtol=1e-6)
    assert_allclose(found["chance above 1"], value.sf(1), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", DRAWS)
def test_intervals_cover_from_thirty_rows(family):
    random, shares = np.random.default_rng(0), []
    for _ in range(80):
        x = random.uniform(0, 1, 130)
        frame = pd.DataFrame({"x": x, "y": DRAWS[family](random, np.sin(3 * x))})
        gam = quietly(rl.GAM("y ~ s(x, k=6)", family).fit, frame[:30])
        shares.append(covered(rl.predict(gam, frame[30:], 0.9), frame["y"][30:]))
    assert 0.87 <= np.mean(shares) <= 0.94


def test_intervals_cover_for_new_groups():
    shares = []
    for seed in range(15):
        gam = rl.GAM("y ~ s(x) + (1 | subject)").fit(grouped_frame(seed, 25))
        new = grouped_frame(100 + seed, 200, 1)
        shares.append(covered(rl.predict(gam, new.drop(columns="subject"), 0.9), new["y"]))
    assert 0.87 <= np.mean(shares) <= 0.94
    known, unknown = (rl.predict(gam, new[:20], new_group=each) for each in (False, True))
    assert ((unknown["upper"] - unknown["lower"]) > 1.5 * (known["upper"] - known["lower"])).all()


def test_a_note_tells_of_each_doubt():
    gam = rl.GAM("y ~ s(x) + g").fit(mixed_frame())
    new = pd.DataFrame({"x": [3, 99, np.nan, 3], "g": ["a", "a", "a", "new"]}, list("pqrs"))
    found = rl.predict(gam, new)
    assert found["note"].to_dict() == {
        "p": "",
        "q": "x lies outside the data",
        "r": "x is missing, and was filled in",
        "s": "g has a level that is new",
    }
    assert found["upper"].notna().all()
    with pytest.raises(rl.InputError, match="no column 'g'"):
        rl.predict(gam, new[["x"]])


def test_a_total_s_interval_has_the_shared_error_of_the_line():
    frame, new = mixed_frame(60), mixed_frame(300, seed=1)
    at, beta, covariance, variance = line_and_errors(frame, new)
    error = np.sqrt(at.sum(axis=0) @ covariance @ at.sum(axis=0) + 300 * variance)
    predictive = rl.adapter_of(rl.GAM("y ~ z").fit(frame)).predictive(new)
    (row,) = totals(predictive, np.zeros(300, int), 0.9).itertuples()
    assert row.total == pytest.approx((at @ beta).sum())
    assert row.total_upper - row.total_lower == pytest.approx(2 * 1.645 * error, rel=0.08)


def test_a_smoother_gives_the_bands_that_it_draws():
    frame = mixed_frame(40)
    loess = rl.Loess().fit(frame[["x"]], frame["y"])
    found, drawn = rl.predict(loess, frame[["x"]], 0.8), loess.estimate(frame[["x"]], 0.8)
    assert_allclose(found[["lower", "upper"]].T, drawn.prediction)
    assert_allclose(found[["mean_lower", "mean_upper"]].T, drawn.confidence)


def test_conformal_intervals_cover_and_widen_with_the_errors():
    random = np.random.default_rng(0)
    x = random.uniform(1, 5, (4000, 1))
    y = x[:, 0] * (1 + random.normal(0, 0.1, 4000))
    model = rl.Conformal(LinearRegression()).fit(x[:1000], y[:1000])
    found = rl.predict(model, x[1000:], 0.9)
    for half in (x[1000:, 0] < 3, x[1000:, 0] >= 3):
        assert 0.86 <= covered(found[half], y[1000:][half]) <= 0.94


def test_conformal_intervals_by_group_cover_new_groups():
    frame, new, names = grouped_frame(n_groups=80), grouped_frame(1, 500, 1), ["age", "height", "x"]
    model = rl.Conformal(RandomForestRegressor(15, random_state=0), folds=5)
    by_row, by_group = (
        covered(rl.predict(model.fit(frame[names], frame["y"], groups), new[names], 0.9), new["y"])
        for groups in (None, frame["subject"])
    )
    assert by_row < 0.8 < 0.85 < by_group < 0.95


def test_a_new_level_may_differ_as_the_known_ones_do():
    frame = mixed_frame().assign(y=lambda f: f["z"] + 5 * f["g"].cat.codes)
    found = rl.predict(rl.GAM("y ~ g").fit(frame), pd.DataFrame({"g": ["new"]}), 0.9)
    assert (found["upper"] - found["lower"])[0] == pytest.approx(2 * 1.65 * 26**0.5, rel=0.05)


def test_the_total_of_a_model_of_logarithms_is_no_sum_of_medians():
    frame = mixed_frame(1000).assign(y=lambda f: np.exp(f["z"]))
    predictive = rl.adapter_of(rl.GAM("log(y) ~ x").fit(frame)).predictive(frame)
    (row,) = totals(predictive, np.zeros(1000, int), 0.9).itertuples()
    assert row.total == pytest.approx(frame["y"].sum(), rel=0.05)
    assert row.total_lower < row.total < row.total_upper
