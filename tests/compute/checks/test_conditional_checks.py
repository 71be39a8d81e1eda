import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.spatial import KDTree

from orangecontrib.reglab.compute.checks import (
    QQ,
    Residuals,
    density_check,
    find_patterns,
    grid_check,
    histogram,
    residuals,
    rootogram,
)
from orangecontrib.reglab.compute.distributions import Standard
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.datasets import EXAMPLES

FAULTS = {
    "wrong_mean": "mean",
    "wrong_variance": "sd",
    "wrong_skewness": "skewness",
    "wrong_tails": "kurtosis",
}


def fitted(key, seed=0, family="gaussian"):
    frame = EXAMPLES[key].load(seed=seed)
    gam = GAM("y ~ x", family).fit(frame)
    return Residuals.of(gam.distribution(frame), frame["y"]), frame.drop(columns=["y", "truth"])


def low_counts(seed, n=400):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": random.uniform(0, 1, n),
            "z": random.normal(size=n),
            "g": random.choice(list("abc"), n),
        }
    )
    truth = Standard("poisson", (np.exp(2 * frame["x"].to_numpy() - 1.5),))
    return frame, truth, truth.sample(random)


def test_deviance_residuals_have_their_closed_forms():
    frame, _, y = low_counts(0)
    gam = GAM("y ~ x", "poisson").fit(frame, y)
    mu = gam.predict(frame)
    expected = np.sign(y - mu) * np.sqrt(2 * (special.xlogy(y, y / mu) - y + mu))
    assert_allclose(residuals(gam.distribution(frame), y, "deviance"), expected)
    weights = 1 + frame["x"].to_numpy()
    gam = GAM("y ~ x", "gamma").fit(frame, y + 1, weights)
    ratio = (y + 1) / gam.predict(frame)
    squares = 2 * weights * (ratio - 1 - np.log(ratio)) / gam.constants_["dispersion"]
    assert_allclose(residuals(gam.distribution(frame, weights), y + 1, "deviance") ** 2, squares)


def test_randomised_residuals_lie_within_their_step_of_the_cdf():
    _, truth, y = low_counts(0)
    u = residuals(truth, y, "uniform", random_state=1)
    assert (
        (stats.poisson.cdf(y - 1, truth.mean()) <= u) & (u <= stats.poisson.cdf(y, truth.mean()))
    ).all()
    assert_allclose(residuals(truth, y, "quantile", random_state=1), special.ndtri(u))


@pytest.mark.parametrize(
    ("kind", "band"),
    [
        ("quantile", "pointwise"),
        ("uniform", "ks"),
        ("quantile", "simulated"),
        ("pearson", "simulated"),
    ],
)
@pytest.mark.slow
def test_qq_bands_cover_at_their_level_for_low_counts(kind, band):
    outside = []
    for seed in range(300):
        _, truth, y = low_counts(1000 + seed, n=80)
        outside.append(
            QQ.of(Residuals.of(truth, y, kind, seed), 0.9, band, n_simulations=39).curve().outside
        )
    missed = np.mean(np.array(outside) > 0) if band == "ks" else np.mean(outside)
    assert missed == pytest.approx(0.1, abs=0.04 if band == "ks" else 0.025)


@pytest.mark.parametrize("statistic", ["mean", "sd", "skewness", "kurtosis"])
@pytest.mark.slow
def test_grid_intervals_cover_at_their_level_for_low_counts(statistic):
    outside = []
    for seed in range(60):
        frame, truth, y = low_counts(1000 + seed)
        r = Residuals.of(truth, y, "pearson", seed)
        outside.append(
            grid_check(r, frame["x"], statistic, 10, n_simulations=39, level=0.9).outside
        )
    assert np.mean(outside) == pytest.approx(0.1, abs=0.035)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.slow
