import pickle
from functools import partial

import numpy as np
import pandas as pd
import pygam
import pytest
from numpy.testing import assert_allclose
from pygam import f, l, s, te
from scipy import optimize

from orangecontrib.reglab.compute import gam as engines
from orangecontrib.reglab.compute.gam import from_pygam
from tests.compute.gam.test_estimator import simulated
from tests.tables import mixed_frame, quietly

GAM = partial(engines.GAM, shape_engine="pygam")

FRAME = mixed_frame(400)
SIGNS = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}


@pytest.mark.parametrize("shape", SIGNS)
@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial", "gamma"])
def test_a_shape_holds_even_against_the_data(shape, family):
    gam = GAM(f"y ~ s(x, shape='{shape}') + s(noise, bs='cr') + g", family).fit(
        simulated(family, 400, 0)
    )
    order, sign = SIGNS[shape]
    assert (sign * np.diff(gam.effect("s(x)")["effect"], order)).min() > -1e-5
    assert (gam.engine_, gam.converged_) == ("pygam", True)
    assert gam.terms_["p_value"].isna().all()
    assert gam.coefficients_["p_value"].isna().all()


@pytest.mark.parametrize(("family", "offset"), [("gaussian", "other"), ("poisson", "log(other)")])
def test_a_shape_that_does_not_bind_changes_nothing(family, offset):
    frame, weights = simulated(family, 600, 0), 1 + np.arange(600) % 2
    frame["y"] = np.random.default_rng(0).poisson(frame["other"] * 10 * (1 + frame["x"]) ** 1.2)
    shaped, free = (
        GAM(f"y ~ s(x, {option}) + te(noise, other) + g + offset({offset})", family).fit(
            frame, sample_weight=weights
        )
        for option in ("shape='increasing'", "bs='ps'")
    )
    assert (
        np.abs(shaped.predict(frame, "link") - free.predict(frame, "link"))
        < 0.1 * free.standard_error(frame)
    ).all()
    assert shaped.edf_ == pytest.approx(free.edf_, abs=0.3)


def test_a_binding_shape_is_the_constrained_least_squares_fit():
    gam = GAM("y ~ s(x, k=8, fx=TRUE, shape='increasing')").fit(FRAME)
    splines = gam.term("s(x)").term.basis.times(
        FRAME["x"].to_numpy()[None], np.tril(np.ones((8, 8)))
    )
    best = optimize.lsq_linear(splines, FRAME["y"], bounds=([-np.inf] + [0] * 7, np.inf))
    assert_allclose(gam.predict(FRAME), splines @ best.x, atol=1e-3)
    assert gam.edf_ == pytest.approx((best.active_mask == 0).sum(), abs=0.05)


@pytest.mark.parametrize("level", [0.1, 0.9])
def test_an_expectile_balances_the_weighted_errors(level):
    gam = GAM("y ~ s(x) + z + g", expectile=level).fit(FRAME)
    errors = FRAME["y"] - gam.predict(FRAME)
    assert errors[errors > 0].sum() / np.abs(errors).sum() == pytest.approx(1 - level, abs=1e-3)
    assert np.mean(FRAME["y"] - gam.distribution(FRAME).mean()) == pytest.approx(0, abs=0.03)
    assert (gam.standard_error(FRAME) < 0.2).all()


def test_what_pygam_cannot_do_is_refused():
    with pytest.raises(ValueError, match="fitted by pyGAM, which takes one formula"):
        GAM("y ~ s(x, shape='convex')", "student_t").fit(FRAME)
    with pytest.raises(ValueError, match="between 0 and 1"):
        GAM("y ~ s(x)", expectile=90).fit(FRAME)


X = FRAME[["x", "z", "g"]]
CODES = X.assign(g=X["g"].cat.codes).to_numpy()


@pytest.mark.parametrize(
    ("make", "y", "terms"),
    [
        (lambda: pygam.LinearGAM(s(0) + l(1) + f(2)), FRAME["y"], "s(x) z g"),
        (
            lambda: pygam.LinearGAM(te(0, 1) + s(0, by=1, spline_order=2)),
            FRAME["y"],
            "te(x,z) s(x):z",
        ),
        (
            lambda: pygam.LinearGAM(s(0, basis="cp") + f(2, coding="dummy"), fit_intercept=False),
            FRAME["y"],
            "s(x) g",
        ),
        (
            lambda: pygam.ExpectileGAM(s(0) + s(1, constraints="monotonic_inc"), expectile=0.8),
            FRAME["y"],
            "s(x) s(z)",
        ),
        (lambda: pygam.LogisticGAM(s(0, n_splines=8) + l(1)), FRAME["y"] > 1, "s(x) z"),
        (lambda: pygam.PoissonGAM(s(0) + f(2)), np.exp(FRAME["y"]).round(), "s(x) g"),
    ],
)
def test_a_wrapped_model_predicts_as_pygam_does(make, y, terms):
    theirs = make().fit(CODES, y)
    ours = pickle.loads(pickle.dumps(from_pygam(theirs, X, y.astype(float))))
    assert_allclose(ours.predict(X), theirs.predict_mu(CODES), rtol=1e-6, atol=1e-6)
    assert ours.terms_["term"].tolist() == terms.split()
    assert ours.terms_["p_value"].isna().all()
    assert ours.edf_ == pytest.approx(theirs.statistics_["edof"], rel=0.25)
    assert np.isfinite(ours.effect(terms.split()[0])[["lower", "upper"]]).all(axis=None)


