"""The estimator's interface, its awkward inputs, and its calibration."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.gam import GAM, FormulaError
from orangecontrib.reglab.compute.gam.fitting import laplace
from orangecontrib.reglab.compute.runtime.messages import RepairWarning, collect_notices
from orangecontrib.reglab.compute.runtime.progress import Cancelled, watch
from tests.tables import mixed_frame

FRAME = mixed_frame()
BASES = ["tp", "cr", "ps", "cc"]


def draw(family, eta, random):
    mean = np.exp(eta)
    return {
        "gaussian": lambda: random.normal(eta, 0.7),
        "binomial": lambda: random.binomial(1, special.expit(2 * eta)),
        "poisson": lambda: random.poisson(mean),
        "negative_binomial": lambda: random.negative_binomial(3, 3 / (3 + mean)),
        "gamma": lambda: random.gamma(2, mean / 2),
        "beta": lambda: random.beta(9 * special.expit(eta), 9 * special.expit(-eta)),
        "tweedie": lambda: random.gamma(random.poisson(2 * np.sqrt(mean)), np.sqrt(mean) / 2),
        "student_t": lambda: eta + random.standard_t(4, len(eta)) / 2,
        "shash": lambda: eta + np.sinh(np.arcsinh(random.normal(size=len(eta))) + 0.5) / 2,
    }[family]()


FAMILIES = [
    "gaussian",
    "binomial",
    "poisson",
    "negative_binomial",
    "gamma",
    "beta",
    "tweedie",
    "student_t",
    "shash",
]


def simulated(family, n, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.uniform(0, 6, (n, 3)), columns=["x", "noise", "other"])
    return frame.assign(
        g=random.integers(0, 8, n).astype(str), y=draw(family, np.sin(frame["x"]), random)
    )


@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial"])
@pytest.mark.slow
def test_noise_has_uniform_p_values_and_intervals_cover(family):
    p_values, covered = [], []
    for seed in range(120):
        frame = simulated(family, 1000, seed)
        formula = "y ~ s(x, bs='cr') + s(noise, bs='cr') + s(other, bs='cc') + g"
        with collect_notices():
            gam = GAM(formula, family).fit(frame)
        p_values.append(gam.terms_["p_value"][1:])
        truth = np.sin(frame["x"]) * (1 + (family == "binomial"))
        covered.append(
            np.mean(np.abs(gam.predict(frame, "link") - truth) < 1.96 * gam.standard_error(frame))
        )
    for term in np.transpose(p_values):
        assert np.mean(term < 0.05) < 0.12
        assert stats.kstest(term, "uniform").statistic < 0.15
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_predicts_its_quantiles_and_survives_a_pickle(family):
    gam = GAM("y ~ s(x, bs='cr')", family).fit(simulated(family, 3000, 0))
    new = simulated(family, 8000, 1)
    lower, upper = gam.band(new, 0.9, "prediction")
    # Counts reach the level only with their ends included.
    assert np.mean((lower < new["y"]) & (new["y"] < upper)) < 0.92
    assert np.mean((lower <= new["y"]) & (new["y"] <= upper)) > 0.88
    assert np.mean(new["y"] <= gam.quantile(new, 0.75)) > 0.72
    assert np.mean(new["y"] - gam.predict(new)) == pytest.approx(0, abs=0.06)
    assert_array_equal(pickle.loads(pickle.dumps(gam)).predict(new), gam.predict(new))


def test_posterior_draws_have_the_standard_errors():
    gam = GAM("y ~ s(x) + g").fit(FRAME)
    draws = gam.posterior_draws(FRAME[:5], 2000)
    assert_allclose(draws.std(axis=0), gam.standard_error(FRAME[:5]), rtol=0.06)
    assert_array_equal(gam.posterior_draws(n_draws=3), gam.posterior_draws(n_draws=3))


def test_effects_have_their_variables_and_a_simultaneous_band_is_wider():
    gam = GAM("y ~ s(x) + g + ti(x, z)").fit(FRAME)
    pointwise, whole = gam.effect("s(x)"), gam.effect("s(x)", simultaneous=True)
    assert list(pointwise) == ["x", "effect", "standard_error", "lower", "upper"]
    assert_allclose(
        pointwise["upper"] - pointwise["effect"], 1.959964 * pointwise["standard_error"]
    )
    assert ((whole["upper"] - whole["effect"]) / whole["standard_error"]).between(2.5, 3.2).all()
    assert gam.effect("ti(x,z)", n_points=5)[["x", "z"]].nunique().tolist() == [5, 5]
    assert_allclose(gam.effect("g").set_index("g")["effect"], [0, 1, 2], atol=0.25)
    with pytest.raises(ValueError, match=r"no term 's\(w\)'"):
        gam.effect("s(w)")


def test_select_removes_a_useless_term():
    frame = simulated("gaussian", 500, 3)
    assert GAM("y ~ s(x) + s(noise)", select=True).fit(frame).terms_["edf"][1] < 0.01


def test_the_basis_check_and_concurvity_find_their_faults():
    frame = FRAME.assign(
        y=np.sin(4 * FRAME["x"]) + FRAME["z"] / 9, twin=FRAME["x"] ** 2 + FRAME["z"] / 50
    )
    cramped, roomy = (GAM(f"y ~ s(x, k={k})").fit(frame).basis_check_.iloc[0] for k in (10, 40))
    assert (cramped["too_small"], roomy["too_small"]) == (True, False)
    assert cramped["k_index"] < 0.9 < roomy["k_index"]
    assert GAM("y ~ s(x) + s(twin)").fit(frame).concurvity_["worst"].min() > 0.99
    assert GAM("y ~ s(x) + s(z)").fit(frame).concurvity_["worst"].max() < 0.3


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(laplace, "_MOST_OUTER_STEPS", 0)
    with pytest.warns(RepairWarning, match="did not converge"):
        assert not GAM("y ~ s(x)", "student_t").fit(simulated("student_t", 300, 0)).converged_


def test_it_works_with_scikit_learn():
    x, y = FRAME[["x", "z"]].to_numpy(), FRAME["y"].to_numpy()
    grid = {"gam__formula": ["y ~ x0 + x1", "y ~ s(x0) + x1"]}
    search = GridSearchCV(make_pipeline(StandardScaler(), GAM()), grid, cv=3).fit(x, y)
    assert search.best_params_["gam__formula"] == "y ~ s(x0) + x1"
    assert clone(GAM()).fit(x, y).formula_ == "y ~ s(x0, bs='cr') + s(x1, bs='cr')"
    classes = np.where(y > 1, "high", "low")
    assert cross_val_score(GAM(family="binomial"), x, classes, cv=3, scoring="roc_auc").min() > 0.7


@pytest.mark.parametrize("basis", BASES)
@settings(max_examples=8)
@given(st.sampled_from([1e-8, 1.0, 1e6]), st.sampled_from([0.0, 1e7]), st.sampled_from([1e-9, 1e9]))
def test_units_and_offsets_do_not_matter(basis, unit, offset, y_unit):
    gam = GAM(f"y ~ s(x, bs='{basis}') + z")
    moved = FRAME.assign(
        x=(FRAME["x"] + offset) * unit, z=FRAME["z"] + offset, y=(FRAME["y"] + offset) * y_unit
    )
    assert_allclose(
        clone(gam).fit(moved).predict(moved) / y_unit - offset,
        gam.fit(FRAME).predict(FRAME),
        atol=1e-4,
    )


@pytest.mark.parametrize(
    ("family", "formula"), [("student_t", "y ~ s(x)"), ("shash", ["y ~ s(x)", "~ s(x)"])]
)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_response_s_units_do_not_matter(family, formula, unit):
    frame = simulated(family, 400, 0)
    expected = GAM(formula, family).fit(frame).predict(frame)
    assert_allclose(
        GAM(formula, family).fit(frame.assign(y=frame["y"] * unit)).predict(frame) / unit,
        expected,
        atol=0.01,
    )


@pytest.mark.parametrize("basis", BASES[:3])
def test_a_noiseless_line_is_returned_and_continued(basis):
    gam = GAM(f"y ~ s(x, bs='{basis}')").fit(FRAME.assign(y=3 * FRAME["x"] - 1))
    assert_allclose(gam.predict({"x": [-5, 2, 20]}), [-16, 5, 59], atol=1e-6)


def test_a_cycle_wraps_at_its_period():
    hours = pd.DataFrame({"hour": np.arange(240) % 24, "y": np.sin(np.arange(240) * np.pi / 12)})
    wrapped = GAM("y ~ s(hour, bs='cc', period=24)").fit(hours).predict({"hour": [0, 24, -48, 23]})
    assert_allclose(wrapped, [0, 0, 0, np.sin(-np.pi / 12)], atol=0.005)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(
    ("values", "notice"),
    [(5, "uses k = 5"), (3, "uses k = 3"), (2, "straight line"), (1, "constant")],
)
def test_few_distinct_values_shrink_the_basis(basis, values, notice):
    frame = FRAME.assign(x=np.arange(200) % values)
    with pytest.warns(RepairWarning, match=notice):
        gam = GAM(f"y ~ s(x, bs='{basis}') + z").fit(frame)
    assert np.isfinite(gam.band(frame)).all()


@pytest.mark.parametrize("terms", ["z + twin", "s(z) + s(twin)", "z + s(z)", "g + copy"])
def test_repeated_columns_are_constrained_with_a_notice(terms):
    frame = FRAME.assign(twin=2 * FRAME["z"], copy=FRAME["g"])
    with pytest.warns(RepairWarning, match="repeats|overlaps"):
        gam = GAM(f"y ~ {terms}").fit(frame)
    alone = GAM(f"y ~ {terms.split(' + ')[-1]}").fit(frame)
    assert_allclose(gam.predict(frame), alone.predict(frame), atol=0.02)


def test_more_coefficients_than_rows_are_penalised_or_refused():
    few = FRAME[:14]
    assert np.isfinite(GAM("y ~ s(x) + s(z)").fit(few).band(few)).all()
    with collect_notices(), pytest.raises(ValueError, match="only 14 rows"):
        GAM("y ~ factor(x)").fit(few)


@pytest.mark.parametrize("terms", ["g", "s(g, bs='re')", "g + s(x, by=g)", "g * z"])
def test_levels_match_by_name_and_an_unseen_one_gets_the_average(terms):
    gam = GAM(f"y ~ {terms}").fit(FRAME)
    assert_allclose(
        gam.predict(FRAME.assign(g=FRAME["g"].cat.reorder_categories(list("cab")))),
        gam.predict(FRAME),
    )
    known = gam.predict({"g": list("abc"), "x": 2.0, "z": 1.0})
    shares = (
        np.ones(3) / 3 if "re" in terms else FRAME["g"].value_counts(normalize=True, sort=False)
    )
    with pytest.warns(RepairWarning, match="not seen 'new' in 'g'"):
        assert gam.predict({"g": ["new"], "x": 2.0, "z": 1.0})[0] == pytest.approx(known @ shares)


@pytest.mark.parametrize("terms", ["x", "s(x)", "factor(step) + z"])
def test_perfect_separation_is_finite_and_warned_of(terms):
    frame = FRAME.assign(y=FRAME["x"] > 3, step=FRAME["x"] // 1)
    with collect_notices() as notices:
        gam = GAM(f"y ~ {terms}", "binomial").fit(frame)
    assert "perfect separation" in " ".join(notices)
    assert np.isfinite(gam.predict(frame, "link")).all()
    assert_array_equal(gam.predict(frame) > 0.5, frame["y"])


def test_counts_with_a_fractional_exposure():
    random = np.random.default_rng(0)
    exposure = random.uniform(0.01, 3, 2000)
    frame = pd.DataFrame({"exposure": exposure, "y": random.poisson(2.5 * exposure)})
    gam = GAM("y ~ offset(log(exposure))", "poisson").fit(frame)
    assert_allclose(gam.predict(frame), exposure * frame["y"].sum() / exposure.sum(), rtol=1e-6)
    assert gam.aic_ == pytest.approx(
        2 - 2 * stats.poisson.logpmf(frame["y"], gam.predict(frame)).sum()
    )


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_incomplete_rows_and_those_of_weight_zero_are_absent(family):
    frame, weights = simulated(family, 200, 0), np.arange(200.0) % 3
    frame.loc[[1, 2], "x"], frame.loc[4, "y"], frame.loc[5, "other"] = [np.nan, np.inf], np.nan, 0
    with pytest.warns(RepairWarning, match=r"4 rows.*'log\(other\)'"):
        gam = GAM("y ~ s(x) + log(other)", family).fit(frame, sample_weight=weights)
    kept = (weights > 0) & ~frame.index.isin([1, 2, 4, 5])
    clean = clone(gam).fit(frame[kept], sample_weight=weights[kept])
    assert_allclose(gam.predict(frame)[kept], clean.predict(frame[kept]))
    assert np.flatnonzero(np.isnan(gam.predict(frame))).tolist() == [1, 2, 5]


@pytest.mark.parametrize(
    ("gam", "frame", "message"),
    [
        (GAM("y ~ x"), FRAME[:0], "no rows"),
        (GAM("y ~ x"), FRAME[:1], "1 usable row"),
        (GAM("y ~ x"), FRAME.assign(x=np.nan), "value of 'x' is missing"),
        (GAM("~ x"), FRAME, "no response"),
        (GAM("g ~ x"), FRAME, "'g' holds categories"),
        (GAM("g ~ x", "binomial"), FRAME, "3 classes"),
        (GAM("y ~ s(X)"), FRAME, "no column 'X'. Did you mean 'x'"),
        (GAM("y ~ s(y)"), FRAME, "is the response"),
        (GAM("y ~ s(g)"), FRAME, "'g' is categorical"),
        (GAM("y ~ s(x)"), FRAME.assign(x=[f"{i},5" for i in range(200)]), "decimal comma"),
        (GAM("y ~ x", "poisson"), FRAME, f"from 0 up.* {(FRAME['y'] < 0).sum()} rows"),
        (GAM("y ~ x", "beta"), FRAME, "between 0 and 1"),
        (GAM("y ~ x", "poisson"), FRAME.assign(y=0), "same value"),
        (GAM("y ~ x", "normal"), FRAME, "no family 'normal'"),
        (GAM("y ~ x", link="logit"), FRAME, "not 'logit'"),
        (GAM(["y ~ x", "~ x"], "gamma"), FRAME, "2 formulas"),
        (GAM(["y ~ x", "y ~ x"]), FRAME, "Only the first"),
    ],
)
def test_bad_input_is_named(gam, frame, message):
    with pytest.raises(ValueError, match=message):
        gam.fit(frame)


@pytest.mark.parametrize(
    "term",
    ["te(x, z, k=100)", "s(x, by=id)", "id:factor(z)", "s(id, g, factor(z), factor(x), bs='re')"],
)
def test_too_many_coefficients_are_refused_at_the_term(term):
    frame = mixed_frame(1000).assign(id=np.arange(1000).astype(str))
    with pytest.raises(FormulaError, match=r"a model can have (4,000|6,400,000)") as caught:
        GAM(f"y ~ g + {term}").fit(frame)
    assert caught.value.formula[slice(*caught.value.span)] == term


def test_no_dense_model_matrix_is_made():
    frame, gam = (
        simulated("gaussian", 100_000, 0),
        GAM("y ~ s(x, k=150, bs='cr') + s(noise, k=150, bs='cr')"),
    )
    gam.fit(frame[:2000])
    tracemalloc.start()
    gam.fit(frame).standard_error(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(frame) * len(gam.coef_) * 8 / 4


def test_a_fit_can_be_cancelled_from_inside_its_threads():
    def listen(fraction):
        if fraction > 0.1:
            raise Cancelled

    with watch(listen), pytest.raises(Cancelled):
        GAM("y ~ s(x, bs='cr')", "poisson").fit(simulated("poisson", 100_000, 0))


@pytest.mark.parametrize(
    ("in_r", "ours", "link"),
    [
        ("nb", "negative_binomial", "log"),
        ("tw", "tweedie", "log"),
        ("Gamma", "gamma", "inverse"),
        ("betar", "beta", "logit"),
        ("scat", "student_t", "identity"),
        ("gaulss", "gaussian", "identity"),
    ],
)
def test_r_s_name_for_a_family_gives_it_with_r_s_link(in_r, ours, link):
    gam = GAM("y ~ s(x, bs='cr')", in_r).fit(simulated(ours, 300, 0))
    assert (gam.family_, gam.link_) == (ours, link)


def test_an_order_that_a_cubic_spline_ignores_is_pointed_out():
    with pytest.warns(RepairWarning, match="m does not change the cubic spline of 'x'"):
        gam = GAM("y ~ s(x, bs='cr', m=1)").fit(FRAME)
    assert_array_equal(gam.predict(FRAME), GAM("y ~ s(x, bs='cr')").fit(FRAME).predict(FRAME))


@pytest.mark.parametrize(
    ("formula", "family", "estimate", "error"),
    [
        ("cbind(s, n - s) ~ arm", "binomial", 0.44992, 0.21474),
        ("s ~ arm + offset(log(n))", "poisson", np.log(1.5), np.sqrt(1 / 40 + 1 / 60)),
        ("same ~ arm + offset(log(s))", "poisson", -np.log(1.5), np.sqrt(2 / 30)),
    ],
)
def test_a_coefficient_for_every_row_of_counts_is_glm_s(formula, family, estimate, error):
    frame = pd.DataFrame({"arm": ["a", "b"], "s": [40, 60], "n": 500, "same": 30})
    gam = GAM(formula, family).fit(frame)
    found = gam.coefficients_.iloc[1]
    assert (found["estimate"], found["standard_error"]) == pytest.approx(
        (estimate, error), rel=1e-4
    )
    assert rl.contrasts(gam, frame)["standard_error"].gt(0).all()


@pytest.mark.parametrize(
    ("bars", "smooths"),
    [
        ("(1 | id)", "s(factor(id), bs='re')"),
        ("(x || id)", "s(factor(id), bs='re') + s(factor(id), x, bs='re')"),
        ("(0 + x | id)", "s(factor(id), x, bs='re')"),
        ("(1 | g/id)", "s(g, bs='re') + s(g, factor(id), bs='re')"),
    ],
)
def test_random_effects_may_be_written_as_in_lme4(bars, smooths):
    frame = mixed_frame().assign(id=np.arange(200) % 10)
    frame["y"] += np.sin(frame["id"]) * (1 + frame["x"] / 3)
    gam, same = (GAM(f"y ~ x + {terms}").fit(frame) for terms in (bars, smooths))
    assert_allclose(pickle.loads(pickle.dumps(gam)).predict(frame), same.predict(frame))
    assert not any("factor" in term for term in gam.terms_["term"])


def test_correlated_random_effects_are_said_to_be_fitted_apart():
    with pytest.warns(rl.RepairWarning, match="fitted as uncorrelated"):
        GAM("y ~ x + (1 + x | g)").fit(mixed_frame())
