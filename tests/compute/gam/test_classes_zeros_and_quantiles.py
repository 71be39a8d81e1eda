"""What the families of several classes, of extra zeros and of quantiles promise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from orangecontrib.reglab.compute.checks import residuals
from orangecontrib.reglab.compute.gam import GAM, GAMClassifier
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.datasets import EXAMPLES
from survey.tables import public_table
from tests.tables import mixed_frame


def test_three_classes_need_no_choice_and_give_the_multinomial_logit():
    frame = mixed_frame()[["x", "z", "g"]]
    gam = GAM("g ~ x + z", "auto").fit(frame)
    plain = LogisticRegression(C=1e9, tol=1e-9).fit(frame[["x", "z"]], frame["g"])
    probabilities = plain.predict_proba(frame[["x", "z"]])
    assert list(gam.classes_) == ["a", "b", "c"]
    assert_allclose(gam.predict_proba(frame), probabilities, atol=1e-4)
    assert_allclose(gam.predict(frame), gam.predict_proba(frame))
    assert gam.log_likelihood_ == pytest.approx(-200 * log_loss(frame["g"], probabilities))
    entropy = stats.entropy(frame["g"].value_counts())
    assert gam.deviance_explained_ == pytest.approx(1 + gam.log_likelihood_ / 200 / entropy)
    assert gam.score(frame) == plain.score(frame[["x", "z"]], frame["g"])
    assert np.isnan(gam.predict(frame.assign(x=np.nan))).all()


def test_classes_that_lie_apart_get_finite_effects_and_modest_probabilities():
    iris = public_table("datasets/iris")
    X, y = iris.drop(columns="Species"), iris["Species"]
    with pytest.warns(RepairWarning, match="tell some classes apart perfectly"):
        model = GAMClassifier().fit(X[::2], y[::2])
    assert model.gam_.coefficients_["standard_error"].max() < 50
    assert log_loss(y[1::2], model.predict_proba(X[1::2])) < 0.2


def test_ordinal_classes_in_alphabetical_order_are_pointed_out():
    frame = mixed_frame()
    with pytest.warns(RepairWarning, match="alphabetical order: 'a', 'b', 'c'"):
        gam = GAM("g ~ x", "ordinal").fit(frame)
    in_order = GAM("g ~ x", "ordinal").fit(frame.assign(g=frame["g"].cat.as_ordered()))
    assert_allclose(gam.predict(frame), in_order.predict(frame))
    assert_allclose(
        gam.predict(frame).mean(axis=0), np.bincount(frame["g"].cat.codes) / 200, atol=0.01
    )
    assert list(gam.constants_) == ["a|b", "b|c"]


def test_an_ordered_by_with_no_curve_for_its_first_level_is_pointed_out():
    with pytest.warns(RepairWarning, match="has no curve for 'a'"):
        GAM("y ~ g + s(x, by=ordered(g))").fit(mixed_frame())


def test_smooths_of_the_counts_and_of_the_zeros_are_found():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.random(3000), "z": random.random(3000)})
    mu, chance = np.exp(1 + np.sin(6 * frame["x"])), 0.3 + 0.25 * np.cos(7 * frame["z"])
    counts = random.negative_binomial(4, 4 / (4 + mu)) * np.array(random.random(3000) > chance)
    gam = GAM(["~ s(x)", "~ s(z)"], "zero_inflated_negative_binomial").fit(frame, counts)
    assert np.abs(gam.parameters(frame)["zeros"] - chance).mean() < 0.025
    assert np.abs(gam.parameters(frame)["count"] / mu - 1).mean() < 0.05
    assert gam.constants_["theta"] == pytest.approx(4, rel=0.25)


def test_the_band_of_the_mean_allows_for_the_extra_zeros():
    frame = EXAMPLES["articles"].load()
    gam = GAM(["articles ~ sex", "~ mentor_articles"], "zero_inflated_poisson").fit(frame)
    drawn = np.quantile(gam.posterior_draws(frame[:20], 1500), [0.025, 0.975], axis=0)
    assert_allclose(np.diff(gam.band(frame[:20]), axis=0), np.diff(drawn, axis=0), rtol=0.12)


def skewed(seed, n_rows=500):
    random = np.random.default_rng(seed)
    x = random.random(n_rows)
    centre, spread = np.sin(6 * x), 0.1 + 0.8 * x
    frame = pd.DataFrame({"x": x, "y": centre + spread * random.gamma(3, size=n_rows)})
    return frame, lambda level: centre + spread * stats.gamma.ppf(level, 3)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.8])
@pytest.mark.slow
def test_a_quantile_has_its_share_below_it_and_a_band_that_holds(level):
    held, below = [], []
    for seed in range(25):
        frame, truth = skewed(seed)
        gam = GAM("y ~ s(x, bs='cr')", "quantile", tau=level).fit(frame)
        lower, upper = gam.band(frame)
        held.append(np.mean((lower < truth(level)) & (truth(level) < upper)))
        below.append(np.mean(frame["y"] < gam.predict(frame)))
    assert np.mean(below) == pytest.approx(level, abs=0.005)
    assert 0.9 < np.mean(held) < 0.99


def test_several_quantiles_are_each_alone_and_never_cross():
    frame, _ = skewed(0, 150)
    levels = [0.45, 0.5, 0.55, 0.9]
    gam = GAM("y ~ s(x)", "quantile", tau=levels[::-1]).fit(frame)
    far = pd.DataFrame({"x": np.linspace(-5, 6, 200)})
    alone = [GAM("y ~ s(x)", "quantile", tau=level).fit(frame).predict(far) for level in levels]
    assert (np.diff(alone, axis=0) < 0).any()
    assert_allclose(gam.predict(far), np.sort(alone, axis=0).T, atol=1e-6)
    assert_allclose(gam.quantile(far, 0.9), gam.predict(far)[:, -1])
    with pytest.raises(ValueError, match=r"has not fitted the quantile 0\.3"):
        gam.quantile(far, 0.3)


def test_a_quantile_follows_the_response_s_unit_and_passes_its_check():
    frame, _ = skewed(1, 2000)
    gam = GAM("y ~ s(x, bs='cr')", "quantile", tau=[0.2, 0.8])
    expected = 1e6 * gam.fit(frame).predict(frame) + 5e7
    assert stats.kstest(residuals(gam.distribution(frame), frame["y"]), "norm").pvalue > 0.01
    assert stats.kstest(residuals(gam.distribution(frame), frame["y"] + 0.3), "norm").pvalue < 1e-6
    assert_allclose(gam.fit(frame, 1e6 * frame["y"] + 5e7).predict(frame), expected, atol=1e4)


def test_a_formula_that_gives_the_zeros_away_is_warned_of():
    frame = mixed_frame()
    frame["y"] = np.where(frame["z"] < 0, 0, np.random.default_rng(0).poisson(9, len(frame)))
    with pytest.warns(RepairWarning, match="tells them from the counts perfectly"):
        GAM(["y ~ x", "~ z"], "zero_inflated_poisson").fit(frame)


def test_a_quantile_among_ties_is_their_value():
    polls = public_table("pscl/AustralianElectionPolling")  # Half of them gave the party nothing.
    gam = GAM("FamilyFirst ~ s(Nat, k=5)", "quantile", tau=0.1).fit(polls)
    assert np.median(gam.predict(polls)) == pytest.approx(0, abs=0.05)


def test_a_low_quantile_does_not_sink_under_a_floor_of_ties():
    gifts = public_table("wooldridge/charity")[:1500]  # Most gave nothing.
    curve = GAM("gift ~ s(propresp) + s(avggift)", "quantile", tau=0.1).fit(gifts).predict(gifts)
    assert np.mean(gifts["gift"] <= curve + 1e-9) > 0.08