def test_the_scan_raises_a_false_alarm_in_about_one_run_in_twenty(family):
    alarms = []
    for seed in range(250):
        frame, _, y = low_counts(1000 + seed)
        y = y if family == "poisson" else np.random.default_rng(seed).normal(frame["x"])
        r = Residuals.of(GAM("y ~ x", family).fit(frame, y).distribution(frame), y, seed=seed)
        alarms.append(find_patterns(r, frame, n_simulations=99)[0].p_value <= 0.05)
    assert 0.02 <= np.mean(alarms) <= 0.08


@pytest.mark.parametrize("family", ["gaussian", "shash"])
@pytest.mark.parametrize("key", FAULTS)
def test_the_scan_names_the_variable_and_the_statistic(key, family):
    for seed in range(2):
        first = find_patterns(*fitted(key, seed, family))[0]
        assert (first.variables, first.statistic, first.p_value) == (("x",), FAULTS[key], 0.005)


def test_the_scan_words_its_finding_and_credits_a_pair_only_with_an_interaction():
    r, frame = fitted("wrong_variance")
    assert (
        find_patterns(r, frame)[0].sentence
        == "The spread changes with x: add it to the scale formula."
    )
    noise = np.random.default_rng(0).standard_t(3, len(frame))
    assert find_patterns(noise + frame["x"] * frame["noise2"] / 9, frame)[0].variables == (
        "x",
        "noise2",
    )
    additive = find_patterns(noise + frame["x"] / 4 + frame["noise2"] / 4, frame)
    assert {p.variables for p in additive if p.p_value <= 0.05 and p.statistic == "mean"} == {
        ("x",),
        ("noise2",),
    }
    assert find_patterns(noise, frame)[0].p_value > 0.05


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("mean", np.mean),
        ("sd", lambda v: v.std(ddof=1)),
        ("skewness", stats.skew),
        ("kurtosis", stats.kurtosis),
    ],
)
def test_bins_hold_the_plain_statistic_and_take_any_function(name, function):
    r, frame = fitted("wrong_skewness")
    found = grid_check(r, frame["x"], name, bins=7, n_simulations=5)
    groups = pd.Series(r.values).groupby(pd.cut(frame["x"], 7), observed=True)
    assert_allclose(found.observed, groups.apply(lambda v: function(v.to_numpy())))
    assert_allclose(grid_check(r, frame["x"], function, bins=7, n_simulations=5).score, found.score)


@given(st.integers(0, 99), st.integers(2, 30))
def test_each_row_lies_in_the_nearest_hexagon(seed, across):
    random = np.random.default_rng(seed)
    x = random.normal(size=(300, 2)) * [1, 1000]
    bins = grid_check(random.normal(size=300), x, bins=across, n_simulations=2).bins
    regular = np.ptp(bins.outline, axis=0) / [np.sqrt(3), 2]
    assert_array_equal(KDTree(bins.centres / regular).query(x / regular)[1], bins.of_row)


def test_scores_are_standard_normal_and_glyphs_stay_in_the_plot():
    r, frame = fitted("well_specified")
    for glyph in ("worm", "density", lambda v: (np.arange(2), np.percentile(v, [25, 75]))):
        found = grid_check(r, frame[["x", "noise1"]], glyph=glyph)
        assert len(found.glyphs) == 24
        assert max(np.abs([shape.x, shape.y]).max() for shape in found.glyphs) < 3
    assert (found.score.mean(), found.score.std()) == pytest.approx((0, 1), abs=0.12)


