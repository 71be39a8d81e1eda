"""Cox and censored normal models, against survival and mgcv."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.data.censoring import CensoredValues
from orangecontrib.reglab.compute.distributions.survival_scores import brier_scores, concordances
from orangecontrib.reglab.compute.export.checked import Export
from orangecontrib.reglab.compute.reporting.report import ReportRequest, model_report
from tests.reference import cases
from tests.tables import quietly

R = cases("survival")
LIVER = (
    rl.EXAMPLES["liver"]
    .load()
    .assign(
        rounded=lambda f: np.ceil(4 * f["years"]) / 4,
        limited=lambda f: f["albumin"].clip(lower=3.3),
        detected=lambda f: f["albumin"] > 3.3,
    )
)
WHOLE = "Surv(years, died) ~ age + oedema + poly(log(bilirubin), 2)"


def simulated(seed, n=600, crossing=False):
    random = np.random.default_rng(seed)
    x, g = random.normal(size=n), random.integers(2, size=n)
    times = random.exponential(np.exp(-x / 2)) ** np.where(crossing & (g == 1), 0.4, 1)
    ends = random.exponential(3, n)
    return pd.DataFrame({"x": x, "g": g, "t": np.minimum(times, ends), "died": times < ends})


def test_lines_with_ties_strata_and_weights_are_those_of_coxph():
    formula = "Surv(rounded, died) ~ age + sex + log(bilirubin) + strata(oedema)"
    gam = rl.GAM(formula, "cox").fit(LIVER, sample_weight=1 + np.arange(1, 419) % 3)
    np.testing.assert_allclose(gam.coefficients_["estimate"], R["plain"]["estimate"], rtol=1e-4)
    np.testing.assert_allclose(gam.coefficients_["standard_error"], R["plain"]["error"], rtol=1e-4)
    assert gam.aic_ == pytest.approx(R["plain"]["aic"], abs=1e-3)


@pytest.mark.parametrize(
    ("family", "response"),
    [
        ("cox", "Surv(rounded, died)"),
        ("censored_normal", "Surv(limited, detected, type='left')"),
        ("censored_lognormal", "Surv(years, died == 'yes')"),
    ],
)
def test_smooths_are_those_of_mgcv_and_the_model_is_saved_exported_and_reported(family, response):
    gam, theirs = rl.GAM(f"{response} ~ s(age) + s(bilirubin) + sex", family).fit(LIVER), R[family]
    some = LIVER[::10]
    assert np.abs((gam.predict(some, "link") - theirs["eta"]) / theirs["se"]).max() < 0.1
    np.testing.assert_allclose(gam.standard_error(some), theirs["se"], rtol=0.05)
    assert gam.edf_ == pytest.approx(theirs["edf"], abs=0.3)
    if family == "censored_normal":  # For values under a limit, mgcv's AIC is not the likelihood's.
        law, y = stats.norm(gam.predict(LIVER), gam.sigma_), LIVER["limited"]
        expected = np.where(LIVER["detected"], law.logpdf(y), law.logcdf(y)).sum()
        assert gam.log_likelihood_ == pytest.approx(expected)
    else:
        of_logs = 2 * np.log(LIVER["years"][LIVER["died"] == "yes"]).sum() * ("log" in family)
        assert gam.aic_ - of_logs == pytest.approx(theirs["aic"], abs=0.5)
    saved = pickle.loads(pickle.dumps(gam))
    np.testing.assert_array_equal(rl.residuals(saved, LIVER), rl.residuals(gam, LIVER))
    assert Export.of(gam, LIVER).check.passes
    report = str(model_report(rl.adapter_of(gam), LIVER, ReportRequest()).document)
    assert "Concordance" in report
    assert ("Hazard ratio" in report) == (family == "cox")


def test_curves_concordance_and_the_check_of_hazards_are_those_of_survival():
    gam, theirs = rl.GAM(WHOLE, "cox").fit(LIVER), R["whole"]
    table = rl.survival_curves(gam, LIVER.iloc[[1, 4]]).table
    at = [
        own[own["time"] <= time].iloc[-1] for _, own in table.groupby("curve") for time in (2, 5, 9)
    ]
    for name in ("survival", "lower", "upper"):
        np.testing.assert_allclose([row[name] for row in at], theirs[name], rtol=1e-4)
    assert gam.score(LIVER) == pytest.approx(theirs["concordance"], abs=1e-6)
    tests = rl.proportional_hazards(gam, LIVER).tests
    np.testing.assert_allclose(tests["statistic"], theirs["zph"], rtol=1e-3)
    chance = rl.predict(gam, LIVER.iloc[[1]], limit=5)["chance above 5"]
    assert chance.item() == pytest.approx(theirs["survival"][1], rel=1e-4)


def test_crossing_hazards_are_found_and_strata_mend_them():
    frame = simulated(0, crossing=True)
    assert rl.proportional_hazards(
        rl.GAM("Surv(t, died) ~ s(x) + g", "cox").fit(frame), frame
    ).changing == ["g"]
    frame = simulated(0)
    gam = rl.GAM("Surv(t, died) ~ s(x) + strata(g)", "cox").fit(frame)
    assert not rl.proportional_hazards(gam, frame).changing
    assert stats.kstest(rl.residuals(gam, frame), "norm").pvalue > 0.05


def test_a_shaped_cox_model_with_many_groups_has_curves_that_follow_kaplan_meier():
    frame = simulated(1).assign(centre=np.arange(600) % 300)
    gam = rl.GAM("Surv(t, died) ~ s(x, shape=c('increasing', 'convex')) + (1 | centre)", "cox").fit(
        frame
    )
    table = rl.survival_curves(gam, frame.assign(all=0), "all").table
    assert (table["survival"] - table["observed"])[table["time"] < 2].abs().max() < 0.03


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 6), st.booleans(), st.integers(-2, 2), st.integers(1, 3)),
        min_size=2,
        max_size=25,
    )
)
def test_concordance_is_the_share_of_pairs_in_their_right_order(rows):
    times, events, means, weights = np.array([*rows, (0, True, 0, 1), (7, False, 1, 1)], float).T
    later = (times[:, None] < times) | ((times[:, None] == times) & (events == 0))
    pairs = later * np.outer(events * weights, weights)
    expected = (pairs * (np.sign(means - means[:, None]) + 1) / 2).sum() / pairs.sum()
    observed = CensoredValues("t", times, events, 0 * times)
    found = concordances(rl.Normal(means, np.full(len(means), 3.0)), observed, weights)
    assert np.average(found, weights=weights) == pytest.approx(expected)


def test_the_brier_score_is_the_same_with_censoring_as_without():
    random, ones = np.random.default_rng(0), np.ones(40_000)
    means = random.normal(size=len(ones))
    times, ends = means + random.normal(size=len(ones)), random.normal(1.5, 2, len(ones))
    seen = CensoredValues("t", np.minimum(times, ends), (times < ends) * 1.0, 0 * ones)
    grid = np.quantile(times[times < ends], np.linspace(0.1, 0.9, 9))[:, None]
    expected = np.mean(((times > grid) - stats.norm.sf(grid - means)) ** 2)
    assert brier_scores(rl.Normal(means, ones), seen, seen, ones).mean() == pytest.approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize(
    "names", [(0, 1), (1, 2), ("censored", "Dead"), ("no", "died"), (False, True)]
)
def test_the_event_is_found_however_it_is_spelt(names):
    frame = simulated(0, 100)
    gam = rl.GAM("Surv(t, died) ~ x", "auto").fit(
        frame.assign(died=np.array(names)[frame["died"] * 1])
    )
    assert gam.n_events_ == frame["died"].sum()


@pytest.mark.parametrize(
    ("change", "formula", "family", "message"),
    [
        ({"died": 0}, "Surv(t, died) ~ x", "cox", "No row has its event"),
        ({"t": lambda f: f["t"] - 0.1}, "Surv(t, died) ~ x", "cox", "times from zero up"),
        ({"died": lambda f: f["died"] + f["g"]}, "Surv(t, died) ~ x", "cox", "'died' has 3 values"),
        ({}, "t ~ x", "cox", "under Roles"),
        ({}, "Surv(t, died) ~ x", "gamma", "needs the family 'cox'"),
        ({}, "Surv(t, died) ~ strata(g)", "censored_normal", "needs the Cox family"),
        ({}, "Surv(g, t, died) ~ x", "cox", "no late entry"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(change, formula, family, message):
    with pytest.raises(rl.InputError, match=message):
        rl.GAM(formula, family).fit(simulated(0, 100).assign(**change))


def test_what_a_stratified_model_cannot_know_is_said():
    gam = rl.GAM("Surv(years, died) ~ age + strata(sex)", "cox").fit(LIVER)
    rows = LIVER[:2].assign(sex=["man", "other"])
    assert "no stratum" in quietly(rl.predict, gam, rows[["age"]])["note"][0]
    assert "stratum is unknown" in rl.predict(gam, rows)["note"][1]
    with pytest.warns(rl.RepairWarning, match="Row 2 has no survival curve"):
        assert set(rl.survival_curves(gam, rows).table["curve"]) == {"Row 1"}
    with pytest.warns(rl.RepairWarning, match="followed for so long"):
        assert rl.predict(gam, rows, limit=50)["chance above 50"].isna().all()
    with pytest.raises(rl.InputError, match="no hazard ratio"):
        rl.contrasts(gam, LIVER, "sex")