def test_only_a_fitted_model_with_its_own_columns_is_wrapped():
    with pytest.raises(ValueError, match="not a fitted"):
        from_pygam(pygam.LinearGAM(), X, FRAME["y"])
    with pytest.raises(ValueError, match="3 columns, not 1"):
        from_pygam(pygam.LinearGAM(s(0)).fit(CODES, FRAME["y"]), X[["x"]], FRAME["y"])


@pytest.mark.parametrize("shape", ["increasing", "convex"])
@pytest.mark.parametrize("seed", range(4))
def test_a_shaped_term_that_is_best_straight_is_the_line(shape, seed):
    x = np.linspace(0, 1, 120)
    noise = np.random.default_rng(seed).normal(size=120)
    # Noise with no curvature in it, so that REML's λ is as good as infinite.
    noise -= np.polynomial.Chebyshev.fit(x, noise, 12)(x)
    frame = pd.DataFrame({"x": x, "y": 3 * x + noise})
    assert_allclose(GAM(f"y ~ s(x, shape='{shape}')").fit(frame).predict(frame), 3 * x, atol=1e-3)


def rising(n=300):
    random = np.random.default_rng(0)
    x = random.uniform(0, 6, n)
    return pd.DataFrame({"x": x, "y": (3 + x / 2 + np.sin(2 * x)) * random.gamma(200, 1 / 200, n)})


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
@pytest.mark.parametrize("link", ["identity", "log", "inverse"])
def test_a_shape_holds_of_the_mean_in_any_unit(family, link):
    frame, grid = rising(), pd.DataFrame({"x": np.linspace(0.1, 5.9, 50)})
    gam = GAM("y ~ s(x, shape='increasing')", family, link)
    usual, *others = (
        gam.fit(frame.assign(y=frame["y"] * unit)).predict(grid) / unit for unit in (1, 1e4, 1e-4)
    )
    assert np.diff(usual).min() > -1e-4
    assert usual[-1] - usual[0] > 1.5
    assert_allclose(others, [usual, usual], rtol=1e-3)


def test_a_shape_holds_for_large_counts():
    frame = rising().assign(y=lambda f: (f["y"] * 1e6).round())
    gam = GAM("y ~ s(x, shape='increasing')", "poisson").fit(frame)
    assert np.diff(gam.effect("s(x)")["effect"]).min() > -1e-5


def test_the_middle_expectile_is_the_mean_with_more_coefficients_than_rows():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(size=(25, 5)), columns=list("abcdy"))
    frame["y"] += np.sin(5 * frame[list("abcd")]).sum(axis=1)
    mean, middle = (GAM("y ~ s(a) + s(b) + s(c) + s(d)", expectile=e) for e in (None, 0.5))
    assert_allclose(middle.fit(frame).predict(frame), mean.fit(frame).predict(frame), atol=1e-4)


def test_a_model_of_rates_is_not_wrapped_as_one_of_counts():
    random = np.random.default_rng(0)
    x, exposure = random.uniform(size=(200, 1)), random.integers(1, 9, 200) * 1.0
    counts = random.poisson(exposure * np.exp(x[:, 0]))
    model = pygam.PoissonGAM(s(0)).fit(x, counts, exposure=exposure)
    with pytest.raises(ValueError, match="exposure as sample_weight"):
        from_pygam(model, x, counts)
    rates = quietly(from_pygam, model, x, counts / exposure, exposure)
    assert_allclose(rates.predict(x), model.predict(x), rtol=1e-5)


@pytest.mark.parametrize("terms", [s(0) + s(1), pygam.te(0, 1, n_splines=5)], ids=["s", "te"])
def test_a_wrapped_band_loses_no_digits_to_the_constant_in_a_spline(terms):
    ours = from_pygam(pygam.LinearGAM(terms).fit(CODES, FRAME["y"]), X, FRAME["y"])
    assert np.linalg.cond(ours.covariance_) < 1e5