def test_factors_get_a_bin_a_level_and_dates_stay_dates():
    frame, truth, y = low_counts(0)
    frame["when"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(frame["x"] * 300, "D")
    r = Residuals.of(truth, y)
    table = grid_check(r, frame["g"]).to_frame().set_index("g")
    assert_allclose(table["observed"], pd.Series(r.values).groupby(frame["g"]).mean())
    assert grid_check(r, frame[["when", "g"]]).to_frame()["when"].dt.year.eq(2020).all()
    assert density_check(r, frame["g"]).to_frame()["g"].unique().tolist() == list("abc")
    frame.loc[:2, "x"] = np.nan
    with pytest.warns(RepairWarning, match="3 further rows"):
        assert grid_check(r, frame["x"]).bins.counts.sum() == 397


def test_the_density_is_the_plain_kernel_estimate():
    r, frame = fitted("wrong_variance")
    found, x, shrink = density_check(r, frame["x"]), frame["x"].to_numpy(), 10_000 ** (-1 / 6)
    widths = 0.6 * shrink * x.std(), shrink * stats.iqr(r.values) / 1.349
    for column in (10, 60, 110):
        near = stats.norm.pdf(x, found.x[column], widths[0])
        plain = stats.norm.pdf(found.residual[:, None], r.values, widths[1]) @ near / near.sum()
        assert_allclose(found.observed[column], plain, atol=0.01)
    assert_allclose(
        found.expected[0], stats.norm.pdf(found.residual, 0, np.hypot(1, widths[1])), atol=1e-3
    )
    centre, tail = (np.abs(found.residual - at).argmin() for at in (0, 2))
    assert np.sign(found.distance[[10, 10, 110, 110], [centre, tail] * 2]).tolist() == [
        1,
        -1,
        -1,
        1,
    ]
    assert_allclose(
        np.abs(found.distance[10, centre]) ** 3,
        np.sqrt(found.observed[10, centre]) - np.sqrt(found.expected[10, centre]),
    )


def test_a_simulated_reference_matches_the_analytic_one_and_gaps_are_blank():
    r, frame = fitted("well_specified")
    x = np.where(frame["x"] > 0, frame["x"] + 20, frame["x"])
    analytic = density_check(r, x, "difference")
    simulated = density_check(
        Residuals(r.values, "pearson", r.distribution), x, lambda p, q: p - q, n_simulations=60
    )
    assert_allclose(simulated.expected[:10], analytic.expected[:10], atol=0.01)
    assert np.isnan(analytic.distance[60]).all()
    assert np.nanmax(np.abs(analytic.distance[:10])) < 0.05


def test_histograms_count_every_row_against_the_model():
    _, truth, y = low_counts(0, n=5000)
    bars = rootogram(truth, y)
    assert bars.observed[:3].tolist() == [(y == count).sum() for count in range(3)]
    assert_allclose(
        bars.expected[:3], [stats.poisson.pmf(c, truth.mean()).sum() for c in range(3)], rtol=0.02
    )
    for kind in ("quantile", "pearson"):
        bars = histogram(Residuals.of(truth, y, kind))
        assert bars.observed.sum() == round(bars.expected.sum()) == 5000
        assert np.mean((bars.lower <= bars.observed) & (bars.observed <= bars.upper)) > 0.8


def test_a_window_of_the_qq_curve_shows_each_residual():
    r = np.random.default_rng(0).normal(size=100_000)
    curve = QQ.of(r).curve(window=(3, 5))
    assert_array_equal(curve.observed, np.sort(r)[-len(curve.observed) :])
    assert curve.theoretical[0] < 3 < curve.theoretical[3]
    whole = QQ.of(r).curve()
    rank = 100_000 * special.ndtr(whole.theoretical) + 0.5
    assert_allclose(
        whole.upper, special.ndtri(stats.beta.ppf(0.975, rank, 100_001 - rank)), atol=1e-4
    )


def test_simulations_are_streamed_and_do_not_depend_on_the_cores(monkeypatch):
    r, peaks = Residuals(np.zeros(200_000), seed=3), []
    for n in (10, 100):
        tracemalloc.start()
        means = list(r.simulations(np.mean, n))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 6 * r.values.nbytes
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    assert list(r.simulations(np.mean, 100)) == means


def test_small_counts_have_a_bar_each_however_long_the_tail():
    law = Standard("nbinom", (np.full(4000, 0.7), np.full(4000, 0.02)))
    y = law.sample(0) * (np.arange(4000) % 10 > 0)
    bars = rootogram(law, y)
    assert bars.observed[:30].tolist() == [(y == count).sum() for count in range(30)]
    assert bars.observed[0] > bars.upper[0]
    assert (bars.widths[-1] > 1, bars.observed.sum()) == (True, 4000)
    assert bars.observed[40] == ((y > bars.edges[40]) & (y < bars.edges[41])).sum()
